import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import hotscan
from nights import feed, job, post  # noqa: F401

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of other people's data."""
    folder = Path(os.environ.get("HOTSCAN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; set HOTSCAN_DATA")
    return folder


@pytest.fixture
def shipped(data, tmp_path):
    """A copy of configs/, with the real data where they expect it."""
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared" / "data").symlink_to(data)
    return shutil.copytree(ROOT / "configs", tmp_path / "project" / "configs")


@pytest.fixture
def cli(tmp_path):
    """Runs the real command line in a scratch folder."""

    def run(*arguments, status=0):
        command = [sys.executable, "-m", "hotscan", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        if "--json" in arguments and status == 0:
            return json.loads(done.stdout, parse_constant=pytest.fail)
        return done

    return run


@pytest.fixture(scope="session")
def planted():
    return hotscan.simulate(points=3000, center=(400, 600), seed=1)


@pytest.fixture(scope="session")
def town():
    """400 events in longitude and latitude, with a cluster."""
    frame = hotscan.simulate(points=400, center=(400, 600), seed=2)
    return pd.DataFrame(
        {
            "id": [f"A{i}" for i in range(len(frame))],
            "kind": np.where(np.arange(len(frame)) % 4, "vol à l'étalage", "Überfall"),
            "latitude": (41.8 + frame["y"] / 20_000).round(6),
            "longitude": (-87.7 + frame["x"] / 15_000).round(6),
        }
    )
