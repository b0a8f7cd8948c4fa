"""The uniform model: without a hotspot, an event is equally likely anywhere in the study area."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from hotscan.geometry.catchments import ground_of
from hotscan.geometry.extent import Extent
from hotscan.geometry.region import Region
from hotscan.geometry.sites import merge_sites
from hotscan.messages.notes import Notes
from hotscan.models.counting import COUNTED, CountModel, can_scan
from hotscan.models.draws.multinomial import Multinomial
from hotscan.models.expected import ExpectedAtSites, everyone
from hotscan.models.fits import FULL_CELL, SLIVER, Fit, InPlace, Raster, ground_weights
from hotscan.models.snapping import lie_on_a_grid, snapped_in
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.grid import Grid, cells_of, cover
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules


class Uniform(CountModel):
    takes = ("edge_correction",)
    words = COUNTED._replace(trial="scatters the events")
    expectation = "if events were spread evenly over the study area"
    in_time = False
    in_time_alone = False
    by_area = True

    def fits_on_cells(self, settings: Settings) -> bool:
        return True

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        sites, site_of_row = merge_sites(scene.x, scene.y, scene.events.cases)
        region = scene.extent.region
        settings = scene.settings
        events = float(sites.cases.sum())
        if snapped_in(scene, sites, site_of_row, events / region.area, "ground", notes):
            sites = sites._replace(people=ground_of(sites, region))
            return Fitted(sites, site_of_row, _by_catchment(scene.rules(events, region.area, 0.0), sites), snapped=True)
        totals = scene.totals(events, region.area)
        fit = EvenSpread.over(region, totals, scene.extent.radii, settings.max_share, settings.edge_correction)
        return Fitted(sites, site_of_row, fit)

    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        """A grid that is too fine to matter to the whole study may be coarse where events are dense.

        The cells on the rim lie only partly in the hotspot, and would make its middle stand out. They take no part.
        """
        part = super().within(study, hotspot, extent, settings)
        if not part or settings.snapped == "no" or not lie_on_a_grid(part.sites):
            return part
        x, y, cases, people = part.sites
        ground = people if study.snapped else ground_of(part.sites, part.region)
        radius = hotspot.radius - math.sqrt(np.median(ground)) * hotspot.form.stretch
        is_whole = hotspot.distances(x, y) <= radius
        sites = Sites(x, y, cases * is_whole, ground * is_whole)
        if not can_scan(sites, part.rules.totals):
            return None
        fence = part.fence and part.fence._replace(radius=radius)
        return replace(part, sites=sites, fit=_by_catchment(Rules(*part.rules[:3]), sites), snapped=True, fence=fence)

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        notes.warn(
            "The uniform model ignores where people live and work: a hotspot has more events than its share of "
            "the area, which need not mean more risk for each person."
        )
        if study.rules.totals.low:
            notes.warn(
                "Under the uniform model a lake, a park or an airfield is a cold spot, as no event could occur there. "
                "Leave such ground out of --study-area, or compare with people or controls."
            )
        empty = _empty_share(study) if settings.study_area is None and not study.snapped else 0.0
        if empty > 0.5:
            notes.warn(
                f"About {empty:.0%} of the study rectangle has no events. If none could occur there, every inhabited "
                "part will look like a hotspot: give the true outline with --study-area."
            )


MODEL = Uniform()


def _by_catchment(rules: Rules, sites: Sites) -> ExpectedAtSites:
    """The people of each site are the ground that it stands for."""
    least = float(sites.people[sites.people > 0].min()) * (1 - 1e-9)
    rules = rules.among(sites.cases.sum(), sites.people.sum())._replace(least=least)
    return ExpectedAtSites(rules, sites, [everyone(sites)])


@dataclass(frozen=True)
class EvenSpread(Fit):
    region: Region
    edge_correction: bool

    @classmethod
    def over(
        cls,
        region: Region,
        totals: Totals,
        radii: tuple[float, float],
        max_share: float,
        edge_correction: bool,
    ) -> "EvenSpread":
        endless = Region(
            region.polygon.envelope.buffer(2 * min(radii[1], 1e3 * region.polygon.envelope.length), join_style="mitre")
        )
        outline = (region if edge_correction else endless).edges().outline()
        least = max(SLIVER * math.pi * radii[0] ** 2, 1e-18 * region.area)
        rules = Rules(totals, least, max_share * region.area, outline, 1.0, outline, least)
        return cls(rules, region, edge_correction)

    def raster(self, grid: Grid) -> Raster:
        weights = ground_weights(grid, self.region)
        events = Multinomial(weights.ravel(), int(self.rules.totals.cases))
        draw = _Pinned(events, grid, self.region.bounds) if self.region.fitted else events
        return Raster(weights, grid.cell**2 / FULL_CELL, draw, 0 if self.edge_correction else FULL_CELL)

    def on(self, sites: Sites, extent: Extent) -> "EvenSpread":
        region = self.region.part(extent.region.polygon)
        rules = self.rules.among(sites.cases.sum(), region.area)
        return self.over(region, rules.totals, extent.radii, rules.most / region.area, self.edge_correction)

    def points(self, rng: np.random.Generator) -> np.ndarray:
        """One null data set, as rows of x and y."""
        events = int(self.rules.totals.cases)
        points = _on_the_sides(rng, events, self.region.bounds) if self.region.fitted else np.empty((0, 2))
        polygon = self.region.polygon
        corners = np.reshape(self.region.bounds, (2, 2))
        while len(points) < events:
            wanted = (events - len(points)) * polygon.envelope.area / polygon.area
            tried = rng.uniform(corners[0], corners[1], (min(int(wanted) + 16, 4_000_000), 2))
            if not self.region.fitted:
                tried = tried[shapely.intersects_xy(polygon, *tried.T)]
            points = np.concatenate([points, tried])
        return points[:events]


def _on_the_sides(rng: np.random.Generator, events: int, bounds: tuple[float, ...]) -> np.ndarray:
    """The two to four events that define a bounding rectangle.

    The data touch every side of a rectangle that was fitted to them, so every trial must too.
    """
    left, bottom, right, top = bounds
    u = rng.random(10).tolist()
    # Events 0 and 1 are the left and the right one. Any two different events are the bottom and the top one.
    lowest = int(u[8] * events)
    highest = int(u[9] * (events - 1))
    highest += highest >= lowest
    points = {
        event: [left + u[i] * (right - left), bottom + u[4 + i] * (top - bottom)]
        for i, event in enumerate((0, 1, lowest, highest))
    }
    points[0][0] = left
    points[1][0] = right
    points[lowest][1] = bottom
    points[highest][1] = top
    return np.array(list(points.values()))


class _Pinned(InPlace):
    """Cell counts with an event on each side of the rectangle."""

    def __init__(self, rest: Multinomial, grid: Grid, bounds: tuple[float, ...]) -> None:
        self.rest = rest
        self.grid = grid
        self.bounds = bounds
        self.size = rest.size

    def fill(self, rng: np.random.Generator, counts: np.ndarray) -> None:
        x, y = _on_the_sides(rng, self.rest.events, self.bounds).T.copy()
        self.rest.fill(rng, counts, self.rest.events - len(x))
        for cell in cells_of(self.grid, x, y).tolist():
            counts[cell] += 1


def _empty_share(study: Study) -> float:
    """The share of the study area in coarse cells that hold nothing, though each should hold several events."""
    x, y, cases, _ = study.sites
    left, bottom, right, top = study.region.bounds
    cell = max(math.sqrt(study.region.area / min(cases.sum() / 8, 400)), max(right - left, top - bottom) / 400)
    grid = Grid(left, bottom, cell, math.ceil((top - bottom) / cell), math.ceil((right - left) / cell))
    shares = cover(grid, study.region.edges().rows).ravel()
    return float(shares[np.bincount(cells_of(grid, x, y), cases, len(shares)) == 0].sum() / shares.sum())
