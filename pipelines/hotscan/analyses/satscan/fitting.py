"""From SaTScan's data to a study of hotscan's, whose sites are SaTScan's places."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.satscan.expectation import Censuses, FromCensuses
from hotscan.analyses.satscan.reading.calendar import periods_of
from hotscan.analyses.satscan.reading.data import Data, DataSet
from hotscan.analyses.satscan.reading.keys import ModelType
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.places import Places
from hotscan.analyses.satscan.reading.polygons import read_polygons
from hotscan.analyses.satscan.translation import combination_for
from hotscan.analyses.scan.preparation import fit_study, rectangle_around
from hotscan.geometry.extent import Extent
from hotscan.geometry.links import Links
from hotscan.geometry.periods import Calendar
from hotscan.geometry.plane import LON_LAT, Plane
from hotscan.geometry.region import Region
from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.streams import Streams
from hotscan.models.study import Study
from hotscan.models.timeline import Bins, Term
from hotscan.read.events import Events
from hotscan.read.ledger import Ledger
from hotscan.search.combination import Combination


@dataclass(frozen=True)
class Fitting:
    parameters: Parameters
    data: Data
    combination: Combination
    events: Events
    study: Study
    site_of_place: np.ndarray
    is_mapped: bool  # its sites lie where the places do; else they are merely lined up
    populations: dict[int, np.ndarray]  # of each site, by the number of a data set that has censuses

    @classmethod
    def of(cls, parameters: Parameters, data: Data, notes: Notes) -> "Fitting":
        places = data.places
        area = read_polygons(parameters) if parameters.is_continuous else None
        plane, x, y, is_mapped = _on_a_plane(places)
        if area and len(astray := places.names[~shapely.intersects_xy(area.buffer(1e-9 * area.length), x, y)]):
            raise InputError(f"The event {astray[0]!r} lies in no polygon of the study. Move it, or widen a polygon.")
        site_of_place = merge_sites(x, y, np.zeros(len(x)))[1]
        site_of_location = site_of_place[places.place]
        is_poisson = parameters.model == ModelType.POISSON
        censuses = {one.number: Censuses(one, data.period) for one in data.sets if is_poisson}
        rows = _rows(parameters, data, censuses)
        place = places.place[rows["location"]]
        events = _events(parameters, data, rows, *plane.to_input(x[place], y[place]), plane)

        calendar = None
        if parameters.in_time:
            periods, durations = periods_of(parameters, data.period)
            calendar = Calendar(periods, durations, periods.of(rows["day"].to_numpy().astype("datetime64[D]")))
        combination = combination_for(parameters, data, calendar, area, plane.on_earth)
        if calendar and is_poisson:
            edges = calendar.periods.edges.astype(int)
            terms = {_label(one): censuses[one.number].terms(edges, site_of_location) for one in data.sets}
            _require_people(data, calendar, terms, site_of_location)
            model = FromCensuses(parameters, terms)
            combination = replace(combination, model=Streams(model) if data.sets[1:] else model)

        largest = combination.settings.max_radius
        region = Region(area) if area else rectangle_around(np.append(x, x[0] + (len(x) == 1)), np.append(y, y[0]))
        extent = Extent(plane, region, 0.0, largest.resolve(plane.on_earth) if largest else math.inf, 0.0)
        unfocused = replace(combination, settings=replace(combination.settings, centers=None))
        study = fit_study(events, (x[place], y[place]), extent, unfocused, notes, calendar=calendar)
        if combination.shape.follows_links:
            study = replace(study, links=Links(np.empty((0, 2), int), np.empty(0), len(x), None))
        if parameters.is_continuous and places.grid is not None:
            study = replace(study, centres=places.grid.T.copy())
        populations = {
            one.number: np.bincount(site_of_location, censuses[one.number].population(len(places.ids)))
            for one in data.sets
            if one.censuses is not None
        }
        return cls(parameters, data, combination, events, study, site_of_place, is_mapped, populations)

    def each_set(self, study: Study) -> list[tuple[DataSet, Study]]:
        """Those of which anything is left in `study`."""
        if not self.data.sets[1:]:
            return [(self.data.sets[0], study)]
        streams = {one.name: one for one in study.fit.streams}  # type: ignore[attr-defined]
        pairs = [(one, streams[_label(one)]) for one in self.data.sets if _label(one) in streams]
        return [(one, replace(study, sites=own.sites, fit=own.fit, time=own.time)) for one, own in pairs]


def _label(data: DataSet) -> str:
    return data.name if data.name.endswith(f"#{data.number}") else f"{data.name} (set {data.number})"


def _on_a_plane(places: Places) -> tuple[Plane, np.ndarray, np.ndarray, bool]:
    """Places that two coordinates do not tell apart are lined up instead."""
    if places.written is not None:
        x, y = places.coordinates.T[:2].copy()
        plane = Plane.around(LON_LAT, y, x) if places.in_degrees else Plane()
        x, y = plane.from_lon_lat(y, x) if places.in_degrees else (x, y)
        if np.isfinite(x + y).all() and len(np.unique(x + 1j * y)) == len(places):
            return plane, x, y, True
    return Plane(), np.arange(len(places), dtype=float), np.zeros(len(places)), False


def _rows(parameters: Parameters, data: Data, censuses: dict[int, Censuses]) -> pd.DataFrame:
    """The lines of all data sets; for counts in space, their totals by location. Filler rows give each place a site."""
    size = len(data.places.ids)
    tables = []
    for one in data.sets:
        table = one.cases.assign(people=one.cases["count"])
        if one.controls is not None:
            table = pd.concat([table, one.controls.assign(people=one.controls["count"], count=0.0)])
        if parameters.counts_cases and not parameters.in_time:
            totals = {name: np.bincount(table["location"], table[name], size) for name in ("count", "people")}
            table = pd.DataFrame({"location": np.arange(size), "day": data.period.first} | totals)
        if one.number in censuses and not parameters.in_time:
            table["people"] = censuses[one.number].expected(size)
            _refuse_stranded(data, one, table["location"][_at_places(data, table, "people") == 0], table["count"])
        empty = np.setdiff1d(np.arange(size), table["location"])
        filler = pd.DataFrame({"location": empty, "count": 0.0, "people": 0.0, "day": data.period.first})
        tables += [part.assign(stream=_label(one), is_filler=part is filler) for part in (table, filler)]
    rows = pd.concat(tables, ignore_index=True).sort_values("is_filler", kind="stable", ignore_index=True)
    return rows.ffill().bfill()  # a row that counts nobody needs some value, and any will do


def _at_places(data: Data, table: pd.DataFrame, column: str) -> np.ndarray:
    """The total of each row's place."""
    place = data.places.place[table["location"]]
    return np.bincount(place, table[column])[place]


def _refuse_stranded(data: Data, one: DataSet, unpeopled: pd.Series, cases: pd.Series) -> None:
    if len(stranded := unpeopled[cases[unpeopled.index] > 0]):
        raise InputError(
            f"{one.source} has cases at {data.places.ids[stranded.iloc[0]]!r}, where nobody at risk lives at the "
            "time. Correct it, or the population file."
        )


def _require_people(data: Data, calendar: Calendar, terms: dict[str, list[Term]], site: np.ndarray) -> None:
    size = len(data.places)
    for one in data.sets:
        expected = Bins(np.arange(size), size, np.arange(len(calendar.periods))).spread(terms[_label(one)])
        period = calendar.periods.of(one.cases["day"].to_numpy().astype("datetime64[D]"))
        location = one.cases["location"]
        _refuse_stranded(data, one, location[expected[period, site[location]] == 0], one.cases["count"])


def _events(
    parameters: Parameters, data: Data, rows: pd.DataFrame, x: np.ndarray, y: np.ndarray, plane: Plane
) -> Events:
    ids = pd.Series(data.places.ids[rows["location"]], dtype="str")
    account = Ledger(len(rows)).close(parameters.path.name, ids, {})
    account = replace(account, summary=Ledger(int((~rows["is_filler"]).sum())).summary())
    measures: dict[str, Any] = {name: rows[name].to_numpy() for name in ("value", "weight", "event") if name in rows}
    if parameters.has_categories:
        measures["rank"] = measures["value"]
        measures["value"] = np.array([one if isinstance(one, str) else f"{one:g}" for one in rows["value"]], object)
    if parameters.counts_cases:
        measures["stream"] = rows["stream"].to_numpy(object)
    has_people = parameters.model in (ModelType.POISSON, ModelType.BERNOULLI)
    return Events(
        account,
        x,
        y,
        plane.crs,
        ("x", "y"),
        rows["count"].to_numpy(float),
        people=rows["people"].to_numpy(float) if has_people else None,
        measures=measures,
        strata=rows["stratum"].to_numpy(str) if parameters.model == ModelType.PERMUTATION else None,
        days=rows["day"].to_numpy().astype("datetime64[D]") if parameters.in_time else None,
    )
