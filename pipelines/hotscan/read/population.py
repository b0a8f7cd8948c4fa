"""A layer of polygons or points that says where people live, and a layer of centres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from hotscan.geometry.plane import convert
from hotscan.geometry.region import polygons_in
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.coordinates import find_columns, read_places
from hotscan.read.counts import read_strata
from hotscan.read.dates import as_days
from hotscan.read.layers import polygons_of
from hotscan.read.numbers import as_counts
from hotscan.read.sources import open_table
from hotscan.read.table import Table
from hotscan.read.values import trimmed
from hotscan.read.wanted import POLYGONS, Wanted
from hotscan.settings.scan import Settings


@dataclass(frozen=True)
class Population:
    name: str
    shapes: np.ndarray  # distinct, in the events' coordinates and in an order of their own
    home: np.ndarray  # each row's shape
    people: np.ndarray
    strata: np.ndarray | None
    census: np.ndarray | None  # each row's date

    @property
    def is_areal(self) -> bool:
        return bool(shapely.get_dimensions(self.shapes[0]) == 2)


def read_points(source: Any, settings: Settings, crs: pyproj.CRS | None, notes: Notes) -> np.ndarray:
    """Rows of x and y in the events' `crs`."""
    return points_of(open_table(source, notes), settings, crs, notes)


def points_of(table: Table, settings: Settings, crs: pyproj.CRS | None, notes: Notes) -> np.ndarray:
    like_events = settings.x in table.columns and settings.y in table.columns
    x, y = (settings.x, settings.y) if like_events else (None, None)
    columns = find_columns(table, x, y, crs is None or crs.is_projected, notes)
    places = read_places(table, columns, settings.crs if like_events else None, table.decimal, Notes())
    if crs is None and places.crs is not None and not like_events:
        raise InputError(f"{table.name} has a CRS, but the events have none. Name theirs with --crs.")
    points = np.column_stack(convert(places.x, places.y, places.crs, crs))
    lost = ~np.isfinite(points).all(axis=1)
    if crs is not None and crs.is_geographic:
        lost |= np.abs(points[:, 1]) > 90
    if lost.any() or not len(points):
        where = f"usable place in row {lost.argmax() + 1:,}" if len(points) else "rows"
        raise InputError(f"{table.name} has no {where}. Give every row coordinates like those of the events.")
    return points


def read_population(
    settings: Settings, crs: pyproj.CRS | None, area: shapely.Geometry | None, notes: Notes
) -> Population:
    """Within `area`. A polygon that it cuts keeps the people of its part."""
    assert settings.population
    table = open_table(settings.population_layer, notes, Wanted(geometry=POLYGONS))
    column = table.find(settings.population, "--population")
    strata = read_strata(table, [table.find(name, "--covariate") for name in settings.covariate], settings.covariate)
    people = as_counts(
        table[column], table.marks(settings.decimal), np.ones(len(table[column]), bool), notes, whole=False
    )
    missing = np.isnan(people) | (False if strata is None else strata == "")
    if missing.any():
        raise InputError(
            f"Row {missing.argmax() + 1:,} of {table.name} lacks its population or a covariate. Fill it in."
        )

    if table.geometry and (shapely.get_dimensions(np.asarray(table[table.geometry].array)) > 0).any():
        shapes = polygons_of(table, crs, notes)
        if area is not None:
            whole = shapely.area(shapes)
            shapes = np.array([polygons_in(part) for part in shapely.intersection(shapes, area)], dtype=object)
            people = people * shapely.area(shapes) / np.maximum(whole, 1e-300)
        kept = shapely.area(shapes) > 0
    else:
        shapes = shapely.points(points_of(table, settings, crs, notes))
        kept = np.ones(len(shapes), bool) if area is None else shapely.intersects(area, shapes)
    if not people[kept].any():
        raise InputError(f"Nobody in {table.name} lives in the study area. Check --population and --study-area.")
    if not kept.all():
        notes.assume(f"{(~kept).sum():,} of the {len(kept):,} rows of {table.name} lie outside the study area.")
    _, first, home = np.unique(shapely.to_wkb(shapes[kept]), return_index=True, return_inverse=True)
    census = _census_days(table, settings, notes)[kept] if settings.census else None
    strata = None if strata is None else strata[kept]
    return Population(table.name, shapes[kept][first], home, people[kept], strata, census)


def _census_days(table: Table, settings: Settings, notes: Notes) -> np.ndarray:
    """A bare year stands for 1 July, and a bare month for its 15th."""
    column = table[table.find(settings.census or "", "--census")]
    written = trimmed(column).str.removesuffix(".0")
    written = written.str.replace(r"^(\d{4}[-/]\d\d?)$", r"\1-15", regex=True).str.replace(
        r"^(\d{4})$", r"\1-07-01", regex=True
    )
    days = as_days(written, settings.date_order, None, notes)
    if np.isnat(days).any():
        raise InputError(f"Row {np.isnat(days).argmax() + 1:,} of {table.name} has no census date. Fill it in.")
    return days


def nobody_at_risk(cases: str, where: str) -> InputError:
    return InputError(
        f"{cases} occurred where nobody at risk lives, {where}; their risk would be infinite. "
        "Correct the population there, merge the place with a neighbour, or leave it out of the data."
    )
