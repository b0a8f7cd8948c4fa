"""The clusters that SaTScan would consider, best first, and the trials that test them.

Each centre offers its best window. In a retrospective scan it also offers the best before that one and the best
after it, and so on.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hotscan.analyses.satscan.fitting import Fitting
from hotscan.analyses.satscan.reading.keys import ModelType
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.windows import Limits, Nearest, all_places, families_of
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import Simulator
from hotscan.models.fits import Draw
from hotscan.models.study import Study
from hotscan.search.zones.penalised import Penalised
from hotscan.search.zones.search import CENTRES_PER_TASK, Bests, best_of, choose_walk
from hotscan.search.zones.tuned import FixedPlaces
from hotscan.shapes.circle import centred_circles
from hotscan_kernels.zones.engine import BASELINE, DURATION, LLR, REACH, TINY

LEAST_FURTHER = 1.0  # LLR, of a centre's windows after its first
NO_CASES = 1e-9  # stands for a risk of zero


@dataclass
class Cluster:
    family: Nearest
    centre: int
    size: int  # places
    first: int
    last: int
    llr: float
    baseline: float
    is_everywhere: bool  # purely temporal
    is_gini: bool = False

    @property
    def score(self) -> float:
        return self.llr * self.family.penalty

    @cached_property
    def _zone(self) -> tuple[np.ndarray, float, np.ndarray]:
        return self.family.around(self.centre, self.size)

    @property
    def places(self) -> np.ndarray:
        """Nearest first."""
        return self._zone[0]

    @cached_property
    def place_set(self) -> frozenset[int]:
        return frozenset(self.places.tolist())

    @cached_property
    def rim(self) -> frozenset[int]:
        """The places that are as near as its last, and have not joined."""
        return frozenset(self._zone[2].tolist())

    @property
    def distance(self) -> float:
        return self._zone[1]


class Walked(NamedTuple):
    """One family in one direction, or in both."""

    family: Nearest
    walk: Any
    data: Any


@dataclass(order=True)
class _Stretch:
    """Some periods at one centre. Each last period's best window bounds those within them, but may start earlier."""

    priority: float
    centre: int
    first: int = field(compare=False)
    best: np.ndarray = field(compare=False)  # by last period from `offset`: as a walk gives it, the score, and which
    offset: int = field(compare=False)
    is_whole: bool = field(default=False, compare=False)

    @property
    def leader(self) -> int:
        """Of equals, the smallest and then the earliest."""
        scores = self.best[:, -2]
        return int(np.where(scores >= scores.max() - TINY, self.best[:, REACH], np.inf).argmin())


class Offers:
    """The best windows of some families with the same centres."""

    def __init__(self, runner: Runner, fitting: Fitting, study: Study, walked: list[Walked], is_everywhere: bool):
        self.study = study
        self.walked = walked
        self.is_everywhere = is_everywhere
        self.goes_on = not (fitting.parameters["IterativeScan"] or study.durations.prospective) and bool(study.time)
        self.bests = [Bests(runner, one.walk, one.data, one.family.centres, CENTRES_PER_TASK) for one in walked]
        self.score = max(bests.score * one.family.penalty for bests, one in zip(self.bests, walked, strict=True))
        self.every = list(range(len(walked)))
        # Under a penalty, SaTScan takes a centre's further windows from its last shape of ellipse alone.
        self.further = [i for i in self.every if walked[i].family.penalty == walked[-1].family.penalty]
        self.shortened: dict[int, list[tuple[Any, Any]]] = {}

    def above(self, floor: float) -> Iterator[Cluster]:
        floor = max(floor, TINY)
        durations = self.study.durations
        table = further = self._table(self.every, min(floor, LEAST_FURTHER) if self.is_everywhere else floor)
        if self.goes_on and self.further != self.every:
            further = self._table(self.further, floor)
        highest = table[..., -2].max(axis=1)
        heap = [
            _Stretch(-highest[centre], centre, 0, table[centre], durations.first_end, is_whole=True)
            for centre in np.flatnonzero(highest >= floor).tolist()
        ]
        heapq.heapify(heap)
        while heap:
            stretch = heapq.heappop(heap)
            leader = stretch.leader
            best = stretch.best[leader]
            last = stretch.offset + leader
            first = last + 1 - int(best[DURATION])
            if first < stretch.first:
                parts = [self._within(stretch)]
            else:
                yield self._cluster(stretch.centre, last, best)
                if self.goes_on and self.is_everywhere:
                    others = (one for part in self._beside(stretch, first, last) for one in self._latest(part))
                    yield from sorted((one for one in others if one.score >= floor), key=lambda one: -one.score)
                    return
                stretch = replace(stretch, best=further[stretch.centre]) if stretch.is_whole else stretch
                parts = self._beside(stretch, first, last) if self.goes_on else []
            for part in (part for part in parts if len(part.best)):
                score = part.best[:, -2].max()
                if score >= floor and score > LEAST_FURTHER:
                    heapq.heappush(heap, replace(part, priority=-score, is_whole=False))

    def _cluster(self, centre: int, last: int, best: np.ndarray) -> Cluster:
        family = self.walked[int(best[-1])].family
        first = last + 1 - int(best[DURATION])
        return Cluster(family, centre, int(best[REACH]), first, last, best[LLR], best[BASELINE], self.is_everywhere)

    def _latest(self, stretch: _Stretch) -> Iterator[Cluster]:
        """SaTScan's further purely temporal windows are not the best, but the latest and then the shortest."""
        end = self.study.durations.periods
        for last in stretch.offset + np.flatnonzero(stretch.best[:, -2] > LEAST_FURTHER)[::-1]:
            firsts = range(last, max(stretch.first - 1, last - self.study.durations.longest), -1) if last < end else []
            for first in firsts:
                walks = (one.walk.during(first, last, one.data) for one in self.walked)
                best = self._merged(self.every, (walk.best(data, slice(0, 1)) for walk, data in walks))[0, -1]
                if best[-2] > LEAST_FURTHER:
                    yield self._cluster(0, int(last), best)
                    end = first - 1
                    break

    def _table(self, which: list[int], floor: float) -> np.ndarray:
        return self._merged(which, (self.bests[i].above(floor / self.walked[i].family.penalty) for i in which))

    def _merged(self, which: list[int], bests: Iterator[np.ndarray]) -> np.ndarray:
        best, scores, winner = best_of([self.walked[i].family.penalty for i in which], bests)
        return np.dstack([best, scores, np.array(which)[winner]])

    def _beside(self, stretch: _Stretch, first: int, last: int) -> list[_Stretch]:
        """SaTScan leaves a period free on either side of a window, and never ends a further one with the study."""
        before = stretch.best[: max(first - 1 - stretch.offset, 0)]
        after = stretch.best[last + 2 - stretch.offset : -1 if stretch.is_whole else None]
        return [replace(stretch, best=before), replace(stretch, first=last + 2, best=after, offset=last + 2)]

    def _within(self, stretch: _Stretch) -> _Stretch:
        """With the windows that would start too early replaced by the best that do not."""
        first = stretch.first
        if first not in self.shortened:
            last = min(first + self.study.durations.longest, self.study.durations.periods) - 1
            self.shortened[first] = [self.walked[i].walk.during(first, last, self.walked[i].data) for i in self.further]
        centre = slice(stretch.centre, stretch.centre + 1)
        exact = self._merged(self.further, (walk.best(data, centre) for walk, data in self.shortened[first]))[0]
        return replace(stretch, best=np.vstack([exact[: len(stretch.best)], stretch.best[len(exact) :]]))


class Search:
    """One study, which in an iterative scan is what the earlier rounds have left."""

    def __init__(self, runner: Runner, fitting: Fitting, study: Study) -> None:
        self.runner = runner
        self.fitting = fitting
        self.study = study
        self.parameters = fitting.parameters
        self.sides = [
            _with_totals(study, side) for side in _sides(self.parameters, "weight" in fitting.events.measures)
        ]
        self.is_timed_too = self.parameters["IncludePurelyTemporal"] and self.parameters.in_time
        self.is_timed_too &= not self.parameters.in_time_alone

    def _families(self, limits: Limits) -> list[Nearest]:
        fitting = self.fitting
        if self.parameters.is_continuous:
            limits = Limits(math.inf, min(limits.percent / 100 * (self.study.region.area / math.pi) ** 0.5, limits[1]))
        people = self.study.sites.cases if self.parameters.is_continuous else self.study.sites.people
        return families_of(self.parameters, fitting.data.places, fitting.site_of_place, people, limits)

    @cached_property
    def _walks(self) -> list[tuple[Any, Any]]:
        """For each side: a walk that any family can take over, and the data."""
        return [choose_walk(side, all_places(self.fitting.site_of_place)) for side in self.sides]  # type: ignore[arg-type]

    def _walked(self, families: list[Nearest]) -> list[Walked]:
        if self.parameters.is_continuous:
            return [Walked(families[0], _OnThePlane(side, families[0]), side.sites.cases) for side in self.sides]
        return [Walked(family, walk.over(family), data) for family in families for walk, data in self._walks]

    def offers(self, limits: Limits) -> list[Offers]:
        groups = [(self._families(limits), self.parameters.in_time_alone)]
        groups += [([all_places(self.fitting.site_of_place)], True)] * self.is_timed_too
        return [Offers(self.runner, self.fitting, self.study, self._walked(own), is_all) for own, is_all in groups]

    def simulator(self) -> Simulator:
        families = self._families(Limits.scanned(self.parameters))
        families += [all_places(self.fitting.site_of_place)] * self.is_timed_too
        side = self.sides[0]
        walks: list[Any]
        if self.parameters.is_continuous:
            walks = [choose_walk(side, centred_circles(side))[0] for side in self.sides]
            families *= len(walks)
        elif side.time or side.rules.totals.low or self.sides[1:] or not hasattr(side.fit, "draw_at"):
            families, walks, _ = map(list, zip(*self._walked(families), strict=True))
        else:
            sites = len(side.sites.x)
            draw = _ByPlace(side.fit.draw_at(np.arange(sites), sites), self.fitting.site_of_place)
            walks = [FixedPlaces(side.rules, one.layout, draw, is_part=len(families) > 1) for one in families]
        return Penalised(walks, [family.penalty for family in families]) if walks[1:] else walks[0]


def merged(offers: list[Offers], floor: float, names: np.ndarray) -> Iterator[Cluster]:
    """Of equals, the purely temporal one leads; then that with fewer places; then the first by its centre's name."""
    each = heapq.merge(*(one.above(floor) for one in offers), key=lambda cluster: -cluster.score)
    for _, group in itertools.groupby(each, lambda cluster: round(cluster.score, 8)):
        equals = list(group)
        if equals[1:]:
            equals.sort(key=lambda one: (not one.is_everywhere, one.size, names[one.places[0]], one.centre))
        yield from equals


def _sides(parameters: Parameters, is_weighted: bool) -> list[dict[str, Any]]:
    """What is sought, as fields of `Totals`: in one walk if high and low windows have the same floors, else in two."""
    high, low = parameters.directions
    fewest = [parameters["MinimumCasesInHighRateClusters"]] * 2
    if parameters.model == ModelType.NORMAL:
        fewest[1] = max(parameters["MinimumCasesInLowRateClusters"], 2 if low else 1)
        fewest = fewest if is_weighted else fewest[::-1]  # there SaTScan takes a high mean for a low rate
    elif parameters.has_categories:
        fewest = [1, 1]
    risks = (
        parameters["RiskThresholdHighClusters"] if parameters["RiskLimitHighClusters"] else 1.0,
        1 / max(parameters["RiskThresholdLowClusters"], NO_CASES) if parameters["RiskLimitLowClusters"] else 1.0,
    )
    of_all = parameters.model in (ModelType.PERMUTATION, ModelType.EXPONENTIAL)
    sides = [
        {"fewest": float(fewest[side]), "risk": risks[side], "risk_of_all": of_all, "high": not side, "low": bool(side)}
        for side in (0, 1)
        if (high, low)[side]
    ]
    is_alike = high and low and fewest[0] == fewest[1] and risks[0] == risks[1]
    return [sides[0] | {"low": True}] if is_alike else sides


def _with_totals(study: Study, fields: dict[str, Any]) -> Study:
    rules = study.rules._replace(totals=study.rules.totals._replace(**fields))
    return replace(study, fit=replace(study.fit, rules=rules))


class _ByPlace(NamedTuple):
    draw: Draw
    site_of_place: np.ndarray

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        return self.draw(rng)[self.site_of_place]


class _OnThePlane:
    """The continuous Poisson model's walk through the data, with this module's centres and reaches."""

    def __init__(self, study: Study, family: Nearest) -> None:
        self.family = family
        circles = centred_circles(replace(study, max_radius=family.layout.largest))
        layout = circles.layout._replace(centres=family.layout.centres, flat_centres=family.layout.centres[:2].copy())
        self.walk: Any = replace(
            choose_walk(study, circles)[0], circles=replace(circles, layout=layout), centres_move=False
        )  # type: ignore[type-var]

    def best(self, cases: np.ndarray, centres: slice) -> np.ndarray:
        best = self.walk.best(cases, centres)
        places, middles = self.family.layout.places, self.family.layout.centres
        for row, centre in zip(best[:, 0], range(centres.start, centres.stop), strict=True):
            row[REACH] = (np.linalg.norm(places - middles[:, [centre]], axis=0) <= row[REACH] * (1 + 1e-12)).sum()
        return best
