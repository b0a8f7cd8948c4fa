"""Places that a geocoder put far from where all the other events lie."""

import math

import numpy as np
import pyproj

from hotscan.geometry.plane import wrap
from hotscan_kernels.geometry.digest import lots

GAP = 3.0  # a stray place is this many times farther from the middle than the town reaches
TOWN = 10  # distinct places that make a second town
MOST_STRAYS = 0.05  # of the rows; more distinct strays than this are a pattern, not errors
MOST_GRADED = 0.02  # the same for those that no gap sets apart
SAMPLE = 30_000  # rows, to find the middle and the spread of many
NEVER_STRAY = 10_000  # metres from the middle
DEGREE = 111_000  # metres


def strays(x: np.ndarray, y: np.ndarray, crs: pyproj.CRS | None) -> np.ndarray:
    """Marks lone places far beyond all others. A far group of distinct places is a second town, and stays."""
    stray = np.zeros(len(x), bool)
    if len(x) < TOWN:
        return stray
    degrees = crs is not None and crs.is_geographic
    if degrees:
        x = wrap(x, 180) if (np.abs(wrap(x)) > 90).mean() > 0.5 else wrap(x)
    some = _sample(x, y)
    middle_x, middle_y = np.median(x[some]), np.median(y[some])
    squeeze = math.cos(math.radians(middle_y)) if degrees else 1

    def offsets(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return (x - middle_x) * squeeze + 1j * (y - middle_y)

    usual = np.abs(offsets(x[some], y[some]))
    if not usual.any():
        return stray
    metres = np.inf if crs is None else DEGREE if degrees else crs.axis_info[0].unit_conversion_factor
    town = max(np.quantile(usual[usual > 0], 0.75, method="lower"), NEVER_STRAY / GAP / metres)
    if np.abs(offsets(np.array([[x.min()], [x.max()]]), np.array([y.min(), y.max()]))).max() <= GAP * town:
        return stray
    distance = np.sqrt(((x - middle_x) * squeeze) ** 2 + (y - middle_y) ** 2)
    outer = np.flatnonzero(distance > town)
    places, place_of_row = np.unique(offsets(x[outer], y[outer]), return_inverse=True)

    # Strays at graded distances leave no gap between them and the town. They are told by being few and lone.
    lone = (np.abs(places) > GAP * town) & _are_lone(places, town)
    if _are_graded(np.abs(places[lone]), len(x), crs is not None):
        stray[outer] = lone[place_of_row]
    ordered = np.append(town, np.sort(np.abs(places)))
    reach = ordered[np.append(ordered[1:] > GAP * ordered[:-1], True).argmax()]  # up to the first gap
    lone = np.abs(places) > reach
    lone[lone] = _are_lone(places[lone], reach)
    if lone.sum() <= max(MOST_STRAYS * len(x), 1):
        stray[outer] |= lone[place_of_row]
    return stray


def _are_graded(distances: np.ndarray, rows: int, has_scale: bool) -> bool:
    """Without a scale, the town may be a tight hotspot and the lone places its background, which is spread evenly."""
    if not 0 < len(distances) <= MOST_GRADED * rows:
        return False
    return has_scale or len(distances) < TOWN or bool(np.median(distances) < distances.max() / 4)


def _are_lone(places: np.ndarray, side: float) -> np.ndarray:
    """Whether too few for a town lie in each one's square and the eight around it."""
    squares, square_of_place, counts = np.unique(np.round(places / side), return_inverse=True, return_counts=True)
    in_square = dict(zip(squares.tolist(), counts.tolist(), strict=True))
    steps = [complex(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    around = np.array([sum(in_square.get(square + step, 0) for step in steps) for square in in_square])
    return around[square_of_place] < TOWN


def _sample(x: np.ndarray, y: np.ndarray) -> np.ndarray | slice:
    """Of very many rows, those of some places that no order of the rows changes."""
    if len(x) > 4 * SAMPLE:
        drawn = lots(np.ascontiguousarray(x), np.ascontiguousarray(y))
        some = np.flatnonzero(drawn < 2**64 * SAMPLE // len(x))
        if np.count_nonzero(np.diff(np.sort(drawn[some]))) > SAMPLE / 20:
            return some
    return slice(None)
