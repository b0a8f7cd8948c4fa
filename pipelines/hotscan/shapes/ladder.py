"""Which windows a lattice has: its grid, and the radii that it scans on each level of the pyramid."""

import math
from typing import NamedTuple

import numpy as np

from hotscan.analyses.scan.preparation import Extent
from hotscan.messages.errors import InputError
from hotscan.search.lattice.counting import lay_grid
from hotscan_kernels.geometry.grid import Grid

FINENESS = 4  # cells to the smallest radius, and radii to a doubling
MOST_CELLS = 2**24
AFFORDABLE = 6e6  # cylinders, up to which a finer lattice is worth its cost
MOST_CYLINDERS = 2.5e8
RING_WIDTHS = range(3, 6)  # in cells; the next level goes on with 6, 8 and 10
RING_WORK = 1e8  # rows of cells that a trial may add up


class Rung(NamedTuple):
    """One size of window, on the level where it spans a few cells."""

    radius: float
    inner: float
    level: int
    reach: float  # from the centre to the farthest corner of a cell
    hole: float  # and to the nearest

    @classmethod
    def of(cls, radius: float, inner: float, level: int, grid: Grid) -> "Rung":
        cell = grid.cell * 2**level
        rows, halves = stencil(radius / cell)
        reach = cell * float(np.hypot(halves, np.abs(rows + 0.5) + 0.5).max())
        return cls(radius, inner, level, max(reach, radius), max(inner - cell / math.sqrt(2), 0.0))


class Ladder(NamedTuple):
    grid: Grid
    rungs: list[Rung]
    fineness: int


def stencil(radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells whose middles lie within `radius` cells of a corner, as rows and their half widths."""
    rows = np.arange(-math.ceil(radius), math.ceil(radius))
    halves = np.floor(np.sqrt(np.maximum(radius**2 - (rows + 0.5) ** 2, 0)) + 0.5).astype(np.int64)
    return rows[halves > 0], halves[halves > 0]


def circle_rungs(grid: Grid, smallest: float, largest: float, fineness: int) -> list[Rung]:
    steps = fineness * math.log2(largest / smallest)
    radii = [(smallest * 2 ** (k / fineness), k // fineness) for k in range(int(steps) + 1)]
    radii += [(largest, radii[-1][1])] * (steps % 1 > 0.25)
    return [Rung.of(radius, 0.0, level, grid) for radius, level in radii]


def ring_rungs(grid: Grid, smallest: float, largest: float, width: float) -> list[Rung]:
    """Both radii climb by one cell, and the cell grows with the ring's width."""
    rungs = []
    for level in range(32):
        cell = grid.cell * 2**level
        steps = int((largest - smallest) / cell + 1e-6)
        for cells in range(max(math.ceil(width / cell - 1e-6), 2) if level == 0 else RING_WIDTHS[0], RING_WIDTHS.stop):
            rungs += [
                Rung.of(smallest + (k + cells) * cell, smallest + k * cell, level, grid)
                for k in range(steps - cells + 1)
            ]
    return rungs


def lay_ladder(study: Extent, runs: int = 1) -> Ladder:
    """The finest lattice whose trials stay quick, when each scans this many `runs` of periods."""
    circles = study.circles
    extent = study.region.polygon.envelope.area
    if width := study.width:
        span = circles.largest - study.min_radius
        cell = width / RING_WIDTHS[0]
        rows = (circles.largest + study.min_radius) * runs
        cell = max(cell, (extent * span * rows / RING_WORK) ** 0.25, math.sqrt(2 * extent / MOST_CELLS))
        cell = max(cell, (4 * extent * span * runs / AFFORDABLE) ** (1 / 3))
        if 2 * cell > span:
            raise InputError(
                "There are too many rings to scan. Raise --min-width or --max-radius, or scan a smaller study area"
                + (", a longer --time-unit or --prospective." if runs > 1 else ".")
            )
        grid = lay_grid(study, study.min_radius / cell, MOST_CELLS)
        return Ladder(grid, ring_rungs(grid, study.min_radius, circles.largest, width), FINENESS)

    def cylinders(fineness: int) -> float:
        return (extent / study.min_radius / study.min_radius * fineness**2 + 400) * fineness * 4 / 3 * runs

    if runs > 1 and cylinders(2) > MOST_CYLINDERS:
        raise InputError(
            f"This scan has about {cylinders(2):.2g} windows in space and time; the memory limit is "
            f"{MOST_CYLINDERS:.2g}. Raise --min-radius, choose a longer --time-unit, or use --prospective."
        )
    fineness = next((one for one in (FINENESS, 3) if runs == 1 or cylinders(one) <= AFFORDABLE), 2)
    grid = lay_grid(study, fineness, MOST_CELLS)
    return Ladder(grid, circle_rungs(grid, circles.smallest, circles.largest, fineness), fineness)
