"""Replace several files of a folder as one: after any failure or kill, the old or the new ones are whole.

One of the files is the manifest, which is taken away first and put back last. The others are drafted in a hidden
folder, which also keeps the old ones until the new manifest is in place. So an exchange cut short can be undone.
"""

import json
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from hotscan.execution.system import locked, move
from hotscan.messages.errors import InputError

PENDING = ".hotscan-exchange"  # a draft's name while its files move


@dataclass(frozen=True)
class Draft:
    folder: Path
    hidden: Path

    @property
    def files(self) -> list[Path]:
        return sorted((self.hidden / "new").iterdir())

    def write(self, name: str, content: bytes | Callable[[Path], object]) -> None:
        """`content` is the file's, or a function that writes it to a path."""
        path = self.hidden / "new" / name
        with _writing(self.folder / name):
            if callable(content):
                content(path)
            else:
                path.write_bytes(content)
            for part in path.iterdir() if path.is_dir() else [path]:
                with part.open("rb+") as file:  # some file systems tell of a full disk only now
                    os.fsync(file.fileno())

    def commit(self, manifest: str, replaceable: Callable[[], Collection[str]]) -> None:
        """The `replaceable` files go, and the drafted ones come. No other is touched."""
        folder = self.folder
        pending = folder / PENDING
        names = [path.name for path in self.files if path.name != manifest]
        with locked(folder):
            _undo(folder)
            old = replaceable()
            refuse_to_lose(folder, [name for name in (manifest, *names) if name not in old])
            with _writing(folder / manifest):
                (self.hidden / "plan.json").write_text(json.dumps({"manifest": manifest, "names": names}))
                move(self.hidden, pending)
            try:
                for name in sorted(old, key=lambda name: name != manifest):
                    with _writing(folder / name):
                        _keep(folder / name, pending / "old" / name, stays=name in names)
                for name in (*names, manifest):
                    with _writing(folder / name):
                        move(pending / "new" / name, folder / name)
            finally:
                with suppress(OSError):  # then the next reader or writer does it
                    _undo(folder)


@contextmanager
def drafting(folder: Path) -> Iterator[Draft]:
    hidden = _hidden_in(folder)
    try:
        with _writing(folder):
            (hidden / "new").mkdir(parents=True)
            (hidden / "old").mkdir()
        yield Draft(folder, hidden)
    finally:
        shutil.rmtree(hidden, ignore_errors=True)


def settle(folder: Path) -> None:
    """Wait for an exchange that is under way, and undo one whose run was killed."""
    if (folder / PENDING).exists():
        with locked(folder), _writing(folder):
            _undo(folder)


def sweep(folder: Path) -> None:
    """Also remove the drafts of killed runs. Only for a folder in which no other run can be at work."""
    settle(folder)
    for hidden in folder.glob(".hotscan-" + "[0-9a-f]" * 32):
        shutil.rmtree(hidden, ignore_errors=True)


def refuse_to_lose(folder: Path, names: Collection[str]) -> None:
    for name in (name for name in names if os.path.lexists(folder / name)):
        raise InputError(
            f"{folder / name} would be lost: hotscan did not write it, or it has been changed since. "
            "Move it, or choose another --out."
        )


def _hidden_in(folder: Path) -> Path:
    return folder / f".hotscan-{uuid.uuid4().hex}"


def _keep(path: Path, copy: Path, stays: bool) -> None:
    """A file that `stays` in place until it is replaced need not be put back if replacing it fails."""
    if stays and path.is_file() and (copy.parent.with_name("new") / path.name).is_file():
        with suppress(OSError):  # not every file system has links
            copy.hardlink_to(path)
            return
    move(path, copy)


def _undo(folder: Path) -> None:
    """Unless the new manifest is in place, put the old files back. This too may be killed and begun again."""
    pending = folder / PENDING
    if not pending.exists():
        return
    plan = json.loads((pending / "plan.json").read_bytes())
    if (pending / "new" / plan["manifest"]).exists():
        for name in plan["names"]:
            if not (pending / "new" / name).exists():
                move(folder / name, pending / "new" / name)
        for old in sorted((pending / "old").iterdir(), key=lambda old: old.name == plan["manifest"]):
            if not os.path.lexists(folder / old.name):
                move(old, folder / old.name)
    shutil.rmtree(move(pending, _hidden_in(folder)), ignore_errors=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"Cannot write {path} ({reason}); what was there is kept. Close any program that has it open, or make "
            "room on the disk, and run again."
        ) from None
