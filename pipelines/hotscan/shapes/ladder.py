"""Which windows a lattice has: its grid, and the radii that it scans on each level of the pyramid."""

import math
from typing import NamedTuple

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.forms import ROUND, Form
from hotscan.messages.errors import InputError
from hotscan.settings.units import rounded
from hotscan_kernels.geometry.grid import Grid

FINENESS = 4  # cells to the smallest radius, and radii to a doubling
MOST_CELLS = 2**24
AFFORDABLE = 6e6  # cylinders, up to which a finer lattice is worth its cost


class Rung(NamedTuple):
    """One size of window, on the level where it spans a few cells."""

    radius: float
    inner: float
    level: int
    reach: float  # from the centre to the farthest corner of a cell
    hole: float  # and to the nearest
    form: Form = ROUND

    @classmethod
    def of(cls, radius: float, inner: float, level: int, grid: Grid, form: Form = ROUND) -> "Rung":
        cell = grid.cell * 2**level
        rows, starts, ends = stencil(radius / cell, form)
        corners = [form.distances(x, y) for x in (starts, ends) for y in (rows, rows + 1)]
        reach = cell * float(np.max(corners))
        return cls(radius, inner, level, max(reach, radius), max(inner - cell / math.sqrt(2), 0.0), form)


class Ladder(NamedTuple):
    grid: Grid
    rungs: list[Rung]
    fineness: int


def stencil(radius: float, form: Form = ROUND) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells whose middles lie within `radius` cells of a corner: rows, their first columns, and their ends."""
    rows = np.arange(-math.ceil(radius * form.stretch), math.ceil(radius * form.stretch))
    across, up = np.transpose(form.squeezed(np.array([1.0, 0.0]), np.array([0.0, 1.0])))
    room = (across @ across) * radius**2 - (rows + 0.5) ** 2
    rim = (np.sqrt(np.maximum(room, 0)) - (across @ up) * (rows + 0.5)) / (across @ across)
    ends = np.floor(rim + 0.5).astype(np.int64)
    starts = -ends[::-1]
    has_cells = (room > 0) & (ends > starts)
    return rows[has_cells], starts[has_cells], ends[has_cells]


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
