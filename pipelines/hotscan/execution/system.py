"""Where Windows differs from other systems: moving a file that is open, and locking a folder."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds
LOCK = ".hotscan-lock"


def move(source: Path, target: Path) -> Path:
    """Windows refuses while either is open. Virus scanners and indexers open every new file, but soon let go."""
    for pause in PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            return source.replace(target)
        time.sleep(pause)
    return source.replace(target)


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """Only files can be locked. That one cannot be removed while another run has it open, so the last does it."""
        try:
            descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT)
        except OSError:  # then nothing else can be written there
            yield
            return
        try:
            while _is_held(descriptor):
                time.sleep(PAUSES[1])
            yield
        finally:
            with suppress(OSError):
                msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
            os.close(descriptor)
            with suppress(OSError):
                (folder / LOCK).unlink()

    def _is_held(descriptor: int) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            return error.errno == errno.EACCES
        return False

else:
    import fcntl

    @contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """One run at a time, where the file system can."""
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)
