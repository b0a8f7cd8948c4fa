"""Finish on real points what was found on cells. Only the points near a hotspot's rim are fetched."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.geometry.sites import merge_sites
from hotscan.inference.montecarlo import Simulator
from hotscan.inference.significance import Search
from hotscan.models.study import Candidate, Study
from hotscan.models.timeline import Lens
from hotscan.read.pieces import Piece, Reader, joined
from hotscan.search.lattice.ellipses import polish_ellipse
from hotscan.search.lattice.recount import as_obstacles, recount, refining_rules
from hotscan.search.lattice.refinement import BRISK, THOROUGH, box_around, refine_candidate
from hotscan.shapes.protocol import Bounded, Shape
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Circle

LEEWAY = 0.6  # cells by which a centre and a radius may still move
MOST_FETCHED = 3_000_000  # events in one pass, unless a single rim has more


def cells_under(grid: Grid, window: Candidate, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells that lie in a window by more than `margin`, and those that come that near a rim."""
    (x, y, radius, inner) = window[:4]
    margin = (margin + grid.cell / math.sqrt(2) * 1.001) * window.form.stretch
    reach = (radius + margin) * window.form.stretch
    rows, columns = (
        np.arange(max(int((at - reach) / grid.cell), 0), min(int((at + reach) / grid.cell) + 1, end))
        for at, end in ((y - grid.y, grid.rows), (x - grid.x, grid.columns))
    )
    distance = window.distances(grid.x + (columns + 0.5) * grid.cell, (grid.y + (rows + 0.5) * grid.cell)[:, None])
    on_rim = (np.abs(distance - radius) <= margin) | ((np.abs(distance - inner) <= margin) & (inner > 0))
    cells = rows[:, None] * grid.columns + columns
    return cells[(distance >= inner) & (distance <= radius) & ~on_rim], cells[on_rim]


def _merged(sites: Sites) -> Sites:
    if not len(sites.x):
        return sites
    merged, site = merge_sites(*sites[:3])
    return merged._replace(people=np.bincount(site, sites.people))


def _through(lens: Lens | None, sites: Sites, period: np.ndarray, has_people: bool) -> Sites:
    if lens is None:
        return sites
    baseline = (sites.people if has_people else sites.cases) * lens.baseline[period]
    return sites._replace(cases=sites.cases * lens.cases[period], people=baseline).take(baseline > 0)


def fetch_rims(reader: Reader, grid: Grid, rims: list[tuple[np.ndarray, Lens | None]], *pieces: Piece) -> list[Sites]:
    """For each set of cells, the real places in them."""
    wanted = _marked(grid, np.concatenate([cells for cells, _ in rims]))
    found: list[list[Sites]] = [[] for _ in rims]
    for sites, period in reader.all_rows(pieces):
        cell = cells_of(grid, sites.x, sites.y)
        near = np.flatnonzero(wanted[cell])
        period = reader.diary.kept_as[period] if reader.diary else period
        has_people = bool(sites.people.any())
        for parts, (cells, lens) in zip(found, rims, strict=True):
            rows = near[_marked(grid, cells)[cell[near]]]
            parts.append(_merged(_through(lens, sites.take(rows), period[rows], has_people)))
    return list(map(joined, found))


def _marked(grid: Grid, cells: np.ndarray) -> np.ndarray:
    marked = np.zeros(grid.rows * grid.columns, bool)
    marked[cells] = True
    return marked


def polish(
    study: Study, shape: Bounded, rough: Candidate, others: list[Candidate], step: float, is_top: bool
) -> Candidate:
    box = box_around(rough[:4], step, study.circles)
    effort = THOROUGH if is_top else BRISK
    start = Circle(*rough[:4], recount(study, Circle(*rough[:4], 0.0), 0.0).llr)
    best = refine_candidate(shape, refining_rules(study), study.sites, as_obstacles(study, others), box, effort, start)
    return recount(study, best, 0.0)


@dataclass(frozen=True)
class Polished:
    """A search on cells, whose hotspots are then refined and counted on the real points."""

    search: Search[Candidate]
    finish: Callable[[Sequence[Candidate]], list[Candidate]]

    @property
    def simulator(self) -> Simulator:
        return self.search.simulator

    @property
    def score(self) -> float:
        return self.search.score

    @property
    def tie_break(self) -> float:
        return self.search.tie_break

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        return [one for one in self.finish(self.search.candidates(lowest_score, limit)) if one.llr > 0]


@dataclass(frozen=True)
class Rims:
    shape: Shape
    penalty_power: float
    grid: Grid
    pass_over: Callable[..., list[list[Sites]]]  # the pieces of the source

    def polished(self, study: Study, rough: Sequence[Candidate]) -> list[Candidate]:
        found = list(rough)
        grid = self.grid
        step = LEEWAY * grid.cell
        cell_of_site = cells_of(grid, study.sites.x, study.sites.y)
        margins = [(1 + math.sqrt(2)) * step + 8 * study.slack * one.radius for one in found]
        under = [cells_under(grid, one, margin) for one, margin in zip(found, margins, strict=True)]
        weights = np.bincount(cell_of_site, np.maximum(study.sites.cases, study.sites.people), grid.rows * grid.columns)
        for group in _groups([weights[rim].sum() for _, rim in under]):
            rims = [(under[i][1], study.lens_on(found[i])) for i in group]
            for i, *real in zip(group, *self.pass_over("Rims", fetch_rims, grid, rims), strict=True):
                during = study.in_run(found[i].first, found[i].last)
                sites = _merged(joined([during.sites.take(_marked(grid, under[i][0])[cell_of_site]), *real]))
                found[i] = self._polished(replace(during, sites=sites), found, i)
        return found

    def _polished(self, study: Study, found: list[Candidate], i: int) -> Candidate:
        rough = found[i]
        step = LEEWAY * self.grid.cell
        others = [one for one in found[:i] + found[i + 1 :] if one.first <= rough.last and one.last >= rough.first]
        if isinstance(self.shape, Bounded):
            exact = polish(study, self.shape, rough, others, step, i == 0)
        else:
            exact = polish_ellipse(study, rough, others, self.penalty_power, 2 * step * rough.form.stretch)
        kept = {name: getattr(rough, name) for name in ("members", "score", "nni", "first", "last")}
        return exact._replace(**kept)


def _groups(sizes: Sequence[float]) -> Iterator[range]:
    start = 0
    for end in range(1, len(sizes) + 1):
        if end == len(sizes) or sum(sizes[start : end + 1]) > MOST_FETCHED:
            yield range(start, end)
            start = end
