"""Fit a space-time model: the purely spatial one that is its margin, and its timeline."""

import numpy as np

from hotscan.geometry.periods import Durations, Periods
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models import timeline
from hotscan.models.fitting import Fitted, Scene, fit, merge_sites, rules_for, settle, stranded_cases, stratum_codes
from hotscan.models.poisson import Poisson, Stratum
from hotscan.models.timeline import Bins, Tally, Term, Timeline
from hotscan.read.events import Events
from hotscan.settings.scan import Settings

MOST_SHUFFLED = 200_000_000


def fit_in_time(scene: Scene, settings: Settings, notes: Notes) -> tuple[Fitted, Timeline]:
    events = scene.events
    assert events.days is not None
    periods = Periods.covering(events.days, settings.start, settings.end, settings.time_unit, settings.time_step, notes)
    durations = Durations.of(periods, settings, notes)
    period = periods.of(events.days)

    if settings.model == "bernoulli":
        assert events.people is not None
        fitted = fit(scene, settings, notes)
        tally = _tally(fitted.site_of_row, period, np.zeros(len(period), int), events.cases)
        strata = timeline.bernoulli_strata(fitted.site_of_row, period, events.people)
        return fitted, Timeline(settings.model, periods, durations, period, tally, strata)

    if settings.model == "permutation":
        if events.cases.sum() > MOST_SHUFFLED:
            raise InputError(f"The permutation model takes at most {MOST_SHUFFLED:,} events. Use --model poisson.")
        sites, site_of_row = merge_sites(scene.x, scene.y, events.cases)
        stratum = stratum_codes(events, None)[1]
        stratum = 7 * stratum + events.days.astype(int) % 7 if settings.adjust_weekday else stratum
        tally = _tally(site_of_row, period, stratum, events.cases)
        strata = timeline.permutation_strata(tally, len(periods))
    else:
        sites, site_of_row, residents = settle(scene, notes)
        _, stratum, of_resident = stratum_codes(events, residents)
        tally = _tally(site_of_row, period, stratum, events.cases)
        strata = []
        for rows in timeline.groups(tally.stratum):
            own = np.flatnonzero(of_resident == tally.stratum[rows[0]])
            own = own[np.lexsort((residents.people[own], residents.home[own]))]  # for sums that round alike
            terms = _person_days(events, periods, own, residents.home[own], residents.people[own])
            strata.append(timeline.scaled_to(terms, float(tally.cases[rows].sum())))

    time = Timeline(settings.model, periods, durations, period, tally, strata)
    size = len(sites.x)
    if settings.model == "poisson":
        expected = Bins(np.arange(size), size, np.arange(len(periods))).spread(time.terms)
        empty = [
            tally.stratum[rows[0]]
            for rows, terms in zip(timeline.groups(tally.stratum), strata, strict=True)
            if not terms
        ]
        stranded_cases(events, (expected[period, site_of_row] == 0) | np.isin(stratum, empty))
    sites = sites._replace(people=time.during(0, len(periods) - 1, size)[1])
    total = float(events.cases.sum())
    margin = Poisson(
        rules_for(total, total, 1e-12, settings), sites, [Stratum(int(total), np.arange(size), sites.people)]
    )
    return Fitted(sites, site_of_row, margin), time


def _tally(site: np.ndarray, period: np.ndarray, stratum: np.ndarray, cases: np.ndarray) -> Tally:
    rows = np.flatnonzero(cases)
    rows = rows[np.lexsort((cases[rows], period[rows], site[rows], stratum[rows]))]
    return Tally(site[rows], period[rows], stratum[rows], cases[rows])


def _person_days(
    events: Events, periods: Periods, rows: np.ndarray, site: np.ndarray, people: np.ndarray
) -> list[Term]:
    """Of these `rows` of population, which are the layer's or else the events' own."""
    if events.population is None:
        assert events.days is not None
        return timeline.panel_terms(site, events.days[rows], people, periods)
    if events.population.census is None:
        return [Term(site, people, periods.days)]
    censuses, census = np.unique(events.population.census, return_inverse=True)
    return timeline.census_terms(site, census[rows], people, periods.census_weights(censuses))
