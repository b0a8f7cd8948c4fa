"""Each of SaTScan's probability models as a table of rows and the options that scan it."""

import datetime as dt
import math
from typing import Any

import pandas as pd

from hotscan.analyses.satscan.files import Inputs
from hotscan.analyses.satscan.polygons import read_polygons
from hotscan.geometry.spans import MEAN_DAYS

Scan = tuple[pd.DataFrame, dict[str, Any]]


def translate(inputs: Inputs) -> Scan:
    parameters = inputs.parameters
    if not parameters.in_time:
        return IN_SPACE[parameters.choice("ModelType")](inputs)
    time = _time_options(inputs)
    table, options = IN_TIME[parameters.choice("ModelType")](inputs)
    return table, time | options


def _poisson(inputs: Inputs) -> Scan:
    cases, expected = inputs.cases_and_expected()
    table = inputs.locations.assign(cases=cases, expected=expected)
    return table, {"model": "poisson", "case": "cases", "population": "expected"}


def _bernoulli(inputs: Inputs) -> Scan:
    table = inputs.locations.assign(cases=inputs.counts("CaseFile"), controls=inputs.counts("ControlFile"))
    return table, {"model": "bernoulli", "case": "cases", "control": "controls"}


def _continuous(inputs: Inputs) -> Scan:
    area = read_polygons(inputs.parameters)
    return inputs.locations, {"model": "uniform", "study_area": area, "edge_correction": False}


def _poisson_in_time(inputs: Inputs) -> Scan:
    censuses = inputs.censuses()
    cases = inputs.dated("CaseFile", len(censuses["stratum"][0].split()))
    missing = set(cases.query("count > 0")["row"]) - set(censuses["row"])
    nobody = censuses[:1].loc[[0] * len(missing)].assign(row=sorted(missing), people=0.0)
    layer = _placed(inputs, pd.concat([censuses, nobody], ignore_index=True).astype({"row": int}), "census")
    population = {"population_layer": layer, "population": "people", "census": "census"}
    return _placed(inputs, cases, "day"), {"model": "poisson", "covariate": "stratum"} | population


def _bernoulli_in_time(inputs: Inputs) -> Scan:
    both = [inputs.dated("CaseFile", 0).assign(case=1), inputs.dated("ControlFile", 0).assign(case=0)]
    return _placed(inputs, pd.concat(both, ignore_index=True), "day"), {"model": "bernoulli", "case": "case"}


def _permutation(inputs: Inputs) -> Scan:
    return _placed(inputs, inputs.dated("CaseFile", None), "day"), {"model": "permutation", "covariate": "stratum"}


# By ModelType. In space there is a row for each location, and in time one for each line of cases or controls.
IN_SPACE = {"0": _poisson, "1": _bernoulli, "6": _continuous}
IN_TIME = {"0": _poisson_in_time, "1": _bernoulli_in_time, "2": _permutation}


def _placed(inputs: Inputs, lines: pd.DataFrame, day: str) -> pd.DataFrame:
    """With their locations' coordinates, and with dates for the days' numbers in the column `day`."""
    dates = (lines[day].to_numpy() - dt.date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    labels = {"stratum": "is " + lines["stratum"].astype("str"), "line": range(len(lines))}  # lines may be alike
    return lines.join(inputs.locations, "row").assign(**{day: dates}, **labels)


def _time_options(inputs: Inputs) -> dict[str, Any]:
    parameters = inputs.parameters
    first, after = inputs.period()
    unit = {"1": "year", "2": "month", "3": "day"}[parameters.choice("TimeAggregationUnits")]
    longest = parameters.number("MaxTemporalSize", 1e-9, 1e6, 50)
    if parameters.choice("MaxTemporalSizeInterpretation") == "0":
        longest = round((after - first) / MEAN_DAYS[unit]) * longest / 100
    options = {
        "count": "count",
        "time": "day",
        "time_unit": unit,
        "date_span": "day",
        "time_step": parameters.number("TimeAggregationLength", 1, 1e5, 1),
        "start": dt.date.fromordinal(first),
        "end": dt.date.fromordinal(after - 1),
        "min_duration": parameters.number("MinimumTemporalClusterSize", 1, 1e6, 1),
        "max_duration": math.floor(longest),
        "prospective": parameters.choice("AnalysisType") == "4",
        "adjust_weekday": parameters.yes("AdjustForWeeklyTrends"),
    }
    if not parameters.yes("UseGridFile"):  # locations without a case are centres too
        options["centers"] = inputs.locations
    return options
