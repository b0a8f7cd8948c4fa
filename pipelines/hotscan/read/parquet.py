"""Parquet and GeoParquet on any fsspec file system, whole or in pieces that workers read for themselves."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hotscan.geometry.plane import parse_crs
from hotscan.read.files import File, reading
from hotscan.read.table import Table

ROWS_PER_PIECE = 1_000_000  # small row groups are read together


@dataclass(frozen=True)
class RowGroups:
    file: File
    groups: list[int]
    rows: int
    constants: dict[str, str]  # the folders of a partitioned data set, such as year=2017, are columns too
    encodings: dict[str, str]  # of the columns of geometries

    def size(self) -> int:
        return self.rows

    def load(self, wanted: list[str]) -> pd.DataFrame:
        frame = pd.DataFrame(index=range(self.rows))
        with reading(self.file):
            if stored := [name for name in wanted if name not in self.constants]:
                with self.file.open() as stream, pq.ParquetFile(stream) as file:
                    arrow = file.read_row_groups(self.groups, stored) if self.groups else file.read(stored)
                shapes = {name: _shapes(arrow[name], self.encodings[name]) for name in self.encodings if name in stored}
                plain = arrow.drop_columns(list(shapes))
                whole = {pa.int64(): pd.Int64Dtype()}
                frame = plain.to_pandas(ignore_metadata=True, types_mapper=whole.get, split_blocks=True)
                frame = frame.reindex(range(self.rows)).assign(**shapes)
        return frame.assign(**{name: value for name, value in self.constants.items() if name in wanted})


def _shapes(column: pa.ChunkedArray, encoding: str) -> Any:
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
    field = pa.field("shape", column.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding.lower()}"})
    return geopandas.GeoDataFrame.from_arrow(pa.table([column], schema=pa.schema([field]))).geometry.array


def _native_geometry(metadata: pq.FileMetaData) -> dict[str, Any]:
    """The first column of Parquet's own type GEOMETRY or GEOGRAPHY, described as GeoParquet would."""
    for column in metadata.schema:
        kind = json.loads(column.logical_type.to_json())
        if kind["Type"] in ("Geometry", "Geography"):
            crs = kind.get("crs") or "OGC:CRS84"
            if isinstance(crs, str) and crs.startswith("projjson:"):  # the key under which the file holds it
                crs = metadata.metadata[crs.removeprefix("projjson:").encode()].decode()
            crs = re.sub("^srid:", "EPSG:", crs) if isinstance(crs, str) else crs
            facts = {"encoding": "WKB", "crs": None if crs == "EPSG:0" else crs}
            return {"primary_column": column.name, "columns": {column.name: facts}}
    return {}


def open_parquet(file: File) -> Table:
    with file.open() as stream, pq.ParquetFile(stream) as parquet:
        schema = parquet.schema_arrow
        sizes = parquet.metadata
    folders = (part.split("=", 1) for part in PurePosixPath(file.path).parent.parts if "=" in part)
    constants = {name: unquote(value) for name, value in folders if name not in schema.names}
    geo = json.loads((schema.metadata or {}).get(b"geo", "{}")) or _native_geometry(sizes)
    geometry = geo.get("primary_column")
    facts = geo["columns"][geometry] if geometry else {}
    crs = facts and facts.get("crs", "OGC:CRS84")
    encodings = {geometry: facts["encoding"]} if geometry else {}
    whole = RowGroups(file, [], sizes.num_rows, constants, encodings)
    parts = list[RowGroups]()
    for group in range(sizes.num_row_groups):
        rows = sizes.row_group(group).num_rows
        last = parts.pop() if parts and parts[-1].rows + rows <= ROWS_PER_PIECE else replace(whole, rows=0)
        parts.append(replace(last, groups=[*last.groups, group], rows=last.rows + rows))
    table = Table(file.name, [*schema.names, *constants], whole.load, geometry, parse_crs(crs) if crs else None)
    box = facts.get("bbox", [])
    bounds = (*box[:2], *box[len(box) // 2 :][:2]) if box else None  # it may have heights too
    return replace(
        table,
        bounds=[bounds for part in parts if part.rows],
        size=whole.size,
        files=[] if file.system else [file.path],
        pieces=lambda _: [replace(table, load=part.load, size=part.size, _loaded={}) for part in parts if part.rows],
    )
