"""From candidates on the plane to the tables that users get."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.scan.preparation import Study
from hotscan.geometry.periods import MEAN_DAYS
from hotscan.geometry.plane import LON_LAT, Plane, convert, wrap
from hotscan.geometry.space import Space
from hotscan.geometry.windows import Candidate
from hotscan.inference.montecarlo import Null
from hotscan.inference.significance import Verdict
from hotscan.search.lattice.refinement import sites_near
from hotscan.settings.scan import Settings
from hotscan.settings.units import rounded
from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.lattice.boxes import Box

CORNERS = 256  # of the polygon that draws a circle
MOST_CHARTED = 100
GUMBEL_TRIALS = 999  # the fewest for which the Gumbel tail has been checked
GUMBEL_EVENTS = 30


def hotspot_frame(study: Study, verdict: Verdict[Candidate], settings: Settings) -> gpd.GeoDataFrame:
    totals = study.model.rules.totals
    column = verdict.column
    null = verdict.null
    fields = verdict.labels(settings.shape) | centre_fields(study.plane, column("x"), column("y"))
    if settings.shape == "ring":
        fields["inner_radius"] = column("inner")
        fields["hole_ratio"] = np.array([_hole_ratio(study, one) for one in verdict.hotspots], float)
    fields |= {"radius": column("radius")} | verdict.statistics(totals)
    if totals.bernoulli:
        fields["population"] = column("baseline").astype(np.int64)
    if null and _gumbel_is_checked(null, study, settings):
        fields["p_gumbel"] = np.array([null.p_gumbel(score) for score in column("score")])
    if study.time:
        dates = [study.time.periods.dates(one.first, one.last) for one in verdict.hotspots]
        fields["start"], fields["end"] = (pd.array([pair[i] for pair in dates], "str") for i in (0, 1))
    if study.time and settings.prospective:
        # Few trials beat a strong hotspot, too few to tell once in a year from once in a century.
        p_value = np.where(
            fields["p_value"] < 0.01, np.minimum(fields.get("p_gumbel", fields["p_value"]), 0.01), fields["p_value"]
        )
        fields["recurrence_days"] = study.time.periods.step * MEAN_DAYS[study.time.periods.unit] / p_value
    if settings.certify:
        fields["llr_bound"] = column("llr_bound")
    if settings.statistic == "nni":
        fields["nni"] = column("nni")
    shapes = [_polygon(study.space, *one[:4]) for one in verdict.hotspots]
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(shapes), crs=study.plane.crs)


def centre_fields(plane: Plane, x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    fields = dict(zip(("x", "y"), plane.to_input(x, y), strict=True))
    return fields | dict(zip(("lon", "lat"), plane.to_lon_lat(x, y), strict=True)) if plane.on_earth else fields


def _hole_ratio(study: Study, ring: Candidate) -> float:
    """The rate in the hole over that in the ring. A hole where nothing is expected counts as empty."""
    _, _, cases, people = study.sites
    if study.time:
        cases, people = study.time.during(ring.first, ring.last, len(cases))
    strip, first = sites_near(study.sites, Box(ring.x, ring.x, ring.y, ring.y, 0.0, ring.inner))
    inside = first + np.flatnonzero((strip.x - ring.x) ** 2 + (strip.y - ring.y) ** 2 < ring.inner**2)
    inside = inside[~np.isin(inside, ring.members)]
    baseline = people[inside].sum() + mass_inside(study.model.rules.outline, ring.x, ring.y, ring.inner)
    return float(cases[inside].sum() / baseline / (ring.cases / ring.baseline)) if baseline > 0 else 0.0


def _gumbel_is_checked(null: Null, study: Study, settings: Settings) -> bool:
    events = study.model.rules.totals.cases
    if study.time:  # only the recent ones count: with a handful of them, scores take too few values
        events *= study.time.durations.longest / len(study.time.periods)
    enough = len(null.scores) >= GUMBEL_TRIALS and events >= GUMBEL_EVENTS
    enough &= (settings.shape, settings.statistic) == ("circle", "llr")
    return enough and (settings.prospective or (settings.method, settings.model) == ("auto", "uniform"))


def _polygon(space: Space, x: float, y: float, radius: float, inner: float) -> shapely.Polygon:
    """In the input's coordinates. It encloses the circle or the ring, and so every member."""
    radius = max(radius, 1e-3 if space.plane.on_earth else 1e-9 * max(abs(x), abs(y), 1))
    holes = [_rim(space, x, y, inner * (1 - 1e-7))[::-1]] if inner else []
    return shapely.Polygon(_rim(space, x, y, radius / np.cos(np.pi / CORNERS) * (1 + 1e-7)), holes)


def _rim(space: Space, x: float, y: float, reach: float) -> np.ndarray:
    plane = space.plane
    angles = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    if plane.crs is None:
        return np.column_stack([x + reach * np.cos(angles), y + reach * np.sin(angles)])
    lon, lat = plane.to_lon_lat(np.full(CORNERS, x), np.full(CORNERS, y))
    rim_lon, rim_lat, _ = space.earth.fwd(lon, lat, -np.degrees(angles), np.full(CORNERS, reach))
    xs, ys = convert(rim_lon, rim_lat, LON_LAT, plane.crs)
    return np.column_stack([wrap(xs, xs[0]) if plane.crs.is_geographic else xs, ys])


def ranks_of_rows(study: Study, hotspots: Sequence[Candidate]) -> np.ndarray:
    """The hotspot of each row in use, or zero."""
    ranks = np.zeros(len(study.site_of_row), np.int32)
    period = study.time.period_of_row if study.time else 0
    # Hotspots of one run of periods share no site, so one pass over the rows serves them all.
    for run in dict.fromkeys((one.first, one.last) for one in hotspots):
        rank_of_site = np.zeros(len(study.sites.x), np.int32)
        for rank, one in enumerate(hotspots, 1):
            rank_of_site[one.members] += rank * ((one.first, one.last) == run)
        ranks += rank_of_site[study.site_of_row] * ((period >= run[0]) & (period <= run[1]))
    return ranks


def history_charts(study: Study, hotspots: Sequence[Candidate]) -> dict[str, Any]:
    """Observed and expected in each hotspot's circle, period by period."""
    if study.time is None:
        return {}
    totals = study.model.rules.totals
    series = []
    for one in hotspots[:MOST_CHARTED]:
        observed, baseline = study.time.history(one.members, len(study.sites.x))
        expected = [rounded(value, 4) for value in baseline * totals.cases / totals.baseline]
        series.append({"observed": observed.tolist(), "expected": expected, "run": [int(one.first), int(one.last)]})
    return {"history": {"edges": study.time.periods.edges.astype(str).tolist(), "series": series}}
