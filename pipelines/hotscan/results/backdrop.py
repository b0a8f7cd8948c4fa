"""What a map shows beneath the hotspots, on the study's plane. It discloses no address unless asked to."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from hotscan.geometry.plane import LON_LAT, Plane
from hotscan.geometry.region import Region
from hotscan.read.overlay import Overlay
from hotscan.settings.units import rounded
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites

MOST_CELLS_ACROSS = 220
SMALLEST_CELL = 50.0  # metres: a few houses
FEWEST_SHOWN = 3  # a cell with fewer events is left blank
MOST_POINTS = 40_000
MOST_VERTICES = 30_000

Line = tuple[list[float], list[float]]
Mark = tuple[float, float, str]


@dataclass(frozen=True)
class Backdrop:
    centre: tuple[float, float] | None  # of the projection; None for planar data
    grid: tuple[float, float, float, int, int]
    density: list[int]  # events in each cell, row by row
    outline: list[Line]
    lines: list[Line]
    marks: list[Mark]
    points: Line
    areas: dict[str, Any] | None = None  # see `shading`

    @classmethod
    def of(
        cls, plane: Plane, region: Region, sites: Sites, overlay: Overlay, show_points: bool, grain: float = 0.0
    ) -> "Backdrop":
        """`grain` is the size of the cells that the sites stand for, if they do."""
        x, y, cases, _ = sites
        left, bottom, right, top = region.bounds
        size = max(right - left, top - bottom)
        cell = max(size / MOST_CELLS_ACROSS, min(math.sqrt(4 * region.area / cases.sum()), size / 10))
        cell = rounded(max(cell, SMALLEST_CELL) if plane.on_earth else cell, 2)
        cell = math.ceil(cell / grain) * grain if grain else cell
        grid = Grid(left, bottom, cell, math.ceil((top - bottom) / cell), math.ceil((right - left) / cell))
        density = np.bincount(cells_of(grid, x, y), cases, grid.rows * grid.columns).astype(int)
        density[density < FEWEST_SHOWN] = 0

        shapes, labels = overlay
        digits = 5 - math.floor(math.log10(size))
        is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
        marks = [
            (shape.x, shape.y, label) for shape, label, point in zip(shapes, labels, is_point, strict=True) if point
        ]
        shown = np.flatnonzero(cases) if show_points else np.empty(0, int)
        shown = shown[:: math.ceil(len(shown) / MOST_POINTS) or 1]
        return cls(
            plane.centre if plane.on_earth else None,
            grid,
            density.tolist(),
            as_lines(np.array([region.polygon]), size),
            as_lines(shapes[~is_point], size),
            marks[:2000],
            (x[shown].round(digits).tolist(), y[shown].round(digits).tolist()),
        )

    def place(self, hotspots: Any) -> tuple[np.ndarray, np.ndarray]:
        """The centres of a result's hotspots on this plane."""
        if self.centre is None:
            return hotspots["x"].to_numpy(), hotspots["y"].to_numpy()
        return self.plane.from_lon_lat(hotspots["lon"].to_numpy(), hotspots["lat"].to_numpy())

    def outlines(self, hotspots: Any) -> list[list[Line]]:
        """Of each hotspot's geometry, on this plane."""
        plane = Plane(hotspots.crs, self.plane.centre)
        shapes = shapely.transform(np.asarray(hotspots.geometry.array), plane.from_input, interleaved=False)
        return [as_lines(np.array([shape]), self.grid[2] * max(self.grid[3:]) / 20) for shape in shapes]

    def streets(self, hotspots: Any) -> list[tuple[list[Line], list[Line]]]:
        """The band and the centre path of each network hotspot, on this plane."""
        if "path" not in hotspots:
            return []
        plane = Plane(hotspots.crs, self.plane.centre)
        size = self.grid[2] * max(self.grid[3:])
        shapes = np.column_stack([hotspots.geometry, shapely.from_wkt(hotspots["path"].to_numpy(object))])
        shapes = shapely.transform(shapes, plane.from_input, interleaved=False)
        shapes[hotspots["outer_buffer"].to_numpy() == 0, 1] = shapely.LineString()  # a route's path would hide it
        return [(as_lines(pair[:1], size / 500), as_lines(pair[1:], size / 500)) for pair in shapes]

    @property
    def plane(self) -> Plane:
        return Plane() if self.centre is None else Plane(LON_LAT, (self.centre[0], self.centre[1]))


def as_lines(shapes: np.ndarray, size: float) -> list[Line]:
    """Simplified, and if need be without the shortest ones, to keep the report small."""
    parts = shapely.get_parts(shapes)
    digits = 5 - math.floor(math.log10(size))
    is_area = shapely.get_dimensions(parts) == 2
    lines = shapely.simplify(
        np.append(shapely.get_rings(parts[is_area]), parts[~is_area]), size / 4000, preserve_topology=False
    )
    lines = lines[np.argsort(-shapely.length(lines), kind="stable")]
    lines = lines[np.cumsum(shapely.get_num_coordinates(lines)) <= MOST_VERTICES]
    return [(x, y) for x, y in (shapely.get_coordinates(line).round(digits).T.tolist() for line in lines)]


def thinned(lines: list[Line]) -> list[Line]:
    """Enough for a thumbnail."""
    shapes = np.array([shapely.linestrings(*line) for line in lines])
    left, bottom, right, top = shapely.total_bounds(shapes)
    return as_lines(shapes, 15 * max(right - left, top - bottom))
