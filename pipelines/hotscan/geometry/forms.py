"""An ellipse as a circle on a squeezed plane.

The squeeze keeps areas. So the radius of an ellipse is that of the circle with its area, and all that holds for circles
holds for ellipses of one form.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hotscan_kernels.geometry.outline import Squeeze, squeeze_for


class Form(NamedTuple):
    ratio: float = 1.0  # of the long axis to the short one
    angle: float = 0.0  # of the long axis, in radians anticlockwise from the plane's x axis

    @property
    def is_round(self) -> bool:
        return self.ratio == 1

    @property
    def stretch(self) -> float:
        """The long semi-axis, in radii."""
        return math.sqrt(self.ratio)

    @property
    def squeeze(self) -> Squeeze | None:
        return None if self.is_round else squeeze_for(float(self.ratio), float(self.angle))

    def squeezed(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Coordinates in which ellipses of this form are circles."""
        if self.is_round:
            return x, y
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return (x * cos + y * sin) / self.stretch, (y * cos - x * sin) * self.stretch

    def distances(self, x: Any, y: Any) -> np.ndarray:
        """The radius at which an ellipse around the origin reaches each point."""
        return np.hypot(*self.squeezed(x, y))

    def rim(self, x: float, y: float, radius: float, corners: int) -> np.ndarray:
        """Rows of x and y, anticlockwise."""
        turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
        rim = radius * (np.cos(turns) * self.stretch + 1j * np.sin(turns) / self.stretch) * np.exp(1j * self.angle)
        return np.column_stack([x + rim.real, y + rim.imag])

    def penalty(self, power: float) -> float:
        """What is left of an LLR (Kulldorff and others, 2006). Long forms are many, and more often lucky."""
        return float((4 * self.ratio / (self.ratio + 1) ** 2) ** power)


ROUND = Form()


def turned(angles: dict[float, int]) -> list[Form]:
    """Each ratio at so many evenly spaced angles."""
    return [Form(ratio, math.pi * step / count) for ratio, count in angles.items() for step in range(count)]
