"""Open whatever the user gave: an array, a frame, a file, a folder, a glob, a URL or a database."""

import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.messages.secrets import name_of
from hotscan.read.dask_frames import open_dask_frame, open_large_layer
from hotscan.read.files import PARQUET, TEXT, File, find_files, kind_of, reading
from hotscan.read.formats import open_whole
from hotscan.read.json_files import JSON_KINDS
from hotscan.read.parquet import open_parquet
from hotscan.read.remote import arcgis, ckan, database, socrata
from hotscan.read.remote.environment import expanded
from hotscan.read.remote.web import Server
from hotscan.read.table import Table, stack
from hotscan.read.wanted import Wanted

PORTALS = (socrata, arcgis, ckan)
PAGE_SIZES = (1000, 2000)  # the rows at which portals cut a reply


def open_table(source: Any, notes: Notes, wanted: Wanted = Wanted()) -> Table:  # noqa: B008
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        return _open_named(os.fspath(source), notes, wanted)
    if getattr(getattr(source, "dtype", None), "name", "") == "geometry" and not hasattr(source, "to_frame"):
        source = geopandas.GeoSeries(source)
    if hasattr(source, "to_frame"):  # a GeoSeries, of pandas or Dask
        source = source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        return Table.of("The frame", source)
    if hasattr(source, "npartitions") and hasattr(source, "columns"):
        return open_dask_frame("The frame", source)
    return Table.of("The array", _array_frame(source))


def _open_named(given: str, notes: Notes, wanted: Wanted) -> Table:
    is_file = "://" not in given and os.path.lexists(given)
    source, _, layer = given.partition("|layername=")  # as QGIS writes it
    if layer and not is_file:
        return _open_named(source, notes, wanted._replace(layer=layer))
    source = given if is_file else expanded(given)
    if database.URL.match(source) or (wanted.sql and "://" in source):
        return database.read_database(source, wanted)
    if wanted.sql:
        raise InputError(f"--sql needs a database URL, such as sqlite:///{source}. For a file, choose rows by --where.")
    if source.lower().startswith(("http://", "https://")):
        server = Server(source)
        with server.session, reading(File(source, server)):
            for portal in (one for one in PORTALS if one.PATH.search(server.path)):
                return portal.read(server, wanted, notes)
            if _is_one_download(server):
                return _about_pages(_download(server, notes, wanted), notes)
    files = find_files(source)
    tables = [_open_file(file, notes, wanted) for file in files]
    if kind_of(files[-1].name) in TEXT | JSON_KINDS and len(files) == 1:
        _about_pages(tables[0], notes)
    if len(tables) == 1:
        return tables[0]
    notes.assume(f"Read {len(tables)} files as one table, in the order of their names.")
    return stack(name_of(source) if "://" in source else Path(source).name, tables)


def _is_one_download(server: Server) -> bool:
    """Else fsspec reads it: a Shapefile with its companions, a pattern, a folder, or Parquet piece by piece."""
    kind = kind_of(server.name)
    if kind == ".shp" or "*" in server.path or (server.path.endswith("/") and not server.parameters):
        return False
    return not (kind in PARQUET and server.serves_ranges())


def _download(server: Server, notes: Notes, wanted: Wanted) -> Table:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, re.sub(r'[/\\:*?"<>|\x00-\x1f]|^\.*$', "_", server.name)[-100:])
        path.write_bytes(server.get())
        table = _open_file(File(path.as_posix()), notes, wanted)
        if table.pieces:  # it would be read only once the copy has gone
            frame = table.load(table.columns)
            return replace(table, load=frame.__getitem__, pieces=None, files=[])
        return table


def _about_pages(table: Table, notes: Notes) -> Table:
    if table.size and table.size() in PAGE_SIZES:
        notes.warn(
            f"{table.name} has exactly {table.size():,} rows, where portals cut their replies. If it is only a first "
            "page, give hotscan the portal's URL, or download the whole export."
        )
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
        if large := open_large_layer(file, wanted, notes):
            return large
        with file.at_hand() as path:
            return open_whole(path, notes, wanted)
