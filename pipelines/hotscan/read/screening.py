"""Tell real places from placeholders, swaps, geocoding errors and places outside the study area."""

import math

import numpy as np
import shapely

from hotscan.plane import wrap
from hotscan.region import Region
from hotscan_kernels.grid import Grid, cells_of, cover

GAP = 3.0  # a stray place is this many times farther from the middle than all that are connected to it
TOWN = 10  # distinct places that make a second town
MOST_STRAYS = 0.05  # of the rows; more distinct strays than this are a pattern, not errors
NEVER_STRAY = 0.09  # degrees of latitude from the middle: 10 km


def placeholders(x: np.ndarray, y: np.ndarray, degrees: bool) -> np.ndarray:
    """0/0 and -1/-1. On a plane they are real places if the other events reach them."""
    marked = (x == y) & ((x == 0) | (x == -1))
    if degrees or not marked.any() or marked.all():
        return marked
    near = [abs(np.clip(0, v.min(), v.max())) <= np.ptp(v) for v in (x[~marked], y[~marked])]
    return marked & (not all(near))


def impossible(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (np.abs(lat) > 90) | (lon < -180) | (lon > 360)


def on_the_ice(lon: np.ndarray, lat: np.ndarray) -> bool:
    """Whether the events lie where nobody lives, as those of many cities do when their axes are swapped."""
    return bool(((lat < -66) | (lat > 84)).mean() > 0.9 and ((lon > -56) & (lon < 72)).mean() > 0.9)


def inside(area: shapely.Geometry, x: np.ndarray, y: np.ndarray, degrees: bool) -> np.ndarray:
    """The boundary counts as inside. A grid settles most points, so that few need the exact test."""
    left, bottom, right, top = area.bounds
    x = wrap(x, (left + right) / 2) if degrees else x
    within = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
    cell = max(right - left, top - bottom) / 512
    grid = Grid(left, bottom, cell, math.ceil((top - bottom) / cell), math.ceil((right - left) / cell))
    covered = cover(grid, Region(area).edges().rows).ravel() > 1 - 1e-10
    doubtful = np.flatnonzero(within & ~covered[cells_of(grid, x, y)])
    shapely.prepare(area)
    within[doubtful] = shapely.intersects_xy(area, x[doubtful], y[doubtful])
    return within


def strays(x: np.ndarray, y: np.ndarray, degrees: bool) -> np.ndarray:
    """Lone places far beyond all others. A far group of distinct places is a second town, and stays."""
    stray = np.zeros(len(x), bool)
    if len(x) < TOWN:
        return stray
    if degrees:
        x = wrap(x, 180) if (np.abs(wrap(x)) > 90).mean() > 0.5 else wrap(x)
    middle_y = np.median(y)
    x, y = (x - np.median(x)) * (math.cos(math.radians(middle_y)) if degrees else 1), y - middle_y
    distance = np.sqrt(x * x + y * y)
    if not distance.any():
        return stray
    reach = max(np.quantile(distance[distance > 0], 0.75, method="lower"), NEVER_STRAY / GAP if degrees else 0)
    far = np.flatnonzero(distance > reach)
    while (joining := distance[far] <= GAP * reach).any():
        reach, far = distance[far[joining]].max(), far[~joining]

    places, place_of_row = np.unique(x[far] + 1j * y[far], return_inverse=True)
    squares, square_of_place, counts = np.unique(np.round(places / reach), return_inverse=True, return_counts=True)
    in_square = dict(zip(squares.tolist(), counts.tolist(), strict=True))
    steps = [complex(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    around = np.array([sum(in_square.get(square + step, 0) for step in steps) for square in in_square])
    lone = around[square_of_place] < TOWN
    if lone.sum() <= max(MOST_STRAYS * len(x), 1):
        stray[far] = lone[place_of_row]
    return stray
