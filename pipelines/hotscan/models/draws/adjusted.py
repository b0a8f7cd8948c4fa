"""Trials of the Poisson model that keep what the data have besides any hotspot: each period's total, or noise."""

from collections.abc import Sequence

import numpy as np

from hotscan.models.draws.multinomial import Multinomial


class ByPeriod:
    """Each row of a table of expected cases keeps its sum, which is a whole number."""

    def __init__(self, expected: np.ndarray) -> None:
        self.shape = expected.shape
        self.rows = {i: Multinomial(row, round(row.sum())) for i, row in enumerate(expected) if row.sum() > 0.5}

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        counts = np.zeros(self.shape, np.int32)
        for i, draw in self.rows.items():
            counts[i] = draw(rng)
        return counts.ravel()


class Noisy:
    """Each site's rate is multiplied by a gamma variable of mean 1, the same in all strata, before cases are drawn."""

    def __init__(
        self, strata: Sequence[tuple[int, np.ndarray, np.ndarray]], dispersion: float, places: np.ndarray, size: int
    ) -> None:
        """A stratum is its cases, its sites and their expected cases. `places` has each site's, among `size`."""
        self.strata = strata
        self.dispersion = dispersion
        self.places = places
        self.size = size

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        noise = rng.standard_gamma(1 / self.dispersion, len(self.places)) + 1e-200
        counts = np.zeros(self.size)
        for cases, sites, expected in self.strata:
            weights = expected * noise[sites]
            counts += np.bincount(self.places[sites], rng.multinomial(cases, weights / weights.sum()), self.size)
        return counts.astype(np.int32)
