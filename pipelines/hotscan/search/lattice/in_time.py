"""The default search in space and time: the lattice on a ladder of runs, then circle and run refined in turn."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hotscan.analyses.scan.preparation import Study
from hotscan.execution.runner import Runner, chunks
from hotscan.geometry.windows import Candidate, clear_of
from hotscan.models.timeline import Bins
from hotscan.search.lattice.cylinders import LatticeCylinders, Recent, filter_runs
from hotscan.search.lattice.in_space import lay_lattice
from hotscan.search.lattice.passed import Discs, close_to
from hotscan.search.lattice.recount import as_obstacles, padded, recount
from hotscan.search.lattice.refinement import BRISK, ROUGH, Effort, refine_candidate
from hotscan.settings.scan import Settings
from hotscan.shapes.ladder import lay_ladder
from hotscan_kernels.geometry.grid import cells_of
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.statistics.counts import llrs

STARTS = 4  # runs from which a hotspot is refined
TURNS = 5  # how often window and run take turns


def _meets(first: np.ndarray | int, last: np.ndarray | int, other: Candidate) -> np.ndarray:
    return np.asarray((first <= other.last) & (last >= other.first))


def refine_cylinder(
    study: Study, box: Box, run: tuple[int, int], found: list[Candidate], effort: Effort
) -> Candidate | None:
    """The best circle for the run, then the best run for that circle, until neither changes."""
    assert study.time
    time = study.time
    rules = study.model.rules
    size = len(study.sites.x)
    best = None
    (first, last) = run
    runs = time.durations.runs()
    for _ in range(TURNS):
        cases, people = time.during(first, last, size)
        sites = study.sites._replace(cases=cases, people=people)
        obstacles = as_obstacles(study, (one for one in found if _meets(first, last, one)))
        within = rules._replace(most=rules.most * people.sum() / rules.totals.baseline)
        circle = refine_candidate(within, sites, obstacles, box, effort)
        if circle.llr <= (best.llr * (1 + 1e-9) if best else 0):
            break
        best = recount(replace(study, sites=sites), circle, 0.0)

        free = np.ones(len(runs), bool)
        for other in found:
            free &= ~_meets(runs[:, 0], runs[:, 1], other) | clear_of(other[:4], *best[:4])
        sums = (np.append(0, np.cumsum(values)) for values in time.history(best.members, size))
        inside, baseline = (total[runs[:, 1] + 1] - total[runs[:, 0]] for total in sums)
        values = llrs(rules.totals, inside.astype(float), baseline) * free
        top = int(values.argmax())
        best = best._replace(
            cases=inside[top], baseline=baseline[top], llr=values[top], first=runs[top, 0], last=runs[top, 1]
        )
        if (best.first, best.last) == (first, last):
            break
        first, last = best.first, best.last
    return best


class AutoTimeSearch:
    def __init__(self, runner: Runner, study: Study, settings: Settings) -> None:
        assert study.time
        self.runner = runner
        self.study = study
        self.runs = study.time.durations.ladder()
        ladder = lay_ladder(study, len(self.runs))
        lattice = lay_lattice(study, settings, ladder)
        self.fineness = ladder.fineness
        # Periods that no run tells apart share a slab.
        cuts = np.unique([self.runs[:, 0], self.runs[:, 1] + 1])
        slabs = np.searchsorted(cuts, np.arange(len(study.time.periods)), "right")
        grid = lattice.grid
        bins = Bins(cells_of(grid, study.sites.x, study.sites.y), grid.rows * grid.columns, slabs)
        intervals = np.column_stack([slabs[self.runs[:, 0]] - 1, slabs[self.runs[:, 1]]])
        self.cylinders = LatticeCylinders.build(lattice, study.time, bins, intervals)
        self.simulator = Recent.if_quicker(self.cylinders)
        self.sums = self.cylinders.sums(study.time.cases_in(bins))
        self.score = self.cylinders.score(self.sums)

    @cached_property
    def tie_break(self) -> float:
        return self.cylinders.mean(self.sums)

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        """Two hotspots overlap only if they share both ground and time."""
        if self.score < lowest_score or self.score == 0:
            return []
        runner = self.runner
        found = list[Candidate]()
        floor = max(close_to(lowest_score), min(self.score / 4, 2))
        shared = runner.share(self.cylinders), runner.share(self.sums)
        parts = chunks(len(self.runs), len(self.runs) // 64 + 1)
        pool = Discs.merge(runner.map(filter_runs, [(*shared, part, floor) for part in parts]))
        study = runner.share(self.study)
        with runner.progress("Refining") as bar:
            while len(found) <= limit and pool.reaches(lowest_score):
                near = pool.same_hotspot()
                near = near.take(self._meet(near, *self.runs[pool.run[0]]))
                box = near.neighbourhood(self.study.circles, self.fineness)
                starts = dict.fromkeys(near.run.tolist())
                tasks = [(study, box, tuple(self.runs[run]), found, ROUGH) for run in list(starts)[:STARTS]]
                best = max(filter(None, runner.map(refine_cylinder, tasks)), key=lambda one: one.llr, default=None)
                if best is not None:
                    [closer] = runner.map(refine_cylinder, [(study, box, (best.first, best.last), found, BRISK)])
                    best = closer if closer and closer.llr > best.llr else best
                if best is not None and best.llr > 0:
                    covered = ~pool.clear_of(padded(self.study, best))
                    covered &= self._meet(pool, best.first, best.last)
                    found.append(best._replace(score=float(pool.score[covered].max(initial=0))))
                else:  # the cells hold an excess that no true circle does
                    covered = pool.beside_top() & (pool.run == pool.run[0])
                pool = pool.take(~covered)
                bar.update()
        return found

    def _meet(self, pool: Discs, first: int, last: int) -> np.ndarray:
        return ((self.runs[:, 0] <= last) & (self.runs[:, 1] >= first))[pool.run]
