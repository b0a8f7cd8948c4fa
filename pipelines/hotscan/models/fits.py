"""A model fitted to a study, and what such a fit can do. Searches ask for these capabilities, never for a name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.region import Region
from hotscan_kernels.geometry.grid import Grid, cover
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.protocol import Statistic
from hotscan_kernels.statistics.rules import Rules

FULL_CELL = 2**30
SLIVER = 0.25 * (1 - 1e-9)  # of the smallest window's area; a circle on a corner has just that


class Draw(Protocol):
    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        """One null data set, as the int32 count of cases in each cell or at each site."""


class InPlace(ABC):
    """A draw that can fill an array that its caller keeps."""

    size: int

    @abstractmethod
    def fill(self, rng: np.random.Generator, counts: np.ndarray) -> None:
        """`counts` comes as zeros."""

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        counts = np.zeros(self.size, np.int32)
        self.fill(rng, counts)
        return counts


def draw_into(draw: Draw, rng: np.random.Generator, counts: np.ndarray) -> None:
    if isinstance(draw, InPlace):
        counts.fill(0)
        draw.fill(rng, counts)
    else:
        counts[:] = draw(rng)


class Raster(NamedTuple):
    """A model on a grid."""

    weights: np.ndarray  # each cell's baseline, as int64, so that sums over windows are exact
    unit: float  # the baseline that a weight of one stands for
    draw: Draw
    everywhere: int = 0  # without edge correction, the weight that every cell of a window is taken to have
    ground: np.ndarray | None = None  # each cell's area in the study area, in FULL_CELLs, where weights differ


@dataclass(frozen=True)
class Fit:
    rules: Rules

    def on(self, sites: Sites, extent: Extent) -> "Fit":
        """For a part of the study: the cases and the baseline of `sites`, and the ground of `extent`."""
        raise NotImplementedError


@runtime_checkable
class OnGrid(Protocol):
    """Counts that can be expected and drawn cell by cell, as the lattice needs."""

    @property
    def rules(self) -> Rules: ...

    def raster(self, grid: Grid) -> Raster: ...


@runtime_checkable
class AtSites(Protocol):
    """Counts that trials move between the same sites."""

    def draw_at(self, places: np.ndarray, size: int) -> Draw:
        """Draws counts at `size` places, given each site's place."""


@runtime_checkable
class Scattered(OnGrid, Protocol):
    """Events that trials scatter anew."""

    def points(self, rng: np.random.Generator) -> np.ndarray:
        """One null data set, as rows of x and y."""


class Entries(NamedTuple):
    """The pairs of a site and a period that have any baseline, sorted by site."""

    site: np.ndarray
    period: np.ndarray
    baseline: np.ndarray
    by_stream: Sequence[np.ndarray] = ()  # the baseline again, for each stream


@runtime_checkable
class Summed(Protocol):
    """Any statistic of sums, for the zone engine."""

    @property
    def statistic(self) -> Statistic:
        """A property rather than a field, since a pickled kernel would lose its cache."""

    @property
    def totals(self) -> Any:
        """What the statistic knows of the whole study."""

    @property
    def entries(self) -> Entries: ...

    def sums(self, rng: np.random.Generator | None) -> np.ndarray:
        """What each entry adds, as a row of numbers: in the trial that `rng` draws, or else in the data."""


def ground_weights(grid: Grid, region: Region) -> np.ndarray:
    return np.rint(cover(grid, region.edges().rows).clip(0, 1) * FULL_CELL).astype(np.int64)
