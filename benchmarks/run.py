"""Runs benchmarks, and ends with every ratio against its target.

    python benchmarks/run.py                     all that measure speed
    python benchmarks/run.py statistics          all that measure the statistics
    python benchmarks/run.py rings networks      some of either
    python benchmarks/run.py calibration:ring    one, with words for it

SATSCAN_BIN names SaTScan's batch program, PYSCAN_PYTHON a Python with pyscan-stats and pyarrow, and
HOTSCAN_DATA the real data.
"""

import importlib
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for the naive searches and the null data

from common import RATIOS, header, row

GROUPS = {
    "speed": ["circles", "floor", "baselines", "spacetime", "rings", "networks", "scale"],
    "statistics": ["quality", "calibration", "tie_break", "gumbel", "nn_scan", "eigenspot", "replay"],
}

if __name__ == "__main__":
    for wanted in [name for given in sys.argv[1:] or ["speed"] for name in GROUPS.get(given, [given])]:
        name, *words = wanted.split(":")
        print(f"\n## {name}", flush=True)
        importlib.import_module(name).main(*words)
    if RATIOS:
        header("Figure", "Measured", "Target", "Met")
        for cells in RATIOS:
            row(*cells)
