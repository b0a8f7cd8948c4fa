"""Real worker processes: up to 100 million points out of core, two workers against one, and a projection."""

import itertools
import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client, get_task_stream

import hotscan
from common import FOLDER, HOTSCAN, RADII, Run, clocked, header, planted, ratio, row, run_parts, sized, timed
from hotscan.execution.cluster import ClusterRunner
from hotscan.inference.pacing import Pace
from sleepers import Sleeper, run, sleeping

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
HEAVY = {"min_radius": 20, "max_radius": 250, "trials": sized(60_000, 99), "quiet": True}


@contextmanager
def cluster(workers: int) -> Iterator[Client]:
    """Workers of one thread, which their nannies hold to 2 GB each."""
    file = FOLDER / f"scheduler-{workers}.json"
    file.unlink(missing_ok=True)
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--memory-limit", "2GB"]] * workers]
    with ExitStack() as stack:
        for command in commands:
            line = [sys.executable, "-m", "dask", *command, "--scheduler-file", file, *LOOPBACK]
            process = subprocess.Popen(line, cwd=FOLDER, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.terminate)
        with Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(workers)
            hotscan.scan(planted(10**6), client=client, out_of_core="yes", quiet=True, trials=99)
            yield client


def on_two_workers(*arguments: object) -> tuple[dict[str, Any], Run, float]:
    """The top hotspot of a scan out of core, the client's run, and a worker's peak in MB."""

    def peak_megabytes() -> float:  # local, so that workers need not import this file
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    with cluster(2) as client:
        flags = ["--out-of-core", "yes", "--scheduler", client.scheduler.address, "--out", FOLDER / "out", "--json"]
        hired = set(client.nthreads())
        done, peaks = timed(*HOTSCAN, *arguments, *flags), client.run(peak_megabytes)
    assert set(peaks) == hired  # no worker was restarted
    return json.loads(done.output)["hotspots"][0], done, max(peaks.values())


def errors_of(top: dict[str, Any]) -> list[str]:
    return [f"{error:.4f}" for error in (np.hypot(top["x"] - 400, top["y"] - 600), abs(top["radius"] - 100))]


def out_of_core() -> None:
    folder, files = FOLDER / "points", 0
    header("Points", "Centre off", "Radius off", "999 trials, members written", "Client's peak", "A worker's peak")
    for millions in sized((1, 10, 100), (1,)):
        for seed in range(files, files := millions):
            hotscan.simulate(points=sized(10**6, 2000), center=(400, 600), seed=seed, out=folder / f"{seed:03}.parquet")
        top, done, peak = on_two_workers("scan", folder, *RADII)
        assert top["p_value"] == 0.001
        row(f"{millions} million", *errors_of(top), done, f"{peak:,.0f} MB")
    ratio("A worker's peak memory for 100 million points, GB", peak / 1024, most=2)


def dated(folder: Path, millions: int) -> None:
    """Ten years of even events. In the last fortnight, a circle has half as many again."""
    for seed in range(len(list(folder.glob("*"))), millions):
        rng = np.random.default_rng(seed)
        size = sized(10**6, 20_000)
        x, y = rng.uniform(0, 1000, (2, size))
        ago = rng.integers(0, 3652, size)
        moved = (np.hypot(x - 400, y - 600) < 100) & (rng.random(size) < 0.002 * sized(1, 100))
        ago[moved] = rng.integers(0, 14, moved.sum())
        folder.mkdir(exist_ok=True)
        frame = pd.DataFrame({"x": x, "y": y, "day": np.datetime64("2024-12-31") - ago})
        frame.to_parquet(folder / f"{seed:03}.parquet")


def in_time() -> None:
    folder = FOLDER / "dated"
    usual = ["scan", folder, *RADII, "--model", "permutation", "--time", "day", "--json", *sized([], ["--trials", 19])]
    scans = {
        "Prospective, 30 days": [*usual, "--prospective", "--max-duration", 30],
        "Retrospective, by month": [*usual, "--time-unit", "month"],
    }
    dated(folder, 1)
    header("A million dated points, `--alpha 1`", "Out of core", "Score", "p", "Top LLR", "From")
    for (name, flags), how in itertools.product(scans.items(), ("no", "yes")):
        found = json.loads(timed(*HOTSCAN, *flags, "--out-of-core", how, "--alpha", 1, "--max-hotspots", 1).output)
        top = found["hotspots"][0]
        row(name, how, f"{found['test']['score']:.6f}", top["p_value"], f"{top['llr']:.3f}", top["start"])
    dated(folder, sized(100, 2))
    header(
        "100 million",
        "Centre off",
        "Radius off",
        "From",
        "999 trials, members written",
        "Client's peak",
        "A worker's peak",
    )
    for name, flags in scans.items():
        top, done, peak = on_two_workers(*flags)
        row(name, *errors_of(top), top["start"], done, f"{peak:,.0f} MB")
        ratio(f"{name}: a worker's peak memory for 100 million points, GB", peak / 1024, most=2)


def heavy_job(client: Client) -> float:
    return clocked(lambda: hotscan.scan(planted(10**6), client=client, **HEAVY))[0]


def project(client: Client) -> None:
    """From what the job's tasks took and moved on two workers."""

    def scheduler_seconds() -> float:
        return client.run_on_scheduler(lambda dask_scheduler: sum(dask_scheduler.proc.cpu_times()[:2]))

    before = scheduler_seconds()
    with get_task_stream(client) as stream:
        whole = heavy_job(client)
    per_task = (scheduler_seconds() - before) / len(stream.data)
    trials = [task for task in stream.data if "trial_scores" in str(task["key"])]
    spans = np.array(
        [(s["start"], s["stop"]) for task in trials for s in task["startstops"] if s["action"] == "compute"]
    )
    work, serial = np.diff(spans).sum(), whole - np.ptp(spans)
    lattice = sum(task["nbytes"] for task in stream.data if "send_lattice" in str(task["key"])) / 2
    returned = sum(task["nbytes"] for task in trials)
    header("Trials", "Their tasks", "Work in them", "All else", "Scheduler, a task", "Sent to a worker", "Returned")
    figures = f"{work:.1f} s", f"{serial:.1f} s", f"{1000 * per_task:.1f} ms", f"{lattice / 1e6:.1f} MB"
    row(f"{HEAVY['trials']:,}", f"{len(trials):,}", *figures, f"{returned / 1e6:.1f} MB")
    header("Projection: workers", "Trials", "Scheduling", "Sending, at 10 Gbit/s", "All else", "Total", "Bottleneck")
    for workers in (16, 128, 1024):
        runner = SimpleNamespace(
            workers=workers, overhead=ClusterRunner.overhead, longest_task=ClusterRunner.longest_task
        )
        tasks = len(Pace(runner, 1, work / HEAVY["trials"]).tasks(np.arange(HEAVY["trials"])))
        costs = {
            "trials": work / min(workers, tasks),
            "scheduler": tasks * per_task,
            "sending": (lattice * np.log2(min(workers, tasks)) + returned) / 1.25e9,  # workers pass it on to each other
            "reading and refining": serial,
        }
        total = max(costs["trials"], costs["scheduler"]) + costs["sending"] + serial
        row(f"{workers:,}", *(f"{cost:.2f} s" for cost in (*costs.values(), total)), max(costs, key=costs.get))


def speed_up() -> None:
    """The two clusters take turns, so that a slow spell of the machine hits both."""
    with cluster(1) as single, cluster(2) as double:
        one, two = np.median([(heavy_job(single), heavy_job(double)) for _ in range(sized(3, 1))], axis=0)
        project(double)
    ratio(f"One worker ({one:.1f} s) ÷ two, {HEAVY['trials']:,} trials", one / two, least=1.8)


def many_workers() -> None:
    """A trial takes as long as one of Chicago's burglaries in space and time, or as one of the million points."""
    large, small = Sleeper(0.03, 64), Sleeper(0.0004, 1)
    trials = sized(120_000, 130)
    header("Simulated: sleeping workers", "999 trials of 0.4 ms", f"{trials:,} trials of 30 ms")
    seconds = []
    for workers in sized((16, 128), (2,)):
        with sleeping(workers, FOLDER) as client:
            seconds.append(np.median([clocked(partial(run, client, small, 999))[0] for _ in range(sized(9, 1))]))
            long = clocked(partial(run, client, large, trials))[0] if workers != 16 else None
            row(workers, f"{seconds[-1]:.2f} s", f"{long:.1f} s" if long else "")
    ratio("Simulated: a job's sleep on one worker ÷ its time on 128", trials * large.seconds / long, least=100)
    ratio("Simulated: a small job on 128 workers ÷ on 16", seconds[-1] / seconds[0], most=1.2)


def main(*parts: str) -> None:
    run_parts((out_of_core, in_time, speed_up, many_workers), parts)
