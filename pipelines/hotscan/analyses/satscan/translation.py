"""SaTScan's settings as the nearest ones of `scan`. They choose the model, and say in a result what was done."""

import math
from typing import Any

import pandas as pd
import shapely

from hotscan.analyses.satscan.reading.calendar import date_of
from hotscan.analyses.satscan.reading.data import Data
from hotscan.analyses.satscan.reading.keys import ModelType, Trend
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.places import EARTH, along_the_earth
from hotscan.geometry.periods import Calendar
from hotscan.geometry.plane import EARTH_RADIUS
from hotscan.models.protocol import model_for
from hotscan.search.combination import Combination
from hotscan.search.methods import METHODS
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import shape_named

MOST_LISTED = 500
PENALTIES = ("none", "medium", "strong")
IN_SPACE: dict[ModelType, dict[str, Any]] = {
    ModelType.POISSON: {"model": "poisson", "case": "cases", "population": "expected"},
    ModelType.BERNOULLI: {"model": "bernoulli", "case": "cases", "control": "controls"},
    ModelType.CONTINUOUS: {"model": "uniform", "edge_correction": False},
    ModelType.ORDINAL: {"model": "ordinal", "value": "category"},
    ModelType.MULTINOMIAL: {"model": "multinomial", "value": "category"},
    ModelType.EXPONENTIAL: {"model": "exponential", "value": "time"},
    ModelType.NORMAL: {"model": "normal", "value": "value"},
}
IN_TIME = IN_SPACE | {
    ModelType.POISSON: {"model": "poisson", "population": "people", "census": "census", "covariate": "stratum"},
    ModelType.BERNOULLI: {"model": "bernoulli", "case": "case"},
    ModelType.PERMUTATION: {"model": "permutation", "covariate": "stratum"},
}


def combination_for(
    parameters: Parameters, data: Data, calendar: Calendar | None, area: shapely.Geometry | None, on_earth: bool
) -> Combination:
    """SaTScan's own checks have passed, and stand in for those of `Combination.of`."""
    options = (IN_TIME if calendar else IN_SPACE)[parameters.model] | _windows(parameters, data, area, on_earth)
    options |= _in_time(parameters, data, calendar) if calendar else {}
    options |= {"weight": "weight"} if "weight" in data.sets[0].cases else {}
    if data.sets[1:]:
        options |= {"stream": "data set", "adjust_streams": parameters["MultipleDataSetsPurposeType"] == 1}
    high, low = parameters.directions
    options |= {
        "x": "x",
        "y": "y",
        "id": "id",
        "keep_outliers": True,
        "method": "centered",
        "direction": "both" if high and low else "low" if low else "high",
        "min_cases": max(parameters["MinimumCasesInHighRateClusters"], 1),
        "trials": parameters["MonteCarloReps"],
        "seed": parameters["RandomSeed"],
        "iterative": parameters["IterativeScan"],
        "tie_break": False,
        "snapped": "no",
        "cores": parameters["PerformStandardDrilldown"],
        "alpha": 1,
        "max_hotspots": MOST_LISTED,
    }
    settings = parse_options(Settings, options)
    return Combination(settings, shape_named(settings.shape), model_for(vars(settings)), METHODS["centered", "llr"])


def in_metres(chord: float) -> float:
    """From kilometres straight through SaTScan's sphere, to the same angle on hotscan's."""
    return along_the_earth(chord) * EARTH_RADIUS / EARTH


def _windows(parameters: Parameters, data: Data, area: shapely.Geometry | None, on_earth: bool) -> dict[str, Any]:
    if parameters.in_time_alone:
        return {"shape": "everywhere", "max_share": 1}
    share = parameters["MaxSpatialSizeInPopulationAtRisk"] / 100
    largest = parameters["MaxSpatialSizeInDistanceFromCenter"] if parameters["UseDistanceFromCenterOption"] else None
    options = {"max_share": share, "max_radius": in_metres(largest) if largest and on_earth else largest}
    if area:  # the percentage limits the radius, against that of a circle as large as the study area
        largest = min(share * math.sqrt(area.area / math.pi), largest or math.inf)
        options = {"max_share": 1, "max_radius": largest, "study_area": area}
    if parameters.has_ellipses:
        options |= {"shape": "ellipse", "penalty": PENALTIES[parameters["NonCompactnessPenalty"]]}
    if parameters.has_lists or parameters.has_network:
        return options | {"shape": "listed" if parameters.has_lists else "linked"}
    return options | (
        {"centers": pd.DataFrame(data.places.centres)} if parameters.has_grid or parameters.in_time else {}
    )


def _in_time(parameters: Parameters, data: Data, calendar: Calendar) -> dict[str, Any]:
    periods, durations, _ = calendar
    options = {
        "count": "count",
        "time": "day",
        "time_step": periods.step,
        "min_duration": parameters["MinimumTemporalClusterSize"],
        "max_duration": durations.longest * periods.step,
        "prospective": durations.prospective,
        "adjust_weekday": parameters.by_weekday,
        "adjust_space": parameters["SpatialAdjustmentType"] > 0,
    }
    if parameters.trend:
        is_by_period = parameters.trend in (Trend.NONPARAMETRIC, Trend.STRATIFIED)
        options["adjust_time"] = "stratified" if is_by_period else "log-linear"
    if data.sets[0].censuses is not None:
        options["population_layer"] = data.sets[0].censuses
    if parameters.is_generic:
        return options
    return options | {"time_unit": periods.unit, "start": date_of(data.period.first), "end": date_of(data.period.last)}
