"""Spread a fixed number of events over cells, at a cost that stops growing with that number."""

import math
from collections.abc import Sequence

import numpy as np

from hotscan.models.fits import InPlace
from hotscan_kernels.sampling.counts import QUICK, CellTables, add_events, alias_table, fill_cells

COST_OF_POISSON = 10  # NumPy's Poisson sampler, against adding one event
WORTH_A_TABLE = 128  # cells that share a mean


class Multinomial(InPlace):
    """An exact multinomial sampler.

    Independent Poisson counts, given their sum, are multinomial, and stay so when further events are
    added one by one. So with many events, the cells first get Poisson counts that aim a little short.
    Most cells share their mean with many others, and their counts are looked up in a table.
    """

    def __init__(self, weights: np.ndarray, events: int) -> None:
        self.size = len(weights)
        self.events = events
        live = np.flatnonzero(weights).astype(np.int32)
        self.places = alias_table(live, weights[live].astype(float))
        live = live[np.argsort(weights[live], kind="stable")]
        values, sizes = np.unique(weights[live], return_counts=True)
        shared = sizes >= WORTH_A_TABLE
        self.others = live[~np.repeat(shared, sizes)]
        self.by_cell = events > 100 + len(live) / 2 + COST_OF_POISSON * len(self.others)
        if self.by_cell:
            rate = (events - 2 * math.sqrt(events)) / float(weights.sum())
            tables = [_poisson_tables(rate * value) for value in values[shared]]
            is_usual = weights[live] == values[np.argmax(values * sizes.astype(float))]
            usual = live[is_usual]
            rest = live[~is_usual]
            self.means = rate * weights[self.others]
            self.cells = CellTables(
                grouped=live[np.repeat(shared, sizes)],
                starts=np.cumsum([0, *sizes[shared]]),
                quick=np.array([quick for quick, _ in tables], np.int32).reshape(-1, 2**QUICK),
                rare=np.concatenate([np.empty(0, np.uint32), *(rare for _, rare in tables)]),
                rare_starts=np.cumsum([0, *(len(rare) for _, rare in tables)]),
                usual=usual,
                usual_share=float(weights[usual].sum(dtype=float) / weights.sum(dtype=float)) if len(rest) else 1.0,
                unusual=alias_table(rest, weights[rest].astype(float)),
            )

    def fill(self, rng: np.random.Generator, counts: np.ndarray, events: int | None = None) -> None:
        """`events` may ask for slightly fewer than the usual number."""
        events = self.events if events is None else events
        if not self.by_cell:
            add_events(counts, self.places, events, rng.bit_generator.random_raw(4))
            return
        while True:
            left = events
            if len(self.others):
                counts[self.others] = others = rng.poisson(self.means)
                left -= int(others.sum())
            if fill_cells(counts, self.cells, left, rng.bit_generator.random_raw(4)):
                return


class Stratified(InPlace):
    """Each stratum keeps its number of cases, and spreads them by its own population."""

    def __init__(self, strata: Sequence[Multinomial]) -> None:
        self.strata = strata
        self.size = strata[0].size

    def fill(self, rng: np.random.Generator, counts: np.ndarray) -> None:
        self.strata[0].fill(rng, counts)
        for stratum in self.strata[1:]:
            if stratum.by_cell:
                counts += stratum(rng)
            else:
                stratum.fill(rng, counts)


def _poisson_tables(mean: float) -> tuple[np.ndarray, np.ndarray]:
    """The quick one and the rare one."""
    reach = 8 * math.sqrt(mean) + 16  # leaves out less than the table can resolve
    values = np.arange(max(int(mean - reach), 0), int(mean + reach), dtype=np.int32)
    logs = np.append(0, np.cumsum(np.log(mean / values[1:])))
    chances = np.exp(logs - logs.max())
    rest, slots = np.modf(chances * (2**QUICK / chances.sum()))
    quick = np.repeat(values, slots.astype(int))
    return np.append(quick, np.full(2**QUICK - len(quick), -1)), alias_table(values, rest)
