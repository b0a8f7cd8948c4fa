"""From a source to the events that a scan uses, with an account of all other rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.errors import InputError
from hotscan.notes import Notes, counted
from hotscan.read import screening
from hotscan.read.coordinates import Places, find_columns, given_crs, read_places
from hotscan.read.counts import IS_CASE, Counts, read_strata
from hotscan.read.dates import as_days
from hotscan.read.layers import read_area
from hotscan.read.ledger import Ledger
from hotscan.read.population import Population, read_population
from hotscan.read.sources import open_table
from hotscan.read.table import Table, stack
from hotscan.read.values import matches
from hotscan.settings import Settings

MOST_EVENTS = 2_000_000_000


@dataclass(frozen=True)
class Events:
    """The rows in use, in the input's coordinates."""

    name: str
    x: np.ndarray
    y: np.ndarray
    crs: pyproj.CRS | None
    cases: np.ndarray
    people: np.ndarray | None  # where the rows themselves hold the baseline
    strata: np.ndarray | None
    population: Population | None  # where a separate layer does
    area: shapely.Geometry | None
    columns: tuple[str, ...]  # those that held the coordinates
    rows: np.ndarray  # positions in the input, from 0
    ids: pd.Series | None  # of all input rows
    summary: dict[str, Any]
    set_aside: pd.DataFrame


def read_events(source: Any, settings: Settings, notes: Notes) -> Events:
    crs, table = given_crs(settings.crs), _open(source, settings, notes)
    columns = find_columns(table, settings.x, settings.y, crs is not None and crs.is_projected, notes)
    named = {key: table.find(name, f"--{key}") for key in ("time", "id") if (name := getattr(settings, key))}
    conditions = [(table.find(column, "--where"), values) for column, values in settings.where]
    counts = Counts(table, settings)
    table.preload([*columns, *named.values(), *counts.columns, *(column for column, _ in conditions)])
    ledger = Ledger(len(table[columns[0]]))
    if not len(ledger.used):
        raise InputError(f"{table.name} has no rows. Give at least two events.")

    if conditions:
        wanted = np.logical_and.reduce([matches(table[column], values) for column, values in conditions])
        ledger.set_aside("not selected by --where", ~wanted, listed=False)
        ledger.require_some(table.name, "No row meets every --where at once; drop one.")
    places = read_places(table, columns, settings.crs, settings.decimal or table.decimal, notes)
    if "time" in named:
        _keep_period(table, named["time"], settings, ledger, notes)
    cases, people = counts.read(ledger)
    if (strata := read_strata(table, counts.covariates, settings.covariate)) is not None:
        ledger.set_aside("no covariate", strata == "")
        ledger.require_some(table.name, "Check --covariate.")

    area, population = read_area(settings.study_area, settings.bounds, places.crs, notes), None
    if settings.population_layer is not None:
        population = read_population(settings, places.crs, area, notes)
        area = shapely.union_all(population.shapes) if population.is_areal else area
    places = _keep_real_places(table, places, area, settings, ledger, notes)

    rows = np.flatnonzero(ledger.used)
    _require_events(table.name, float(cases[rows].sum()), "event" if settings.model == "uniform" else "case", ledger)
    ids = table[named["id"]] if "id" in named else None
    set_aside = with_ids(ledger.listing(), ids)
    for axis, column in zip(("x", "y") if len(columns) == 2 else ("place",), places.columns, strict=True):
        set_aside[axis] = table[column].iloc[set_aside["row"]].astype(object).astype("str").array
    return Events(
        name=table.name,
        x=places.x[rows],
        y=places.y[rows],
        crs=places.crs,
        cases=cases[rows],
        people=None if people is None else people[rows],
        strata=None if strata is None else strata[rows],
        population=population,
        area=area,
        columns=places.columns,
        rows=rows,
        ids=ids,
        summary=ledger.summary(),
        set_aside=set_aside,
    )


def _open(source: Any, settings: Settings, notes: Notes) -> Table:
    """The events, followed by the controls if they come separately."""
    table = open_table(source, notes, settings.layer, settings.encoding)
    if settings.controls is None:
        return table
    controls = open_table(settings.controls, notes, None, settings.encoding)
    both = [table.with_constant(IS_CASE, 1), controls.with_constant(IS_CASE, 0)]
    return stack(f"{table.name} with {controls.name}", both)


def with_ids(frame: pd.DataFrame, ids: pd.Series | None) -> pd.DataFrame:
    """Add the user's id of each `row`."""
    if ids is None:
        return frame
    chosen = ids.iloc[frame["row"]]
    return frame.assign(id=(chosen.astype("str").str.strip() if chosen.dtype.kind == "O" else chosen).array)


def _require_events(name: str, total: float, noun: str, ledger: Ledger) -> None:
    if total < 2:
        found = f"{counted(total, f'usable {noun}')}{ledger.reasons()}"
        raise InputError(f"{name} has {found}, and a hotspot takes at least two. Give more.")
    if total > MOST_EVENTS:
        raise InputError(f"{name} counts {total:,.0f} events; the limit is {MOST_EVENTS:,}. Check --count.")


def _keep_period(table: Table, column: str, settings: Settings, ledger: Ledger, notes: Notes) -> None:
    days = as_days(table[column], settings.date_order, settings.timezone, notes)
    ledger.set_aside("no date", np.isnat(days))
    ledger.require_some(table.name, "Check --time.")
    first, last = days[ledger.used].min(), days[ledger.used].max()
    outside = (days < np.datetime64(settings.start or first)) | (days > np.datetime64(settings.end or last))
    ledger.set_aside("outside the period", outside, listed=False)
    ledger.require_some(table.name, f"Its dates run from {first} to {last}; check --start and --end.")
    notes.assume(f"The events of {days[ledger.used].min()} to {days[ledger.used].max()} are scanned as one period.")


def _keep_real_places(
    table: Table,
    places: Places,
    area: shapely.Geometry | None,
    settings: Settings,
    ledger: Ledger,
    notes: Notes,
) -> Places:
    x, y, crs, columns = places
    degrees = crs is not None and crs.is_geographic
    ledger.set_aside("no coordinates", np.isnan(x) | np.isnan(y))
    ledger.set_aside("unreadable coordinates", (np.abs(x) > 1e15) | (np.abs(y) > 1e15))
    check_columns = f"Check that {' and '.join(map(repr, columns))} hold decimal coordinates, or give --x and --y."
    ledger.require_some(table.name, check_columns)
    # A remote place in a table of populations is real, and one does no harm where area plays no part.
    trusted = settings.keep_outliers or settings.counts_by_place or not settings.uses_area
    if degrees or not trusted:
        marked = screening.placeholders(x[ledger.used], y[ledger.used], degrees)
        ledger.set_aside("placeholder coordinates", ledger.spread(marked))
        ledger.require_some(table.name, check_columns)

    if degrees:
        if reason := _swap_evidence(x[ledger.used], y[ledger.used], area, settings, notes):
            notes.warn(f"Latitude and longitude are swapped: {reason}. They were exchanged.")
            x, y, columns = y, x, columns[::-1]
        if screening.impossible(x[ledger.used], y[ledger.used]).mean() > 0.5:
            raise InputError(
                f"The coordinates of {table.name} are not degrees. Name their CRS with --crs, or give --crs none."
            )
        ledger.set_aside("impossible coordinates", screening.impossible(x, y))
    used_x, used_y = x[ledger.used], y[ledger.used]
    if area is not None:
        ledger.set_aside("outside the study area", ledger.spread(~screening.inside(area, used_x, used_y, degrees)))
        ledger.require_some(table.name, "Check --crs, and that the study area and the events cover the same ground.")
    elif not trusted and (stray := screening.strays(used_x, used_y, degrees)).any():
        ledger.set_aside("far-off outlier", ledger.spread(stray))
        notes.warn(
            f"Set aside {counted(stray.sum(), 'row')} far from all others as geocoding errors (--keep-outliers)."
        )
    return Places(x, y, crs, columns)


def _swap_evidence(
    lon: np.ndarray, lat: np.ndarray, area: shapely.Geometry | None, settings: Settings, notes: Notes
) -> str | None:
    if screening.impossible(lon, lat).mean() > 0.5 > screening.impossible(lat, lon).mean():
        return "the latitudes exceed 90 degrees"
    if area is not None:
        left, bottom, right, top = area.bounds
        as_given, swapped = (
            ((x >= left) & (x <= right) & (y >= bottom) & (y <= top)).mean() for x, y in ((lon, lat), (lat, lon))
        )
        return (
            "only the other way round do the events lie in the study area" if as_given == 0 and swapped > 0.5 else None
        )
    if screening.on_the_ice(lon, lat):
        if settings.x is None or settings.crs is None:
            return "as given, the events lie on polar ice (if they truly do, give --x, --y and --crs)"
        notes.warn("The events lie on polar ice. If latitude and longitude are swapped, exchange --x and --y.")
    return None
