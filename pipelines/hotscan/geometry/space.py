"""Places in three dimensions, where a straight distance stands for one along the ground."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj

from hotscan.geometry.plane import EARTH_RADIUS, WGS84, Plane

SPHERE = pyproj.Geod(a=EARTH_RADIUS, f=0)


@dataclass(frozen=True)
class Space:
    plane: Plane
    great_circles: bool = False  # measure on a sphere, as SaTScan does, rather than on the ellipsoid

    @property
    def earth(self) -> pyproj.Geod:
        return SPHERE if self.great_circles else WGS84

    def lift(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """From the plane to three rows of coordinates."""
        if not self.plane.on_earth:
            return np.array([x, y, np.zeros(len(x))])
        lon, lat = np.radians(self.plane.to_lon_lat(x, y))
        normal = self.earth.a / np.sqrt(1 - self.earth.es * np.sin(lat) ** 2)
        across = normal * np.cos(lat)
        return np.array([across * np.cos(lon), across * np.sin(lon), normal * (1 - self.earth.es) * np.sin(lat)])

    def chord(self, arc: float) -> float:
        if not self.plane.on_earth:
            return arc
        return 2 * EARTH_RADIUS * math.sin(arc / 2 / EARTH_RADIUS) if arc < math.pi * EARTH_RADIUS else math.inf

    def arc(self, chord: float) -> float:
        return 2 * EARTH_RADIUS * math.asin(min(chord / 2 / EARTH_RADIUS, 1)) if self.plane.on_earth else chord
