"""The filter: a multi-scale lattice of discs whose best LLR is the score of a data set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hotscan.models import FULL_CELL, Draw, Model
from hotscan.search.pool import Discs
from hotscan_kernels.grid import Grid
from hotscan_kernels.lattice import (
    LONGEST_RUN,
    PAD,
    Windows,
    running_sums,
    screened_llr,
    window_llrs,
    window_sums,
)
from hotscan_kernels.likelihood import Totals, cases_needed
from hotscan_kernels.refine import Box

FINENESS = 4  # cells to the smallest radius, and radii to a doubling
MOST_CELLS = 2**24
BLOCK = 32  # runs are made of whole blocks, which fill the vector lanes


class Rung(NamedTuple):
    """One radius, on the level where it spans from one to two times the fineness in cells."""

    radius: float
    level: int
    reach: float
    first_run: int
    end_run: int


def _levels(grid: Grid, count: int) -> np.ndarray:
    levels, start, rows, columns = [], 0, grid.rows, grid.columns
    for _ in range(count):
        stride = columns + PAD + 1
        origin = start + (PAD + 1) * stride
        start = origin + (rows + PAD + 2) * stride + BLOCK
        levels.append((origin, stride, rows, columns, start))
        rows, columns = (rows + 1) // 2, (columns + 1) // 2
    return np.array(levels)


def ladder(smallest: float, largest: float, fineness: int) -> list[tuple[float, int]]:
    """Each radius with its level."""
    steps = fineness * math.log2(largest / smallest)
    rungs = [(smallest * 2 ** (k / fineness), k // fineness) for k in range(int(steps) + 1)]
    return [*rungs, (largest, rungs[-1][1])] if steps % 1 > 0.25 else rungs


def stencil(radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells whose middles lie within `radius` cells of a corner, as rows and their half widths."""
    rows = np.arange(-PAD, PAD)
    halves = np.floor(np.sqrt(np.maximum(radius**2 - (rows + 0.5) ** 2, 0)) + 0.5).astype(np.int64)
    return rows[halves > 0], halves[halves > 0]


def screen_level(pilots: list[float]) -> float:
    """From the scores of a few null data sets, a level that nearly every trial passes."""
    return max(0.7 * min(pilots), 1e-9)


def _runs(live: np.ndarray) -> list[tuple[int, int]]:
    """Stretches (start, length) of whole blocks that cover all that is `live`."""
    blocks = np.concatenate([[False], live.reshape(-1, BLOCK).any(axis=1), [False]])
    stretches = (BLOCK * np.flatnonzero(np.diff(blocks))).reshape(-1, 2).tolist()
    return [(at, min(LONGEST_RUN, end - at)) for start, end in stretches for at in range(start, end, LONGEST_RUN)]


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
    def build(cls, grid: Grid, circles: Box, model: Model, fineness: int = FINENESS) -> "Lattice":
        """Not yet ready to give scores: see `screened`."""
        rules, raster = model.rules, model.raster(grid)
        radii = ladder(circles.smallest, circles.largest, fineness)
        levels = _levels(grid, radii[-1][1] + 1)
        sums = running_sums(raster.weights, levels)
        ground_sums = None if raster.ground is None else running_sums(raster.ground, levels)
        rungs: list[Rung] = []
        runs: list[tuple[int, int, int, int, int]] = []
        spans: list[tuple[int, int]] = []
        baselines, windows = [np.empty(0)], 0
        for radius, level in radii:
            cell, (origin, stride) = grid.cell * 2**level, levels[level, :2].tolist()
            rows, halves = stencil(radius / cell)
            offsets = np.column_stack([rows * stride - halves, rows * stride + halves])
            # Centres are the cells' corners within the study area's rectangle.
            height = int((circles.top - circles.bottom) / cell + 1e-9) + 1
            width = int((circles.right - circles.left) / cell + 1e-9) + 1
            weight = np.empty(BLOCK * math.ceil(height * stride / BLOCK), np.int64)
            window_sums(sums, offsets, origin, len(weight), weight)
            if ground_sums is not None:
                ground = np.empty_like(weight)
                window_sums(ground_sums, offsets, origin, len(ground), ground)
                weight[ground * (grid.cell**2 / FULL_CELL) < rules.sliver] = 0
            weight[height * stride :] = 0
            weight[: height * stride].reshape(height, stride)[:, width:] = 0
            baseline = weight * raster.unit
            if raster.everywhere:
                baseline[weight > 0] = 2.0 * halves.sum() * 4**level * raster.everywhere * raster.unit
            baseline[(baseline < rules.least) | (baseline > rules.most)] = 0

            first_run = len(runs)
            for start, length in _runs(baseline > 0):
                runs.append((origin + start, length, windows, len(spans), len(spans) + len(offsets)))
                baselines.append(baseline[start : start + length])
                windows += length
            spans += offsets.tolist()
            if len(runs) > first_run:
                reach = cell * float(np.hypot(halves, np.abs(rows + 0.5) + 0.5).max())
                rungs.append(Rung(radius, level, max(reach, radius), first_run, len(runs)))

        baseline = np.concatenate(baselines)
        table = Windows(np.array(runs), np.array(spans), baseline, np.empty(0, np.int32))
        return cls(grid, levels, rungs, table, rules.totals, raster.draw)

    def screened(self) -> "Lattice":
        """With the screen in place. Its level changes only how fast a score is found."""
        pilots = [self.llrs(self.sums(self.draw(np.random.default_rng(seed)))).max() for seed in range(3)]
        needed = cases_needed(self.totals, self.windows.baseline, screen_level(pilots))
        return replace(self, windows=self.windows._replace(needed=needed))

    def sums(self, counts: np.ndarray) -> np.ndarray:
        return running_sums(counts.reshape(self.grid.rows, self.grid.columns), self.levels)

    def llrs(self, sums: np.ndarray) -> np.ndarray:
        return window_llrs(self.windows, self.totals, sums, 0, len(self.windows.runs))

    def score(self, sums: np.ndarray) -> float:
        return screened_llr(self.windows, self.totals, sums) or float(self.llrs(sums).max())

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.score(self.sums(self.draw(rng))) for rng in streams])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.llrs(self.sums(self.draw(rng))).mean() for rng in streams])


def filter_rung(lattice: Lattice, sums: np.ndarray, rung: Rung, lowest_score: float, run: int = 0) -> Discs:
    """The windows of one radius that score above `lowest_score`."""
    llrs = window_llrs(lattice.windows, lattice.totals, sums, rung.first_run, rung.end_run)
    kept = np.flatnonzero(llrs > lowest_score)
    position, length, first = lattice.windows.runs[rung.first_run : rung.end_run, :3].T
    origin, stride = lattice.levels[rung.level, :2]
    row, column = np.divmod(kept + np.repeat(position - (first - first[0]), length)[kept] - origin, stride)
    grid, cell = lattice.grid, lattice.grid.cell * 2**rung.level
    same = np.ones(len(kept))
    x, y = grid.x + column * cell, grid.y + row * cell
    return Discs(llrs[kept], x, y, same * rung.radius, same * rung.reach, np.full(len(kept), run, np.int32))
