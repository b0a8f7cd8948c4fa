"""Deal the dates anew among events that keep their places."""

import numpy as np

from hotscan.models.timeline import Bins, Tally
from hotscan_kernels.sampling.shuffles import deal_dates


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
