"""Count the events in the cells of a grid, partition by partition."""

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.models.study import Study
from hotscan_kernels.geometry.grid import Grid, cells_of

SITES_PER_TASK = 250_000


def count_partition(grid: Grid, x: np.ndarray, y: np.ndarray, cases: np.ndarray) -> tuple[int, np.ndarray]:
    """The first cell that is touched, and the counts from there on. Sites are sorted, so this is a strip."""
    cells = cells_of(grid, x, y)
    first = int(cells.min())
    return first, np.bincount(cells - first, cases).astype(np.int32)


def count_cases(runner: Runner, study: Study, grid: Grid) -> np.ndarray:
    x, y, cases, _ = study.sites
    counts = np.zeros(grid.rows * grid.columns, np.int32)
    tasks = [(grid, x[part], y[part], cases[part]) for part in chunks(len(x), SITES_PER_TASK)]
    for first, strip in runner.map(count_partition, tasks):
        counts[first : first + len(strip)] += strip
    return counts
