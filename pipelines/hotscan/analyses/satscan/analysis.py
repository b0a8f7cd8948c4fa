"""Run SaTScan's parameter files."""

import dataclasses
import datetime as dt
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.files import Inputs
from hotscan.analyses.satscan.parameters import Parameters
from hotscan.analyses.satscan.polygons import read_polygons
from hotscan.analyses.scan.analysis import analyse, deliver
from hotscan.geometry.periods import MEAN_DAYS
from hotscan.geometry.plane import EARTH_RADIUS
from hotscan.geometry.space import SPHERE
from hotscan.messages.notes import Notes
from hotscan.output.result import Result
from hotscan.read.events import read_events
from hotscan.settings.common import RunSettings
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings

SATSCAN_EARTH = 6367.0  # kilometres


def satscan(file: str | os.PathLike[str], *, client: Any = None, **options: Any) -> Result:
    """Run the spatial or space-time analysis of a SaTScan .prm file.

    The options are the Run flags: `scheduler`, `workers`, `out` and `quiet`.
    """
    run = parse_options(RunSettings, options)
    notes = Notes()
    parameters = Parameters(Path(file).expanduser(), notes)
    inputs = Inputs(parameters, notes)
    table, model = (_in_time if parameters.in_time else _in_space)(parameters, inputs)
    settings = vars(run) | _search(parameters, inputs) | model
    if parameters.model == "uniform":
        # Here SaTScan's percentage limits the radius, against that of a circle as large as the study area.
        largest = settings["max_share"] * math.sqrt(settings["study_area"].area / math.pi)
        settings |= {"max_radius": min(largest, settings["max_radius"] or math.inf), "max_share": 1}
    parsed = parse_options(Settings, settings)
    events = read_events(table, parsed, notes)
    return deliver(lambda runner: _named(analyse(runner, events, parsed, notes, hopeless=False), inputs), run, client)


def _in_space(parameters: Parameters, inputs: Inputs) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One row for each location."""
    table = inputs.locations
    if parameters.model == "bernoulli":
        table = table.assign(cases=inputs.counts("CaseFile"), controls=inputs.counts("ControlFile"))
        return table, {"case": "cases", "control": "controls"}
    if parameters.model == "poisson":
        cases, expected = inputs.cases_and_expected()
        return table.assign(cases=cases, expected=expected), {"case": "cases", "population": "expected"}
    return table, {"study_area": read_polygons(parameters), "edge_correction": False}


def _in_time(parameters: Parameters, inputs: Inputs) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One row for each line of cases or controls."""

    def placed(lines: pd.DataFrame, day: str) -> pd.DataFrame:
        dates = (lines[day].to_numpy() - dt.date(1970, 1, 1).toordinal()).astype("datetime64[D]")
        return lines.join(inputs.locations, "row").assign(
            **{day: dates}, stratum="is " + lines["stratum"].astype("str")
        )

    first, after = inputs.period()
    start, end = dt.date.fromordinal(first), dt.date.fromordinal(after - 1)
    unit = {"1": "year", "2": "month", "3": "day"}[parameters.choice("TimeAggregationUnits")]
    longest = parameters.number("MaxTemporalSize", 1e-9, 1e6, 50)
    if parameters.choice("MaxTemporalSizeInterpretation") == "0":
        longest = round((after - first) / MEAN_DAYS[unit]) * longest / 100
    settings = {
        "count": "count",
        "time": "day",
        "time_unit": unit,
        "time_step": parameters.number("TimeAggregationLength", 1, 1e5, 1),
        "start": start,
        "end": end,
        "min_duration": parameters.number("MinimumTemporalClusterSize", 1, 1e6, 1),
        "max_duration": math.floor(longest),
        "prospective": parameters.choice("AnalysisType") == "4",
        "adjust_weekday": parameters.yes("AdjustForWeeklyTrends"),
    }
    if not parameters.yes("UseGridFile"):  # locations without a case are centres too
        settings["centers"] = inputs.locations
    if parameters.model == "bernoulli":
        both = [inputs.dated("CaseFile", 0).assign(case=1), inputs.dated("ControlFile", 0).assign(case=0)]
        return placed(pd.concat(both, ignore_index=True), "day"), settings | {"case": "case"}
    covariates = None
    if parameters.model == "poisson":
        censuses = inputs.censuses()
        covariates = len(censuses["stratum"][0].split())
        missing = set(inputs.dated("CaseFile", covariates).query("count > 0")["row"]) - set(censuses["row"])
        nobody = censuses[:1].loc[[0] * len(missing)].assign(row=sorted(missing), people=0.0)
        layer = placed(pd.concat([censuses, nobody], ignore_index=True).astype({"row": int}), "census")
        settings |= {"population_layer": layer, "population": "people", "census": "census"}
    return placed(inputs.dated("CaseFile", covariates), "day"), settings | {"covariate": "stratum"}


def _search(parameters: Parameters, inputs: Inputs) -> dict[str, Any]:
    largest = None
    if parameters.yes("UseDistanceFromCenterOption"):
        largest = parameters.number("MaxSpatialSizeInDistanceFromCenter", 1e-300, 1e14)
        if parameters.in_degrees:  # kilometres, straight through SaTScan's sphere
            largest = 2 * EARTH_RADIUS * math.asin(min(largest / 2 / SATSCAN_EARTH, 1))
    return {
        "x": "x",
        "y": "y",
        "id": "id",
        "crs": "EPSG:4326" if parameters.in_degrees else "none",
        "keep_outliers": True,
        "model": parameters.model,
        "method": "centered",
        "centers": inputs.centres(),
        "max_share": parameters.number("MaxSpatialSizeInPopulationAtRisk", 1e-300, 100, 50) / 100,
        "max_radius": largest,
        "min_cases": parameters.number("MinimumCasesInHighRateClusters", 1, 1e9, 2),
        "trials": parameters.number("MonteCarloReps", 0, 1e7, 999),
        "seed": parameters.number("RandomSeed", 0, 2**53, 0),
        "tie_break": False,
        "alpha": 1,
        "max_hotspots": 500,
    }


def _named(result: Result, inputs: Inputs) -> Result:
    """With the parameter file's name, and the names of each cluster's locations."""
    names, x, y = (inputs.locations[column].to_numpy() for column in ("id", "x", "y"))
    listed = []
    for one in result.hotspots.itertuples():
        if inputs.parameters.in_degrees:
            distances = SPHERE.inv(x, y, np.full_like(x, one.x), np.full_like(y, one.y))[2]
        else:
            distances = np.hypot(x - one.x, y - one.y)
        listed.append(", ".join(names[distances <= one.radius * (1 + 1e-12)]))
    hotspots = result.hotspots.assign(locations=pd.array(listed, "str"))
    return dataclasses.replace(result, hotspots=hotspots, source=inputs.parameters.path.name)
