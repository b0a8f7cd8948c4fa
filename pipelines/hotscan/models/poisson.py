"""The Poisson model: without a hotspot, cases follow the population, stratum by stratum.

The baseline is the expected count by indirect standardisation: each stratum's overall rate, applied to
its local population.
"""

from dataclasses import replace

import numpy as np
import shapely

from hotscan.geometry.periods import Calendar
from hotscan.geometry.sites import homes_of, merge_sites
from hotscan.messages.errors import ColumnError
from hotscan.messages.notes import Notes, counted
from hotscan.models.counting import COUNTED, CountModel
from hotscan.models.dispersion import Pairs, about_noise, allow_for_noise
from hotscan.models.draws.adjusted import ByPeriod
from hotscan.models.draws.multinomial import Multinomial, Stratified
from hotscan.models.expected import ExpectedAtSites, ExpectedInAreas, Stratum, expected_at, with_margin
from hotscan.models.fits import Draw
from hotscan.models.residents import Residents, person_days, projected, settle, stratum_codes
from hotscan.models.study import Fitted, Scene
from hotscan.models.timeline import Bins, Tally, Term, Timeline, groups
from hotscan.models.trends import about_trends, overall_rates
from hotscan.read.counts import Amounts, Counts
from hotscan.read.events import Events
from hotscan.read.ledger import Ledger
from hotscan.read.population import Population, nobody_at_risk
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings

NEVER_NONE = 7  # expected cases, of which chance brings none less than once in 1,000 times


class Poisson(CountModel):
    takes: tuple[str, ...] = ("case", "population", "population_layer", "census", "covariate")
    takes += ("adjust_time", "adjust_weekday", "overdispersion")
    words = COUNTED._replace(noun="case")
    expectation = "from the population"

    def conflicts(self, settings: Settings) -> Conflicts:
        by_place = settings.population_layer is None and settings.regions is None
        yield (
            not settings.population,
            ColumnError("--model poisson needs the population's column: give --population.", "population"),
        )
        yield (by_place and not (settings.case or settings.count), _uncounted())
        yield settings.case and settings.count, "--case and --count would both count the cases; drop one."
        yield settings.census and (by_place or not settings.time), "--census needs --population-layer and --time."
        adjusts = settings.adjust_time != "none" or settings.adjust_weekday
        yield adjusts and not settings.time, "--adjust-time and --adjust-weekday need the date column: give --time."
        yield settings.overdispersion and settings.time, "--overdispersion works in space only. Drop it, or --time."

    def columns(self, settings: Settings) -> tuple[str, ...]:
        return ("case", "count", "population") if settings.population_layer is None else ("case", "count")

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        cases = counts.cases(ledger)
        if "population" not in counts.named:
            return Amounts(cases)
        if not counts.named.keys() & {"case", "count"}:
            raise _uncounted()
        if counts.is_dated:  # a row without population gets it from the rows before and after
            return Amounts(cases, counts.numbers("population", ledger, whole=False))
        return Amounts(cases, counts.required("population", ledger, "no population", whole=False))

    def fits_on_cells(self, settings: Settings) -> bool:
        return settings.population_layer is not None and not (settings.covariate or settings.overdispersion)

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        layer = scene.events.population
        if scene.calendar:
            return _in_time(scene, scene.calendar, notes)
        if layer is not None and layer.is_areal and scene.free_centres and not scene.settings.overdispersion:
            return _in_areas(scene, layer, notes)
        return _at_sites(scene, notes)


MODEL = Poisson()


class PersonTime(Timeline):
    def draw_in(self, bins: Bins) -> Draw:
        tables = (bins.spread(stratum).ravel() for stratum in self.strata)
        return Stratified([Multinomial(table, round(table.sum())) for table in tables])


class PersonTimeByPeriod(Timeline):
    def draw_in(self, bins: Bins) -> Draw:
        return ByPeriod(bins.spread(self.terms))


def _uncounted() -> ColumnError:
    remedy = "Say which column counts the cases with --count, or give the population as --population-layer."
    return ColumnError(remedy, "count")


def _at_sites(scene: Scene, notes: Notes) -> Fitted:
    sites, site_of_row, residents = settle(scene, notes)
    strata = _standardise(scene.events, site_of_row, residents)
    sites = sites._replace(people=expected_at(strata, len(sites.x)))
    least = float(sites.people[sites.people > 0].min()) * (1 - 1e-9)
    total = float(scene.events.cases.sum())
    pairs = Pairs.of(sites.x, sites.y, sites.cases, sites.people)
    dispersion = 0.0
    if scene.settings.overdispersion:
        dispersion = allow_for_noise(pairs, notes)
    else:
        about_noise(pairs, notes)
    return Fitted(sites, site_of_row, ExpectedAtSites(scene.rules(total, total, least), sites, strata, dispersion))


def _in_areas(scene: Scene, layer: Population, notes: Notes) -> Fitted:
    extent = scene.extent
    polygons = projected(layer, extent.plane)
    residents = Residents(layer.home, layer.strata, layer.people)
    home = homes_of(polygons, scene.x, scene.y)[0]
    strata = _standardise(scene.events, home, residents)
    x, y = shapely.get_coordinates(shapely.centroid(polygons)).T
    about_noise(Pairs.of(x, y, np.bincount(home, scene.events.cases, len(x)), expected_at(strata, len(x))), notes)
    total = float(scene.events.cases.sum())
    fit = ExpectedInAreas.over(scene.rules(total, total, 0.0), extent.region, polygons, strata, extent.radii[0])
    notes.assume(f"People are spread evenly over each polygon of {layer.name}.")
    return Fitted(*merge_sites(scene.x, scene.y, scene.events.cases), fit)


def _in_time(scene: Scene, calendar: Calendar, notes: Notes) -> Fitted:
    events = scene.events
    sites, site_of_row, residents = settle(scene, notes)
    _, stratum, stratum_of_resident = stratum_codes(events, residents)
    tally = Tally.of(site_of_row, calendar.period_of_row, stratum, events.cases)
    expected = {}
    for rows in groups(tally.stratum):
        own = np.flatnonzero(stratum_of_resident == tally.stratum[rows[0]])
        own = own[np.lexsort((residents.people[own], residents.home[own]))]  # for sums that round alike
        terms = person_days(events, calendar.periods, own, residents.home[own], residents.people[own])
        if events.population is None:
            terms = _without_unreported(
                terms, residents.home[own], calendar.period_of_row[own], tally.cases[rows].sum(), notes
            )
        expected[tally.stratum[rows[0]]] = _scaled_to(terms, float(tally.cases[rows].sum()))
    time = PersonTime(*calendar, tally, list(expected.values()))

    size = len(sites.x)
    table = Bins(np.arange(size), size, np.arange(len(calendar.periods))).spread(time.terms)
    unpeopled = np.isin(stratum, [code for code, terms in expected.items() if not terms])
    _refuse_stranded(events, unpeopled | (table[calendar.period_of_row, site_of_row] == 0))
    return with_margin(scene, sites, site_of_row, _adjusted(time, table.sum(axis=1), scene.settings, notes))


def _adjusted(time: Timeline, expected: np.ndarray, settings: Settings, notes: Notes) -> Timeline:
    """For changes in the overall rate, from the cases `expected` in each period at a steady one."""
    cases = np.bincount(time.tally.period, time.tally.cases, len(expected))
    rates = overall_rates(cases, expected, time.periods, settings, notes)
    about_trends(cases, expected * rates, notes)
    if settings.adjust_time == "none" and not settings.adjust_weekday:
        return time
    strata = [
        [term._replace(timing=term.timing * rates[term.first :][: len(term.timing)]) for term in terms]
        for terms in time.strata
    ]
    if settings.adjust_time == "stratified":
        return PersonTimeByPeriod(time.periods, time.durations, time.period_of_row, time.tally, strata)
    totals = (float(time.tally.cases[rows].sum()) for rows in groups(time.tally.stratum))
    return replace(time, strata=list(map(_scaled_to, strata, totals)))


def _without_unreported(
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


def _standardise(events: Events, home_of_event: np.ndarray, residents: Residents) -> list[Stratum]:
    """Strata without cases expect none."""
    cases, _, stratum = stratum_codes(events, residents)
    home, _, people = residents
    at_risk = np.bincount(home, people * (cases[stratum] > 0), int(max(home_of_event.max(), home.max())) + 1)
    _refuse_stranded(events, at_risk[home_of_event] == 0)
    order = np.lexsort((people, home, stratum))  # so that sums round alike for any order of the rows
    strata = []
    for rows in np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1):
        if total := cases[stratum[rows[0]]]:
            strata.append(Stratum(int(total), home[rows], people[rows] * (total / people[rows].sum())))
    return strata


def _scaled_to(terms: list[Term], cases: float) -> list[Term]:
    """Person-days as expected cases."""
    total = sum(float(term.weight.sum() * term.timing.sum()) for term in terms)
    return [term._replace(weight=term.weight * (cases / total)) for term in terms] if total else []


def _refuse_stranded(events: Events, unpeopled: np.ndarray) -> None:
    """Refuse cases in the rows marked as having nobody at risk."""
    stranded = (events.cases > 0) & unpeopled
    if stranded.any():
        where = f"first in row {events.account.rows[stranded][0] + 1:,} of {events.name}"
        raise nobody_at_risk(counted(events.cases[stranded].sum(), "case"), where)
