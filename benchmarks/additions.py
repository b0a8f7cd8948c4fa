"""Low rates, change, categories, waiting times, streams and scans in time: against SaTScan's clusters and its time."""

import json
import os
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hotscan
import studies
from common import (
    FOLDER,
    RADII,
    header,
    hotscan_timed,
    million,
    planted,
    processes,
    ratio,
    row,
    run_parts,
    sized,
    timed,
)

STUDIES = sized(60, 1)
PLACES = sized(5000, 100)
THEIR_TRIALS = 19  # scaled to 999


def their_clusters(folder: Path) -> pd.DataFrame:
    """In order, each with its LLR and its places."""
    table = pd.read_csv(folder / "out.col.txt", sep=r"\s+").drop_duplicates("CLUSTER")
    llr = table["LLR" if "LLR" in table else "TEST_STAT"].astype(float)
    members = folder / "out.gis.txt"
    places = pd.read_csv(members, sep=r"\s+").groupby("CLUSTER")["LOC_ID"].agg(frozenset) if members.exists() else {}
    return pd.DataFrame({"llr": llr, "places": [places.get(cluster) for cluster in table["CLUSTER"]]})


def agrees(name: str, seed: int) -> tuple[bool, int]:
    """Whether SaTScan's clusters are ours, and how many were compared. Past the first, retrospective rules differ."""
    study = studies.ADDITIONS[name](np.random.default_rng(seed))
    result = hotscan.scan(study.rows, **study.options, trials=0, workers=1, quiet=True)
    with tempfile.TemporaryDirectory() as folder:
        timed(os.environ["SATSCAN_BIN"], study.for_satscan(Path(folder), 0))
        theirs = their_clusters(Path(folder))[: 1 if study.lists_one else 5]
    ours = result.hotspots[: len(theirs)]
    if len(ours) < len(theirs) or not np.allclose(ours["llr"], theirs["llr"], rtol=0, atol=1e-6):
        return False, len(theirs)
    if study.time != "space":  # a member may have no row in the cluster's periods
        return True, len(theirs)
    places = study.rows["place"].iloc[result.members["row"]].groupby(result.members["rank"].to_numpy()).agg(frozenset)
    has_rows = frozenset(study.rows["place"])
    return places[1] == theirs["places"].iloc[0] & has_rows, len(theirs)


def clusters() -> None:
    if "SATSCAN_BIN" not in os.environ:
        print("\nSaTScan is skipped: set SATSCAN_BIN to its batch program.")
        return
    header("Random studies", "That agree", "Clusters compared", "Seeds that differ")
    with processes() as pool:
        for name in studies.ADDITIONS:
            agreed, compared = np.transpose(list(pool.map(partial(agrees, name), range(STUDIES), chunksize=5)))
            row(name, f"{agreed.sum()} of {STUDIES}", compared.sum(), " ".join(map(str, np.flatnonzero(agreed == 0))))


def as_flags(options: dict[str, Any]) -> list[Any]:
    return [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]


def their_seconds(study: studies.Study) -> float:
    none, some = (timed(os.environ["SATSCAN_BIN"], study.for_satscan(FOLDER, n)).seconds for n in (0, THEIR_TRIALS))
    return none + (some - none) * 1000 / (THEIR_TRIALS + 1)


def speed() -> None:
    header(f"{PLACES:,} places, 999 trials", "Time", "Peak memory", "SaTScan, scaled")
    for name, make in studies.TIMED.items():
        study = make(np.random.default_rng(0), PLACES)
        study.rows.to_parquet(FOLDER / "rows.parquet")
        flags = [*as_flags(study.options), "--no-early-stop", "--no-cores"]
        ours = hotscan_timed("scan", FOLDER / "rows.parquet", *flags, repeats=1)
        theirs = their_seconds(study) if "SATSCAN_BIN" in os.environ else None
        row(name, ours, f"{theirs:,.0f} s" if theirs else "")
        if theirs:
            ratio(f"SaTScan ÷ hotscan on {PLACES:,} places: {name}", theirs / ours.seconds, least=10)


def both_ways() -> None:
    header("A million points", "Hotspots", "999 trials", "Peak memory")
    both = hotscan_timed("scan", planted(10**6), *RADII, "--json", "--direction", "both", repeats=5)
    for name, run in (("High", million()), ("`--direction both`", both)):
        row(name, len(json.loads(run.output)["hotspots"]), run)
    ratio("A million points: `--direction both` ÷ high", both.seconds / million().seconds, most=2)


def main(*chosen: str) -> None:
    run_parts([clusters, speed, both_ways], chosen)
