"""Trials that keep what the data have besides any hotspot: each period's total, each site's, or noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins


class ByPeriod:
    """Draws flat counts by slab and place. Each period has a draw of its own, over the places."""

    def __init__(self, draws: dict[int, Draw], bins: Bins) -> None:
        self.shape = bins.shape
        self.draws = [(int(bins.slab_of_period[period]), draw) for period, draw in draws.items()]

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        counts = np.zeros(self.shape, np.int32)
        for slab, draw in self.draws:
            counts[slab] += draw(rng)
        return counts.ravel()


class BySite:
    """Draws flat counts by slab and place. Each site spreads its `cases` over time, by a table of slabs by sites."""

    def __init__(self, cases: np.ndarray, expected: np.ndarray, bins: Bins) -> None:
        sites = np.flatnonzero(cases)
        self.cases = cases[sites].astype(np.int64)
        self.chances = (expected[:, sites] / expected[:, sites].sum(axis=0)).T.copy()
        self.targets = np.add.outer(bins.place_of_site[sites], np.arange(len(expected)) * bins.places).ravel()
        self.size = len(expected) * bins.places

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        return np.bincount(self.targets, rng.multinomial(self.cases, self.chances).ravel(), self.size).astype(np.int32)


class Lot(NamedTuple):
    """A fixed number of cases, to be shared out among entries."""

    cases: int
    site: np.ndarray  # of each entry, for its noise
    target: np.ndarray  # where its cases are counted
    expected: np.ndarray


class Noisy:
    """Each site's rate is multiplied by a gamma variable of mean 1, the same in all lots, before cases are drawn."""

    def __init__(self, lots: Sequence[Lot], dispersion: float, sites: int, size: int) -> None:
        self.lots = lots
        self.dispersion = dispersion
        self.sites = sites
        self.size = size

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        noise = rng.standard_gamma(1 / self.dispersion, self.sites) + 1e-200
        counts = np.zeros(self.size, np.int32)
        for lot in self.lots:
            weights = lot.expected * noise[lot.site]
            np.add.at(counts, lot.target, rng.multinomial(lot.cases, weights / weights.sum()).astype(np.int32))
        return counts
