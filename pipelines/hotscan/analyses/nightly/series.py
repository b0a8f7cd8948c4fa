"""One series on one night: choose its events, and scan them."""

import datetime as dt
import math
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan.analyses.network import analysis as streets
from hotscan.analyses.network.ground import Ground, roads_for
from hotscan.analyses.nightly.choices import RARE, RARE_TRIALS, for_its_rate, history_days, trials_needed
from hotscan.analyses.nightly.delivery import Days
from hotscan.analyses.nightly.feed import Feed
from hotscan.analyses.nightly.plan import ScanSettings, Series
from hotscan.analyses.scan.analysis import analyse
from hotscan.execution.runner import Runner
from hotscan.geometry.plane import LON_LAT, WGS84, convert
from hotscan.messages.errors import InputError, TooFewError
from hotscan.messages.notes import Notes, counted
from hotscan.models.protocol import model_named
from hotscan.output.result import Result
from hotscan.read.repeats import REPEATED, Repeats, about_repeats
from hotscan.search.combination import Combination
from hotscan.settings.network import NetworkSettings
from hotscan.settings.nightly import Outbreak

FEW = 30  # events, which may well lie in one place by chance
USERS_COLUMNS = ("case", "control", "population", "stream")


class Window(NamedTuple):
    """The rows that are dated within a night's history."""

    night: dt.date
    first: dt.date
    last: dt.date
    rows: pd.DataFrame  # with their `id`; and `unusable` says why a row is left out, if it is

    @property
    def kept(self) -> pd.DataFrame:
        return self.rows[self.rows["unusable"] == ""]

    @property
    def cases(self) -> pd.DataFrame:
        kept = self.kept
        return kept[(kept["count"] > 0) & np.isfinite(kept["x"] + kept["y"])]

    @property
    def dropped(self) -> dict[str, int]:
        return {str(why): int(rows) for why, rows in self.rows["unusable"].value_counts().items() if why}


class Watcher:
    """A series with its rows, for any night."""

    def __init__(self, feed: Feed, series: Series) -> None:
        self.feed = feed.with_own_shapes()
        self.series = series
        self.notes = Notes(silent=True)  # about all its nights
        self.rows = self.feed.rows_of(series, self.notes)
        has_controls = "control" in model_named(series.scan.model).takes
        self.days = Days.of(self.rows if has_controls else self.rows[self.rows["count"] > 0])

    @cached_property
    def ground(self) -> Ground:
        settings = self.series.scan
        assert isinstance(settings, NetworkSettings)
        return Ground.of(roads_for(settings, self.notes), self.feed.crs, settings, self.notes)

    def apart(self) -> "Watcher":
        """The same, for another thread."""
        twin = copy(self)
        twin.feed = self.feed.with_own_shapes()
        return twin

    def window(self, night: dt.date) -> Window:
        series = self.series
        last = night - dt.timedelta(series.watch.lag)

        def recent(rows: pd.DataFrame, days: int) -> pd.DataFrame:
            return rows[rows["day"].between(pd.Timestamp(last - dt.timedelta(days - 1)), pd.Timestamp(last))]

        rows = recent(self.rows, series.watch.window)
        days = history_days(series, rows, last)
        rows = recent(rows, days)
        ids = self.feed.ids(rows)
        known = [_part_of(outbreak, rows, ids, self.feed) for outbreak in series.outbreaks]
        reasons = {
            "superseded by a later row with its id": ids.duplicated(keep="last"),
            REPEATED: rows["is_repeat"] & self.feed.settings.distinct,
            "known outbreak": np.logical_or.reduce([np.zeros(len(rows), bool), *known]),
        }
        unusable = rows["unusable"]
        for why, marked in reversed(reasons.items()):
            unusable = unusable.mask(marked, why)
        return Window(night, last - dt.timedelta(days - 1), last, rows.assign(id=ids, unusable=unusable))

    def require_arrived(self, window: Window, due: np.ndarray, is_strict: bool) -> None:
        words = self.days.shortfall(window.last, 0.0, due, 1e-12)
        silence, is_unheard_of = self.days.silence(window.last)
        if is_strict and is_unheard_of:
            words = f"has had no usable event for {silence} days"
        if words:
            raise InputError(f"The series {words}. Check that the export still holds it, under the same label.")

    def warnings(self, window: Window, is_scanned: bool) -> list[str]:
        began = self.feed.days.first
        days = (window.last - window.first).days + 1
        events = int(window.cases["count"].sum())
        texts = [f"The records begin on {began}, so the history is shorter than {days} days."] * (began > window.first)
        if not is_scanned or (events < FEW and math.comb(events, events // 2) < self.series.watch.alert_days):
            where = " and nothing to compare them with" * (events > 1 and not is_scanned)
            texts.append(
                f"With {counted(events, 'event')} in {days} days{where}, no cluster can be rare enough to alert. "
                "Look at each event, or widen the window."
            )
        return texts + self.notes.warnings

    def scan(self, runner: Runner, window: Window, alert_days: float, least: float | None = None) -> Result | None:
        """None where there is nothing to compare. The trials stop once nothing can have the `least` interval."""
        cases = window.cases
        first = max(window.first, self.feed.days.first)
        is_rare = cases["count"].sum() < RARE * ((window.last - first).days + 1)
        if len(cases) < 2 or ("people" not in cases and not np.ptp(cases[["x", "y"]].to_numpy(), axis=0).any()):
            return None
        seed = (self.series.scan.seed + window.night.toordinal()) % 2**64  # so that no luck of the trials lasts
        settings = replace(for_its_rate(self.series, is_rare), start=first, end=window.last, seed=seed)
        if least or not self.series.watch.candidates:
            settings = replace(settings, alpha=max(1 / min(least or alert_days, alert_days), 0.01))
        try:
            result = self._analyse(runner, window.kept, settings)
        except TooFewError:
            if len(cases) >= FEW:
                raise
            return None
        trials = trials_needed(self.series, result, alert_days, is_rare)
        return (
            result
            if trials == settings.trials
            else self._analyse(runner, window.kept, replace(settings, trials=trials))
        )

    def threshold(self, result: Result | None, alert_days: float) -> float:
        """One that was set for a workload gives way to the most that trials without a fitted tail can show."""
        has_tail = result is None or "p_gumbel" in result.hotspots
        return alert_days if has_tail else min(alert_days, max(self.series.watch.alert_days, RARE_TRIALS + 1))

    def _analyse(self, runner: Runner, rows: pd.DataFrame, settings: ScanSettings) -> Result:
        feed = self.feed
        notes = Notes(silent=True)
        columns: dict[str, Any] = {"count": "count", "id": "id", "crs": feed.crs or "none", "date_span": "day"}
        if isinstance(settings, NetworkSettings):
            return streets.analyse(runner, rows, replace(settings, x="x", y="y", **columns), notes, self.ground)
        columns |= self._areas() if feed.areas else {"x": "x", "y": "y"}
        columns |= {"case": None, "control": None, "stream": settings.stream and "stream"}
        columns |= {"population": "people"} if "people" in rows else {}
        if feed.areas:
            rows = rows.drop(columns=["x", "y"])
        # An alert is followed by its members from night to night, so it has no use for cores.
        combination = Combination.of(replace(settings, study_area=feed.area, cores=False, **columns))
        result = analyse(runner, rows, combination, notes)
        if not feed.areas:  # a row with its people was taken for a place, and named as one
            result = replace(result, hotspots=result.hotspots.drop(columns="locations", errors="ignore"))
        return replace(result, settings=result.settings | {name: getattr(settings, name) for name in USERS_COLUMNS})

    def _areas(self) -> dict[str, Any]:
        source = self.feed.settings
        areas = self.feed.areas
        assert areas
        if source.regions is None:
            return {
                "region": "area",
                "regions": gpd.GeoDataFrame({"area": areas.codes}, geometry=areas.shapes, crs=areas.crs),
            }
        _, equals, key = (source.region or "").partition("=")
        return {"region": f"area{equals}{key}", "regions": source.regions}

    def as_in_the_source(self, result: Result, window: Window) -> Result:
        """With its rows numbered and counted as the source has them."""
        kept = window.kept
        notes = Notes(result.assumptions, self.warnings(window, True) + result.warnings, silent=True)
        if kept["is_repeat"].any():
            incident = kept.groupby(["x", "y", "day"], dropna=False).ngroup().to_numpy()
            twins = np.flatnonzero(np.isin(incident, incident[kept["is_repeat"]]))
            about_repeats(Repeats(twins, incident[twins], False), result.members, notes)
        left_out = window.rows.loc[window.rows["unusable"] != "", ["id", "x", "y", "unusable"]].astype("str")
        members, set_aside = (one.assign(row=kept.index[one["row"]]) for one in (result.members, result.set_aside))
        set_aside = pd.concat([set_aside, left_out.rename(columns={"unusable": "reason"}).reset_index(names="row")])
        return replace(
            result,
            source=f"{self.feed.table.name}: {self.series.name}",
            input=result.input | {"rows": len(window.rows), "dropped": result.input["dropped"] | window.dropped},
            members=members,
            set_aside=set_aside.sort_values("row", ignore_index=True),
            warnings=notes.warnings,
        )


def _part_of(outbreak: Outbreak, rows: pd.DataFrame, ids: pd.Series, feed: Feed) -> np.ndarray:
    part = ids.isin(outbreak.ids).to_numpy(copy=True) if outbreak.ids else np.ones(len(rows), bool)
    part &= (rows["day"].dt.date >= (outbreak.start or dt.date.min)) & (
        rows["day"].dt.date <= (outbreak.end or dt.date.max)
    )
    if outbreak.center and outbreak.radius:
        x, y = (np.append(rows[axis], at) for axis, at in zip("xy", outbreak.center, strict=True))
        distances = np.hypot(x - x[-1], y - y[-1])
        if feed.crs is not None:
            lon, lat = convert(x, y, feed.crs, LON_LAT)
            distances = WGS84.inv(lon, lat, np.full_like(lon, lon[-1]), np.full_like(lat, lat[-1]))[2]
        part &= distances[:-1] <= outbreak.radius.resolve(feed.crs is not None)
    return np.asarray(part)
