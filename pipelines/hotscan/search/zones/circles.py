"""SaTScan's circles: centred on the data's locations or on given points, through one location after another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hotscan.analyses.scan.preparation import Study
from hotscan.execution.runner import Runner, chunks
from hotscan.geometry.space import Space
from hotscan.geometry.windows import Candidate
from hotscan.messages.errors import InputError
from hotscan.models.bernoulli import Bernoulli
from hotscan.models.fits import Draw
from hotscan.models.poisson import Poisson
from hotscan.models.uniform import Uniform
from hotscan.settings.scan import Settings
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.circles import best_windows, lane_maxima, lane_means
from hotscan_kernels.zones.neighbours import Layout, nearest_member, neighbours

MOST_PAIRS = 10**11  # of a centre and a place
LANES = 512
LANE_BYTES = 2**28
CENTRES_PER_TASK = 500


def lay_out(study: Study, space: Space) -> Layout:
    flat = np.array(study.sites[:2]) if study.centres is None else np.unique(study.centres, axis=1).copy()
    places = space.lift(study.sites.x, study.sites.y)
    pairs = flat.shape[1] * places.shape[1]
    if pairs > MOST_PAIRS:
        raise InputError(
            f"--method centered would compare {pairs:,} pairs of a centre and a place; the limit is {MOST_PAIRS:,}. "
            "Use --method auto, or give fewer centres with --centers."
        )
    same = 1e-6 if study.plane.on_earth else 4e-15 * float(np.abs(places).max())
    radii = space.chord(study.min_radius), space.chord(study.max_radius)
    return Layout(places, study.sites.people, space.lift(*flat), flat, *radii, same)


@dataclass(frozen=True)
class FixedPlaces:
    """Trials that move cases between the same places, so that many can share one walk."""

    rules: Rules
    layout: Layout
    draw: Draw

    @property
    def lanes(self) -> int:
        return min(LANES, 32 * max(LANE_BYTES // (4 * 32 * len(self.layout.people)), 1))

    def columns(self, counts: Sequence[np.ndarray], width: int = 1) -> np.ndarray:
        """Side by side, repeated to a multiple of `width`. Narrow integers spare the cache."""
        kind = np.int8 if max(one.max() for one in counts) < 2**7 else np.int32
        return np.array([counts[i % len(counts)] for i in range(-(-len(counts) // width) * width)], kind).T.copy()

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        scores = []
        count = np.int16 if self.rules.totals.cases < 2**15 else np.int32
        for block in chunks(len(streams), self.lanes):
            cases = self.columns([self.draw(rng) for rng in streams[block]], 64)
            scores.append(lane_maxima(self.rules, self.layout, cases, count)[: len(streams[block])])
        return np.concatenate(scores)

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        blocks = ([self.draw(rng) for rng in streams[block]] for block in chunks(len(streams), self.lanes))
        return np.concatenate([lane_means(self.rules, self.layout, self.columns(block)) for block in blocks])


@dataclass(frozen=True)
class MovingPlaces:
    """Trials of the uniform model, which scatter the events anew, and the centres with them unless given."""

    model: Uniform
    layout: Layout
    space: Space
    centres_move: bool
    lanes: int = 1

    def _best(self, rng: np.random.Generator, race: bool) -> np.ndarray:
        flat = self.model.points(rng).T.copy()
        layout = self.layout._replace(places=self.space.lift(*flat), people=np.zeros(flat.shape[1]))
        if self.centres_move:
            layout = layout._replace(centres=layout.places, flat_centres=flat)
        return best_windows(self.model.rules, layout, np.ones(flat.shape[1]), 0, layout.centres.shape[1], race)[:, 0]

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self._best(rng, True).max() for rng in streams])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over each centre's best window."""
        return np.array([self._best(rng, False).mean() for rng in streams])


def scan_centres(rules: Rules, layout: Layout, cases: np.ndarray, centres: slice) -> np.ndarray:
    return best_windows(rules, layout, cases, centres.start, centres.stop, False)


class CenteredSearch:
    def __init__(self, runner: Runner, study: Study, settings: Settings) -> None:
        self.study = study
        self.space = study.space
        model = study.model
        self.layout = layout = lay_out(study, self.space)
        self.simulator: FixedPlaces | MovingPlaces
        if isinstance(model, Uniform):
            self.simulator = MovingPlaces(model, layout, self.space, study.centres is None)
        else:
            assert isinstance(model, Bernoulli | Poisson)
            places = len(layout.people)
            self.simulator = FixedPlaces(model.rules, layout, model.draw_at(np.arange(places), places))
        shared = [runner.share(value) for value in (model.rules, layout, study.sites.cases)]
        tasks = [(*shared, part) for part in chunks(layout.centres.shape[1], CENTRES_PER_TASK)]
        with runner.progress("Centres", layout.centres.shape[1]) as bar:
            self.best = np.concatenate(runner.map(scan_centres, tasks, lambda rows: bar.update(len(rows))))
        if isinstance(model, Uniform) and study.centres is None:
            self.best[study.sites.cases == 0] = 0  # no trial has a centre without an event
        self.score = float(self.best[:, 0].max())

    @cached_property
    def tie_break(self) -> float:
        if isinstance(self.simulator, MovingPlaces):
            return float(self.best[:, 0].mean())
        rules = self.study.model.rules
        return float(lane_means(rules, self.layout, self.simulator.columns([self.study.sites.cases]))[0])

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        llr, _, chord, cases, baseline = self.best.T
        always = np.zeros(len(llr), int)
        best = BestWindows(np.arange(len(llr)), llr, chord, cases, baseline, always, always)
        return without_overlap(self.study, self.layout, best, lowest_score, limit)


class BestWindows(NamedTuple):
    centre: np.ndarray
    llr: np.ndarray
    chord: np.ndarray
    cases: np.ndarray
    baseline: np.ndarray
    first: np.ndarray
    last: np.ndarray


def without_overlap(study: Study, layout: Layout, best: BestWindows, lowest: float, limit: int) -> list[Candidate]:
    """Each window, unless it shares a place and a period with a better one. Of equals, the smallest leads."""
    left = np.flatnonzero(best.llr >= max(lowest, 1e-9))
    left = left[np.lexsort((best.chord[left], -best.llr[left].round(9)))]
    found: list[Candidate] = []
    while len(left) and len(found) <= limit:
        centre, llr, chord, cases, baseline, first, last = (values[left[0]] for values in best)
        members, distances = neighbours(layout._replace(largest=chord), centre)
        radius = min(max(study.space.arc(distances[-1] + layout.same / 2), study.min_radius), study.max_radius)
        x, y = layout.flat_centres[:, centre]
        found.append(Candidate(x, y, radius, 0.0, members, cases, baseline, llr, llr, None, first, last))
        apart = nearest_member(layout, members)[best.centre[left]] > best.chord[left] + layout.same
        left = left[apart | (best.first[left] > last) | (best.last[left] < first)]
    return found
