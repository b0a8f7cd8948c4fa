"""EigenSpot (Fanaee-T and Gama): a control chart on the difference of two matrices' singular vectors."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hotscan.models.draws.multinomial import Multinomial
from hotscan.search.eigenspot.baselines import People, Vectors, leading_vectors
from hotscan.settings.eigenspot import EigenSettings
from hotscan_kernels.statistics.counts import Totals, llr


class Block(NamedTuple):
    """Every combination of some regions and some periods."""

    regions: np.ndarray
    periods: np.ndarray
    cases: float
    baseline: float
    llr: float

    @property
    def score(self) -> float:
        return self.llr


def z_scores(difference: np.ndarray) -> np.ndarray:
    """With the sample standard deviation. Differences that are mere rounding stand out nowhere."""
    spread = difference.std(ddof=1)
    return (difference - difference.mean()) / spread if spread > 1e-12 else np.zeros(len(difference))


class Reading(NamedTuple):
    """What a chart shows of the regions and of the periods."""

    z: Vectors  # positive for an excess of cases
    flagged: Vectors


@dataclass(frozen=True)
class Chart:
    baseline: People
    totals: Totals
    limit: float  # a component beyond this z-score is out of control
    sampler: Multinomial | None
    lanes: int = 1

    def read(self, cases: sparse.csr_array) -> Reading:
        (regions, periods) = leading_vectors(cases)
        (usual_regions, usual_periods) = self.baseline.vectors
        z = z_scores(regions - usual_regions), z_scores(periods - usual_periods)
        return Reading(z, (np.abs(z[0]) > self.limit, np.abs(z[1]) > self.limit))

    def block(self, cases: sparse.csr_array, regions: np.ndarray, periods: np.ndarray) -> Block:
        inside = float(cases[regions].sum(axis=0)[periods].sum())
        people = float(self.baseline.by_period(regions)[periods].sum())
        totals = self.totals
        # A deficit in the block is an excess in the rest.
        value = max(llr(totals, inside, people), llr(totals, totals.cases - inside, totals.baseline - people))
        return Block(regions, periods, inside, people, value)

    def whole(self, cases: sparse.csr_array, reading: Reading) -> list[Block]:
        """All that is flagged, in one block."""
        regions, periods = map(np.flatnonzero, reading.flagged)
        return [self.block(cases, regions, periods)] if len(regions) and len(periods) else []

    def blocks(self, cases: sparse.csr_array, reading: Reading) -> list[Block]:
        """Excesses and deficits would cancel in one block, so each pair of directions makes its own."""
        sides = [[np.flatnonzero(sign * values > self.limit) for sign in (1, -1)] for values in reading.z]
        return [self.block(cases, *pair) for pair in itertools.product(*sides) if len(pair[0]) and len(pair[1])]

    def statistics(self, cases: sparse.csr_array, reading: Reading) -> tuple[float, float]:
        """The score, and the largest z-score to break its ties."""
        score = max((block.llr for block in self.blocks(cases, reading)), default=0.0)
        return score, float(np.abs(np.hstack(reading.z)).max())

    def _trials(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        assert self.sampler
        draws = (self.baseline.draw(self.sampler, rng) for rng in streams)
        return np.array([self.statistics(cases, self.read(cases)) for cases in draws])

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return self._trials(streams)[:, 0]

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return self._trials(streams)[:, 1]


class EigenSearch:
    def __init__(self, kind: type[Chart], cases: sparse.csr_array, baseline: People, settings: EigenSettings) -> None:
        totals = Totals(float(cases.data.sum()), baseline.total)
        limit = -NormalDist().inv_cdf(min(settings.chart_level / (2 if settings.tails == "two" else 1), 0.5))
        sampler = baseline.sampler(int(totals.cases)) if settings.trials else None
        self.simulator = chart = kind(baseline, totals, limit, sampler)
        self.reading = chart.read(cases)
        self.score, self.tie_break = chart.statistics(cases, self.reading)
        self.blocks = chart.blocks(cases, self.reading) if sampler else chart.whole(cases, self.reading)

    def candidates(self, lowest_score: float, limit: int) -> list[Block]:
        """With no test, the published hotspot: all components that are out of control, in one block."""
        return self.blocks
