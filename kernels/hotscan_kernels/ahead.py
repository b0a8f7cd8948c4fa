"""Compile a large kernel on another core, while this process is busy compiling those that come before it.

Numba compiles one function at a time in a process, so a second process does it, and leaves it in the cache.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from numba.core import event


class Ahead(event.Listener):
    """Stands for a kernel, and waits for its helper if it has one."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self.kernel: Any = kernel
        self.example: tuple[Any, ...] = ()
        self.helper: subprocess.Popen[bytes] | None = None
        event.register("numba:compile", self)

    def expect(self, *example: Any) -> None:
        """It will be called with arguments of these types. Nothing happens unless the cache turns out to be cold."""
        self.example = example

    def __call__(self, *arguments: Any) -> Any:
        self.example = ()
        if self.helper:
            self.helper.wait()
        return self.kernel(*arguments)

    def on_start(self, happening: event.Event) -> None:
        kernel = self.kernel
        is_ours = happening.data["dispatcher"].py_func.__module__.startswith(__package__)
        if not (is_ours and self.example) or self.helper or kernel.signatures or (os.cpu_count() or 1) < 2:
            return
        order = kernel.py_func.__module__, kernel.py_func.__name__, self.example
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        silent = subprocess.DEVNULL
        with suppress(OSError):  # then this process compiles it, as it does if the helper fails
            command = [sys.executable, "-P", "-m", __name__, pickle.dumps(order).hex()]
            self.helper = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, env=environment)
            atexit.register(self.helper.wait)
            atexit.register(self.helper.kill)

    def on_end(self, happening: event.Event) -> None:
        pass


if __name__ == "__main__":
    module, name, example = pickle.loads(bytes.fromhex(sys.argv[1]))
    wanted = getattr(import_module(module), name)
    wanted.compile(tuple(map(wanted.typeof_pyval, example)))
