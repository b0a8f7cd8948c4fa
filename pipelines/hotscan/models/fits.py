"""Null models: what is expected where there is no hotspot, and how to draw such data."""

from typing import NamedTuple, Protocol

import numpy as np

from hotscan.geometry.region import Region
from hotscan_kernels.geometry.grid import Grid, cover
from hotscan_kernels.statistics.rules import Rules

FULL_CELL = 2**30
SLIVER = 0.25 * (1 - 1e-9)  # of the smallest window's area; a circle on a corner has just that


class Draw(Protocol):
    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        """One null data set, as the int32 count of cases in each cell or at each site."""


class Raster(NamedTuple):
    """A model on a grid."""

    weights: np.ndarray  # each cell's baseline, as int64, so that sums over windows are exact
    unit: float  # the baseline that a weight of one stands for
    draw: Draw
    everywhere: int = 0  # without edge correction, the weight that every cell of a window is taken to have
    ground: np.ndarray | None = None  # each cell's area in the study area, in FULL_CELLs, where weights differ


class Model(Protocol):
    @property
    def rules(self) -> Rules: ...

    def raster(self, grid: Grid) -> Raster: ...


def ground_weights(grid: Grid, region: Region) -> np.ndarray:
    return np.rint(cover(grid, region.edges().rows).clip(0, 1) * FULL_CELL).astype(np.int64)
