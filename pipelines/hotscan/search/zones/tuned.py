"""The tuned walks for counts in centred circles, in space alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.models.fits import Draw, Scattered, draw_into
from hotscan.shapes.circle import CentredCircles
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.circles import best_windows, lane_maxima, lane_means
from hotscan_kernels.zones.engine import LLR
from hotscan_kernels.zones.neighbours import Layout

LANES = 512
LANE_BYTES = 2**28
PAIRS_PER_PART = 4e7  # of a centre and a site
MOST_PARTS = 64


@dataclass(frozen=True)
class FixedPlaces:
    """Trials that move cases between the same places, so that many can share one walk."""

    rules: Rules
    layout: Layout
    draw: Draw
    is_part: bool = False

    @property
    def lanes(self) -> int:
        most = LANES * (2 if self.is_part or self.parts > 1 else 1)
        return min(most, 32 * max(LANE_BYTES // (4 * 32 * len(self.layout.people)), 1))

    @property
    def parts(self) -> int:
        """Where sorting the neighbours is much of the work, workers share out the centres rather than the trials."""
        pairs = 0 if len(self.layout.listed.starts) else self.layout.centres.shape[1] * len(self.layout.people)
        return min(2 ** int(math.log2(max(pairs / PAIRS_PER_PART, 1))), MOST_PARTS)

    def part(self, number: int) -> "FixedPlaces":
        if self.parts == 1:
            return self
        own = np.s_[:, number :: self.parts]
        layout = self.layout._replace(
            centres=self.layout.centres[own].copy(), flat_centres=self.layout.flat_centres[own].copy()
        )
        return replace(self, layout=layout, is_part=True)

    def over(self, circles: CentredCircles) -> "FixedPlaces":
        return replace(self, layout=circles.layout, is_part=True)

    def columns(self, counts: np.ndarray, width: int = 1) -> np.ndarray:
        """Its rows side by side, repeated to a multiple of `width`. Narrow integers spare the cache."""
        narrow = counts.astype(np.int8 if counts.max() < 2**7 else np.int32)
        return narrow[np.arange(-(-len(counts) // width) * width) % len(counts)].T.copy()

    def _drawn(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        counts = np.empty((len(streams), len(self.layout.people)), np.int32)
        for rng, row in zip(streams, counts, strict=True):
            draw_into(self.draw, rng, row)
        return counts

    def best(self, cases: np.ndarray, centres: slice) -> np.ndarray:
        return best_windows(self.rules, self.layout, cases, centres.start, centres.stop, False, None)[:, None]

    def tie_break(self, cases: np.ndarray, best: np.ndarray) -> float:
        return float(lane_means(self.rules, self.layout, self.columns(cases[None]))[0])

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        scores = []
        count = np.int16 if self.rules.totals.cases < 2**15 else np.int32
        for block in chunks(len(streams), self.lanes):
            cases = self.columns(self._drawn(streams[block]), 64)
            scores.append(lane_maxima(self.rules, self.layout, cases, count)[: len(streams[block])])
        return np.concatenate(scores)

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        blocks = (self._drawn(streams[block]) for block in chunks(len(streams), self.lanes))
        return np.concatenate([lane_means(self.rules, self.layout, self.columns(block)) for block in blocks])


@dataclass(frozen=True)
class MovingPlaces:
    """Trials that scatter the events anew, and the centres with them unless given."""

    fit: Scattered
    circles: CentredCircles
    centres_move: bool
    lanes: int = 1

    def over(self, circles: CentredCircles) -> "MovingPlaces":
        return replace(self, circles=circles)

    def _best(self, layout: Layout, cases: np.ndarray, centres: slice, race: bool) -> np.ndarray:
        return best_windows(self.fit.rules, layout, cases, centres.start, centres.stop, race, self.circles.form.squeeze)

    def best(self, cases: np.ndarray, centres: slice) -> np.ndarray:
        rows = self._best(self.circles.layout, cases, centres, False)
        if self.centres_move:
            rows[cases[centres] == 0] = 0  # no trial has a centre without an event
        return rows[:, None]

    def tie_break(self, cases: np.ndarray, best: np.ndarray) -> float:
        return float(best[..., LLR].mean())

    def _trial(self, rng: np.random.Generator, race: bool) -> np.ndarray:
        flat = self.fit.points(rng).T.copy()
        places = self.circles.space.lift(*self.circles.form.squeezed(*flat))
        layout = self.circles.layout._replace(places=places, people=np.zeros(flat.shape[1]))
        if self.centres_move:
            layout = layout._replace(centres=layout.places, flat_centres=flat)
        return self._best(layout, np.ones(flat.shape[1]), slice(0, layout.centres.shape[1]), race)[:, LLR]

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self._trial(rng, True).max() for rng in streams])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over each centre's best window."""
        return np.array([self._trial(rng, False).mean() for rng in streams])
