"""Rows that stand for areas: polygons that hold their counts, or codes that are joined to a layer of polygons.

An area is scanned at its centroid.
"""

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
from hotscan.read.area_keys import key_columns, numbers_among
from hotscan.read.coordinates import NoCoordinates, Places, given_crs, place_columns, with_crs
from hotscan.read.guessing import NUMBER, words_of
from hotscan.read.layers import open_layer, polygons_of, with_geometry
from hotscan.read.ledger import Ledger
from hotscan.read.numbers import as_quantities
from hotscan.read.sources import open_table
from hotscan.read.table import Table
from hotscan.read.values import trimmed
from hotscan.read.wanted import POLYGONS, Wanted
from hotscan.settings.scan import Settings

AREA = "(area)"  # the column of a population that numbers its areas
SCATTERED = 50  # polygons that share a code by accident span this many times their own area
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
        """The area of each code, or -1."""
        return numbers_among(self.codes, codes)


class Join(NamedTuple):
    """A table's rows with their areas."""

    table: Table
    column: str  # of the codes or the polygons
    areas: Areas
    area_of_row: np.ndarray  # -1 for none
    area_of_shape: np.ndarray  # for each row of the layer
    population: Table | None = None  # people at the centroids, where the rows do not hold them
    people: np.ndarray | None = None  # of each row's area, from that table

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
                    + self._if_misspelt()
                )
            ledger.set_aside("unknown region", unknown)
        x, y = np.where(lost, np.nan, self.areas.centroids[:, self.area_of_row])
        return Places(x, y, self.areas.crs, (self.column,))

    def _if_misspelt(self) -> str:
        rowless = np.delete(self.areas.codes, self.area_of_row[self.area_of_row >= 0]).tolist()
        if self.population is None or not rowless:
            return ""
        return (
            f" If they mean {some_of(rowless, 5)}, which have no row and so count as having no cases, correct them: "
            "else all other areas look too high."
        )


def join_areas(table: Table, settings: Settings, notes: Notes) -> Join | None:
    """None where the rows have places of their own."""
    if settings.regions is None and settings.x is None:
        table = table if has_points(table, settings) else with_geometry(table)
        if table.geometry and np.isin(shapely.get_type_id(np.asarray(table[table.geometry].array)), POLYGONAL).any():
            column = settings.region or settings.id
            column = table.find(column, "--region") if column else _naming_column(table)
            areas, area_of_row = _areas_of(table, column, settings, notes)
            return Join(table, table.geometry, areas, area_of_row, area_of_row)
    source = settings.regions
    if source is None and (settings.region or not has_points(table, settings)):
        source = settings.population_layer
    if source is None:
        if settings.region:
            raise InputError("--region names areas by a code. Give their polygons as --regions FILE.")
        return None
    layer = open_layer(source, "--regions", notes)
    column, key = key_columns(table, layer, settings.region, notes)
    areas, area_of_shape = _areas_of(layer, key, settings, notes)
    join = Join(table, column, areas, areas.numbers(table[column]), area_of_shape)
    population = _population(join, layer, source, settings, notes)
    if population is None or settings.population is None:
        return join
    named = population[population.find(settings.population, "--population")]
    people = np.nan_to_num(as_quantities(named, population.marks(settings.decimal), Notes(silent=True)), posinf=0)
    return join._replace(
        population=population, people=np.bincount(population[AREA], people, len(areas.codes))[join.area_of_row]
    )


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
    scattered = (parts.map(len) > 1) & (shapely.area(shapely.convex_hull(shapes)) > SCATTERED * shapely.area(shapes))
    if scattered.mean() > 0.25:
        raise InputError(
            f"In {layer.name}, polygons that lie far apart share a code in {column!r}, such as {scattered.idxmax()!r}. "
            "It may be only part of a code, as a county's is without its state's: join by the whole code (--region)."
        )
    if crs is None and settings.crs is None:
        x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
        crs = with_crs(Places(x, y, None, ()), None, notes).crs
    notes.assume(f"Each of the {len(shapes):,} areas of {layer.name} is scanned at its centroid.")
    return Areas(layer.name, parts.index.to_numpy(object), shapes, crs), parts.index.get_indexer(codes)


def _population(join: Join, layer: Table, source: Any, settings: Settings, notes: Notes) -> Table | None:
    """From the layer of areas or a table of its own, so that an area without a row counts as having no cases."""
    if not settings.population:
        return None
    areas, area_of_shape = join.areas, join.area_of_shape
    if settings.population_layer is not None and settings.population_layer is not source:
        layer = open_table(settings.population_layer, notes, Wanted(geometry=POLYGONS))
        area_of_shape = areas.numbers(layer[layer.find(join.column, "--region")])
    elif join.table.lookup(settings.population):
        absent = np.setdiff1d(np.arange(len(areas.codes)), join.area_of_row)
        if not (len(absent) and _say_the_same(join, layer, settings)):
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
    frame = layer.load(layer.plain_columns).assign(**{AREA: area_of_shape})[known]
    # The parts of one area each repeat its population.
    facts = [
        layer.find(name, "--population") for name in (settings.population, settings.census, *settings.covariate) if name
    ]
    frame = frame.drop_duplicates([AREA, *facts]) if layer.geometry else frame
    points = shapely.points(areas.centroids.T[frame[AREA]])
    notes.assume(f"The population is that of {layer.name}, and an area without a row has no cases.")
    return Table.of(
        layer.name, gpd.GeoDataFrame(frame.reset_index(drop=True), geometry=points, crs=areas.crs), layer.decimal
    )


def _say_the_same(join: Join, layer: Table, settings: Settings) -> bool:
    """Whether the layer's population can stand for the table's, which every area has in as many rows."""
    ours, theirs = (source.lookup(settings.population or "") for source in (join.table, layer))
    if not (ours and theirs) or settings.covariate:
        return False
    in_rows = as_quantities(join.table[ours], join.table.marks(settings.decimal), Notes(silent=True))
    in_shapes = as_quantities(layer[theirs], layer.marks(settings.decimal), Notes(silent=True))
    known = join.area_of_row >= 0
    in_areas = pd.Series(in_shapes).groupby(join.area_of_shape).first()[join.area_of_row[known]]
    rows = np.unique(join.area_of_row[known], return_counts=True)[1]
    return bool(np.allclose(in_rows[known], in_areas) and len(set(rows)) == 1)
