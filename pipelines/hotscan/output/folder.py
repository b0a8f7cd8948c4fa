"""Which files of a result folder are hotscan's to replace: those that it wrote, and that nobody has changed since."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.output import exports
from hotscan.output.exchange import refuse_to_lose, settle

MANIFEST = "result.json"
FIGURES = "figures.json"  # also holds the checksums
COMPONENTS = "components.parquet"
ALWAYS = (
    MANIFEST,
    *(f"hotspots.{suffix}" for suffix in ("parquet", "geojson", "csv", "gpkg")),
    *("members.parquet", "null.parquet", "set_aside.parquet", FIGURES, "report.html"),
)
PROFILES = "profiles.csv"
CORES = tuple(f"cores.{suffix}" for suffix in ("parquet", "geojson", "csv", "gpkg", "kml"))
SOMETIMES = ("hotspots.kml", "set_aside.csv", COMPONENTS, PROFILES, *CORES)
UNFINISHED = ".hotscan-unfinished"  # in a folder without checksums, stands in for the manifest of a killed run
COPYING = 10  # seconds by which a copy of a folder may put a file after its manifest


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a folder that could not take the result."""
    path = Path(folder).expanduser()
    try:
        existing = next(parent for parent in (path, *path.absolute().parents) if parent.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder} ({error.strerror}). Choose another --out.") from None
    for attempt in range(3):  # another run may be exchanging the files just now
        settle(path)
        ours = replaceable(path)
        foreign = [name for name in ALWAYS if name not in ours and os.path.lexists(path / name)]
        if not foreign or attempt == 2:
            refuse_to_lose(path, foreign)
            break
    return path


def with_checksums(figures: dict[str, Any], files: Iterable[Path]) -> bytes:
    """The content of figures.json, for a result of these other `files`."""
    checksums = {path.name: _checksum(path) for path in files}
    return _dumped(figures | {"checksums": checksums | {FIGURES: hashlib.sha256(_dumped(figures)).hexdigest()}})


def replaceable(folder: Path) -> list[str]:
    try:
        figures = json.loads((folder / FIGURES).read_bytes())
        checksums = dict(figures.pop("checksums"))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return _without_checksums(folder)
    found = {name: _checksum(folder / name) for name in (*ALWAYS, *SOMETIMES) if name in checksums}
    found[FIGURES] = hashlib.sha256(_dumped(figures)).hexdigest()
    return [name for name in found if found[name] == checksums.get(name)]


def _dumped(figures: dict[str, Any]) -> bytes:
    return json.dumps(figures, separators=(",", ":"), allow_nan=False).encode()


def _checksum(path: Path) -> str | None:
    """Of a file, or of a folder of parts."""
    with suppress(OSError):
        if path.is_dir():
            parts = [(part.name, _checksum(part)) for part in sorted(path.iterdir())]
            return hashlib.sha256(repr(parts).encode()).hexdigest()
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _without_checksums(folder: Path) -> list[str]:
    """The manifest shows which files there were, and it was written after them. Such folders never had cores."""
    possible = [name for name in (*ALWAYS, *SOMETIMES, UNFINISHED) if name not in (PROFILES, *CORES)]
    present = [name for name in possible if (folder / name).exists()]
    if UNFINISHED in present:
        return present
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        written = {
            "hotspots.kml": stored["settings"].get("crs"),
            "set_aside.csv": (folder / "set_aside.parquet").is_file(),
            COMPONENTS: stored["analysis"] == "eigenspot",
        }
        is_ours = {"format", "hotscan"} <= set(stored)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    return [name for name in present if is_ours and written.get(name, True) and _is_as_written(folder / name)]


def _is_as_written(path: Path) -> bool:
    delay = max(one.stat().st_mtime for one in (path, *path.glob("*"))) - path.with_name(MANIFEST).stat().st_mtime
    if delay <= 0 or path.suffix != ".csv":
        return delay <= COPYING
    with suppress(OSError, ValueError):  # the files that people edit can be made again from their twins
        twin = path.with_suffix(".parquet")
        if path.stem == "hotspots":
            return path.read_bytes() == exports.hotspots_csv(gpd.read_parquet(twin))
        return path.read_bytes() == exports.as_csv(pd.read_parquet(twin)).encode(errors="replace")
    return False
