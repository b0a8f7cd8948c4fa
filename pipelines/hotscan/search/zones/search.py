"""Every zone of a family with every allowed run of periods, by the quickest walk that can score them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.inference.montecarlo import TIE, Simulator
from hotscan.inference.significance import Search
from hotscan.messages.errors import InputError
from hotscan.models.fits import AtSites, Scattered, Summed
from hotscan.models.study import Candidate, Study
from hotscan.search.selection import select
from hotscan.search.zones.connected import ConnectedSearch
from hotscan.search.zones.cylinders import Cylinders
from hotscan.search.zones.engine import Engine
from hotscan.search.zones.penalised import Penalised
from hotscan.search.zones.tuned import FixedPlaces, MovingPlaces
from hotscan.settings.scan import Settings
from hotscan.shapes.circle import CentredCircles
from hotscan.shapes.protocol import Connected, Family, Nested, Shape
from hotscan_kernels.zones.engine import LLR, TINY

CENTRES_PER_TASK = 500
SITES_PER_TASK = 250_000  # in the zones of those centres, if they are narrow
MOST_ENTRIES = 50_000_000  # sites or centres, times periods


class Walk(Simulator, Protocol):
    """Scores the trials, and the data, which come in a form of the walk's own."""

    def best(self, data: Any, centres: slice, /) -> np.ndarray:
        """Centres by last periods by the fields LLR, REACH, DURATION and BASELINE of their best window."""

    def tie_break(self, data: Any, best: np.ndarray, /) -> float: ...

    def over(self, family: Any, /) -> "Walk":
        """The same walk through another family of that kind."""


def choose_walk(study: Study, family: Family) -> tuple[Walk, Any]:
    """With the data. The tuned walks seek high counts, in space alone only in circles; the engine scores anything."""
    fit = study.fit
    if isinstance(fit, Scattered) and isinstance(family, CentredCircles):
        return MovingPlaces(fit, family, study.centres is None), study.sites.cases
    if isinstance(fit, Summed) or study.rules.totals.low:
        return Engine.of(study, family)
    if study.time:
        return Cylinders.of(study.rules, family, study.time, len(study.sites.x))
    if not isinstance(family, CentredCircles):
        return Engine.of(study, family)
    assert isinstance(fit, AtSites)
    sites = len(study.sites.x)
    return FixedPlaces(study.rules, family.layout, fit.draw_at(np.arange(sites), sites)), study.sites.cases


def walk_centres(walk: Any, data: Any, centres: slice, *floor: float) -> np.ndarray:
    return walk.best(data, centres, *floor)


class Bests:
    """The data's best windows. Where a sweep gives the score sooner, they wait until it is known how weak may do."""

    def __init__(self, runner: Runner, walk: Walk, data: Any, centres: int, per_task: int) -> None:
        self.runner = runner
        self.centres = centres
        self.shared = runner.share(walk), runner.share(data)
        self.is_lazy = isinstance(walk, Cylinders) and walk.sweep is not None
        self.parts = chunks(centres, min(per_task, centres // 16 + 1) if self.is_lazy else per_task)
        if self.is_lazy:
            self.score = float(cast(Cylinders, walk).maxima(data)[0])
        else:
            self.score = float(self.every[..., LLR].max())

    @cached_property
    def every(self) -> np.ndarray:
        return self._walk()

    def above(self, floor: float) -> np.ndarray:
        """As `Walk.best` gives them; those below `floor` may be missing."""
        return self._walk(floor * (1 - 1e-9)) if self.is_lazy and floor > 2 * TINY else self.every

    def _walk(self, *floor: float) -> np.ndarray:
        tasks = [(*self.shared, some, *floor) for some in self.parts]
        with self.runner.progress("Centres", self.centres) as bar:
            return np.concatenate(self.runner.map(walk_centres, tasks, lambda rows: bar.update(len(rows))))


def search_zones(runner: Runner, study: Study, shape: Shape, settings: Settings) -> Search[Candidate]:
    if isinstance(shape, Connected):
        return ConnectedSearch(runner, study, shape, settings)
    assert isinstance(shape, Nested)
    families = shape.families(study, settings)
    places = max(len(study.sites.x), families[0].centres)
    if places * (study.durations.periods - study.durations.too_old) > MOST_ENTRIES:
        raise InputError(
            f"--method centered takes at most {MOST_ENTRIES:,} places times periods. "
            "Use --method auto, a longer --time-unit, or --prospective."
        )
    return ZoneSearch(runner, study, families)


def as_one(walk: Walk, families: Sequence[Family]) -> tuple[list[Walk], Simulator]:
    """From the walk through the first family: one through each, and their trials together."""
    if len(families) == 1:
        return [walk], walk
    walks = list(map(walk.over, families))
    return walks, Penalised(list(walks), [family.penalty for family in families])


class ZoneSearch:
    def __init__(self, runner: Runner, study: Study, families: Sequence[Family]) -> None:
        self.runner = runner
        self.study = study
        self.families = families
        self.walk, self.data = choose_walk(study, families[0])
        walks, self.simulator = as_one(self.walk, families)
        per_task = max(CENTRES_PER_TASK, SITES_PER_TASK // families[0].width)
        self.bests = [Bests(runner, walk, self.data, families[0].centres, per_task) for walk in walks]
        self.score = max(bests.score * family.penalty for bests, family in zip(self.bests, families, strict=True))

    @cached_property
    def tie_break(self) -> float:
        return self.walk.tie_break(self.data, self.bests[0].above(0.0))

    def pool(self, lowest_score: float) -> "BestZones":
        each = zip(self.bests, self.families, strict=True)
        bests = (one.above(lowest_score / family.penalty) for one, family in each)
        return BestZones(self.study, self.families, bests, max(lowest_score, TINY))

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        return select(self.runner, self.pool(lowest_score), lowest_score, limit) if self.score >= lowest_score else []


class BestZones:
    """The best window of each centre and last period. Two overlap if they share a site and a period."""

    def __init__(
        self, study: Study, families: Sequence[Family], bests: Iterable[np.ndarray], lowest_score: float
    ) -> None:
        """`bests` has those of each family, as its walk gives them."""
        self.study = study
        self.families = families
        best, scores, family = best_of([family.penalty for family in families], bests)
        self.centre, end = np.nonzero(scores >= lowest_score)
        self.score = scores[self.centre, end]
        self.family = family[self.centre, end]
        self.llr, self.reach, duration, self.baseline = best[self.centre, end].T
        self.last = study.durations.first_end + end
        self.first = self.last + 1 - duration.astype(int)
        self.left = np.lexsort((self.reach, -self.score.round(9)))  # of equals, the smallest leads

    def reaches(self, score: float) -> bool:
        return bool((self.score[self.left] >= score).any())

    def claim(self, found: list[Candidate]) -> Candidate:
        _, hotspot = self.leader()
        self.drop(hotspot)
        return hotspot

    def leader(self) -> tuple[int, Candidate]:
        """With its centre."""
        top = self.left[0]
        family = self.families[self.family[top]]
        first, last = self.first[top], self.last[top]
        x, y, radius, members = family.window(self.centre[top], self.reach[top])
        cases = self.study.cases_during(first, last)[members].sum()
        window = Candidate(x, y, radius, 0.0, members, cases, self.baseline[top], self.llr[top], self.score[top])
        return self.centre[top], window._replace(first=first, last=last, form=family.form, penalty=family.penalty)

    def drop(self, window: Candidate) -> float:
        """All that overlap it. Gives the best score among them."""
        left = self.left
        stays = (self.first[left] > window.last) | (self.last[left] < window.first)
        for number in np.unique(self.family[left]):
            own = self.family[left] == number
            stays[own] |= self.families[number].misses(window.members, self.centre[left[own]], self.reach[left[own]])
        self.left = left[stays]
        return float(self.score[left[~stays]].max(initial=0))


def best_of(penalties: Sequence[float], bests: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each centre and last period: the best window of any family, its score, and that family's number."""
    each = iter(bests)
    best = next(each)
    scores = best[..., LLR] * penalties[0]
    family = np.zeros(scores.shape, np.int16)
    for number, other in enumerate(each, 1):
        rivals = other[..., LLR] * penalties[number]
        wins = rivals > scores * (1 + TIE)
        best = np.where(wins[..., None], other, best)
        scores[wins] = rivals[wins]
        family[wins] = number
    return best, scores, family
