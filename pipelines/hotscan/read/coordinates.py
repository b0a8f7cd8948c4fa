"""Find the columns that say where each event is, and read them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.geometry.plane import LON_LAT, XY, parse_crs
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.coordinate_names import degree_columns, named_pairs, role_of, twin_pairs
from hotscan.read.guessing import filled_values
from hotscan.read.numbers import as_numbers
from hotscan.read.table import Table
from hotscan.read.values import as_text
from hotscan.settings.common import SourceSettings

DECIMAL = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
WKT = rf"(?i)^(?:SRID=(?P<srid>\d+);\s*)?POINT\s*Z?M?\s*\(\s*(?P<x>{DECIMAL})\s+(?P<y>{DECIMAL})[^(),]*\)$"
LAT_LON = r"(?:^|\()\s*(?P<y>[-+]?\d\d?\.\d+)°?\s*,\s*(?P<x>[-+]?\d{1,3}\.\d+)°?\s*\)?$"


class Places(NamedTuple):
    """Coordinates are NaN where there are none and infinite where they cannot be read."""

    x: np.ndarray
    y: np.ndarray
    crs: pyproj.CRS | None
    columns: tuple[str, ...]


def find_columns(table: Table, x: str | None, y: str | None, prefer_plane: bool, notes: Notes) -> tuple[str, ...]:
    """Two columns of numbers, or one of geometries or of text."""
    if x is not None and y is not None:
        named = table.find(x, "--x"), table.find(y, "--y")
        if named[0] == named[1]:
            raise InputError(f"--x and --y both name the column {x!r}. Give two different columns.")
        return named
    if table.geometry:
        return (table.geometry,)
    degrees = named_pairs(table.columns, "lon", "lat")
    planar = named_pairs(table.columns, "x", "y")
    pairs = planar + degrees if prefer_plane else degrees + planar
    if not pairs:
        head = table.head()
        for column in (str(name) for name in head if head[name].dtype.kind == "O"):
            sample = filled_values(head[column])
            if any(sample.str.extract(pattern)["x"].notna().mean() > 0.5 for pattern in (WKT, LAT_LON)):
                notes.assume(f"Coordinates are in the text of the column {column!r}.")
                return (column,)
        pairs = twin_pairs(head) or [_by_values(table, head)]
    chosen = f"Coordinates are in the columns {pairs[0][0]!r} and {pairs[0][1]!r}"
    if others := ", ".join(f"{x!r} and {y!r}" for x, y in pairs[1:]):
        notes.warn(f"{chosen}, which were preferred to {others}. Choose with --x and --y.")
    else:
        notes.assume(f"{chosen}.")
    return pairs[0]


class NoCoordinates(ColumnError):
    """The rows may still name areas."""


def _by_values(table: Table, head: pd.DataFrame) -> tuple[str, str]:
    """The one pair that looks like degrees, if one of the two exceeds any latitude. Else an error that suggests it."""
    found = degree_columns(head)
    samples = {str(name): next(iter(filled_values(head[name])), "")[:30] for name in found or head.columns[:12]}
    if len(found) == 2 and [abs(float(samples[name].replace(",", "."))) > 90 for name in found] == [True, False]:
        return found[0], found[1]
    listed = ", ".join(f"{name!r} (such as {value!r})" for name, value in samples.items())
    message = f"{table.name} has no coordinate columns that hotscan knows"
    if len(found) < 2:
        raise NoCoordinates(
            f"{message} among {listed}. Name them with --x and --y; or, if the rows name areas by a code, give "
            "the areas' polygons and that column as --regions FILE --region COL."
        )
    raise NoCoordinates(
        f"{message}, but these look like degrees: {listed}. Name the longitude with --x and the latitude with --y.",
        likeliest={"x": found[0], "y": found[1]},
    )


def place_columns(table: Table, settings: SourceSettings, notes: Notes) -> tuple[str, ...]:
    """Those of the events. With a projected --crs, planar columns are preferred to degrees."""
    crs = given_crs(settings.crs)
    return find_columns(table, settings.x, settings.y, crs is not None and crs.is_projected, notes)


def given_crs(crs: object) -> pyproj.CRS | None:
    return None if crs is None or is_planar(crs) else parse_crs(crs)


def is_planar(crs: object) -> bool:
    return isinstance(crs, str) and crs.lower() == "none"


def read_places(table: Table, columns: tuple[str, ...], crs: object, decimal: str | None, notes: Notes) -> Places:
    """`crs` is what the user gave, if anything."""
    return with_crs(stated_places(table, columns, crs, decimal, notes), crs, notes)


def with_crs(places: Places, given: object, notes: Notes) -> Places:
    return places if places.crs or given is not None else places._replace(crs=_crs_from_values(*places[:2], notes))


def stated_places(table: Table, columns: tuple[str, ...], crs: object, decimal: str | None, notes: Notes) -> Places:
    """With the CRS that the user or the source states, if any."""
    implied = None
    if len(columns) == 2:
        x, y = (as_numbers(table[column], decimal) for column in columns)
        roles = role_of(columns[0])[0], role_of(columns[1])[0]
        implied = LON_LAT if set(roles) == {"lon", "lat"} else None
        if roles == ("lat", "lon") and not is_planar(crs):
            notes.warn(f"--x {columns[0]} and --y {columns[1]} are swapped: x is longitude. They were exchanged.")
            x, y = y, x
            columns = columns[::-1]
    elif columns[0] == table.geometry:
        (x, y) = _points(table, notes)
        implied = table.crs
        given = given_crs(crs)
        if implied and given and not given.equals(implied, ignore_axis_order=True):
            notes.warn(f"{table.name} says that its CRS is {implied.name}, but --crs makes it {given.name}.")
    else:
        x, y, implied = _points_in_text(table[columns[0]])

    if crs is not None:
        return Places(x, y, given_crs(crs), columns)
    if implied is not None and columns[0] != table.geometry:
        notes.assume(f"The CRS is {implied.name} (--crs).")
    return Places(x, y, implied, columns)


def _points(table: Table, notes: Notes) -> XY:
    assert table.geometry
    shapes = np.asarray(table[table.geometry].array)
    kinds = shapely.get_type_id(shapes)
    single = (kinds == shapely.GeometryType.MULTIPOINT) & (shapely.get_num_geometries(shapes) == 1)
    shapes = np.where(single, shapely.get_geometry(shapes, 0), shapes) if single.any() else shapes
    present = (kinds >= 0) & ~shapely.is_empty(shapes)
    other = present & ~single & (kinds != shapely.GeometryType.POINT)
    if other.any():
        raise InputError(
            f"{table.name} has {counted(other.sum(), 'row')} whose geometry is not a point, first a "
            f"{shapes[other][0].geom_type} in row {other.argmax() + 1:,}. Convert them to points such as centroids, "
            "or name coordinate columns with --x and --y. Polygons that hold counts need --count, and a model."
        )
    if shapely.has_z(shapes).any():
        notes.assume("Z values (heights) are ignored.")
    x, y = np.full((2, len(shapes)), np.nan)
    x[present], y[present] = shapely.get_coordinates(shapes[present]).T
    return x, y


def _points_in_text(column: pd.Series) -> tuple[np.ndarray, np.ndarray, pyproj.CRS | None]:
    text = as_text(column)
    wkt = text.str.extract(WKT)
    pair = text.str.extract(LAT_LON)
    found = wkt[["x", "y"]].fillna(pair).astype(float)
    unread = found["x"].isna() & (text != "") & ~text.str.upper().str.endswith("EMPTY")
    x, y = (np.where(unread, np.inf, found[axis]) for axis in "xy")
    codes = wkt["srid"].dropna().unique()
    if len(codes) > 1:
        raise InputError(f"The column {column.name!r} mixes the SRIDs {', '.join(codes)}. Convert them to one.")
    return x, y, parse_crs(f"EPSG:{codes[0]}") if len(codes) else LON_LAT if pair["x"].notna().any() else None


def _crs_from_values(x: np.ndarray, y: np.ndarray, notes: Notes) -> pyproj.CRS | None:
    """Degrees of a town or a county form a small patch far from 0, 0. Planar data seldom do."""
    real = np.isfinite(x) & np.isfinite(y) & ~((x == y) & ((x == 0) | (x == -1)))
    fits = np.flatnonzero(real & (x >= -180) & (x <= 180) & (y >= -180) & (y <= 180))
    fits = fits[np.minimum(np.abs(x[fits]), np.abs(y[fits])) <= 90]
    if len(fits) > 0.95 * np.count_nonzero(real):
        low, high = np.quantile(np.column_stack([x[fits], y[fits]]), [0.02, 0.98], axis=0)
        size = (high - low).min()
        offset = np.maximum(low, -high).max()
        if 0 < size < 3 and offset > 5 * size:
            notes.warn(
                "The coordinates look like degrees, so they were read as longitude and latitude (EPSG:4326). "
                "Confirm that with --crs EPSG:4326, or give --crs none if they are planar."
            )
            return LON_LAT
        if offset > size / 3:
            notes.warn(
                "The coordinates could be degrees, but have no CRS and were scanned as planar. "
                "Give --crs EPSG:4326 if they are longitude and latitude, or --crs none if not."
            )
            return None
    notes.assume("The coordinates are planar, and lengths are in their unit (--crs).")
    return None
