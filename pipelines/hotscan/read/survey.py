"""The first pass: a digest of the source, from which its CRS and its strays are learnt."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj

from hotscan.messages.notes import Notes
from hotscan.read.counts import Counts
from hotscan.read.pieces import Piece, Reader
from hotscan.read.repeats import find_repeats, incident_column
from hotscan.read.screening import placeholders, readable
from hotscan.read.selection import resolve
from hotscan.read.table import Table
from hotscan.read.values import matches, trimmed
from hotscan_kernels.geometry.digest import lots

SAMPLE = 50_000  # distinct places, drawn by lot
OUTERMOST = 1000  # and on each of the four sides
LABELS = 200  # of a column, to suggest from


class Survey(NamedTuple):
    sizes: list[int]  # of the pieces
    places: np.ndarray  # as complex numbers
    crs: pyproj.CRS | None
    labels: dict[str, set[str]]
    notes: Notes
    repeats: int = 0  # within the pieces

    @classmethod
    def merge(cls, parts: list["Survey"]) -> "Survey":
        notes = Notes(silent=True)
        for part in parts:
            notes.adopt(part.notes)
        places = np.concatenate([part.places for part in parts])
        return cls(
            [size for part in parts for size in part.sizes],
            digest(places.real.copy(), places.imag.copy()),
            next((part.crs for part in parts if part.crs), None),
            {
                column: set().union(*(part.labels.get(column, ()) for part in parts))
                for p in parts
                for column in p.labels
            },
            notes,
            sum(part.repeats for part in parts),
        )


def _distinct(keys: np.ndarray) -> np.ndarray:
    """Many times faster than np.unique, which hashes whole numbers."""
    ordered = np.sort(keys)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def _lowest(keys: np.ndarray, count: int) -> np.ndarray:
    """The rows whose keys are among the `count` lowest distinct ones."""
    step = max(len(keys) // (8 * count), 1)
    for some in (keys[::step], keys):  # a first guess at the limit spares sorting them all
        distinct = _distinct(some)
        if len(distinct) > count:
            low = np.flatnonzero(keys <= distinct[count])
            return low[keys[low] < _distinct(keys[low])[count]]
    return np.arange(len(keys))


def digest(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A sample of the distinct places, with the outermost ones. A digest of digests is that of the whole."""
    lot = lots(x, y)
    kept = [_lowest(lot, SAMPLE)]
    for side in (x, -x, y, -y):
        rows = _lowest(side, OUTERMOST)
        rows = rows[np.lexsort((lot[rows], side[rows]))]
        kept.append(rows[np.unique(side[rows], return_index=True)[1]])  # one place for each value
    rows = np.concatenate(kept)
    return np.unique(x[rows] + 1j * y[rows])


def conditions(table: Table, reader: Reader) -> list[tuple[str, tuple[str, ...]]]:
    """The labels that the user named, each of which must occur somewhere."""
    counts = Counts(table, reader.settings, reader.request.options, Notes())
    where = [(column, values) for column, sign, values in resolve(table, reader.settings.where) if sign in ("=", "!=")]
    return where + ([(counts.named["case"], counts.case_values)] if counts.case_values else [])


def _survey_piece(reader: Reader, piece: Piece) -> Survey:
    notes = Notes(silent=True)
    table, ledger, rows = reader.read(piece, notes)
    labels = dict[str, set[str]]()
    for column, values in conditions(table, reader):
        seen = trimmed(table[column].drop_duplicates()) if len(ledger.used) else pd.Series([""])
        labels.setdefault(column, set()).update(seen[:LABELS], seen[matches(seen, values, must_occur=False)])
    if rows is None:
        return Survey([len(ledger.used)], np.empty(0, complex), None, labels, notes)
    x, y, crs, _ = rows.places
    real = ledger.used & readable(x, y)
    repeats = find_repeats(table, rows.places, incident_column(table, reader.settings), real & ~placeholders(x, y))
    return Survey([len(ledger.used)], digest(x[real] + 0.0, y[real] + 0.0), crs, labels, notes, repeats.surplus)


def survey_pieces(reader: Reader, *pieces: Piece) -> Survey:
    return Survey.merge([_survey_piece(reader, piece) for piece in pieces])
