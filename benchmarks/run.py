"""Runs benchmarks, and ends with every ratio against its target.

    python benchmarks/run.py                     all that measure speed
    python benchmarks/run.py statistics          all that measure the statistics
    python benchmarks/run.py rings networks      some of either
    python benchmarks/run.py calibration:ring    one, with words for it
    python benchmarks/run.py --tiny              all, on little data: this checks that they run, and measures nothing

SATSCAN_BIN names SaTScan's batch program, PYSCAN_PYTHON a Python with pyscan-stats and pyarrow, and
HOTSCAN_DATA the real data.
"""

import importlib
import os
import sys
from pathlib import Path

GROUPS = {
    "speed": [
        "circles",
        "floor",
        "baselines",
        "spacetime",
        "retrospective",
        "rings",
        "networks",
        "additions",
        "stand_in",
        "scale",
        "regression",
    ],
    "statistics": [
        *("quality", "calibration", "real_records", "power", "shapes", "action"),
        *("tie_break", "gumbel", "nn_scan", "eigenspot", "replay"),
    ],
}


def main(arguments: list[str]) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))  # for the naive searches and the null data
    tiny = "--tiny" in arguments
    if tiny:
        os.environ["HOTSCAN_TINY"] = "1"  # read on import, here and in the processes that a benchmark starts
    from common import RATIOS, header, row

    asked = [word for word in arguments if word != "--tiny"] or (list(GROUPS) if tiny else ["speed"])
    for wanted in [name for given in asked for name in GROUPS.get(given, [given])]:
        name, *words = wanted.split(":")
        print(f"\n## {name}", flush=True)
        importlib.import_module(name).main(*words)
    if RATIOS:
        header("Figure", "Measured", "Target", "Met")
        for cells in RATIOS:
            row(*cells)


if __name__ == "__main__":
    main(sys.argv[1:])
