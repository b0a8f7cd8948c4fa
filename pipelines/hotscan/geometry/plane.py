"""The flat map that a scan works on.

Coordinates with a CRS are projected with a Lambert azimuthal equal-area projection centred on the data:
areas are exact, so a uniform null stays uniform, and distances are true to `distortion`.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj
import shapely

from hotscan.messages.errors import InputError

XY = tuple[np.ndarray, np.ndarray]

EARTH_RADIUS = 6_371_008.8
LON_LAT = pyproj.CRS("EPSG:4326")
WGS84 = pyproj.Geod(ellps="WGS84")


def parse_crs(given: object) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{given!r} is not a coordinate reference system. Give a code such as EPSG:4326 "
            "(longitude and latitude), or 'none' for planar coordinates."
        ) from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{crs.name!r} is neither geographic nor projected. Give such a CRS, or --crs none.")
    return crs


@cache
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def convert(x: np.ndarray, y: np.ndarray, source: pyproj.CRS | None, target: pyproj.CRS | None) -> XY:
    """From one CRS to another; unchanged where either is unknown."""
    if source is None or target is None or source.equals(target, ignore_axis_order=True):
        return x, y
    new_x, new_y = _transformer(source, target).transform(x, y)
    return np.asarray(new_x), np.asarray(new_y)


def densify(geometry: shapely.Geometry) -> shapely.Geometry:
    """With enough vertices for long edges to keep their course in another projection."""
    left, bottom, right, top = geometry.bounds
    size = max(min(right - left, top - bottom), math.hypot(right - left, top - bottom) / 50)
    return shapely.segmentize(geometry, size / 64) if size > 0 else geometry


def wrap(degrees: np.ndarray, around: float | np.ndarray = 0.0) -> np.ndarray:
    """Longitudes moved by whole turns to within 180 degrees of `around`."""
    return degrees - 360 * np.round((degrees - around) / 360)


def middle_longitude(lon: np.ndarray) -> float:
    """The middle of the longitudes' range, which may cross the antimeridian."""
    if np.ptp(lon) > 180 and np.ptp(wrap(lon, 180)) < np.ptp(lon):
        lon = wrap(lon, 180)
    return float(wrap((lon.min() + lon.max()) / 2))


@cache
def _projection(centre: tuple[float, float]) -> pyproj.Proj:
    return pyproj.Proj(proj="laea", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")


@dataclass(frozen=True)
class Plane:
    crs: pyproj.CRS | None = None  # the input's; with none, the plane is the input's own coordinates
    centre: tuple[float, float] = (0.0, 0.0)  # longitude and latitude

    @classmethod
    def around(cls, crs: pyproj.CRS, lon: np.ndarray, lat: np.ndarray) -> "Plane":
        return cls(crs, (round(middle_longitude(lon), 4), round(float(lat.min() + lat.max()) / 2, 4)))

    @property
    def on_earth(self) -> bool:
        return self.crs is not None

    def from_lon_lat(self, lon: np.ndarray, lat: np.ndarray) -> XY:
        x, y = _projection(self.centre)(lon, lat)
        return np.asarray(x), np.asarray(y)

    def to_lon_lat(self, x: np.ndarray, y: np.ndarray) -> XY:
        projection = _projection(self.centre)
        lon, lat = projection(x, y, inverse=True)
        # PROJ's inverse is a millimetre off, enough to move an event across a rim. One correction mends it.
        near_x, near_y = projection(lon, lat)
        lon, lat = projection(2 * x - near_x, 2 * y - near_y, inverse=True)
        return np.asarray(lon), np.asarray(lat)

    def from_input(self, x: np.ndarray, y: np.ndarray) -> XY:
        return self.from_lon_lat(*convert(x, y, self.crs, LON_LAT)) if self.on_earth else (x, y)

    def to_input(self, x: np.ndarray, y: np.ndarray) -> XY:
        return convert(*self.to_lon_lat(x, y), LON_LAT, self.crs) if self.on_earth else (x, y)

    def project(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """A geometry in the input's coordinates, on this plane."""
        if not self.on_earth:
            return geometry
        return shapely.transform(densify(geometry), self.from_input, interleaved=False)

    def unproject(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """A geometry on this plane, in the input's coordinates."""
        if not self.on_earth or geometry.is_empty:
            return geometry
        moved = shapely.transform(geometry, self.to_input, interleaved=False)
        if self.crs and self.crs.is_geographic:  # whole, even across the antimeridian
            first = shapely.get_coordinates(moved)[0, 0]
            moved = shapely.transform(moved, lambda lon, lat: (wrap(lon, first), lat), interleaved=False)
        return moved

    def distortion(self, bounds: tuple[float, float, float, float]) -> float:
        """The largest relative error of a distance within `bounds`."""
        if not self.on_earth:
            return 0.0
        left, bottom, right, top = bounds
        reach = math.hypot(max(-left, right), max(-bottom, top)) / (2 * EARTH_RADIUS)
        return 1 / math.sqrt(1 - reach**2) - 1 + 1e-8 if reach < 1 else math.inf

    def ground_distances(self, centre_x: float, centre_y: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Along the ellipsoid where the CRS is known."""
        if not self.on_earth:
            return np.hypot(x - centre_x, y - centre_y)
        lon, lat = self.to_lon_lat(np.append(x, centre_x), np.append(y, centre_y))
        return WGS84.inv(np.full_like(lon, lon[-1]), np.full_like(lat, lat[-1]), lon, lat)[2][:-1]
