"""Spread a fixed number of events over cells, at a cost that stops growing with that number."""

import math
from collections.abc import Sequence

import numpy as np

from hotscan_kernels.sampling import add_evenly, add_events, alias_table, fill_cells

COST_OF_POISSON = 10  # NumPy's Poisson sampler, against adding one event
WORTH_A_TABLE = 256  # cells that share a mean


class Multinomial:
    """An exact multinomial sampler.

    Independent Poisson counts, given their sum, are multinomial, and stay so when further events are
    added one by one. So with many events, the cells first get Poisson counts that aim a little short.
    Most cells share their mean with many others, and their counts are looked up in a table.
    """

    def __init__(self, weights: np.ndarray, events: int) -> None:
        self.size, self.events = len(weights), events
        live = np.flatnonzero(weights).astype(np.int32)
        self.places = alias_table(live, weights[live].astype(float))
        live = live[np.argsort(weights[live], kind="stable")]
        values, starts, sizes = np.unique(weights[live], return_index=True, return_counts=True)
        shared = sizes >= WORTH_A_TABLE
        self.others = live[~np.repeat(shared, sizes)]
        self.by_cell = events > 100 + len(live) / 2 + COST_OF_POISSON * len(self.others)
        if self.by_cell:
            rate = (events - 2 * math.sqrt(events)) / float(weights.sum())
            groups = zip(values[shared], starts[shared], sizes[shared], strict=True)
            self.tables = [(live[at : at + size], _poisson_table(rate * value)) for value, at, size in groups]
            self.means = rate * weights[self.others]
            # The events that are still due mostly go to equal cells, which need no table to choose among.
            is_usual = weights[live] == values[np.argmax(values * sizes.astype(float))]
            self.usual, rest = live[is_usual], live[~is_usual]
            self.usual_share = (
                min(weights[self.usual].sum(dtype=float) / weights.sum(dtype=float), 1) if len(rest) else 1
            )
            self.unusual = alias_table(rest, weights[rest].astype(float))

    def __call__(self, rng: np.random.Generator, events: int | None = None) -> np.ndarray:
        """`events` may ask for slightly fewer than the usual number."""
        events = self.events if events is None else events
        counts = np.zeros(self.size, np.int32)
        if not self.by_cell:
            add_events(counts, self.places, events, rng.bit_generator.random_raw(4))
            return counts
        while (due := events - self._fill(counts, rng)) < 0:
            pass
        add_evenly(counts, self.usual, evenly := rng.binomial(due, self.usual_share), rng.bit_generator.random_raw(4))
        add_events(counts, self.unusual, due - evenly, rng.bit_generator.random_raw(4))
        return counts

    def _fill(self, counts: np.ndarray, rng: np.random.Generator) -> int:
        counts[self.others] = others = rng.poisson(self.means)
        seeds = rng.bit_generator.random_raw
        return int(others.sum()) + sum(fill_cells(counts, cells, table, seeds(4)) for cells, table in self.tables)


class Stratified:
    """Each stratum keeps its number of cases, and spreads them by its own population."""

    def __init__(self, strata: Sequence[Multinomial]) -> None:
        self.strata = strata

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        counts = self.strata[0](rng)
        for stratum in self.strata[1:]:
            if stratum.by_cell:
                counts += stratum(rng)
            else:
                add_events(counts, stratum.places, stratum.events, rng.bit_generator.random_raw(4))
        return counts


def _poisson_table(mean: float) -> np.ndarray:
    reach = 8 * math.sqrt(mean) + 16  # leaves out less than the table can resolve
    values = np.arange(max(int(mean - reach), 0), int(mean + reach), dtype=np.int32)
    logs = np.append(0, np.cumsum(np.log(mean / values[1:])))
    return alias_table(values, np.exp(logs - logs.max()))
