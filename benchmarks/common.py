"""What the benchmarks share: where data and peers are, how a process is timed, and how tables are printed."""

import math
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HOTSCAN_DATA", ROOT.parent / "shared" / "data")).absolute()
TINY = "HOTSCAN_TINY" in os.environ  # every line runs, on so little data that no figure means anything
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)
BOUNDARY = DATA / "chicago" / "boundary.gpkg"
CRIMES = DATA / "chicago" / "crimes_2014_2017.parquet"
if TINY:
    pd.read_parquet(CRIMES)[::20].to_parquet(FOLDER / "crimes.parquet")
    CRIMES = FOLDER / "crimes.parquet"
CHICAGO = [CRIMES, "--x", "longitude", "--y", "latitude", "--crs", "EPSG:4326", "--study-area", BOUNDARY]
CHICAGO += ["--min-radius", "200m", "--max-radius", "2km"]
HOTSCAN = [sys.executable, "-m", "hotscan"]
RADII = ["--min-radius", 20, "--max-radius", 250]
WARM_UP = {"--trials": 99, "--max-hotspots": 1}
RATIOS: list[tuple[str, ...]] = []

# A child's peak memory starts at its parent's size, so a small process stands between.
METER = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(f"\\n{time.perf_counter() - began} {usage.ru_maxrss / 1024} {status}", end="")
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:,.{1 + (self.seconds < 10)}f} s | {self.megabytes:,.0f} MB"


def sized(full: Any, tiny: Any) -> Any:
    return tiny if TINY else full


def run_parts(parts: Iterable[Callable[[], None]], chosen: tuple[str, ...]) -> None:
    """Those that are named, or all."""
    for part in parts:
        if not chosen or part.__name__ in chosen:
            part()


def processes() -> ProcessPoolExecutor:
    """Spawned: a forked process would wait for ever on the threads that an earlier scan left with Dask."""
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def timed(*command: object, repeats: int = 1) -> Run:
    """The median wall time and the peak memory of a whole process."""
    runs = []
    for _ in range(sized(repeats, 1)):
        done = subprocess.run(
            [sys.executable, "-c", METER, *map(str, command)], capture_output=True, text=True, check=True
        )
        output, _, readings = done.stdout.rpartition("\n")
        seconds, megabytes, status = map(float, readings.split())
        if status:
            sys.exit(f"{command} failed:\n{output}{done.stderr}")
        runs.append(Run(seconds, megabytes, output))
    return Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), output)


def clocked(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def hotscan_timed(*arguments: object, repeats: int = 3) -> Run:
    """With a warm cache: a short first run compiles the kernels and is not counted."""
    if not TINY:
        shorter = [word for flag, value in WARM_UP.items() if flag not in arguments for word in (flag, value)]
        timed(*HOTSCAN, *arguments, "--quiet", *shorter)
    return timed(*HOTSCAN, *arguments, "--quiet", repeats=repeats)


@cache
def planted(points: int) -> Path:
    file = FOLDER / f"{points}.parquet"
    timed(*HOTSCAN, "simulate", "--points", sized(points, 2000), "--out", file)
    return file


@cache
def million() -> Run:
    """The circle scan that other analyses are measured against."""
    return hotscan_timed("scan", planted(10**6), *RADII, "--json", repeats=5)


@cache
def burglaries() -> pd.DataFrame:
    frame = pd.read_parquet(CRIMES, filters=[("primary_type", "=", "BURGLARY")]).dropna()
    return frame[frame.datetime.dt.year == 2017][["x_ft", "y_ft", "datetime"]]


@cache
def new_mexico() -> pd.DataFrame:
    """People by county and year."""
    rows = pd.read_csv(DATA / "satscan" / "nm.pop", sep=r"\s+", header=None)
    census = rows.pivot_table(2, 0, 1, "sum").rename(columns=lambda year: 1900 + year)
    return census.reindex(columns=range(1973, 1992)).interpolate(axis=1)


def nightly_config() -> str:
    """The shipped one, reading the data from where they are."""
    text = (ROOT / "configs" / "chicago-nightly.toml").read_text()
    text = text.replace("../../shared/data/chicago/crimes_2014_2017.parquet", CRIMES.as_posix())
    text = text.replace("../../shared/data/chicago/boundary.gpkg", BOUNDARY.as_posix())
    return sized(text, "[[series]]".join(text.split("[[series]]")[:2]))


def satscan_timed(template: str, trials: int, scaled: bool = True, **changes: object) -> Run | None:
    """SaTScan's time for 999 trials, from one of its sample parameter files with `changes`.

    With fewer `trials`, a run with none is timed too, and only the difference is scaled up.
    """
    if "SATSCAN_BIN" not in os.environ:
        print("\nSaTScan is skipped: set SATSCAN_BIN to its batch program.")
        return None

    def run(trials: int) -> Run:
        values = changes | {"ResultsFile": FOLDER / "satscan.txt", "MonteCarloReps": trials, "PValueReportType": 1}
        lines = (DATA / "satscan" / template).read_text().splitlines()
        lines = [f"{key}={values[key]}" if (key := line.partition("=")[0]) in values else line for line in lines]
        (FOLDER / "satscan.prm").write_text("\n".join(lines))
        done = timed(os.environ["SATSCAN_BIN"], FOLDER / "satscan.prm")
        return done._replace(output=(FOLDER / "satscan.txt").read_text())

    some = run(trials)
    if trials == 999 or not scaled:
        return some
    none, cores = run(0).seconds, os.cpu_count()
    print(f"\nSaTScan took {none:.1f} s with no trials and {some.seconds:.1f} s with {trials}; its time is scaled.")
    return some._replace(seconds=none + (some.seconds - none) * (999 / cores) / math.ceil(trials / cores))


def statistic_of(satscan: Run) -> str:
    return re.search(r"(?:Log likelihood ratio|Test statistic)\.*: (\S+)", satscan.output)[1]


def ratio(label: str, measured: float, *, least: float | None = None, most: float | None = None) -> None:
    """Keep a figure and its target for the closing table."""
    met = (least or -math.inf) <= measured <= (most or math.inf)
    shown = f"{measured:,.0f}" if measured >= 100 else f"{measured:.3g}"
    RATIOS.append((label, shown, f"≥ {least:,}" if least else f"≤ {most:,}", "yes" if met else "**no**"))


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
