"""Cores: the places that stand out within a hotspot that is too large to act on.

The hotspot becomes a study of its own, whose trials share out just its cases, so the test is conditional on its total.
A large core is searched likewise, and gives way to the cores that it has.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.geometry.extent import Extent, Fence
from hotscan.geometry.windows import sites_near
from hotscan.inference.significance import judge
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.study import Candidate, Study
from hotscan.results.cores import Core, Drilled
from hotscan.results.hotspots import Rounds, remaining_hotspots
from hotscan.search.combination import Combination
from hotscan.search.lattice.small import with_small_circles
from hotscan.search.lattice.tightening import tightened
from hotscan.search.shoulders import with_shoulders
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.lattice.boxes import Box

LARGE_GROUND = 0.005  # a window with this share of the ground in use is too large to act on
LARGE_CASES = 0.1  # and so is one with this share of all cases
LEAST_RISK = 1.2  # of a core against the rest of what it lies in
MOST_CORES = 10  # from one search
MOST_SEARCHES = 20
FINER = 25  # the most that a window's radius is of the smallest one within it
FINEST = 4  # and that the whole study's smallest is
USUAL_LEVEL = 0.05  # where hotspots are listed whatever their p-value

Exactly = Callable[[Study, Sequence[Candidate]], list[Candidate]]


class Lead(NamedTuple):
    """A significant window, which may yet give way to what lies within it."""

    window: Candidate
    study: Study  # that it was found in
    parent: int
    depth: int = 0  # zero for a hotspot
    p_value: float = 0.0
    hotspot: Study | None = None  # of a core: its hotspot as a study
    sites: np.ndarray = np.empty(0, int)  # and the numbers that the sites of `study` have in that one


def find_cores(runner: Runner, combination: Combination, rounds: Rounds, exactly: Exactly, notes: Notes) -> Drilled:
    """`exactly` counts windows on the real points."""
    settings = combination.settings
    shape = combination.shape
    is_solid = shape.has_place and not (shape.is_hollow or shape.follows_links)
    if not (settings.cores and settings.trials and rounds[0][1].hotspots and is_solid):
        return {}
    drill = Drill.of(runner, combination, rounds[0][0])
    tests = [(study, verdict.null) for study, verdict in rounds for _ in verdict.hotspots]
    leads = [
        Lead(one, study, rank)
        for rank, ((study, null), one) in enumerate(zip(tests, remaining_hotspots(rounds), strict=True), 1)
        if null and null.p_value(one.score) <= drill.level and one.part_of is None
    ]
    leaves = drill.down(leads, notes)
    parents = sorted({leaf.parent for leaf in leaves})
    return {rank: drill.settled([one for one in leaves if one.parent == rank], exactly) for rank in parents}


@dataclass(frozen=True)
class Drill:
    runner: Runner
    combination: Combination  # for the search within a window
    whole: Study
    ground: float  # that is in use

    @classmethod
    def of(cls, runner: Runner, combination: Combination, whole: Study) -> "Drill":
        """The published searches and the NNI have no part here: free centres mean the default search."""
        settings = replace(
            combination.settings,
            method="auto" if combination.method.free_centres else combination.settings.method,
            statistic="llr",
            significance="p",
            certify=False,
            small_bonus=0.0,
            alpha=combination.settings.alpha if combination.settings.alpha < 1 else USUAL_LEVEL,
            early_stop=True,
            max_hotspots=MOST_CORES,
        )
        return cls(runner, Combination.of(settings), whole, _ground_in_use(whole))

    @property
    def level(self) -> float:
        return self.combination.settings.alpha

    def down(self, leads: list[Lead], notes: Notes) -> list[Lead]:
        """The cores that have none of their own. Those with the most cases are searched first."""
        leaves = []
        waiting = list(filter(self._is_large, leads))
        for _ in range(MOST_SEARCHES):
            if not waiting:
                break
            waiting.sort(key=lambda lead: lead.window.cases)
            lead = waiting.pop()
            found = self._within(lead, notes)
            leaves += [one for one in found if not self._is_large(one)] if found else [lead]
            waiting += filter(self._is_large, found)
        if waiting:
            notes.assume(f"Of the large hotspots and cores, the {MOST_SEARCHES} with the most cases were searched.")
        return [lead for lead in leaves + waiting if lead.depth]

    def settled(self, leaves: list[Lead], exactly: Exactly) -> tuple[Study, list[Core]]:
        """At whatever depth they were found, a hotspot's cores are compared with the hotspot itself."""
        study = leaves[0].hotspot
        assert study
        windows = exactly(study, [one.window._replace(members=one.sites[one.window.members]) for one in leaves])
        cores = [
            Core(window._replace(llr=self.combination.model.llr(study, window)), leaf.depth, leaf.p_value)
            for window, leaf in zip(windows, leaves, strict=True)
        ]
        return study, sorted(cores, key=lambda core: -core.window.llr)

    def _is_large(self, lead: Lead) -> bool:
        window = lead.window
        has_much_ground = math.pi * window.radius**2 > LARGE_GROUND * self.ground
        has_many_cases = window.cases > LARGE_CASES * self.whole.rules.totals.cases
        return len(window.members) > 1 and (has_much_ground or has_many_cases)

    def _within(self, lead: Lead, notes: Notes) -> list[Lead]:
        combination = self.combination
        settings = combination.settings
        window = lead.window._replace(members=np.sort(lead.window.members))
        study = self._as_study(lead.study, window)
        if study is None:
            return []
        try:
            search = combination.method.search(self.runner, study, combination.shape, settings)
        except InputError:  # no window fits into it
            return []
        verdict = judge(self.runner, search, settings, Notes(silent=True))
        assert verdict.null
        if len(verdict.hotspots) == MOST_CORES:
            notes.assume(f"One search lists its best {MOST_CORES} cores; more may stand out.")
        found = verdict.hotspots
        if combination.method.adapts:
            found = tightened(study, with_shoulders(study, found))
        sites = lead.sites[window.members] if lead.depth else np.arange(len(window.members))
        # The fence may have cost a circle some of what its score promised.
        p_values = [max(verdict.null.p_value(min(one.score, one.llr * one.penalty)), lead.p_value) for one in found]
        return [
            Lead(one, study, lead.parent, lead.depth + 1, p_value, lead.hotspot or study, sites)
            for one, p_value in zip(found, p_values, strict=True)
            if p_value <= self.level and one.part_of is None and combination.model.stands_out(study, one)
        ]

    def _as_study(self, around: Study, window: Candidate) -> Study | None:
        combination = self.combination
        extent = self._extent(around, window)
        if extent.min_radius >= extent.max_radius or extent.region.polygon.is_empty:
            return None
        study = combination.model.within(around, window, extent, combination.settings)
        if study is None or (study.centres is not None and not study.centres.size):
            return None
        rules = study.rules.facing(combination.model.is_low(around, window))
        totals = rules.totals._replace(risk=max(rules.totals.risk, LEAST_RISK))
        rules = rules._replace(totals=totals, most=totals.baseline / 2 * (1 + 1e-12))
        study = replace(study, fit=replace(study.fit, rules=rules))
        if not combination.has_small_circles:
            return study
        return replace(with_small_circles(study, combination.settings, Notes(silent=True)), max_radius=window.radius)

    def _extent(self, around: Study, window: Candidate) -> Extent:
        region = around.region.part(window.outline)
        if not self.combination.method.free_centres:
            return Extent(around.plane, region, around.min_radius, window.radius, 0.0)
        smallest = self.whole.on_the_lattice.min_radius
        if self.combination.settings.min_radius is None:
            smallest = max(window.radius / FINER, smallest / FINEST)
        fence = _fence(self.whole, window, smallest / 20)
        return Extent(around.plane, region, smallest, window.radius, 0.0, fence=fence)


def _fence(study: Study, window: Candidate, leeway: float) -> Fence:
    """A little beyond the rim, so that a circle can hold a site that lies on it; but short of the next site."""
    x, y, radius = window[:3]
    strip = sites_near(study.sites, Box(x, x, y, y, 0.0, (radius + leeway) * window.form.stretch))[0]
    beyond = window.distances(strip.x, strip.y) - radius
    gap = beyond[beyond > study.slack * radius].min(initial=np.inf)
    return Fence(x, y, radius + min(0.9 * float(gap), leeway), window.form)


def _ground_in_use(study: Study) -> float:
    """A bounding rectangle may be mostly water or fields."""
    left, bottom, right, top = study.region.bounds
    cell = max(right - left, top - bottom) / 32
    cells = cells_of(Grid(left, bottom, cell, 32, 32), study.sites.x, study.sites.y)
    return min(study.region.area, np.count_nonzero(np.bincount(cells)) * cell**2)
