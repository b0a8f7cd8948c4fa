"""How near the limit: the million-point scan against its floor, start-up, and vector instructions."""

import json
import os
import re
import statistics
import sys
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

import hotscan
from common import DATA, FOLDER, HOTSCAN, clocked, header, planted, ratio, row, run_parts, sized, timed

DEPENDENCIES = (
    "import click, dask.threaded, geopandas, jinja2, numba, pandas, pyarrow.parquet, pyogrio, pyproj, shapely"
)
CELLS = 200 * 200  # a quarter of the smallest radius each

# Cached kernels cannot be inspected, so this process compiles its own.
INSPECT = """
import json, numpy, pandas, hotscan
from hotscan_kernels.lattice import recent, windows
from hotscan_kernels.streets import bands
from hotscan_kernels.zones import circles
from streets import along, grid_of
events, quick = hotscan.simulate(points=500), {"trials": 9, "max_hotspots": 1, "min_llr": 1e9}
events["case"], events["day"] = events.index % 5 == 0, numpy.datetime64("2024-01-01") + numpy.arange(500) % 200
hotscan.scan(events, **quick)
hotscan.scan(events, model="bernoulli", case="case", method="centered", **quick)
hotscan.scan(events, model="permutation", time="day", prospective=True, max_duration=5, **quick)
hotscan.network(along(grid_of(3), 30, numpy.random.default_rng(0)), grid_of(3), **quick)
kernels = windows.screened_scores, circles.lane_maxima, recent.screened_recent, bands.band_maxima
print(json.dumps({one.__name__: "".join(one.inspect_asm().values()) for one in kernels}))
"""


def empty_cache(name: str) -> list[str]:
    """For `env`. A tiny run keeps its compiled kernels, and so finds no instructions in them."""
    return sized([f"NUMBA_CACHE_DIR={FOLDER / name}"], [])


def median_seconds(work: object) -> float:
    work()
    return statistics.median(clocked(work)[0] for _ in range(sized(7, 1)))


def against_the_floor() -> None:
    file, bits = planted(10**6), np.random.SFC64(0)
    reading = median_seconds(lambda: pq.read_table(file, columns=["x", "y"]))
    drawing = median_seconds(lambda: [len(bits.random_raw(CELLS)) for _ in range(999)])
    scan = median_seconds(lambda: hotscan.scan(file, min_radius=20, max_radius=250, quiet=True))
    header("Reading two columns", f"Drawing {CELLS:,} numbers 999 times", "The scan, after start-up")
    row(*(f"{1000 * seconds:.0f} ms" for seconds in (reading, drawing, scan)))
    ratio("A million points after start-up ÷ the floor", scan / (reading + drawing), most=3)


def few_places() -> None:
    """One data set of each Northeast model, with default flags."""
    counties = pd.read_csv(DATA / "northeast" / "counties.csv")
    sets = pd.read_parquet(DATA / "northeast" / "cases.parquet").groupby("model").head(1)["cases"][: sized(20, 1)]
    options = {"model": "poisson", "count": "cases", "population": "population", "quiet": True}

    def scans(method: str) -> list[object]:
        return [hotscan.scan(counties.assign(cases=cases), method=method, **options) for cases in sets]

    auto, centered = (median_seconds(partial(scans, method)) / len(sets) for method in ("auto", "centered"))
    header("245 counties, 999 trials: `auto`", "`centered`")
    row(f"{1000 * auto:.0f} ms", f"{1000 * centered:.0f} ms")
    ratio("245 counties in one process: `auto` ÷ `centered`", auto / centered, most=2)


def start_up() -> None:
    header("Start-up", "Time", "Peak memory")
    row("hotscan --help", timed(*HOTSCAN, "--help", repeats=5))
    demo = [*HOTSCAN, "demo", "--out", FOLDER / "demo"]
    row("A first hotscan demo", first := timed("env", *empty_cache("cold"), *demo))
    timed(*demo)
    row("A later one", warm := timed(*demo, repeats=7))
    row("Importing its dependencies", imports := timed(sys.executable, "-c", DEPENDENCIES, repeats=7))
    ratio("A first demo ÷ a warm one", first.seconds / warm.seconds, most=4)
    ratio("A warm demo ÷ importing its dependencies", warm.seconds / imports.seconds, most=2)


def vector_instructions() -> None:
    environment = *empty_cache("inspected"), f"PYTHONPATH={os.pathsep.join(sys.path)}"
    header("Hot kernel", "Packed integer additions, subtractions and comparisons", "Widest register")
    for name, code in json.loads(timed("env", *environment, sys.executable, "-c", INSPECT).output).items():
        x86, arm = r"\bv?p(?:add|sub|cmp)\w+\s.*?%([xyz]mm)", r"\b(?:add|sub|cm\w\w)\s+(v)\d+\.\d+[bhs]"
        registers = re.findall(x86, code) or re.findall(arm, code)
        row(name, len(registers), max(registers, default="none"))


def main(*parts: str) -> None:
    run_parts((against_the_floor, few_places, start_up, vector_instructions), parts)
