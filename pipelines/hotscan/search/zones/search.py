"""Every zone of a family with every allowed run of periods, by the quickest walk that can score them."""

from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.inference.montecarlo import Simulator
from hotscan.messages.errors import InputError
from hotscan.models.fits import AtSites, Scattered, Summed
from hotscan.models.study import Candidate, Study
from hotscan.search.selection import select
from hotscan.search.zones.cylinders import Cylinders
from hotscan.search.zones.engine import Engine
from hotscan.search.zones.tuned import FixedPlaces, MovingPlaces
from hotscan.settings.scan import Settings
from hotscan.shapes.circle import CentredCircles
from hotscan.shapes.protocol import Family, Nested, Shape
from hotscan_kernels.zones.engine import LLR, TINY

CENTRES_PER_TASK = 500
SITES_PER_TASK = 250_000  # in the zones of those centres, if they are narrow
MOST_ENTRIES = 50_000_000  # sites or centres, times periods


class Walk(Simulator, Protocol):
    """Scores the trials, and the data, which come in a form of the walk's own."""

    def best(self, data: Any, centres: slice, /) -> np.ndarray:
        """Centres by last periods by the fields LLR, REACH, DURATION and BASELINE of their best window."""

    def tie_break(self, data: Any, best: np.ndarray, /) -> float: ...


def choose_walk(study: Study, family: Family) -> tuple[Walk, Any]:
    """With the data. The tuned walks seek high counts, in space alone only in circles; the engine scores anything."""
    fit = study.fit
    if isinstance(fit, Scattered) and isinstance(family, CentredCircles):
        return MovingPlaces(fit, family.layout, study.space, study.centres is None), study.sites.cases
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


def search_zones(runner: Runner, study: Study, shape: Shape, settings: Settings) -> "ZoneSearch":
    assert isinstance(shape, Nested)
    family = shape.family(study)
    if max(len(study.sites.x), family.centres) * (study.durations.periods - study.durations.too_old) > MOST_ENTRIES:
        raise InputError(
            f"--method centered takes at most {MOST_ENTRIES:,} places times periods. "
            "Use --method auto, a longer --time-unit, or --prospective."
        )
    return ZoneSearch(runner, study, family)


class ZoneSearch:
    def __init__(self, runner: Runner, study: Study, family: Family) -> None:
        self.runner = runner
        self.study = study
        self.family = family
        self.simulator, self.data = choose_walk(study, family)
        per_task = max(CENTRES_PER_TASK, SITES_PER_TASK // family.width)
        self.bests = Bests(runner, self.simulator, self.data, family.centres, per_task)
        self.score = self.bests.score

    @cached_property
    def tie_break(self) -> float:
        return self.simulator.tie_break(self.data, self.bests.above(0.0))

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        if self.score < lowest_score:
            return []
        pool = BestZones(self.study, self.family, self.bests.above(lowest_score), max(lowest_score, TINY))
        return select(self.runner, pool, lowest_score, limit)


class BestZones:
    """The best window of each centre and last period. Two overlap if they share a site and a period."""

    def __init__(self, study: Study, family: Family, best: np.ndarray, lowest_score: float) -> None:
        self.study = study
        self.family = family
        self.centre, end = np.nonzero(best[..., LLR] >= lowest_score)
        self.llr, self.reach, duration, self.baseline = best[self.centre, end].T
        self.last = study.durations.first_end + end
        self.first = self.last + 1 - duration.astype(int)
        self.left = np.lexsort((self.reach, -self.llr.round(9)))  # of equals, the smallest leads

    def reaches(self, score: float) -> bool:
        return bool((self.llr[self.left] >= score).any())

    def claim(self, found: list[Candidate]) -> Candidate:
        _, hotspot = self.leader()
        self.drop(hotspot)
        return hotspot

    def leader(self) -> tuple[int, Candidate]:
        """With its centre."""
        top = self.left[0]
        first, last = self.first[top], self.last[top]
        x, y, radius, members = self.family.window(self.centre[top], self.reach[top])
        cases = self.study.cases_during(first, last)[members].sum()
        llr = self.llr[top]
        window = Candidate(x, y, radius, 0.0, members, cases, self.baseline[top], llr, llr, first=first, last=last)
        return self.centre[top], window

    def drop(self, window: Candidate) -> float:
        """All that overlap it. Gives the best LLR among them."""
        left = self.left
        elsewhere = self.family.misses(window.members, self.centre[left], self.reach[left])
        stays = elsewhere | (self.first[left] > window.last) | (self.last[left] < window.first)
        self.left = left[stays]
        return float(self.llr[left[~stays]].max(initial=0))
