"""The lists of members and of rows set aside, as Dask frames that workers fill piece by piece."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.scan.rims import cells_under
from hotscan.geometry.extent import Extent
from hotscan.models.study import Candidate
from hotscan.read.pieces import Piece, Reader
from hotscan_kernels.geometry.grid import Grid, cells_of

ON_A_RIM = -1


@dataclass(frozen=True)
class Membership:
    reader: Reader
    grid: Grid
    windows: list[tuple[float, ...]]
    slack: float
    rank_of_cell: np.ndarray

    @classmethod
    def of(cls, reader: Reader, grid: Grid, extent: Extent, hotspots: Sequence[Candidate]) -> "Membership":
        rank_of_cell = np.zeros(grid.rows * grid.columns, np.int16)
        windows = [one[:4] for one in hotspots]
        for rank, window in enumerate(windows, 1):
            inside, on_rim = cells_under(grid, window, 3 * extent.slack * window[2])
            rank_of_cell[inside] = rank
            rank_of_cell[on_rim] = ON_A_RIM
        return cls(reader, grid, list(windows), extent.slack, rank_of_cell)

    def ranks(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        ranks = self.rank_of_cell[cells_of(self.grid, x, y)]
        rows = np.flatnonzero(ranks == ON_A_RIM)
        ranks[rows] = 0
        x, y = x[rows], y[rows]
        for rank, (at_x, at_y, radius, inner) in enumerate(self.windows, 1):
            near = np.flatnonzero(np.abs(y - at_y) <= radius * (1 + 3 * self.slack))
            distance = np.hypot(x[near] - at_x, y[near] - at_y)
            close = np.minimum(np.abs(distance - radius), np.abs(distance - inner)) <= 3 * self.slack * radius
            distance[close] = self.reader.plane.ground_distances(at_x, at_y, x[near[close]], y[near[close]])
            ranks[rows[near[(distance <= radius) & (distance >= inner)]]] = rank
        return ranks


def list_members(memberships: list[Membership], piece: Piece) -> pd.DataFrame | None:
    """By those of the hotspots and, if there are any, of the cores."""
    reader = memberships[0].reader
    read = reader.read(piece)
    account = reader.account(read)
    if account is None:
        return None
    sites = reader.sites(read)
    return account.members(*(membership.ranks(sites.x, sites.y) for membership in memberships))


def list_set_aside(reader: Reader, piece: Piece) -> pd.DataFrame | None:
    account = reader.account(reader.read(piece))
    return account and account.set_aside


def _numbered(listing: pd.DataFrame | None, first: int, empty: pd.DataFrame) -> pd.DataFrame:
    return empty if listing is None else listing.assign(row=listing["row"] + first)


def lazily(
    function: Callable[[Any, Piece], pd.DataFrame | None],
    how: object,
    pieces: list[Any],
    sizes: list[int],
    empty: pd.DataFrame,
) -> Any:
    """With rows numbered through the whole source. `empty` has the columns."""
    import dask.dataframe

    shared = dask.delayed(how, traverse=False)
    firsts = (np.cumsum(sizes) - sizes).tolist()
    parts = (dask.delayed(function)(shared, dask.delayed(piece, traverse=False)) for piece in pieces)
    parts = (dask.delayed(_numbered)(part, first, empty) for part, first in zip(parts, firsts, strict=True))
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_delayed(list(parts), meta=empty, verify_meta=False)
