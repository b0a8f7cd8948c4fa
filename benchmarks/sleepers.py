"""A real scheduler with many workers in a few processes, whose trials sleep. Its figures are simulated.

Run as a program, it is one of those processes.
"""

import asyncio
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from distributed import Client, Worker

from hotscan.execution.cluster import ClusterRunner
from hotscan.inference.montecarlo import simulate_null
from hotscan.settings.common import TrialSettings

PROCESSES = 2


@dataclass(frozen=True)
class Sleeper:
    seconds: float  # a trial
    lanes: int

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        time.sleep(self.seconds * len(streams))
        return np.zeros(len(streams))


@contextmanager
def sleeping(workers: int, folder: Path) -> Iterator[Client]:
    file = folder / f"sleepers-{workers}.json"
    scheduler = ["-m", "dask", "scheduler", "--port", "0", "--host", "127.0.0.1", "--no-dashboard"]
    scheduler += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    # Workers that share a process would each profile it, and watch its memory.
    quiet = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False", "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s"}
    quiet |= {"DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "1h"}
    with ExitStack() as stack:
        for command in [scheduler, *[[__file__, file, str(workers // PROCESSES)]] * PROCESSES]:
            process = subprocess.Popen(
                [sys.executable, *command], cwd=folder, env=os.environ | quiet, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
        with Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=180)
            yield client


def run(client: Client, sleeper: Sleeper, trials: int) -> None:
    settings = TrialSettings(trials=trials, quiet=True)
    null = simulate_null(ClusterRunner(client, settings), sleeper, SimpleNamespace(score=1.0), settings)
    assert len(null.scores) == trials


async def serve(file: str, workers: int) -> None:
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "nthreads": 1, "memory_limit": 0}
    for _ in range(workers):
        await Worker(scheduler_file=file, **local)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1], int(sys.argv[2])))
