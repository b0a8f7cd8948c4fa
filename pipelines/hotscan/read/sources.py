"""Open whatever the user gave: an array, a frame, a file, a folder, a glob or a URL."""

import functools
import gzip
import os
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import geopandas
import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.read.delimited import read_delimited
from hotscan.read.files import COMPRESSED, LAYERS, PARQUET, TEXT, File, find_files, kind_of, reading
from hotscan.read.parquet import open_parquet
from hotscan.read.table import MOST_BYTES, Table, require_size, stack
from hotscan.read.workbook import read_workbook


def open_table(source: Any, notes: Notes, layer: str | None = None, encoding: str | None = None) -> Table:
    if isinstance(source, str | os.PathLike):
        tables = [_open_file(file, notes, layer, encoding) for file in find_files(os.fspath(source))]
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


def _open_file(file: File, notes: Notes, layer: str | None, encoding: str | None) -> Table:
    with reading(file):
        with file.open() as stream:
            magic = stream.read(4)
        if kind_of(file.name) in PARQUET or magic == b"PAR1":
            return open_parquet(file)
        with file.at_hand() as path:
            return _open_whole(path, magic, notes, layer, encoding)


def _open_whole(path: Path, magic: bytes, notes: Notes, layer: str | None, encoding: str | None) -> Table:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        return _open_zip(path, notes, layer, encoding)
    if suffix in LAYERS:
        return _open_layer(path, str(path), notes, layer)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):  # portals also serve plain text as .xls
        return read_workbook(path, layer, notes)
    if kind_of(path.name) in LAYERS:
        return _open_layer(path, f"/vsigzip/{path}", notes, layer)
    require_size(path.name, size=path.stat().st_size)
    opener = gzip.open if magic[:2] == b"\x1f\x8b" else COMPRESSED.get(suffix)
    if opener is None:
        return read_delimited(path.name, path.read_bytes(), encoding, notes)
    with opener(path) as stream:
        return read_delimited(path.name, _unpack(path.name, stream), encoding, notes)


def _unpack(name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
    pieces = []
    size = 0
    while size <= MOST_BYTES and (piece := stream.read(2**24)):
        pieces.append(piece)
        size += len(piece)
    require_size(name, size=size)
    return b"".join(pieces)


def _open_zip(path: Path, notes: Notes, layer: str | None, encoding: str | None) -> Table:
    with zipfile.ZipFile(path) as archive:
        require_size(path.name, size=sum(info.file_size for info in archive.infolist()))
        names = sorted(name for name in archive.namelist() if not Path(name).name.startswith("."))
        if layers := {Path(name).stem: name for name in names if kind_of(name) in LAYERS}:
            member = layers[_choose_layer(path, list(layers), layer)]
            return _open_layer(path, f"/vsizip/{{{path}}}/{member}", notes, None)
        texts = [name for name in names if kind_of(name) in TEXT]
        texts = [name for name in texts if kind_of(name) != ".txt"] or texts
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
