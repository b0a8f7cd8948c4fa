"""Which column of a table and which of a layer hold the same codes."""

import itertools
import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.guessing import filled_values
from hotscan.read.table import Table, require_rows
from hotscan.read.values import label_key, trimmed


def loose_key(code: str) -> str:
    """Without spaces and punctuation, except between digits: tract 1.01 is not tract 101."""
    return label_key(re.sub(r"(?<!\d)[\s_./-]+|[\s_./-]+(?!\d)", "", unicodedata.normalize("NFKC", label_key(code))))


def numbers_among(known: np.ndarray, codes: pd.Series) -> np.ndarray:
    """Each code's place among the `known`, or -1. Spreadsheets lose leading zeros, and people vary case and spaces."""
    rows, distinct = pd.factorize(trimmed(codes))
    found = np.full(len(distinct), -1)
    for key in (str, label_key, loose_key):
        keys = list(map(key, known))
        repeats = Counter(keys)
        number = {one: i for i, one in enumerate(keys) if repeats[one] == 1}
        found = np.where(found < 0, [number.get(key(code), -1) for code in distinct], found)
    return found.astype(int)[rows]


def key_columns(table: Table, layer: Table, region: str | None, notes: Notes) -> tuple[str, str]:
    """The table's column of codes and the layer's. Where either is not named, it is the one whose codes match best."""
    require_rows(table.name, len(table[table.columns[0]]))
    ours, _, theirs = (region, "", "") if table.lookup(region or "") else (region or "").partition("=")
    if ours:
        columns = [table.find(ours, "--region")]
        keys = [layer.find(theirs, "--region")] if theirs else layer.plain_columns
        pairs = list(itertools.product(columns, keys))
    else:  # two columns of counts share small numbers too, so only a common name is evidence
        pairs = [
            (name, key) for name in table.plain_columns if (key := layer.lookup(name) or "") in layer.plain_columns
        ]

    def codes(source: Table, column: str) -> set[str]:
        return {loose_key(code) for code in trimmed(source[column]).unique() if code}

    def merit(pair: tuple[str, str]) -> tuple[float, bool, int]:
        wanted, known = codes(table, pair[0]), codes(layer, pair[1])
        return round(len(wanted & known) / max(len(wanted), 1), 1), layer.lookup(pair[0]) == pair[1], len(known)

    best = max(
        pairs,
        key=lambda pair: (merit(pair)[0] >= 0.5, merit(pair)[1:] if not ours else merit(pair)[1], merit(pair)),
        default=None,
    )
    if best is None or (not ours and merit(best)[0] < 0.5):
        message = (
            f"No column of {table.name} is known to hold the codes of {layer.name}. Name it with --region COL; "
            "or, for events with coordinates, give the polygons as --population-layer."
        )
        raise table.lacks(message, "region")
    if not codes(table, best[0]) & codes(layer, best[1]):
        example = next(iter(filled_values(table[best[0]].head(100))), "")
        raise InputError(
            f"No code in the column {best[0]!r} of {table.name}, such as {example!r}, is in {layer.name}. Check that "
            f"both cover the same areas, and name the layer's column as in --region '{best[0]}=COL'."
        )
    notes.assume(f"Rows are joined by {best[0]!r} to {best[1]!r} of {layer.name} (--region).")
    return best
