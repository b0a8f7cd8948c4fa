"""The uniform circle scan against SaTScan and pyscan, and how it scales. Whole processes, warm cache.

SATSCAN_BIN names SaTScan's batch program, and PYSCAN_PYTHON a Python with pyscan-stats and pyarrow.
"""

import json
import os
import tempfile
from pathlib import Path

import pandas as pd

from common import CHICAGO, HOTSCAN, header, hotscan_timed, row, satscan_timed, timed

RADII = ["--min-radius", 20, "--max-radius", 250]
SATSCAN_TRIALS = 9

PYSCAN = """
import sys, time, numpy, pyarrow.parquet, pyscan
table = pyarrow.parquet.read_table(sys.argv[1])
points, rng = numpy.column_stack([table["x"], table["y"]]), numpy.random.default_rng(0)
net = [pyscan.Point(x, y, 1.0) for x, y in rng.choice(points, 100)]
measured = [pyscan.WPoint(1.0, x, y, 1.0) for x, y in rng.choice(points, 10_000)]
baseline = [pyscan.WPoint(1.0, x, y, 1.0) for x, y in rng.uniform(0, 1000, (10_000, 2))]
print(pyscan.max_disk(net, measured, baseline, pyscan.KULLDORF))
"""


def satscan_seconds(folder: Path, events: Path) -> float | None:
    pd.read_parquet(events, columns=["x", "y"]).to_csv(folder / "points.geo", sep=" ", header=False)
    run = satscan_timed(
        folder,
        "PolygonSpatialContinuousPoisson.prm",
        SATSCAN_TRIALS,
        CoordinatesFile=folder / "points.geo",
        UseGridFile="n",
        GridFile="",
        Polygon1="Y <= 1000,X >= 0,Y >= X",
        Polygon2="Y <= X,Y >= 0,X <= 1000",
        UseDistanceFromCenterOption="y",
        MaxSpatialSizeInDistanceFromCenter=250,
    )
    return run and run.seconds


def main(folder: Path) -> None:
    files = {points: folder / f"{points}.parquet" for points in (10**4, 10**5, 10**6, 10**7)}
    runs, per_trial = {}, {}
    header("Points", "999 trials", "Peak memory", "Against a tenth of the points", "One more trial")
    for points, file in files.items():
        timed(*HOTSCAN, "simulate", "--points", points, "--out", file)
        run = runs[points] = hotscan_timed("scan", file, *RADII, "--json")
        assert json.loads(run.output)["hotspots"][0]["p_value"] == 0.001
        longer = timed(*HOTSCAN, "scan", file, *RADII, "--trials", 20_999)
        per_trial[points] = (longer.seconds - run.seconds) / 20
        growth = f"{run.seconds / runs[points // 10].seconds:.1f}×" if points // 10 in runs else ""
        row(f"{points:,}", f"{run.seconds:.1f} s", f"{run.megabytes:,.0f} MB", growth, f"{per_trial[points]:.2f} ms")

    comparisons = [("A trial at ten million points against one at a million", per_trial[10**7] / per_trial[10**6], "1")]
    if "PYSCAN_PYTHON" in os.environ:
        peer = timed(os.environ["PYSCAN_PYTHON"], "-c", PYSCAN, files[10**6], repeats=3).seconds
        label = f"One pyscan search ({peer:.1f} s) against 999 trials, a million points"
        comparisons.append((label, peer / runs[10**6].seconds, "≥ 1"))
    if peer := satscan_seconds(folder, files[10**4]):
        label = f"SaTScan ({peer:,.0f} s, scaled from {SATSCAN_TRIALS} trials) against hotscan, 10,000 points"
        comparisons.append((label, peer / runs[10**4].seconds, "≥ 1,000"))
    header("Ratio", "Measured", "Target")
    for label, ratio, target in comparisons:
        row(label, f"{ratio:,.2f}", target)

    header("With the result folder", "Time", "Peak memory")
    for label, arguments in [
        ("A million planted points", [files[10**6], *RADII]),
        ("Chicago, 100 hotspots", CHICAGO),
        ("Chicago, 10 hotspots", [*CHICAGO, "--max-hotspots", 10]),
    ]:
        run = hotscan_timed("scan", *arguments, "--out", folder / "out", repeats=1)
        row(label, f"{run.seconds:.1f} s", f"{run.megabytes:,.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
