"""Cases and baseline by site and period, under each of the three space-time models."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotscan.geometry.periods import Durations, Periods
from hotscan.models.bernoulli import Hypergeometric
from hotscan.models.draws.multinomial import Multinomial, Stratified
from hotscan.models.fits import Draw
from hotscan_kernels.sampling.shuffles import deal_dates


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
    model: str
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

    def during(self, first: int, last: int, sites: int) -> tuple[np.ndarray, np.ndarray]:
        """The cases and the baseline of each site in a run of periods."""
        period = np.arange(len(self.periods))
        bins = Bins(np.arange(sites), sites, ((period >= first) & (period <= last)).astype(int))
        return self.cases_in(bins)[1].astype(float), bins.spread(self.terms)[1]

    def history(self, members: np.ndarray, sites: int) -> tuple[np.ndarray, np.ndarray]:
        """The cases and the baseline of these sites in each period."""
        bins = Bins(np.bincount(members, minlength=sites), 2, np.arange(len(self.periods)))
        return self.cases_in(bins)[:, 1], bins.spread(self.terms)[:, 1]

    def draw_in(self, bins: Bins) -> Draw:
        """Draws flat counts by slab and place."""
        if self.model == "permutation":
            return Shuffle(self.tally, bins)
        if self.model == "bernoulli":
            return Hypergeometric(bins.spread(self.terms).ravel(), int(self.tally.cases.sum()))
        tables = (bins.spread(stratum).ravel() for stratum in self.strata)
        return Stratified([Multinomial(table, round(table.sum())) for table in tables])


class Shuffle:
    """Events keep their places and trade dates, within each stratum."""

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


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """The rows of each distinct key, in the keys' order."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def permutation_strata(tally: Tally, periods: int) -> list[list[Term]]:
    """Place and time are independent: a site expects its own events, timed as everybody's are."""
    timings = [(rows, np.bincount(tally.period[rows], tally.cases[rows], periods)) for rows in groups(tally.stratum)]
    return [[Term(tally.site[rows], tally.cases[rows], timing / timing.sum())] for rows, timing in timings]


def bernoulli_strata(site: np.ndarray, period: np.ndarray, people: np.ndarray) -> list[list[Term]]:
    return [[Term(site[rows], people[rows], np.ones(1), int(period[rows[0]])) for rows in groups(period)]]


def census_terms(site: np.ndarray, census: np.ndarray, people: np.ndarray, timings: np.ndarray) -> list[Term]:
    """Person-days, from rows that each belong to a numbered census."""
    return [Term(site[rows], people[rows], timings[census[rows[0]]]) for rows in groups(census)]


def panel_terms(site: np.ndarray, day: np.ndarray, people: np.ndarray, periods: Periods) -> list[Term]:
    """Person-days, from rows that give a site's population on their date.

    Rows of one date add up, dates in one period are averaged, and periods without any are interpolated.
    """
    known = ~np.isnan(people)
    site = site[known]
    day = day[known]
    people = people[known]
    middles = np.cumsum(periods.days) - periods.days / 2
    sites = np.unique(site)
    table = []
    for rows in groups(site) if known.any() else []:
        totals = np.bincount(periods.of(day[rows]), people[rows], len(periods))
        dates = np.bincount(periods.of(np.unique(day[rows])), minlength=len(periods))
        table.append(np.interp(middles, middles[dates > 0], totals[dates > 0] / dates[dates > 0]))
    return [Term(sites, column, periods.days[t : t + 1], t) for t, column in enumerate(np.transpose(table))]


def scaled_to(terms: list[Term], cases: float) -> list[Term]:
    """Person-days as expected cases."""
    total = sum(float(term.weight.sum() * term.timing.sum()) for term in terms)
    return [term._replace(weight=term.weight * (cases / total)) for term in terms] if total else []
