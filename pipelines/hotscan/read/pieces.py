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
from hotscan.models.fitting import nobody_at_risk
from hotscan.read.coordinates import Places, stated_places
from hotscan.read.counts import Counts
from hotscan.read.ledger import Ledger
from hotscan.read.screening import Screen
from hotscan.read.selection import keep_matching, keep_period
from hotscan.read.table import Table
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.sites import Sites

Piece: TypeAlias = Table | pd.DataFrame  # of a Parquet data set, or of a Dask frame


class Rows(NamedTuple):
    """A piece as read. Where the filters keep no row, nothing else was loaded."""

    table: Table
    ledger: Ledger
    places: Places | None = None
    cases: np.ndarray = np.empty(0)
    people: np.ndarray | None = None


@dataclass(frozen=True)
class Reader:
    name: str
    settings: Settings
    columns: tuple[str, ...]
    screen: Screen | None = None  # once the survey has been made
    plane: Plane = Plane()
    unpeopled: shapely.Geometry | None = None

    def rows(self, piece: Piece, notes: Notes | None = None) -> Rows:
        table = replace(piece, _loaded={}) if isinstance(piece, Table) else Table.of(self.name, piece)
        assert table.size
        settings = self.settings
        ledger = Ledger(table.size(), is_whole=False)
        notes = notes or Notes(silent=True)
        try:
            keep_matching(table, settings, ledger)
            if settings.time and ledger.used.any():
                keep_period(table, settings, ledger, notes)
            if not ledger.used.any():
                return Rows(table, ledger)
            counts = Counts(table, settings)
            table.preload([*self.columns, *counts.columns])
            places = stated_places(table, self.columns, settings.crs, settings.decimal, notes)
            cases, people = counts.read(ledger)
        except InputError as error:
            raise InputError(f"In a piece of {table.name}, with rows counted from its start: {error}") from None
        if self.screen:
            places = self.screen.apply(places, ledger)
        if self.unpeopled is not None:
            shapely.prepare(self.unpeopled)
            if (shapely.contains_xy(self.unpeopled, places.x, places.y) & ledger.used & (cases > 0)).any():
                raise nobody_at_risk("Cases", f"in a piece of {table.name}")
        return Rows(table, ledger, places, cases, people)

    def sites(self, rows: Rows) -> Sites:
        """The rows in use on the plane, neither merged nor sorted."""
        if rows.places is None:
            return Sites(*np.empty((4, 0)))
        kept = rows.ledger.kept
        x, y = self.plane.from_input(kept(rows.places.x), kept(rows.places.y))
        people = np.zeros(len(x)) if rows.people is None else kept(rows.people)
        return Sites(*(np.require(values, float, ["C", "W"]) for values in (x, y, kept(rows.cases), people)))

    def all_sites(self, pieces: tuple[Piece, ...]) -> Iterator[Sites]:
        return (self.sites(self.rows(piece)) for piece in pieces)


def joined(parts: list[Sites]) -> Sites:
    return Sites(*map(np.concatenate, zip(*parts, strict=True)))
