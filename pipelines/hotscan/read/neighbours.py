"""A table of neighbours: a place, one of its neighbours, and perhaps the distance between them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted, some_of
from hotscan.read.area_keys import numbers_among
from hotscan.read.guessing import words_of
from hotscan.read.numbers import as_quantities
from hotscan.read.sources import open_table
from hotscan.read.values import label_key, trimmed

DISTANCE = {"distance", "dist", "length", "metres", "meters"}  # words of such a column


class Neighbours(NamedTuple):
    name: str
    pairs: np.ndarray  # rows of two numbers: among the known codes, and then among the `unknown` ones
    unknown: list[str]
    lengths: np.ndarray | None


def read_neighbours(source: Any, codes: np.ndarray, flag: str, notes: Notes) -> Neighbours:
    """`codes` name the places, and are values of `flag`."""
    table = open_table(source, notes)
    columns = [name for name in table.plain_columns if name.strip() and not name.startswith("Unnamed")]
    measured = next((name for name in columns if DISTANCE & set(words_of(name))), None)
    columns = [name for name in columns if name != measured]
    if len(columns) < 2:
        raise InputError(
            f"{table.name} needs two columns: a place, and one of its neighbours. Give a row to each pair."
        )
    shares = {name: (numbers_among(codes, table[name]) >= 0).mean() for name in columns if len(table[name])}
    if len(columns) > 2:
        columns = sorted(sorted(columns, key=lambda name: -shares.get(name, 0))[:2], key=columns.index)
        notes.assume(f"The neighbours are in the columns {columns[0]!r} and {columns[1]!r} of {table.name}.")
    if not all(shares.get(name) for name in columns):
        raise InputError(
            f"The columns {columns[0]!r} and {columns[1]!r} of {table.name} must hold values of {flag}, such as "
            f"{some_of(codes.tolist(), 3)}. Correct the table, or {flag}."
        )
    names = np.column_stack([trimmed(table[name]).to_numpy(object) for name in columns])
    if measured is None and (numbers_among(codes, pd.Series(columns)) >= 0).all():
        notes.assume(f"{table.name} has no header, and its first line is a pair too.")
        names = np.vstack([columns, names])
    is_whole = (names != "").all(axis=1)
    if not is_whole.all():
        notes.assume(f"In {table.name}, no pair is named in {counted((~is_whole).sum(), 'row')}.")

    lengths = None
    if measured:
        lengths = as_quantities(table[measured], table.marks(None), notes)
        if (is_bad := is_whole & ~(np.isfinite(lengths) & (lengths >= 0))).any():
            raise InputError(
                f"Row {is_bad.argmax() + 1:,} of {table.name} has no distance in {measured!r}. Fill it in."
            )
        lengths = lengths[is_whole]
    named = pd.Series(names[is_whole].ravel(), dtype="str")
    numbers = numbers_among(codes, named)
    others, unknown = pd.factorize(named[numbers < 0].map(label_key), sort=True)
    numbers[numbers < 0] = len(codes) + others
    return Neighbours(table.name, numbers.reshape(-1, 2), list(unknown), lengths)
