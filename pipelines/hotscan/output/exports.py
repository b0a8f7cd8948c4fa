"""Hotspots for GIS programs and spreadsheets."""

import io
import json
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.affinity

from hotscan.geometry.plane import LON_LAT, wrap
from hotscan.geometry.region import polygons_in

FORMULA = r"^\s*[-+=@]|^[\t\r]"
NUMBER = r"\s*[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*"


def hotspot_files(hotspots: gpd.GeoDataFrame, noun: str = "hotspot") -> dict[str, bytes]:
    """Made in memory: GDAL takes a "!" in a path for an archive's, and may overlook a full disk."""
    parquet = io.BytesIO()
    hotspots.to_parquet(parquet, index=False)
    flat = _flat(hotspots)
    in_degrees = flat if flat.crs is None else _in_degrees(flat)
    features = in_degrees.set_geometry(in_degrees.orient_polygons()).to_geo_dict(drop_id=True)
    files = {
        f"{noun}s.parquet": parquet.getvalue(),
        f"{noun}s.csv": hotspots_csv(hotspots),
        f"{noun}s.geojson": json.dumps(features, allow_nan=False).encode(),
        f"{noun}s.gpkg": _as_layer(flat, "GPKG", f"{noun}s", VERSION="1.2"),  # older GIS programs warn of 1.4
    }
    if flat.crs is not None:
        names = f"{noun.title()} " + flat["rank"].astype("str")
        names += (": " + flat["place"]).fillna("") if "place" in flat else ""
        files[f"{noun}s.kml"] = _as_layer(in_degrees.assign(Name=names), "KML", f"{noun}s")
    return files


def hotspots_csv(hotspots: gpd.GeoDataFrame) -> bytes:
    return as_csv(pd.DataFrame(_flat(hotspots)).drop(columns="geometry")).encode()


def _flat(hotspots: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    lists = [name for name, column in hotspots.items() if column.dtype == object]
    return hotspots.assign(**{name: pd.array(list(map(_as_json, hotspots[name])), "str") for name in lists})


def _as_layer(hotspots: gpd.GeoDataFrame, driver: str, layer: str, **options: str) -> bytes:
    """With a fixed date in place of the time of writing, so that the same result gives the same bytes."""
    import pyogrio

    content = io.BytesIO()
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        with warnings.catch_warnings(action="ignore"):  # about the missing CRS of planar data
            hotspots.to_file(content, driver=driver, layer=layer, index=False, **options)
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
    return content.getvalue()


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
