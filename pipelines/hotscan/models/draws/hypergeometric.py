"""Choose the cases among all people, without replacement."""

import numpy as np

from hotscan.models.fits import InPlace
from hotscan_kernels.sampling.shuffles import choose_people

COST_OF_HYPERGEOMETRIC = 20  # NumPy's sampler for one place, against choosing one person
MOST_LISTED = 2**27  # people


class Hypergeometric(InPlace):
    """Shuffles the labels, and counts the cases at each place."""

    def __init__(self, people: np.ndarray, cases: int) -> None:
        self.people = people.astype(np.int32)
        self.size = len(people)
        self.cases = cases
        self.live = np.flatnonzero(people)
        total = int(people.sum())
        self.fewer = min(cases, total - cases)
        self.by_person = total <= MOST_LISTED and self.fewer + total / 20 < COST_OF_HYPERGEOMETRIC * len(self.live)
        if self.by_person:
            self.place_of = np.repeat(self.live.astype(np.int32), self.people[self.live])

    def fill(self, rng: np.random.Generator, counts: np.ndarray) -> None:
        if not self.by_person:
            counts[self.live] = rng.multivariate_hypergeometric(self.people[self.live], self.cases)
        elif self.fewer == self.cases:
            choose_people(counts, self.place_of, self.fewer, 1, rng.bit_generator.random_raw(4))
        else:
            counts += self.people
            choose_people(counts, self.place_of, self.fewer, -1, rng.bit_generator.random_raw(4))
