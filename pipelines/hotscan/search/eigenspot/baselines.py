"""The population of each region in each period, and null counts that follow it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from hotscan.models.draws.multinomial import Multinomial

SMALL = 4096  # cells of a matrix that a full SVD handles faster
Vectors = tuple[np.ndarray, np.ndarray]  # over regions, and over periods


def leading_vectors(matrix: sparse.csr_array) -> Vectors:
    """The singular vectors of the largest singular value, both pointing to where the counts are."""
    if matrix.shape[0] * matrix.shape[1] <= SMALL or min(matrix.shape) < 3:
        left, _, right = np.linalg.svd(matrix.toarray(), full_matrices=False)
    else:
        left, _, right = svds(matrix, k=1, v0=np.ones(min(matrix.shape)), rng=0)
    sign = np.sign(left[:, 0].sum()) or 1.0
    return sign * left[:, 0], sign * right[0]


@dataclass(frozen=True)
class Varying:
    """Any matrix."""

    people: sparse.csr_array

    @property
    def total(self) -> float:
        return float(self.people.data.sum())

    @cached_property
    def vectors(self) -> Vectors:
        return leading_vectors(self.people)

    def at(self, regions: np.ndarray, periods: np.ndarray) -> np.ndarray:
        return self.people[regions, periods]

    def by_period(self, regions: np.ndarray) -> np.ndarray:
        return self.people[regions].sum(axis=0)

    def sampler(self, cases: int) -> Multinomial:
        return Multinomial(self.people.data, cases)

    def draw(self, sampler: Multinomial, rng: np.random.Generator) -> sparse.csr_array:
        counts = sampler(rng)
        kept = np.flatnonzero(counts)
        starts = np.searchsorted(kept, self.people.indptr)
        return sparse.csr_array((counts[kept].astype(float), self.people.indices[kept], starts), self.people.shape)


@dataclass(frozen=True)
class Steady:
    """Each region keeps its people throughout, so no matrix needs to be held."""

    people: np.ndarray
    days: np.ndarray  # of each period

    @property
    def total(self) -> float:
        return float(self.people.sum() * self.days.sum())

    @cached_property
    def vectors(self) -> Vectors:
        return self.people / np.linalg.norm(self.people), self.days / np.linalg.norm(self.days)

    def at(self, regions: np.ndarray, periods: np.ndarray) -> np.ndarray:
        return self.people[regions] * self.days[periods]

    def by_period(self, regions: np.ndarray) -> np.ndarray:
        return self.people[regions].sum() * self.days

    def sampler(self, cases: int) -> Multinomial:
        return Multinomial(self.people, cases)

    def draw(self, sampler: Multinomial, rng: np.random.Generator) -> sparse.csr_array:
        counts = sampler(rng)
        shape = (len(self.people), len(self.days))
        shares = self.days / self.days.sum()
        if sampler.events > shape[0] * shape[1]:
            return sparse.csr_array(rng.multinomial(counts, shares).astype(float))
        # One entry for each case: entries of one cell add up in every product.
        periods = rng.choice(shape[1], sampler.events, p=shares)
        return sparse.csr_array((np.ones(sampler.events), periods, np.append(0, np.cumsum(counts))), shape)


People = Varying | Steady
