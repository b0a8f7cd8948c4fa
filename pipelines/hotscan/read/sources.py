"""Open whatever the user gave: an array, a frame, a file, a folder, a glob or a URL."""

import functools
import gzip
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import geopandas
import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.delimited import read_delimited
from hotscan.read.files import COMPRESSED, LAYERS, PARQUET, TEXT, File, find_files, kind_of, reading
from hotscan.read.gdal import JSON_KINDS, Wanted, choose_layer, read_geojson, read_layer
from hotscan.read.parquet import open_parquet
from hotscan.read.table import MOST_BYTES, Table, require_size, stack
from hotscan.read.workbook import read_workbook


def open_table(source: Any, notes: Notes, wanted: Wanted = Wanted()) -> Table:  # noqa: B008
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        path, _, layer = os.fspath(source).partition("|layername=")  # as QGIS writes it
        if layer and not Path(source).exists():
            return open_table(path, notes, wanted._replace(layer=layer))
        tables = [_open_file(file, notes, wanted) for file in find_files(os.fspath(source))]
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
        return _open_dask_frame(source)
    return Table.of("The array", _array_frame(source))


def _open_dask_frame(source: Any) -> Table:
    table = Table.of("The frame", source._meta)
    given = dict(zip(table.columns, source.columns, strict=True))

    def narrowed(wanted: list[str]) -> Any:
        return source[[given[name] for name in dict.fromkeys(wanted)]]

    table.load = lambda wanted: narrowed(wanted).compute().set_axis(wanted, axis=1)
    table.size = functools.cache(source.__len__)
    table.pieces = lambda wanted: narrowed(wanted).to_delayed()
    return table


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


def _open_file(file: File, notes: Notes, wanted: Wanted) -> Table:
    with reading(file):
        with file.open() as stream:
            magic = stream.read(4)
        if kind_of(file.name) in PARQUET or magic == b"PAR1":
            return open_parquet(file)
        with file.at_hand() as path:
            return _open_whole(path, magic, notes, wanted)


def _open_whole(path: Path, magic: bytes, notes: Notes, wanted: Wanted) -> Table:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return _open_zip(path, notes, wanted)
    if suffix in LAYERS - JSON_KINDS:
        return read_layer(path, str(path), wanted, notes)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):  # portals also serve plain text as .xls
        return read_workbook(path, wanted.layer, notes)
    if kind_of(path.name) in LAYERS - JSON_KINDS:
        return read_layer(path, f"/vsigzip/{path}", wanted, notes)
    require_size(path.name, size=path.stat().st_size)
    opener = gzip.open if magic[:2] == b"\x1f\x8b" else COMPRESSED.get(suffix)
    if opener is None:
        data = path.read_bytes()
    else:
        with opener(path) as stream:
            data = _unpack(path.name, stream)
    if kind_of(path.name) in JSON_KINDS:
        return read_geojson(path, data, wanted, notes)
    return read_delimited(path.name, data, wanted.encoding, notes)


def _unpack(name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
    pieces = []
    size = 0
    while size <= MOST_BYTES and (piece := stream.read(2**24)):
        pieces.append(piece)
        size += len(piece)
    require_size(name, size=size)
    return b"".join(pieces)


def _open_zip(path: Path, notes: Notes, wanted: Wanted) -> Table:
    with zipfile.ZipFile(path) as archive:
        require_size(path.name, size=sum(info.file_size for info in archive.infolist()))
        names = sorted(name for name in archive.namelist() if not Path(name).name.startswith("."))
        if layers := {Path(name).stem: name for name in names if kind_of(name) in LAYERS}:
            member = layers[choose_layer(path, dict.fromkeys(layers), wanted, notes)]
            if kind_of(member) in JSON_KINDS:
                return read_geojson(path, archive.read(member), wanted, notes)
            return read_layer(path, f"/vsizip/{{{path}}}/{member}", wanted._replace(layer=None), notes)
        texts = [name for name in names if kind_of(name) in TEXT]
        texts = [name for name in texts if kind_of(name) != ".txt"] or texts
        if not texts:
            raise InputError(f"{path.name} holds no CSV file and no map layer. Unpack it and name the file to read.")
        if len(texts) > 1:
            notes.assume(f"Read the {len(texts)} files in {path.name} as one table.")
        return stack(path.name, [read_delimited(name, archive.read(name), wanted.encoding, notes) for name in texts])
