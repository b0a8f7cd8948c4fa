"""The one way a kernel is compiled: serial, free of the GIL, and cached on disk."""

import logging
import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _checksum(path: Path) -> int:
    """Of a module's source, and of every kernel module that it imports, in whichever sub-package."""
    source = path.read_text("utf-8")
    imported = re.findall(r"^from hotscan_kernels\.([\w.]+) import", source, re.MULTILINE)
    callees = [Path(__file__).parent / f"{module.replace('.', '/')}.py" for module in imported]
    return zlib.crc32(repr([source, *map(_checksum, callees)]).encode())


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
    # so a name that carries the checksum of the callees' sources too can never find stale code.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):08x}"
    try:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def specialised(template: Function, **callees: Any) -> Function:
    """A kernel made of `template`, in which each of these global names calls the given kernel.

    Numba cannot cache a kernel that takes another as an argument, and could not vectorise across the call.
    """
    function = FunctionType(template.__code__, template.__globals__ | callees)
    function.__qualname__ = "_".join([template.__qualname__, *(one.py_func.__qualname__ for one in callees.values())])
    return cast(Function, kernel(function))
