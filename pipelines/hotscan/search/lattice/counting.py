"""Lay a grid over the study area and count the events in it, partition by partition."""

import math

import numpy as np

from hotscan.analyses.scan.preparation import Extent, Study
from hotscan.execution.runner import Runner, chunks
from hotscan.messages.errors import InputError
from hotscan.settings.units import rounded
from hotscan_kernels.geometry.grid import Grid, cells_of

SITES_PER_TASK = 250_000


def lay_grid(study: Extent, cells_per_radius: float, most_cells: int) -> Grid:
    left, bottom, right, top = study.region.bounds
    cell = study.min_radius / cells_per_radius

    def size(cell: float) -> float:
        return min(((top - bottom) / cell + 16) * ((right - left) / cell + 16), 1e300)  # with padding

    if size(cell) > most_cells:
        feasible = max(cell, math.sqrt((top - bottom) * (right - left) / most_cells))
        while size(feasible) > most_cells:
            feasible *= 1.02
        raise InputError(
            f"A minimum radius of {study.text(study.min_radius)} needs a grid of {size(cell):.2g} cells, and the "
            f"memory limit is {most_cells:,}. Raise --min-radius to at least "
            f"{study.text(rounded(1.06 * feasible * cells_per_radius, 2))}, or scan a smaller study area."
        )
    rows, columns = (max(math.ceil(side / cell - 1e-9), 1) for side in (top - bottom, right - left))
    return Grid(left, bottom, cell, rows, columns)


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
