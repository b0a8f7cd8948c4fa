"""A cached kernel is never older than a kernel that it calls, and a cold cache is filled from two cores."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hotscan_kernels

NAMES = """
from hotscan_kernels.geometry.grid import cover
from hotscan_kernels.lattice.windows import screened_score
from hotscan_kernels.statistics.streams import COUNTS
from hotscan_kernels.zones.engine import walk_for
print(*(one.py_func.__qualname__ for one in (cover, screened_score, walk_for(COUNTS))))
"""


def test_an_edit_in_another_sub_package_renames_its_callers_and_no_others(tmp_path):
    copy = tmp_path / "hotscan_kernels"
    shutil.copytree(Path(hotscan_kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))

    def names():
        return subprocess.check_output([sys.executable, "-c", NAMES], cwd=tmp_path, text=True).split()

    before = names()
    with (copy / "statistics" / "counts.py").open("a") as source:
        source.write("# edited\n")
    assert [old == new for old, new in zip(before, names(), strict=True)] == [True, False, False]


AHEAD = """
import numpy as np, os
from hotscan_kernels.ahead import Ahead
from hotscan_kernels.geometry.digest import lots
from hotscan_kernels.sampling.bits import state_of
os.cpu_count = lambda: 2
later = Ahead(lots)
later.expect(np.empty(0), np.empty(0))
state_of(np.zeros(4, np.uint64))
print(len(later(np.ones(3), np.ones(3))), later.helper is not None, sum(lots.stats.cache_misses.values()))
"""


@pytest.mark.long
def test_only_with_a_cold_cache_a_helper_compiles_the_later_kernel(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.check_output([sys.executable, "-c", AHEAD], env=environment, text=True) for _ in range(2)]
    assert [run.split() for run in runs] == [["3", "True", "0"], ["3", "False", "0"]]
