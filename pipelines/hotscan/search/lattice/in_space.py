"""The default search: filter on a lattice, then refine the best windows on the real points."""

from functools import cached_property

from hotscan.analyses.scan.preparation import Study
from hotscan.execution.runner import Runner
from hotscan.geometry.windows import Candidate, overlaps
from hotscan.messages.errors import InputError
from hotscan.search.lattice.counting import count_cases
from hotscan.search.lattice.filter import Lattice, filter_windows
from hotscan.search.lattice.passed import Discs, close_to
from hotscan.search.lattice.recount import as_obstacles, padded, recount
from hotscan.search.lattice.refinement import (
    BRISK,
    CERTIFY,
    NO_OBSTACLES,
    NOTHING,
    THOROUGH,
    optimise,
    refine_candidate,
)
from hotscan.settings.scan import Settings
from hotscan.shapes.ladder import FINENESS, Ladder, lay_ladder
from hotscan_kernels.lattice.boxes import Box, Circle

BATCH = 8  # windows refined at once; fixed, because the result must not depend on the workers
SHORTLIST = 50_000  # the best windows, from which a batch is picked


def lay_lattice(study: Study, settings: Settings, ladder: Ladder) -> Lattice:
    lattice = Lattice.build(ladder.grid, study.circles, study.model, ladder.rungs)
    if not len(lattice.windows.stretches):
        raise InputError(
            f"{settings.shape.title()}s with a radius of {study.text(study.min_radius)} are too large for this study: "
            f"none holds at most {settings.max_share:.0%} of the baseline. Lower --min-radius."
        )
    return lattice


class AutoSearch:
    def __init__(self, runner: Runner, study: Study, settings: Settings) -> None:
        self.runner = runner
        self.study = study
        self.settings = settings
        self.simulator = self._weigh(lay_lattice(study, settings, lay_ladder(study))).screened()
        self.sums = self.simulator.sums(count_cases(runner, study, self.simulator.grid))
        self.score = self.simulator.score(self.sums)

    def _weigh(self, lattice: Lattice) -> Lattice:
        """Windows of all sizes count alike."""
        return lattice

    @cached_property
    def tie_break(self) -> float:
        return float(self.simulator.every_score(self.sums).mean())

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        """The best circle; then, again and again, the best near the top window that overlaps no earlier one."""
        if self.score < lowest_score or self.score == 0:
            return []
        lowest_score = max(lowest_score, self.settings.min_llr / 2 - 5)
        selection = Selection(self.runner, self.study, self.filter(lowest_score))
        with self.runner.progress("Refining") as bar:
            selection.take_best(self.settings.certify)
            while len(selection.found) <= limit and selection.pool.reaches(lowest_score):
                selection.take_next(lowest_score)
                bar.update()
        return [one for one in selection.found if one.llr > 0]

    def filter(self, lowest_score: float) -> Discs:
        lattice = self.runner.share(self.simulator)
        sums = self.runner.share(self.sums)
        floor = close_to(min(lowest_score, self.score))
        tasks = [(lattice, sums, runs, floor) for runs in self.simulator.partitions()]
        return Discs.merge(self.runner.map(filter_windows, tasks))


class Selection:
    """The hotspots found so far, and the windows that overlap none of them, best first."""

    def __init__(self, runner: Runner, study: Study, pool: Discs, alone: bool = False) -> None:
        """With `alone`, a window is refined with no regard to the others in the pool."""
        self.runner = runner
        self.study = study
        self.pool = pool
        self.alone = alone
        self.rules = runner.share(study.model.rules)
        self.sites = runner.share(study.sites)
        self.found: list[Candidate] = []
        self.windows: list[tuple[int, int]] = []  # the rung and the cases of the window that gave each its score
        self.refined: dict[tuple[float, ...], Circle] = {}

    def take_best(self, certify: bool) -> None:
        """Search around the top window, then around all its contenders, then, to certify, everywhere."""
        best = NOTHING
        bound = None
        circles = (self.pool.same_hotspot(), self.pool.contenders())
        for box in dict.fromkeys(some.neighbourhood(self.study.circles, FINENESS) for some in circles):
            [best] = self.runner.map(refine_candidate, [(self.rules, self.sites, NO_OBSTACLES, box, THOROUGH, best)])
        if certify:
            rules = self.study.model.rules
            everywhere = self.study.circles
            best, bound = optimise(rules, self.sites, NO_OBSTACLES, everywhere, CERTIFY, best, self.runner)
        if best.llr > 0:
            self._accept(best, bound)

    def take_next(self, lowest_score: float) -> None:
        window = self.pool.top
        # A circle refined in an earlier batch stands unless a later hotspot took some of its ground.
        if window not in self.refined or overlaps(padded(self.study, self.refined[window]), self.found):
            self._refine_batch(lowest_score)
        circle = self.refined.pop(window)
        if circle.llr > 0:
            self._accept(circle)
        else:  # the cells hold an excess that no true circle does
            self.pool = self.pool.take(~self.pool.beside_top())

    def _accept(self, circle: Circle, bound: float | None = None) -> None:
        """A hotspot's score is that of the best window it overlaps. Those windows leave the pool."""
        clear = self.pool.clear_of(padded(self.study, circle))
        top = int(clear.argmin())
        candidate = recount(self.study, circle, 0.0 if clear[top] else float(self.pool.score[top]))
        self.windows.append((int(self.pool.rung[top]), int(self.pool.cases[top])))
        self.found.append(candidate._replace(llr_bound=bound and max(bound, candidate.llr)))
        self.pool = self.pool.take(clear)

    def _refine_batch(self, lowest_score: float) -> None:
        """Refine the top window, and the next best ones that are likely to stay clear of it."""
        boxes: dict[tuple[float, ...], Box] = {}
        rest = self.pool.head(SHORTLIST)
        while len(boxes) < (1 if self.alone else BATCH) and rest.reaches(lowest_score):
            x, y, radius, inner = window = rest.top
            if not boxes or window not in self.refined:
                boxes[window] = (rest.head(1) if self.alone else rest.same_hotspot()).neighbourhood(
                    self.study.circles, FINENESS
                )
            rest = rest.take(rest.clear_of((x, y, radius + 0.3 * (radius - inner), inner)))
        obstacles = as_obstacles(self.study, self.found)
        tasks = [(self.rules, self.sites, obstacles, box, BRISK) for box in boxes.values()]
        self.refined.update(zip(boxes, self.runner.map(refine_candidate, tasks), strict=True))
