"""The lattice in space and time where cases are few for the runs: the same scores, with no table of cylinders.

Windows that hold the same occupied cells are one zone, and each trial sweeps through the zones' cases.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins, Timeline
from hotscan.search.lattice.filter import Lattice
from hotscan.search.lattice.passed import Discs
from hotscan.search.zones.sweep import Sweep, as_cases, drawn, listed
from hotscan_kernels.lattice.windows import window_contents
from hotscan_kernels.zones.cylinders import Cases
from hotscan_kernels.zones.engine import OPEN, Zones
from hotscan_kernels.zones.sweep import ladder_scores

SCORES_AT_ONCE = 2**19
MOST_KEPT = 1_000_000  # cylinders in the pool


@dataclass(frozen=True)
class SweptCylinders:
    lattice: Lattice
    zones: Zones
    windows: np.ndarray  # the numbers of those that are candidates, zone by zone
    firsts: np.ndarray  # zone z has windows[firsts[z]:firsts[z + 1]]
    sweep: Sweep
    draw: Draw

    @classmethod
    def build(
        cls, lattice: Lattice, time: Timeline, cells: np.ndarray, bins: Bins, intervals: np.ndarray, draw: Draw
    ) -> "SweptCylinders":
        """The places of `bins` are the occupied `cells`. Sums of random tags tell their sets apart."""
        tags = np.zeros(lattice.grid.rows * lattice.grid.columns, np.int64)
        tags[cells] = np.random.default_rng(0).integers(0, 2**63, len(cells))
        candidates = np.flatnonzero(lattice.windows.baseline)
        sums = window_contents(lattice.windows, lattice.sums(tags), 0, len(lattice.windows.stretches))[candidates]
        _, first, zone = np.unique(sums, return_index=True, return_inverse=True)
        zone = first[zone]  # in the lattice's order, so that zones in turn share their cases
        order = np.argsort(zone, kind="stable")
        firsts = np.append(np.flatnonzero(np.diff(zone[order], prepend=-1)), len(order))
        zones = _members(lattice, cells, candidates[np.sort(first)])
        sweep = Sweep.of(lattice.totals, time, bins, intervals - (0, 1))
        return cls(lattice, zones, candidates[order], firsts, sweep, draw)

    @property
    def lanes(self) -> int:
        return self.sweep.lanes

    @property
    def places(self) -> int:
        return len(self.sweep.terms.totals)

    def sums(self, counts: np.ndarray) -> Cases:
        return as_cases([listed(counts.ravel(), self.places)], self.places)

    def score(self, cases: Cases) -> float:
        return float(self.sweep.maxima([self.zones], cases)[0])

    def mean(self, cases: Cases) -> float:
        windows = np.diff(self.firsts)
        found = (self.above(cases, part, 0.0) for part in self.parts())
        total = sum((rows[:, 0] * windows[rows[:, 1].astype(int)]).sum() for rows in found)
        return float(total / (len(self.lattice.windows.baseline) * len(self.sweep.allowed.ladder)))

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        blocks = (self._drawn(streams[block]) for block in chunks(len(streams), self.lanes))
        return np.concatenate([self.sweep.maxima([self.zones], cases) for cases in blocks])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.mean(self._drawn([rng])) for rng in streams])

    def parts(self) -> list[slice]:
        return chunks(len(self.firsts) - 1, SCORES_AT_ONCE // len(self.sweep.allowed.ladder) + 1)

    def above(self, cases: Cases, part: slice, floor: float) -> np.ndarray:
        """Rows of a score, a zone, a run and its cases."""
        sweep = self.sweep
        return ladder_scores(sweep.totals, self.zones, sweep.terms, sweep.allowed, cases, part.start, part.stop, floor)

    def passed(self, runner: Runner, cases: Cases, floor: float) -> list[Discs]:
        """The cylinders above `floor`, by run and then by window; the best of them where there are too many."""
        shared = runner.share(self), runner.share(cases)
        parts = self.parts()
        tasks = [(*shared, parts[some], floor) for some in chunks(len(parts), 16)]
        rows = _best(runner.map(filter_zones, tasks))
        zone, run, inside = rows[:, 1:].T.astype(np.int32)
        sizes = np.diff(self.firsts)[zone]
        row = np.repeat(np.arange(len(zone)), sizes)[:MOST_KEPT]
        window = self.windows[self.firsts[zone[row]] + np.arange(len(row)) - (np.cumsum(sizes) - sizes)[row]]
        order = np.lexsort((window, run[row]))
        row = row[order]
        discs = self.lattice.discs(window[order], rows[row, 0], inside[row], run[row])
        return [discs._replace(baseline=0 * discs.baseline)]  # the lattice knows only that of all periods

    def _drawn(self, streams: Sequence[np.random.Generator]) -> Cases:
        return as_cases((drawn(self.draw, rng, self.places) for rng in streams), self.places)


def filter_zones(cylinders: SweptCylinders, cases: Cases, parts: list[slice], floor: float) -> np.ndarray:
    return _best([cylinders.above(cases, part, floor).copy() for part in parts])


def _best(parts: list[np.ndarray]) -> np.ndarray:
    rows = np.concatenate(parts)
    return rows[np.argsort(-rows[:, 0], kind="stable")[:MOST_KEPT]]


def _members(lattice: Lattice, cells: np.ndarray, windows: np.ndarray) -> Zones:
    """Each row of a disc holds a range of the cells, once they are sorted by their position on its level."""
    rung, position = lattice.locate(windows)
    row, column = np.divmod(cells, lattice.grid.columns)
    owners = []
    members = []
    for number, (_, _, level, *_) in enumerate(lattice.rungs):
        keys = lattice.levels[level, 0] + (row >> level) * lattice.levels[level, 1] + (column >> level)
        order = np.argsort(keys, kind="stable")
        own = np.flatnonzero(rung == number)
        spans = lattice.windows.spans[slice(*lattice.windows.discs[number])]  # a circle's rung has one disc
        start, end = np.searchsorted(keys[order], position[own, None, None] + spans).reshape(-1, 2).T
        sizes = end - start
        owners.append(np.repeat(own.repeat(len(spans)), sizes))
        members.append(order[np.repeat(end - np.cumsum(sizes), sizes) + np.arange(sizes.sum())])
    owner = np.concatenate(owners)
    starts = np.append(0, np.cumsum(np.bincount(owner, minlength=len(windows))))
    reach = np.full(len(owner), OPEN)
    reach[starts[1:] - 1] = 0.0
    return Zones(starts, np.concatenate(members)[np.argsort(owner, kind="stable")].astype(np.int32), reach)
