"""The table of shapes, and the options that they choose from. Shape NAME is the object SHAPE in shapes/NAME.py."""

from dataclasses import dataclass
from typing import Any

from hotscan.settings.common import RunSettings
from hotscan.settings.options import anything, number, one_of, option, whole
from hotscan.settings.units import Length

EVERYWHERE = "everywhere"
SHAPES = ("circle", "ring", "ellipse", "flexible", "linked", "listed", EVERYWHERE)
PENALTIES = {"none": 0.0, "medium": 0.5, "strong": 1.0}  # as powers


@dataclass(frozen=True)
class ShapeSettings(RunSettings):
    shape: str = option(
        "circle", "Window", "NAME", "A circle, ring or ellipse; connected areas (flexible); the nearest places along "
        "links (linked) or by given lists (listed); or time alone (everywhere).", one_of(*SHAPES),
    )  # fmt: skip
    min_width: Length | None = option(None, "Window", "LENGTH", "The least width of a ring.", Length.parse)
    penalty: str = option(
        "medium", "Window", "|".join(PENALTIES), "How much more evidence a long ellipse needs.", one_of(*PENALTIES)
    )
    neighbours: Any = option(
        None, "Window", "FILE", "Pairs of values of --id or --region, and perhaps a distance.", anything
    )
    max_regions: int = option(
        15, "Window", "K", "A flexible zone lies among this many nearest areas.", whole(1, 10_000)
    )
    region_alpha: float | None = option(
        None, "Window", "LEVEL", "Connect only areas whose own mid-p-value is below this.", number(0, 1, above=True)
    )

    @property
    def in_time_alone(self) -> bool:
        return self.shape == EVERYWHERE

    @property
    def meant_shape(self) -> str:
        """With neighbours, a circle grows along their links."""
        return "linked" if self.shape == "circle" and self.neighbours is not None else self.shape

    @property
    def penalty_power(self) -> float:
        return PENALTIES[self.penalty]
