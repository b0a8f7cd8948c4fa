"""Retrospective permutation scans by day: against SaTScan, against the million points, and as they grow."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from common import (
    CRIMES,
    FOLDER,
    Run,
    burglaries,
    header,
    hotscan_timed,
    million,
    ratio,
    row,
    run_parts,
    satscan_timed,
    sized,
    statistic_of,
)

FLAGS = ["--x", "x_ft", "--y", "y_ft", "--time", "datetime", "--model", "permutation", "--json"]
FLAGS += sized([], ["--trials", 3, "--time-unit", "month"])


def saved(name: str, events: pd.DataFrame) -> Path:
    events.to_parquet(FOLDER / f"{name}.parquet")
    return FOLDER / f"{name}.parquet"


def even(events: int, days: int) -> Path:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(0, 1e4, (events, 2)), columns=["x_ft", "y_ft"])
    return saved("even", frame.assign(datetime=np.datetime64("2017-01-01") + rng.integers(0, days, events)))


def satscan(crimes: pd.DataFrame, trials: int, limits: dict[str, object]) -> Run | None:
    crimes = crimes.assign(place=crimes.groupby(["x_ft", "y_ft"]).ngroup(), one=1)
    files = {"CoordinatesFile": FOLDER / "homicide.geo", "CaseFile": FOLDER / "homicide.cas"}
    text = {"sep": " ", "header": False, "index": False, "date_format": "%Y/%m/%d"}
    crimes[["place", "x_ft", "y_ft"]].drop_duplicates().to_csv(files["CoordinatesFile"], **text)
    crimes[["place", "one", "datetime"]].to_csv(files["CaseFile"], **text)
    changes = {"AnalysisType": 3, "StartDate": "2017/1/1", "EndDate": "2017/12/31", "CoordinatesType": 0}
    return satscan_timed("NYCSpaceTimePermutation.prm", trials, **files, **changes, **limits)


def homicides() -> None:
    limits = {"MaxSpatialSizeInDistanceFromCenter": 6562, "MaxTemporalSize": 30}
    compare("within 2 km and 30 days", ["--max-radius", 6562, "--max-duration", sized(30, 1)], 99, limits)


def unlimited() -> None:
    limits = {"UseDistanceFromCenterOption": "n", "MaxTemporalSizeInterpretation": 0, "MaxTemporalSize": 50}
    compare("with default limits", [], 9, limits)


def compare(name: str, flags: list[object], their_trials: int, their_limits: dict[str, object]) -> None:
    crimes = pd.read_parquet(CRIMES, filters=[("primary_type", "=", "HOMICIDE")]).dropna()
    crimes = crimes[crimes.datetime.dt.year == 2017]
    theirs = satscan(crimes, their_trials, their_limits)
    header(f"Homicides of 2017, {name}", "Score", "999 trials", "Peak memory")
    for method in ("centered", "auto"):
        ours = hotscan_timed("scan", saved("homicide", crimes), *FLAGS, *flags, "--method", method, repeats=1)
        row(f"`{method}`", f"{json.loads(ours.output)['test']['score']:.6f}", ours)
        ratio(f"Peak memory for the homicides {name}, `{method}`, MB", ours.megabytes, most=600)
        if theirs:
            ratio(f"SaTScan ÷ `{method}`, the homicides {name}", theirs.seconds / ours.seconds, least=40)
    if theirs:
        row("SaTScan", statistic_of(theirs), theirs)


def growth() -> None:
    """Even events have no hotspot, so their trials would stop early."""
    header("Default flags", "999 trials", "Peak memory")
    row("300 events in 365 days", few := hotscan_timed("scan", even(300, 365), *FLAGS))
    ratio("300 events over a year ÷ a million points", few.seconds / million().seconds, most=2)
    row("The same with `--no-early-stop`", base := hotscan_timed("scan", even(300, 365), *FLAGS, "--no-early-stop"))
    for events, days in sized([(3000, 365), (300, 3650)], []):
        label = f"{events:,} events in {days:,} days"
        row(
            f"{label}, likewise",
            more := hotscan_timed("scan", even(events, days), *FLAGS, "--no-early-stop", repeats=1),
        )
        ratio(f"{label} ÷ 300 in 365", max(more.seconds / base.seconds, more.megabytes / base.megabytes), most=12)
    row("Burglaries of 2017", many := hotscan_timed("scan", saved("burglary", burglaries()), *FLAGS, repeats=1))
    ratio("A year's burglaries ÷ a million points", many.seconds / million().seconds, most=20)


def main(*chosen: str) -> None:
    run_parts([homicides, unlimited, growth], chosen)
