"""The user's own filter, --where."""

import fnmatch
import operator
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.read.dates import as_days
from hotscan.read.ledger import Ledger
from hotscan.read.numbers import as_quantities, refuse_values
from hotscan.read.table import Marks, Table, require_rows
from hotscan.read.timing import OUT_OF_PERIOD, time_columns
from hotscan.read.values import matches, trimmed
from hotscan.settings.common import COMPARISON, Conditions, SourceSettings

UNSELECTED = "not selected by --where"
UNLISTED = UNSELECTED, OUT_OF_PERIOD  # rows that are counted but not listed
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    column: str
    sign: str
    values: tuple[str, ...]


def resolve(table: Table, where: Conditions) -> list[Condition]:
    """A column's own name may hold any sign, so the first reading that names a column counts."""
    conditions = []
    for text, values in where:
        parts = COMPARISON.fullmatch(text)
        if values or not parts:
            conditions.append(Condition(table.find(text, "--where"), "=", values))
            continue
        readings = [
            (text[: sign.start()], sign[0], text[sign.end() :]) for sign in re.finditer(">=|<=|!=|!~|[<>~]", text)
        ]
        readings.insert(0, text.partition("="))
        column, sign, value = next((one for one in readings if one[1] and table.lookup(one[0])), parts.groups())
        conditions.append(Condition(table.find(column, "--where"), sign, (value.strip(),)))
    return conditions


def meeting(table: Table, where: Conditions, settings: SourceSettings, is_whole: bool = True) -> np.ndarray:
    """Marks the rows that have one of each column's values or patterns, and pass all other conditions."""
    alternatives: dict[str, np.ndarray] = {}
    required = []
    for condition in resolve(table, where):
        met = _meets(table, condition, settings, is_whole)
        if condition.sign in ("=", "~"):
            alternatives[condition.column] = alternatives.get(condition.column, False) | met
        else:
            required.append(met)
    return np.logical_and.reduce([*alternatives.values(), *required])


def _meets(table: Table, condition: Condition, settings: SourceSettings, is_whole: bool) -> np.ndarray:
    name, sign, values = condition
    column = table[name]
    if sign in ORDERS:
        return _compared(column, sign, values[0], table.marks(settings.decimal), settings)
    if sign.endswith("="):
        return matches(column, values, is_whole) != (sign == "!=")
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    labels = trimmed(pd.Series(distinct))
    pattern = values[0].casefold().replace("[", "[[]")  # only * and ? are wild
    fits = np.array([fnmatch.fnmatchcase(label.casefold(), pattern) for label in labels], bool)
    if is_whole and not fits.any():
        raise InputError(
            f"No row matches {values[0]!r} in the column {name!r}, where * stands for any text. "
            f"{suggest(values[0].strip('*'), labels)}"
        )
    return fits[codes] != (sign == "!~")


def _compared(column: pd.Series, sign: str, value: str, marks: Marks, settings: SourceSettings) -> np.ndarray:
    """A row without a value meets no comparison."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        days = as_days(column, settings.date_order, settings.timezone, Notes())
        return ORDERS[sign](days, as_days(pd.Series([value], name="--where"), None, None, Notes())[0])
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
        raise InputError(
            f"--where '{column.name}{sign}{value}' compares with neither a number nor a date. "
            "Write it like 1200.5 or 2024-06-30."
        )
    numbers = as_quantities(column, marks, Notes())
    refuse_values(
        column, np.isinf(numbers), "is not a number", f"Correct it, or choose values with --where '{column.name}=...'."
    )
    return ORDERS[sign](numbers, float(value))


def keep_matching(table: Table, settings: SourceSettings, ledger: Ledger) -> None:
    if settings.where:
        ledger.set_aside(UNSELECTED, ~meeting(table, settings.where, settings, ledger.is_whole), listed=False)
        ledger.require_some(table.name, "No row meets every --where at once; drop one.")


def named_columns(table: Table, settings: SourceSettings) -> list[str]:
    ids = [table.find(settings.id, "--id")] if settings.id else []
    return [*time_columns(table, settings), *ids, *(one.column for one in resolve(table, settings.where))]


def load_whole(table: Table, columns: list[str]) -> Ledger:
    """Load `columns` in one pass over the source, and open the ledger of its rows."""
    table.preload(columns)
    ledger = Ledger(len(table[columns[0]]))
    require_rows(table.name, len(ledger.used))
    return ledger
