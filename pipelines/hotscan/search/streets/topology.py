"""From lines to chains: which roads meet, whatever the order, direction and splitting of the lines.

Roads meet where they share a vertex, and where one ends within the tolerance of another. Lines that merely
cross do not meet, nor do those at different heights, so a bridge stays apart from the road below it.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse, spatial
from scipy.sparse.csgraph import connected_components

from hotscan.geometry.plane import LON_LAT, WGS84, Plane, convert
from hotscan.messages.errors import InputError
from hotscan.read.roads import Roads
from hotscan_kernels.streets.chains import follow_chains

CLEARANCE = 2.0  # in the unit of Z: roads farther apart in height do not meet


@dataclass(frozen=True)
class Chains:
    """The vertices of all chains in a row, with running totals. A gap of length lies between two chains."""

    x: np.ndarray
    y: np.ndarray
    vertex: np.ndarray  # equal where chains meet
    along: np.ndarray  # length on the ground
    exposure: np.ndarray
    firsts: np.ndarray
    components: int

    @property
    def lasts(self) -> np.ndarray:
        return np.append(self.firsts[1:], len(self.x)) - 1

    def at(self, along: np.ndarray) -> np.ndarray:
        """Rows of x and y."""
        return np.column_stack([np.interp(along, self.along, self.x), np.interp(along, self.along, self.y)])

    def between(self, start: float, end: float) -> np.ndarray:
        inner = self.along[
            np.searchsorted(self.along, min(start, end), "right") : np.searchsorted(self.along, max(start, end))
        ]
        return self.at(np.concatenate([[start], inner[:: 1 if start < end else -1], [end]]))

    def lines(self) -> np.ndarray:
        return shapely.linestrings(
            self.x, self.y, indices=np.repeat(np.arange(len(self.firsts)), self.lasts - self.firsts + 1)
        )


def _groups(size: int, pairs: np.ndarray) -> tuple[int, np.ndarray]:
    return connected_components(sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size)), directed=False)


def _merge_vertices(points: np.ndarray, is_end: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The distinct vertices, sorted by y, and each point's number among them."""
    distinct, number = np.unique(points[:, [1, 0, 2]], axis=0, return_inverse=True)
    ends = np.unique(number[is_end])
    close = spatial.KDTree(distinct[ends]).sparse_distance_matrix(
        spatial.KDTree(distinct), tolerance, output_type="ndarray"
    )
    group = _groups(len(distinct), np.column_stack([ends[close["i"]], close["j"]]))[1]
    return distinct[np.unique(group, return_index=True)[1]][:, [1, 0, 2]], group[number]


def _split_at_ends(
    vertices: np.ndarray, segments: np.ndarray, is_open: np.ndarray, ends: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Cut the open segments where a road ends on them. Returns the parts, and the segment of each."""
    tree = shapely.STRtree(shapely.linestrings(vertices[segments][..., :2]))
    end, segment = tree.query(shapely.box(*(vertices[ends, :2] - tolerance).T, *(vertices[ends, :2] + tolerance).T))
    end = ends[end]
    (start, stop) = vertices[segments[segment].T]
    share = ((vertices[end] - start) * (stop - start)).sum(axis=1) / ((stop - start) ** 2).sum(axis=1)
    gap = np.linalg.norm(start + share[:, None] * (stop - start) - vertices[end], axis=1)
    meets = is_open[segment] & (gap <= tolerance) & (share > 0) & (share < 1) & (end != segments[segment].T).all(axis=0)
    owner = np.concatenate([np.arange(len(segments)).repeat(2), segment[meets]])
    order = np.lexsort((np.concatenate([np.tile([0, 1], len(segments)), share[meets]]), owner))
    stops = np.concatenate([segments.ravel(), end[meets]])[order]
    owner = owner[order]
    same = owner[1:] == owner[:-1]
    return np.column_stack([stops[:-1], stops[1:]])[same], owner[1:][same]


def build_chains(roads: Roads, plane: Plane, tolerance: float) -> Chains:
    points, line = shapely.get_coordinates(roads.lines, include_z=True, return_index=True)
    if plane.on_earth:
        points[:, 0], points[:, 1] = plane.from_lon_lat(
            *convert(points[:, 0], points[:, 1], roads.crs or plane.crs, LON_LAT)
        )
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    # Heights are scaled to the tolerance, and the inside of a sealed line is lifted out of everybody's reach.
    points[:, 2] = (np.nan_to_num(points[:, 2]) / CLEARANCE + 1e6 * (roads.sealed[line] & ~is_end)) * tolerance
    vertices, vertex = _merge_vertices(points, is_end, tolerance)
    joined = np.flatnonzero((line[1:] == line[:-1]) & (vertex[1:] != vertex[:-1]))
    if not len(joined):
        raise InputError(
            f"Every road of {roads.name} is shorter than the tolerance. Lower --tolerance, or check --crs."
        )
    segments = np.column_stack([vertex[joined], vertex[joined + 1]])
    line = line[joined]
    segments, owner = _split_at_ends(vertices, segments, ~roads.sealed[line], np.unique(vertex[is_end]), tolerance)

    # A street that is drawn twice counts once, with the higher exposure.
    keys, same = np.unique(segments.min(axis=1).astype(np.int64) << 32 | segments.max(axis=1), return_inverse=True)
    segments = np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
    density = np.zeros(len(keys))
    np.maximum.at(density, same, roads.exposure[line[owner]])
    x, y, _ = vertices.T
    lengths = np.hypot(*(np.diff(values[segments]).ravel() for values in (x, y)))
    if plane.on_earth:
        (lon, lat) = plane.to_lon_lat(x, y)
        (a, b) = segments.T
        lengths = WGS84.inv(lon[a], lat[a], lon[b], lat[b])[2]
    lengths = np.maximum(lengths, tolerance / 100)

    order = np.lexsort((segments[:, ::-1].ravel(), segments.ravel()))
    starts = np.searchsorted(segments.ravel()[order], np.arange(len(vertices) + 1))
    vertex, by = follow_chains(starts, segments[:, ::-1].ravel()[order], order // 2)
    along = np.cumsum(np.where(by < 0, tolerance, lengths[by]))
    exposure = np.cumsum((lengths * density)[by] * (by >= 0))
    components = len(np.unique(_groups(len(vertices), segments)[1][vertex]))
    return Chains(x[vertex], y[vertex], vertex, along, exposure, np.flatnonzero(by < 0), components)
