"""Open whatever the user gave: an array, a frame, a file, a folder or a glob."""

import bz2
import glob
import gzip
import json
import lzma
import os
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hotscan.errors import InputError, suggest
from hotscan.notes import Notes
from hotscan.plane import parse_crs
from hotscan.read.delimited import read_delimited
from hotscan.read.table import MOST_BYTES, Table, require_size, stack
from hotscan.read.workbook import read_workbook

PARQUET = {".parquet", ".geoparquet", ".pq", ".parq"}
WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
LAYERS = {".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".fgb", ".kml"}
TEXT = {".csv", ".tsv", ".txt", ".tab"}
COMPRESSED: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def open_table(source: Any, notes: Notes, layer: str | None = None, encoding: str | None = None) -> Table:
    if isinstance(source, str | os.PathLike):
        tables = [_open_file(path, notes, layer, encoding) for path in _files(os.fspath(source))]
        if len(tables) > 1:
            notes.assume(f"Read {len(tables)} files as one table, in the order of their names.")
        return stack(Path(source).name, tables) if len(tables) > 1 else tables[0]
    if getattr(getattr(source, "dtype", None), "name", "") == "geometry" and not hasattr(source, "to_frame"):
        source = geopandas.GeoSeries(source)
    if hasattr(source, "to_frame"):  # a GeoSeries, of pandas or Dask
        source = source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        return Table.of("The frame", source)
    if hasattr(source, "npartitions") and hasattr(source, "columns"):
        table = Table.of("The frame", source._meta)
        given = dict(zip(table.columns, source.columns, strict=True))
        table.load = lambda wanted: source[[given[name] for name in wanted]].compute().set_axis(wanted, axis=1)
        return table
    return Table.of("The array", _array_frame(source))


def _array_frame(source: Any) -> pd.DataFrame:
    try:
        array = np.asarray(source)
        if array.dtype.names:
            return pd.DataFrame(array)
        return pd.DataFrame(array.astype(float) if array.size else np.empty((0, 2)), columns=["x", "y"])
    except (ValueError, TypeError):
        raise InputError(
            f"Cannot read this {type(source).__name__}. Give a path, a frame, or an array of numbers with "
            "one row an event and two columns, x and y."
        ) from None


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() if suffix in COMPRESSED else suffix


def _files(given: str) -> list[Path]:
    path = Path(given).expanduser()
    if path.is_file():
        return [path]
    if path.is_dir():
        visible = (p for p in path.rglob("*") if not any(part[0] in "._~" for part in p.relative_to(path).parts))
        found = sorted(p for p in visible if p.is_file())
        kinds = [k for k in (PARQUET, LAYERS, WORKBOOKS, TEXT) if any(_kind(p) in k for p in found)]
        if len(kinds) != 1:
            raise InputError(
                f"The folder {given} holds {'several kinds of' if kinds else 'no'} data files. "
                f"Name a file, or a pattern such as '{path / '*.csv'}'."
            )
        return [p for p in found if _kind(p) in kinds[0]]
    if found := sorted(p for p in map(Path, glob.glob(str(path), recursive=True)) if p.is_file()):  # noqa: PTH207
        return found
    siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(f"There is no file {given}. {suggest(path.name, siblings) if siblings else 'Check the path.'}")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """The libraries' many errors for a damaged file, as ours."""
    try:
        yield
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"Cannot read {path}: {reason}. Check that it is whole, or export it again.") from None


def _open_file(path: Path, notes: Notes, layer: str | None, encoding: str | None) -> Table:
    suffix = path.suffix.lower()
    with _reading(path):
        with path.open("rb") as file:
            magic = file.read(4)
        if suffix in PARQUET or magic == b"PAR1":
            return _open_parquet(path)
        if suffix == ".zip":
            return _open_zip(path, notes, layer, encoding)
        if suffix in LAYERS:
            return _open_layer(path, str(path), notes, layer)
        if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):  # portals also serve plain text as .xls
            return read_workbook(path, layer, notes)
        if _kind(path) in LAYERS:
            return _open_layer(path, f"/vsigzip/{path}", notes, layer)
        require_size(path.name, size=path.stat().st_size)
        opener = gzip.open if magic[:2] == b"\x1f\x8b" else COMPRESSED.get(suffix)
        if opener is None:
            return read_delimited(path.name, path.read_bytes(), encoding, notes)
        with opener(path) as stream:
            return read_delimited(path.name, _unpack(path.name, stream), encoding, notes)


def _unpack(name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
    pieces, size = [], 0
    while size <= MOST_BYTES and (piece := stream.read(2**24)):
        pieces.append(piece)
        size += len(piece)
    require_size(name, size=size)
    return b"".join(pieces)


def _open_zip(path: Path, notes: Notes, layer: str | None, encoding: str | None) -> Table:
    with zipfile.ZipFile(path) as archive:
        require_size(path.name, size=sum(info.file_size for info in archive.infolist()))
        names = sorted(name for name in archive.namelist() if not Path(name).name.startswith("."))
        if layers := {Path(name).stem: name for name in names if _kind(Path(name)) in LAYERS}:
            member = layers[_choose_layer(path, list(layers), layer)]
            return _open_layer(path, f"/vsizip/{{{path}}}/{member}", notes, None)
        texts = [name for name in names if _kind(Path(name)) in TEXT]
        texts = [name for name in texts if _kind(Path(name)) != ".txt"] or texts
        if not texts:
            raise InputError(f"{path.name} holds no CSV file and no map layer. Unpack it and name the file to read.")
        if len(texts) > 1:
            notes.assume(f"Read the {len(texts)} files in {path.name} as one table.")
        return stack(path.name, [read_delimited(name, archive.read(name), encoding, notes) for name in texts])


def _choose_layer(path: Path, names: list[str], layer: str | None) -> str:
    if layer is None and len(names) == 1:
        return names[0]
    if layer is None:
        raise InputError(
            f"{path.name} has {len(names)} layers ({', '.join(names)}). Name the events' layer with --layer; "
            "save any other layer that you need to a file of its own."
        )
    if layer not in names:
        raise InputError(f"{path.name} has no layer {layer!r}. {suggest(layer, names)}")
    return layer


def _open_layer(path: Path, address: str, notes: Notes, layer: str | None) -> Table:
    import pyogrio

    require_size(path.name, size=path.stat().st_size)
    with warnings.catch_warnings(action="ignore"):  # GDAL remarks on measures and on open rings
        layers = pyogrio.list_layers(address)
        spatial = [name for name, geometry in layers if geometry] or [name for name, _ in layers]
        name = _choose_layer(path, spatial, layer)
        frame = pyogrio.read_dataframe(address, layer=name, on_invalid="fix", datetime_as_string=True)
    table = Table.of(path.name, frame)
    if table.crs is not None and not (table.crs.is_geographic or table.crs.is_projected):
        notes.assume(f"The CRS of {path.name} ({table.crs.name}) is not tied to the Earth.")
        table.crs = None
    return table


def _open_parquet(path: Path) -> Table:
    with pq.ParquetFile(path) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
    require_size(path.name, rows)
    # The folders of a partitioned data set, such as year=2017, are columns too.
    parts = dict(part.split("=", 1) for part in path.parent.parts if "=" in part)
    parts = {name: value for name, value in parts.items() if name not in schema.names}
    geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
    geometry = geo.get("primary_column")

    def load(wanted: list[str]) -> pd.DataFrame:
        with _reading(path), pq.ParquetFile(path) as file:
            plain = file.read([name for name in wanted if name in schema.names and name != geometry])
            frame = plain.to_pandas(ignore_metadata=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get)
            frame = frame.reindex(range(rows))
            if geometry in wanted:
                frame[geometry] = geopandas.read_parquet(path, columns=[geometry], partitioning=None).geometry.array
        return frame.assign(**{name: unquote(parts[name]) for name in wanted if name in parts})

    crs = geo["columns"][geometry].get("crs", "OGC:CRS84") if geometry else None
    return Table(path.name, [*schema.names, *parts], load, geometry, parse_crs(crs) if crs else None)
