"""The tuned walk for counts in centred circles, with every allowed run of periods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.models.fits import Draw
from hotscan.models.timeline import Timeline
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.cylinders import Cases, Runs, walk_cylinders
from hotscan_kernels.zones.engine import LLR
from hotscan_kernels.zones.neighbours import Layout

LANE_ENTRIES = 2**19  # of the runs, or of the cases, of the trials that share a walk


@dataclass(frozen=True)
class CentredCylinders:
    rules: Rules
    layout: Layout
    runs: Runs
    draw: Draw
    lanes: int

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
        walk = cls(rules, layout, runs, time.draw_in(bins), min(max(LANE_ENTRIES // entries, 1), 512))
        return walk, walk.listed([counts.ravel()])

    def listed(self, draws: Iterable[np.ndarray]) -> Cases:
        """From flat counts by slab and place."""
        places = len(self.layout.people)
        rows = []
        for trial, counts in enumerate(draws):
            index = np.flatnonzero(counts[places:] != 0)
            rows.append(
                np.column_stack([index % places, np.full(len(index), trial), index // places, counts[places + index]])
            )
        table = np.concatenate(rows)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return Cases(np.searchsorted(table[:, 0], np.arange(places + 1)), table[:, 1:].astype(np.int32), len(rows))

    def walk(self, cases: Cases, each_centre: bool, centres: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        start, end, _ = centres.indices(self.layout.centres.shape[1])
        return walk_cylinders(self.rules, self.layout, self.runs, cases, start, end, each_centre)

    def best(self, cases: Cases, centres: slice) -> np.ndarray:
        return self.walk(cases, True, centres)[1]

    def tie_break(self, cases: Cases, best: np.ndarray) -> float:
        return float(best[..., LLR].mean())

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        blocks = (self.listed(map(self.draw, streams[block])) for block in chunks(len(streams), self.lanes))
        return np.concatenate([self.walk(cases, False)[0] for cases in blocks])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over the best cylinder of each centre and last period."""
        return np.array([self.walk(self.listed([self.draw(rng)]), True)[1][..., LLR].mean() for rng in streams])
