"""What can be run of deploy/ with no Docker, Kubernetes or SLURM. `make check-deploy` validates the rest."""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hotscan
from conftest import ROOT

pytestmark = pytest.mark.long

DEPLOY = ROOT / "deploy"


@pytest.fixture
def installed(tmp_path):
    """A file of deploy/, with its two folders moved to where this test has them."""

    def read(name):
        text = (DEPLOY / name).read_text().replace("/opt/hotscan/bin", str(Path(sys.executable).parent))
        return text.replace("/srv/hotscan", str(tmp_path))

    return read


def test_the_cron_line_is_silent_unless_the_night_fails(installed, tmp_path):
    command = installed("crontab").splitlines()[-1].split(maxsplit=5)[5]
    assert installed("systemd/hotscan-nightly.service").split("ExecStart=")[1].splitlines()[0] in command
    assert "Cannot read" in subprocess.check_output(command, shell=True, text=True)

    days = np.datetime64(dt.date.today()) - np.arange(300) % 30
    hotscan.simulate(points=300).assign(date=days).to_csv(tmp_path / "feed.csv")
    (tmp_path / "city.toml").write_text(
        'events = "feed.csv"\ntime = "date"\nout = "out"\nmin_radius = 100\ntrials = 99'
    )
    assert subprocess.check_output(command, shell=True) == b""
    [night] = tmp_path.glob("out/*/alerts.json")
    assert json.loads(night.read_text())["status"] == "ok"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="no systemd")
def test_the_systemd_units(installed, tmp_path):
    units = [tmp_path / f"hotscan-nightly.{kind}" for kind in ("service", "timer")]
    for unit in units:
        unit.write_text(installed(f"systemd/{unit.name}"))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0 and "hotscan" not in done.stderr, done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the loopback interface has another name")
def test_slurm_with_jobs_that_run_on_this_machine(tmp_path, planted):
    stand_ins = {"sbatch": 'cp "$1" job.sh; setsid bash job.sh > job.log 2>&1 & echo $!', "scancel": 'kill -- -"$1"'}
    for name, script in stand_ins.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    planted.to_parquet(tmp_path / "events.parquet")
    (tmp_path / "scan.toml").write_text('events = "events.parquet"\ntrials = 99')
    flags = ["--interface", "lo", "--jobs", "1", "--cores", "1", "--queue", "short", "--wait", "120"]
    printed = subprocess.check_output(
        [sys.executable, DEPLOY / "slurm.py", "scan.toml", *flags],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"},
        encoding="utf-8",
    )
    assert printed.strip() == repr(hotscan.run(tmp_path / "scan.toml"))
    assert "#SBATCH -p short" in (tmp_path / "job.sh").read_text()
