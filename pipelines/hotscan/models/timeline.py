"""Cases and baseline by site and period, in a space-time scan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotscan.geometry.periods import Durations, Periods
from hotscan.models.fits import Draw


class Term(NamedTuple):
    """Part of a baseline: weight[i] × timing[t] at site[i], in period first + t."""

    site: np.ndarray
    weight: np.ndarray
    timing: np.ndarray
    first: int = 0


class Tally(NamedTuple):
    """Rows of events, in an order of their own."""

    site: np.ndarray
    period: np.ndarray
    stratum: np.ndarray
    cases: np.ndarray

    @classmethod
    def of(cls, site: np.ndarray, period: np.ndarray, stratum: np.ndarray, cases: np.ndarray) -> "Tally":
        rows = np.flatnonzero(cases)
        rows = rows[np.lexsort((cases[rows], period[rows], site[rows], stratum[rows]))]
        return cls(site[rows], period[rows], stratum[rows], cases[rows])


class Bins(NamedTuple):
    """Sites grouped into places, and periods into slabs. Slab 0 holds what is too old to be scanned."""

    place_of_site: np.ndarray
    places: int
    slab_of_period: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.slab_of_period.max()) + 1, self.places

    def spread(self, terms: list[Term]) -> np.ndarray:
        table = np.zeros(self.shape)
        for site, weight, timing, first in terms:
            shares = np.bincount(self.slab_of_period[first : first + len(timing)], timing)
            slabs = np.flatnonzero(shares)
            table[slabs] += np.outer(shares[slabs], np.bincount(self.place_of_site[site], weight, self.places))
        return table


@dataclass(frozen=True)
class Timeline:
    periods: Periods
    durations: Durations
    period_of_row: np.ndarray
    tally: Tally
    strata: list[list[Term]]  # the baseline of each stratum that has cases

    @property
    def terms(self) -> list[Term]:
        return [term for stratum in self.strata for term in stratum]

    def cases_in(self, bins: Bins) -> np.ndarray:
        index = bins.slab_of_period[self.tally.period] * bins.places + bins.place_of_site[self.tally.site]
        return np.bincount(index, self.tally.cases, np.prod(bins.shape)).reshape(bins.shape).astype(np.int32)

    def scanned(self, sites: int) -> Bins:
        """A place for each site, and a slab for each period that lies in any run."""
        return Bins(np.arange(sites), sites, np.maximum(np.arange(len(self.periods)) - self.durations.too_old + 1, 0))

    def _bins(self, first: int, last: int, sites: int) -> Bins:
        period = np.arange(len(self.periods))
        return Bins(np.arange(sites), sites, ((period >= first) & (period <= last)).astype(int))

    def cases_during(self, first: int, last: int, sites: int) -> np.ndarray:
        """At each site, in a run of periods."""
        return self.cases_in(self._bins(first, last, sites))[1].astype(float)

    def baseline_during(self, first: int, last: int, sites: int) -> np.ndarray:
        return self._bins(first, last, sites).spread(self.terms)[1]

    def draw_in(self, bins: Bins) -> Draw:
        """Draws flat counts by slab and place. Each count model has a subclass that says how."""
        raise NotImplementedError

    def history(self, members: np.ndarray, sites: int) -> tuple[np.ndarray, np.ndarray]:
        """The cases and the baseline of these sites in each period."""
        bins = Bins(np.bincount(members, minlength=sites), 2, np.arange(len(self.periods)))
        return self.cases_in(bins)[:, 1], bins.spread(self.terms)[:, 1]


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """The rows of each distinct key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def terms_by_period(site: np.ndarray, period: np.ndarray, baseline: np.ndarray) -> list[Term]:
    """Of rows that each add their own baseline to their own period."""
    return [Term(site[rows], baseline[rows], np.ones(1), int(period[rows[0]])) for rows in groups(period)]
