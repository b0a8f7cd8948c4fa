"""The Poisson model in time: the cases to expect at each site in each period, and trials that follow them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hotscan.messages.notes import Notes
from hotscan.models.draws.adjusted import ByPeriod, BySite, Lot, Noisy
from hotscan.models.draws.multinomial import Multinomial, Stratified
from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins, Cylinder, Term, Timeline, groups
from hotscan.models.trends import about_trends, overall_rates
from hotscan.settings.scan import Settings

NEVER_NONE = 7  # expected cases, of which chance brings none less than once in 1,000 times


@dataclass(frozen=True)
class PersonTime(Timeline):
    dispersion: float = 0.0  # the variance of the noise in each site's rate, which lasts through the study
    by_site: bool = False  # trials keep each site's cases

    @property
    def stratum_cases(self) -> list[int]:
        return [int(self.tally.cases[rows].sum()) for rows in groups(self.tally.stratum)]

    def adjusted(self, settings: Settings, notes: Notes) -> Self:
        """For changes in the overall rate, and for each place's own. The one whose totals trials keep comes last."""
        is_stratified = settings.adjust_time == "stratified"
        time = self.to_each_site() if settings.adjust_space and is_stratified else self
        time = time._over_time(settings, notes)
        return replace(time.to_each_site(), by_site=True) if settings.adjust_space and not is_stratified else time

    def _over_time(self, settings: Settings, notes: Notes) -> Self:
        cases, expected = self.totals
        rates = overall_rates(cases, expected, self.periods, settings, notes)
        if not settings.in_time_alone:
            about_trends(cases, expected * rates, notes)
        if settings.adjust_time == "none" and not settings.adjust_weekday:
            return self
        if settings.adjust_time == "stratified":
            return replace(self, strata=self._times(rates), by_period=True)
        return replace(self, strata=list(map(scaled_to, self._times(rates), self.stratum_cases)))

    def to_each_site(self) -> Self:
        """Each site expects its own cases, so that the strata need no longer be told apart."""
        whole = 0, len(self.periods) - 1, max(int(term.site.max(initial=0)) for term in self.terms) + 1
        rates = self.cases_during(*whole) / np.maximum(self.baseline_during(*whole), 1e-300)
        terms = [term._replace(weight=term.weight * rates[term.site]) for term in self.terms]
        return replace(self, tally=self.tally._replace(stratum=0 * self.tally.stratum), strata=[terms])

    def _times(self, rates: np.ndarray) -> list[list[Term]]:
        return [[term.times(rates) for term in terms] for terms in self.strata]

    def without(self, hotspot: Cylinder) -> Self:
        """As in SaTScan, the rest keeps its proportions, so that the strata need no longer be told apart."""
        rest = super().without(hotspot)
        rest = replace(rest, tally=rest.tally._replace(stratum=0 * rest.tally.stratum), strata=[rest.terms])
        if self.by_site:
            return rest.to_each_site()
        cases, expected = rest.totals
        return replace(rest, strata=rest._times(cases / np.maximum(expected, 1e-300))) if self.by_period else rest

    def draw_in(self, bins: Bins) -> Draw:
        if self.by_site:
            sites = len(bins.place_of_site)
            expected = Bins(np.arange(sites), sites, bins.slab_of_period).spread(self.terms)
            return BySite(np.bincount(self.tally.site, self.tally.cases, sites), expected, bins)
        if self.dispersion:
            return Noisy(self._lots(bins), self.dispersion, len(bins.place_of_site), int(np.prod(bins.shape)))
        if self.by_period:
            cases = self.totals[0].astype(int).tolist()
            rows = bins.each_period(self.terms)
            return ByPeriod({t: Multinomial(row, cases[t]) for t, row in rows.items() if cases[t]}, bins)
        tables = (bins.spread(stratum).ravel() for stratum in self.strata)
        return Stratified(list(map(Multinomial, tables, self.stratum_cases)))

    def _lots(self, bins: Bins) -> list[Lot]:
        """One for each period, or else for each stratum."""
        sites = len(bins.place_of_site)
        at_sites = Bins(np.arange(sites), sites, bins.slab_of_period)

        def lot(cases: int, table: np.ndarray, first_slab: int = 0) -> Lot:
            slab, site = np.nonzero(table)
            return Lot(cases, site, (first_slab + slab) * bins.places + bins.place_of_site[site], table[slab, site])

        if not self.by_period:
            return list(map(lot, self.stratum_cases, map(at_sites.spread, self.strata)))
        cases = self.totals[0].astype(int).tolist()
        rows = at_sites.each_period(self.terms)
        return [lot(cases[t], row[None], bins.slab_of_period[t]) for t, row in rows.items() if cases[t]]


def without_unreported(
    terms: list[Term], site: np.ndarray, period: np.ndarray, cases: float, notes: Notes
) -> list[Term]:
    """Take the person-time out of a table's holes, where they cannot be zeros that were left out.

    As zeros, they would make all that was reported look high. `terms` has a term for each period, over the same sites.
    """
    if not terms:
        return terms
    sites = terms[0].site
    person_days = np.array([term.weight * term.timing[0] for term in terms])
    is_hole = np.ones(person_days.shape, bool)
    known = np.isin(site, sites)
    is_hole[period[known], np.searchsorted(sites, site[known])] = False
    if is_hole.mean() > 0.5 or not person_days.any():  # it lists only where there were cases
        return terms
    expected = person_days * (cases / person_days.sum())
    whole_periods = is_hole.all(axis=1) & (expected.sum(axis=1) > NEVER_NONE)
    unreported = (is_hole & (expected > NEVER_NONE)) | whole_periods[:, None]
    if unreported.any():
        notes.warn(
            f"Some places have no count in periods that should bring more than {NEVER_NONE} cases. Those periods "
            "were taken as not reported there, and left out. If they had no case, add rows with a count of 0."
        )
    return [term._replace(weight=term.weight * ~holes) for term, holes in zip(terms, unreported, strict=True)]


def scaled_to(terms: list[Term], cases: float) -> list[Term]:
    """Person-days as expected cases."""
    total = sum(float(term.weight.sum() * term.timing.sum()) for term in terms)
    return [term._replace(weight=term.weight * (cases / total)) for term in terms] if total else []
