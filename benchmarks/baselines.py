"""The Bernoulli and Poisson models on Chicago: `centered` against SaTScan, `auto` against the uniform scan.

Give a number to time that many of SaTScan's trials and scale them, instead of running all 999.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import pandas as pd

from common import CHICAGO, CRIMES, DATA, header, hotscan_timed, row, satscan_timed


def against_satscan(folder: Path, their_trials: int) -> None:
    crimes = pd.read_parquet(CRIMES, filters=[("primary_type", "=", "BURGLARY")]).dropna()
    crimes = crimes[crimes.datetime.dt.year == 2017].assign(case=lambda rows: rows.datetime.dt.month == 12)
    crimes.to_parquet(folder / "burglary.parquet")
    flags = ["--x", "x_ft", "--y", "y_ft", "--model", "bernoulli", "--case", "case", "--method", "centered"]
    ours = hotscan_timed("scan", folder / "burglary.parquet", *flags, "--json", repeats=1)

    places = crimes.groupby(["x_ft", "y_ft"]).case.agg(cases="sum", everyone="size").reset_index()
    files = {"Coordinates": places[["x_ft", "y_ft"]], "Case": places.cases, "Control": places.everyone - places.cases}
    for name, table in files.items():
        table.to_csv(folder / name, sep=" ", header=False)
    paths = {f"{name}File": folder / name for name in files}
    theirs = satscan_timed(folder, "NHumbersideSpatialBernoulli.prm", their_trials, **paths)
    if theirs:
        header("December's burglaries of 2017, centered, 999 trials", "LLR", "Time", "Peak memory", "Ratio (≥ 20)")
        llr = re.search(r"Log likelihood ratio\.*: (\S+)", theirs.output)[1]
        row("SaTScan", llr, f"{theirs.seconds:.0f} s", f"{theirs.megabytes:,.0f} MB", "")
        llr, ratio = json.loads(ours.output)["hotspots"][0]["llr"], theirs.seconds / ours.seconds
        row("hotscan", f"{llr:.6f}", f"{ours.seconds:.1f} s", f"{ours.megabytes:,.0f} MB", f"{ratio:.0f}")


def against_uniform() -> None:
    header("All of Chicago, auto, 999 trials", "Time", "Peak memory", "Against uniform")
    areas = ["--population-layer", DATA / "chicago" / "community_areas.gpkg", "--population", "pop2010"]
    models = {
        "uniform": [],
        "Bernoulli, narcotics against the rest (≤ 3)": ["--model", "bernoulli", "--case", "primary_type=NARCOTICS"],
        "Poisson, community areas' population": ["--model", "poisson", *areas],
    }
    runs = {}
    for label, flags in models.items():
        run = runs[label] = hotscan_timed("scan", *CHICAGO, *flags, repeats=1)
        row(label, f"{run.seconds:.1f} s", f"{run.megabytes:,.0f} MB", f"{run.seconds / runs['uniform'].seconds:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        against_satscan(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 999)
    against_uniform()
