"""Real `dask scheduler` and `dask worker` processes on loopback."""

import contextlib
import datetime as dt
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Client, LocalCluster, WorkerPlugin

import hotscan
from combinations import SUPPORTED
from hotscan.inference import checkpoint, montecarlo
from streets import along, grid_of

pytestmark = pytest.mark.long

DASK, HOTSCAN = [sys.executable, "-m", "dask"], [sys.executable, "-m", "hotscan"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
SCHEDULER = ["scheduler", "--port", "0", "--scheduler-file", "scheduler.json", *LOOPBACK]
WORKER = ["worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny", "--no-dashboard", *LOOPBACK]


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(*command, **environment):
            process = subprocess.Popen(
                list(map(str, command)), cwd=tmp_path, stderr=subprocess.DEVNULL, env=os.environ | environment
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(start):
    return start(*DASK, *SCHEDULER)


@pytest.fixture
def client(scheduler, tmp_path):
    with Client(scheduler_file=tmp_path / "scheduler.json", timeout=60, set_as_default=False) as client:
        yield client


@pytest.fixture
def hire(start, client):
    def hire(workers=1, **environment):
        before = len(client.nthreads())
        hired = [start(*DASK, *WORKER, **environment) for _ in range(workers)]
        client.wait_for_workers(before + workers, timeout=60)
        return hired

    return hire


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def assert_same(result, expected):
    assert result.to_dict() == expected.to_dict() and result.null.equals(expected.null)
    one, other = (
        table if hasattr(table, "equals") else table.compute() for table in (result.members, expected.members)
    )
    assert one.equals(other)


def test_every_analysis_is_identical_embedded_on_one_worker_and_on_two(hire, client, cli, tmp_path, town):
    with pytest.raises(hotscan.InputError, match="no worker"):
        hotscan.scan(town, client=client, wait=0.2)

    large, rng = hotscan.simulate(points=300_000, hotspots=3), np.random.default_rng(0)
    large.to_parquet(tmp_path / "large.parquet")
    dated = large[:5000].assign(day=np.datetime64("2024-01-01") + rng.integers(0, 180, 5000))
    by_month = {"model": "permutation", "time": "day", "time_unit": "month", "min_radius": 60, "max_hotspots": 1}
    jobs = [
        (hotscan.scan, large, {"trials": 99, "certify": True}),
        (hotscan.scan, town, {"trials": 99, "alpha": 1}),
        (hotscan.scan, hotscan.simulate(points=40, hotspots=0), {"bounds": (0, 0, 1000, 1000)}),  # ties; stops early
        (hotscan.scan, dd.from_pandas(large[:20_000], 3), {"trials": 19, "out_of_core": "yes"}),
        (hotscan.scan, dd.from_pandas(dated, 3), {"trials": 19, "out_of_core": "yes", "alpha": 1, **by_month}),
        (hotscan.network, along(grid_of(5), 50, rng), {"network": grid_of(5), "trials": 19, "alpha": 1}),
        (hotscan.eigenspot, rng.poisson(9, (20, 20)), {"baseline": np.ones((20, 20)), "trials": 19, "alpha": 1}),
        (hotscan.rank, large[:20_000], {"radius": 4, "budget": 50}),
    ]
    for one in SUPPORTED:
        if one.model in ("uniform", "permutation") or one.time == "space":
            jobs.append((hotscan.scan, one.events(rng, 12), one.options() | {"trials": 19, "max_hotspots": 1}))
    embedded = [analysis(events, **options) for analysis, events, options in jobs]
    for count in (4, len(jobs)):
        hire()
        for (analysis, events, options), expected in zip(jobs[:count], embedded, strict=False):
            assert_same(analysis(events, client=client, **options), expected)
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count > 10).values())

    done = cli(
        "scan", "large.parquet", "--trials", 99, "--out-of-core", "yes", "--scheduler", "scheduler.json", "--out", "out"
    )
    assert f"its dashboard is {client.dashboard_link}" in done.stderr
    assert len((result := hotscan.load(tmp_path / "out")).members) == result.hotspots.observed.sum() > 60_000
    assert result.null.equals(embedded[0].null)
    names = client.run_on_scheduler(lambda dask_scheduler: set(dask_scheduler.task_prefixes))
    assert {"trial_scores", "count_pieces", "filter_windows", "refine_candidate", "share_lattice"} <= names


def die_during(task, token):
    """The first worker to start on such a task kills itself."""

    class Fatal(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and task in str(key):
                with contextlib.suppress(FileExistsError):
                    token.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)

    return Fatal()


def test_killed_and_late_workers_change_nothing(hire, start, client, planted, tmp_path):
    expected, workers = hotscan.scan(planted, alpha=1), hire()
    for task in ("filter_windows", "trial_scores"):
        client.register_plugin(die_during(task, tmp_path / task), name=task)
        workers.append(start(*DASK, *WORKER))  # it joins once the run is under way
        assert_same(hotscan.scan(planted, alpha=1, client=client), expected)
    until(lambda: sorted(worker.poll() or 0 for worker in workers) == [-signal.SIGKILL] * 2 + [0])

    until(lambda: len(client.nthreads()) == 1)
    client.register_plugin(die_during("trial_scores", tmp_path / "last"), name="last")
    with pytest.raises(hotscan.ClusterError, match="no worker for 2 seconds"):
        hotscan.scan(planted, client=client, wait=2)


def test_an_interrupted_or_killed_client_resumes_and_leaves_the_cluster_running(
    hire, start, client, cli, planted, tmp_path
):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it, as would children
    hire()
    planted.to_parquet(tmp_path / "events.parquet")
    scan = ["scan", "events.parquet", "--scheduler", "scheduler.json", "--min-radius", 40, "--trials"]

    def tasks():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    for folder, blow in (("interrupted", signal.SIGINT), ("killed", signal.SIGKILL)):
        run = start(*HOTSCAN, *scan, 100_000, "--out", folder)
        until(lambda: any((tmp_path / folder).glob(".hotscan-checkpoint/trials-*")))  # noqa: B023
        run.send_signal(blow)
        assert run.wait(20) in (1, -signal.SIGKILL)
        until(lambda: tasks() == 0)

    assert "Resuming after" in cli(*scan, 5000, "--out", "killed").stderr
    expected = hotscan.scan(tmp_path / "events.parquet", min_radius=40, trials=5000)
    assert_same(hotscan.load(tmp_path / "killed"), expected)
    assert not (tmp_path / "killed" / ".hotscan-checkpoint").exists()


def test_a_checkpoint_serves_only_the_run_that_it_belongs_to(planted, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "PAUSE", 0)
    ran, original = [], montecarlo.stream
    monkeypatch.setattr(montecarlo, "stream", lambda seed, trial: ran.append(trial) or original(seed, trial))

    def trials_run(events=planted, **options):
        ran.clear()
        options = {"trials": 40, "bounds": (0, 0, 1000, 1000), "cores": False} | options
        result, count = hotscan.scan(events, checkpoint=tmp_path, **options), len(ran)
        assert result.null.equals(hotscan.scan(events, **options).null)
        return count

    assert [trials_run(), trials_run(), trials_run(trials=50), trials_run(planted[::-1])] == [40, 0, 10, 0]
    changes = [{"seed": 1}, {"min_radius": 21}, {"events": planted[1:]}, {"bounds": (0, 0, 1000, 1001)}]
    assert [trials_run(**change) for change in changes] == [40] * 4
    for file in tmp_path.iterdir():
        file.write_bytes(file.read_bytes()[:-100])
    assert trials_run() == 40
    monkeypatch.setattr(checkpoint, "fingerprint", lambda: "another build")
    assert trials_run() == 40


def test_another_hotscan_on_a_worker_and_a_lost_scheduler_are_named(hire, scheduler, client, town, tmp_path, planted):
    copy = shutil.copytree(Path(hotscan.__file__).parent, tmp_path / "other" / "hotscan")
    (copy / "__init__.py").write_text((copy / "__init__.py").read_text().replace(hotscan.__version__, "0.0.1"))
    [stranger] = hire(PYTHONPATH=str(copy.parent))
    with pytest.raises(hotscan.InputError, match="A worker has hotscan 0.0.1 .* Install the same"):
        hotscan.scan(town, client=client)

    stranger.kill()
    until(lambda: not client.nthreads())
    hire()
    run = subprocess.Popen(
        [*HOTSCAN, "demo", "--trials", "1000000", "--scheduler", "scheduler.json", "--wait", "2"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
    )
    until(lambda: any(client.processing().values()))
    client.close()
    scheduler.kill()
    said = run.communicate(timeout=60)[1]
    assert run.returncode == 1 and "Error: The Dask scheduler at" in said and "Traceback" not in said


def test_a_missing_scheduler_is_named(town):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, but not listening
        for address in (f"tcp://127.0.0.1:{ours.getsockname()[1]}", "missing.json"):
            with pytest.raises(hotscan.InputError, match="No Dask scheduler answers"):
                hotscan.scan(town, scheduler=address, wait=0.3)


def self_signed(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name = x509.Name.from_rfc4514_string("CN=hotscan test")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - dt.timedelta(1), now + dt.timedelta(1))
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + builder.sign(key, hashes.SHA256()).public_bytes(pem))
    return str(path)


def test_tls_through_dasks_own_settings(start, cli, tmp_path, town, monkeypatch):
    certificate = self_signed(tmp_path / "cluster.pem")
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION", "True")
    for key in ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT", "CLIENT__CERT"):
        monkeypatch.setenv(f"DASK_DISTRIBUTED__COMM__TLS__{key}", certificate)
    start(*DASK, *SCHEDULER, "--protocol", "tls")
    start(*DASK, *WORKER, "--protocol", "tls")
    town.to_csv(tmp_path / "town.csv")
    until(lambda: (tmp_path / "scheduler.json").exists() and "}" in (tmp_path / "scheduler.json").read_text())
    address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
    printed = cli("scan", "town.csv", "--trials", 19, "--scheduler", address, "--json")
    assert address.startswith("tls://") and printed["hotspots"] == hotscan.scan(town, trials=19).to_dict()["hotspots"]


def test_an_adaptive_cluster_without_a_worker_gets_one(planted):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, protocol="tcp", **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="200ms")
        assert hotscan.scan(planted, client=client, trials=19).to_dict() == hotscan.scan(planted, trials=19).to_dict()


def test_a_scheduler_file_is_waited_for(start, planted, tmp_path):
    start(*DASK, *WORKER)
    threading.Timer(0.5, start, [*DASK, *SCHEDULER]).start()
    assert len(hotscan.scan(planted, scheduler=tmp_path / "scheduler.json", wait=60, trials=19).hotspots)


@pytest.mark.parametrize("disk", ["read-only", "another"])
def test_a_worker_in_its_own_mount_namespace(start, client, planted, tmp_path, disk):
    unshare = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"]).returncode:
        pytest.skip("this user may not make a mount namespace")
    (folder := tmp_path / "disk").mkdir()
    planted.to_parquet(folder / "points.parquet")
    mount = (
        "mount --bind disk disk && mount -o remount,ro,bind disk" if disk == "read-only" else "mount -t tmpfs none disk"
    )
    start(*unshare, "sh", "-c", f'{mount} && exec "$@"', "sh", *DASK, *WORKER)
    options = {"client": client, "wait": 60, "trials": 19, "out": folder / "out"}
    if disk == "another":
        with pytest.raises(hotscan.InputError, match=r"worker tcp://127\S+ cannot read \S+points\.parquet"):
            hotscan.scan(folder / "points.parquet", out_of_core="yes", **options)
    result = hotscan.scan(folder / "points.parquet", out_of_core="no" if disk == "another" else "yes", **options)
    assert len(hotscan.load(folder / "out").members) == result.hotspots.observed.sum() > 0
