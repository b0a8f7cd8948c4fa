"""A hotspot's name in words: the streets, landmarks and districts where it lies."""

import math
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.read.places import Gazetteer
from hotscan.settings.units import length_text, rounded

MOST_NAMES = 3
LEAST_SHARE = 0.1  # of the largest part; a district or a street with less of the hotspot is not named
COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def listed(names: Sequence[str], more: int = 0) -> str:
    """Such as 'A, B and C', or 'A, B, C and 4 more'."""
    *first, last = [*names, f"{more:,} more"] if more else names
    return f"{', '.join(first)} and {last}" if first else last


def place_names(hotspots: gpd.GeoDataFrame, gazetteer: Gazetteer) -> list[str]:
    """The finest name leads, as in 'State Street near Lake Street, Loop'."""
    plane = gazetteer.plane

    def on_plane(shapes: object) -> np.ndarray:
        return shapely.make_valid(shapely.transform(np.asarray(shapes), plane.from_input, interleaved=False))

    shapes = on_plane(hotspots.geometry)
    centres = on_plane(shapely.points(hotspots["x"], hotspots["y"]))
    paths = on_plane(shapely.from_wkt(hotspots["path"].to_numpy(object))) if "path" in hotspots else centres
    landmarks, streets, districts = (Layer(gazetteer, dimension) for dimension in range(3))
    everything = Layer(gazetteer, None)
    names = []
    for shape, centre, path in zip(shapes, centres, paths, strict=True):
        hull = shape.convex_hull  # which has a ring's hole, and the blocks between a band's streets
        landmark = "".join(landmarks.nearest(hull, centre)[:1])
        near = streets.nearest(hull, centre)[:2]
        street = streets.along(path) or (f"Near {listed(near)}" if near and path.length else " near ".join(near))
        parts = dict.fromkeys(filter(None, [landmark, street, districts.under(shape if shape.area else hull)]))
        names.append("Around " * bool(landmark) + ", ".join(parts) or everything.bearing(centre))
    return names


class Layer:
    """The points, the lines or the polygons of a gazetteer, or all of them."""

    def __init__(self, gazetteer: Gazetteer, dimension: int | None) -> None:
        own = slice(None) if dimension is None else shapely.get_dimensions(gazetteer.shapes) == dimension
        self.shapes = gazetteer.shapes[own]
        self.names = gazetteer.names[own]
        self.tree = shapely.STRtree(self.shapes)
        self.on_earth = gazetteer.plane.on_earth

    def nearest(self, shape: shapely.Geometry, centre: shapely.Point) -> list[str]:
        """The names within `shape`, from its centre outwards."""
        inside = self.tree.query(shape, "intersects")
        distances = pd.Series(shapely.distance(self.shapes[inside], centre))
        return distances.groupby(self.names[inside]).min().sort_values(kind="stable").index.tolist()

    def along(self, path: shapely.Geometry) -> str:
        """A street that merely crosses the path has little of its length beside it."""
        return (
            self._largest_parts(path.buffer(path.length / 200), shapely.length, path.length / 10) if path.length else ""
        )

    def under(self, shape: shapely.Geometry) -> str:
        return self._largest_parts(shape, shapely.area if shape.area else shapely.is_geometry)

    def _largest_parts(self, shape: shapely.Geometry, measure: np.ufunc, least: float = 0.0) -> str:
        inside = self.tree.query(shape, "intersects")
        sizes = pd.Series(measure(shapely.intersection(self.shapes[inside], shape)), dtype=float)
        sizes = sizes.groupby(self.names[inside]).sum().sort_values(ascending=False, kind="stable")
        names = sizes.index[sizes > max(LEAST_SHARE * sizes.max(), least)].tolist()
        return listed(names[:MOST_NAMES], max(len(names) - MOST_NAMES, 0)) if names else ""

    def bearing(self, centre: shapely.Point) -> str:
        """From the nearest place, as in '300 m north of Union Station'."""
        nearest = self.tree.query_nearest(centre).min()
        east, north = np.diff(shapely.get_coordinates(shapely.shortest_line(self.shapes[nearest], centre)), axis=0)[0]
        distance = length_text(rounded(math.hypot(east, north), 2), self.on_earth)
        return f"{distance} {COMPASS[round(4 * math.atan2(north, east) / math.pi) % 8]} of {self.names[nearest]}"
