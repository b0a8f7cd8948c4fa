"""Cases in proportion to expected counts, stratum by stratum: the fits of the Poisson and permutation models."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from hotscan.geometry.extent import Extent
from hotscan.geometry.region import Edges, Region, polygons_in
from hotscan.models.draws.adjusted import Lot, Noisy
from hotscan.models.draws.multinomial import Multinomial, Stratified
from hotscan.models.fits import SLIVER, Draw, Fit, Raster, ground_weights
from hotscan.models.study import Fitted, Scene
from hotscan.models.timeline import Timeline
from hotscan_kernels.geometry.grid import Grid, cells_of, cover
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.rules import Rules

WHOLE = 2**50  # the weights of all cells together


class Stratum(NamedTuple):
    cases: int
    homes: np.ndarray  # the sites or polygons where its people live
    expected: np.ndarray  # at each of them


def expected_at(strata: list[Stratum], homes: int) -> np.ndarray:
    return sum((np.bincount(one.homes, one.expected, homes) for one in strata), np.zeros(homes))


def everyone(sites: Sites) -> Stratum:
    return Stratum(int(sites.cases.sum()), np.arange(len(sites.x)), sites.people)


def _weights(expected: np.ndarray) -> np.ndarray:
    return np.ceil(expected * (WHOLE / expected.sum())).astype(np.int64)


@dataclass(frozen=True)
class ExpectedAtSites(Fit):
    """People live at the sites."""

    sites: Sites
    strata: list[Stratum]
    dispersion: float = 0.0  # the variance of the noise in each site's rate

    def draw_at(self, places: np.ndarray, size: int) -> Draw:
        """Draws counts at `size` places, given each site's place."""
        if self.dispersion:
            lots = [Lot(one.cases, one.homes, places[one.homes], one.expected) for one in self.strata]
            return Noisy(lots, self.dispersion, len(places), size)
        return Stratified([Multinomial(np.bincount(places[s.homes], s.expected, size), s.cases) for s in self.strata])

    def raster(self, grid: Grid) -> Raster:
        cells = cells_of(grid, self.sites.x, self.sites.y)
        size = grid.rows * grid.columns
        weights = _weights(np.bincount(cells, self.sites.people, size)).reshape(grid.rows, grid.columns)
        return Raster(weights, self.rules.totals.baseline / WHOLE, self.draw_at(cells, size))

    def on(self, sites: Sites, extent: Extent) -> "ExpectedAtSites":
        """As in SaTScan, the part keeps its proportions, so that the strata need no longer be told apart."""
        rules = self.rules.among(sites.cases.sum(), sites.people.sum())
        return replace(self, rules=rules, sites=sites, strata=[everyone(sites)])


@dataclass(frozen=True)
class ExpectedInAreas(Fit):
    """People live in polygons, spread evenly over each."""

    region: Region
    polygons: np.ndarray
    strata: list[Stratum]

    @classmethod
    def over(
        cls, rules: Rules, region: Region, polygons: np.ndarray, strata: list[Stratum], min_radius: float
    ) -> "ExpectedInAreas":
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

    def on(self, sites: Sites, extent: Extent) -> "ExpectedInAreas":
        polygons = np.array(
            [polygons_in(one) for one in shapely.intersection(self.polygons, extent.region.polygon)], object
        )
        expected = expected_at(self.strata, len(polygons)) * shapely.area(polygons) / shapely.area(self.polygons)
        left = np.flatnonzero(expected)
        rules = self.rules.among(sites.cases.sum(), expected.sum())
        strata = [Stratum(int(sites.cases.sum()), np.arange(len(left)), expected[left])]
        return self.over(rules, extent.region, polygons[left], strata, extent.radii[0])


def with_margin(scene: Scene, sites: Sites, site_of_row: np.ndarray, time: Timeline, dispersion: float = 0.0) -> Fitted:
    """A timeline of expected cases, and the purely spatial fit of the `sites` that are its margin."""
    total = float(scene.events.cases.sum())
    fit = ExpectedAtSites(scene.rules(total, total, 1e-12), sites, [everyone(sites)], dispersion)
    return Fitted(sites, site_of_row, fit, time)
