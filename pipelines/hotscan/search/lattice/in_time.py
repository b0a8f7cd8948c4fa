"""The default search in space and time: the lattice on a ladder of runs, then circle and run refined in turn."""

import math
from functools import cached_property
from typing import Any, cast

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.geometry.windows import clear_of
from hotscan.inference.montecarlo import Simulator
from hotscan.messages.errors import InputError
from hotscan.models.study import Candidate, Study
from hotscan.models.timeline import Bins, accumulated
from hotscan.search.echoes import is_echo
from hotscan.search.lattice.cylinders import LatticeCylinders, Recent
from hotscan.search.lattice.filter import Lattice
from hotscan.search.lattice.in_space import lay_lattice
from hotscan.search.lattice.passed import Discs, close_to
from hotscan.search.lattice.recount import as_obstacles, padded, recount, refining_rules
from hotscan.search.lattice.refinement import BRISK, ROUGH, Effort, refine_candidate
from hotscan.search.lattice.small import SmallCircles
from hotscan.search.lattice.swept import SweptCylinders
from hotscan.search.selection import select
from hotscan.search.zones.sweep import can_sweep
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import Bounded, Shape
from hotscan_kernels.geometry.grid import cells_of
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.statistics.counts import run_llrs

STARTS = 4  # runs from which a hotspot is refined
COST_OF_CASE = 12  # sweeping one case of one window, against scanning one cylinder
MOST_CYLINDERS = 2.5e8  # in a table, where there is a choice
RARE = 400  # cases, up to which most windows hold the same few, so that even a prospective sweep pays
TURNS = 5  # how often window and run take turns


def _meets(first: np.ndarray | int, last: np.ndarray | int, other: Candidate) -> np.ndarray:
    return np.asarray((first <= other.last) & (last >= other.first))


def refine_cylinder(
    study: Study, shape: Bounded, box: Box, run: tuple[int, int], found: list[Candidate], effort: Effort
) -> Candidate | None:
    """The best circle for the run, then the best run for that circle, until neither changes."""
    assert study.time
    time = study.time
    size = len(study.sites.x)
    best = None
    (first, last) = run
    runs = time.durations.runs()
    for _ in range(TURNS):
        during = study.in_run(first, last)
        obstacles = as_obstacles(study, (one for one in found if _meets(first, last, one)))
        circle = refine_candidate(shape, refining_rules(during), during.sites, obstacles, box, effort)
        if circle.llr <= (best.llr * (1 + 1e-9) if best else 0):
            break
        best = recount(during, circle, 0.0)

        free = np.ones(len(runs), bool)
        for other in found:
            free &= ~_meets(runs[:, 0], runs[:, 1], other) | clear_of(other[:4], *best[:4])
        history = accumulated(*time.history(best.members, size))
        values = run_llrs(study.rules.totals, time.margins, runs, history) * free
        start, end = runs[values.argmax()]
        cases, baseline = history[:, end + 1] - history[:, start]
        best = best._replace(cases=cases, baseline=baseline, llr=values.max(), first=start, last=end)
        if (best.first, best.last) == (first, last):
            break
        first, last = best.first, best.last
    return best


def _is_better_swept(study: Study, lattice: Lattice, places: int, runs: int) -> bool:
    """Than scanned from a table of all cylinders. Either gives the same scores."""
    assert study.time
    cylinders = len(lattice.windows.baseline) * runs
    may_sweep = can_sweep(study.rules.totals, study.time) and not study.width
    if may_sweep and study.durations.prospective and study.rules.totals.cases <= RARE:
        return True
    if may_sweep and not study.durations.prospective:
        windows_over_a_cell = sum(
            math.pi * (rung.radius / lattice.grid.cell / 2**rung.level) ** 2 for rung in lattice.rungs
        )
        entries = min(study.rules.totals.cases, places * study.durations.periods)
        return cylinders > min(COST_OF_CASE * entries * windows_over_a_cell, MOST_CYLINDERS)
    if cylinders > 2 * MOST_CYLINDERS:
        raise InputError(
            f"This scan has {cylinders:.2g} windows in space and time; the memory limit is {2 * MOST_CYLINDERS:.2g}. "
            "Raise --min-radius, choose a longer --time-unit, or use --prospective."
        )
    return False


class AutoTimeSearch:
    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings) -> None:
        assert study.time and isinstance(shape, Bounded)
        self.shape = shape
        self.runner = runner
        self.study = study
        self.runs = study.time.durations.ladder()
        ladder = shape.ladder(study.on_the_lattice, len(self.runs))
        lattice = lay_lattice(study, settings, ladder)
        self.fineness = ladder.fineness
        # Periods that no run tells apart share a slab.
        cuts = np.unique([self.runs[:, 0], self.runs[:, 1] + 1])
        slabs = np.searchsorted(cuts, np.arange(len(study.time.periods)), "right")
        grid = lattice.grid
        cell_of_site = cells_of(grid, study.sites.x, study.sites.y)
        cells, place_of_site = np.unique(cell_of_site, return_inverse=True)
        is_swept = _is_better_swept(study, lattice, len(cells), len(self.runs))
        bins = (
            Bins(place_of_site, len(cells), slabs) if is_swept else Bins(cell_of_site, grid.rows * grid.columns, slabs)
        )
        intervals = np.column_stack([slabs[self.runs[:, 0]] - 1, slabs[self.runs[:, 1]]])
        self.small = SmallCircles.of(runner, study, settings.small_bonus)
        draw = self.small.draw_in(bins) if self.small else study.time.draw_in(bins)
        self.cylinders: LatticeCylinders | SweptCylinders
        self.simulator: Simulator
        if is_swept:
            self.simulator = self.cylinders = SweptCylinders.build(lattice, study.time, cells, bins, intervals, draw)
        else:
            self.cylinders = LatticeCylinders.build(lattice, study.time, bins, intervals, draw)
            self.simulator = Recent.if_quicker(self.cylinders)
        self.sums: Any  # the data, in the form that these cylinders take
        self.sums = cast(Any, self.cylinders.sums(study.time.cases_in(bins)))
        self.score = self.cylinders.score(self.sums)
        if self.small:
            self.simulator = self.small.beside(self.simulator)
            self.score = max(self.score, self.small.score)

    @cached_property
    def tie_break(self) -> float:
        return self.cylinders.mean(self.sums)

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        if self.score < lowest_score or self.score == 0:
            return []
        return select(self.runner, RefiningInTime(self, lowest_score), lowest_score, limit)

    def filter(self, lowest_score: float) -> tuple[Discs, np.ndarray]:
        """With the runs that the windows name by number."""
        floor = max(close_to(lowest_score), min(self.score / 4, 2))
        passed = self.cylinders.passed(self.runner, self.sums, floor)
        if not self.small:
            return Discs.merge(passed), self.runs
        small, runs = self.small.passed(floor)
        return Discs.merge([*passed, small._replace(run=small.run + len(self.runs))]), np.vstack([self.runs, runs])


class RefiningInTime:
    """The cylinders that passed the filter. Two overlap only if they share both ground and time."""

    def __init__(self, search: AutoTimeSearch, lowest_score: float) -> None:
        self.search = search
        self.lowest_score = lowest_score
        self.passed, self.runs = search.filter(lowest_score)
        self.shared = search.runner.share(search.study), search.shape

    def reaches(self, score: float) -> bool:
        return self.passed.reaches(score)

    def claim(self, found: list[Candidate]) -> Candidate | None:
        passed = self.passed
        best = self._refine_leader(found)
        with_leader = passed.beside_top() & (passed.run == passed.run[0])
        if best is None or best.llr <= 0:  # the cells hold an excess that no true circle does
            self.passed = passed.take(~with_leader)
            return None
        covered = ~passed.clear_of(padded(self.search.study, best)) & self._during(passed, best.first, best.last)
        best = best._replace(score=float(passed.score[covered].max(initial=0)))
        is_dropped = is_echo(self.search.study, best, found, self.lowest_score)
        if is_dropped and not covered[0]:  # the leader would lead to the same echo for ever
            covered |= with_leader
        self.passed = passed.take(~covered)
        return None if is_dropped else best

    def _refine_leader(self, found: list[Candidate]) -> Candidate | None:
        """Roughly from a few of its runs, and then more closely from the best that those lead to."""
        search = self.search
        near = self.passed.same_hotspot()
        near = near.take(self._during(near, *self.runs[self.passed.run[0]]))
        box = near.neighbourhood(search.study.circles, search.fineness)
        starts = list(dict.fromkeys(near.run.tolist()))[:STARTS]
        tasks = [(*self.shared, box, tuple(self.runs[run]), found, ROUGH) for run in starts]
        best = max(filter(None, search.runner.map(refine_cylinder, tasks)), key=lambda one: one.llr, default=None)
        if best is None:
            return None
        [closer] = search.runner.map(refine_cylinder, [(*self.shared, box, (best.first, best.last), found, BRISK)])
        return closer if closer and closer.llr > best.llr else best

    def _during(self, windows: Discs, first: int, last: int) -> np.ndarray:
        runs = self.runs
        return ((runs[:, 0] <= last) & (runs[:, 1] >= first))[windows.run]
