"""The lists of members and of rows set aside, as Dask frames that workers fill piece by piece."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from hotscan.analyses.scan.out_of_core.cells import Cells
from hotscan.analyses.scan.out_of_core.rims import cells_under
from hotscan.geometry.extent import Extent
from hotscan.geometry.plane import Plane
from hotscan.models.study import Candidate
from hotscan.read.pieces import Piece, Reader
from hotscan_kernels.geometry.grid import Grid, cells_of


class Membership(Protocol):
    def ranks(self, x: np.ndarray, y: np.ndarray, period: np.ndarray | None = None) -> np.ndarray:
        """The window that each row is in, or zero; without periods, whatever its date."""


def _during(window: Candidate, period: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    return rows if period is None else rows[(period[rows] >= window.first) & (period[rows] <= window.last)]


@dataclass(frozen=True)
class InWindows:
    """Only the rows in cells that a window touches need a closer look."""

    plane: Plane
    grid: Grid
    windows: list[Candidate]
    doubt: float
    touched: np.ndarray

    @classmethod
    def of(cls, grid: Grid, extent: Extent, windows: Sequence[Candidate]) -> "InWindows":
        touched = np.zeros(grid.rows * grid.columns, bool)
        for one in windows:
            touched[np.concatenate(cells_under(grid, one, extent.doubt * one.radius))] = True
        light = [one._replace(members=np.empty(0, int)) for one in windows]
        return cls(extent.plane, grid, light, extent.doubt, touched)

    def ranks(self, x: np.ndarray, y: np.ndarray, period: np.ndarray | None = None) -> np.ndarray:
        ranks = np.zeros(len(x), np.int32)
        rows = np.flatnonzero(self.touched[cells_of(self.grid, x, y)])
        heights = y[rows]
        for rank, one in enumerate(self.windows, 1):
            at_x, at_y, radius, inner = one[:4]
            near = _during(one, period, rows[np.abs(heights - at_y) <= one.reach * (1 + self.doubt)])
            distance = one.distances(x[near], y[near])
            close = np.minimum(np.abs(distance - radius), np.abs(distance - inner)) <= self.doubt * radius
            close &= one.form.is_round  # an ellipse is drawn on the plane
            distance[close] = self.plane.ground_distances(at_x, at_y, x[near[close]], y[near[close]])
            ranks[near[(distance <= radius) & (distance >= inner)]] = rank
        return ranks


@dataclass(frozen=True)
class AtHomes:
    """A row goes with its place in the population layer."""

    cells: Cells
    site_of_cell: np.ndarray
    windows: list[Candidate]

    def ranks(self, x: np.ndarray, y: np.ndarray, period: np.ndarray | None = None) -> np.ndarray:
        ranks = np.zeros(len(x), np.int32)
        cell = self.cells.of(x, y)
        for rank, one in enumerate(self.windows, 1):
            ranks[_during(one, period, np.flatnonzero(np.isin(self.site_of_cell, one.members)[cell]))] = rank
        return ranks


def list_members(how: tuple[Reader, list[Membership]], piece: Piece) -> pd.DataFrame | None:
    """By the membership of the hotspots and, if there are any, of the cores."""
    reader, memberships = how
    read = reader.read(piece)
    account = reader.account(read)
    if account is None:
        return None
    sites = reader.sites(read)
    period = reader.periods(read)
    return account.members(*(one.ranks(sites.x, sites.y, period) for one in memberships))


def list_set_aside(reader: Reader, piece: Piece) -> pd.DataFrame | None:
    account = reader.account(reader.read(piece))
    return account and account.set_aside


def _numbered(listing: pd.DataFrame | None, first: int, empty: pd.DataFrame) -> pd.DataFrame:
    return empty if listing is None else listing.assign(row=listing["row"] + first)


def lazily(
    function: Callable[[Any, Piece], pd.DataFrame | None],
    how: object,
    pieces: list[Any],
    firsts: list[int],
    empty: pd.DataFrame,
) -> Any:
    """With rows numbered through the whole source, from the `firsts` of each piece. `empty` has the columns."""
    import dask.dataframe

    shared = dask.delayed(how, traverse=False)
    parts = (dask.delayed(function)(shared, dask.delayed(piece, traverse=False)) for piece in pieces)
    parts = (dask.delayed(_numbered)(part, first, empty) for part, first in zip(parts, firsts, strict=True))
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_delayed(list(parts), meta=empty, verify_meta=False)
