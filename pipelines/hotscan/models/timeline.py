"""Cases and baseline by site and period, in a space-time scan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from hotscan.geometry.periods import Durations, Periods
from hotscan.models.fits import Draw
from hotscan_kernels.geometry.sites import Sites


class Cylinder(Protocol):
    """Some sites in a run of periods."""

    @property
    def members(self) -> np.ndarray: ...
    @property
    def first(self) -> int: ...
    @property
    def last(self) -> int: ...
    @property
    def cases(self) -> float: ...
    @property
    def baseline(self) -> float: ...


class Lens(NamedTuple):
    """How rows of each period count in a run. A row's baseline is its people or, if rows have none, its cases."""

    cases: np.ndarray
    baseline: np.ndarray


class Term(NamedTuple):
    """Part of a baseline: weight[i] × timing[t] at site[i], in period first + t."""

    site: np.ndarray
    weight: np.ndarray
    timing: np.ndarray
    first: int = 0

    def without(self, hotspot: Cylinder) -> list["Term"]:
        period = self.first + np.arange(len(self.timing))
        during = (period >= hotspot.first) & (period <= hotspot.last)
        inside = np.isin(self.site, hotspot.members) if during.any() else np.zeros(len(self.site), bool)
        parts = [(~inside, self.timing), (inside, self.timing * ~during)]
        return [Term(self.site[some], self.weight[some], timing, self.first) for some, timing in parts if some.any()]

    def times(self, rates: np.ndarray) -> "Term":
        """With each period's share multiplied by its rate."""
        return self._replace(timing=self.timing * rates[self.first :][: len(self.timing)])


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

    def take(self, rows: np.ndarray) -> "Tally":
        return Tally(*(values[rows] for values in self))

    def within(self, hotspot: Cylinder) -> np.ndarray:
        return np.isin(self.site, hotspot.members) & (self.period >= hotspot.first) & (self.period <= hotspot.last)


class Bins(NamedTuple):
    """Sites grouped into places, and periods into slabs. Slab 0 holds what is too old to be scanned."""

    place_of_site: np.ndarray
    places: int
    slab_of_period: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.slab_of_period.max()) + 1, self.places

    def each_period(self, terms: list[Term]) -> dict[int, np.ndarray]:
        """The baseline at the places, in each period that is not too old."""
        periods = np.flatnonzero(self.slab_of_period)
        apart = self._replace(slab_of_period=np.cumsum(self.slab_of_period > 0))
        return dict(zip(periods.tolist(), apart.spread(terms)[1:], strict=True))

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
    by_period: bool = False  # trials keep each period's cases, and a window is compared with its own periods alone

    @property
    def terms(self) -> list[Term]:
        return [term for stratum in self.strata for term in stratum]

    @cached_property
    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """The cases and the baseline of each period."""
        baseline = np.zeros(len(self.periods))
        for _, weight, timing, first in self.terms:
            baseline[first : first + len(timing)] += weight.sum() * timing
        return np.bincount(self.tally.period, self.tally.cases, len(self.periods)), baseline

    @cached_property
    def margins(self) -> np.ndarray:
        """As `totals_during` takes them."""
        return accumulated(*self.totals) if self.by_period else np.empty((2, 0))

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

    def lens(self, first: int, last: int) -> Lens:
        during = self._bins(first, last, 0).slab_of_period.astype(float)
        return Lens(during, during)

    def margin(self, sites: Sites) -> Sites:
        """With their cases and baseline in all periods."""
        whole = 0, len(self.periods) - 1, len(sites.x)
        return sites._replace(cases=self.cases_during(*whole), people=self.baseline_during(*whole))

    def draw_in(self, bins: Bins) -> Draw:
        """Draws flat counts by slab and place. Each count model has a subclass that says how."""
        raise NotImplementedError

    def without(self, hotspot: Cylinder) -> Self:
        """With no cases and no baseline at a hotspot's sites, in its periods."""
        tally = self.tally
        strata = [[part for term in terms for part in term.without(hotspot)] for terms in self.strata]
        return replace(self, tally=tally.take(~tally.within(hotspot)), strata=strata)

    def baseline_despite(self, hotspot: Cylinder, others: Sequence[Cylinder]) -> float | None:
        """A hotspot's baseline, had the `others` not been; None unless the cases themselves make the baseline."""
        return None

    def history(self, members: np.ndarray, sites: int) -> tuple[np.ndarray, np.ndarray]:
        """The cases and the baseline of these sites in each period."""
        bins = Bins(np.bincount(members, minlength=sites), 2, np.arange(len(self.periods)))
        return self.cases_in(bins)[:, 1], bins.spread(self.terms)[:, 1]


def accumulated(cases: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Two rows: what there has been of each before each period, and after the last."""
    return np.pad(np.cumsum([cases, baseline], axis=1, dtype=float), ((0, 0), (1, 0)))


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """The rows of each distinct key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def terms_by_period(site: np.ndarray, period: np.ndarray, baseline: np.ndarray) -> list[Term]:
    """Of rows that each add their own baseline to their own period."""
    return [Term(site[rows], baseline[rows], np.ones(1), int(period[rows[0]])) for rows in groups(period)]
