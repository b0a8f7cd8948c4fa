"""The events to choose on, and those held out. They are read apart, so that the later ones can sway nothing."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hotscan.analyses.rank.holdout import Placed
from hotscan.geometry.plane import XY
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.counts import Amounts, Counts
from hotscan.read.events import Events, open_events, read_events
from hotscan.read.ledger import Ledger
from hotscan.read.rows import Request
from hotscan.read.timing import OUT_OF_PERIOD
from hotscan.settings.common import AreaSettings
from hotscan.settings.options import declared, option, text
from hotscan.settings.rank import RankSettings
from hotscan.settings.scan import Settings

HELD_OUT = "held out"


@dataclass(frozen=True)
class Reading(Settings):
    """The reader finds a column by the option that names it."""

    weight: str | None = option(None, "Rank", "COL", "", text)


def _weighted(counts: Counts, ledger: Ledger) -> Amounts:
    return Amounts(counts.cases(ledger), measures={"weight": counts.required("weight", ledger, "no weight", False)})


def read_periods(source: Any, settings: RankSettings, notes: Notes) -> tuple[Events, Events | None]:
    reading = Reading(**settings.source_options | {name: getattr(settings, name) for name in declared(AreaSettings)})
    reading = replace(reading, weight=settings.weight)
    options = ("count", "weight")
    request = Request("event", bool(settings.time), settings.keep_outliers, None, options, _weighted, settings.tags)
    table = open_events(source, reading, notes)
    holdout = settings.holdout
    if holdout is None:
        return read_events(table, reading, request, notes), None

    def read(which: str, **changes: Any) -> Events:
        try:
            return read_events(table, replace(reading, **changes), request, notes)
        except InputError as error:
            if OUT_OF_PERIOD not in str(error):
                raise
            raise InputError(f"Too few events lie {which} --holdout {holdout}. Choose another date. {error}") from None

    past = read("before", end=holdout - dt.timedelta(1))
    day = np.array([holdout], "datetime64[D]")
    if past.span.first_day(past.span.number(day)) != day:
        raise InputError(
            f"Each date stands for {past.span.words}, which --holdout would split. Give the first day of one."
        )
    later = read("from", start=holdout, crs=past.crs or "none")
    steps = list(later.account.summary["dropped"].items())  # in the order in which rows were set aside
    held_out = len(later.x) + sum(rows for _, rows in steps[[why for why, _ in steps].index(OUT_OF_PERIOD) + 1 :])
    dropped = past.account.summary["dropped"] | {HELD_OUT: held_out}
    dropped[OUT_OF_PERIOD] -= held_out
    summary = past.account.summary | {"dropped": {reason: rows for reason, rows in dropped.items() if rows}}
    return replace(past, account=replace(past.account, summary=summary)), later


def placed(events: Events, places: XY) -> Placed:
    """Weights are rounded to a billionth of the largest, so that they add up alike in any order."""
    weight = events.measures["weight"]
    if not (weight * events.cases).any():
        when = "" if events.days is None else f" from {events.days.min()} to {events.days.max()}"
        raise InputError(f"Every weight{when} is zero, so no place can be better than another. Check --weight.")
    unit = 2.0 ** (np.frexp(weight.max())[1] - 30)
    return Placed(*places, events.cases, events.cases * np.rint(weight / unit) * unit, events.days)
