"""Distinct places, and the shapes that they lie in."""

import math

import numpy as np
import shapely

from hotscan_kernels.geometry.sites import Sites, nearly_sort, number_sites


def merge_sites(x: np.ndarray, y: np.ndarray, cases: np.ndarray) -> tuple[Sites, np.ndarray]:
    """The distinct locations, and each row's number among them."""
    rows = np.array([x, y, cases, np.arange(len(x), dtype=np.int32)], float)
    site_of_row = np.empty(len(x), np.int64)
    nearly_sort(rows, site_of_row.view(float), np.empty(len(x), np.uint32))  # several times faster than np.lexsort
    size = number_sites(rows, site_of_row)
    rows[3] = 0
    return Sites(*rows[:, :size]), site_of_row


def homes_of(shapes: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each event, the first of the nearest shapes, and the distance to it."""
    sites, site_of_row = merge_sites(x, y, np.zeros(len(x)))
    home = np.full(len(sites.x), len(shapes))
    distance = np.zeros(len(sites.x))
    if shapely.get_dimensions(shapes[0]) == 2:  # much faster than a tree, as the sites are sorted by y
        shapely.prepare(shapes)
        for index, (left, bottom, right, top) in enumerate(shapely.bounds(shapes)):
            strip = slice(*np.searchsorted(sites.y, [bottom, math.nextafter(top, math.inf)]))
            near = strip.start + np.flatnonzero((sites.x[strip] >= left) & (sites.x[strip] <= right))
            near = near[home[near] == len(shapes)]
            home[near[shapely.intersects_xy(shapes[index], sites.x[near], sites.y[near])]] = index
    rest = np.flatnonzero(home == len(shapes))
    points = shapely.points(sites.x[rest], sites.y[rest])
    (which, nearest), distances = shapely.STRtree(shapes).query_nearest(points, return_distance=True)
    np.minimum.at(home, rest[which], nearest)
    distance[rest[which]] = distances
    return home[site_of_row], distance[site_of_row]
