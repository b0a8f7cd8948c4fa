"""Hotspots for GIS programs and spreadsheets."""

import json
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.affinity

from hotscan.geometry.plane import LON_LAT, wrap
from hotscan.geometry.region import polygons_in

FORMULA = r"^\s*[-+=@]|^[\t\r]"
NUMBER = r"\s*[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*"


def write_hotspots(hotspots: gpd.GeoDataFrame, folder: Path) -> None:
    hotspots.to_parquet(folder / "hotspots.parquet", index=False)
    lists = [name for name, column in hotspots.items() if column.dtype == object]
    hotspots = hotspots.assign(**{name: pd.array(list(map(_as_json, hotspots[name])), "str") for name in lists})
    (folder / "hotspots.csv").write_bytes(as_csv(pd.DataFrame(hotspots).drop(columns="geometry")).encode())
    in_degrees = hotspots if hotspots.crs is None else _in_degrees(hotspots)
    features = in_degrees.set_geometry(in_degrees.orient_polygons()).to_geo_dict(drop_id=True)
    (folder / "hotspots.geojson").write_text(json.dumps(features, allow_nan=False), "utf-8")
    with warnings.catch_warnings(action="ignore"):  # about the missing CRS of planar data
        hotspots.to_file(folder / "hotspots.gpkg", layer="hotspots", index=False)
        if hotspots.crs is not None:
            named = in_degrees.assign(Name=[f"Hotspot {rank}" for rank in hotspots["rank"]])
            named.to_file(folder / "hotspots.kml", driver="KML", layer="hotspots", index=False)


def _as_json(values: np.ndarray) -> str:
    return json.dumps(values.tolist(), ensure_ascii=False)


def _in_degrees(hotspots: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """In longitude and latitude, and cut at the antimeridian, as RFC 7946 asks."""
    moved = hotspots.to_crs(LON_LAT)
    return moved.set_geometry(list(map(_cut, moved.geometry)), crs=LON_LAT)


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    lon = wrap(shapely.get_coordinates(shape)[:1, 0])
    shape = shapely.transform(shape, lambda x, y: (wrap(x, lon), y), interleaved=False)
    world = shapely.box(-180, -90, 180, 90)
    if shape.is_empty or world.covers(shape):
        return shape
    turns = [shapely.affinity.translate(shapely.make_valid(shape), turn) & world for turn in (-360, 0, 360)]
    whole = shapely.union_all(turns)
    return polygons_in(whole) if shape.area else whole


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = {
        name: column.mask(column.str.contains(FORMULA) & ~column.str.fullmatch(NUMBER), "'" + column)
        for name, column in frame.items()
        if pd.api.types.is_string_dtype(column)
    }
    return frame.assign(**safe).to_csv(index=False, lineterminator="\r\n")
