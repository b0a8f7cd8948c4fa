"""Rows that stand for areas: polygons that hold their counts, or codes that are joined to a layer of polygons.

An area is scanned at its centroid.
"""

import itertools
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.geometry.region import polygons_in
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted, some_of
from hotscan.read.coordinates import NoCoordinates, Places, given_crs, place_columns, with_crs
from hotscan.read.gdal import POLYGONS, Wanted
from hotscan.read.guessing import NUMBER, filled_values, words_of
from hotscan.read.layers import open_layer, polygons_of, with_geometry
from hotscan.read.ledger import Ledger
from hotscan.read.sources import open_table
from hotscan.read.table import Table, squeezed
from hotscan.read.values import label_key, trimmed
from hotscan.settings.scan import Settings

POLYGONAL = [shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON]
NAMING = "name geoid fips code id area region tract county district zip postcode"  # words of a column that names areas


@dataclass(frozen=True)
class Areas:
    name: str  # of the layer
    codes: np.ndarray
    shapes: np.ndarray  # in `crs`
    crs: pyproj.CRS | None

    @cached_property
    def centroids(self) -> np.ndarray:
        """Rows x and y."""
        return shapely.get_coordinates(shapely.centroid(self.shapes)).T.copy()

    def numbers(self, codes: pd.Series) -> np.ndarray:
        """The area of each code, or -1. Spreadsheets lose leading zeros, and people differ in case and spacing."""
        rows, distinct = pd.factorize(trimmed(codes))
        found = np.full(len(distinct), -1)
        for key in (str, label_key, lambda code: label_key(squeezed(code))):
            keys = list(map(key, self.codes))
            repeats = Counter(keys)
            number = {one: i for i, one in enumerate(keys) if repeats[one] == 1}
            found = np.where(found < 0, [number.get(key(code), -1) for code in distinct], found)
        return found.astype(int)[rows]


class Join(NamedTuple):
    """A table's rows with their areas."""

    table: Table
    column: str  # of the codes or the polygons
    areas: Areas
    area_of_row: np.ndarray  # -1 for none
    shape_of_row: np.ndarray  # the first of its area's rows in the layer
    population: Table | None = None  # people at the centroids, where the rows do not hold them

    def places(self, ledger: Ledger, notes: Notes) -> Places:
        lost = self.area_of_row < 0
        if self.column != self.table.geometry:
            codes = trimmed(self.table[self.column])
            ledger.set_aside("no region", (codes == "").to_numpy())
            unknown = lost & ledger.used
            if unknown.any():
                listed = some_of(sorted(set(codes[unknown])), 10)
                notes.warn(
                    f"Set aside {counted(unknown.sum(), 'row')} whose area is not in {self.areas.name}: {listed}."
                )
            ledger.set_aside("unknown region", unknown)
        x, y = np.where(lost, np.nan, self.areas.centroids[:, self.area_of_row])
        return Places(x, y, self.areas.crs, (self.column,))


def join_areas(table: Table, settings: Settings, notes: Notes) -> Join | None:
    """None where the rows have places of their own."""
    if settings.regions is None and settings.x is None:
        table = table if has_points(table, settings) else with_geometry(table)
        if table.geometry and np.isin(shapely.get_type_id(np.asarray(table[table.geometry].array)), POLYGONAL).any():
            column = settings.region or settings.id
            column = table.find(column, "--region") if column else _naming_column(table)
            areas, area_of_row = _areas_of(table, column, settings, notes)
            return Join(table, table.geometry, areas, area_of_row, np.arange(len(area_of_row)))
    source = settings.regions
    if source is None and (settings.region or not has_points(table, settings)):
        source = settings.population_layer
    if source is None:
        if settings.region:
            raise InputError("--region names areas by a code. Give their polygons as --regions FILE.")
        return None
    layer = open_layer(source, "--regions", notes)
    column, key = _key_columns(table, layer, settings.region, notes)
    areas, area_of_shape = _areas_of(layer, key, settings, notes)
    area_of_row = areas.numbers(table[column])
    numbers, firsts = np.unique(area_of_shape, return_index=True)
    join = Join(table, column, areas, area_of_row, firsts[numbers >= 0][area_of_row])
    return join._replace(population=_population(join, layer, area_of_shape, source, settings, notes))


def has_points(table: Table, settings: Settings) -> bool:
    try:
        return bool(place_columns(table, settings, Notes(silent=True)))
    except NoCoordinates:
        return False


def _naming_column(layer: Table) -> str | None:
    """A column whose name suggests it and that has one value to a polygon, or else one of text that has."""
    assert layer.geometry
    shape = pd.Series(shapely.to_wkb(np.asarray(layer[layer.geometry].array)))
    fitting = []
    for name in layer.plain_columns:
        codes = trimmed(layer[name])
        if codes.nunique() == shape.nunique() == len(pd.concat([codes, shape], axis=1).dropna().drop_duplicates()):
            is_named = bool(set(words_of(name)) & set(NAMING.split()))
            is_text = not codes.str.fullmatch(NUMBER).all()
            if is_named or is_text:
                fitting.append((is_named, is_text, name))
    return max(fitting, key=lambda entry: entry[:2])[2] if fitting else None


def _areas_of(layer: Table, column: str | None, settings: Settings, notes: Notes) -> tuple[Areas, np.ndarray]:
    """The distinct areas, in the order of their codes, and each row's. Without codes, its first row names an area."""
    crs = layer.crs if settings.crs is None else given_crs(settings.crs)
    polygons = polygons_of(replace(layer, crs=crs) if layer.crs is None else layer, crs, notes)
    outlines = shapely.to_wkb(polygons)
    if column is None:
        shape = pd.factorize(outlines)[0]
        codes = pd.Series(np.unique(shape, return_index=True)[1][shape] + 1).astype("str")
    else:
        codes = trimmed(layer[column]).str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    rows = pd.DataFrame({"code": codes, "outline": outlines, "shape": polygons})[
        ~shapely.is_empty(polygons) & (codes != "")
    ]
    if rows.empty:
        raise InputError(f"No polygon of {layer.name} has a code in {column!r}. Name another column with --region.")
    parts = rows.drop_duplicates(["code", "outline"]).groupby("code")["shape"].agg(list)
    shapes = np.array([some[0] if len(some) == 1 else polygons_in(shapely.union_all(some)) for some in parts], object)
    if crs is None and settings.crs is None:
        x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
        crs = with_crs(Places(x, y, None, ()), None, notes).crs
    notes.assume(f"Each of the {len(shapes):,} areas of {layer.name} is scanned at its centroid.")
    return Areas(layer.name, parts.index.to_numpy(object), shapes, crs), parts.index.get_indexer(codes)


def _key_columns(table: Table, layer: Table, region: str | None, notes: Notes) -> tuple[str, str]:
    """The table's column of codes and the layer's. Where either is not named, it is the one whose codes match best."""
    ours, _, theirs = (region, "", "") if table.lookup(region or "") else (region or "").partition("=")
    if ours:
        columns = [table.find(ours, "--region")]
        keys = [layer.find(theirs, "--region")] if theirs else layer.plain_columns
        pairs = list(itertools.product(columns, keys))
    else:  # two columns of counts share small numbers too, so only a common name is evidence
        pairs = [
            (name, key) for name in table.plain_columns if (key := layer.lookup(name) or "") in layer.plain_columns
        ]

    def codes(source: Table, column: str) -> set[str]:
        return {label_key(squeezed(label_key(code))) for code in trimmed(source[column]).unique() if code}

    def merit(pair: tuple[str, str]) -> tuple[float, bool, int]:
        wanted, known = codes(table, pair[0]), codes(layer, pair[1])
        return round(len(wanted & known) / max(len(wanted), 1), 1), layer.lookup(pair[0]) == pair[1], len(known)

    best = max(
        pairs,
        key=lambda pair: (merit(pair)[0] >= 0.5, merit(pair)[1:] if not ours else merit(pair)[1], merit(pair)),
        default=None,
    )
    if best is None or (not ours and merit(best)[0] < 0.5):
        message = (
            f"No column of {table.name} is known to hold the codes of {layer.name}. Name it with --region COL; "
            "or, for events with coordinates, give the polygons as --population-layer."
        )
        raise table.lacks(message, "region")
    if not codes(table, best[0]) & codes(layer, best[1]):
        example = next(iter(filled_values(table[best[0]].head(100))), "")
        raise InputError(
            f"No code in the column {best[0]!r} of {table.name}, such as {example!r}, is in {layer.name}. Check that "
            f"both cover the same areas, and name the layer's column as in --region '{best[0]}=COL'."
        )
    notes.assume(f"Rows are joined by {best[0]!r} to {best[1]!r} of {layer.name} (--region).")
    return best


def _population(
    join: Join, layer: Table, area_of_shape: np.ndarray, source: Any, settings: Settings, notes: Notes
) -> Table | None:
    """From the layer of areas or a table of its own, so that an area without a row counts as having no cases."""
    if not settings.population:
        return None
    areas = join.areas
    if settings.population_layer is not None and settings.population_layer is not source:
        layer = open_table(settings.population_layer, notes, Wanted(geometry=POLYGONS))
        area_of_shape = areas.numbers(layer[layer.find(join.column, "--region")])
    elif join.table.lookup(settings.population):
        absent = np.setdiff1d(np.arange(len(areas.codes)), join.area_of_row)
        if not (len(absent) and all(map(layer.lookup, (settings.population, *settings.covariate)))):
            if len(absent):
                notes.warn(
                    f"Left out {counted(len(absent), 'area')} with no row, and so no known population: "
                    f"{some_of(areas.codes[absent].tolist(), 10)}. If they had no cases, the other areas look too "
                    "high: add rows with a count of 0, or put the population in the layer."
                )
            return None
    known = area_of_shape >= 0
    if not known.all():
        notes.warn(f"Left out the people of {counted((~known).sum(), 'row')} of {layer.name} without a known area.")
    frame = layer.load(layer.plain_columns).assign(**{"(area)": area_of_shape})[known]
    # The parts of one area each repeat its population.
    facts = [
        layer.find(name, "--population") for name in (settings.population, settings.census, *settings.covariate) if name
    ]
    frame = frame.drop_duplicates(["(area)", *facts]) if layer.geometry else frame
    points = shapely.points(areas.centroids.T[frame["(area)"]])
    notes.assume(f"The population is that of {layer.name}, and an area without a row has no cases.")
    return Table.of(
        layer.name, gpd.GeoDataFrame(frame.reset_index(drop=True), geometry=points, crs=areas.crs), layer.decimal
    )
