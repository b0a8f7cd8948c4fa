"""The Cubic Grid Circle algorithm as published, for comparison. Its trials draw and refine real points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from hotscan.execution.runner import Runner, run_all
from hotscan.models.study import Candidate, Study
from hotscan.models.uniform import EvenSpread
from hotscan.search.published.pool import Refined
from hotscan.search.selection import select
from hotscan.settings.scan import Settings
from hotscan.shapes.ladder import lay_grid
from hotscan.shapes.protocol import Shape
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.lattice.boxes import Box, Circle
from hotscan_kernels.published.cgc import best_enclosing, collection_sums, enclosing_circles, grid_bounds
from hotscan_kernels.statistics.rules import Rules

CELLS_PER_RADIUS = 2
MOST_CIRCLE_CELLS = 2**24


@cache
def collections(radius: int) -> tuple[np.ndarray, np.ndarray]:
    """The half widths of the MECC and the MFCC of circles with radii from `radius` to `radius` + 1 cells.

    Centres lie anywhere in the middle cell: the first holds every cell that one of these circles can
    touch, the second those that all of them contain.
    """
    gaps = np.maximum(np.arange(radius + 3) - 1, 0)
    enclosing = np.floor(np.sqrt((radius + 1) ** 2 - gaps**2)) + 1
    fitting = np.floor(np.sqrt(radius**2 - np.arange(1, radius) ** 2)) - 1
    return enclosing.astype(np.int64), fitting.astype(np.int64)


class FilteredSet(NamedTuple):
    """The points of a parametric cell's MECC."""

    centres: Box
    x: np.ndarray
    y: np.ndarray
    cases: np.ndarray


def refine_set(rules: Rules, points: FilteredSet) -> Circle:
    """The best of the smallest enclosing circles met while the farthest point is removed again and again."""
    box = points.centres
    middle_x, middle_y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
    order = np.argsort((points.x - middle_x) ** 2 + (points.y - middle_y) ** 2, kind="stable")
    circles = enclosing_circles(points.x[order], points.y[order], middle_x, middle_y)
    return best_enclosing(rules, circles, np.cumsum(points.cases[order]), box)


@dataclass(frozen=True)
class CubicGrid:
    grid: Grid
    circles: Box
    fit: EvenSpread
    min_llr: float
    radii: range  # in cells
    expected: list[np.ndarray]  # for each radius, U(B) and L(B) of every centre cell
    lanes: int = 1

    @classmethod
    def build(cls, study: Study, min_llr: float) -> "CubicGrid":
        assert isinstance(study.fit, EvenSpread)
        fit = study.fit
        circles = study.circles
        end = math.ceil(CELLS_PER_RADIUS * circles.largest / circles.smallest)
        radii = range(CELLS_PER_RADIUS, max(end, CELLS_PER_RADIUS + 1))
        grid = lay_grid(study, CELLS_PER_RADIUS, max(MOST_CIRCLE_CELLS // len(radii), 1024))
        raster = fit.raster(grid)
        rules = fit.rules
        rate = rules.totals.cases / rules.totals.baseline

        def area(half_widths: np.ndarray) -> np.ndarray:
            if fit.edge_correction:
                return collection_sums(raster.weights * raster.unit, half_widths)
            cells = 2 * (2 * half_widths + 1).sum() - (2 * half_widths[0] + 1)
            return np.full((grid.rows, grid.columns), cells * grid.cell**2)

        expected = []
        for enclosing, fitting in map(collections, radii):
            # less would be a sliver
            most = area(enclosing)
            least = np.maximum(area(fitting), grid.cell**2)
            least[(least > rules.most) | (most < rules.least)] = np.inf
            expected.append(rate * np.stack([most, least]))
        return cls(grid, circles, fit, min_llr, radii, expected)

    def filter(
        self, x: np.ndarray, y: np.ndarray, cases: np.ndarray, runner: Runner | None = None
    ) -> Iterator[FilteredSet]:
        """Take the points of the parametric cell with the highest bound, remove them, and repeat."""
        grid = self.grid
        shared = runner.share(self) if runner else self
        cells = cells_of(grid, x, y)
        counts = np.bincount(cells, cases, grid.rows * grid.columns).reshape(grid.rows, grid.columns)
        tasks = [(shared, counts, radius, (slice(None), slice(None))) for radius in self.radii]
        bounds = np.stack(run_all(runner, bound_cells, tasks))
        while True:
            step, row, column = map(int, np.unravel_index(bounds.argmax(), bounds.shape))
            if bounds[step, row, column] < max(self.min_llr, 1e-12):
                return
            radius = self.radii[step]
            reach = np.append(collections(radius)[0], -1).take(np.abs(np.arange(grid.rows) - row), mode="clip")
            enclosed = np.abs(np.arange(grid.columns) - column) <= reach[:, None]
            taken = (enclosed & (counts > 0)).ravel()[cells] & (cases > 0)
            counts[enclosed] = 0
            for other, layer in zip(self.radii, bounds, strict=True):  # only nearby bounds change
                changed = _square(row, column, radius + other + 4)
                seen = _square(row, column, radius + 2 * other + 6)
                fresh = np.empty_like(layer)
                fresh[seen] = bound_cells(self, counts, other, seen)
                layer[changed] = fresh[changed]
            left, bottom = grid.x + column * grid.cell, grid.y + row * grid.cell
            centres = self.circles._replace(left=left, right=left + grid.cell, bottom=bottom, top=bottom + grid.cell)
            yield FilteredSet(centres, x[taken], y[taken], cases[taken])

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        scores = np.zeros(len(streams))
        for i, rng in enumerate(streams):
            x, y = self.fit.points(rng).T.copy()
            for points in self.filter(x, y, np.ones(len(x))):
                scores[i] = max(scores[i], refine_set(self.fit.rules, points).llr)
        return scores

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.zeros(len(streams))  # scores are continuous


def _square(row: int, column: int, reach: int) -> tuple[slice, slice]:
    return slice(max(row - reach, 0), row + reach + 1), slice(max(column - reach, 0), column + reach + 1)


def bound_cells(cubic: CubicGrid, counts: np.ndarray, radius: int, block: tuple[slice, slice]) -> np.ndarray:
    """The bounds of the parametric cells of one radius, from the counts in `block` alone."""
    most, fewest = (collection_sums(counts[block].copy(), widths) for widths in collections(radius))
    expected = cubic.expected[radius - cubic.radii.start][:, *block].copy()
    return grid_bounds(cubic.fit.rules.totals.cases, most, fewest, expected)


class CgcSearch:
    tie_break = 0.0

    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings) -> None:
        self.runner = runner
        self.study = study
        self.simulator = CubicGrid.build(study, settings.min_llr)
        rules = runner.share(study.rules)
        sets = self.simulator.filter(study.sites.x, study.sites.y, study.sites.cases, runner)
        self.circles = runner.map(refine_set, [(rules, points) for points in sets])
        self.score = max((circle.llr for circle in self.circles), default=0.0)

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        return select(self.runner, Refined(self.study, self.circles), lowest_score, limit)
