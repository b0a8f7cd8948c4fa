"""The first step of every reader: one table, or one piece of it, becomes places, days and amounts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotscan.messages.notes import Notes
from hotscan.read.areas import Join
from hotscan.read.coordinates import Places, stated_places
from hotscan.read.counts import Amounts, Counts, read_strata
from hotscan.read.dates import Dates
from hotscan.read.gaps import about_blanks, blank_details, estimate_suppressed
from hotscan.read.ledger import Ledger
from hotscan.read.numbers import shown_mark
from hotscan.read.selection import keep_matching, named_columns
from hotscan.read.table import Table
from hotscan.read.timing import keep_period, time_columns
from hotscan.read.totals import set_aside_labelled, set_aside_sums
from hotscan.settings.scan import Settings


def _events_alone(counts: Counts, ledger: Ledger) -> Amounts:
    return Amounts(counts.cases(ledger))


@dataclass(frozen=True)
class Request:
    """What an analysis wants of a source."""

    noun: str = "event"
    in_time: bool = False  # else dates only select a period
    trusts_places: bool = False  # so that none is taken for a geocoding error
    time_unit: str | None = None  # of the periods, where the user chose one
    options: tuple[str, ...] = ("count",)  # those that name the columns of amounts
    amounts: Callable[[Counts, Ledger], Amounts] = _events_alone
    tags: tuple[tuple[str, str], ...] = ()  # columns that describe the events, each with the flag that names it


class Rows(NamedTuple):
    """Every row of a table, used or not. Places are as stated: neither is a CRS guessed, nor are they screened."""

    places: Places
    dates: Dates | None
    amounts: Amounts
    strata: np.ndarray | None


def read_rows(
    table: Table, located: tuple[str, ...] | Join, settings: Settings, request: Request, ledger: Ledger, notes: Notes
) -> Rows | None:
    """Rows are `located` by the columns of their coordinates, or by their areas.

    None for a piece of which the user's filters keep no row; nothing else of it is then loaded.
    """
    columns = (located.column,) if isinstance(located, Join) else located
    counts = Counts(table, settings, request.options, notes)
    keep_matching(table, settings, ledger)
    codes = columns if isinstance(located, Join) and located.column != table.geometry else ()
    set_aside_labelled(table, [*time_columns(table, settings), *codes, *counts.covariates], ledger, notes)
    dates = keep_period(table, settings, ledger, notes) if settings.time and ledger.used.any() else None
    if not ledger.used.any():
        return None
    table.preload([*columns, *counts.columns])
    if isinstance(located, Join):
        places = located.places(ledger, notes)
        counts.people = located.people
    else:
        shown = shown_mark(table[column] for column in columns) if len(columns) == 2 else None
        places = stated_places(table, columns, settings.crs, settings.decimal or shown or table.decimal, notes)
    counts.dates = dates
    strata = read_strata(table, counts.covariates, settings.covariate)
    amounts = read_amounts(counts, request, strata, [places.x, places.y, *(dates or ())], ledger)
    if strata is not None:
        ledger.set_aside("no covariate", strata == "")
        ledger.require_some(table.name, "Check --covariate.")
    return Rows(places, dates, amounts, strata)


def read_amounts(
    counts: Counts, request: Request, strata: np.ndarray | None, keys: Sequence[np.ndarray], ledger: Ledger
) -> Amounts:
    """Without the rows that add up others, and with estimates for suppressed counts. `keys` order the rows."""
    amounts = request.amounts(counts, ledger)
    if counts.counting:
        set_aside_sums(counts.table, amounts.cases, amounts.people, ledger, counts.notes)
    counts.estimates = estimate_suppressed(counts, amounts.cases, strata, keys, ledger)
    if counts.estimates is not None:
        amounts = request.amounts(counts, ledger)
    if ledger.is_whole:
        about_blanks(ledger.dropped, counts.notes, blank_details(counts, amounts.cases, ledger))
    return amounts


def needed_columns(table: Table, columns: tuple[str, ...], settings: Settings, request: Request) -> list[str]:
    amounts = Counts(table, settings, request.options, Notes()).columns
    return [*columns, *amounts, *named_columns(table, settings), *(table.find(*tag) for tag in request.tags)]
