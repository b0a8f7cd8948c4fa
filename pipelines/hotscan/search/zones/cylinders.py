"""SaTScan's cylinders: every centred circle with every allowed run of periods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hotscan.analyses.scan.preparation import Study
from hotscan.execution.runner import Runner, chunks
from hotscan.geometry.windows import Candidate
from hotscan.messages.errors import InputError
from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins
from hotscan.search.zones.circles import CENTRES_PER_TASK, BestWindows, lay_out, without_overlap
from hotscan.settings.scan import Settings
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.cylinders import Cases, Runs, walk_cylinders
from hotscan_kernels.zones.neighbours import Layout

MOST_ENTRIES = 50_000_000  # places times periods
LANE_ENTRIES = 2**19  # of the runs, or of the cases, of the trials that share a walk


@dataclass(frozen=True)
class CentredCylinders:
    rules: Rules
    layout: Layout
    runs: Runs
    draw: Draw
    lanes: int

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

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        blocks = (self.listed(map(self.draw, streams[block])) for block in chunks(len(streams), self.lanes))
        return np.concatenate([self.walk(cases, False)[0] for cases in blocks])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over the best cylinder of each centre and last period."""
        return np.array([self.walk(self.listed([self.draw(rng)]), True)[1][..., 0].mean() for rng in streams])


def scan_cylinders(cylinders: CentredCylinders, cases: Cases, centres: slice) -> np.ndarray:
    return cylinders.walk(cases, True, centres)[1]


class CenteredTimeSearch:
    def __init__(self, runner: Runner, study: Study, settings: Settings) -> None:
        assert study.time
        self.study = study
        time = study.time
        layout = lay_out(study, study.space)
        durations = time.durations
        places = len(layout.people)
        centres = layout.centres.shape[1]
        scanned = durations.longest if durations.prospective else durations.periods
        if max(places, centres) * scanned > MOST_ENTRIES:
            raise InputError(
                f"--method centered takes at most {MOST_ENTRIES:,} places times periods. "
                "Use --method auto, a longer --time-unit, or --prospective."
            )
        self.first_end = durations.periods - 1 if durations.prospective else 0
        skipped = durations.periods - scanned
        bins = Bins(np.arange(places), places, np.maximum(np.arange(durations.periods) - skipped + 1, 0))
        baseline = bins.spread(time.terms)
        counts = time.cases_in(bins)
        baseline[0] = 0
        runs = Runs(baseline.cumsum(axis=0).T.copy(), self.first_end - skipped, durations.shortest, durations.longest)
        entries = max((durations.periods - self.first_end) * durations.longest, int(np.count_nonzero(counts[1:])))
        lanes = min(max(LANE_ENTRIES // entries, 1), 512)
        self.simulator = CentredCylinders(study.model.rules, layout, runs, time.draw_in(bins), lanes)

        shared = runner.share(self.simulator), runner.share(self.simulator.listed([counts.ravel()]))
        with runner.progress("Centres", centres) as bar:
            tasks = [(*shared, part) for part in chunks(centres, CENTRES_PER_TASK)]
            self.best = np.concatenate(runner.map(scan_cylinders, tasks, lambda rows: bar.update(len(rows))))
        self.score = float(self.best[..., 0].max())
        self.tie_break = float(self.best[..., 0].mean())

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        centre, end = np.nonzero(self.best[..., 0])
        llr, chord, duration, cases, baseline = self.best[centre, end].T
        last = self.first_end + end
        best = BestWindows(centre, llr, chord, cases, baseline, last + 1 - duration.astype(int), last)
        return without_overlap(self.study, self.simulator.layout, best, lowest_score, limit)
