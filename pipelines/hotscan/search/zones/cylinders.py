"""The tuned walk for counts in centred circles, with every allowed run of periods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.models.fits import Draw
from hotscan.models.timeline import Timeline
from hotscan.search.zones.engine import ZONES_AT_ONCE
from hotscan.search.zones.sweep import Sweep, as_cases, can_sweep, drawn, listed
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.cylinders import Cases, Runs, walk_cylinders
from hotscan_kernels.zones.engine import LLR, TINY
from hotscan_kernels.zones.neighbours import Layout, nested_circles

LANE_ENTRIES = 2**19  # of the runs, or of the cases, of the trials that share a walk


@dataclass(frozen=True)
class CentredCylinders:
    rules: Rules
    layout: Layout
    runs: Runs
    draw: Draw
    lanes: int
    sweep: Sweep | None  # a quicker way to the trials' scores

    @classmethod
    def of(cls, rules: Rules, layout: Layout, time: Timeline) -> tuple["CentredCylinders", Cases]:
        """The walk, and the data in its form."""
        durations = time.durations
        bins = time.scanned(len(layout.people))
        counts = time.cases_in(bins)
        baseline = bins.spread(time.terms)
        baseline[0] = 0
        first_end = durations.first_end - durations.too_old
        margins = time.margins[:, durations.too_old :].copy()
        runs = Runs(baseline.cumsum(axis=0).T.copy(), first_end, durations.shortest, durations.longest, margins)
        entries = max(durations.ends * durations.longest, int(np.count_nonzero(counts[1:])))
        sweep = Sweep.of(rules.totals, time, bins) if can_sweep(rules.totals, time) else None
        lanes = sweep.lanes if sweep else min(max(LANE_ENTRIES // entries, 1), 512)
        walk = cls(rules, layout, runs, time.draw_in(bins), lanes, sweep)
        return walk, as_cases([listed(counts.ravel(), bins.places)], bins.places)

    def drawn(self, streams: Sequence[np.random.Generator]) -> Cases:
        places = len(self.layout.people)
        return as_cases((drawn(self.draw, rng, places) for rng in streams), places)

    def maxima(self, cases: Cases) -> np.ndarray:
        if self.sweep is None:
            return self.walk(cases, False)[0]
        layout = self.layout
        parts = chunks(layout.centres.shape[1], ZONES_AT_ONCE // len(layout.people) + 1)
        zones = (nested_circles(layout, self.rules.most, part.start, part.stop) for part in parts)
        return self.sweep.maxima(zones, cases)

    def walk(
        self, cases: Cases, each_centre: bool, centres: slice = slice(None), floor: float = TINY
    ) -> tuple[np.ndarray, np.ndarray]:
        start, end, _ = centres.indices(self.layout.centres.shape[1])
        return walk_cylinders(self.rules, self.layout, self.runs, cases, start, end, each_centre, floor)

    def best(self, cases: Cases, centres: slice, floor: float = TINY) -> np.ndarray:
        return self.walk(cases, True, centres, floor)[1]

    def tie_break(self, cases: Cases, best: np.ndarray) -> float:
        return float(best[..., LLR].mean())

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.concatenate([self.maxima(self.drawn(streams[block])) for block in chunks(len(streams), self.lanes)])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over the best cylinder of each centre and last period."""
        return np.array([self.walk(self.drawn([rng]), True)[1][..., LLR].mean() for rng in streams])
