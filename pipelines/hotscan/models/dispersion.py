"""Rates that differ from place to place for no spatial reason. Under the Poisson model, that noise makes hotspots.

Each place's rate is taken to be multiplied by an independent gamma variable with mean 1. Its variance, the dispersion,
is estimated from how neighbours share their cases. A hotspot raises neighbours alike, so it adds little.
"""

from typing import NamedTuple

import numpy as np

from hotscan.messages.notes import Notes
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.sites import Sites

NEIGHBOURS = 6
FEWEST_PLACES = 10
LEAST_EXPECTED = 0.5  # a place that expects fewer cases tells next to nothing of its rate
CAP = 9.0  # on a pair's squared z-score, so that the rim of a hotspot counts for little
CAPPED_MEAN = 0.995  # of a squared normal variable
LARGEST = 10.0
WARNING_SCORE = 2.5


class Pairs(NamedTuple):
    """Neighbours. Given their sum, either's count has the binomial's variance × (1 + dispersion × gain)."""

    ends: np.ndarray
    squares: np.ndarray  # of the binomial z-scores
    gain: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, cases: np.ndarray, expected: np.ndarray) -> "Pairs | None":
        """None where too few places expect enough."""
        places = np.flatnonzero(expected >= LEAST_EXPECTED)
        if len(places) < FEWEST_PLACES:
            return None
        from scipy.spatial import KDTree

        points = np.column_stack([x[places], y[places]])
        nearest = KDTree(points).query(points, NEIGHBOURS + 1)[1]
        ends = np.unique(np.sort([places.repeat(NEIGHBOURS + 1), places[nearest.ravel()]], axis=0), axis=1)
        ends = ends[:, (ends[0] != ends[1]) & (cases[ends].sum(axis=0) > 1)]
        both = cases[ends].sum(axis=0)
        share = expected[ends[0]] / expected[ends].sum(axis=0)
        spread = share * (1 - share)
        squares = (cases[ends[0]] - both * share) ** 2 / (both * spread)
        return cls(ends, squares, 2 * (both - 1) * spread) if len(both) else None

    def score(self, dispersion: float) -> float:
        """How far the pairs exceed that dispersion, in standard deviations."""
        inflation = 1 + dispersion * self.gain
        weight = self.gain / inflation
        excess = weight @ (np.minimum(self.squares / inflation, CAP) - CAPPED_MEAN)
        # The squares of two pairs that share a place have a correlation of about a quarter.
        by_place = np.bincount(self.ends.ravel(), np.tile(weight, 2))
        return float(excess / np.sqrt(weight @ weight + by_place @ by_place / 2))

    def dispersion(self, score: float = 0.0) -> float:
        from scipy.optimize import brentq

        if self.score(0) <= score:
            return 0.0
        return LARGEST if self.score(LARGEST) >= score else brentq(lambda one: self.score(one) - score, 0, LARGEST)


def dispersion_among(sites: Sites, settings: Settings, notes: Notes) -> float:
    """For the trials, from sites whose people are their expected cases. Without the flag it is zero, with a warning."""
    pairs = Pairs.of(*sites)
    if settings.overdispersion:
        return _allowed_for(pairs, notes)
    _warn(pairs, notes)
    return 0.0


def _allowed_for(pairs: Pairs | None, notes: Notes) -> float:
    """Too low an estimate costs more false alarms than too high a one saves."""
    if pairs is None:
        notes.warn("Too few places expect enough cases to estimate overdispersion, so none is allowed for.")
        return 0.0
    dispersion = pairs.dispersion(score=-0.5)
    notes.assume(f"In the trials, rates vary from place to place by {dispersion**0.5:.0%} (--overdispersion).")
    return dispersion


def _warn(pairs: Pairs | None, notes: Notes) -> None:
    if pairs and pairs.score(0) > WARNING_SCORE:
        notes.warn(
            f"Rates differ between neighbouring places by about {pairs.dispersion() ** 0.5:.0%} more than chance "
            "allows. Such noise alone makes hotspots: to test against it, give --overdispersion."
        )
