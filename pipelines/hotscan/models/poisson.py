"""The Poisson model: without a hotspot, cases follow the population, stratum by stratum.

The baseline is the expected count by indirect standardisation: each stratum's overall rate, applied to
its local population.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from hotscan.geometry.region import Edges, Region
from hotscan.models.draws.multinomial import Multinomial, Stratified
from hotscan.models.fits import SLIVER, Draw, Raster, ground_weights
from hotscan_kernels.geometry.grid import Grid, cells_of, cover
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.rules import Rules

WHOLE = 2**50  # the weights of all cells together


class Stratum(NamedTuple):
    cases: int
    homes: np.ndarray  # the sites or polygons where its people live
    expected: np.ndarray  # at each of them


def standardise(home: np.ndarray, stratum: np.ndarray, people: np.ndarray, cases: np.ndarray) -> list[Stratum]:
    """From rows of population, and the `cases` of each stratum. Strata without cases expect none."""
    order = np.lexsort((people, home, stratum))  # so that sums round alike for any order of the rows
    strata = []
    for rows in np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1):
        if total := cases[stratum[rows[0]]]:
            strata.append(Stratum(int(total), home[rows], people[rows] * (total / people[rows].sum())))
    return strata


def expected_at(strata: list[Stratum], homes: int) -> np.ndarray:
    return sum((np.bincount(one.homes, one.expected, homes) for one in strata), np.zeros(homes))


def _weights(expected: np.ndarray) -> np.ndarray:
    return np.ceil(expected * (WHOLE / expected.sum())).astype(np.int64)


@dataclass(frozen=True)
class Poisson:
    """People live at the sites."""

    rules: Rules
    sites: Sites
    strata: list[Stratum]

    def draw_at(self, places: np.ndarray, size: int) -> Draw:
        """Draws counts at `size` places, given each site's place."""
        return Stratified([Multinomial(np.bincount(places[s.homes], s.expected, size), s.cases) for s in self.strata])

    def raster(self, grid: Grid) -> Raster:
        cells = cells_of(grid, self.sites.x, self.sites.y)
        size = grid.rows * grid.columns
        weights = _weights(np.bincount(cells, self.sites.people, size)).reshape(grid.rows, grid.columns)
        return Raster(weights, self.rules.totals.baseline / WHOLE, self.draw_at(cells, size))


@dataclass(frozen=True)
class ArealPoisson:
    """People live in polygons, spread evenly over each."""

    rules: Rules
    region: Region
    polygons: np.ndarray
    strata: list[Stratum]

    @classmethod
    def fit(
        cls, rules: Rules, region: Region, polygons: np.ndarray, strata: list[Stratum], min_radius: float
    ) -> "ArealPoisson":
        density = expected_at(strata, len(polygons)) / shapely.area(polygons)
        lived_in = density > 0
        peak = density.max()
        if shapely.area(polygons).sum() > region.area * (1 + 1e-6):  # where polygons overlap, densities add
            one, other = shapely.STRtree(polygons).query(polygons)
            peak = np.bincount(one, density[other]).max()
        sliver = SLIVER * math.pi * min_radius**2
        outline = Edges.of(polygons[lived_in], density[lived_in]).outline()
        ground = Region(shapely.union_all(polygons[lived_in]))
        least = sliver * density[lived_in].min()
        rules = rules._replace(least=least, outline=outline, peak=peak, ground=ground.edges().outline(), sliver=sliver)
        return cls(rules, ground, polygons, strata)

    def raster(self, grid: Grid) -> Raster:
        ground = ground_weights(grid, self.region)
        areas = shapely.area(self.polygons)
        total = np.zeros(ground.shape)
        draws = []
        for stratum in self.strata:
            density = expected_at([stratum], len(areas)) / areas
            expected = cover(grid, Edges.of(self.polygons, density).rows) * grid.cell**2
            # Rounding off the noise makes the cells within a polygon equal, and so quick to draw.
            expected = np.where(expected > 1e-12 * expected.max(), expected.astype(np.float32), 0.0) * (ground > 0)
            total += expected
            draws.append(Multinomial(expected.ravel().astype(float), stratum.cases))
        return Raster(_weights(total), self.rules.totals.baseline / WHOLE, Stratified(draws), ground=ground)
