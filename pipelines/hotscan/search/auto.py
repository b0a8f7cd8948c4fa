"""The default search: filter on a lattice, then refine the best windows on the real points."""

from functools import cached_property

import numpy as np

from hotscan.errors import InputError
from hotscan.execution import Runner
from hotscan.search import Candidate, clear_of, overlaps
from hotscan.search.counting import count_cases, lay_grid
from hotscan.search.lattice import CELLS_PER_RADIUS, MOST_CELLS, Discs, Lattice, filter_rung
from hotscan.search.recount import recount
from hotscan.search.refinement import BRISK, CERTIFY, NO_OBSTACLES, NOTHING, THOROUGH, optimise, refine_candidate
from hotscan.settings import Settings
from hotscan.study import Study
from hotscan_kernels.refine import Box, Circle

BATCH = 8  # windows refined at once; fixed, because the result must not depend on the workers
SHORTLIST = 50_000  # the best windows, from which a batch is picked


class AutoSearch:
    def __init__(self, runner: Runner, study: Study, settings: Settings) -> None:
        self.runner, self.study, self.settings = runner, study, settings
        grid = lay_grid(study, CELLS_PER_RADIUS, MOST_CELLS)
        self.simulator = Lattice.build(grid, study.circles, study.model)
        if not self.simulator.rungs:
            raise InputError(
                f"Circles with a radius of {study.text(study.min_radius)} are too large for this study: none "
                f"holds at most {settings.max_share:.0%} of the baseline. Lower --min-radius."
            )
        self.sums = self.simulator.sums(count_cases(runner, study, grid))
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
        floor = _close_to(min(lowest_score, self.score))
        parts = self.runner.map(filter_rung, [(lattice, sums, rung, floor) for rung in self.simulator.rungs])
        pool = Discs(*map(np.concatenate, zip(*parts, strict=True)))
        selection = _Selection(self.runner, self.study, pool.take(np.argsort(-pool.score, kind="stable")))
        with self.runner.progress("Refining") as bar:
            selection.take_best(self.settings.certify)
            while len(selection.found) <= limit and selection.pool.score[:1].sum() >= max(lowest_score, 1e-12):
                selection.take_next(lowest_score)
                bar.update()
        return selection.found


class _Selection:
    """The hotspots found so far, and the windows that overlap none of them, best first."""

    def __init__(self, runner: Runner, study: Study, pool: Discs) -> None:
        self.runner, self.study, self.pool = runner, study, pool
        self.rules, self.sites = runner.share(study.model.rules), runner.share(study.sites)
        self.found: list[Candidate] = []
        self.refined: dict[tuple[float, ...], Circle] = {}

    def take_best(self, certify: bool) -> None:
        """Search around the top window, then around all its contenders, then, to certify, everywhere."""
        best, bound = NOTHING, None
        for box in dict.fromkeys(self._around(some(self.pool)) for some in (_same_cluster, _contenders)):
            [best] = self.runner.map(refine_candidate, [(self.rules, self.sites, NO_OBSTACLES, box, THOROUGH, best)])
        if certify:
            best, bound = optimise(self.rules, self.sites, NO_OBSTACLES, self.study.circles, CERTIFY, best, self.runner)
        if best.llr > 0:
            self._accept(best, bound)

    def take_next(self, lowest_score: float) -> None:
        window = _top(self.pool)
        # A circle refined in an earlier batch stands unless a later hotspot took some of its ground.
        if window not in self.refined or overlaps(self._padded(self.refined[window]), self.found):
            self._refine_batch(lowest_score)
        if (circle := self.refined.pop(window)).llr > 0:
            self._accept(circle)
        else:  # the cells hold an excess that no true circle does
            self.pool = self.pool.take(clear_of(window, self.pool.x, self.pool.y, np.zeros(1)))

    def _accept(self, circle: Circle, bound: float | None = None) -> None:
        """A hotspot's score is that of the best window it overlaps. Those windows leave the pool."""
        clear = clear_of(self._padded(circle), self.pool.x, self.pool.y, self.pool.reach)
        candidate = recount(self.study, circle, float(self.pool.score[~clear].max(initial=0)))
        self.found.append(candidate._replace(llr_bound=bound and max(bound, candidate.llr)))
        self.pool = self.pool.take(clear)

    def _padded(self, circle: Circle | Candidate) -> tuple[float, float, float]:
        """With room for a recount to stretch it or its neighbour."""
        return circle.x, circle.y, circle.radius + 3 * self.study.slack * self.study.circles.largest

    def _refine_batch(self, lowest_score: float) -> None:
        """Refine the top window, and the next best ones that are likely to stay clear of it."""
        boxes: dict[tuple[float, ...], Box] = {}
        rest = Discs(*(values[:SHORTLIST] for values in self.pool))
        while len(boxes) < BATCH and len(rest.score) and rest.score[0] >= lowest_score:
            x, y, radius = window = _top(rest)
            if not boxes or window not in self.refined:
                boxes[window] = self._around(_same_cluster(rest))
            rest = rest.take(clear_of((x, y, 1.3 * radius), rest.x, rest.y, rest.reach))
        obstacles = np.array([self._padded(other) for other in self.found]).reshape(-1, 3)
        tasks = [(self.rules, self.sites, obstacles, box, BRISK) for box in boxes.values()]
        self.refined.update(zip(boxes, self.runner.map(refine_candidate, tasks), strict=True))

    def _around(self, windows: Discs) -> Box:
        """The allowed circles that are like one of these windows."""
        step, allowed = windows.radius / 3, self.study.circles
        return Box(
            max(float((windows.x - step).min()), allowed.left),
            min(float((windows.x + step).max()), allowed.right),
            max(float((windows.y - step).min()), allowed.bottom),
            min(float((windows.y + step).max()), allowed.top),
            max(float(windows.radius.min()) / 1.4, allowed.smallest),
            min(float(windows.radius.max()) * 1.4, allowed.largest),
        )


def _close_to(score: float) -> float:
    """A window from this score up may overtake one with `score` once both are refined.

    The lattice loses a few per cent of a strong cluster's LLR, and more of a weak one's.
    """
    return max(0.85 * score - 10, 0.6 * score)


def _contenders(pool: Discs) -> Discs:
    return pool.take(np.flatnonzero(pool.score >= _close_to(pool.score[0])))


def _same_cluster(pool: Discs) -> Discs:
    """The contenders that hold the top window's centre, or whose centre it holds."""
    close, (x, y, radius) = _contenders(pool), _top(pool)
    return close.take(np.hypot(close.x - x, close.y - y) <= np.maximum(close.radius, radius))


def _top(pool: Discs) -> tuple[float, float, float]:
    return float(pool.x[0]), float(pool.y[0]), float(pool.radius[0])
