"""The Poisson model: without a hotspot, cases follow the population, stratum by stratum.

The baseline is the expected count by indirect standardisation: each stratum's overall rate, applied to
its local population.
"""

from dataclasses import replace

import numpy as np
import shapely

from hotscan.geometry.catchments import Shares, at_centroids
from hotscan.geometry.periods import Calendar
from hotscan.geometry.sites import homes_of, merge_sites
from hotscan.messages.errors import ColumnError
from hotscan.messages.notes import Notes, counted
from hotscan.models.counting import COUNTED, STREAMED, CountModel
from hotscan.models.dispersion import dispersion_among
from hotscan.models.expected import ExpectedAtSites, ExpectedInAreas, Stratum, expected_at, with_margin
from hotscan.models.person_time import PersonTime, scaled_to, without_unreported
from hotscan.models.residents import Residents, person_days, projected, settle, stratum_codes
from hotscan.models.snapping import snapped_in, stand_for_their_polygons
from hotscan.models.study import Fitted, Scene
from hotscan.models.timeline import Bins, Tally, groups
from hotscan.read.counts import Amounts, Counts
from hotscan.read.events import Events
from hotscan.read.ledger import Ledger
from hotscan.read.population import Population, nobody_at_risk
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.sites import Sites


class Poisson(CountModel):
    takes: tuple[str, ...] = ("case", "population", "population_layer", "census", "covariate")
    takes += ("adjust_time", "adjust_weekday", "adjust_space", "overdispersion", *STREAMED)
    words = COUNTED._replace(noun="case", low_meaning="few cases are recorded")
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
        yield settings.adjust_space and not settings.time, "--adjust-space needs the date column: give --time."
        yield (
            settings.adjust_space and settings.overdispersion,
            "--adjust-space already allows for any lasting difference between places. Drop --overdispersion.",
        )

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
        needs_sites = settings.covariate or settings.overdispersion or settings.adjust_space
        return settings.population_layer is not None and not needs_sites

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        layer = scene.events.population
        if scene.calendar:
            return _in_time(scene, scene.calendar, notes)
        if layer is not None and layer.is_areal and scene.free_centres and not scene.settings.overdispersion:
            return _in_areas(scene, layer, notes)
        return _at_sites(scene, notes)


MODEL = Poisson()


def _uncounted() -> ColumnError:
    remedy = "Say which column counts the cases with --count, or give the population as --population-layer."
    return ColumnError(remedy, "count")


def _at_sites(scene: Scene, notes: Notes) -> Fitted:
    sites, site_of_row, residents = settle(scene, notes)
    return _with_strata(scene, sites, site_of_row, _standardise(scene.events, site_of_row, residents), notes)


def _with_strata(scene: Scene, sites: Sites, site_of_row: np.ndarray, strata: list[Stratum], notes: Notes) -> Fitted:
    sites = sites._replace(people=expected_at(strata, len(sites.x)))
    least = float(sites.people[sites.people > 0].min()) * (1 - 1e-9)
    total = float(scene.events.cases.sum())
    dispersion = dispersion_among(sites, scene.settings, notes)
    return Fitted(sites, site_of_row, ExpectedAtSites(scene.rules(total, total, least), sites, strata, dispersion))


def _in_areas(scene: Scene, layer: Population, notes: Notes) -> Fitted:
    extent = scene.extent
    polygons = projected(layer, extent.plane)
    residents = Residents(layer.home, layer.strata, layer.people)
    sites, site_of_row = merge_sites(scene.x, scene.y, scene.events.cases)
    if scene.settings.snapped != "no" and at_centroids(polygons, sites.x, sites.y) is not None:
        notes.assume(f"The events seem snapped to the centroids of {layer.name} (--snapped).")
        return _at_sites(scene, notes)._replace(snapped=True)
    home_of_site = homes_of(polygons, sites.x, sites.y)[0]
    strata = _standardise(scene.events, home_of_site[site_of_row], residents)
    expected = expected_at(strata, len(polygons))
    density = np.average(expected / shapely.area(polygons), weights=expected)
    is_snapped = snapped_in(scene, sites, site_of_row, density, "people", notes)
    if is_snapped and stand_for_their_polygons(home_of_site, expected):
        return _at_sites(scene, notes)._replace(snapped=True)
    notes.assume(f"People are spread evenly over each polygon of {layer.name}.")
    if is_snapped:
        shares = Shares.of(sites.x, sites.y, polygons)
        everywhere = np.arange(len(sites.x))
        strata = [Stratum(one.cases, everywhere, shares.gather(expected_at([one], len(polygons)))) for one in strata]
        return _with_strata(scene, sites, site_of_row, strata, notes)._replace(snapped=True)
    x, y = shapely.get_coordinates(shapely.centroid(polygons)).T
    dispersion_among(Sites(x, y, np.bincount(home_of_site, sites.cases, len(x)), expected), scene.settings, notes)
    total = float(scene.events.cases.sum())
    fit = ExpectedInAreas.over(scene.rules(total, total, 0.0), extent.region, polygons, strata, extent.radii[0])
    return Fitted(sites, site_of_row, fit)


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
            terms = without_unreported(
                terms, residents.home[own], calendar.period_of_row[own], tally.cases[rows].sum(), notes
            )
        expected[tally.stratum[rows[0]]] = scaled_to(terms, float(tally.cases[rows].sum()))
    time = PersonTime(*calendar, tally, list(expected.values()))

    size = len(sites.x)
    table = Bins(np.arange(size), size, np.arange(len(calendar.periods))).spread(time.terms)
    unpeopled = np.isin(stratum, [code for code, terms in expected.items() if not terms])
    _refuse_stranded(events, unpeopled | (table[calendar.period_of_row, site_of_row] == 0))
    time = time.adjusted(scene.settings, notes)
    sites = time.margin(sites)
    if not scene.settings.in_time_alone:
        time = replace(time, dispersion=dispersion_among(sites, scene.settings, notes))
    return with_margin(scene, sites, site_of_row, time, time.dispersion)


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


def _refuse_stranded(events: Events, unpeopled: np.ndarray) -> None:
    """Refuse cases in the rows marked as having nobody at risk."""
    stranded = (events.cases > 0) & unpeopled
    if stranded.any():
        where = f"first in row {events.account.rows[stranded][0] + 1:,} of {events.name}"
        raise nobody_at_risk(counted(events.cases[stranded].sum(), "case"), where)
