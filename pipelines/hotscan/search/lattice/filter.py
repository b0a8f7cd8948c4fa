"""The filter: a multi-scale lattice of discs or rings whose best LLR is the score of a data set."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.geometry.extent import Fence
from hotscan.models.fits import FULL_CELL, Draw, OnGrid, draw_into
from hotscan.search.lattice.passed import Discs
from hotscan.shapes.ladder import Rung, stencil
from hotscan_kernels.geometry.grid import Grid
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.lattice.windows import (
    LONGEST_STRETCH,
    Windows,
    fill_sums,
    running_sums,
    screened_score,
    screened_scores,
    window_contents,
    window_scores,
    window_sums,
)
from hotscan_kernels.statistics.counts import Totals, cases_needed, cases_tolerated

BLOCK = 32  # stretches are made of whole blocks, which fill the vector lanes
CELLS_AT_ONCE = 300_000  # of the trials that are scored in one call
WINDOWS_PER_TASK = 200_000
LOWEST_LEVEL = 1e-9  # which every window passes that scores at all
PILOT_FLOOR = 3.0  # hardly any null data set scores less


def _levels(grid: Grid, rungs: Sequence[Rung]) -> np.ndarray:
    levels = []
    start = 0
    rows, columns = grid.rows, grid.columns
    for level in range(rungs[-1].level + 1):
        reach = max((rung.radius * rung.form.stretch for rung in rungs if rung.level == level), default=0)
        pad = math.ceil(reach / grid.cell / 2**level)
        stride = columns + pad + 1
        origin = start + (pad + 1) * stride
        start = origin + (rows + pad + 2) * stride + BLOCK
        levels.append((origin, stride, rows, columns, start))
        rows, columns = (rows + 1) // 2, (columns + 1) // 2
    return np.array(levels)


def screen_level(pilots: list[float]) -> float:
    """From the scores of a few null data sets, a level that nearly every trial passes."""
    return max(0.62 * min(pilots), LOWEST_LEVEL)


def low_screen(totals: Totals, baselines: np.ndarray, level: float) -> np.ndarray:
    return cases_tolerated(totals, baselines, level) if totals.low else np.empty(0, np.int32)


def _stretches(live: np.ndarray) -> list[tuple[int, int]]:
    """Stretches (start, length) of whole blocks that cover all that is `live`."""
    blocks = np.concatenate([[False], live.reshape(-1, BLOCK).any(axis=1), [False]])
    stretches = (BLOCK * np.flatnonzero(np.diff(blocks))).reshape(-1, 2).tolist()
    return [
        (at, min(LONGEST_STRETCH, end - at)) for start, end in stretches for at in range(start, end, LONGEST_STRETCH)
    ]


def _stencils(rungs: Sequence[Rung], cell: float) -> tuple[list[tuple[np.ndarray, ...]], np.ndarray]:
    """Of the distinct discs; and for each rung its disc and its hole, from 1. A hole too small for any cell gets 0."""
    discs = sorted({(rung.form, radius) for rung in rungs for radius in rung[:2]})
    stencils = {disc: cells for disc in discs if len((cells := stencil(disc[1] / cell, disc[0]))[0])}
    number = {disc: i for i, disc in enumerate(stencils, 1)}
    pairs = [[number.get((rung.form, radius), 0) for radius in rung[:2]] for rung in rungs]
    return list(stencils.values()), np.array(pairs)


def _contents(sums: np.ndarray, discs: list[np.ndarray], pairs: np.ndarray, origin: int, size: int) -> np.ndarray:
    """Rungs by positions."""
    held = np.zeros((len(discs) + 1, size), np.int64)
    for spans, row in zip(discs, held[1:], strict=True):
        window_sums(sums, spans, origin, size, row)
    return held[pairs[:, 0]] - held[pairs[:, 1]]


@dataclass(frozen=True)
class Lattice:
    grid: Grid
    levels: np.ndarray
    rungs: list[Rung]
    windows: Windows
    totals: Totals
    draw: Draw
    lanes: int = 1

    @classmethod
    def build(cls, grid: Grid, circles: Box, fit: OnGrid, rungs: list[Rung], fence: Fence | None = None) -> "Lattice":
        """Not yet ready to give scores: see `screened`."""
        rules = fit.rules
        raster = fit.raster(grid)
        levels = _levels(grid, rungs)
        sums = running_sums(raster.weights, levels)
        ground_sums = None if raster.ground is None else running_sums(raster.ground, levels)
        stretches: list[tuple[int, ...]] = []
        discs: list[np.ndarray] = []
        all_pairs = np.empty((0, 2), np.int64)
        baselines = [np.empty(0)]
        windows = 0
        for level, group in itertools.groupby(rungs, lambda rung: rung.level):
            cell = grid.cell * 2**level
            (origin, stride) = levels[level, :2].tolist()
            own = list(group)
            stencils, pairs = _stencils(own, cell)
            spans = [np.column_stack([rows * stride + starts, rows * stride + ends]) for rows, starts, ends in stencils]
            # Centres are the cells' corners within the study area's rectangle.
            height = int((circles.top - circles.bottom) / cell + 1e-9) + 1
            width = int((circles.right - circles.left) / cell + 1e-9) + 1
            row, column = np.divmod(np.arange(BLOCK * math.ceil(height * stride / BLOCK)), stride)
            weight = _contents(sums, spans, pairs, origin, len(row)) * ((row < height) & (column < width))
            if fence:  # with a cell's leeway, as a window stands for the circles near it
                room = fence.room(grid.x + column * cell, grid.y + row * cell)
                weight[np.array([[rung.radius] for rung in own]) > room + cell] = 0
            if ground_sums is not None:
                ground = _contents(ground_sums, spans, pairs, origin, len(row))
                weight[ground * (grid.cell**2 / FULL_CELL) < rules.sliver] = 0
            if raster.everywhere:
                cells = np.array([0, *((ends - starts).sum() * 4**level for _, starts, ends in stencils)], float)
                weight = (weight > 0) * (cells[pairs[:, :1]] - cells[pairs[:, 1:]]) * raster.everywhere
            baseline = weight * raster.unit
            baseline[(baseline < rules.least) | (baseline > rules.most)] = 0

            family = len(discs), len(discs) + len(spans), len(all_pairs), len(all_pairs) + len(pairs)
            for start, length in _stretches(baseline.any(axis=0)):
                stretches.append((origin + start, length, windows, *family))
                baselines.append(baseline[:, start : start + length].ravel())
                windows += length * len(pairs)
            discs = discs + spans
            all_pairs = np.concatenate([all_pairs, pairs])

        ends = np.cumsum([0, *map(len, discs)])
        geometry = np.array(stretches), np.concatenate(discs), np.column_stack([ends[:-1], ends[1:]]), all_pairs
        scoring = np.zeros(len(rungs)), np.ones(len(rungs))
        table = Windows(*geometry, *scoring, np.concatenate(baselines), *np.empty((2, 0), np.int32))
        return cls(grid, levels, rungs, table, rules.totals, raster.draw)

    def screened(self) -> "Lattice":
        """With the screen in place. Its level changes only how fast a score is found."""
        pilots = [self.every_score(self.sums(self.draw(np.random.default_rng(i))), PILOT_FLOOR).max() for i in range(3)]
        level = screen_level(pilots)
        needed = cases_needed(self.totals, self.windows.baseline, level)
        levels = np.maximum((level - self.windows.bonus) / self.windows.penalty, 1e-9)  # of the LLR, for each rung
        if (levels != level).any():
            of_window = levels[self.locate(np.arange(len(needed)))[0]]
            for other in np.unique(levels[levels != level]):
                needed[of_window == other] = cases_needed(self.totals, self.windows.baseline[of_window == other], other)
        tolerated = low_screen(self.totals, self.windows.baseline, level)
        return replace(self, windows=self.windows._replace(needed=needed, tolerated=tolerated, level=level))

    def sums(self, counts: np.ndarray) -> np.ndarray:
        return running_sums(counts.reshape(self.grid.rows, self.grid.columns), self.levels)

    def every_score(self, sums: np.ndarray, floor: float = 0.0) -> np.ndarray:
        contents = window_contents(self.windows, sums, 0, len(self.windows.stretches))
        return window_scores(self.windows, self.totals, contents, 0, floor)

    def score(self, sums: np.ndarray) -> float:
        screened = screened_score(self.windows, self.totals, sums)
        return screened if screened >= self._sure else float(self.every_score(sums, screened).max(initial=screened))

    @property
    def _sure(self) -> float:
        """From this score up, the screen has hidden no better one."""
        is_open = self.windows.level <= LOWEST_LEVEL and not self.windows.bonus.any()
        return 0.0 if is_open else self.windows.level

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """A few trials to a call, or threads would mostly wait for each other to hand over the GIL.

        The same arrays serve all. Dask's workers return freed memory at once, which makes new ones slow.
        """
        size = self.grid.rows * self.grid.columns
        counts = np.empty((min(CELLS_AT_ONCE // size + 1, len(streams)), size), np.int32)
        grids = counts.reshape(-1, self.grid.rows, self.grid.columns)
        sums = np.empty(self.levels[-1, 4] + LONGEST_STRETCH, np.int32)
        scores = np.empty(len(streams))
        for block in chunks(len(streams), len(counts)):
            for rng, row in zip(streams[block], counts, strict=False):
                draw_into(self.draw, rng, row)
            own = scores[block]
            screened_scores(self.windows, self.totals, self.levels, grids, sums, own)
            for i in np.flatnonzero(own < self._sure):
                own[i] = self.score(fill_sums(sums, grids[i], self.levels))
        return scores

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.every_score(self.sums(self.draw(rng))).mean() for rng in streams])

    def locate(self, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rung and the position of numbered windows."""
        stretch = np.searchsorted(self.windows.stretches[:, 2], windows, "right") - 1
        position, length, first, first_rung = (self.windows.stretches[stretch, column] for column in (0, 1, 2, 5))
        step, offset = np.divmod(windows - first, length)
        return first_rung + step, position + offset

    def discs(self, windows: np.ndarray, scores: np.ndarray, cases: np.ndarray, runs: np.ndarray) -> Discs:
        """Numbered windows on the plane."""
        grid = self.grid
        rung, position = self.locate(windows)
        sizes = zip(*(one[:5] for one in self.rungs), strict=True)
        radius, inner, level, reach, hole = (np.array(values)[rung] for values in sizes)
        row, column = np.divmod(position - self.levels[level, 0], self.levels[level, 1])
        x, y = grid.x + column * grid.cell * 2**level, grid.y + row * grid.cell * 2**level
        baseline = self.windows.baseline[windows]
        return Discs(scores, x, y, radius, inner, reach, hole, rung.astype(np.int32), cases, baseline, runs)

    def partitions(self) -> list[slice]:
        """Of the stretches."""
        stretches = len(self.windows.stretches)
        return chunks(stretches, stretches * WINDOWS_PER_TASK // len(self.windows.baseline) + 1)


def filter_windows(lattice: Lattice, sums: np.ndarray, stretches: slice, lowest_score: float, run: int = 0) -> Discs:
    """The windows of these `stretches` that score above `lowest_score`."""
    contents = window_contents(lattice.windows, sums, stretches.start, stretches.stop)
    scores = window_scores(lattice.windows, lattice.totals, contents, stretches.start, lowest_score)
    kept = np.flatnonzero(scores > lowest_score)
    windows = lattice.windows.stretches[stretches.start, 2] + kept
    return lattice.discs(windows, scores[kept], contents[kept], np.full(len(kept), run, np.int32))
