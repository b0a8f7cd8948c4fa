"""The first step of every reader: one table, or one piece of it, becomes places, days and amounts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotscan.messages.notes import Notes
from hotscan.read.coordinates import Places, stated_places
from hotscan.read.counts import Amounts, Counts, read_strata
from hotscan.read.ledger import Ledger
from hotscan.read.selection import keep_matching, keep_period, named_columns
from hotscan.read.table import Table
from hotscan.settings.scan import Settings


def _events_alone(counts: Counts, ledger: Ledger) -> Amounts:
    return Amounts(counts.cases(ledger))


@dataclass(frozen=True)
class Request:
    """What an analysis wants of a source."""

    noun: str = "event"
    in_time: bool = False  # else dates only select a period
    trusts_places: bool = False  # so that none is taken for a geocoding error
    options: tuple[str, ...] = ("count",)  # those that name the columns of amounts
    amounts: Callable[[Counts, Ledger], Amounts] = _events_alone


class Rows(NamedTuple):
    """Every row of a table, used or not. Places are as stated: neither is a CRS guessed, nor are they screened."""

    places: Places
    days: np.ndarray | None
    amounts: Amounts
    strata: np.ndarray | None


def read_rows(
    table: Table, columns: tuple[str, ...], settings: Settings, request: Request, ledger: Ledger, notes: Notes
) -> Rows | None:
    """None for a piece of which the user's filters keep no row; nothing else of it is then loaded."""
    keep_matching(table, settings, ledger)
    days = keep_period(table, settings, ledger, notes) if settings.time and ledger.used.any() else None
    if not ledger.used.any():
        return None
    counts = Counts(table, settings, request.options)
    table.preload([*columns, *counts.columns])
    places = stated_places(table, columns, settings.crs, settings.decimal or table.decimal, notes)
    amounts = request.amounts(counts, ledger)
    strata = read_strata(table, counts.covariates, settings.covariate)
    if strata is not None:
        ledger.set_aside("no covariate", strata == "")
        ledger.require_some(table.name, "Check --covariate.")
    return Rows(places, days, amounts, strata)


def needed_columns(table: Table, columns: tuple[str, ...], settings: Settings, request: Request) -> list[str]:
    return [*columns, *Counts(table, settings, request.options).columns, *named_columns(table, settings)]
