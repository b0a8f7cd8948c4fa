"""The study area on the plane, and polygons in the form that the kernels take."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from hotscan_kernels.geometry.outline import build_outline


class Edges(NamedTuple):
    rows: np.ndarray  # x0, y0, x1, y1, density, with the interior on the left
    ring_starts: np.ndarray

    @classmethod
    def of(cls, polygons: np.ndarray, densities: np.ndarray) -> "Edges":
        parts, owner = shapely.get_parts(polygons, return_index=True)
        rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        joined = ring[:-1] == ring[1:]
        rows = np.column_stack([corners[:-1], corners[1:], densities[owner[part[ring[1:]]]]])[joined]
        return cls(rows, np.searchsorted(ring[1:][joined], np.arange(len(rings) + 1)))

    def outline(self) -> np.ndarray:
        return build_outline(self.rows, self.ring_starts)


@dataclass(frozen=True)
class Region:
    polygon: shapely.Geometry
    fitted: bool = False  # it is the events' own bounding rectangle

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.polygon.bounds

    @property
    def area(self) -> float:
        return self.polygon.area

    def part(self, ground: shapely.Geometry) -> "Region":
        return Region(polygons_in(self.polygon & ground))

    def edges(self) -> Edges:
        return Edges.of(np.array([self.polygon]), np.ones(1))


def polygons_in(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and points that repairs and intersections leave behind."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])
