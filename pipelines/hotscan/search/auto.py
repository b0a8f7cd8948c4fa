"""The default search: filter on a lattice, then refine the best windows on the real points."""

from functools import cached_property

import numpy as np

from hotscan.errors import InputError
from hotscan.execution import Runner
from hotscan.search import Candidate, clear_of, overlaps
from hotscan.search.counting import count_cases, lay_grid
from hotscan.search.lattice import FINENESS, MOST_CELLS, Lattice, filter_rung
from hotscan.search.pool import Discs, close_to
from hotscan.search.recount import padded, recount
from hotscan.search.refinement import BRISK, CERTIFY, NO_OBSTACLES, NOTHING, THOROUGH, optimise, refine_candidate
from hotscan.settings import Settings
from hotscan.study import Study
from hotscan_kernels.refine import Box, Circle

BATCH = 8  # windows refined at once; fixed, because the result must not depend on the workers
SHORTLIST = 50_000  # the best windows, from which a batch is picked


def lay_lattice(study: Study, settings: Settings, fineness: int) -> Lattice:
    lattice = Lattice.build(lay_grid(study, fineness, MOST_CELLS), study.circles, study.model, fineness)
    if not lattice.rungs:
        raise InputError(
            f"Circles with a radius of {study.text(study.min_radius)} are too large for this study: none "
            f"holds at most {settings.max_share:.0%} of the baseline. Lower --min-radius."
        )
    return lattice


class AutoSearch:
    def __init__(self, runner: Runner, study: Study, settings: Settings) -> None:
        self.runner, self.study, self.settings = runner, study, settings
        self.simulator = lay_lattice(study, settings, FINENESS).screened()
        self.sums = self.simulator.sums(count_cases(runner, study, self.simulator.grid))
        self.score = self.simulator.score(self.sums)

    @cached_property
    def tie_break(self) -> float:
        return float(self.simulator.llrs(self.sums).mean())

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        """The best circle; then, again and again, the best near the top window that overlaps no earlier one."""
        if self.score < lowest_score or self.score == 0:
            return []
        lowest_score = max(lowest_score, self.settings.min_llr / 2 - 5)
        lattice, sums = self.runner.share(self.simulator), self.runner.share(self.sums)
        floor = close_to(min(lowest_score, self.score))
        parts = self.runner.map(filter_rung, [(lattice, sums, rung, floor) for rung in self.simulator.rungs])
        selection = _Selection(self.runner, self.study, Discs.merge(parts))
        with self.runner.progress("Refining") as bar:
            selection.take_best(self.settings.certify)
            while len(selection.found) <= limit and selection.pool.reaches(lowest_score):
                selection.take_next(lowest_score)
                bar.update()
        return [one for one in selection.found if one.llr > 0]


class _Selection:
    """The hotspots found so far, and the windows that overlap none of them, best first."""

    def __init__(self, runner: Runner, study: Study, pool: Discs) -> None:
        self.runner, self.study, self.pool = runner, study, pool
        self.rules, self.sites = runner.share(study.model.rules), runner.share(study.sites)
        self.found: list[Candidate] = []
        self.refined: dict[tuple[float, ...], Circle] = {}

    def take_best(self, certify: bool) -> None:
        """Search around the top window, then around all its contenders, then, to certify, everywhere."""
        best, bound, circles = NOTHING, None, (self.pool.same_cluster(), self.pool.contenders())
        for box in dict.fromkeys(some.neighbourhood(self.study.circles, FINENESS) for some in circles):
            [best] = self.runner.map(refine_candidate, [(self.rules, self.sites, NO_OBSTACLES, box, THOROUGH, best)])
        if certify:
            best, bound = optimise(self.rules, self.sites, NO_OBSTACLES, self.study.circles, CERTIFY, best, self.runner)
        if best.llr > 0:
            self._accept(best, bound)

    def take_next(self, lowest_score: float) -> None:
        window = self.pool.top
        # A circle refined in an earlier batch stands unless a later hotspot took some of its ground.
        if window not in self.refined or overlaps(padded(self.study, self.refined[window]), self.found):
            self._refine_batch(lowest_score)
        if (circle := self.refined.pop(window)).llr > 0:
            self._accept(circle)
        else:  # the cells hold an excess that no true circle does
            self.pool = self.pool.take(clear_of(window, self.pool.x, self.pool.y, np.zeros(1)))

    def _accept(self, circle: Circle, bound: float | None = None) -> None:
        """A hotspot's score is that of the best window it overlaps. Those windows leave the pool."""
        clear = clear_of(padded(self.study, circle), self.pool.x, self.pool.y, self.pool.reach)
        candidate = recount(self.study, circle, float(self.pool.score[~clear].max(initial=0)))
        self.found.append(candidate._replace(llr_bound=bound and max(bound, candidate.llr)))
        self.pool = self.pool.take(clear)

    def _refine_batch(self, lowest_score: float) -> None:
        """Refine the top window, and the next best ones that are likely to stay clear of it."""
        boxes: dict[tuple[float, ...], Box] = {}
        rest = self.pool.head(SHORTLIST)
        while len(boxes) < BATCH and rest.reaches(lowest_score):
            x, y, radius = window = rest.top
            if not boxes or window not in self.refined:
                boxes[window] = rest.same_cluster().neighbourhood(self.study.circles, FINENESS)
            rest = rest.take(clear_of((x, y, 1.3 * radius), rest.x, rest.y, rest.reach))
        obstacles = np.array([padded(self.study, other) for other in self.found]).reshape(-1, 3)
        tasks = [(self.rules, self.sites, obstacles, box, BRISK) for box in boxes.values()]
        self.refined.update(zip(boxes, self.runner.map(refine_candidate, tasks), strict=True))
