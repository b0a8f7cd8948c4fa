"""The source, read once for all series and nights, and the checks that it has arrived whole."""

import datetime as dt
import hashlib
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.special import pdtr

from hotscan.analyses.nightly.plan import Plan
from hotscan.geometry.spans import NUMBERED, span_of
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.coordinates import place_columns, with_crs
from hotscan.read.dates import Dates
from hotscan.read.events import open_events
from hotscan.read.layers import read_area
from hotscan.read.ledger import Ledger
from hotscan.read.repeats import find_repeats
from hotscan.read.rows import Request, needed_columns, read_rows
from hotscan.read.screening import readable
from hotscan.read.selection import load_whole, resolve
from hotscan.read.table import Table
from hotscan.read.timing import set_aside_coarse
from hotscan.read.unused import about_unused
from hotscan.read.values import as_text
from hotscan.settings.scan import Settings

WEEKS = 8  # of history that say what a usual day brings
CHANCE = 1e-4  # a shortfall that is likelier than this may be chance
MOST_LOST = 0.1  # of the rows that the last good night had


@dataclass(frozen=True)
class Feed:
    table: Table
    settings: Settings
    rows: pd.DataFrame  # x, y, day, count and is_repeat of the dated rows, indexed by their place in the source
    crs: pyproj.CRS | None
    area: shapely.Geometry | None
    id_column: str | None
    undated: int

    @classmethod
    def read(cls, plan: Plan, since: dt.date, notes: Notes) -> "Feed":
        """A portal or a database is asked only for the rows `since` that day."""
        settings = plan.source
        request = Request(in_time=True)
        table = open_events(plan.events, settings, notes, since)
        columns = place_columns(table, settings, notes)
        needed = needed_columns(table, columns, settings, request)
        needed += [table.find(name, "line_list") for name in plan.job.line_list]
        for series in plan.series:
            with suppress(InputError):  # a series with a misspelt column fails alone, later
                needed += [condition.column for condition in resolve(table, series.where)]
        ledger = load_whole(table, needed)
        about_unused(table, needed, settings, notes)
        read = read_rows(table, columns, settings, request, ledger, notes)
        assert read and read.dates
        places = with_crs(read.places, settings.crs, notes)
        _require_days(table.name, read.dates, ledger, notes)
        rows = pd.DataFrame({"x": places.x, "y": places.y, "day": read.dates.days, "count": read.amounts.cases})
        rows["is_repeat"] = False
        if not settings.id:  # with ids, a later row supersedes an earlier one
            repeats = find_repeats(table, places, None, ledger.used & readable(places.x, places.y))
            rows.loc[repeats.rows[pd.Index(repeats.incident).duplicated()], "is_repeat"] = True
        area = read_area(settings.study_area, settings.bounds, places.crs, notes)
        id_column = settings.id and table.find(settings.id, "id")
        return cls(table, settings, rows[ledger.used], places.crs, area, id_column, ledger.dropped.get("no date", 0))

    def ids(self, rows: pd.DataFrame) -> pd.Series:
        """The user's id; or else one from the day and the place, which no order of the rows changes."""
        ids = pd.Series("", rows.index, "str")
        if self.id_column:
            ids = as_text(self.table[self.id_column].loc[rows.index]).str.removesuffix(".0")
        rows = rows[ids == ""].round({"x": 6, "y": 6})
        repeats = rows.groupby(["day", "x", "y"], dropna=False).cumcount()
        texts = map(
            "{} {} {} {}".format,
            rows["day"].to_numpy().astype("datetime64[D]").astype(int),
            rows["x"],
            rows["y"],
            repeats,
        )
        ids.loc[rows.index] = [f"~{hashlib.blake2b(text.encode(), digest_size=6).hexdigest()}" for text in texts]
        return ids


def _require_days(name: str, dates: Dates, ledger: Ledger, notes: Notes) -> None:
    """Weekly totals can be scanned by day, since the permutation model expects nothing of the days between."""
    precision = set_aside_coarse(dates, None, ledger, notes)
    distinct = np.unique(ledger.kept(dates.days))
    span = span_of(distinct, int(ledger.used.sum()), precision)
    if span.unit == NUMBERED or (span.in_months and len(distinct) > 2):
        raise InputError(
            f"The dates of {name} name only {span.unit}s, too coarse for a nightly scan. "
            "Use `hotscan scan --prospective`."
        )


def daily_counts(rows: pd.DataFrame, last: dt.date, days: int) -> np.ndarray:
    """The rows with a place on each of the days up to `last`."""
    age = (np.datetime64(last) - rows["day"].to_numpy().astype("datetime64[D]")).astype(int)
    return np.bincount(age[(age >= 0) & (age < days) & np.isfinite(rows["x"] + rows["y"])], minlength=days)[::-1]


def shortfall(rows: pd.DataFrame, last: dt.date, share: float, chance: float = CHANCE) -> str | None:
    """Words for the shortest run of days up to `last` that has at most `share` of its usual rows, beyond chance."""
    weeks = daily_counts(rows, last, 7 * (WEEKS + 1)).reshape(-1, 7)
    earlier = weeks[:-1][np.cumsum(weeks[:-1].sum(axis=1)) > 0]  # since the records began
    if not len(earlier):
        return None
    usual = np.median(earlier, axis=0) if earlier.mean() > 5 else earlier.mean(axis=0)
    for days in range(1, 8):
        found = weeks[-1, -days:].sum()
        expected = usual[-days:].sum()
        if found <= share * expected and pdtr(found, expected) < chance:
            span = f"the {days} days to {last}" if days > 1 else last
            return f"has {counted(found, 'row')} with a place for {span}, where about {expected:,.0f} are usual"
    return None


def check_delivery(feed: Feed, last: dt.date, share: float, before: tuple[dt.date, list[int]] | None) -> None:
    """`before` is the last day and the daily counts that the last good night saw."""
    name = feed.table.name
    remedy = "Renew the export and run again; if so few are right, lower min_delivered."
    dates = feed.rows["day"][feed.rows["day"] <= pd.Timestamp(last)]
    if dates.empty or (last - dates.max().date()).days >= 7 * WEEKS:
        newest = "is dated after it" if dates.empty else f"ends on {dates.max().date()}"
        raise InputError(f"The night needs events up to {last}, but {name} {newest}. Renew the export, or give --date.")
    if not share:
        return
    if words := shortfall(feed.rows, last, share):
        state = "stale" if dates.max().date() < last else "incomplete"
        raise InputError(f"The feed is {state}: {name} {words}. {remedy}")
    gone = (last - before[0]).days if before else 0
    if before and gone < len(before[1]):
        then = np.array(before[1][max(gone, 0) :])  # older days may have rolled out of the export
        lost = np.maximum(then - daily_counts(feed.rows, before[0], len(then)), 0).sum()
        if lost > max(MOST_LOST * then.sum(), 10):
            raise InputError(
                f"The feed is incomplete: {name} lacks {lost:,} of the {then.sum():,} rows that the last good night "
                "had. Renew the export and run again; if they were removed on purpose, set min_delivered = 0 once."
            )
