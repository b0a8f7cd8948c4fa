"""Lengths as users write and read them."""

import math
import re
from typing import NamedTuple

from hotscan.messages.errors import InputError, suggest

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}


class Length(NamedTuple):
    value: float
    unit: str | None = None

    @classmethod
    def parse(cls, given: float | str) -> "Length":
        number, unit = re.findall(r"^(.*?)\s*([a-z]*)$", " ".join(str(given).lower().split()))[0]
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not 0 <= value < 1e15:
            raise ValueError("Give a length that is not negative, such as 300, 300m, 1.5km, 500ft or 2mi.")
        if unit and unit not in METRES:
            raise ValueError(f"The unit {unit!r} is unknown. {suggest(unit, METRES)}")
        return cls(value, unit or None)

    def resolve(self, on_earth: bool) -> float:
        """In metres when the CRS is known, else in the coordinates' own unit."""
        if self.unit is None:
            return self.value
        if not on_earth:
            raise InputError(
                f"The length {self.value:g}{self.unit} has a unit, but the coordinates have no CRS. "
                "Name it with --crs, or give a bare number in the coordinates' own unit."
            )
        return self.value * METRES[self.unit]


def rounded(value: float, digits: int) -> float:
    """To `digits` significant digits."""
    return float(f"{value:.{digits}g}")


def length_text(value: float, on_earth: bool) -> str:
    if on_earth and value >= 1000:
        return f"{rounded(value / 1000, 3):,g} km"
    return f"{rounded(value, 4):,.10g} {'m' if on_earth else 'units'}"


def number_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{rounded(value, 3):g}"


def measure_text(value: float) -> str:
    """With more digits than an expected count needs, since measured values may differ by little."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def share_text(share: float) -> str:
    return f"{rounded(100 * share, 3 if share >= 0.01 else 2):.10g}%" if share >= 1e-6 or not share else "under 0.0001%"
