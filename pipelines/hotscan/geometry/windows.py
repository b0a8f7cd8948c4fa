"""Circles and rings on the plane. A window is any tuple that begins with x, y, radius and inner radius."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from hotscan.geometry.forms import ROUND, Form
from hotscan.geometry.plane import LON_LAT, Plane, convert, wrap
from hotscan.geometry.space import Space
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Box

CORNERS = 256  # of the polygon that draws a circle


def clear_of(window: tuple[float, ...], x: Any, y: Any, radius: Any, inner: Any) -> np.ndarray:
    """The one overlap rule: two windows may touch, but share no area. One may lie in the other's hole."""
    squared = (x - window[0]) ** 2 + (y - window[1]) ** 2
    outer, hole = window[2], window[3]
    apart = squared >= (radius + outer) ** 2
    return apart | (squared < np.maximum(np.maximum(hole - radius, inner - outer), 0) ** 2) if hole else apart


def overlaps(window: tuple[float, ...], others: Sequence[tuple[Any, ...]]) -> bool:
    return not clear_of(window, *np.array([other[:4] for other in others]).reshape(-1, 4).T).all()


def sites_near(sites: Sites, box: Box) -> tuple[Sites, int]:
    """The strip of sites that circles in `box` can reach, and the number of its first site."""
    reach = box.largest * (1 + 1e-9)
    first, end = np.searchsorted(sites.y, [box.bottom - reach, np.nextafter(box.top + reach, np.inf)])
    return sites.take(slice(first, end)), int(first)


def polygon_of(space: Space, x: float, y: float, radius: float, inner: float) -> shapely.Polygon:
    """In the input's coordinates. It encloses the circle or the ring, and so every member."""
    radius = max(radius, 1e-3 if space.plane.on_earth else 1e-9 * max(abs(x), abs(y), 1))
    holes = [_rim(space, x, y, inner * (1 - 1e-7))[::-1]] if inner else []
    return shapely.Polygon(_rim(space, x, y, enclosing(radius)), holes)


def flat_polygon(x: float, y: float, radius: float, inner: float, form: Form = ROUND) -> shapely.Polygon:
    """On the study's plane."""
    if form.is_round:
        return polygon_of(Space(Plane()), x, y, radius, inner)
    return shapely.Polygon(form.rim(x, y, enclosing(max(radius, 1e-9 * max(abs(x), abs(y), 1))), CORNERS))


def circles_at(space: Space, x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """As `polygon_of`, for many of one size."""
    return shapely.polygons(_rims(space, x, y, enclosing(radius)))


def enclosing(radius: float) -> float:
    """The radius of the corners of a polygon around that circle."""
    return radius / np.cos(np.pi / CORNERS) * (1 + 1e-7)


def _rim(space: Space, x: float, y: float, reach: float) -> np.ndarray:
    return _rims(space, np.array([x], float), np.array([y], float), reach)[0]


def _rims(space: Space, x: np.ndarray, y: np.ndarray, reach: float) -> np.ndarray:
    """Centres by corners by x and y."""
    plane = space.plane
    angles = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    if plane.crs is None:
        return np.dstack([x[:, None] + reach * np.cos(angles), y[:, None] + reach * np.sin(angles)])
    lon, lat = (values.repeat(CORNERS) for values in plane.to_lon_lat(x, y))
    rim_lon, rim_lat, _ = space.earth.fwd(lon, lat, np.tile(-np.degrees(angles), len(x)), np.full(len(lon), reach))
    xs, ys = (np.reshape(values, (-1, CORNERS)) for values in convert(rim_lon, rim_lat, LON_LAT, plane.crs))
    return np.dstack([wrap(xs, xs[:, :1]) if plane.crs.is_geographic else xs, ys])
