"""Read roads: any layer of lines, a NetworkX graph as OSMnx makes them, or such a graph's GraphML file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.geometry.plane import parse_crs
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.layers import open_layer
from hotscan.read.numbers import as_counts
from hotscan.read.places import ROAD, name_columns, names_in
from hotscan.read.table import Table
from hotscan.read.values import as_text
from hotscan.read.wanted import LINES

LINE_TYPES = [shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING]


@dataclass(frozen=True)
class Roads:
    name: str
    lines: np.ndarray
    crs: pyproj.CRS | None
    exposure: np.ndarray  # for each unit of a line's length
    sealed: np.ndarray  # marks the lines that other roads can join only at their ends
    names: np.ndarray | None = None


def read_roads(source: Any, exposure: str | None, notes: Notes, name_column: str | None = None) -> Roads:
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith((".graphml", ".graphml.gz")):
        table = _graph_table(Path(source).name, _read_graphml(Path(source).expanduser()))
        is_graph = True
    elif is_graph := hasattr(source, "is_multigraph"):
        table = _graph_table("The graph", source)
    else:
        table = open_layer(source, "--network", notes, LINES)
    assert table.geometry
    parts, row = shapely.get_parts(np.asarray(table[table.geometry].array), return_index=True)
    parts, part = shapely.get_parts(parts, return_index=True)
    is_line = np.isin(shapely.get_type_id(parts), LINE_TYPES) & (shapely.length(parts) > 0)
    lines = parts[is_line]
    row = row[part][is_line]
    rows = len(table[table.geometry])
    if not len(lines):
        raise InputError(f"{table.name} holds no lines. Give --network a layer of roads, not of points or areas.")
    if others := rows - len(np.unique(row)):
        notes.warn(f"Ignored {counted(others, 'row')} of {table.name} without a line.")

    sealed = np.full(rows, is_graph)
    for column in table.columns:
        if column.lower() in ("bridge", "tunnel"):
            sealed |= (
                ~as_text(table[column]).str.lower().isin(["", "n", "no", "none", "false", "f", "0", "0.0"]).to_numpy()
            )
    density = np.ones(rows)
    if exposure:
        column = table.find(exposure, "--exposure")
        density = as_counts(table[column], table.marks(None), np.isin(np.arange(rows), row), notes, whole=False)
        missing = np.isnan(density[row])
        if missing.any() or not density[row].any():
            raise InputError(
                f"Row {row[missing.argmax()] + 1:,} of {table.name} has no {column!r}. Give every road a value, and "
                "some road one above zero."
            )
    named = [table.find(name_column, "--place-name")] if name_column else name_columns(table, ROAD)
    names = names_in(table, named[0])[row] if named else None
    return Roads(table.name, lines, table.crs, density[row], sealed[row], names)


def _read_graphml(path: Path) -> Any:
    import networkx

    try:
        return networkx.read_graphml(path, force_multigraph=True)
    except (OSError, EOFError, ValueError, KeyError, ParseError, networkx.NetworkXError) as error:
        raise InputError(f"Cannot read {path} as GraphML ({error}). Check the path, or save it again.") from None


def _graph_table(name: str, graph: Any) -> Table:
    """An edge without a geometry runs straight from node to node."""
    try:
        rows = []
        for *ends, values in graph.edges(data=True):
            line = values.get("geometry") or shapely.LineString(
                [[float(graph.nodes[end][axis]) for axis in "xy"] for end in ends]
            )
            rows.append(values | {"geometry": shapely.from_wkt(line) if isinstance(line, str) else line})
    except (KeyError, ValueError, TypeError, shapely.errors.GEOSException) as error:
        raise InputError(f"{name} has an edge that cannot be drawn ({error}). Give every node an x and a y.") from None
    frame = pd.DataFrame(rows or {"geometry": []})
    crs = graph.graph.get("crs")
    return Table.of(name, gpd.GeoDataFrame(frame, geometry="geometry", crs=crs and parse_crs(crs)))
