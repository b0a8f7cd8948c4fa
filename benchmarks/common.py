"""What the benchmarks share: where data and peers are, how a process is timed, and how tables are printed."""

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
    """With a warm cache: a first run compiles the kernels and is not counted."""
    timed(*HOTSCAN, *arguments, "--quiet")
    return timed(*HOTSCAN, *arguments, "--quiet", repeats=repeats)


def satscan_timed(folder: Path, template: str, **changes: object) -> Run | None:
    """Run SaTScan on one of its sample parameter files with `changes`; None if SATSCAN_BIN is not set."""
    if "SATSCAN_BIN" not in os.environ:
        print("SaTScan is skipped: set SATSCAN_BIN to its batch program.\n")
        return None
    changes["ResultsFile"] = folder / "satscan.txt"
    lines = []
    for line in (DATA / "satscan" / template).read_text().splitlines():
        key = line.partition("=")[0]
        lines.append(f"{key}={changes[key]}" if key in changes else line)
    (folder / "satscan.prm").write_text("\n".join(lines))
    run = timed(os.environ["SATSCAN_BIN"], folder / "satscan.prm")
    return run._replace(output=(folder / "satscan.txt").read_text())


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
