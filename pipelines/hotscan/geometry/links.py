"""Which places adjoin: as a table says, or as their polygons do."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from hotscan.geometry.catchments import voronoi_cells
from hotscan.geometry.region import Region, polygons_in
from hotscan_kernels.geometry.sites import Sites

GAP = 1e-3  # of a typical polygon's side; outlines that were drawn or simplified one by one leave slivers


class Links(NamedTuple):
    """Between nodes. The first nodes are the study's sites, and any others only lead from one to another."""

    pairs: np.ndarray  # rows of two nodes, in the order given
    lengths: np.ndarray
    nodes: int
    polygons: np.ndarray | None  # of each site, on the plane

    def between(self, sites: int) -> np.ndarray:
        """The pairs of two different sites."""
        return self.pairs[(self.pairs < sites).all(axis=1) & (self.pairs[:, 0] != self.pairs[:, 1])]

    def graph(self) -> Any:
        """A sparse matrix, with the shortest of the links between each two nodes."""
        from scipy.sparse import csr_array

        order = np.argsort(self.lengths, kind="stable")
        pairs, first = np.unique(self.pairs[order].astype(np.int32), axis=0, return_index=True)
        lengths = np.maximum(self.lengths[order][first], 1e-300)
        return csr_array((lengths, tuple(pairs.T.copy())), shape=(self.nodes, self.nodes))

    def ground_of(self, members: np.ndarray, sites: Sites, region: Region) -> shapely.Geometry:
        """Their polygons; or else the ground around them that is nearer to them than to any other site."""
        if self.polygons is not None:
            return polygons_in(shapely.union_all(self.polygons[members]))
        spacing = np.sqrt(region.polygon.envelope.area / len(sites.x))
        around = shapely.multipoints(np.column_stack(sites[:2])[members]).convex_hull.buffer(spacing / 2)
        return polygons_in(shapely.union_all(voronoi_cells(sites.x, sites.y, region.polygon)[members]) & around)


def touching(polygons: np.ndarray) -> np.ndarray:
    """Rows of two polygons that share a border or a corner."""
    gap = GAP * float(np.sqrt(np.median(shapely.area(polygons))))
    pairs = shapely.STRtree(polygons).query(polygons, "dwithin", gap).T
    return pairs[pairs[:, 0] < pairs[:, 1]]


def bridges(polygons: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The further pairs that connect all polygons: each island, or group of them, goes with the nearest shore."""
    from scipy.sparse.csgraph import connected_components

    built = np.empty((0, 2), int)
    while True:
        both = np.vstack([pairs, built])
        count, group = connected_components(Links(both, np.ones(len(both)), len(polygons), None).graph(), False)
        if count == 1:
            return np.unique(np.sort(built), axis=0)
        for island in np.argsort(np.bincount(group), kind="stable")[:-1]:
            own, others = np.flatnonzero(group == island), np.flatnonzero(group != island)
            near, distances = shapely.STRtree(polygons[others]).query_nearest(polygons[own], return_distance=True)
            start, end = near[:, distances.argmin()]
            built = np.vstack([built, [own[start], others[end]]])
