"""Who lives where, in which stratum and when, from the events' own rows or from a layer."""

from typing import NamedTuple

import numpy as np
import shapely

from hotscan.geometry.catchments import at_centroids
from hotscan.geometry.periods import Periods
from hotscan.geometry.plane import Plane
from hotscan.geometry.sites import homes_of, merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.study import Scene
from hotscan.models.timeline import Term, groups
from hotscan.read.events import Events
from hotscan.read.population import Population
from hotscan.settings.units import length_text
from hotscan_kernels.geometry.sites import Sites


class Residents(NamedTuple):
    """Rows of population."""

    home: np.ndarray  # a site or a polygon
    strata: np.ndarray | None  # labels
    people: np.ndarray


def settle(scene: Scene, notes: Notes) -> tuple[Sites, np.ndarray, Residents]:
    """The sites where people live, each event's site, and the rows of population."""
    events = scene.events
    layer = scene.events.population
    if layer is None:
        assert events.people is not None
        sites, site_of_row = merge_sites(scene.x, scene.y, events.cases)
        return sites, site_of_row, Residents(site_of_row, events.strata, events.people)
    shapes = projected(layer, scene.extent.plane)
    home_of_event, distances = joined_to(shapes, scene.x, scene.y, layer.is_areal and scene.settings.snapped != "no")
    if layer.is_areal:
        notes.assume(f"The events and the people of each polygon of {layer.name} count as being at its centroid.")
    elif distances.any():
        farthest = length_text(float(distances.max()), scene.extent.plane.on_earth)
        notes.assume(f"Each event counts as being at the nearest point of {layer.name}, at most {farthest} away.")
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T.copy()
    sites, site_of_home = merge_sites(x, y, np.bincount(home_of_event, events.cases, len(x)))
    return sites, site_of_home[home_of_event], Residents(site_of_home[layer.home], layer.strata, layer.people)


def joined_to(shapes: np.ndarray, x: np.ndarray, y: np.ndarray, may_be_snapped: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each event's shape, and its distance from the nearest. A crooked polygon's centroid may lie in another."""
    home, distances = homes_of(shapes, x, y)
    own = at_centroids(shapes, x, y) if may_be_snapped and len(x) else None
    return home if own is None else np.where(own < 0, home, own), distances


def projected(layer: Population, plane: Plane) -> np.ndarray:
    if layer.is_areal:
        return np.array([plane.project(shape) for shape in layer.shapes], dtype=object)
    return shapely.transform(layer.shapes, plane.from_input, interleaved=False)


def stratum_codes(events: Events, residents: Residents | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cases of each stratum, and the stratum of each event and of each row of population."""
    size = len(events.cases)
    if events.strata is None:
        return (
            np.array([events.cases.sum()]),
            np.zeros(size, int),
            np.zeros(len(residents.home) if residents else 0, int),
        )
    theirs = [] if residents is None or residents.strata is None else [residents.strata]
    labels, stratum = np.unique(np.concatenate([events.strata, *theirs]), return_inverse=True)
    cases = np.bincount(stratum[:size], events.cases, len(labels))
    if residents is not None:
        people = np.bincount(stratum[size:], np.nan_to_num(residents.people), len(labels))
        unpeopled = (cases > 0) & (people == 0)
        if unpeopled.any():
            raise InputError(
                f"There are cases with {labels[unpeopled][0]}, but nobody in the population is. "
                "Check that the events and the population spell the --covariate values alike."
            )
    return cases, stratum[:size], stratum[size:]


def person_days(events: Events, periods: Periods, rows: np.ndarray, site: np.ndarray, people: np.ndarray) -> list[Term]:
    """Of these `rows` of population, which are the layer's or else the events' own."""
    if events.population is None:
        assert events.days is not None
        return _panel_terms(site, events.days[rows], people, periods)
    if events.population.census is None:
        return [Term(site, people, periods.days)]
    censuses, census = np.unique(events.population.census, return_inverse=True)
    return _census_terms(site, census[rows], people, periods.census_weights(censuses))


def _census_terms(site: np.ndarray, census: np.ndarray, people: np.ndarray, timings: np.ndarray) -> list[Term]:
    """Person-days, from rows that each belong to a numbered census."""
    return [Term(site[rows], people[rows], timings[census[rows[0]]]) for rows in groups(census)]


def _panel_terms(site: np.ndarray, day: np.ndarray, people: np.ndarray, periods: Periods) -> list[Term]:
    """Person-days, from rows that give a site's population on their date.

    Rows of one date add up, dates in one period are averaged, and periods without any are interpolated.
    """
    known = ~np.isnan(people)
    site = site[known]
    day = day[known]
    people = people[known]
    middles = np.cumsum(periods.days) - periods.days / 2
    sites = np.unique(site)
    table = []
    for rows in groups(site) if known.any() else []:
        totals = np.bincount(periods.of(day[rows]), people[rows], len(periods))
        dates = np.bincount(periods.of(np.unique(day[rows])), minlength=len(periods))
        table.append(np.interp(middles, middles[dates > 0], totals[dates > 0] / dates[dates > 0]))
    return [Term(sites, column, periods.days[t : t + 1], t) for t, column in enumerate(np.transpose(table))]
