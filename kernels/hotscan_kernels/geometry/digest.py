"""Small summaries of many points, which come out the same for any order and any partition of them."""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.geometry.grid import Grid
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel


@kernel
def lots(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For each place, a number that is as good as random, but always its own."""
    drawn = np.empty(len(x), np.uint64)
    bits_x, bits_y = x.view(np.uint64), y.view(np.uint64)
    for i in range(len(x)):
        mixed = (bits_x[i] ^ bits_x[i] >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15) + bits_y[i]
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        drawn[i] = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0x94D049BB133111EB)
    return drawn


class Gathering(NamedTuple):
    """Each cell's totals, at the real place that is nearest to its middle."""

    grid: Grid
    cells: np.ndarray  # rows of x, y, cases and people; x is infinite in an empty cell

    @classmethod
    def on(cls, grid: Grid) -> "Gathering":
        return cls(grid, np.tile([np.inf, np.inf, 0.0, 0.0], (grid.rows * grid.columns, 1)))

    def numbers(self) -> np.ndarray:
        """Of the cells that hold anything."""
        return np.flatnonzero(np.isfinite(self.cells[:, 0]))

    def sites(self) -> Sites:
        """In the order of their cells."""
        return Sites(*self.cells[np.isfinite(self.cells[:, 0])].T.copy())


@kernel
def gather(into: Gathering, sites: Sites, cells: np.ndarray) -> None:
    """Add `sites` to their `cells`. Ties for a cell's place go to the lowest y and then x, whatever comes first."""
    grid, held = into
    for i, cell in enumerate(cells):
        x, y = sites.x[i], sites.y[i]
        old_x, old_y = held[cell, 0], held[cell, 1]
        row, column = divmod(np.uint32(cell), np.uint32(grid.columns))
        middle_x, middle_y = grid.x + (column + 0.5) * grid.cell, grid.y + (row + 0.5) * grid.cell
        new = (x - middle_x) ** 2 + (y - middle_y) ** 2
        old = (old_x - middle_x) ** 2 + (old_y - middle_y) ** 2
        nearer = (new < old) | ((new == old) & ((y < old_y) | ((y == old_y) & (x < old_x))))
        held[cell, 0] = x if nearer else old_x
        held[cell, 1] = y if nearer else old_y
        held[cell, 2] += sites.cases[i]
        held[cell, 3] += sites.people[i]
