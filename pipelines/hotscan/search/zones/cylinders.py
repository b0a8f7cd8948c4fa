"""The tuned walk for high counts in any family of zones, with every allowed run of periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.models.fits import Draw
from hotscan.models.timeline import Timeline
from hotscan.search.zones.engine import few_at_a_time
from hotscan.search.zones.sweep import Sweep, as_cases, can_sweep, drawn, listed
from hotscan.shapes.protocol import Family
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.cylinders import Cases, Runs, walk_cylinders
from hotscan_kernels.zones.engine import LLR, TINY, Zones

LANE_ENTRIES = 2**19  # of the runs, or of the cases, of the trials that share a walk


@dataclass(frozen=True)
class Cylinders:
    rules: Rules
    family: Family
    runs: Runs
    draw: Draw
    lanes: int
    sweep: Sweep | None  # a quicker way to the trials' scores

    @classmethod
    def of(cls, rules: Rules, family: Family, time: Timeline, sites: int) -> tuple["Cylinders", Cases]:
        """The walk, and the data in its form."""
        durations = time.durations
        bins = time.scanned(sites)
        counts = time.cases_in(bins)
        baseline = bins.spread(time.terms)
        baseline[0] = 0
        first_end = durations.first_end - durations.too_old
        margins = time.margins[:, durations.too_old :].copy()
        runs = Runs(baseline.cumsum(axis=0).T.copy(), first_end, durations.shortest, durations.longest, margins)
        entries = max(durations.ends * durations.longest, int(np.count_nonzero(counts[1:])))
        is_swept = can_sweep(rules.totals, time) and not durations.prospective  # which has few runs to try
        sweep = Sweep.of(rules.totals, time, bins) if is_swept else None
        lanes = sweep.lanes if sweep else min(max(LANE_ENTRIES // entries, 1), 512)
        walk = cls(rules, family, runs, time.draw_in(bins), lanes, sweep)
        return walk, as_cases([listed(counts.ravel(), bins.places)], bins.places)

    def drawn(self, streams: Sequence[np.random.Generator]) -> Cases:
        places = len(self.runs.baseline)
        return as_cases((drawn(self.draw, rng, places) for rng in streams), places)

    def maxima(self, cases: Cases, floors: np.ndarray | float = 0.0) -> np.ndarray:
        """Zero for a trial that scores no more than its floor."""
        every = self._zones(slice(0, self.family.centres))
        lowest = np.maximum(floors, np.full(cases.trials, TINY))
        best = lowest.copy()
        if self.sweep:
            self.sweep.raise_best(every, cases, best)
        else:
            for zones in every:
                walk_cylinders(self.rules.totals, zones, self.runs, cases, best, np.empty((0, 0, 0)))
        return np.where(best > lowest, best, 0.0)

    def over(self, family: Family) -> "Cylinders":
        return replace(self, family=family)

    def during(self, first: int, last: int, cases: Cases) -> tuple["Cylinders", Cases]:
        """For the data's runs within these periods."""
        edges = np.s_[:, first : last + 2]
        runs = self.runs._replace(baseline=self.runs.baseline[edges].copy(), margins=self.runs.margins[edges].copy())
        kept = np.flatnonzero((first <= cases.rows[:, 1]) & (cases.rows[:, 1] <= last))
        rows = cases.rows[kept] - np.array([0, first, 0], np.int32)
        return replace(self, runs=runs), Cases(np.searchsorted(kept, cases.starts), rows, 1)

    def best(self, cases: Cases, centres: slice, floor: float = TINY) -> np.ndarray:
        ends = self.runs.baseline.shape[1] - 1 - self.runs.first_end
        parts = []
        for zones in self._zones(centres):
            parts.append(np.zeros((len(zones.starts) - 1, ends, 4)))
            walk_cylinders(self.rules.totals, zones, self.runs, cases, np.full(ends, floor), parts[-1])
        return np.concatenate(parts)

    def _zones(self, centres: slice) -> Iterator[Zones]:
        return (self.family.zones(some, self.rules.most) for some in few_at_a_time(self.family, centres))

    def tie_break(self, cases: Cases, best: np.ndarray) -> float:
        return float(best[..., LLR].mean())

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return self.scores_above(streams, np.zeros(len(streams)))

    def scores_above(self, streams: Sequence[np.random.Generator], floors: np.ndarray) -> np.ndarray:
        blocks = chunks(len(streams), self.lanes)
        return np.concatenate([self.maxima(self.drawn(streams[block]), floors[block]) for block in blocks])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over the best cylinder of each centre and last period."""
        everywhere = slice(0, self.family.centres)
        return np.array([self.best(self.drawn([rng]), everywhere)[..., LLR].mean() for rng in streams])
