"""Each row's date: from one column or several, within --start and --end, and what it stands for."""

import functools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hotscan.geometry.spans import MEAN_DAYS, NUMBERED, Span, span_of
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted, some_of
from hotscan.read.dates import PRECISIONS, Dates, as_dates
from hotscan.read.guessing import sounds_like, words_of
from hotscan.read.ledger import Ledger
from hotscan.read.table import Table
from hotscan.read.values import as_text
from hotscan.settings.common import SourceSettings

OUT_OF_PERIOD = "outside the period"
TOO_COARSE = "date too coarse"
FAR_OFF = "far-off date"
MOST_STRAYS = 0.02  # of the rows, at each end
THIN = 50  # a stray date has this many times as much time to itself as the others have
ENDING = {"end", "ends", "ending", "ended", "enddate", "weekend", "weekending", "weekendingdate"}
LEAST_GAP = 30  # days


def time_columns(table: Table, settings: SourceSettings) -> list[str]:
    """One, or the year's and those of its parts."""
    if not settings.time:
        return []
    is_one = table.lookup(settings.time) or "," not in settings.time
    return [table.find(name, "--time") for name in ([settings.time] if is_one else settings.time.split(","))]


def keep_period(table: Table, settings: SourceSettings, ledger: Ledger, notes: Notes) -> Dates:
    """The date of every row."""
    column = time_text(table, settings)
    dates = as_dates(column, settings.date_order, settings.timezone, ledger.used, notes)
    days = dates.days
    ledger.set_aside("no date", np.isnat(days))
    ledger.require_some(table.name, "Check --time.")
    if not ledger.used.any():
        return dates
    if (settings.start or settings.end) and (dates.precision == PRECISIONS.index(NUMBERED)).any():
        raise InputError(
            f"The periods in {column.name!r} are numbers, not dates. Choose them as in --where '{column.name}>=5'."
        )
    first, last = days[ledger.used].min(), days[ledger.used].max()
    outside = (days < np.datetime64(settings.start or first)) | (days > np.datetime64(settings.end or last))
    ledger.set_aside(OUT_OF_PERIOD, outside, listed=False)
    ledger.require_some(table.name, f"Its dates run from {first} to {last}; check --start and --end.")
    return dates


def time_text(table: Table, settings: SourceSettings) -> pd.Series:
    """The column of dates, or their parts as one text. A row that lacks the last ones has a coarser date."""
    parts = [table[name] for name in time_columns(table, settings)]
    if len(parts) == 1:
        return parts[0]
    name = ",".join(str(part.name) for part in parts)
    year, *others = (as_text(part).str.removesuffix(".0") for part in parts)
    if sounds_like(str(parts[0].name), "year"):
        year = year.str.replace(r"^([0-6]\d)$", r"20\1", regex=True).str.replace(r"^(\d\d)$", r"19\1", regex=True)
    if len(parts) > 3 or not year[year != ""].head(1000).str.fullmatch(r"\d{4}").all():
        raise InputError(f"--time {name} must name the year first, in four digits: YEAR,MONTH,DAY or YEAR,WEEK.")
    if len(others) == 1 and re.search("^q|quart|trim", str(parts[1].name).lower()):
        others[0] = others[0].mask(others[0].str.isdecimal(), "Q" + others[0])
    text = functools.reduce(lambda first, second: first + "-" + second, others, year)
    return text.str.replace(r"--.*|-$|^-.*", "", regex=True).rename(name)


def set_aside_coarse(
    dates: Dates, unit: str | None, ledger: Ledger, notes: Notes, rows: np.ndarray | None = None
) -> str:
    """The dates that say less than most do, and less than `unit`: on their first day they would make a hotspot.

    Returns the precision of most. Each date may stand for several `rows`.
    """
    weights = None if rows is None else ledger.kept(rows)
    usual = int(np.bincount(ledger.kept(dates.precision), weights, len(PRECISIONS)).argmax())
    coarse = ledger.used & (dates.precision > max(usual, PRECISIONS.index(unit or "day")))
    if coarse.any():
        row = int(coarse.argmax())
        count, where = (coarse.sum(), f"first row {row + 1:,}, ") if rows is None else (rows[coarse].sum(), "")
        notes.warn(
            f"Set aside {counted(count, 'row')} whose date names only a {PRECISIONS[dates.precision[row]]}, "
            f"{where}as the others name a {PRECISIONS[usual]}. To use them, give a longer --time-unit."
        )
        ledger.set_aside(TOO_COARSE, coarse)
    return PRECISIONS[usual]


def _tallied(days: np.ndarray, some: np.ndarray, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The distinct days among `some`, and the rows of each."""
    if rows is None:
        return np.unique(days[some], return_counts=True)
    distinct, day = np.unique(days[some], return_inverse=True)
    return distinct, np.bincount(day, rows[some]).astype(np.int64)


def settle_dates(
    dates: Dates,
    unit: str | None,
    settings: SourceSettings,
    ledger: Ledger,
    notes: Notes,
    rows: np.ndarray | None = None,
) -> Span:
    """For an analysis in time: set aside the dates that do not fit the rest, and find what the others stand for.

    Each date may stand for several `rows`.
    """
    precision = set_aside_coarse(dates, settings.date_span or unit, ledger, notes, rows)
    if precision != NUMBERED:
        first, last = _without_strays(*_tallied(dates.days, ledger.used, rows), settings, notes)
        ledger.set_aside(FAR_OFF, (dates.days < first) | (dates.days > last))
    distinct, rows = _tallied(dates.days, ledger.used & (dates.precision == PRECISIONS.index(precision)), rows)
    if settings.date_span and precision != NUMBERED:
        if MEAN_DAYS[settings.date_span] < MEAN_DAYS[precision]:
            raise InputError(
                f"The dates name only {precision}s, so they cannot stand for {settings.date_span}s. Drop --date-span."
            )
        span = Span.of(settings.date_span, int(distinct[0].astype(np.int64)), precision)
    else:
        span = span_of(distinct, int(rows.sum()), precision)
    if span.is_a_day:
        _about_firsts(distinct, rows, notes)
        return span
    names_the_end = not span.in_months and precision == "day" and ENDING & set(words_of(settings.time or ""))
    if names_the_end:
        span = replace(span, origin=span.origin + 1)
    if span.precision != span.unit:
        which = "" if span.in_months else f", of which it is the {'last' if names_the_end else 'first'} day"
        notes.assume(f"Each date stands for {span.words}{which} (--date-span).")
    return span


def _without_strays(days: np.ndarray, rows: np.ndarray, settings: SourceSettings, notes: Notes) -> np.ndarray:
    """The first and the last of these distinct days that are to be believed.

    A mistyped year stretches the study, so that all the other rows become one hotspot in time.
    """
    total = int(rows.sum())
    few = max(int(MOST_STRAYS * total), min(total // 20, 3))
    before = np.cumsum(rows) - rows
    after = total - before - rows
    numbers = days.astype(np.int64)
    core = numbers[(before + rows > few) & (after + rows > few)]
    least = max(LEAST_GAP, np.ptp(core) / 4, 3 * np.median(np.diff(core)) if len(core) > 1 else np.inf)

    def strays(distances: np.ndarray, beyond: np.ndarray) -> int:
        """How many days, from each one's distance to the outermost and the rows beyond it."""
        excess = (distances - THIN * beyond * np.ptp(core) / (total - 2 * few))[beyond <= few]
        return int(excess.argmax()) if excess.max() > least else 0

    early = 0 if settings.start else strays(numbers - numbers[0], before)
    late = 0 if settings.end else strays(numbers[-1] - numbers[::-1], after[::-1])
    first, last = days[early], days[-1 - late]
    if early or late:
        stray = (days < first) | (days > last)
        listed = some_of(days[stray].astype(str).tolist(), 3)
        flags = [f"--start {first}"] * bool(early) + [f"--end {last}"] * bool(late)
        notes.warn(
            f"Set aside {counted(rows[stray].sum(), 'row')} dated far from all others ({listed}), which run from "
            f"{first} to {last}. Confirm that with {' '.join(flags)}, or keep them by giving the true --start and "
            "--end."
        )
    return np.array([first, last])


def _about_firsts(dates: np.ndarray, rows: np.ndarray, notes: Notes) -> None:
    """Records systems put the first of the month for a day that is not known."""
    is_first = dates == dates.astype("datetime64[M]")
    if is_first.sum() < 2 or is_first.all():
        return
    usual = rows[~is_first].mean()
    if np.median(rows[is_first]) > 3 * usual + 5:
        notes.warn(
            f"The first of a month has about {np.median(rows[is_first]) / usual:.0f} times the rows of other days. "
            "If it stands for an unknown day, it can make a hotspot: give --time-unit month."
        )


def require_even_dates(days: np.ndarray, places: np.ndarray) -> None:
    """In a table with a row for every place on every date, uneven dates leave open how much time a row counts."""
    dates = np.unique(days)
    gaps = np.diff(dates).astype(np.int64)
    cells = len(pd.DataFrame({"day": days, "x": places.real, "y": places.imag}).drop_duplicates())
    sites = len(np.unique(places))
    if len(dates) > 1 and np.median(gaps) > 1 and cells >= 0.8 * len(dates) * sites:
        raise InputError(
            f"The rows hold counts for {counted(len(dates), 'date')} that lie {gaps.min():,} to {gaps.max():,} days "
            "apart, so it is unclear how much time each row covers. Say so with --date-span day, week, month, "
            "quarter or year."
        )
