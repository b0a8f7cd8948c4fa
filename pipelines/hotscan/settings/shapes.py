"""The table of shapes, and the options that they choose from. Shape NAME is the object SHAPE in shapes/NAME.py."""

from dataclasses import dataclass

from hotscan.settings.common import RunSettings
from hotscan.settings.options import one_of, option
from hotscan.settings.units import Length

EVERYWHERE = "everywhere"
SHAPES = ("circle", "ring", EVERYWHERE)


@dataclass(frozen=True)
class ShapeSettings(RunSettings):
    shape: str = option(
        "circle", "Window", "|".join(SHAPES), "A hotspot's shape; everywhere scans time alone.", one_of(*SHAPES)
    )
    min_width: Length | None = option(None, "Window", "LENGTH", "The least width of a ring.", Length.parse)

    @property
    def in_time_alone(self) -> bool:
        return self.shape == EVERYWHERE
