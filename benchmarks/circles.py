"""The uniform circle scan against SaTScan and pyscan, and how it scales. Whole processes, warm cache."""

import json
import os

import pandas as pd

from common import (
    CHICAGO,
    FOLDER,
    HOTSCAN,
    RADII,
    header,
    hotscan_timed,
    million,
    planted,
    ratio,
    row,
    satscan_timed,
    sized,
    timed,
)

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


def satscan_seconds() -> float | None:
    pd.read_parquet(planted(10**4), columns=["x", "y"]).to_csv(FOLDER / "points.geo", sep=" ", header=False)
    run = satscan_timed(
        "PolygonSpatialContinuousPoisson.prm",
        SATSCAN_TRIALS,
        CoordinatesFile=FOLDER / "points.geo",
        UseGridFile="n",
        GridFile="",
        Polygon1="Y <= 1000,X >= 0,Y >= X",
        Polygon2="Y <= X,Y >= 0,X <= 1000",
        UseDistanceFromCenterOption="y",
        MaxSpatialSizeInDistanceFromCenter=250,
    )
    return run and run.seconds


def main() -> None:
    runs, per_trial = {}, {}
    header("Planted points", "999 trials", "Peak memory", "One more trial")
    for points in sized((10**4, 10**5, 10**6, 10**7), (10**6, 10**7)):
        run = runs[points] = million() if points == 10**6 else hotscan_timed("scan", planted(points), *RADII, "--json")
        assert json.loads(run.output)["hotspots"][0]["p_value"] == 0.001
        longer = timed(*HOTSCAN, "scan", planted(points), *RADII, "--trials", sized(50_999, 9))
        per_trial[points] = (longer.seconds - run.seconds) / 50
        row(f"{points:,}", run, f"{per_trial[points]:.2f} ms")
    growth = max(runs[10 * points].seconds / runs[points].seconds for points in list(runs)[:-1])
    ratio("Time for ten times the points, at worst", growth, most=10)
    ratio("A trial at ten million points ÷ one at a million", per_trial[10**7] / per_trial[10**6], most=1.1)
    ratio("Peak memory for a million points, GB", million().megabytes / 1024, most=1)
    if "PYSCAN_PYTHON" in os.environ:
        peer = timed(os.environ["PYSCAN_PYTHON"], "-c", PYSCAN, planted(10**6), repeats=3).seconds
        ratio(f"One pyscan search ({peer:.1f} s) ÷ 999 trials, a million points", peer / million().seconds, least=1)
    if peer := satscan_seconds():
        label = f"SaTScan ({peer:,.0f} s, scaled from {SATSCAN_TRIALS} trials) ÷ hotscan, 10,000 points"
        ratio(label, peer / runs[min(runs)].seconds, least=1000)
    header("With the result folder", "Time", "Peak memory")
    for label, arguments in [
        ("A million planted points", [planted(10**6), *RADII]),
        ("Chicago, 100 hotspots", sized(CHICAGO, [*CHICAGO, "--max-hotspots", 2])),
        ("Chicago, 10 hotspots", [*CHICAGO, "--max-hotspots", 10]),
    ]:
        row(label, hotscan_timed("scan", *arguments, "--out", FOLDER / "out"))
