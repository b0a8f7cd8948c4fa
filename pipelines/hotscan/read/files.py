"""Find the files that a path, a folder, a glob or an fsspec URL stands for."""

import bz2
import glob
import gzip
import lzma
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import pyarrow as pa

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.secrets import name_of
from hotscan.read.table import require_size

PARQUET = {".parquet", ".geoparquet", ".pq", ".parq"}
WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
LAYERS = {".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".fgb", ".kml"}
TEXT = {".csv", ".tsv", ".txt", ".tab"}
DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
VERSIONED = {"_delta_log": "Delta", ".hoodie": "Hudi"}  # by the folder that marks such a table
COMPRESSED: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


@dataclass(frozen=True)
class File:
    path: str  # absolute, since a worker has another working folder
    system: Any = None  # of fsspec; None for this machine's own

    @property
    def name(self) -> str:
        return name_of(self.path) if "://" in self.path else PurePath(self.path).name

    def __str__(self) -> str:
        return self.name if self.system else self.path  # a URL may hold a secret

    def open(self) -> Any:
        return self.system.open(self.path, "rb") if self.system else pa.OSFile(self.path)

    @contextmanager
    def at_hand(self) -> Iterator[Path]:
        """The file itself, or a passing copy of a remote one."""
        if self.system is None:
            yield Path(self.path)
            return
        require_size(self.name, size=self.system.size(self.path) or 0)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            stem = self.path.removesuffix(".shp")
            companions = [f"{stem}.{suffix}" for suffix in ("shx", "dbf", "prj", "cpg") if stem != self.path]
            for path in [self.path, *filter(self.system.exists, companions)]:
                self.system.get_file(path, str(Path(folder, File(path).name)))
            yield Path(folder, self.name)


def kind_of(name: str) -> str:
    """The suffix that tells the format, beneath any that tells the compression."""
    path = PurePath(name.lower())
    return PurePath(path.stem).suffix if path.suffix in COMPRESSED else path.suffix


def find_files(given: str) -> list[File]:
    if "://" in given:
        return _remote_files(given)
    path = Path(given).expanduser().absolute()
    if path.is_file():
        return [File(path.as_posix())]
    if path.is_dir():
        _refuse_versioned(path.name, [one.name for folder in (path, *path.parents) for one in _markers(folder)])
        inside = [one.relative_to(path) for one in path.rglob("*") if one.is_file()]
        return [File((path / one).as_posix()) for one in _data_files(given, inside)]
    matching = map(Path, glob.glob(str(Path(given).expanduser()), recursive=True))  # noqa: PTH207
    if found := sorted(one for one in matching if one.is_file()):
        _refuse_versioned(given, [one.name for folder in found[0].absolute().parents for one in _markers(folder)])
        return [File(one.absolute().as_posix()) for one in found]
    siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(f"There is no file {given}. {suggest(path.name, siblings) if siblings else 'Check the path.'}")


def _remote_files(url: str) -> list[File]:
    import fsspec

    name = name_of(url)
    try:
        system, path = fsspec.url_to_fs(url)
        if system.isfile(path):
            return [File(path, system)]
        is_folder = system.isdir(path)
        found = system.find(path) if is_folder else list(filter(system.isfile, system.glob(path)))
    except Exception as error:  # each file system has its own
        raise InputError(f"Cannot reach {name} ({error}). Check the URL, and fsspec's packages and settings.") from None
    if is_folder:
        inside = _data_files(name, [Path(one).relative_to(path) for one in found])
        return [File(f"{path.rstrip('/')}/{one.as_posix()}", system) for one in inside]
    if not found:
        raise InputError(f"There is no file {name} at that URL. Check it.")
    return [File(one, system) for one in sorted(found, key=PurePath)]


def _markers(folder: Path) -> list[Path]:
    return [folder / name for name in VERSIONED if os.path.lexists(folder / name)]


def _refuse_versioned(folder: str, names: Iterable[str]) -> None:
    """Such a table keeps the files of its earlier versions, so reading all would count rows twice."""
    for name in names:
        if kind := VERSIONED.get(name, "Iceberg" * name.endswith(".metadata.json")):
            raise InputError(
                f"{folder} belongs to a {kind} table, which keeps removed rows among its files. Export its current "
                "version to Parquet, or read it into a frame in Python."
            )


def _data_files(folder: str, inside: list[Path]) -> list[Path]:
    _refuse_versioned(folder, (part for path in inside for part in path.parts))
    visible = sorted(path for path in inside if not any(part[0] in "._~" for part in path.parts))
    kinds = [kind for kind in (PARQUET, LAYERS, WORKBOOKS, TEXT) if any(kind_of(p.name) in kind for p in visible)]
    if len(kinds) != 1:
        raise InputError(
            f"The folder {folder} holds {'several kinds of' if kinds else 'no'} data files. "
            f"Name a file, or a pattern such as '{Path(folder, '*.csv')}'."
        )
    return [path for path in visible if kind_of(path.name) in kinds[0]]


@contextmanager
def reading(file: File) -> Iterator[None]:
    """The libraries' many errors for a damaged file, as ours."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{file} does not fit in memory. Convert it to Parquet, or scan a part of it.") from None
    except Exception as error:
        if not (isinstance(error, DAMAGED) or file.system):  # each remote file system has errors of its own
            raise
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"Cannot read {file}: {reason}. Check that it is whole, or export it again.") from None
