"""This checkout against an earlier commit. The two take turns, so that a slow spell of the machine hits both."""

import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from common import (
    DATA,
    FOLDER,
    HOTSCAN,
    RADII,
    ROOT,
    TINY,
    burglaries,
    header,
    nightly_config,
    planted,
    ratio,
    row,
    sized,
    timed,
)
from networks import LENGTHS
from spacetime import PROSPECTIVE

RELEASE = "644cd16"
TURNS = sized(7, 1)
STATE = FOLDER / "state"


def checkout(commit: str) -> Path:
    folder = FOLDER / "earlier"
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def jobs() -> Iterator[tuple[str, list[object]]]:
    crimes = FOLDER / "burglary.parquet"
    burglaries().assign(case=lambda rows: rows.datetime.dt.month == 12).to_parquet(crimes)
    bernoulli = ["--x", "x_ft", "--y", "y_ft", "--model", "bernoulli", "--case", "case", "--method", "centered"]
    crashes, roads = (DATA / "networks" / f"montreal_{part}.parquet" for part in ("crashes", "roads"))
    yield "A million points", ["scan", planted(10**6), *RADII]
    yield "Chicago, Bernoulli, centered", ["scan", crimes, *bernoulli]
    yield "Chicago, prospective, auto", ["scan", crimes, *PROSPECTIVE]
    yield "Chicago, prospective, centered", ["scan", crimes, *PROSPECTIVE, "--method", "centered"]
    yield "Montréal's streets", ["network", crashes, "--network", roads, *LENGTHS]
    (FOLDER / "job.toml").write_text(nightly_config())
    yield "A night of eight series", ["nightly", FOLDER / "job.toml", "--date", "2017-12-31", "--out", STATE]


def seconds(source: Path, arguments: list[object]) -> float:
    shutil.rmtree(STATE, ignore_errors=True)
    path = os.pathsep.join(str(source / package) for package in ("kernels", "pipelines"))
    return timed("env", f"PYTHONPATH={path}", *HOTSCAN, *arguments, "--quiet").seconds


def main(commit: str = RELEASE, *words: str) -> None:
    """Only the rows that contain one of the `words`, if any are given."""
    sources = ROOT if TINY else checkout(commit), ROOT
    for source in sized(sources, []):  # as an installation does
        timed(sys.executable, "-m", "compileall", "-q", source / "kernels", source / "pipelines")
    header(f"999 trials, medians of {TURNS}", f"At {commit}", "Now")
    for name, arguments in jobs():
        if words and not any(word in name for word in words):
            continue
        for source in sized(sources, []):
            seconds(source, arguments)  # compiles the kernels
        turns = [[seconds(source, arguments) for source in sources] for _ in range(TURNS)]
        earlier, now = map(statistics.median, zip(*turns, strict=True))
        row(name, f"{earlier:.2f} s", f"{now:.2f} s")
        ratio(f"{name}: now ÷ at {commit}", now / earlier, most=1.1)
