"""The default search: filter on a lattice, then refine the best windows on the real points."""

from functools import cached_property

import numpy as np

from hotscan.errors import InputError
from hotscan.execution import Runner
from hotscan.search import Candidate, clear_of, overlaps
from hotscan.search.counting import count_cases, lay_grid
from hotscan.search.lattice import CELLS_PER_RADIUS, MOST_CELLS, Discs, Lattice, filter_rung
from hotscan.search.recount import recount
from hotscan.search.refinement import CERTIFY, NO_OBSTACLES, NOTHING, optimise, refine_candidate
from hotscan.settings import Settings
from hotscan.study import Study
from hotscan_kernels.refine import Box, Circle

CLOSE = 0.7  # a window with this share of another's score may overtake it once both are refined
RUNNERS_UP = 4  # how many such windows are refined beyond the number of hotspots asked for
BATCH = 8  # windows refined at once; fixed, because the result must not depend on the workers
SHORTLIST = 50_000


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

    def tie_break(self) -> float:
        return float(self.simulator.llrs(self.sums).mean())

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        """Refine the best window that overlaps no earlier hotspot, again and again."""
        if self.score < lowest_score and not self.settings.certify:
            return []
        lowest_score = max(lowest_score, CLOSE * CLOSE * self.settings.min_llr)
        pool = self._filter(CLOSE * min(lowest_score, self.score))
        found: list[Candidate] = []
        refined: dict[tuple[float, ...], Circle] = {}
        if self.settings.certify and len(pool.score):
            pool = self._accept(self._certify(pool), pool, found)
        with self.runner.progress("Refining") as bar:
            while len(pool.score) and pool.score[0] >= lowest_score and not _enough(found, pool.score[0], limit):
                # A circle refined in an earlier batch stands unless a later hotspot took some of its ground.
                if _top(pool) not in refined or overlaps(self._padded(refined[_top(pool)]), found):
                    refined |= self._refine_batch(pool, found, lowest_score)
                circle = refined.pop(_top(pool))
                if circle.llr > 0:
                    pool = self._accept(recount(self.study, circle, 0.0), pool, found)
                else:  # the cells hold an excess that no true circle does
                    pool = pool.take(clear_of(_top(pool), pool.x, pool.y, np.zeros(1)))
                bar.update()
        return found

    def _filter(self, lowest_score: float) -> Discs:
        """All windows above `lowest_score`, best first."""
        lattice, sums = self.runner.share(self.simulator), self.runner.share(self.sums)
        parts = self.runner.map(filter_rung, [(lattice, sums, rung, lowest_score) for rung in self.simulator.rungs])
        pool = Discs(*map(np.concatenate, zip(*parts, strict=True)))
        return pool.take(np.argsort(-pool.score, kind="stable"))

    def _accept(self, candidate: Candidate, pool: Discs, found: list[Candidate]) -> Discs:
        """A hotspot's score is that of the best window it overlaps. Those windows leave the pool."""
        clear = clear_of(self._padded(candidate), pool.x, pool.y, pool.reach)
        found.append(candidate._replace(score=float(pool.score[~clear].max(initial=0))))
        return pool.take(clear)

    def _padded(self, circle: Circle | Candidate) -> tuple[float, float, float]:
        """With room for a recount to stretch it or its neighbour."""
        return circle.x, circle.y, circle.radius + 2 * self.study.slack * self.study.circles.largest

    @cached_property
    def _shared(self) -> tuple:
        return self.runner.share(self.study.model.rules), self.runner.share(self.study.sites)

    def _refine_batch(self, pool: Discs, found: list[Candidate], lowest: float) -> dict[tuple[float, ...], Circle]:
        """Refine the best window, and the next best ones that are likely to stay clear of it."""
        obstacles = np.array([self._padded(other) for other in found]).reshape(-1, 3)
        boxes: dict[tuple[float, ...], Box] = {}
        rest = Discs(*(values[:SHORTLIST] for values in pool))
        while len(rest.score) and len(boxes) < BATCH and (not boxes or rest.score[0] >= lowest):
            x, y, radius = window = _top(rest)
            boxes[window] = self._neighbourhood(rest)
            rest = rest.take(clear_of((x, y, 1.5 * radius), rest.x, rest.y, rest.reach))
        circles = self.runner.map(refine_candidate, [(*self._shared, obstacles, box) for box in boxes.values()])
        return dict(zip(boxes, circles, strict=True))

    def _neighbourhood(self, pool: Discs) -> Box:
        """The circles around the best window, and around its close rivals for the same cluster."""
        x, y, radius = _top(pool)
        close = pool.take(np.flatnonzero(pool.score >= CLOSE * pool.score[0]))
        rivals = close.take(np.hypot(close.x - x, close.y - y) <= np.maximum(close.radius, radius))
        step, allowed = rivals.radius / 3, self.study.circles
        return Box(
            max(float((rivals.x - step).min()), allowed.left),
            min(float((rivals.x + step).max()), allowed.right),
            max(float((rivals.y - step).min()), allowed.bottom),
            min(float((rivals.y + step).max()), allowed.top),
            max(float(rivals.radius.min()) / 1.5, allowed.smallest),
            min(float(rivals.radius.max()) * 1.5, allowed.largest),
        )

    def _certify(self, pool: Discs) -> Candidate:
        """The best of all allowed circles, with the bound that the search proved."""
        rules, sites = self._shared
        start = self._refine_batch(pool, [], np.inf).get(_top(pool), NOTHING)
        best, bound = optimise(rules, sites, NO_OBSTACLES, self.study.circles, CERTIFY, start, self.runner)
        candidate = recount(self.study, best, 0.0)
        return candidate._replace(llr_bound=max(bound, candidate.llr))


def _top(pool: Discs) -> tuple[float, float, float]:
    return float(pool.x[0]), float(pool.y[0]), float(pool.radius[0])


def _enough(found: list[Candidate], next_score: float, limit: int) -> bool:
    """One more than `limit` shows that the list was cut short."""
    if len(found) <= limit:
        return False
    return len(found) >= limit + RUNNERS_UP or next_score < CLOSE * found[limit - 1].score
