"""What a worker does with its pieces of a source. Every pass reads and screens them anew, in the same way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import shapely

from hotscan.geometry.plane import Plane
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.diary import Diary
from hotscan.read.events import account_of
from hotscan.read.ledger import Account, Ledger
from hotscan.read.population import nobody_at_risk
from hotscan.read.rows import Request, Rows, read_rows
from hotscan.read.screening import Screen
from hotscan.read.table import Table
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.sites import Sites

Piece: TypeAlias = Table | pd.DataFrame  # of a Parquet data set, or of a Dask frame


class Read(NamedTuple):
    """A piece as read."""

    table: Table
    ledger: Ledger
    rows: Rows | None


@dataclass(frozen=True)
class Reader:
    name: str
    settings: Settings
    request: Request
    columns: tuple[str, ...]
    screen: Screen | None = None  # once the survey has been made
    plane: Plane = Plane()
    unpeopled: shapely.Geometry | None = None
    diary: Diary | None = None  # in a space-time scan, once the dates are known

    def read(self, piece: Piece, notes: Notes | None = None) -> Read:
        table = replace(piece, _loaded={}) if isinstance(piece, Table) else Table.of(self.name, piece)
        assert table.size
        ledger = Ledger(table.size(), is_whole=False)
        try:
            rows = read_rows(table, self.columns, self.settings, self.request, ledger, notes or Notes(silent=True))
        except InputError as error:
            raise InputError(f"In a piece of {table.name}, with rows counted from its start: {error}") from None
        if rows and self.screen:
            rows = rows._replace(places=self.screen.apply(rows.places, ledger))
        if rows and rows.dates and self.diary:
            self.diary.apply(rows.dates, ledger)
        if rows and self.unpeopled is not None:
            shapely.prepare(self.unpeopled)
            stranded = shapely.contains_xy(self.unpeopled, rows.places.x, rows.places.y)
            if (stranded & ledger.used & (rows.amounts.cases > 0)).any():
                raise nobody_at_risk("Cases", f"in a piece of {table.name}")
        return Read(table, ledger, rows)

    def sites(self, read: Read) -> Sites:
        """The rows in use on the plane, neither merged nor sorted."""
        if read.rows is None:
            return Sites(*np.empty((4, 0)))
        kept = read.ledger.kept
        cases, people, _ = read.rows.amounts
        x, y = self.plane.from_input(kept(read.rows.places.x), kept(read.rows.places.y))
        fields = x, y, kept(cases), np.zeros(len(x)) if people is None else kept(people)
        return Sites(*(np.require(values, float, ["C", "W"]) for values in fields))

    def periods(self, read: Read) -> np.ndarray:
        """Of the rows in use. A scan in space alone has one."""
        if not (self.diary and read.rows and read.rows.dates):
            return np.zeros(np.count_nonzero(read.ledger.used), np.int64)
        return self.diary.period_of(read.ledger.kept(read.rows.dates.days))

    def all_rows(self, pieces: tuple[Piece, ...]) -> Iterator[tuple[Sites, np.ndarray]]:
        """The sites and the periods of each piece."""
        return ((self.sites(read), self.periods(read)) for read in map(self.read, pieces))

    def account(self, read: Read) -> Account | None:
        return account_of(read.table, read.rows.places.columns, read.ledger, self.settings) if read.rows else None


def joined(parts: list[Sites]) -> Sites:
    return Sites(*map(np.concatenate, zip(*parts, strict=True)))
