"""Streets and events on them, for tests and benchmarks. Nothing here uses the product."""

import itertools

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from shapely import LineString as Line


def grid_of(blocks):
    """A line for each side of each block of 100 by 100."""
    sides = nx.grid_2d_graph(blocks + 1, blocks + 1).edges
    return gpd.GeoDataFrame(geometry=shapely.linestrings(100 * np.array(sides)))


def random_streets(rng):
    """Parts of a grid, which has equal paths, with diagonals, a loop, a parallel road and an island."""
    blocks = [line for line in grid_of(4).geometry if rng.random() < 0.75]
    corners = 100 * rng.integers(0, 4, (3, 2))
    extra = [Line([corner, corner + 100]) for corner in corners[:2]]
    extra += [Line(corners[2] + [(0, 0), (30, 10), (10, 30), (0, 0)]), Line([(0, 0), (50, -40), (100, 0)])]
    return gpd.GeoDataFrame(geometry=[*blocks, *extra, Line([(900, 0), (900, 260)])])


def along(roads, events, rng):
    """Spread evenly by length."""
    lines = np.asarray(roads.geometry)
    chosen = rng.choice(lines, events, p=shapely.length(lines) / shapely.length(lines).sum())
    points = shapely.line_interpolate_point(chosen, rng.random(events), normalized=True)
    return pd.DataFrame(shapely.get_coordinates(points), columns=["x", "y"])


def dated_along(roads, events, days, rng):
    """And evenly over these days, counted from the first of 2024."""
    return along(roads, events, rng).assign(day=np.datetime64("2024-01-01") + rng.choice(days, events))


def _from_road(roads, row):
    """The streets in stretches of at most 10, and the start of one road."""
    graph = nx.Graph()
    for line in roads.segmentize(10).explode():
        corners = list(map(tuple, np.round(line.coords, 2)))
        nx.add_path(graph, corners)
    return graph, tuple(np.round(shapely.get_coordinates(roads.geometry.iloc[row])[0], 2))


def route(roads, row, length):
    """Of the shortest paths of that length from the start of one road, the straightest."""
    graph, source = _from_road(roads, row)
    paths = nx.single_source_dijkstra_path(graph, source, length, lambda a, b, _: np.hypot(*np.subtract(a, b)))
    path = paths[max(paths, key=lambda end: np.hypot(*np.subtract(end, source)))]
    return gpd.GeoDataFrame(geometry=shapely.linestrings(list(itertools.pairwise(path))), crs=roads.crs)


def doughnut(roads, row, inner, outer):
    """The streets between two network distances from the start of one road."""
    graph, source = _from_road(roads, row)
    distance = nx.single_source_dijkstra_path_length(
        graph, source, outer + 10, lambda a, b, _: np.hypot(*np.subtract(a, b))
    )
    kept = [(a, b) for a, b in graph.subgraph(distance).edges if inner < (distance[a] + distance[b]) / 2 <= outer]
    return gpd.GeoDataFrame(geometry=shapely.linestrings(kept), crs=roads.crs)


def overlap(band, found):
    """The length that the two share, against the length of their union."""
    shared = band.length[band.centroid.distance(found) < 0.5].sum()
    return shared / (band.length.sum() + found.length - shared)
