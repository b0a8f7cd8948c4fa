"""Count the rows by cell and period. A cell is a square of a fine grid, or a place of the population layer."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from hotscan.messages.errors import InputError
from hotscan.models.residents import joined_to
from hotscan.read.pieces import Piece, Reader
from hotscan_kernels.geometry.digest import Gathering, gather
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites

MOST_FINE_CELLS = 2**22  # times periods; up to this, the lattice's cells are divided
MOST_ENTRIES = 2**24  # cells times periods


class TooFineError(InputError):
    """The table of cells and periods would be no smaller than the rows."""


class Cells(NamedTuple):
    grid: Grid  # for shapes, one row of cells that have no size
    periods: np.ndarray  # that are told apart
    slab_of_period: np.ndarray  # each one's place among those
    shapes: np.ndarray | None = None
    may_be_snapped: bool = False

    @classmethod
    def within(cls, lattice: Grid, kept_as: np.ndarray) -> "Cells":
        """Halving is exact, so a point's fine cell always lies within its cell of the lattice."""
        coarse = cls(lattice, *np.unique(kept_as, return_inverse=True))._checked()
        parts = 2 ** max(int(math.log(MOST_FINE_CELLS / coarse.entries, 4)), 0)
        rows, columns = lattice.rows * parts, lattice.columns * parts
        return coarse._replace(grid=lattice._replace(cell=lattice.cell / parts, rows=rows, columns=columns))

    @classmethod
    def of_shapes(cls, shapes: np.ndarray, kept_as: np.ndarray, may_be_snapped: bool) -> "Cells":
        periods, slabs = np.unique(kept_as, return_inverse=True)
        return cls(Grid(0.0, 0.0, 0.0, 1, len(shapes)), periods, slabs, shapes, may_be_snapped)._checked()

    @property
    def size(self) -> int:
        return self.grid.rows * self.grid.columns

    @property
    def entries(self) -> int:
        return self.size * len(self.periods)

    def of(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if self.shapes is None or not len(x):
            return cells_of(self.grid, x, y)
        return joined_to(self.shapes, x, y, self.may_be_snapped)[0]

    def _checked(self) -> "Cells":
        if self.entries > MOST_ENTRIES:
            raise TooFineError(
                f"Out of core, this scan has {self.size:,} cells in each of {len(self.periods):,} periods; the limit "
                f"is {MOST_ENTRIES:,} in all. Give a longer --time-unit, a larger --min-radius, or --prospective with "
                "a short --max-duration."
            )
        return self


class Counted(NamedTuple):
    """The cells that hold any row, and the entries that do: one for each cell and slab, in that order."""

    grid: Grid
    cells: np.ndarray
    places: Sites  # a real one in each of those cells
    entries: np.ndarray
    amounts: np.ndarray  # of each entry: rows of cases and people
    dropped: Counter[str]


def count_pieces(reader: Reader, cells: Cells, *pieces: Piece) -> Counted:
    held = Gathering.on(cells.grid)
    slabs = len(cells.periods)
    amounts = np.zeros((2, cells.entries if slabs > 1 else 0))
    dropped = Counter[str]()
    for read in map(reader.read, pieces):
        sites = reader.sites(read)
        cell = cells.of(sites.x, sites.y)
        gather(held, sites, cell)
        dropped.update(read.ledger.dropped)
        if slabs > 1:
            entry = cell * slabs + cells.slab_of_period[reader.periods(read)]
            np.add.at(amounts[0], entry, sites.cases)
            np.add.at(amounts[1], entry, sites.people)
    entries = np.flatnonzero(amounts.any(axis=0))
    return Counted(cells.grid, held.numbers(), held.sites(), entries, amounts[:, entries], dropped)


def merge_counts(one: Counted, other: Counted) -> Counted:
    held = Gathering.on(one.grid)
    amounts = np.zeros((2, max(one.entries.max(initial=0), other.entries.max(initial=0)) + 1))
    for part in (one, other):
        gather(held, part.places, part.cells)
        amounts[:, part.entries] += part.amounts
    entries = np.flatnonzero(amounts.any(axis=0))
    return Counted(one.grid, held.numbers(), held.sites(), entries, amounts[:, entries], one.dropped + other.dropped)


def as_rows(cells: Cells, counted: Counted) -> tuple[Sites, np.ndarray, np.ndarray]:
    """With the cell and the period of each."""
    if len(cells.periods) == 1:
        return counted.places, counted.cells, np.zeros(len(counted.cells), int)
    cell, slab = np.divmod(counted.entries, len(cells.periods))
    place = np.searchsorted(counted.cells, cell)
    return Sites(counted.places.x[place], counted.places.y[place], *counted.amounts), cell, cells.periods[slab]
