"""The user's own filters: --where, --start and --end."""

import numpy as np

from hotscan.errors import InputError
from hotscan.notes import Notes
from hotscan.read.dates import as_days
from hotscan.read.ledger import Ledger
from hotscan.read.table import Table
from hotscan.read.values import matches
from hotscan.settings import SourceSettings


def select_rows(table: Table, columns: list[str], settings: SourceSettings) -> Ledger:
    """Load `columns` and those that the settings name, and keep the rows that meet --where."""
    named = [table.find(name, f"--{key}") for key in ("time", "id") if (name := getattr(settings, key))]
    conditions = [(table.find(column, "--where"), values) for column, values in settings.where]
    table.preload([*columns, *named, *(column for column, _ in conditions)])
    ledger = Ledger(len(table[columns[0]]))
    if not len(ledger.used):
        raise InputError(f"{table.name} has no rows. Give at least two events.")
    if conditions:
        wanted = np.logical_and.reduce([matches(table[column], values) for column, values in conditions])
        ledger.set_aside("not selected by --where", ~wanted, listed=False)
        ledger.require_some(table.name, "No row meets every --where at once; drop one.")
    return ledger


def keep_period(table: Table, settings: SourceSettings, ledger: Ledger, notes: Notes) -> np.ndarray:
    """The day of every row."""
    days = as_days(table[table.find(settings.time or "", "--time")], settings.date_order, settings.timezone, notes)
    ledger.set_aside("no date", np.isnat(days))
    ledger.require_some(table.name, "Check --time.")
    first, last = days[ledger.used].min(), days[ledger.used].max()
    outside = (days < np.datetime64(settings.start or first)) | (days > np.datetime64(settings.end or last))
    ledger.set_aside("outside the period", outside, listed=False)
    ledger.require_some(table.name, f"Its dates run from {first} to {last}; check --start and --end.")
    return days
