"""From a source to the events that a scan uses, with an account of all other rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.coordinates import find_columns, given_crs, read_places
from hotscan.read.counts import IS_CASE, Counts, read_strata
from hotscan.read.layers import read_area
from hotscan.read.ledger import Account, Ledger, reasons
from hotscan.read.population import Population, read_population
from hotscan.read.screening import Screen
from hotscan.read.selection import keep_period, select_rows
from hotscan.read.sources import open_table
from hotscan.read.table import Table, stack
from hotscan.settings.scan import Settings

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
    crs = given_crs(settings.crs)
    table = open_events(source, settings, notes)
    columns = find_columns(table, settings.x, settings.y, crs is not None and crs.is_projected, notes)
    counts = Counts(table, settings)
    ledger = select_rows(table, [*columns, *counts.columns], settings)
    places = read_places(table, columns, settings.crs, settings.decimal or table.decimal, notes)
    days = keep_period(table, settings, ledger, notes) if settings.time else None
    if days is not None and not settings.in_time:
        notes.assume(f"The events of {days[ledger.used].min()} to {days[ledger.used].max()} are scanned as one period.")
    cases, people = counts.read(ledger)
    strata = read_strata(table, counts.covariates, settings.covariate)
    if strata is not None:
        ledger.set_aside("no covariate", strata == "")
        ledger.require_some(table.name, "Check --covariate.")

    area, population = read_ground(settings, places.crs, notes)
    screen = Screen.learn(table.name, ledger.kept(places.x), ledger.kept(places.y), places.crs, area, settings, notes)
    places = screen.apply(places, ledger)
    screen.review(table.name, columns, ledger.summary(), notes)
    require_events(table.name, float(ledger.kept(cases).sum()), settings.noun, reasons(ledger.dropped))
    account = account_of(table, places.columns, ledger, settings)
    return Events(
        account=account,
        x=ledger.kept(places.x),
        y=ledger.kept(places.y),
        crs=places.crs,
        cases=ledger.kept(cases),
        people=None if people is None else ledger.kept(people),
        strata=None if strata is None else ledger.kept(strata),
        days=None if days is None else ledger.kept(days),
        population=population,
        area=area,
        columns=places.columns,
    )


def open_events(source: Any, settings: Settings, notes: Notes) -> Table:
    """The events, followed by the controls if they come separately."""
    if isinstance(source, Table):
        return source
    table = open_table(source, notes, settings.layer, settings.encoding)
    if settings.controls is None:
        return table
    controls = open_table(settings.controls, notes, None, settings.encoding)
    both = [table.with_constant(IS_CASE, 1), controls.with_constant(IS_CASE, 0)]
    return stack(f"{table.name} with {controls.name}", both)


def read_ground(
    settings: Settings, crs: pyproj.CRS | None, notes: Notes
) -> tuple[shapely.Geometry | None, Population | None]:
    """The study area and the population, where the settings give them."""
    area = read_area(settings.study_area, settings.bounds, crs, notes)
    if settings.population_layer is None:
        return area, None
    population = read_population(settings, crs, area, notes)
    return shapely.union_all(population.shapes) if population.is_areal else area, population


def account_of(table: Table, columns: tuple[str, ...], ledger: Ledger, settings: Settings) -> Account:
    shown = zip(("x", "y") if len(columns) == 2 else ("place",), columns, strict=True)
    ids = table[table.find(settings.id, "--id")] if settings.id else None
    return ledger.close(table.name, ids, {axis: table[column] for axis, column in shown})


def require_events(name: str, total: float, noun: str, reasons: str = "") -> None:
    if total < 2:
        found = f"{counted(total, f'usable {noun}')}{reasons}"
        raise InputError(f"{name} has {found}, and a hotspot takes at least two. Give more.")
    if total > MOST_EVENTS:
        raise InputError(f"{name} counts {total:,.0f} events; the limit is {MOST_EVENTS:,}. Check --count.")
