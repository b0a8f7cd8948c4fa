"""The Poisson model's expected cases, from censuses and with SaTScan's adjustments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.reading.calendar import StudyPeriod
from hotscan.analyses.satscan.reading.data import DataSet
from hotscan.analyses.satscan.reading.keys import Trend, Unit
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.geometry.periods import census_weights
from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.dispersion import dispersion_among
from hotscan.models.expected import with_margin
from hotscan.models.person_time import PersonTime, scaled_to
from hotscan.models.poisson import Poisson
from hotscan.models.study import Fitted, Scene
from hotscan.models.timeline import Tally, Term, groups
from hotscan.models.trends import about_trends, log_linear

DAYS_IN_YEAR = 365.2425
BLUR = 0.25, 0.5, 0.25
INSTANT = 1e-7  # days


class Censuses:
    """A census that names a day holds for all of that day. Between censuses the population changes evenly."""

    def __init__(self, data: DataSet, period: StudyPeriod) -> None:
        once = pd.DataFrame({"location": [0], "stratum": "", "day": period.first, "is_daily": False, "people": 1.0})
        self.rows = once if data.censuses is None else data.censuses
        self.period = period
        self.days, self.census = np.unique(self.rows["day"], return_inverse=True)
        self.is_daily = np.bincount(self.census, self.rows["is_daily"]) > 0
        shares = self._days_in(np.array([period.first, period.last + 1]))[self.census, 0] / period.days
        self.people = self.rows["people"] * shares  # what each row adds to the mean population
        rates = data.cases.groupby("stratum")["count"].sum() / self.people.groupby(self.rows["stratum"]).sum()
        self.rates = self.rows["stratum"].map(rates.where(np.isfinite(rates))).fillna(0.0).to_numpy(float)

    def _days_in(self, edges: np.ndarray) -> np.ndarray:
        """Censuses by periods."""
        knots = np.concatenate([self.days, self.days[self.is_daily] + 1 - INSTANT]) - self.period.first
        owner = np.concatenate([np.arange(len(self.days)), np.flatnonzero(self.is_daily)])
        order = np.argsort(knots)
        weights = census_weights(knots[order], (edges - self.period.first).astype(float))
        days = np.add.reduceat(weights, np.searchsorted(owner[order], np.arange(len(self.days))))
        return np.where(days > INSTANT, days, 0.0)

    def population(self, locations: int) -> np.ndarray:
        """Of each location, averaged over the study."""
        return np.bincount(self.rows["location"], self.people, locations)

    def expected(self, locations: int) -> np.ndarray:
        return np.bincount(self.rows["location"], self.people * self.rates, locations)

    def terms(self, edges: np.ndarray, site_of_location: np.ndarray) -> list[Term]:
        site = site_of_location[self.rows["location"]]
        daily = self.rows["people"].to_numpy() * self.rates / self.period.days
        terms = []
        for rows, days in zip(groups(self.census), self._days_in(edges), strict=True):
            if len(during := np.flatnonzero(days)):
                sites, which = np.unique(site[rows], return_inverse=True)
                terms.append(Term(sites, np.bincount(which, daily[rows]), days[during[0] : during[-1] + 1], during[0]))
        return terms


class FromCensuses(Poisson):
    """In time. Each stream has its own population."""

    def __init__(self, parameters: Parameters, terms: dict[str, list[Term]]) -> None:
        self.parameters = parameters
        self.terms = terms

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        assert scene.calendar
        cases = scene.events.cases
        sites, site = merge_sites(scene.x, scene.y, cases)
        tally = Tally.of(site, scene.calendar.period_of_row, 0 * site, cases)
        terms = scaled_to(self.terms[scene.events.measures["stream"][0]], float(cases.sum()))
        time = self._adjusted(PersonTime(*scene.calendar, tally, [terms]), notes)
        sites = time.margin(sites)
        if not self.parameters.in_time_alone:
            about_trends(*time.totals, notes)
            dispersion_among(sites, scene.settings, notes)
        return with_margin(scene, sites, site, time)

    def _adjusted(self, time: PersonTime, notes: Notes) -> PersonTime:
        parameters = self.parameters
        by_site = parameters["SpatialAdjustmentType"]
        is_stratified = parameters.trend == Trend.STRATIFIED
        comes_first = by_site == 2 and is_stratified
        time = time.to_each_site() if comes_first else time
        time = _times(time, _trend(parameters, *time.totals, notes)) if parameters.trend else time
        time = time.to_each_site() if by_site and not comes_first else time
        time = _by_weekday(time) if parameters.by_weekday else time
        return replace(time, by_period=is_stratified, by_site=by_site == 1 and not is_stratified)


def _times(time: PersonTime, rates: np.ndarray) -> PersonTime:
    return replace(time, strata=[scaled_to([term.times(rates) for term in time.terms], time.tally.cases.sum())])


def _by_weekday(time: PersonTime) -> PersonTime:
    """SaTScan blurs each day's expectation into the days beside it, and so allows for a sharp rhythm only in part."""
    periods = len(time.periods)
    weekday = np.arange(periods) % 7
    cases, expected = time.totals
    kept = np.convolve(np.ones(periods), BLUR, "same")
    rates = np.bincount(weekday, cases) / np.maximum(np.bincount(weekday, expected * kept), 1e-300)
    terms = []
    for term in (term.times(rates[weekday]) for term in time.terms):
        timing = np.convolve(term.timing, BLUR)[int(term.first == 0) : periods + 1 - term.first]
        terms.append(term._replace(timing=timing, first=max(term.first - 1, 0)))
    return replace(time, strata=[terms])


def _trend(parameters: Parameters, cases: np.ndarray, expected: np.ndarray, notes: Notes) -> np.ndarray:
    """Each period's rate, but for a factor."""
    if parameters.trend in (Trend.NONPARAMETRIC, Trend.STRATIFIED):
        return cases / np.maximum(expected, 1e-300)
    if parameters.trend == Trend.GIVEN:
        in_a_year = {Unit.MONTH: 12, Unit.DAY: DAYS_IN_YEAR}.get(parameters["TimeAggregationUnits"], 1)
        years = np.arange(len(cases)) * parameters["TimeAggregationLength"] / in_a_year
        logs = np.log1p(parameters["TimeTrendPercentage"] / 100) * years
        return np.exp(logs - logs.max())
    if not (cases[1:].any() and cases[:-1].any()):
        raise InputError("All cases are at one end of the study, and fit no trend. Give TimeTrendAdjustmentType=4.")
    return log_linear(cases, expected, notes)
