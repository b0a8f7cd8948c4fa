"""The lattice in space and time: every window with every run of periods on a ladder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.models.draws.shuffle import Shuffle
from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins, Timeline, accumulated
from hotscan.search.lattice.filter import PILOT_FLOOR, Lattice, filter_windows, low_screen, screen_level
from hotscan.search.lattice.passed import Discs
from hotscan_kernels.lattice.cylinders import screened_cylinders, sums_through_time
from hotscan_kernels.lattice.recent import LANES, Sheets, screened_recent
from hotscan_kernels.lattice.windows import Windows, window_contents
from hotscan_kernels.statistics.counts import Totals, cases_needed, totals_during

KEPT_PER_RUN = 20_000  # windows in the pool
COST_OF_ROW = 3  # updating one row of a disc, against scanning one cylinder
MOST_RECENT = 2**15 - 2  # events


@dataclass(frozen=True)
class LatticeCylinders:
    """A lattice whose tables have a row for each run of periods."""

    lattice: Lattice
    windows: Windows
    intervals: np.ndarray  # for each run, the slab before it and its last
    margins: np.ndarray  # by slab
    draw: Draw
    lanes: int = 1

    @classmethod
    def build(
        cls, lattice: Lattice, time: Timeline, bins: Bins, intervals: np.ndarray, draw: Draw
    ) -> "LatticeCylinders":
        unit = 1.0 if lattice.totals.bernoulli else lattice.totals.baseline / 2**50
        weights = np.ceil(bins.spread(time.terms) / unit).astype(np.int64)
        sums = sums_through_time(weights.reshape(-1, lattice.grid.rows, lattice.grid.columns), lattice.levels)
        baseline = np.empty((len(intervals), len(lattice.windows.baseline)))
        runs = len(lattice.windows.stretches)
        scale = unit * (lattice.windows.baseline > 0)
        for row, (before, last) in zip(baseline, intervals, strict=True):
            np.multiply(window_contents(lattice.windows, sums[last] - sums[before], 0, runs), scale, out=row)
        margins = time.margins
        if margins.size:
            margins = accumulated(*(np.bincount(bins.slab_of_period, values) for values in time.totals))
        bare = cls(lattice, lattice.windows._replace(baseline=baseline), intervals, margins, draw)
        pilots = [bare.highest(bare.sums(bare.draw(np.random.default_rng(seed))), PILOT_FLOOR) for seed in (0, 1)]
        level = screen_level(pilots)
        needed = np.empty(baseline.shape, np.int32)
        tolerated = np.empty((len(baseline), baseline.shape[1] * lattice.totals.low), np.int32)
        for run in range(len(intervals)):
            needed[run] = cases_needed(bare.totals(run), baseline[run], level)
            tolerated[run] = low_screen(bare.totals(run), baseline[run], level)
        return replace(bare, windows=bare.windows._replace(needed=needed, tolerated=tolerated, level=level))

    def totals(self, run: int) -> Totals:
        before, last = self.intervals[run]
        return totals_during(self.lattice.totals, self.margins, before + 1, last)

    def sums(self, counts: np.ndarray) -> np.ndarray:
        grid = self.lattice.grid
        return sums_through_time(counts.reshape(-1, grid.rows, grid.columns), self.lattice.levels)

    def layer(self, sums: np.ndarray, run: int) -> tuple[Lattice, np.ndarray]:
        """One run as a purely spatial lattice, with its sums."""
        windows = self.lattice.windows._replace(baseline=self.windows.baseline[run])
        (before, last) = self.intervals[run]
        return replace(self.lattice, windows=windows, totals=self.totals(run)), sums[last] - sums[before]

    def every_score(self, sums: np.ndarray, floor: float = 0.0) -> Iterator[np.ndarray]:
        return (Lattice.every_score(*self.layer(sums, run), floor) for run in range(len(self.intervals)))

    def highest(self, sums: np.ndarray, floor: float) -> float:
        return float(max(one.max(initial=floor) for one in self.every_score(sums, floor)))

    def score(self, sums: np.ndarray) -> float:
        screened = screened_cylinders(self.windows, self.lattice.totals, self.margins, sums, self.intervals)
        return screened if screened >= self.windows.level else self.highest(sums, screened)

    def mean(self, sums: np.ndarray) -> float:
        return float(np.mean([one.mean() for one in self.every_score(sums)]))

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.score(self.sums(self.draw(rng))) for rng in streams])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.mean(self.sums(self.draw(rng))) for rng in streams])

    def passed(self, runner: Runner, sums: np.ndarray, floor: float) -> list[Discs]:
        shared = runner.share(self), runner.share(sums)
        parts = chunks(len(self.intervals), len(self.intervals) // 64 + 1)
        return runner.map(filter_runs, [(*shared, part, floor) for part in parts])


@dataclass(frozen=True)
class Recent:
    """The same scores as `cylinders` gives, sooner, for high prospective circles whose trials shuffle the dates."""

    cylinders: LatticeCylinders
    shuffle: Shuffle
    sheets: Sheets
    ends: np.ndarray
    lanes: int = 1

    @classmethod
    def if_quicker(cls, cylinders: LatticeCylinders) -> "Recent | LatticeCylinders":
        lattice = cylinders.lattice
        windows = cylinders.windows
        shuffle = cylinders.draw
        if (
            not isinstance(shuffle, Shuffle)
            or lattice.totals.low
            or np.ptp(cylinders.intervals[:, 1])
            or any(one.inner for one in lattice.rungs)
        ):
            return cylinders
        if len(shuffle.slabs) > min(windows.needed.size / (COST_OF_ROW * len(windows.spans)), MOST_RECENT):
            return cylinders
        # A circle's rung has one disc, and the two are numbered alike.
        level = np.array([rung.level for rung in lattice.rungs])
        origin, stride, end = lattice.levels[level][:, [0, 1, 4]].T
        start = np.append(0, lattice.levels[:, 4])[level]
        shift = np.cumsum(end - start) - end
        rung, position = lattice.locate(np.arange(windows.needed.shape[1]))
        place = shift[rung] + position
        size = (end - start).sum() + LANES
        needed = np.full((len(windows.needed), size), MOST_RECENT + 1, np.int16)
        window = np.zeros(size, np.int32)
        needed[:, place] = np.minimum(windows.needed, MOST_RECENT + 1)
        window[place] = np.arange(len(place))
        rungs = np.column_stack([level, shift + origin, stride, windows.discs])
        sheets = Sheets(rungs, windows.spans, lattice.grid.columns, needed, window, windows.baseline)
        return cls(cylinders, shuffle, sheets, (shuffle.slabs > cylinders.intervals[:, :1]).sum(axis=1))

    def score(self, cells: np.ndarray) -> float:
        cylinders = self.cylinders
        screened = screened_recent(self.sheets, cylinders.lattice.totals, cells, self.ends)
        if screened >= cylinders.windows.level:
            return screened
        return cylinders.highest(cylinders.sums(self.shuffle.counts(cells)), screened)

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.score(self.shuffle.newest_first(rng)) for rng in streams])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return self.cylinders.tie_breaks(streams)


def filter_runs(cylinders: LatticeCylinders, sums: np.ndarray, runs: slice, lowest_score: float) -> Discs:
    parts = []
    for run in range(runs.start, runs.stop):
        lattice, between = cylinders.layer(sums, run)
        passed = filter_windows(lattice, between, slice(0, len(lattice.windows.stretches)), lowest_score, run)
        parts.append(Discs.merge([passed]).head(KEPT_PER_RUN))
    return Discs.merge(parts)
