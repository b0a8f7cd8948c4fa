"""Real `dask scheduler` and `dask worker` processes on loopback."""

import contextlib
import socket
import subprocess
import sys

import pytest
from distributed import Client

import hotscan
from hotscan import execution

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([*DASK, *arguments, *LOOPBACK], cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)

        yield start


@pytest.fixture
def client(start, tmp_path):
    start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
    with Client(scheduler_file=tmp_path / "scheduler.json", timeout=60, set_as_default=False) as client:
        yield client


def test_results_are_identical_embedded_on_one_worker_and_on_two(start, client, cli, tmp_path, town, monkeypatch):
    monkeypatch.setattr(execution, "PATIENCE", 0.2)
    with pytest.raises(hotscan.InputError, match="no worker"):
        hotscan.scan(town, client=client)

    large = hotscan.simulate(points=300_000, hotspots=3, out=tmp_path / "large.parquet")
    jobs = [
        (large, {"trials": 99, "certify": True}),
        (town, {"trials": 99, "alpha": 1}),
        (town, {"trials": 19, "method": "cgc", "min_radius": 300}),
        (hotscan.simulate(points=40, hotspots=0), {"bounds": (0, 0, 1000, 1000)}),  # ties, and stops early
    ]
    embedded = [hotscan.scan(events, **options) for events, options in jobs]
    for workers in (1, 2):
        start("worker", client.scheduler.address, "--nthreads", "1", "--no-nanny")
        client.wait_for_workers(workers, timeout=60)
        for (events, options), expected in zip(jobs, embedded, strict=True):
            result = hotscan.scan(events, client=client, **options)
            assert result.to_dict() == expected.to_dict()
            assert result.null.equals(expected.null) and result.members.equals(expected.members)
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count > 10).values())

    printed = cli(
        "scan", "large.parquet", "--trials", 99, "--certify", "--scheduler", client.scheduler.address, "--json"
    )
    assert printed["hotspots"] == embedded[0].to_dict()["hotspots"]


def test_a_missing_scheduler_is_named(town, monkeypatch):
    monkeypatch.setattr(execution, "PATIENCE", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, but not listening
        with pytest.raises(hotscan.InputError, match="No Dask scheduler answers"):
            hotscan.scan(town, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
