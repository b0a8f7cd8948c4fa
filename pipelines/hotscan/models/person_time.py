"""The Poisson model in time: the cases to expect at each site in each period, and trials that follow them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hotscan.messages.notes import Notes
from hotscan.models.draws.adjusted import ByPeriod, Lot, Noisy
from hotscan.models.draws.multinomial import Multinomial, Stratified
from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins, Cylinder, Term, Timeline, groups
from hotscan.models.trends import about_trends, overall_rates
from hotscan.settings.scan import Settings

NEVER_NONE = 7  # expected cases, of which chance brings none less than once in 1,000 times


@dataclass(frozen=True)
class PersonTime(Timeline):
    dispersion: float = 0.0  # the variance of the noise in each site's rate, which lasts through the study

    @property
    def stratum_cases(self) -> list[int]:
        return [int(self.tally.cases[rows].sum()) for rows in groups(self.tally.stratum)]

    def adjusted(self, settings: Settings, notes: Notes) -> Self:
        """For changes in the overall rate."""
        cases, expected = self.totals
        rates = overall_rates(cases, expected, self.periods, settings, notes)
        about_trends(cases, expected * rates, notes)
        if settings.adjust_time == "none" and not settings.adjust_weekday:
            return self
        if settings.adjust_time == "stratified":
            return replace(self, strata=self._times(rates), by_period=True)
        return replace(self, strata=list(map(scaled_to, self._times(rates), self.stratum_cases)))

    def _times(self, rates: np.ndarray) -> list[list[Term]]:
        return [[term.times(rates) for term in terms] for terms in self.strata]

    def without(self, hotspot: Cylinder) -> Self:
        """As in SaTScan, the rest keeps its proportions, so that the strata need no longer be told apart."""
        rest = super().without(hotspot)
        rest = replace(rest, tally=rest.tally._replace(stratum=0 * rest.tally.stratum), strata=[rest.terms])
        cases, expected = rest.totals
        return replace(rest, strata=rest._times(cases / np.maximum(expected, 1e-300))) if self.by_period else rest

    def draw_in(self, bins: Bins) -> Draw:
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
