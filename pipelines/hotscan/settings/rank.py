"""The settings of `hotscan rank`."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, NamedTuple

from hotscan.messages.errors import ColumnError
from hotscan.settings.common import AreaSettings, Conflicts, MapSettings, NameSettings, SourceSettings, date
from hotscan.settings.options import option, text
from hotscan.settings.units import Length


class Budget(NamedTuple):
    """One of the two is zero."""

    share: float
    places: int

    @classmethod
    def parse(cls, given: float | str) -> "Budget":
        written = str(given).strip()
        try:
            value = float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
        except ValueError:
            value = 0.0
        if 0 < value < 1:
            return cls(value, 0)
        if value >= 1 and value.is_integer() and not written.endswith("%"):
            return cls(0.0, int(value))
        raise ValueError("Give a share of the area below 100%, such as 2.5% or 0.025, or a whole number of places.")

    def __str__(self) -> str:
        return str(self.places or f"{100 * self.share:.10g}%")


@dataclass(frozen=True)
class RankSettings(AreaSettings, MapSettings, NameSettings, SourceSettings):
    usual = ("where", "study_area", "budget", "radius", "time", "holdout", "out")

    budget: Budget | None = option(
        None, "Rank", "SHARE|N", "A share of the study area, or a number of places; 1% if not given.", Budget.parse
    )
    radius: Length | None = option(None, "Rank", "LENGTH", "Of every place; 100m if not given.", Length.parse)
    holdout: dt.date | None = option(
        None, "Rank", "DATE", "Choose on the events before this day, and count the others.", date
    )
    weight: str | None = option(None, "Rank", "COL", "Each event's harm, to rank by instead of the count.", text)

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield self.radius and not self.radius.value, "--radius must be above zero."
        yield self.holdout and not self.time, ColumnError("--holdout needs the date column: give --time.", "time")
        yield self.holdout and self.start and self.holdout <= self.start, "Give a --holdout after --start."
        yield self.holdout and self.end and self.holdout > self.end, "Give a --holdout no later than --end."
        yield self.place_name and self.places is None, "--place-name is a column of --places: give that file too."

    def echo(self) -> dict[str, Any]:
        return super().echo() | {"budget": self.budget and str(self.budget)}
