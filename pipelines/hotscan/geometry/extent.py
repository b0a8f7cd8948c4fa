"""Where windows may lie, and how large they may be."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hotscan.geometry.forms import ROUND, Form
from hotscan.geometry.plane import Plane
from hotscan.geometry.region import Region
from hotscan.settings.units import length_text
from hotscan_kernels.lattice.boxes import Box


class Fence(NamedTuple):
    """A circle or an ellipse that every window must lie in."""

    x: float
    y: float
    radius: float
    form: Form = ROUND

    def room(self, x: Any, y: Any) -> Any:
        """How far within it these points lie, as its radius is measured."""
        return self.radius - self.form.distances(x - self.x, y - self.y)

    def holds(self, x: float, y: float, radius: float) -> bool:
        """Whether a circle surely lies within it."""
        return bool(radius * self.form.stretch <= self.room(x, y))


@dataclass(frozen=True)
class Extent:
    plane: Plane
    region: Region
    min_radius: float
    max_radius: float  # infinite where only the share limits a circle
    width: float  # the least that a ring may have; zero for circles
    fence: Fence | None = field(default=None, kw_only=True)

    @property
    def slack(self) -> float:
        """The share by which a radius may grow when it is measured on the ground and padded."""
        return self.plane.distortion(self.region.bounds) + 2e-9

    @property
    def doubt(self) -> float:
        """Within this share of a radius, only the ground tells who is inside. The Earth's flattening adds to it."""
        return 3 * self.slack + 2e-5 * self.plane.on_earth

    @property
    def circles(self) -> Box:
        """All circles or rings that may be searched."""
        left, bottom, right, top = self.region.bounds
        largest = min(self.max_radius / (1 + self.slack), math.hypot(right - left, top - bottom))
        width = self.width
        largest = max(largest, self.min_radius + self.width)
        holes = (self.min_radius, max(largest - width, self.min_radius)) if width else (0.0, 0.0)
        return Box(left, right, bottom, top, self.min_radius + width, largest, *holes)

    @property
    def radii(self) -> tuple[float, float]:
        """The smallest and the largest. The thinnest ring stands in for the smallest circle by its area."""
        return math.sqrt(self.width * (2 * self.min_radius + self.width)) or self.min_radius, self.max_radius

    def text(self, length: float) -> str:
        return length_text(length, self.plane.on_earth)
