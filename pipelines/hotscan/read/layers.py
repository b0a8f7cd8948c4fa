"""Polygons and other map layers that come with the events, in the events' coordinates."""

import re
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.geometry.plane import convert, densify
from hotscan.geometry.region import polygons_in
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.guessing import filled_values
from hotscan.read.sources import open_table
from hotscan.read.table import Table
from hotscan.read.values import as_text
from hotscan.read.wanted import POLYGONS, Wanted


def open_layer(source: Any, flag: str, notes: Notes, geometry: str = POLYGONS) -> Table:
    if isinstance(source, shapely.Geometry):
        return Table(flag, ["geometry"], lambda _: pd.DataFrame({"geometry": [source]}), "geometry")
    table = with_geometry(open_table(source, notes, Wanted(geometry=geometry)))
    if table.geometry is None:
        raise InputError(f"{table.name} ({flag}) has no geometry. Give a GeoPackage, GeoJSON, Shapefile or GeoParquet.")
    return table


def with_geometry(table: Table) -> Table:
    """A table whose lines or polygons are text (WKT), as a layer without a CRS."""
    named = [name for name in table.plain_columns if re.search("wkt|geom|shape|polygon|boundary", name.lower())]
    for name in [] if table.geometry else named:
        if filled_values(table[name].head(20)).str.match(r"(?i)(MULTI)?(POLYGON|LINESTRING)").any():
            frame = table.load(table.plain_columns)
            shapes = gpd.GeoSeries(
                shapely.from_wkt(
                    as_text(frame[name]).replace("", None).to_numpy(object, na_value=None), on_invalid="ignore"
                ),
                frame.index,
            )
            return Table.of(table.name, gpd.GeoDataFrame(frame.assign(**{name: shapes}), geometry=name), table.decimal)
    return table


def shapes_of(table: Table, crs: pyproj.CRS | None, notes: Notes) -> np.ndarray:
    """The layer's geometries, flat and in `crs`."""
    assert table.geometry
    shapes = shapely.force_2d(np.asarray(table[table.geometry].array))
    if table.crs is None or crs is None:
        if table.crs is not crs:
            notes.assume(f"{table.name} and the events are in the same coordinates; only one of them has a CRS.")
        return shapes
    if table.crs.equals(crs, ignore_axis_order=True):
        return shapes
    dense = np.array([densify(shape) if shape else shape for shape in shapes], dtype=object)
    moved = shapely.transform(dense, partial(convert, source=table.crs, target=crs), interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(
            f"The coordinates of {table.name} do not fit its CRS, {table.crs.name}. Save it with the right one."
        )
    if crs.is_geographic:  # a polygon that spans the antimeridian must not turn into one that spans the globe
        left, _, right, _ = shapely.bounds(moved).T
        torn = right - left > 180
        moved[torn] = shapely.transform(moved[torn], lambda x, y: (x % 360, y), interleaved=False)
    return moved


def polygons_of(table: Table, crs: pyproj.CRS | None, notes: Notes) -> np.ndarray:
    """One valid, perhaps empty, MultiPolygon for each row."""
    shapes = shapes_of(table, crs, notes)
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    if invalid.any():
        reason = shapely.is_valid_reason(shapes[invalid][0])
        notes.warn(f"Repaired {counted(invalid.sum(), 'invalid polygon')} in {table.name} ({reason}).")
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    polygons = np.array([polygons_in(shape) for shape in shapes], dtype=object)
    empty = shapely.is_empty(polygons)
    if empty.all():
        raise InputError(f"{table.name} holds no polygon. Give a layer of areas, not of points or lines.")
    if empty.any():
        notes.warn(f"Ignored {counted(empty.sum(), 'row')} of {table.name} without a polygon.")
    return polygons


def read_area(
    source: Any, bounds: tuple[float, ...] | None, crs: pyproj.CRS | None, notes: Notes
) -> shapely.Geometry | None:
    """The study area that the user gave, if any."""
    if source is not None:
        polygons = polygons_of(open_layer(source, "--study-area", notes), crs, notes)
        return polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    if bounds is None:
        return None
    left, bottom, right, top = bounds
    if crs is not None and crs.is_geographic:
        right += 360 * (left > 0 > right)  # across the antimeridian
        if max(-bottom, top) > 90 or max(-left, right) > 360:
            raise InputError("--bounds must be in degrees, as the events are: west, south, east, north.")
    if left >= right or bottom >= top:
        raise InputError("--bounds encloses nothing. Give XMIN,YMIN,XMAX,YMAX, with each minimum below its maximum.")
    return shapely.box(left, bottom, right, top)
