"""The folders show the design: imports run one way, and a model's or a shape's name is compared nowhere."""

import ast
import graphlib
import re
import sys
from pathlib import Path

import hotscan
import hotscan_kernels
from hotscan.settings.models import MODELS
from hotscan.settings.shapes import SHAPES

SOURCE = Path(hotscan.__file__).parent
KERNELS = Path(hotscan_kernels.__file__).parent
FOLDERS = """
    commands analyses output results search shapes models inference read execution geometry settings messages
""".split()  # noqa: SIM905
MODULES = {
    ".".join(path.relative_to(root.parent).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for root in (SOURCE, KERNELS)
    for path in root.rglob("*.py")
}


def imports(tree):
    """Also those within functions, and those for type checkers alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def test_kernels_import_numpy_and_numba_only():
    kernels = (tree for module, tree in MODULES.items() if module.startswith("hotscan_kernels"))
    used = {name.split(".")[0] for tree in kernels for name in imports(tree)}
    assert used - sys.stdlib_module_names == {"numpy", "numba", "hotscan_kernels"}


def test_no_folder_imports_one_above_it():
    assert {path.name for path in SOURCE.glob("*.py")} == {"__init__.py", "__main__.py"}
    for module, tree in MODULES.items():
        package, folder, *inner = module.split(".")
        for name in imports(tree) if package == "hotscan" and inner else []:
            if name.startswith("hotscan."):
                assert FOLDERS.index(name.split(".")[1]) >= FOLDERS.index(folder), f"{module} imports {name}"


def test_there_is_no_circle_of_imports():
    graph = {module: set(imports(tree)) & MODULES.keys() for module, tree in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_a_folders_init_holds_no_logic():
    for module, tree in MODULES.items():
        if module.endswith("__init__") and module != "hotscan.__init__":
            assert len(tree.body) == 1 and ast.get_docstring(tree), module


def test_no_name_of_a_model_or_a_shape_is_compared_or_looked_up():
    names = {*MODELS, *SHAPES}
    for module, tree in MODULES.items():
        for node in ast.walk(tree) if module not in ("hotscan.settings.models", "hotscan.settings.shapes") else []:
            tested = [node] if isinstance(node, ast.Compare | ast.MatchValue) else getattr(node, "keys", [])
            constants = {
                one.value for part in tested if part for one in ast.walk(part) if isinstance(one, ast.Constant)
            }
            assert not constants & names, f"{module}, line {node.lineno}"
    for template in (SOURCE / "output" / "templates").iterdir():
        assert not re.search(rf"""(==|!=|\bin) *[(\[]?["']({"|".join(names)})["']""", template.read_text("utf-8"))
