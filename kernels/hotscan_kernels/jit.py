"""The one way a kernel is compiled: serial, free of the GIL, and cached on disk."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


class _FirstRun(event.Listener):
    """Explains, once, the pause that compiling causes."""

    told = False

    def on_start(self, happening: event.Event) -> None:
        if not self.told and happening.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.told = True
            logging.getLogger("hotscan").info("Compiling kernels for this machine; later runs start at once.")

    def on_end(self, happening: event.Event) -> None:
        pass


event.register("numba:compile", _FirstRun())


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Dask supplies the parallelism."""
    # Numba's cache misses edits to a callee in another file. It names its files after the function,
    # so a name that carries the checksum of every kernel source can never find stale code.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))
