"""Sources that come as partitions of Dask: a user's frame, and a layer of too many points to read at once."""

import functools
import warnings
from pathlib import Path
from typing import Any

from hotscan.messages.notes import Notes
from hotscan.read.files import File
from hotscan.read.gdal import choose_layer
from hotscan.read.parquet import ROWS_PER_PIECE
from hotscan.read.table import Table
from hotscan.read.wanted import POINTS, Wanted

SEEKABLE = (".gpkg", ".shp", ".fgb")  # formats in which a worker can go straight to its rows
LARGE_FILE = 10**8  # bytes; a smaller one cannot hold so many points
LARGE_LAYER = 5_000_000


def open_dask_frame(name: str, source: Any) -> Table:
    table = Table.of(name, source._meta)
    given = dict(zip(table.columns, source.columns, strict=True))

    def narrowed(wanted: list[str]) -> Any:
        return source[[given[name] for name in dict.fromkeys(wanted)]]

    table.load = lambda wanted: narrowed(wanted).compute().set_axis(wanted, axis=1)
    table.size = functools.cache(source.__len__)
    table.pieces = lambda wanted: narrowed(wanted).to_delayed()
    if table.geometry and getattr(source, "spatial_partitions", None) is not None:
        table.bounds = [shape.bounds if shape else None for shape in source.spatial_partitions]
    return table


def open_large_layer(file: File, wanted: Wanted, notes: Notes) -> Table | None:
    """None for any other file."""
    path = Path(file.path)
    is_plain = not (file.system or set(file.path) & set("!;?#{}"))  # GDAL reads these signs as syntax
    if not (is_plain and wanted.geometry == POINTS and path.suffix.lower() in SEEKABLE):
        return None
    if path.stat().st_size < LARGE_FILE:
        return None
    import pyogrio

    with warnings.catch_warnings(action="ignore"):
        layer = choose_layer(path, dict(pyogrio.list_layers(path)), wanted, notes)
        facts = pyogrio.read_info(path, layer)
    if facts["features"] <= LARGE_LAYER or facts["geometry_type"] != POINTS:
        return None
    import dask_geopandas

    table = open_dask_frame(file.name, dask_geopandas.read_file(file.path, chunksize=ROWS_PER_PIECE, layer=layer))
    table.size = lambda: facts["features"]
    table.files = [file.path]
    return table
