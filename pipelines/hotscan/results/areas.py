"""Hotspots as the areas that they consist of."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.geometry.region import polygons_in
from hotscan.geometry.sites import homes_of
from hotscan.models.study import Candidate, Study
from hotscan.read.areas import Areas
from hotscan.results.backdrop import FEWEST_SHOWN, Line, as_lines
from hotscan.settings.units import rounded


def on_the_plane(study: Study, areas: Areas) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each area's centroid, and its site; -1 for one that has neither rows nor people."""
    x, y = study.plane.from_input(*areas.centroids)
    site, distance = homes_of(shapely.points(study.sites.x, study.sites.y), x, y)
    return x, y, np.where(distance <= 1e-9 * math.sqrt(study.region.area), site, -1)


def member_areas(study: Study, areas: Areas, hotspots: Sequence[Candidate], all_count: bool) -> list[np.ndarray]:
    """Those at a hotspot's sites; and with `all_count`, those within it that are no site because they had no event."""
    x, y, site = on_the_plane(study, areas)
    rowless = (site < 0) & shapely.intersects_xy(study.region.polygon, x, y) & all_count
    members = []
    for one in hotspots:
        distance = one.distances(x, y)
        members.append(
            np.flatnonzero(np.isin(site, one.members) | (rowless & (distance <= one.radius) & (distance >= one.inner)))
        )
    return members


def as_areas(frame: gpd.GeoDataFrame, areas: Areas, members: list[np.ndarray]) -> gpd.GeoDataFrame:
    shapes = [polygons_in(shapely.union_all(areas.shapes[some])) for some in members]
    named = with_locations(frame, [areas.codes[some] for some in members])
    return named.set_geometry(gpd.GeoSeries(shapes, frame.index, frame.crs))


def with_locations(frame: gpd.GeoDataFrame, names: Iterable[Iterable[object]]) -> gpd.GeoDataFrame:
    return frame.assign(locations=pd.array([", ".join(map(str, some)) for some in names], "str"))


def with_ids(frame: gpd.GeoDataFrame, members: pd.DataFrame, key: str) -> gpd.GeoDataFrame:
    """Where the rows are places. `key` is the members' column that holds the frame's ranks."""
    ids = members.groupby(key)["id"].unique() if len(frame) else {}
    return with_locations(frame, (sorted(ids.get(rank, ()), key=str) for rank in frame["rank"]))


def shading(
    study: Study,
    areas: Areas,
    hotspots: Sequence[Candidate],
    members: list[np.ndarray],
    cores: list[np.ndarray],
    by_risk: bool,
) -> dict[str, Any]:
    """For the map: each area with its relative risk in the first hotspot's periods, and the findings' outlines."""
    site = on_the_plane(study, areas)[2]
    first, last = (hotspots[0].first, hotspots[0].last) if hotspots else (0, study.durations.periods - 1)
    sites = study.during(first, last)
    totals = study.rules.totals
    observed = np.where(site < 0, 0, sites.cases[site])
    expected = np.where(site < 0, 0, sites.people[site]) * totals.cases / totals.baseline
    with np.errstate(divide="ignore", invalid="ignore"):
        risk = observed / expected * (totals.cases - expected) / (totals.cases - observed)
    is_hidden = (observed > 0) & (observed < FEWEST_SHOWN)  # a rate would give the count away
    is_shown = np.isfinite(risk) & ~is_hidden & by_risk

    shapes = shapely.transform(areas.shapes, study.plane.from_input, interleaved=False)
    left, bottom, right, top = shapely.total_bounds(shapes)
    size = max(right - left, top - bottom)

    def outline(some: np.ndarray) -> list[Line]:
        return as_lines(np.array([shapely.union_all(shapely.make_valid(shapes[some]))]), size)

    return {
        "bounds": [left, bottom, right, top],
        "names": areas.codes.tolist(),
        "polygons": [_rings(shape, size) for shape in shapes],
        "risk": [rounded(value, 3) if shown else None for value, shown in zip(risk, is_shown, strict=True)],
        "dates": study.time and study.time.periods.dates(first, last),
        "hotspots": list(map(outline, members)),
        "cores": list(map(outline, cores)),
    }


def _rings(shape: shapely.Geometry, size: float) -> list[list[Line]]:
    """For each of its parts, the outer ring and then the holes."""
    digits = 4 - math.floor(math.log10(size))
    parts = shapely.get_parts(shapely.simplify(shape, size / 1500))
    corners = (
        [shapely.get_coordinates(ring).round(digits).T.tolist() for ring in shapely.get_rings(part)] for part in parts
    )
    return [[(x, y) for x, y in rings] for rings in corners]
