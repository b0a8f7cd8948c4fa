"""Whether events are recorded at fixed places, such as a grid, junctions or centroids, rather than where they were.

Such records are lumpier than a null that scatters events anywhere, which alone makes hotspots. Several rows for one
incident share a place too, but that place is the true one, and it lies anywhere.
"""

import math

import numpy as np

from hotscan.geometry.catchments import nearest_two
from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.study import Scene
from hotscan.read.events import Events
from hotscan.settings.units import rounded
from hotscan_kernels.geometry.sites import Sites

FEWEST_SHARED = 5  # places with several rows
FEWEST_SPACED = 50  # places, to tell that they keep their distance
CLOSE_PAIRS = 0.15  # of scattered places, this share has (nearest ÷ second nearest)² below this
NOTICEABLE = 0.1  # events expected in a square of the places' spacing; with fewer, a window hardly feels its rim


def seem_snapped(sites: Sites, incidents: np.ndarray | None) -> bool:
    """The sites' cases count every row. `incidents` counts repeats once, where the rows can tell them apart."""
    rows = sites.cases[sites.cases > 0]
    shared = np.count_nonzero(rows > 1)
    if not _are_shared(sites):
        return False
    if _keep_their_distance(sites):
        return True
    if _are_too_alike(rows):
        return False
    if np.median(rows) > 4:
        return True
    if incidents is None:
        return bool(shared >= 0.35 * len(rows))
    return bool(np.count_nonzero(incidents > 1) >= 0.15 * len(rows))


def lie_on_a_grid(sites: Sites) -> bool:
    return _are_shared(sites) and _keep_their_distance(sites)


def _are_shared(sites: Sites) -> bool:
    return bool(np.count_nonzero(sites.cases > 1) >= max(FEWEST_SHARED, 0.05 * np.count_nonzero(sites.cases)))


def _are_too_alike(counts: np.ndarray) -> bool:
    """Events that fall to their nearest places vary at least as a Poisson count above zero does. Weights need not."""
    mean = rate = float(counts.mean())
    for _ in range(30):
        rate = mean * -math.expm1(-rate)
    by_chance = 2 * math.sqrt(2 / len(counts))
    return bool(counts.var() < (1 - by_chance) * mean * (1 + rate - mean))


def _keep_their_distance(sites: Sites) -> bool:
    nearest, second = nearest_two(sites.x, sites.y)
    return len(sites.x) >= FEWEST_SPACED and np.mean((nearest / second) ** 2 < CLOSE_PAIRS) < CLOSE_PAIRS / 4


def incidents_at(events: Events, site_of_row: np.ndarray, sites: int) -> np.ndarray | None:
    """A row is one incident, whatever its count. None where rows hold nothing but their place."""
    if events.repeats and events.repeats.is_bare:
        return None
    return np.bincount(site_of_row, (events.cases > 0) & ~events.is_repeat, sites)


def snapped_in(scene: Scene, sites: Sites, site_of_row: np.ndarray, density: float, what: str, notes: Notes) -> bool:
    """Whether each site is to stand for `what` lies around it, where the null has this `density` of events."""
    asked = scene.settings.snapped
    if asked == "yes" and len(sites.x) < 3:
        raise InputError("--snapped yes needs events at three places or more. Drop it.")
    if asked == "no" or (asked == "auto" and np.count_nonzero(sites.cases > 1) < FEWEST_SHARED):
        return False
    spacing = float(np.median(nearest_two(sites.x, sites.y)[0]))
    places = f"{len(sites.x):,} places about {scene.extent.text(rounded(spacing, 2))} apart"
    if asked == "auto":
        is_coarse = density * spacing**2 >= NOTICEABLE or spacing >= scene.extent.min_radius / 2 > 0
        if not is_coarse or spacing <= 2 * scene.grain:
            return False
        if not seem_snapped(sites, None if scene.grain else incidents_at(scene.events, site_of_row, len(sites.x))):
            return False
    if not scene.takes_sites:
        notes.warn(
            f"The events seem snapped to {places}, which alone makes hotspots. Only --method auto or centered allows "
            "for that, with the LLR and with edge correction."
        )
        return False
    tell_of_snapping(places, what, asked, notes)
    return True


def tell_of_snapping(places: str, what: str, asked: str, notes: Notes) -> None:
    verb = "are" if asked == "yes" else "seem"
    notes.assume(f"The events {verb} snapped to {places}. Each stands for the {what} nearest to it (--snapped).")


def stand_for_their_polygons(home_of_site: np.ndarray, expected: np.ndarray) -> bool:
    """Whether each polygon has one place, from the cases that each expects. Larger units leave too many without any."""
    places = np.bincount(home_of_site, minlength=len(expected))
    by_chance = expected @ np.exp(-expected)
    is_coarser = expected[places == 0].sum() > 1.5 * by_chance + 0.1 * expected.sum()
    return bool(np.mean(places[places > 0] == 1) >= 0.9 and not is_coarser)


def repeats_are_snapped(events: Events) -> bool:
    """Whether rows are alike merely because they hold nothing but a snapped place."""
    is_bare = events.repeats is not None and events.repeats.is_bare
    return is_bare and seem_snapped(merge_sites(events.x, events.y, events.cases)[0], None)
