"""A night's hotspots as its state keeps them: with their line lists, their recent history and their maps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.nightly.feed import Feed
from hotscan.analyses.nightly.state import Record
from hotscan.output import prose
from hotscan.output.result import Result
from hotscan.read.values import trimmed
from hotscan.results.backdrop import thinned

DAYS_CHARTED = 70


def signs(result: Result | None, rows: pd.DataFrame) -> list[Record]:
    """What it takes to follow the hotspots of a scan of these rows: their fields, and their `marks`.

    The marks of a high hotspot are its events. A low one may have none, and is known by its places.
    """
    if result is None:
        return []
    hotspots = result.to_dict()["hotspots"]
    for hotspot, shape in zip(hotspots, result.hotspots.geometry, strict=True):
        if is_low(hotspot):
            places = rows[["x", "y"]].drop_duplicates()
            inside = places[shapely.intersects_xy(shapely.convex_hull(shape), places["x"], places["y"])]
            hotspot["marks"] = [f"{x:.9g} {y:.9g}" for x, y in inside.to_numpy()]
        else:
            hotspot["marks"] = _cases(result, rows, hotspot)["id"].tolist()
    return hotspots


def is_low(hotspot: Record) -> bool:
    return hotspot.get("direction") == "low"


def _cases(result: Result, rows: pd.DataFrame, hotspot: Record) -> pd.DataFrame:
    members = rows.iloc[result.members["row"][result.members["rank"] == hotspot["rank"]]]
    return members[members["count"] > 0]


def cards(result: Result | None, rows: pd.DataFrame, feed: Feed, columns: tuple[str, ...]) -> list[Record]:
    if result is None:
        return []
    assert result.backdrop
    hotspots = signs(result, rows)
    history = result.charts["history"]
    plane = replace(result.backdrop.plane, crs=feed.crs)
    for hotspot, chart, x, y in zip(hotspots, history["series"], *result.backdrop.place(result.hotspots), strict=False):
        cases = _cases(result, rows, hotspot).sort_values(["day", "id"], ascending=[False, True])  # the newest first
        more = {name: trimmed(feed.table[feed.table.find(name, "line_list")].loc[cases.index]) for name in columns}
        more |= {"area": cases["area"]} if "area" in cases and "area" not in more else {}
        dots = np.column_stack(plane.from_input(cases["x"].to_numpy(), cases["y"].to_numpy())) - (x, y)
        hotspot["sentence"] = prose.sentence(result, hotspot)
        hotspot["events"] = [
            {"id": row.id, "date": str(row.day.date()), "x": row.x, "y": row.y, "count": int(row.count)}
            | {"columns": {name: values[row.Index] for name, values in more.items()}}
            for row in cases.itertuples()
        ]
        hotspot["drawing"] = {
            "centre": [x, y],
            "dots": dots.round(6).tolist(),
            "days": history["edges"][:-1][-DAYS_CHARTED:],
            **{name: chart[name][-DAYS_CHARTED:] for name in ("observed", "expected")},
        } | ({"marks": hotspot["marks"]} if is_low(hotspot) else {})
    for hotspot, (band, _) in zip(
        hotspots[: len(history["series"])], result.backdrop.streets(result.hotspots), strict=False
    ):
        lines = [np.transpose(line) - hotspot["drawing"]["centre"] for line in band]
        hotspot["drawing"]["streets"] = [line.round(2).tolist() for line in lines]
        hotspot["drawing"]["reach"] = float(max(np.hypot(*line.T).max() for line in lines))
    return hotspots[: len(history["series"])]


def outline(result: Result) -> list[tuple[list[float], list[float]]]:
    """Of the study area, for a thumbnail; or of the streets' extent."""
    assert result.backdrop
    if result.backdrop.outline:
        return thinned(result.backdrop.outline)
    points = np.hstack([np.array(line) for line in result.backdrop.lines])
    x, y = shapely.get_coordinates(shapely.multipoints(points.T).convex_hull.buffer(1e-6, 1)).T
    return thinned([(x.tolist(), y.tolist())])
