"""Null models: what is expected where there is no hotspot, and how to draw such data."""

from typing import NamedTuple, Protocol

import numpy as np

from hotscan_kernels.grid import Grid
from hotscan_kernels.refine import Rules

NO_OUTLINE = np.empty((0, 10))


class Draw(Protocol):
    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        """One null data set, as the int32 count of cases in each cell."""


class Raster(NamedTuple):
    """A model on a grid."""

    weights: np.ndarray  # each cell's baseline, as int64, so that sums over windows are exact
    unit: float  # the baseline that a weight of one stands for
    draw: Draw
    everywhere: int = 0  # without edge correction, the weight that every cell of a window is taken to have


class Model(Protocol):
    @property
    def rules(self) -> Rules: ...

    def raster(self, grid: Grid) -> Raster: ...
