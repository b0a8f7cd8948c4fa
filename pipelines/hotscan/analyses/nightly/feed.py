"""The source, read once for all series and nights, and the checks that it has arrived whole."""

import datetime as dt
import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.special import pdtr

from hotscan.analyses.nightly.plan import Plan
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.coordinates import place_columns, read_places
from hotscan.read.layers import read_area
from hotscan.read.selection import keep_period, select_rows
from hotscan.read.sources import open_table
from hotscan.read.table import Table
from hotscan.read.values import as_counts, as_text

WEEKS = 8  # of history that say what a usual day brings
CHANCE = 1e-4  # a shortfall that is likelier than this may be chance
MOST_LOST = 0.1  # of the rows that the last good night had


@dataclass(frozen=True)
class Feed:
    table: Table
    rows: pd.DataFrame  # x, y, day and count of the dated rows, indexed by their place in the source
    crs: pyproj.CRS | None
    area: shapely.Geometry | None
    id_column: str | None
    undated: int

    @classmethod
    def read(cls, plan: Plan, notes: Notes) -> "Feed":
        settings = plan.source
        table = open_table(plan.events, notes, settings.layer, settings.encoding)
        columns = place_columns(table, settings, notes)
        count = settings.count and table.find(settings.count, "count")
        listed = [table.find(name, "line_list") for name in plan.job.line_list]
        # A series with a misspelt column fails alone, later.
        chosen = {column.strip().casefold() for series in plan.series for column, _ in series.where}
        choosers = [name for name in table.columns if name.strip().casefold() in chosen]
        ledger = select_rows(table, [*columns, *listed, *choosers, *([count] if count else [])], settings)
        decimal = settings.decimal or table.decimal
        places = read_places(table, columns, settings.crs, decimal, notes)
        days = keep_period(table, settings, ledger, notes)
        counts = as_counts(table[count], decimal, ledger.used) if count else 1.0
        rows = pd.DataFrame({"x": places.x, "y": places.y, "day": days, "count": counts})[ledger.used]
        area = read_area(settings.study_area, settings.bounds, places.crs, notes)
        id_column = settings.id and table.find(settings.id, "id")
        return cls(table, rows, places.crs, area, id_column, ledger.dropped.get("no date", 0))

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
