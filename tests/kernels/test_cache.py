"""A cached kernel is never older than a kernel that it calls."""

import shutil
import subprocess
import sys
from pathlib import Path

import hotscan_kernels

NAMES = """
from hotscan_kernels.geometry.grid import cover
from hotscan_kernels.lattice.windows import screened_score
from hotscan_kernels.statistics.counts import COUNTS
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
