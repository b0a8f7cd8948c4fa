"""One series on one night: choose its events, scan them, and describe what was found."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.nightly.feed import Feed, shortfall
from hotscan.analyses.nightly.plan import Series
from hotscan.analyses.scan.analysis import analyse
from hotscan.execution.runner import Runner
from hotscan.geometry.plane import LON_LAT, WGS84, convert
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.output import prose
from hotscan.output.result import Result
from hotscan.read.repeats import REPEATED, Repeats, about_repeats
from hotscan.read.selection import meeting
from hotscan.read.values import trimmed
from hotscan.results.hotspots import GUMBEL_EVENTS
from hotscan.search.combination import Combination
from hotscan.settings.nightly import Outbreak

DAYS_CHARTED = 70


class TooSparse(InputError):
    """Too few events to say anything."""


def rows_of(feed: Feed, series: Series) -> pd.DataFrame:
    if not series.where:
        return feed.rows
    return feed.rows[meeting(feed.table, series.where, feed.settings)[feed.rows.index]]


def _part_of(outbreak: Outbreak, rows: pd.DataFrame, feed: Feed) -> np.ndarray:
    part = rows["id"].isin(outbreak.ids).to_numpy(copy=True) if outbreak.ids else np.ones(len(rows), bool)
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


def scan_series(runner: Runner, feed: Feed, series: Series, rows: pd.DataFrame, night: dt.date) -> Result:
    """Of the series' `rows`, only those that are dated within the night's window play any part."""
    last = night - dt.timedelta(series.watch.lag)
    notes = Notes(silent=True)
    first = last - dt.timedelta(series.watch.window - 1)
    began = feed.rows["day"].min().date()
    if began > first:
        notes.warn(f"The records begin on {began}, so the history is shorter than {series.watch.window} days.")
    rows = rows[rows["day"].between(pd.Timestamp(first), pd.Timestamp(last))]
    if words := shortfall(rows, last, 0.0, 1e-12):
        raise InputError(f"The series {words}. Check that the export still holds it, under the same label.")
    rows = rows.assign(id=feed.ids(rows))
    superseded = rows["id"].duplicated(keep="last").to_numpy()
    repeated = rows["is_repeat"].to_numpy() & feed.settings.distinct
    known = np.logical_or.reduce([np.zeros(len(rows), bool), *(_part_of(one, rows, feed) for one in series.outbreaks)])
    kept = rows[~(superseded | repeated | known)]
    events = kept["count"][np.isfinite(kept["x"])].sum()
    if events < GUMBEL_EVENTS:
        raise TooSparse(f"It has {counted(events, 'event')} and needs {GUMBEL_EVENTS}. Widen the window, or merge it.")

    columns: dict[str, Any] = {
        "x": "x",
        "y": "y",
        "count": "count",
        "id": "id",
        "crs": feed.crs or "none",
        "date_span": "day",
        "cores": False,  # an alert is followed by its members, from night to night
    }
    seed = (series.scan.seed + night.toordinal()) % 2**64  # so that no luck of the trials lasts from night to night
    settings = replace(series.scan, study_area=feed.area, start=max(first, began), end=last, seed=seed, **columns)
    result = analyse(runner, kept, Combination.of(settings), notes)
    if series.watch.alert_days - 1 > result.test["trials_run"] == settings.trials and "p_gumbel" not in result.hotspots:
        raise TooSparse(
            f"It has too few recent events to reach alert_days with {settings.trials:,} trials. "
            "Raise trials to alert_days, or lower alert_days."
        )

    if kept["is_repeat"].any():
        incident = kept.groupby(["x", "y", "day"], dropna=False).ngroup().to_numpy()
        twins = np.flatnonzero(np.isin(incident, incident[kept["is_repeat"]]))
        about_repeats(Repeats(twins, incident[twins], False), result.members, notes)

    # Rows are numbered and counted as the source has them.
    left_out = {
        "superseded by a later row with its id": superseded,
        REPEATED: repeated,
        "known outbreak": known & ~superseded & ~repeated,
    }
    listed = [rows.loc[marked, ["id", "x", "y"]].astype("str").assign(reason=why) for why, marked in left_out.items()]
    members, set_aside = (frame.assign(row=kept.index[frame["row"]]) for frame in (result.members, result.set_aside))
    set_aside = pd.concat([set_aside, *(frame.reset_index(names="row") for frame in listed)])
    dropped = result.input["dropped"] | {why: int(marked.sum()) for why, marked in left_out.items() if marked.any()}
    return replace(
        result,
        source=f"{feed.table.name}: {series.name}",
        input=result.input | {"rows": len(rows), "dropped": dropped},
        members=members,
        set_aside=set_aside.sort_values("row", ignore_index=True),
    )


def describe(result: Result, feed: Feed, columns: tuple[str, ...]) -> list[dict[str, Any]]:
    """Each hotspot with its line list, its recent history, and its place on the map."""
    assert result.backdrop
    hotspots = result.to_dict()["hotspots"]
    history = result.charts["history"]
    plane = replace(result.backdrop.plane, crs=feed.crs)
    for hotspot, chart, x, y in zip(hotspots, history["series"], *result.backdrop.place(result.hotspots), strict=False):
        members = result.members[result.members["rank"] == hotspot["rank"]]
        rows = feed.rows.loc[members["row"]].assign(id=members["id"].array)
        rows = rows.sort_values(["day", "id"], ascending=[False, True])  # the newest first
        more = {name: trimmed(feed.table[feed.table.find(name, "line_list")].loc[rows.index]) for name in columns}
        dots = np.column_stack(plane.from_input(rows["x"].to_numpy(), rows["y"].to_numpy())) - (x, y)
        hotspot["sentence"] = prose.sentence(result, hotspot)
        hotspot["events"] = [
            {"id": row.id, "date": str(row.day.date()), "x": row.x, "y": row.y, "count": int(row.count)}
            | {"columns": {name: values[row.Index] for name, values in more.items()}}
            for row in rows.itertuples()
        ]
        hotspot["drawing"] = {
            "centre": [x, y],
            "dots": dots.round(6).tolist(),
            "days": history["edges"][:-1][-DAYS_CHARTED:],
            **{name: chart[name][-DAYS_CHARTED:] for name in ("observed", "expected")},
        }
    return hotspots[: len(history["series"])]
