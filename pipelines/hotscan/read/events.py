"""From a source to the events that a scan uses, with an account of all other rows."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.geometry.spans import Span
from hotscan.messages.errors import InputError, TooFewError
from hotscan.messages.notes import Notes, counted
from hotscan.read.areas import Areas, Join
from hotscan.read.areas_in_use import population_in_use
from hotscan.read.coordinates import place_columns, with_crs
from hotscan.read.counts import IS_CASE
from hotscan.read.dates import Dates
from hotscan.read.layers import read_area
from hotscan.read.ledger import Account, Ledger, reasons
from hotscan.read.population import Population, read_population
from hotscan.read.repeats import Repeats, find_repeats, incident_column, keep_distinct
from hotscan.read.rows import Request, needed_columns, read_rows
from hotscan.read.screening import Screen
from hotscan.read.selection import load_whole
from hotscan.read.sources import open_table
from hotscan.read.table import Table, stack
from hotscan.read.timing import require_even_dates, settle_dates, time_columns
from hotscan.read.unused import about_unused
from hotscan.read.wanted import Wanted
from hotscan.settings.scan import Settings

MOST_EVENTS = 2_000_000_000


@dataclass(frozen=True)
class Events:
    """The rows in use, in the input's coordinates."""

    account: Account
    x: np.ndarray
    y: np.ndarray
    crs: pyproj.CRS | None
    columns: tuple[str, ...]  # those that held the coordinates
    cases: np.ndarray
    people: np.ndarray | None = None  # where the rows themselves hold the baseline
    measures: Mapping[str, np.ndarray] = field(default_factory=dict)
    strata: np.ndarray | None = None
    days: np.ndarray | None = None
    span: Span = Span()  # what each of `days` stands for
    population: Population | None = None  # where a separate layer holds the baseline
    area: shapely.Geometry | None = None  # the study area
    areas: Areas | None = None  # that the rows stand for
    repeats: Repeats | None = None
    tags: Mapping[str, pd.Series] = field(default_factory=dict)  # of all rows, by the name that the user gave
    times: pd.Series | None = None  # of all rows, as written, where they name days

    @property
    def name(self) -> str:
        return self.account.name

    @property
    def is_repeat(self) -> np.ndarray:
        """Marks all rows of an incident but its first."""
        if self.repeats is None:
            return np.zeros(len(self.cases), bool)
        later = np.delete(self.repeats.rows, np.unique(self.repeats.incident, return_index=True)[1])
        return np.isin(self.account.rows, later)

    def take(self, rows: np.ndarray) -> "Events":
        """Some of the rows in use."""
        columns = {name: getattr(self, name) for name in ("x", "y", "cases", "people", "strata", "days")}
        return replace(
            self,
            account=replace(self.account, rows=self.account.rows[rows]),
            measures={option: values[rows] for option, values in self.measures.items()},
            **{name: values[rows] for name, values in columns.items() if values is not None},
        )

    def echo(self) -> dict[str, Any]:
        """What was found out about the source."""
        columns = dict(zip("xy", self.columns, strict=True)) if len(self.columns) == 2 else {}
        if self.areas:
            columns["region"] = self.columns[0]
        return columns | {"crs": self.crs and self.crs.to_string(), "unit": self.crs and "m"}


def read_events(source: Any, settings: Settings, request: Request, notes: Notes, join: Join | None = None) -> Events:
    """With a `join`, the rows stand for its areas."""
    table = open_events(source, settings, notes)
    columns = (join.column,) if join else place_columns(table, settings, notes)
    needed = needed_columns(table, columns, settings, request)
    ledger = load_whole(table, needed)
    about_unused(table, needed, settings, notes)
    rows = read_rows(table, join or columns, settings, request, ledger, notes)
    assert rows
    places = rows.places if join else with_crs(rows.places, settings.crs, notes)
    days = rows.dates.days if rows.dates else None
    if days is not None and not (request.in_time or settings.split):
        notes.assume(f"The events of {ledger.kept(days).min()} to {ledger.kept(days).max()} are scanned as one period.")

    if join:
        settings = replace(settings, population_layer=population_in_use(join, settings, ledger, notes))
    area, population = read_ground(settings, places.crs, notes)
    usable = places._replace(x=ledger.kept(places.x), y=ledger.kept(places.y))
    screen = Screen.learn(table.name, usable, area, settings, request.trusts_places or bool(join), notes)
    places = screen.apply(places, ledger)
    screen.review(table.name, columns, ledger.summary(), notes)
    cases, people, measures = rows.amounts
    counting = ledger.used & (cases > 0) if people is None else ledger.used
    repeats = find_repeats(table, places, incident_column(table, settings), counting)
    # Cases that are known only by their area and day are often alike by chance.
    may_be_chance = join is not None and not (repeats.by_id or settings.counts_by_place)
    if settings.distinct:
        keep_distinct(
            repeats, [-cases, *([] if days is None else [days]), places.y, places.x, *measures.values()], ledger
        )
    span = Span()
    if rows.dates and request.in_time:
        span = settle_dates(rows.dates, request.time_unit, settings, ledger, notes)
        if settings.counts_by_place and span.is_a_day and not settings.date_span and request.time_unit != "day":
            require_even_dates(ledger.kept(rows.dates.days), ledger.kept(places.x + 1j * places.y))
    require_events(table.name, float(ledger.kept(cases).sum()), request.noun, reasons(ledger.dropped))
    return Events(
        account=account_of(table, places.columns, ledger, settings),
        x=ledger.kept(places.x),
        y=ledger.kept(places.y),
        crs=places.crs,
        columns=places.columns,
        cases=ledger.kept(cases),
        people=None if people is None else ledger.kept(people),
        measures={option: ledger.kept(values) for option, values in measures.items()},
        strata=None if rows.strata is None else ledger.kept(rows.strata),
        days=None if days is None else ledger.kept(days),
        span=span,
        population=population,
        area=area,
        areas=join.areas if join else None,
        repeats=None if settings.distinct or may_be_chance else repeats,
        tags={name: table[table.find(name, flag)] for name, flag in request.tags},
        times=_times(table, settings, rows.dates, ledger) if span.is_a_day else None,
    )


def _times(table: Table, settings: Settings, dates: Dates | None, ledger: Ledger) -> pd.Series | None:
    return None if dates is None or ledger.kept(dates.precision).any() else table[time_columns(table, settings)[-1]]


def open_events(source: Any, settings: Settings, notes: Notes, since: dt.date | None = None) -> Table:
    """The events, followed by the controls if they come separately."""
    if isinstance(source, Table):
        return source
    table = open_table(source, notes, Wanted.by(settings, since))
    if settings.controls is None:
        return table
    controls = open_table(settings.controls, notes, Wanted(encoding=settings.encoding))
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
        raise TooFewError(f"{name} has {found}, and a hotspot takes at least two. Give more.")
    if total > MOST_EVENTS:
        raise InputError(f"{name} counts {total:,.0f} events; the limit is {MOST_EVENTS:,}. Check --count.")
