"""Run SaTScan's parameter files."""

import dataclasses
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.delivery import deliver
from hotscan.analyses.satscan.files import Inputs
from hotscan.analyses.satscan.parameters import Parameters
from hotscan.analyses.satscan.translation import translate
from hotscan.analyses.scan.analysis import analyse
from hotscan.geometry.plane import EARTH_RADIUS
from hotscan.geometry.space import SPHERE
from hotscan.messages.notes import Notes
from hotscan.output.result import Result
from hotscan.search.combination import Combination
from hotscan.settings.common import RunSettings
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings

SATSCAN_EARTH = 6367.0  # kilometres


@takes_options(RunSettings)
def satscan(file: str | os.PathLike[str], *, client: Any = None, **options: Any) -> Result:
    """Run the spatial or space-time analysis of a SaTScan parameter file.

    Parameters
    ----------
    file : path
        The .prm file.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.
    """
    run = parse_options(RunSettings, options)
    notes = Notes()
    parameters = Parameters(Path(file).expanduser(), notes)
    inputs = Inputs(parameters, notes)
    table, model = translate(inputs)
    settings = vars(run) | _search(parameters, inputs) | model
    if parameters.is_continuous:
        # Here SaTScan's percentage limits the radius, against that of a circle as large as the study area.
        largest = settings["max_share"] * math.sqrt(settings["study_area"].area / math.pi)
        settings |= {"max_radius": min(largest, settings["max_radius"] or math.inf), "max_share": 1}
    combination = Combination.of(parse_options(Settings, settings))
    return deliver(
        lambda runner: _named(analyse(runner, table, combination, notes, hopeless=False), inputs), run, client
    )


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
        "method": "centered",
        "centers": inputs.centres(),
        "max_share": parameters.number("MaxSpatialSizeInPopulationAtRisk", 1e-300, 100, 50) / 100,
        "max_radius": largest,
        "min_cases": parameters.number("MinimumCasesInHighRateClusters", 1, 1e9, 2),
        "trials": parameters.number("MonteCarloReps", 0, 1e7, 999),
        "seed": parameters.number("RandomSeed", 0, 2**53, 0),
        "tie_break": False,
        "snapped": "no",
        "cores": False,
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
