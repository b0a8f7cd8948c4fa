"""Spread a fixed number of events over cells, at a cost that stops growing with that number."""

import math

import numpy as np

from hotscan_kernels.sampling import add_events, alias_table, fill_cells

COST_OF_POISSON = 16  # NumPy's Poisson sampler, against one look-up in an alias table


class Multinomial:
    """An exact multinomial sampler.

    Independent Poisson counts, given their sum, are multinomial, and stay so when further events are
    added one by one. So with many events, the cells first get Poisson counts that aim a little short.
    Most cells share one mean, and theirs are looked up in a table.
    """

    def __init__(self, weights: np.ndarray, events: int) -> None:
        self.size, self.events = len(weights), events
        live = np.flatnonzero(weights).astype(np.int32)
        self.places = alias_table(live, weights[live].astype(float))
        full = weights[live] == weights.max()
        self.common, self.others = live[full], live[~full]
        self.by_cell = events > 100 + len(self.common) / 2 + COST_OF_POISSON * len(self.others)
        if self.by_cell:
            rate = (events - 2.5 * math.sqrt(events)) / float(weights.sum())
            self.table, self.means = _poisson_table(rate * weights.max()), rate * weights[self.others]

    def __call__(self, rng: np.random.Generator, events: int | None = None) -> np.ndarray:
        """`events` may ask for slightly fewer than the usual number."""
        events = self.events if events is None else events
        counts = np.zeros(self.size, np.int32)
        drawn = self._fill(counts, rng) if self.by_cell else 0
        while drawn > events:
            drawn = self._fill(counts, rng)
        add_events(counts, self.places, events - drawn, rng.bit_generator.random_raw(4))
        return counts

    def _fill(self, counts: np.ndarray, rng: np.random.Generator) -> int:
        drawn = fill_cells(counts, self.common, self.table, rng.bit_generator.random_raw(4))
        if len(self.others):
            counts[self.others] = others = rng.poisson(self.means)
            drawn += int(others.sum())
        return drawn


def _poisson_table(mean: float) -> np.ndarray:
    reach = 8 * math.sqrt(mean) + 16  # leaves out less than the table can resolve
    values = np.arange(max(int(mean - reach), 0), int(mean + reach), dtype=np.int32)
    logs = np.append(0, np.cumsum(np.log(mean / values[1:])))
    return alias_table(values, np.exp(logs - logs.max()))
