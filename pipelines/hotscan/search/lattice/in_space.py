"""The default search: filter on a lattice, then refine the best windows on the real points."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.geometry.windows import overlaps
from hotscan.messages.errors import TooFewError
from hotscan.models.fits import OnGrid
from hotscan.models.study import Candidate, Study
from hotscan.search.echoes import are_echoes, is_echo
from hotscan.search.lattice.counting import count_cases
from hotscan.search.lattice.ellipses import Stretching
from hotscan.search.lattice.filter import Lattice, filter_windows
from hotscan.search.lattice.passed import Discs, close_to
from hotscan.search.lattice.recount import as_obstacles, padded, recount, refining_rules
from hotscan.search.lattice.refinement import (
    BRISK,
    CERTIFY,
    NO_OBSTACLES,
    NOTHING,
    THOROUGH,
    optimise,
    refine_candidate,
)
from hotscan.search.lattice.small import SmallCircles
from hotscan.search.selection import Pool, select
from hotscan.settings.scan import Settings
from hotscan.shapes.ladder import FINENESS, Ladder
from hotscan.shapes.protocol import Bounded, Free, Shape
from hotscan_kernels.lattice.boxes import Box, Circle

AT_ONCE = 8  # windows that are refined together; fixed, because the result must not depend on the workers
SHORTLIST = 50_000  # the best windows, from which those are picked


def lay_lattice(study: Study, settings: Settings, ladder: Ladder) -> Lattice:
    assert isinstance(study.fit, OnGrid)
    lattice = Lattice.build(ladder.grid, study.circles, study.fit, ladder.rungs, study.fence)
    if not len(lattice.windows.stretches):
        radius = study.text(study.on_the_lattice.min_radius)
        raise TooFewError(
            f"{settings.shape.title()}s with a radius of {radius} are too large for this study: "
            f"none holds at most {settings.max_share:.0%} of the baseline. Lower --min-radius."
        )
    return lattice


class FreeSearch(ABC):
    """Scores a fixed family of windows, and refines the best of them with free centres."""

    score: float
    efforts = THOROUGH, BRISK  # of refining the first hotspot, and each later one

    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings) -> None:
        self.runner = runner
        self.study = study
        self.shape = shape
        self.settings = settings

    @abstractmethod
    def filter(self, lowest_score: float) -> Discs:
        """The windows that may reach this score once they are refined."""

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        if self.score < lowest_score or self.score == 0:
            return []
        lowest_score = max(lowest_score, self.settings.min_llr / 2 - 5)
        return [one for one in select(self.runner, self.pool(lowest_score), lowest_score, limit) if one.llr > 0]

    def pool(self, lowest_score: float) -> Pool[Candidate]:
        return BestFirst(self, lowest_score)


class AutoSearch(FreeSearch):
    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings) -> None:
        super().__init__(runner, study, shape, settings)
        assert isinstance(shape, Free)
        lattice = lay_lattice(study, settings, shape.ladder(study.on_the_lattice, 1))
        self.small = SmallCircles.of(runner, study)
        if self.small:
            lattice = replace(lattice, draw=self.small.draw_on(lattice.grid))
        self.lattice = self._weigh(lattice).screened()
        self.sums = self.lattice.sums(count_cases(runner, study, self.lattice.grid))
        self.simulator = self.small.beside(self.lattice) if self.small else self.lattice
        self.score = max(self.lattice.score(self.sums), self.small.score if self.small else 0.0)

    def _weigh(self, lattice: Lattice) -> Lattice:
        """Windows of all sizes count alike."""
        return lattice

    @cached_property
    def tie_break(self) -> float:
        return float(self.lattice.every_score(self.sums).mean())

    def filter(self, lowest_score: float) -> Discs:
        lattice = self.runner.share(self.lattice)
        sums = self.runner.share(self.sums)
        floor = close_to(min(lowest_score, self.score))
        tasks = [(lattice, sums, some, floor) for some in self.lattice.partitions()]
        small = [self.small.passed(floor)[0]] if self.small else []
        return Discs.merge([*self.runner.map(filter_windows, tasks), *small])


class EllipseSearch(AutoSearch):
    def _weigh(self, lattice: Lattice) -> Lattice:
        penalty = np.array([rung.form.penalty(self.settings.penalty_power) for rung in lattice.rungs])
        return replace(lattice, windows=lattice.windows._replace(penalty=penalty))

    def pool(self, lowest_score: float) -> Pool[Candidate]:
        passed = self.filter(lowest_score)
        power = self.settings.penalty_power
        return Stretching(self.runner, self.study, passed, self.lattice.rungs, power, lowest_score)


class Refining:
    """The windows that passed the filter. The leader stands for the best true window near it."""

    at_once = AT_ONCE

    def __init__(self, search: FreeSearch, lowest_score: float) -> None:
        assert isinstance(search.shape, Bounded)
        self.runner = search.runner
        self.study = search.study
        self.shape = search.shape
        self.efforts = search.efforts
        self.lowest_score = lowest_score
        self.passed = search.filter(lowest_score)
        self.rules = self.runner.share(refining_rules(self.study))
        self.sites = self.runner.share(self.study.sites)
        self.heeded = 0  # hotspots whose echoes have left the pool
        self.refined: dict[tuple[float, ...], Circle] = {}
        self.scored_by: list[tuple[int, int]] = []  # the rung and the cases of the window that gave each its score

    def reaches(self, score: float) -> bool:
        return self.passed.reaches(score)

    def claim(self, found: list[Candidate]) -> Candidate | None:
        if self.study.is_two_sided and self.heeded < len(found):
            self.heeded = len(found)
            self.passed = self.passed.take(~are_echoes(self.study, self.passed, found, self.lowest_score))
            return None
        window = self.passed.top
        # A circle that was refined earlier stands, unless a later hotspot took some of its ground.
        if window not in self.refined or overlaps(padded(self.study, self.refined[window]), found):
            self._refine_some(found)
        circle = self.refined.pop(window)
        if circle.llr > 0:
            hotspot = self._accept(circle)
            return None if is_echo(self.study, hotspot, found, self.lowest_score) else hotspot
        self.passed = self.passed.take(~self.passed.beside_top())  # the cells hold an excess that no true circle does
        return None

    def _accept(self, circle: Circle) -> Candidate:
        """A hotspot's score is that of the best window it overlaps. Those windows leave the pool."""
        passed = self.passed
        clear = passed.clear_of(padded(self.study, circle))
        top = int(clear.argmin())
        self.scored_by.append((int(passed.rung[top]), int(passed.cases[top])))
        self.passed = passed.take(clear)
        return recount(self.study, circle, 0.0 if clear[top] else float(passed.score[top]))

    def _alike(self, windows: Discs) -> Discs:
        """Those whose neighbourhood is searched for the first of `windows`."""
        return windows.same_hotspot()

    def _refine_some(self, found: list[Candidate]) -> None:
        """Refine the top window, and the next best ones that are likely to stay clear of it."""
        boxes: dict[tuple[float, ...], Box] = {}
        rest = self.passed.head(SHORTLIST)
        while len(boxes) < self.at_once and rest.reaches(self.lowest_score):
            window = rest.top
            if not boxes or window not in self.refined:
                boxes[window] = self._alike(rest).neighbourhood(self.study.circles, FINENESS)
            x, y, radius, inner = window
            rest = rest.take(rest.clear_of((x, y, radius + 0.3 * (radius - inner), inner)))
        obstacles = as_obstacles(self.study, found)
        tasks = [(self.shape, self.rules, self.sites, obstacles, box, self.efforts[1]) for box in boxes.values()]
        self.refined.update(zip(boxes, self.runner.map(refine_candidate, tasks), strict=True))


class BestFirst(Refining):
    """Takes more trouble over the first hotspot, which is looked for whatever its score."""

    def __init__(self, search: FreeSearch, lowest_score: float) -> None:
        super().__init__(search, lowest_score)
        self.certify = search.settings.certify
        self.has_begun = False

    def reaches(self, score: float) -> bool:
        return not self.has_begun or super().reaches(score)

    def claim(self, found: list[Candidate]) -> Candidate | None:
        """First search around the top window, then around all its contenders, then, to certify, everywhere."""
        if self.has_begun:
            return super().claim(found)
        self.has_begun = True
        study = self.study
        best = NOTHING
        widening = self.passed.same_hotspot(), self.passed.contenders()
        for box in dict.fromkeys(some.neighbourhood(study.circles, FINENESS) for some in widening):
            task = self.shape, self.rules, self.sites, as_obstacles(study, []), box, self.efforts[0], best
            [best] = self.runner.map(refine_candidate, [task])
        if not self.certify:
            return self._accept(best) if best.llr > 0 else None
        best, bound = optimise(
            self.shape, refining_rules(study), self.sites, NO_OBSTACLES, study.circles, CERTIFY, best, self.runner
        )
        if best.llr == 0:
            return None
        hotspot = self._accept(best)
        return hotspot._replace(llr_bound=max(bound, hotspot.llr))
