"""Replace a result folder so that no reader sees half of it, and nobody else's files are touched.

A folder holds a result exactly when it holds the manifest, which is taken away first and put back last.
"""

import json
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hotscan.messages.errors import InputError

MANIFEST = "result.json"
UNFINISHED = ".hotscan-unfinished"  # stands in for the manifest while files are exchanged
COMPONENTS = "components.parquet"
FILES = (
    *(f"hotspots.{suffix}" for suffix in ("parquet", "geojson", "csv", "gpkg", "kml")),
    *("members.parquet", "null.parquet", "set_aside.parquet", "set_aside.csv", COMPONENTS),
    *("figures.json", "report.html"),
)


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a folder that could not take the result."""
    path = Path(folder).expanduser()
    try:
        existing = next(parent for parent in (path, *path.absolute().parents) if parent.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder} ({error.strerror}). Choose another --out.") from None
    foreign = [name for name in (MANIFEST, *FILES) if os.path.lexists(path / name)]
    if foreign and not _is_ours(path):
        raise InputError(
            f"{path / foreign[0]} is not part of a hotscan result and would be lost. Move it, or choose another --out."
        )
    return path


def _is_ours(path: Path) -> bool:
    with suppress(OSError, ValueError, TypeError):
        if {"format", "hotscan"} <= set(json.loads((path / MANIFEST).read_bytes())):
            return True
    return (path / UNFINISHED).exists()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep two runs from exchanging files at once, where the file system can."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def writing(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """A staging folder whose files move into `folder` if all goes well."""
    path = check_folder(folder)
    staging = path / f".hotscan-{uuid.uuid4().hex}"
    staging.mkdir(parents=True)
    try:
        yield staging
        with _locked(path):
            (path / UNFINISHED).touch()
            (path / MANIFEST).unlink(missing_ok=True)
            for name in (*FILES, MANIFEST):
                if os.path.lexists(path / name):  # a file, or a folder of parts
                    (path / name).replace(staging / f"old-{name}")
                if (staging / name).exists():
                    (staging / name).replace(path / name)
            (path / UNFINISHED).unlink()
    finally:
        shutil.rmtree(staging, ignore_errors=True)
