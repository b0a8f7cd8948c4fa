"""The Bernoulli model: without a hotspot, the cases are a random choice among cases and controls."""

from dataclasses import dataclass

import numpy as np

from hotscan.models.fits import Draw, Raster
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.sampling.shuffles import choose_people
from hotscan_kernels.statistics.rules import Rules

COST_OF_HYPERGEOMETRIC = 20  # NumPy's sampler for one place, against choosing one person
MOST_LISTED = 2**27  # people


class Hypergeometric:
    """Shuffles the labels, and counts the cases at each place."""

    def __init__(self, people: np.ndarray, cases: int) -> None:
        self.people = people.astype(np.int32)
        self.cases = cases
        self.live = np.flatnonzero(people)
        total = int(people.sum())
        self.fewer = min(cases, total - cases)
        self.by_person = total <= MOST_LISTED and self.fewer + total / 20 < COST_OF_HYPERGEOMETRIC * len(self.live)
        if self.by_person:
            self.place_of = np.repeat(self.live.astype(np.int32), self.people[self.live])

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        counts = np.zeros(len(self.people), np.int32)
        if not self.by_person:
            counts[self.live] = rng.multivariate_hypergeometric(self.people[self.live], self.cases)
        elif self.fewer == self.cases:
            choose_people(counts, self.place_of, self.fewer, 1, rng.bit_generator.random_raw(4))
        else:
            counts += self.people
            choose_people(counts, self.place_of, self.fewer, -1, rng.bit_generator.random_raw(4))
        return counts


@dataclass(frozen=True)
class Bernoulli:
    rules: Rules
    sites: Sites

    def draw_at(self, places: np.ndarray, size: int) -> Draw:
        """Draws counts at `size` places, given each site's place."""
        return Hypergeometric(np.bincount(places, self.sites.people, size), int(self.rules.totals.cases))

    def raster(self, grid: Grid) -> Raster:
        cells = cells_of(grid, self.sites.x, self.sites.y)
        size = grid.rows * grid.columns
        people = np.bincount(cells, self.sites.people, size).astype(np.int64)
        return Raster(people.reshape(grid.rows, grid.columns), 1.0, self.draw_at(cells, size))
