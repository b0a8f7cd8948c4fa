"""What SaTScan reports of a cluster or a location, under the names of its fields and in the order of its text."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.expectation import DAYS_IN_YEAR
from hotscan.analyses.satscan.fitting import Fitting
from hotscan.analyses.satscan.reading.data import DataSet
from hotscan.analyses.satscan.reading.keys import ModelType, Trend
from hotscan.models.multinomial import Categories
from hotscan.models.observations import Observations, fit_of
from hotscan.models.study import Study

Run = tuple[int, int]  # the first and the last period


def figures(
    fitting: Fitting, data: DataSet, study: Study, group: np.ndarray, run: Run, is_cluster: bool = False
) -> pd.DataFrame:
    """A row for each group of sites, against all the rest. `group` has each site's number, or -1."""
    with np.errstate(all="ignore"):
        match fitting.parameters.model:
            case ModelType.NORMAL:
                return _of_values(fit_of(study), group, run)
            case ModelType.EXPONENTIAL:
                return _of_waits(fit_of(study), group, run)
        return _of_counts(fitting, data, study, group, run, is_cluster)


def as_group(sites: np.ndarray, study: Study) -> np.ndarray:
    return np.bincount(sites, minlength=len(study.sites.x)) - 1


def whole_run(study: Study) -> Run:
    return 0, study.durations.periods - 1


def population(fitting: Fitting, data: DataSet, study: Study) -> np.ndarray:
    """Of each site, unless an earlier round has taken it."""
    was_peopled = dict(fitting.each_set(fitting.study))[data].sites.people > 0
    return fitting.populations[data.number] * ((study.sites.people > 0) | ~was_peopled)


def annual_rate(fitting: Fitting, data: DataSet, study: Study) -> float:
    """In 100,000 people."""
    years = fitting.data.period.days / DAYS_IN_YEAR
    return float(1e5 * study.rules.totals.cases / population(fitting, data, study).sum() / years)


def _sums(group: np.ndarray, values: np.ndarray, groups: int | None = None) -> np.ndarray:
    return np.bincount(group + 1, values, (groups or group.max() + 1) + 1)[1:]


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.where(below > 0, above / below, 0.0)


def relative_risk(observed: Any, baseline: Any, cases: Any, whole: Any) -> np.ndarray:
    """Infinite where all cases are inside."""
    return np.where(observed < cases, _ratio(observed * (whole - baseline), baseline * (cases - observed)), np.inf)


def _of_counts(
    fitting: Fitting, data: DataSet, study: Study, group: np.ndarray, run: Run, is_cluster: bool
) -> pd.DataFrame:
    parameters = fitting.parameters
    sites, totals = study.during(*run), study.totals_during(*run)
    observed, baseline = _sums(group, sites.cases), _sums(group, sites.people)
    expected = baseline * totals.cases / totals.baseline
    if is_cluster and study.time and study.time.by_period:  # each of its periods has its own rate
        cases, people = study.time.totals
        time = replace(study.time, strata=[[term.times(_ratio(cases, people)) for term in study.time.terms]])
        expected = _sums(group, time.baseline_during(*run, len(group)))
    table = pd.DataFrame({"OBSERVED": observed, "EXPECTED": expected, "ODE": _ratio(observed, expected)})
    if parameters.model in (ModelType.POISSON, ModelType.BERNOULLI):
        table["REL_RISK"] = relative_risk(observed, baseline, totals.cases, totals.baseline)
    if parameters.model == ModelType.BERNOULLI:
        table.insert(0, "POPULATION", baseline)
        table["PCT_CASES"] = 100 * _ratio(observed, baseline)
    if data.number in fitting.populations and parameters.trend != Trend.STRATIFIED:
        table.insert(2, "ANNUAL", table["ODE"] * annual_rate(fitting, data, study))
    if data.number in fitting.populations and not parameters.in_time_alone:
        table.insert(0, "POPULATION", _sums(group, fitting.populations[data.number]))
    return table


def _rows_in(fit: Observations, group: np.ndarray, run: Run) -> np.ndarray:
    return np.where((run[0] <= fit.period) & (fit.period <= run[1]), group[fit.site], -1)


def _of_waits(fit: Observations, group: np.ndarray, run: Run) -> pd.DataFrame:
    rows, groups = _rows_in(fit, group, run), group.max() + 1
    people, time, events = (_sums(rows, fit.count * column, groups) for column in (1, *fit.values.T))
    expected = time * fit.totals.cases / fit.totals.baseline
    return pd.DataFrame({"PEOPLE": people, "OBSERVED": events, "EXPECTED": expected, "ODE": _ratio(events, expected)})


def _of_values(fit: Observations, group: np.ndarray, run: Run) -> pd.DataFrame:
    """A variance is what remains when the inside and the outside each have their own mean."""
    rows, groups = _rows_in(fit, group, run), group.max() + 1
    value, size = fit.values[:, 0], fit.count.sum()
    table = pd.DataFrame({"OBSERVED": _sums(rows, fit.count, groups)})
    is_weighted = fit.values.shape[1] > 1
    if is_weighted:
        table["WEIGHT_IN"] = _sums(rows, fit.values[:, 1], groups)
    for prefix, weights in [("", fit.count), *[("W_", fit.values[:, -1])] * is_weighted]:
        mean = np.average(value, weights=weights)
        inside, excess, squares = (_sums(rows, weights * (value - mean) ** power, groups) for power in range(3))
        outside = weights.sum() - inside
        left = weights @ (value - mean) ** 2 - _ratio(excess**2, inside) - _ratio(excess**2, outside)
        variance = left.clip(0) / weights.sum() * size / (size - 1)
        table[f"{prefix}MEAN_IN"] = mean + excess / inside
        table[f"{prefix}MEAN_OUT"] = np.where(outside > 0, mean - excess / outside, 0.0)
        table[f"{prefix}VARIANCE"] = variance
        table[f"{prefix}STD"] = np.sqrt(variance)
        if not is_weighted:
            table["OWN_STD"] = np.sqrt(_ratio((squares - _ratio(excess**2, inside)).round(9).clip(0), inside - 1))
    return table


def by_category(study: Study, sites: np.ndarray, run: Run, is_low: bool) -> pd.DataFrame:
    """With `pool`, which neighbouring ranks share where their rates break the cluster's order."""
    fit = cast(Categories, study.fit)
    observed = fit.observed(_rows_in(fit, as_group(sites, study), run) == 0)
    everywhere = fit.totals.sizes
    pool = np.arange(len(observed))
    if fit.totals.is_ordered:
        from scipy.optimize import isotonic_regression

        rates = isotonic_regression(observed / everywhere, weights=everywhere, increasing=not is_low).x
        pool = np.cumsum(np.abs(np.diff(rates, prepend=rates[0])) > 1e-12)
    expected = everywhere * observed.sum() / everywhere.sum()
    found, due, cases = (np.bincount(pool, counts)[pool] for counts in (observed, expected, everywhere))
    with np.errstate(all="ignore"):
        ratios = {"ODE": found / due, "REL_RISK": relative_risk(found, due, cases, cases)}
    counts = {"name": fit.bands()[0], "pool": pool, "OBSERVED": observed, "EXPECTED": expected}
    return pd.DataFrame(counts | ratios | {"PCT_CASES": 100 * observed / observed.sum()})


def shares_of(fitting: Fitting, study: Study, windows: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For the Gini index: what each set of sites and then the rest observe and expect, as shares of SaTScan's totals.

    Under the Bernoulli model, its total of the expected is the number of people.
    """
    group = np.full(len(study.sites.x), len(windows))
    for number, sites in enumerate(windows):
        group[sites] = number
    sets = fitting.each_set(study)
    table: Any = sum(figures(fitting, data, own, group, (0, 0)) for data, own in sets)
    if fitting.parameters.model == ModelType.NORMAL:
        fit = fit_of(study)
        shares = table["OBSERVED"].to_numpy() / fit.count.sum()
        return shares * table["MEAN_IN"].fillna(0).to_numpy() / np.average(fit.values[:, 0], weights=fit.count), shares
    cases = fit_of(study).totals.cases if "PEOPLE" in table else study.rules.totals.cases
    whole = study.rules.totals.baseline if fitting.parameters.model == ModelType.BERNOULLI else cases
    return table["OBSERVED"].to_numpy() / cases, table["EXPECTED"].to_numpy() / whole
