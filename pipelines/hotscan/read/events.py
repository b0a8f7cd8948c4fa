"""From a source to the events that a scan uses, with an account of all other rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from hotscan.errors import InputError
from hotscan.notes import Notes, counted
from hotscan.read import screening
from hotscan.read.coordinates import Places, find_columns, given_crs, read_places
from hotscan.read.counts import IS_CASE, Counts, read_strata
from hotscan.read.layers import read_area
from hotscan.read.ledger import Account, Ledger
from hotscan.read.population import Population, read_population
from hotscan.read.selection import keep_period, select_rows
from hotscan.read.sources import open_table
from hotscan.read.table import Table, stack
from hotscan.settings import Settings

MOST_EVENTS = 2_000_000_000


@dataclass(frozen=True)
class Events:
    """The rows in use, in the input's coordinates."""

    account: Account
    x: np.ndarray
    y: np.ndarray
    crs: pyproj.CRS | None
    cases: np.ndarray
    people: np.ndarray | None  # where the rows themselves hold the baseline
    strata: np.ndarray | None
    days: np.ndarray | None
    population: Population | None  # where a separate layer holds the baseline
    area: shapely.Geometry | None
    columns: tuple[str, ...]  # those that held the coordinates

    @property
    def name(self) -> str:
        return self.account.name

    def echo(self) -> dict[str, Any]:
        """What was found out about the source."""
        columns = dict(zip("xy", self.columns, strict=True)) if len(self.columns) == 2 else {}
        return columns | {"crs": self.crs and self.crs.to_string(), "unit": self.crs and "m"}


def read_events(source: Any, settings: Settings, notes: Notes) -> Events:
    crs, table = given_crs(settings.crs), _open(source, settings, notes)
    columns = find_columns(table, settings.x, settings.y, crs is not None and crs.is_projected, notes)
    counts = Counts(table, settings)
    ledger = select_rows(table, [*columns, *counts.columns], settings)
    places = read_places(table, columns, settings.crs, settings.decimal or table.decimal, notes)
    days = keep_period(table, settings, ledger, notes) if settings.time else None
    if days is not None and not settings.in_time:
        notes.assume(f"The events of {days[ledger.used].min()} to {days[ledger.used].max()} are scanned as one period.")
    cases, people = counts.read(ledger)
    if (strata := read_strata(table, counts.covariates, settings.covariate)) is not None:
        ledger.set_aside("no covariate", strata == "")
        ledger.require_some(table.name, "Check --covariate.")

    area, population = read_area(settings.study_area, settings.bounds, places.crs, notes), None
    if settings.population_layer is not None:
        population = read_population(settings, places.crs, area, notes)
        area = shapely.union_all(population.shapes) if population.is_areal else area
    places = _keep_real_places(table, places, area, settings, ledger, notes)

    noun = "case" if settings.model in ("bernoulli", "poisson") else "event"
    require_events(table.name, float(cases[ledger.used].sum()), noun, ledger.reasons())
    shown = zip(("x", "y") if len(columns) == 2 else ("place",), places.columns, strict=True)
    ids = table[table.find(settings.id, "--id")] if settings.id else None
    account = ledger.close(table.name, ids, {axis: table[column] for axis, column in shown})
    rows = account.rows
    return Events(
        account=account,
        x=places.x[rows],
        y=places.y[rows],
        crs=places.crs,
        cases=cases[rows],
        people=None if people is None else people[rows],
        strata=None if strata is None else strata[rows],
        days=None if days is None else days[rows],
        population=population,
        area=area,
        columns=places.columns,
    )


def _open(source: Any, settings: Settings, notes: Notes) -> Table:
    """The events, followed by the controls if they come separately."""
    table = open_table(source, notes, settings.layer, settings.encoding)
    if settings.controls is None:
        return table
    controls = open_table(settings.controls, notes, None, settings.encoding)
    both = [table.with_constant(IS_CASE, 1), controls.with_constant(IS_CASE, 0)]
    return stack(f"{table.name} with {controls.name}", both)


def require_events(name: str, total: float, noun: str, reasons: str = "") -> None:
    if total < 2:
        found = f"{counted(total, f'usable {noun}')}{reasons}"
        raise InputError(f"{name} has {found}, and a hotspot takes at least two. Give more.")
    if total > MOST_EVENTS:
        raise InputError(f"{name} counts {total:,.0f} events; the limit is {MOST_EVENTS:,}. Check --count.")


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
