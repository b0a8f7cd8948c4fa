"""Streets and events on them, for tests and benchmarks. Nothing here uses the product."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely


def grid_of(blocks):
    """A line for each side of each block of 100 by 100."""
    sides = nx.grid_2d_graph(blocks + 1, blocks + 1).edges
    return gpd.GeoDataFrame(geometry=shapely.linestrings(100 * np.array(sides)))


def along(roads, events, rng):
    """Spread evenly by length."""
    lines = np.asarray(roads.geometry)
    chosen = rng.choice(lines, events, p=shapely.length(lines) / shapely.length(lines).sum())
    points = shapely.line_interpolate_point(chosen, rng.random(events), normalized=True)
    return pd.DataFrame(shapely.get_coordinates(points), columns=["x", "y"])


def doughnut(roads, row, inner, outer):
    """The streets between two network distances from the start of one road, in stretches of at most 10."""
    graph = nx.Graph()
    for line in roads.segmentize(10).explode():
        corners = list(map(tuple, np.round(line.coords, 2)))
        nx.add_path(graph, corners)
    source = tuple(np.round(shapely.get_coordinates(roads.geometry.iloc[row])[0], 2))
    distance = nx.single_source_dijkstra_path_length(
        graph, source, outer + 10, lambda a, b, _: np.hypot(*np.subtract(a, b))
    )
    kept = [(a, b) for a, b in graph.subgraph(distance).edges if inner < (distance[a] + distance[b]) / 2 <= outer]
    return gpd.GeoDataFrame(geometry=shapely.linestrings(kept), crs=roads.crs)


def overlap(band, found):
    """The length that the two share, against the length of their union."""
    shared = band.length[band.centroid.distance(found) < 0.5].sum()
    return shared / (band.length.sum() + found.length - shared)
