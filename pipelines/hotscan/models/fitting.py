"""Merge the rows into sites and fit the null model that the settings ask for."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hotscan.geometry.plane import Plane
from hotscan.geometry.region import Region
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.models.bernoulli import Bernoulli
from hotscan.models.fits import Model
from hotscan.models.poisson import ArealPoisson, Poisson, Stratum, expected_at, standardise
from hotscan.models.uniform import Uniform
from hotscan.read.events import Events
from hotscan.read.population import Population
from hotscan.settings.scan import Settings
from hotscan.settings.units import length_text
from hotscan_kernels.geometry.sites import Sites, nearly_sort, number_sites
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules

MOST_PEOPLE = 999_999_999  # under the Bernoulli model


class Fitted(NamedTuple):
    sites: Sites
    site_of_row: np.ndarray
    model: Model


class Scene(NamedTuple):
    """The events and their study area on the plane."""

    events: Events
    x: np.ndarray
    y: np.ndarray
    plane: Plane
    region: Region
    radii: tuple[float, float]


def merge_sites(x: np.ndarray, y: np.ndarray, cases: np.ndarray) -> tuple[Sites, np.ndarray]:
    """The distinct locations, and each row's number among them."""
    rows = np.array([x, y, cases, np.arange(len(x), dtype=np.int32)], float)
    site_of_row = np.empty(len(x), np.int64)
    nearly_sort(rows, site_of_row.view(float), np.empty(len(x), np.uint32))  # several times faster than np.lexsort
    size = number_sites(rows, site_of_row)
    rows[3] = 0
    return Sites(*rows[:, :size]), site_of_row


def fit(scene: Scene, settings: Settings, notes: Notes) -> Fitted:
    events = scene.events
    if settings.model == "poisson":
        return _fit_poisson(scene, settings, notes)
    sites, site_of_row = merge_sites(scene.x, scene.y, events.cases)
    cases = float(sites.cases.sum())
    if events.people is None:
        totals = Totals(cases, scene.region.area, False, float(settings.fewest_cases))
        model = Uniform.fit(scene.region, totals, scene.radii, settings.max_share, settings.edge_correction)
        return Fitted(sites, site_of_row, model)
    sites = sites._replace(people=np.bincount(site_of_row, events.people))
    people = float(sites.people.sum())
    if people == cases:
        raise InputError(f"{events.name} has cases but no controls to compare them with. Check --case and --where.")
    if people > MOST_PEOPLE:
        raise InputError(f"The Bernoulli model takes at most {MOST_PEOPLE:,} people. Use --model poisson.")
    return Fitted(sites, site_of_row, Bernoulli(rules_for(cases, people, 1.0, settings), sites))


def rules_for(cases: float, baseline: float, least: float, settings: Settings) -> Rules:
    totals = Totals(cases, baseline, settings.model == "bernoulli", float(settings.fewest_cases))
    return Rules(totals, least, settings.max_share * baseline * (1 + 1e-12))


class Residents(NamedTuple):
    """Rows of population."""

    home: np.ndarray  # a site or a polygon
    strata: np.ndarray | None  # labels
    people: np.ndarray


def _fit_poisson(scene: Scene, settings: Settings, notes: Notes) -> Fitted:
    events = scene.events
    layer = scene.events.population
    total = float(scene.events.cases.sum())
    if layer is not None and layer.is_areal and settings.method == "auto":
        shapes = _projected(layer, scene.plane)
        residents = Residents(layer.home, layer.strata, layer.people)
        strata = _standardise(events, homes_of(shapes, scene.x, scene.y)[0], residents)
        model = ArealPoisson.fit(rules_for(total, total, 0.0, settings), scene.region, shapes, strata, scene.radii[0])
        notes.assume(f"People are spread evenly over each polygon of {layer.name}.")
        return Fitted(*merge_sites(scene.x, scene.y, events.cases), model)
    sites, site_of_row, residents = settle(scene, notes)
    strata = _standardise(events, site_of_row, residents)
    sites = sites._replace(people=expected_at(strata, len(sites.x)))
    least = float(sites.people[sites.people > 0].min()) * (1 - 1e-9)
    return Fitted(sites, site_of_row, Poisson(rules_for(total, total, least, settings), sites, strata))


def settle(scene: Scene, notes: Notes) -> tuple[Sites, np.ndarray, Residents]:
    """The sites where people live, each event's site, and the rows of population."""
    events = scene.events
    layer = scene.events.population
    if layer is None:
        assert events.people is not None
        sites, site_of_row = merge_sites(scene.x, scene.y, events.cases)
        return sites, site_of_row, Residents(site_of_row, events.strata, events.people)
    shapes = _projected(layer, scene.plane)
    home_of_event, distances = homes_of(shapes, scene.x, scene.y)
    if layer.is_areal:
        notes.assume(f"The events and the people of each polygon of {layer.name} count as being at its centroid.")
    elif distances.any():
        farthest = length_text(float(distances.max()), scene.plane.on_earth)
        notes.assume(f"Each event counts as being at the nearest point of {layer.name}, at most {farthest} away.")
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T.copy()
    sites, site_of_home = merge_sites(x, y, np.bincount(home_of_event, events.cases, len(x)))
    return sites, site_of_home[home_of_event], Residents(site_of_home[layer.home], layer.strata, layer.people)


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


def nobody_at_risk(cases: str, where: str) -> InputError:
    return InputError(
        f"{cases} occurred where nobody at risk lives, {where}; their risk would be infinite. "
        "Correct the population there, merge the place with a neighbour, or leave it out of the data."
    )


def stranded_cases(events: Events, unpeopled: np.ndarray) -> None:
    """Refuse cases in the rows marked as having nobody at risk."""
    stranded = (events.cases > 0) & unpeopled
    if stranded.any():
        where = f"first in row {events.account.rows[stranded][0] + 1:,} of {events.name}"
        raise nobody_at_risk(counted(events.cases[stranded].sum(), "case"), where)


def _standardise(events: Events, home_of_event: np.ndarray, residents: Residents) -> list[Stratum]:
    cases, _, stratum = stratum_codes(events, residents)
    homes = int(max(home_of_event.max(), residents.home.max())) + 1
    at_risk = np.bincount(residents.home, residents.people * (cases[stratum] > 0), homes)
    stranded_cases(events, at_risk[home_of_event] == 0)
    return standardise(residents.home, stratum, residents.people, cases)


def _projected(layer: Population, plane: Plane) -> np.ndarray:
    if layer.is_areal:
        return np.array([plane.project(shape) for shape in layer.shapes], dtype=object)
    return shapely.transform(layer.shapes, plane.from_input, interleaved=False)


def homes_of(shapes: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each event, the first of the nearest shapes, and the distance to it."""
    sites, site_of_row = merge_sites(x, y, np.zeros(len(x)))
    home = np.full(len(sites.x), len(shapes))
    distance = np.zeros(len(sites.x))
    if shapely.get_dimensions(shapes[0]) == 2:  # much faster than a tree, as the sites are sorted by y
        shapely.prepare(shapes)
        for index, (left, bottom, right, top) in enumerate(shapely.bounds(shapes)):
            strip = slice(*np.searchsorted(sites.y, [bottom, math.nextafter(top, math.inf)]))
            near = strip.start + np.flatnonzero((sites.x[strip] >= left) & (sites.x[strip] <= right))
            near = near[home[near] == len(shapes)]
            home[near[shapely.intersects_xy(shapes[index], sites.x[near], sites.y[near])]] = index
    rest = np.flatnonzero(home == len(shapes))
    points = shapely.points(sites.x[rest], sites.y[rest])
    (which, nearest), distances = shapely.STRtree(shapes).query_nearest(points, return_distance=True)
    np.minimum.at(home, rest[which], nearest)
    distance[rest[which]] = distances
    return home[site_of_row], distance[site_of_row]
