"""Run SaTScan's parameter files."""

import dataclasses
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from hotscan.analysis import analyse
from hotscan.notes import Notes
from hotscan.options import parse_options
from hotscan.output.folder import check_folder
from hotscan.plane import EARTH_RADIUS
from hotscan.prm.files import Inputs
from hotscan.prm.parameters import Parameters
from hotscan.prm.polygons import read_polygons
from hotscan.result import Result
from hotscan.settings import RunSettings, Settings

SATSCAN_EARTH = 6367.0  # kilometres


def satscan(file: str | os.PathLike[str], *, client: Any = None, **options: Any) -> Result:
    """Run a purely spatial Bernoulli, Poisson or continuous Poisson analysis from its .prm file.

    The options are the Run flags: `scheduler`, `workers`, `out` and `quiet`.
    """
    run, notes = parse_options(RunSettings, options), Notes()
    if run.out:
        check_folder(run.out)
    parameters = Parameters(Path(file).expanduser(), notes)
    inputs = Inputs(parameters, notes)
    table, settings = inputs.locations, vars(run) | _search(parameters, inputs)
    if parameters.model == "bernoulli":
        table = table.assign(cases=inputs.counts("CaseFile"), controls=inputs.counts("ControlFile"))
        settings |= {"case": "cases", "control": "controls"}
    elif parameters.model == "poisson":
        cases, expected = inputs.cases_and_expected()
        table = table.assign(cases=cases, expected=expected)
        settings |= {"case": "cases", "population": "expected"}
    else:
        area = read_polygons(parameters)
        # Here SaTScan's percentage limits the radius, against that of a circle as large as the study area.
        largest = min(settings["max_share"] * math.sqrt(area.area / math.pi), settings["max_radius"] or math.inf)
        settings |= {"study_area": area, "edge_correction": False, "max_radius": largest, "max_share": 1}

    result = _as_satscan_lists(analyse(table, parse_options(Settings, settings), notes, client), parameters.path.name)
    if run.out:
        result.save(run.out)
    return result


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


def _as_satscan_lists(result: Result, source: str) -> Result:
    """The first cluster, and the others that some trial did not reach, each with its locations."""
    hotspots = result.hotspots[(result.hotspots["rank"] == 1) | (result.hotspots["p_value"] != 1)]
    members = result.members[result.members["rank"] <= len(hotspots)].reset_index(drop=True)
    hotspots = hotspots.assign(locations=pd.array(members.groupby("rank")["id"].agg(", ".join), "str"))
    return dataclasses.replace(result, hotspots=hotspots, members=members, source=source)
