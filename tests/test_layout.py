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
    used = {name.split(".")[0] for path in Path(hotscan_kernels.__file__).parent.glob("*.py") for name in imports(path)}
    assert used - sys.stdlib_module_names == {"numpy", "numba", "hotscan_kernels"}


def test_no_layer_imports_one_above_it():
    layers = [
        {"__init__", "__main__", "cli", "config", "soho", "prm"},
        {"eigen", "streets", "surveillance"},
        {"analysis"},
        {"streaming"},
        {"findings", "cautions", "result", "output", "simulation"},
        {"search"},
        {"study", "models", "periods"},
        {"read"},
        {"significance"},
        {"montecarlo"},
        {"cluster"},
        {"execution", "checkpoint"},
        {"settings", "options", "units", "plane", "space", "region", "notes", "errors", "build", "__version__"},
    ]
    depth = {name: i for i, layer in enumerate(layers) for name in layer}
    root = Path(hotscan.__file__).parent
    for path in root.rglob("*.py"):
        module = path.relative_to(root).with_suffix("").parts[0]
        for name in imports(path):
            if name.startswith("hotscan."):
                assert depth[name.split(".")[1]] >= depth[module], f"{path.name} imports {name}"


def test_public_names_resolve():
    assert all(callable(getattr(hotscan, name)) for name in hotscan.__all__)
