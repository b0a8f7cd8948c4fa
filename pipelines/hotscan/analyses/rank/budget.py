"""How large the places are, and how many of them the budget allows."""

import math

from hotscan.geometry.extent import Extent
from hotscan.geometry.plane import Plane
from hotscan.geometry.region import Region
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.settings.rank import Budget, RankSettings
from hotscan.settings.units import length_text, rounded, share_text

MOST_PLACES = 50_000
MOST_RADII = 20_000  # along the side of a square as large as the study area


def radius_of(settings: RankSettings, plane: Plane, region: Region, notes: Notes) -> float:
    side = math.sqrt(region.area)
    if settings.radius is None:
        radius = 100.0 if plane.on_earth else rounded(side / 100, 1)
        notes.assume(f"Each place has a radius of {length_text(radius, plane.on_earth)} (--radius).")
    else:
        radius = settings.radius.resolve(plane.on_earth)
    if side > MOST_RADII * radius:
        least = length_text(rounded(1.1 * side / MOST_RADII, 2), plane.on_earth)
        raise InputError(f"The places are too small for this study area. Give a --radius of at least {least}.")
    return radius


def share_of_one(extent: Extent) -> float:
    """Of the study area, for one circle. One on the edge counts in full."""
    return math.pi * extent.min_radius**2 / extent.region.area


def places_allowed(settings: RankSettings, extent: Extent, notes: Notes) -> int:
    share = share_of_one(extent)
    budget = settings.budget or Budget(max(0.01, share), 0)
    places = budget.places or math.floor(budget.share / share * (1 + 1e-9))
    each = f"A place with a radius of {extent.text(extent.min_radius)} covers {share_text(share)} of the study area"
    if not places:
        raise InputError(f"{each}, which is more than the budget. Raise --budget, or lower --radius.")
    if places * share >= 1:
        raise InputError(f"{each}, so {counted(places, 'place')} cannot fit. Lower --budget or --radius.")
    if places > MOST_PLACES:
        raise InputError(f"{each}, so there would be over {MOST_PLACES:,}. Lower --budget, or raise --radius.")
    notes.assume(f"The budget is {counted(places, 'place')}, or {share_text(places * share)} of the area (--budget).")
    return places
