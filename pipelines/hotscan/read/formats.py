"""A file on this machine, by its format: plain, compressed or in an archive."""

import codecs
import gzip
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read import table
from hotscan.read.delimited import read_delimited
from hotscan.read.files import COMPRESSED, LAYERS, TEXT, kind_of
from hotscan.read.gdal import choose_layer, read_layer
from hotscan.read.header import LOOK_AHEAD
from hotscan.read.json_files import JSON_KINDS, read_json
from hotscan.read.table import Table, require_size, stack
from hotscan.read.wanted import Wanted
from hotscan.read.workbook import read_workbook

KEPT_AT_FIRST = 2**28  # bytes; of more, the size is found before any is kept


def open_whole(path: Path, notes: Notes, wanted: Wanted) -> Table:
    """Content counts for more than the name, since portals name their replies at will."""
    require_size(path.name, size=path.stat().st_size)
    with path.open("rb") as file:
        magic = file.read(4)
    suffix = path.suffix.lower()
    if suffix == ".zip" or (magic == b"PK\x03\x04" and not _is_workbook(path)):
        return _open_zip(path, notes, wanted)
    if suffix in LAYERS - JSON_KINDS or magic == b"SQLi":
        with _plainly_named(path) as plain:
            return read_layer(path, str(plain), wanted, notes)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return read_workbook(path, wanted.layer, notes)
    opener = gzip.open if magic[:2] == b"\x1f\x8b" else COMPRESSED.get(suffix)
    data = _unpacked(path.name, partial(opener, path)) if opener else path.read_bytes()
    if kind_of(path.name) in LAYERS - JSON_KINDS:
        with _plainly_named(path) as plain:
            return read_layer(path, f"/vsigzip/{plain}", wanted, notes)
    start = b"".join(data[:200].removeprefix(codecs.BOM_UTF8).split())
    if kind_of(path.name) in JSON_KINDS or start.startswith((b'{"', b'[{"')):
        return read_json(path, data, wanted, notes)
    if start.lower().startswith((b"<!doctypehtml", b"<html")):
        raise InputError(f"{path.name} is a web page, not data. Give the address of the export or the API, or a token.")
    return read_delimited(path.name, data, wanted.encoding, notes)


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """GDAL takes some signs in a path for the syntax of archives and URLs, and would open another file."""
    if not set(str(path)) & set("!;?#{}"):
        yield path
        return
    stem = path.name.removesuffix(".gz").rpartition(".")[0] or path.name
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for companion in (one for one in path.parent.iterdir() if one == path or one.name.startswith(f"{stem}.")):
            link = Path(folder, "layer" + companion.name.removeprefix(stem))
            try:
                link.symlink_to(companion)
            except OSError:  # Windows allows few users to
                shutil.copyfile(companion, link)
        yield Path(folder, "layer" + path.name.removeprefix(stem))


def _unpacked(name: str, opened: Callable[[], Any]) -> bytes:
    """A small file can unpack to more than there is memory for."""
    pieces = []
    size = lines = 0
    with opened() as stream:
        while piece := stream.read(2**24):
            size += len(piece)
            lines += piece.count(b"\n") * (kind_of(name) not in LAYERS)
            require_size(name, size=size)
            if lines > table.MOST_ROWS + LOOK_AHEAD:
                raise InputError(f"{name} has more rows than the limit of {table.MOST_ROWS:,}. Convert it to Parquet.")
            pieces += [piece] * (size <= KEPT_AT_FIRST)
    if size <= KEPT_AT_FIRST:
        return b"".join(pieces)
    with opened() as stream:
        return stream.read()


def _open_zip(path: Path, notes: Notes, wanted: Wanted) -> Table:
    with zipfile.ZipFile(path) as archive:
        require_size(path.name, size=sum(info.file_size for info in archive.infolist()))
        names = sorted(name for name in archive.namelist() if not Path(name).name.startswith("."))
        if layers := {Path(name).stem: name for name in names if kind_of(name) in LAYERS}:
            member = layers[choose_layer(path, dict.fromkeys(layers), wanted, notes)]
            if kind_of(member) in JSON_KINDS:
                return read_json(path, archive.read(member), wanted, notes)
            with _plainly_named(path) as plain:
                return read_layer(path, f"/vsizip/{{{plain}}}/{member}", wanted._replace(layer=None), notes)
        texts = [name for name in names if kind_of(name) in TEXT]
        texts = [name for name in texts if kind_of(name) != ".txt"] or texts
        if not texts:
            raise InputError(f"{path.name} holds no CSV file and no map layer. Unpack it and name the file to read.")
        if len(texts) > 1:
            notes.assume(f"Read the {len(texts)} files in {path.name} as one table.")
        contents = ((name, _unpacked(name, partial(archive.open, name))) for name in texts)
        return stack(path.name, [read_delimited(name, data, wanted.encoding, notes) for name, data in contents])
