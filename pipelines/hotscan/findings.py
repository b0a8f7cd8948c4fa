"""From candidates on the plane to the tables that users get."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.montecarlo import Null
from hotscan.plane import LON_LAT, convert, wrap
from hotscan.read.events import Events, with_ids
from hotscan.search import Candidate, Search
from hotscan.settings import Settings
from hotscan.space import Space
from hotscan.study import Study

CORNERS = 256  # of the polygon that draws a circle
GUMBEL_TRIALS, GUMBEL_EVENTS = 999, 1000  # the least for which the Gumbel tail has been checked


class Finding(NamedTuple):
    candidate: Candidate
    p_value: float | None


def hotspot_frame(study: Study, findings: list[Finding], null: Null | None, settings: Settings) -> gpd.GeoDataFrame:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(finding.candidate, name) for finding in findings], float)

    plane, totals = study.plane, study.model.rules.totals
    observed, expected = column("cases"), totals.cases * column("baseline") / totals.baseline
    elsewhere = np.where(observed < totals.cases, totals.cases - observed, np.nan)  # else the risk is infinite
    fields: dict[str, Any] = {
        "rank": np.arange(1, len(findings) + 1),
        "shape": pd.array([settings.shape] * len(findings), "str"),
    }
    fields["x"], fields["y"] = plane.to_input(column("x"), column("y"))
    if plane.on_earth:
        fields["lon"], fields["lat"] = plane.to_lon_lat(column("x"), column("y"))
    fields |= {
        "radius": column("radius"),
        "observed": observed.astype(np.int64),
        "expected": expected,
        "relative_risk": observed / expected * (totals.cases - expected) / elsewhere,
        "llr": column("llr"),
        "score": column("score"),
        "p_value": np.array([finding.p_value for finding in findings], float),
    }
    if totals.bernoulli:
        fields["population"] = column("baseline").astype(np.int64)
    if null and _gumbel_is_checked(null, totals.cases, settings):
        fields["p_gumbel"] = np.array([null.p_gumbel(score) for score in column("score")])
    if settings.certify:
        fields["llr_bound"] = column("llr_bound")
    discs = [_disc(study.space, *finding.candidate[:3]) for finding in findings]
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(discs), crs=plane.crs)


def _gumbel_is_checked(null: Null, events: float, settings: Settings) -> bool:
    enough = len(null.scores) >= GUMBEL_TRIALS and events >= GUMBEL_EVENTS
    return enough and (settings.method, settings.model) == ("auto", "uniform")


def _disc(space: Space, x: float, y: float, radius: float) -> shapely.Polygon:
    """A polygon in the input's coordinates that encloses the circle, and so every member."""
    plane, angles = space.plane, np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    reach = (
        max(radius, 1e-3 if plane.on_earth else 1e-9 * max(abs(x), abs(y), 1)) / np.cos(np.pi / CORNERS) * (1 + 1e-7)
    )
    if plane.crs is None:
        return shapely.Polygon(np.column_stack([x + reach * np.cos(angles), y + reach * np.sin(angles)]))
    lon, lat = plane.to_lon_lat(np.full(CORNERS, x), np.full(CORNERS, y))
    rim_lon, rim_lat, _ = space.earth.fwd(lon, lat, -np.degrees(angles), np.full(CORNERS, reach))
    xs, ys = convert(rim_lon, rim_lat, LON_LAT, plane.crs)
    return shapely.Polygon(np.column_stack([wrap(xs, xs[0]) if plane.crs.is_geographic else xs, ys]))


def member_frame(study: Study, findings: list[Finding], events: Events) -> pd.DataFrame:
    rank_of_site = np.zeros(len(study.sites.x), np.int32)
    for rank, finding in reversed(list(enumerate(findings, 1))):
        rank_of_site[finding.candidate.members] = rank
    ranks = rank_of_site[study.site_of_row]
    inside = np.flatnonzero(ranks)
    return with_ids(pd.DataFrame({"row": events.rows[inside], "rank": ranks[inside]}), events.ids)


def null_frame(null: Null | None) -> pd.DataFrame:
    scores = null.scores if null else np.empty(0)
    return pd.DataFrame({"trial": np.arange(len(scores)), "score": scores})


def test_summary(study: Study, search: Search, null: Null | None) -> dict[str, Any]:
    """The test of the data set as a whole."""
    return {
        "events": int(study.model.rules.totals.cases),
        "area": study.region.area,
        "score": search.score,
        "p_value": null.p_value(search.score) if null else None,
        "trials_run": len(null.scores) if null else 0,
        "stopped_early": bool(null and null.stopped_early),
    }
