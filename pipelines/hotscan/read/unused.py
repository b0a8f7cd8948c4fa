"""Columns that a user would expect to count, and that the settings leave out."""

import shlex
from collections.abc import Collection

import pandas as pd

from hotscan.messages.notes import Notes
from hotscan.read.guessing import NUMBER, WHOLE, filled_values, sounds_like
from hotscan.read.table import HEAD, Table
from hotscan.settings.scan import Settings


def about_unused(table: Table, used: Collection[str], settings: Settings, notes: Notes) -> None:
    """A table of counts by place that is read as one event a row gives a hotspot of places, not of cases."""
    ignored: dict[str, str] = {}
    counts_rows = not (settings.count or settings.counts_by_place or settings.case)
    has_people = settings.population or settings.control or settings.value
    for option in ["count"] * counts_rows + ["population"] * (not has_people and not settings.case):
        for name in table.plain_columns:
            if name not in used and sounds_like(name, option) and _holds_counts(table[name].head(HEAD)):
                ignored.setdefault(option, name)
    flags = " ".join(f"--{option} {shlex.quote(name)}" for option, name in ignored.items())
    listed = " and ".join(map(repr, ignored.values()))
    if "count" in ignored:
        model = "--model poisson " * ("population" in ignored)
        unused = f"{listed} {'are' if len(ignored) > 1 else 'is'} not used"
        notes.warn(f"Each row counts as one event, and {unused}. If the rows hold counts, give {model}{flags}.")
    elif ignored and settings.count:
        notes.warn(f"The column {listed} is not used. To compare the counts with it, give --model poisson {flags}.")


def _holds_counts(column: pd.Series) -> bool:
    values = filled_values(column)
    return bool(values.str.fullmatch(rf"{NUMBER}|{WHOLE}|<\d+|\*").mean() > 0.9 and not values.isin(["1", "1.0"]).all())
