"""Several rows for one incident: its victims, its offences or its updates. The models take rows as independent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.messages.notes import Notes, counted, some_of
from hotscan.read.coordinates import Places
from hotscan.read.ledger import Ledger
from hotscan.read.table import Table
from hotscan.read.values import as_text
from hotscan.settings.scan import Settings

REPEATED = "repeat of another row"
RESTING = 0.2  # the share of repeats among its rows, from which a hotspot rests on them


class Repeats(NamedTuple):
    rows: np.ndarray  # those that share their incident with another
    incident: np.ndarray  # a number for each of them
    by_id: bool
    is_bare: bool = False  # the rows hold nothing but their place, so those alike may well be different incidents

    @property
    def surplus(self) -> int:
        return len(self.rows) - len(np.unique(self.incident))


def incident_column(table: Table, settings: Settings) -> str | None:
    """Among counts, an id names a place, and may well be repeated."""
    names_incidents = settings.distinct or not (settings.count or settings.counts_by_place)
    return table.find(settings.id, "--id") if settings.id and names_incidents else None


def find_repeats(table: Table, places: Places, id_column: str | None, used: np.ndarray) -> Repeats:
    """The rows in use that share an id; without an id, those that are alike in every column."""
    if id_column:
        ids = table[id_column]
        codes, distinct = pd.factorize(ids if ids.dtype.kind != "O" else as_text(ids).replace("", None))
        rows = np.flatnonzero(used & (codes >= 0)) if len(distinct) < len(ids) else np.empty(0, int)
        return Repeats(*_shared(rows, codes[rows]), True)
    rows = np.flatnonzero(used)
    x, y = (np.ascontiguousarray(values if used.all() else values[rows], float) for values in places[:2])
    keys = x.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + y.view(np.uint64)
    ordered = np.sort(keys)
    if (ordered[1:] != ordered[:-1]).all():  # no two share a place, and no other column need be loaded
        return Repeats(rows[:0], rows[:0], False)
    rows, incident = _shared(rows, pd.factorize(keys)[0])
    for column in table.plain_columns:  # an id or a time among them soon tells all rows apart
        if len(rows) and column not in places.columns:
            values = table[column].iloc[rows]
            codes, distinct = pd.factorize(
                values.astype("str") if values.dtype == object else values, use_na_sentinel=False
            )
            rows, incident = _shared(rows, pd.factorize(incident * len(distinct) + codes)[0])
    return Repeats(rows, incident, False, set(table.plain_columns) <= set(places.columns))


def _shared(rows: np.ndarray, incident: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    several = np.bincount(incident)[incident] > 1
    return rows[several], incident[several].astype(np.int64)


def keep_distinct(repeats: Repeats, keys: Sequence[np.ndarray], ledger: Ledger) -> None:
    """Of an incident's rows, keep the first by `keys`, so that the order of the rows changes nothing."""
    order = np.lexsort([*(key[repeats.rows] for key in reversed(keys)), repeats.incident])
    surplus = np.zeros(len(ledger.used), bool)
    surplus[repeats.rows[order][1:][np.diff(repeats.incident[order]) == 0]] = True
    ledger.set_aside(REPEATED, surplus)


def repeats_text(surplus: int, by_id: bool) -> str:
    how = "the id of another" if by_id else "another exactly"
    return (
        f"{counted(surplus, 'row')} repeat{'s' * (surplus == 1)} {how}. Several rows for one incident make a hotspot "
        f"by themselves: to count each once, give --distinct{'' if by_id else ', and --id if there is one'}."
    )


def about_repeats(repeats: Repeats | None, members: pd.DataFrame, notes: Notes, snapped: bool = False) -> None:
    """Say how many there are, and name the hotspots that rest on them. `members` has each one's `row` and `rank`."""
    if repeats is None or not len(repeats.rows) or (snapped and repeats.is_bare):
        return
    inside = members.merge(pd.DataFrame({"row": repeats.rows, "incident": repeats.incident}))
    surplus = inside.duplicated(["rank", "incident"]).groupby(inside["rank"]).sum()
    rows = members["rank"].value_counts()
    resting = [
        f"{rank} ({rows[rank]:,} rows of {counted(rows[rank] - extra, 'incident')})"
        for rank, extra in surplus.items()
        if extra >= RESTING * rows[rank]
    ]
    named = f" They make up much of hotspot{'s' * (len(resting) > 1)} {some_of(resting, 10)}." if resting else ""
    notes.warn(repeats_text(repeats.surplus, repeats.by_id) + named)
