"""Write a night's files, which people annotate. A night that stands is left alone, as is any changed file."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hotscan.messages.notes import log
from hotscan.output.exchange import drafting, sweep

MANIFEST = "alerts.json"


def publish(folder: Path, files: Mapping[str, bytes], earlier: Mapping[str, bytes] | None) -> None:
    """`earlier` are the files as they were last written, where that is known."""
    sweep(folder)
    manifest = _latest(folder / MANIFEST)
    if _has_outcome(manifest, files[MANIFEST]):
        files = {name: content for name, content in files.items() if not (folder / name).exists()}
        paths = {name: folder / name for name in files}
    else:
        known = earlier if earlier and _has_outcome(manifest, earlier[MANIFEST]) else {}
        paths = {name: _free_path(folder / name, known.get(name), manifest) for name in files}
    if not files:
        return
    with drafting(folder) as draft:
        for name, content in files.items():
            draft.write(paths[name].name, content)
        draft.commit([*paths.values()][-1].name, lambda: [path.name for path in paths.values() if path.exists()])
    for name in (name for name in paths if paths[name].name != name):
        log.warning("%s has been changed by someone, so the new one is %s.", folder / name, paths[name].name)


def publish_page(path: Path, page: bytes) -> Path:
    """It ends with its own checksum, which tells later whether somebody has changed it."""

    def sealed(text: bytes) -> bytes:
        return text + f"\n<!-- {hashlib.sha256(text).hexdigest()} -->".encode()

    sweep(path.parent)
    path = _latest(path)
    written = path.read_bytes() if path.exists() else sealed(b"")
    path = path if written == sealed(written.rpartition(b"\n")[0]) else _beside(path)
    if written != sealed(page):
        with drafting(path.parent) as draft:
            draft.write(path.name, sealed(page))
            draft.commit(path.name, lambda: [path.name] * path.exists())
    return path


def _has_outcome(manifest: Path, content: bytes) -> bool:
    """Whether both tell of the same failures, if any. Their wording may differ between releases."""

    def outcome(night: dict[str, Any]) -> object:
        return night["problem"], [(one["name"], one["status"], one["message"]) for one in night["series"]]

    try:
        return outcome(json.loads(manifest.read_bytes())) == outcome(json.loads(content))
    except (FileNotFoundError, NotADirectoryError):
        return False
    except (OSError, ValueError, KeyError, TypeError):  # somebody has made it their own
        return True


def _beside(path: Path) -> Path:
    return path.with_suffix(f".new{path.suffix}")


def _latest(path: Path) -> Path:
    return _latest(_beside(path)) if _beside(path).exists() else path


def _free_path(path: Path, written: bytes | None, manifest: Path) -> Path:
    """Where it is not known what was `written`, a file counts as changed if it is younger than the manifest."""
    path = _latest(path)
    if not path.exists():
        return path
    if written is not None:
        return path if path.is_file() and path.read_bytes() == written else _beside(path)
    return path if manifest.exists() and path.stat().st_mtime <= manifest.stat().st_mtime else _beside(path)
