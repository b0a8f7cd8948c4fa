"""The source, read once for all series and nights."""

import datetime as dt
import hashlib
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.analyses.nightly.delivery import Days
from hotscan.analyses.nightly.plan import Plan, Series
from hotscan.geometry.spans import NUMBERED, span_of
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.protocol import model_for
from hotscan.read.areas import Areas, join_areas
from hotscan.read.coordinates import place_columns, with_crs
from hotscan.read.counts import Counts
from hotscan.read.dates import Dates
from hotscan.read.events import open_events
from hotscan.read.layers import read_area
from hotscan.read.ledger import Ledger
from hotscan.read.repeats import find_repeats
from hotscan.read.rows import Request, needed_columns, read_amounts, read_rows
from hotscan.read.screening import readable
from hotscan.read.selection import load_whole, meeting, resolve
from hotscan.read.table import Table
from hotscan.read.timing import set_aside_coarse
from hotscan.read.unused import about_unused
from hotscan.read.values import as_text
from hotscan.settings.scan import Settings


@dataclass(frozen=True)
class Feed:
    table: Table
    settings: Settings
    rows: pd.DataFrame  # the dated rows, by their place in the source; `unusable` is empty, or a reason
    crs: pyproj.CRS | None
    area: shapely.Geometry | None  # the study area
    areas: Areas | None  # that the rows stand for
    id_column: str | None
    undated: int
    days: Days

    @classmethod
    def read(cls, plan: Plan, since: dt.date, notes: Notes) -> "Feed":
        """A portal or a database is asked only for the rows `since` that day."""
        settings = plan.source
        request = Request(in_time=True)
        table = open_events(plan.events, settings, notes, since)
        join = join_areas(table, settings, notes)
        table = join.table if join else table
        columns = (join.column,) if join else place_columns(table, settings, notes)
        needed = needed_columns(table, columns, settings, request)
        needed += [table.find(name, "line_list") for name in plan.job.line_list]
        for series in plan.series:
            with suppress(InputError):  # a series with a misspelt column fails alone, later
                needed += [condition.column for condition in resolve(table, series.where)]
                needed += _counts(table, settings, series, notes).columns
        ledger = load_whole(table, needed)
        about_unused(table, needed, settings, notes)
        read = read_rows(table, join or columns, settings, request, ledger, notes)
        assert read and read.dates
        places = read.places if join else with_crs(read.places, settings.crs, notes)
        _require_days(table.name, read.dates, ledger, notes)
        rows = pd.DataFrame(
            {"x": places.x, "y": places.y, "day": read.dates.days, "count": np.nan_to_num(read.amounts.cases)}
        )
        rows = rows.assign(is_repeat=False, unusable=_reasons(ledger))
        if join:
            rows["area"] = join.areas.codes[join.area_of_row]
        # With ids, a later row supersedes an earlier one. Cases of one area and day are often alike by chance.
        if not settings.id and (settings.distinct or not join):
            repeats = find_repeats(table, places, None, ledger.used & readable(places.x, places.y))
            rows.loc[repeats.rows[pd.Index(repeats.incident).duplicated()], "is_repeat"] = True
        area = read_area(settings.study_area, settings.bounds, places.crs, notes)
        id_column = settings.id and table.find(settings.id, "id")
        undated = ledger.dropped.get("no date", 0)
        is_kept = (ledger.used | (rows["unusable"] != "")) & rows["day"].notna()
        rows = rows[is_kept]
        return cls(table, settings, rows, places.crs, area, join and join.areas, id_column, undated, Days.of(rows))

    def with_own_shapes(self) -> "Feed":
        """For another thread. A polygon builds its index when it is first asked, and two must not ask at once."""
        return replace(self, area=deepcopy(self.area), areas=deepcopy(self.areas))

    def rows_of(self, series: Series, notes: Notes) -> pd.DataFrame:
        """With what its model reads: `count`, and any `people` and `stream`."""
        rows = self.rows
        if series.where:
            rows = rows[meeting(self.table, series.where, self.settings)[rows.index]]
        if self.area is not None and not isinstance(series.scan, Settings):  # streets know no study area
            is_outside = np.isfinite(rows["x"] + rows["y"]) & ~shapely.intersects_xy(self.area, rows["x"], rows["y"])
            rows = rows.assign(unusable=rows["unusable"].mask(is_outside, "outside the study area"))
        counts = _counts(self.table, self.settings, series, notes)
        if counts.named.keys() <= {"count"} or rows.empty:
            return rows
        ledger = Ledger(len(self.table[counts.columns[0]]))
        ledger.used[:] = False
        ledger.used[rows.index] = rows["unusable"] == ""
        request = Request(amounts=model_for(series.scan.echo()).amounts)
        keys = [rows[name].reindex(range(len(ledger.used))).to_numpy() for name in ("x", "y", "day")]
        cases, people, measures = read_amounts(counts, request, None, keys, ledger)
        rows = rows.assign(unusable=rows["unusable"] + _reasons(ledger)[rows.index])
        columns = {"count": np.nan_to_num(cases), "people": people, **measures}
        return rows.assign(**{name: values[rows.index] for name, values in columns.items() if values is not None})

    def ids(self, rows: pd.DataFrame) -> pd.Series:
        """The user's id; or else one from the day and the place, which no order of the rows changes."""
        ids = pd.Series("", rows.index, "str")
        if self.id_column:
            ids = as_text(self.table[self.id_column].loc[rows.index]).str.removesuffix(".0")
        rows = rows[ids == ""].round({"x": 6, "y": 6}).sort_values("count", ascending=False, kind="stable")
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


def _reasons(ledger: Ledger) -> np.ndarray:
    """For each row, why it was set aside; empty if it was not, or only by the user's own filters."""
    reasons = np.full(len(ledger.used), "", object)
    for reason in ledger.dropped:
        reasons[ledger.rows_for(reason)] = reason
    return reasons


def _counts(table: Table, source: Settings, series: Series, notes: Notes) -> Counts:
    """The columns that the series' model reads. A population that the table lacks is that of the regions."""
    if not isinstance(series.scan, Settings):
        return Counts(table, source, ["count"], notes)
    settings = replace(series.scan, count=source.count, blank=source.blank, decimal=source.decimal)
    if settings.population and settings.population_layer is None and not table.lookup(settings.population):
        settings = replace(settings, population_layer=source.regions)
    return Counts(table, settings, model_for(vars(settings)).columns(settings), notes)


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
