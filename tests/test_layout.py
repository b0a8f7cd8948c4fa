"""Imports run one way: command line and config, analyses, execution, kernels."""

import ast
import sys
from pathlib import Path

import hotscan
import hotscan_kernels


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_kernels_import_numpy_and_numba_only():
    used = {
        name.split(".")[0] for path in Path(hotscan_kernels.__file__).parent.rglob("*.py") for name in imports(path)
    }
    assert used - sys.stdlib_module_names == {"numpy", "numba", "hotscan_kernels"}


def test_public_names_resolve():
    assert all(callable(getattr(hotscan, name)) for name in hotscan.__all__)
