"""What the benchmarks share: where data and peers are, how a process is timed, and how tables are printed."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

DATA = Path(os.environ.get("HOTSCAN_DATA", Path(__file__).parents[2] / "shared" / "data")).absolute()
CRIMES, BOUNDARY = DATA / "chicago" / "crimes_2014_2017.parquet", DATA / "chicago" / "boundary.gpkg"
CHICAGO = [CRIMES, "--x", "longitude", "--y", "latitude", "--crs", "EPSG:4326", "--study-area", BOUNDARY]
CHICAGO += ["--min-radius", "200m", "--max-radius", "2km"]
HOTSCAN = [sys.executable, "-m", "hotscan"]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def timed(*command: object, repeats: int = 1) -> Run:
    """The median wall time and the peak memory of a whole process."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as errors:
            began = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=errors, text=True)
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            runs.append(Run(time.perf_counter() - began, usage.ru_maxrss / 1024, output))
            if status:
                errors.seek(0)
                sys.exit(f"{command} failed:\n{output}{errors.read()}")
    return Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), output)


def hotscan_timed(*arguments: object, repeats: int = 3) -> Run:
    """With a warm cache: a short first run compiles the kernels and is not counted."""
    timed(*HOTSCAN, *arguments, "--quiet", "--trials", 99, "--max-hotspots", 1)
    return timed(*HOTSCAN, *arguments, "--quiet", repeats=repeats)


def satscan_timed(folder: Path, template: str, trials: int, **changes: object) -> Run | None:
    """SaTScan's time for 999 trials, from one of its sample parameter files with `changes`.

    With fewer `trials`, a run with none is timed too, and only the difference is scaled up.
    """
    if "SATSCAN_BIN" not in os.environ:
        print("\nSaTScan is skipped: set SATSCAN_BIN to its batch program.")
        return None

    def run(trials: int) -> Run:
        values = changes | {"ResultsFile": folder / "satscan.txt", "MonteCarloReps": trials, "PValueReportType": 1}
        lines = (DATA / "satscan" / template).read_text().splitlines()
        lines = [f"{key}={values[key]}" if (key := line.partition("=")[0]) in values else line for line in lines]
        (folder / "satscan.prm").write_text("\n".join(lines))
        done = timed(os.environ["SATSCAN_BIN"], folder / "satscan.prm")
        return done._replace(output=(folder / "satscan.txt").read_text())

    some = run(trials)
    if trials == 999:
        return some
    none, cores = run(0).seconds, os.cpu_count()
    print(f"\nSaTScan took {none:.1f} s with no trials and {some.seconds:.1f} s with {trials}; its time is scaled.")
    return some._replace(seconds=none + (some.seconds - none) * (999 / cores) / math.ceil(trials / cores))


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
