"""Deal the dates anew among events that keep their places."""

from typing import NamedTuple

import numpy as np

from hotscan.models.draws.hypergeometric import Hypergeometric
from hotscan.models.fits import Draw, InPlace
from hotscan.models.timeline import Bins, Tally, groups
from hotscan_kernels.sampling.shuffles import deal_dates

MANY = 500_000  # events, from which trials follow from the margins alone, and so are the same out of core
MOST_DEALT = 2**24
COST_OF_ENTRY = 8  # drawing the count of one place in one slab, against dealing one event


class Margins(NamedTuple):
    """The events of one stratum."""

    by_place: np.ndarray
    by_slab: np.ndarray


def shuffle_of(tally: Tally, bins: Bins) -> Draw:
    if tally.cases.sum() < MANY:
        return Shuffle(tally, bins)
    slabs, places = bins.shape
    margins = [
        Margins(
            np.bincount(bins.place_of_site[tally.site[rows]], tally.cases[rows], places).astype(np.int64),
            np.bincount(bins.slab_of_period[tally.period[rows]], tally.cases[rows], slabs).astype(np.int64),
        )
        for rows in groups(tally.stratum)
    ]
    dealt = sum(one.by_slab[1:].sum() for one in margins)
    entries = sum(np.count_nonzero(one.by_place) * np.count_nonzero(one.by_slab[1:]) for one in margins)
    return BySlab(margins) if dealt > min(COST_OF_ENTRY * entries, MOST_DEALT) else RecentShuffle(margins)


class Shuffle:
    """Draws flat counts by slab and place. Events trade dates within each stratum."""

    def __init__(self, tally: Tally, bins: Bins) -> None:
        repeats = tally.cases.astype(np.int64)
        self.shape = bins.shape
        stratum = np.repeat(tally.stratum, repeats)
        slabs = np.repeat(bins.slab_of_period[tally.period], repeats)
        self.places = np.repeat(bins.place_of_site[tally.site], repeats).astype(np.int32)
        slabs = slabs[np.lexsort((-slabs, stratum))]
        sizes = np.bincount(stratum)
        starts = np.cumsum(sizes) - sizes
        self.strata = np.column_stack([starts, starts + np.bincount(stratum, slabs > 0).astype(int), starts + sizes])
        self.order = np.argsort(-slabs, kind="stable")[: np.count_nonzero(slabs)]
        self.slabs = slabs[self.order]

    def newest_first(self, rng: np.random.Generator) -> np.ndarray:
        """The place of an event in each of `slabs`."""
        return deal_dates(self.places, self.strata, rng.bit_generator.random_raw(4))[self.order]

    def counts(self, places: np.ndarray) -> np.ndarray:
        counts = np.zeros(self.shape[0] * self.shape[1], np.int32)
        np.add.at(counts, self.slabs * self.shape[1] + places, np.int32(1))
        return counts

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        return self.counts(self.newest_first(rng))


class RecentShuffle(Shuffle):
    """Chooses the events that get a recent date, and shuffles only those."""

    def __init__(self, margins: list[Margins]) -> None:
        self.shape = len(margins[0].by_slab), len(margins[0].by_place)
        sizes = np.array([one.by_slab[1:].sum() for one in margins])
        self.choices = [Hypergeometric(one.by_place, int(size)) for one, size in zip(margins, sizes, strict=True)]
        self.strata = np.column_stack([np.cumsum(sizes) - sizes, np.cumsum(sizes), np.cumsum(sizes)])
        numbers = np.arange(self.shape[0] - 1, 0, -1)
        slabs = np.concatenate([np.repeat(numbers, one.by_slab[numbers]) for one in margins])
        self.order = np.argsort(-slabs, kind="stable")
        self.slabs = slabs[self.order]

    def newest_first(self, rng: np.random.Generator) -> np.ndarray:
        everywhere = np.arange(self.shape[1], dtype=np.int32)
        places = np.concatenate([np.repeat(everywhere, choice(rng)) for choice in self.choices])
        return deal_dates(places, self.strata, rng.bit_generator.random_raw(4))[self.order]


class BySlab(InPlace):
    """Each slab takes its events from those that the others left, at a cost that does not grow with their number."""

    def __init__(self, margins: list[Margins]) -> None:
        self.margins = margins
        self.size = len(margins[0].by_slab) * len(margins[0].by_place)

    def fill(self, rng: np.random.Generator, counts: np.ndarray) -> None:
        for by_place, by_slab in self.margins:
            table = counts.reshape(len(by_slab), -1)
            live = np.flatnonzero(by_place)
            left = by_place[live]
            for slab in np.flatnonzero(by_slab[1:]) + 1:
                taken = rng.multivariate_hypergeometric(left, by_slab[slab])
                table[slab, live] += taken
                left -= taken
