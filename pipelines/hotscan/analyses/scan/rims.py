"""Finish on real points what was found on cells. Only the points near a hotspot's rim are fetched."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.geometry.sites import merge_sites
from hotscan.inference.montecarlo import Simulator
from hotscan.inference.significance import Search
from hotscan.models.study import Candidate, Study
from hotscan.read.pieces import Piece, Reader, joined
from hotscan.search.lattice.recount import as_obstacles, recount, refining_rules
from hotscan.search.lattice.refinement import BRISK, THOROUGH, box_around, refine_candidate
from hotscan.shapes.protocol import Free
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Circle

LEEWAY = 0.6  # cells by which a centre and a radius may still move
MOST_FETCHED = 3_000_000  # events in one pass, unless a single rim has more


def cells_under(grid: Grid, window: tuple[float, ...], margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells that lie in a circle or a ring by more than `margin`, and those that come that near a rim."""
    (x, y, radius, inner) = window
    margin = margin + grid.cell / math.sqrt(2) * 1.001
    rows, columns = (
        np.arange(
            max(int((at - radius - margin) / grid.cell), 0), min(int((at + radius + margin) / grid.cell) + 1, end)
        )
        for at, end in ((y - grid.y, grid.rows), (x - grid.x, grid.columns))
    )
    distance = np.hypot(grid.x + (columns + 0.5) * grid.cell - x, (grid.y + (rows + 0.5) * grid.cell - y)[:, None])
    on_rim = (np.abs(distance - radius) <= margin) | ((np.abs(distance - inner) <= margin) & (inner > 0))
    cells = rows[:, None] * grid.columns + columns
    return cells[(distance >= inner) & (distance <= radius) & ~on_rim], cells[on_rim]


def _merged(sites: Sites) -> Sites:
    if not len(sites.x):
        return sites
    merged, site = merge_sites(*sites[:3])
    return merged._replace(people=np.bincount(site, sites.people))


def fetch_rims(reader: Reader, grid: Grid, wanted: np.ndarray, *pieces: Piece) -> Sites:
    near = (sites.take(wanted[cells_of(grid, sites.x, sites.y)]) for sites in reader.all_sites(pieces))
    return joined(list(map(_merged, near)))


def polish(
    study: Study, shape: Free, rough: Candidate, others: list[Candidate], step: float, is_top: bool
) -> Candidate:
    box = box_around(rough[:4], step, study.circles)
    obstacles = as_obstacles(study, others)
    effort = THOROUGH if is_top else BRISK
    start = Circle(*rough[:4], recount(study, Circle(*rough[:4], 0.0), 0.0).llr)
    best = refine_candidate(shape, refining_rules(study), study.sites, obstacles, box, effort, start)
    exact = recount(study, best, rough.score)
    return exact._replace(members=rough.members, nni=rough.nni)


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
    shape: Free
    grid: Grid
    pass_over: Callable[..., list[Sites]]  # the pieces of the source

    def polished(self, study: Study, rough: Sequence[Candidate]) -> list[Candidate]:
        found = list(rough)
        grid = self.grid
        step = LEEWAY * grid.cell
        cell_of_site = cells_of(grid, study.sites.x, study.sites.y)
        margins = [(1 + math.sqrt(2)) * step + 8 * study.slack * one.radius for one in found]
        under = [cells_under(grid, one[:4], margin) for one, margin in zip(found, margins, strict=True)]
        weights = np.bincount(cell_of_site, np.maximum(study.sites.cases, study.sites.people), grid.rows * grid.columns)
        for group in _groups([weights[rim].sum() for _, rim in under]):
            wanted = self._marked([under[i][1] for i in group])
            real = joined(self.pass_over("Rims", fetch_rims, grid, wanted))
            cell_of_real = cells_of(grid, real.x, real.y)
            for i in group:
                inside, on_rim = (self._marked([cells]) for cells in under[i])
                sites = _merged(joined([study.sites.take(inside[cell_of_site]), real.take(on_rim[cell_of_real])]))
                found[i] = polish(
                    replace(study, sites=sites), self.shape, found[i], found[:i] + found[i + 1 :], step, i == 0
                )
        return found

    def _marked(self, cells: list[np.ndarray]) -> np.ndarray:
        marked = np.zeros(self.grid.rows * self.grid.columns, bool)
        marked[np.concatenate(cells)] = True
        return marked


def _groups(sizes: Sequence[float]) -> Iterator[range]:
    start = 0
    for end in range(1, len(sizes) + 1):
        if end == len(sizes) or sum(sizes[start : end + 1]) > MOST_FETCHED:
            yield range(start, end)
            start = end
