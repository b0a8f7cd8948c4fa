"""Rows that add up other rows. Left in, they count every case twice, in a place or a period of their own."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from hotscan.messages.notes import Notes, counted
from hotscan.read.ledger import Ledger
from hotscan.read.table import Table

TOTAL = (
    r"(?i)\W*(?:(?:grand |sub-?|overall |state |national )?totals?(?: .*)?|.* totals?"
    r"|sum|overall|all|both|both sexes|persons"
    r"|all (?:ages|areas|years|persons|sexes|races|groups|causes|regions|counties|districts|crimes?|offen[cs]es)"
    r"|(?:ins)?gesamt|summe|zusammen|totale|totaal|totalt|totais|todos|ensemble|yhteensä|ogółem|razem|всего|итого"
    r"|合計|合计|总计|總計|総数|計|합계|계)\W*"
)
TOTAL_ROW = "total of other rows"
MOST_LOOKED_THROUGH = 3_000_000  # rows, up to which all columns are loaded for it


def labelled_total(column: pd.Series) -> np.ndarray:
    if column.dtype.kind != "O":
        return np.zeros(len(column), bool)
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.Series(distinct).astype("str").str.fullmatch(TOTAL).to_numpy(bool)[codes]


def set_aside_labelled(table: Table, columns: Iterable[str], ledger: Ledger, notes: Notes) -> None:
    """Where a date, an area or a category should stand, 'Total' can mean nothing else."""
    for column in columns:
        marked = labelled_total(table[column]) & ledger.used
        if marked.any() and ((ledger.used & ~marked).any() or not ledger.is_whole):
            _set_aside(table[column], marked, ledger, notes)


def set_aside_sums(table: Table, cases: np.ndarray, people: np.ndarray | None, ledger: Ledger, notes: Notes) -> None:
    """In any other column it may be the name of a shop, so the counts must bear it out."""
    if not ledger.is_whole or len(cases) > MOST_LOOKED_THROUGH:
        return
    table.preload(table.plain_columns)
    for column in (table[name] for name in table.plain_columns):
        marked = labelled_total(column) & ledger.used
        total, others = cases[marked].sum(), cases[ledger.used & ~marked].sum()
        if total and 0.9 * others <= total <= 1.5 * others:  # more, where small counts are left out
            _set_aside(column, marked, ledger, notes)
        elif total and others and cases[marked].mean() > 1.5 * cases[ledger.used & ~marked].mean():
            notes.warn(
                f"{_found(column, marked)} If such rows add up others, they make false hotspots: leave them out with "
                f"--where '{column.name}!={column.iloc[marked.argmax()]}'."
            )
    if people is not None and ledger.used.sum() > 3:  # a nation among its regions, under its own name
        halves = [np.isclose(2 * values, np.nansum(values[ledger.used]), rtol=1e-3) for values in (cases, people)]
        whole = halves[0] & halves[1] & ledger.used
        if whole.sum() == 1:
            notes.warn(
                f"Set aside row {whole.argmax() + 1:,}, whose cases and people are those of all others together."
            )
            ledger.set_aside(TOTAL_ROW, whole)


def _found(column: pd.Series, marked: np.ndarray) -> str:
    row = int(marked.argmax())
    rows = f"{counted(marked.sum(), 'row')}, first in row {row + 1:,}"
    return f"The column {column.name!r} says {column.iloc[row]!r} in {rows}."


def _set_aside(column: pd.Series, marked: np.ndarray, ledger: Ledger, notes: Notes) -> None:
    notes.warn(f"{_found(column, marked)} Those were set aside, as totals of other rows.")
    ledger.set_aside(TOTAL_ROW, marked)
