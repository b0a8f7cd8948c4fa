"""Points and polygons on a grid of square cells."""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel


class Grid(NamedTuple):
    x: float  # the lower left corner
    y: float
    cell: float
    rows: int
    columns: int


@kernel
def cells_of(grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each point's cell, numbered row by row. A point beyond the grid goes to the nearest cell."""
    cells = np.empty(len(x), np.int32)
    for i in range(len(x)):
        column = min(max((x[i] - grid.x) / grid.cell, 0.0), grid.columns - 1.0)
        row = min(max((y[i] - grid.y) / grid.cell, 0.0), grid.rows - 1.0)
        cells[i] = int(row) * grid.columns + int(column)
    return cells


@kernel
def cover(grid: Grid, edges: np.ndarray) -> np.ndarray:
    """The exact share of each cell that polygons cover, times their density.

    `edges` has rows (x0, y0, x1, y1, density), lies within the grid, and has the interior on its left.
    Each piece of an edge changes the cover of everything to its right, so a row is a running sum.
    """
    change = np.zeros((grid.rows, grid.columns + 1))
    for e in range(len(edges)):
        x0, y0 = (edges[e, 0] - grid.x) / grid.cell, (edges[e, 1] - grid.y) / grid.cell
        x1, y1 = (edges[e, 2] - grid.x) / grid.cell, (edges[e, 3] - grid.y) / grid.cell
        if y0 == y1:
            continue
        density = edges[e, 4] if y1 < y0 else -edges[e, 4]
        bottom, top = min(y0, y1), max(y0, y1)
        for row in range(max(int(bottom), 0), min(math.ceil(top), grid.rows)):
            low, high = max(bottom, row), min(top, row + 1)
            xa = x0 + (low - y0) / (y1 - y0) * (x1 - x0)
            xb = x0 + (high - y0) / (y1 - y0) * (x1 - x0)
            left = min(max(min(xa, xb), 0.0), grid.columns)
            right = min(max(xa, xb, 0.0), grid.columns)
            for column in range(min(int(left), grid.columns - 1), min(int(right) + 1, grid.columns)):
                start, end = max(left, column), min(right, column + 1)
                rise = density * (high - low) * ((end - start) / (right - left) if right > left else 1.0)
                across = (start + end) / 2 - column
                change[row, column] += rise * (1 - across)
                change[row, column + 1] += rise * across
    shares = np.empty((grid.rows, grid.columns))
    for row in range(grid.rows):
        running = 0.0
        for column in range(grid.columns):
            running += change[row, column]
            shares[row, column] = running
    return shares
