"""The user's own filters: --where, --start and --end."""

import numpy as np

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.dates import as_days
from hotscan.read.ledger import Ledger
from hotscan.read.table import Table
from hotscan.read.values import matches
from hotscan.settings.common import SourceSettings

UNLISTED = UNSELECTED, OUT_OF_PERIOD = "not selected by --where", "outside the period"


def named_columns(table: Table, settings: SourceSettings) -> list[str]:
    named = [("--time", settings.time), ("--id", settings.id), *(("--where", column) for column, _ in settings.where)]
    return [table.find(name, flag) for flag, name in named if name]


def require_rows(name: str, rows: int) -> None:
    if not rows:
        raise InputError(f"{name} has no rows. Give at least two events.")


def load_whole(table: Table, columns: list[str]) -> Ledger:
    """Load `columns` in one pass over the source, and open the ledger of its rows."""
    table.preload(columns)
    ledger = Ledger(len(table[columns[0]]))
    require_rows(table.name, len(ledger.used))
    return ledger


def select_rows(table: Table, columns: list[str], settings: SourceSettings) -> Ledger:
    """Load `columns` and those that the settings name, and keep the rows that meet --where."""
    ledger = load_whole(table, [*columns, *named_columns(table, settings)])
    keep_matching(table, settings, ledger)
    return ledger


def keep_matching(table: Table, settings: SourceSettings, ledger: Ledger) -> None:
    if wanted := [matches(table[table.find(c, "--where")], values, ledger.is_whole) for c, values in settings.where]:
        ledger.set_aside(UNSELECTED, ~np.logical_and.reduce(wanted), listed=False)
        ledger.require_some(table.name, "No row meets every --where at once; drop one.")


def keep_period(table: Table, settings: SourceSettings, ledger: Ledger, notes: Notes) -> np.ndarray:
    """The day of every row."""
    days = as_days(table[table.find(settings.time or "", "--time")], settings.date_order, settings.timezone, notes)
    ledger.set_aside("no date", np.isnat(days))
    ledger.require_some(table.name, "Check --time.")
    if not ledger.used.any():
        return days
    first, last = days[ledger.used].min(), days[ledger.used].max()
    outside = (days < np.datetime64(settings.start or first)) | (days > np.datetime64(settings.end or last))
    ledger.set_aside(OUT_OF_PERIOD, outside, listed=False)
    ledger.require_some(table.name, f"Its dates run from {first} to {last}; check --start and --end.")
    return days
