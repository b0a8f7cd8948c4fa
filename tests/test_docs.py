"""The manual's examples and the notebooks run, and its links lead somewhere."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import shapely

import hotscan
from conftest import ROOT
from hotscan.analyses.nightly.plan import read_plan
from hotscan.commands.cli import cli
from streets import grid_of

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
STUDY = """
CaseFile=study.cas
ControlFile=study.ctl
CoordinatesFile=study.geo
CoordinatesType=0
PrecisionCaseTimes=0
ModelType=1
"""


def in_degrees(x, y):
    return -87.7 + x / 25_000, 41.8 + y / 33_000


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the manual speaks of."""
    monkeypatch.chdir(tmp_path)
    rng, events = np.random.default_rng(0), hotscan.simulate(points=1200)
    crimes = pd.DataFrame(dict(zip(("longitude", "latitude"), in_degrees(events.x, events.y), strict=True)))
    crimes["date"] = np.datetime64("2024-01-01") + np.arange(len(crimes)) % 366
    crimes["offence"] = rng.choice(["burglary", "robbery", "theft"], len(crimes))
    crimes["minutes"] = rng.exponential(9, len(crimes)).round()
    crimes.to_csv("crimes.csv", index_label="id")
    x, y = np.mgrid[0:1000:250, 0:1000:250].reshape(2, -1)
    layers = {"city": [shapely.box(0, 0, 1000, 1000)], "tracts": shapely.box(x, y, x + 250, y + 250)}
    for name, shapes in (layers | {"roads": grid_of(10).geometry}).items():
        shapes = shapely.transform(np.asarray(shapes), in_degrees, interleaved=False)
        gpd.GeoDataFrame({"residents": 900, "name": name}, range(len(shapes)), geometry=shapes, crs=4326).to_file(
            f"{name}.gpkg"
        )
    for suffix, table in {"geo": events[["x", "y"]], "cas": events.planted, "ctl": 1 - events.planted}.items():
        table[:100].to_csv(f"study.{suffix}", sep=" ", header=False)
    Path("study.prm").write_text(STUDY)


@pytest.mark.long
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(page, desk, capsys):
    for language, code in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "python":
            Path("example.py").write_text(code, "utf-8")
            runpy.run_path("example.py")
        elif language == "toml":
            with Path(name := code.splitlines()[0].split()[-1]).open("a") as config:
                config.write(code)
            assert "[mail]" not in code or read_plan(Path(name)).mail
        else:
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert program == "hotscan" and cli.main(arguments, standalone_mode=False) is None
                assert capsys.readouterr().out


@pytest.mark.long
def test_the_worked_examples_print_what_is_shown(data, tmp_path):
    for path in [*data.glob("chicago/*"), *data.glob("case_control/*")]:
        (tmp_path / path.name).symlink_to(path)
    page = (ROOT / "docs" / "examples.md").read_text("utf-8")
    script, shown = ("".join(re.findall(rf"(?ms)^```{kind}\n(.*?)^```", page)) for kind in ("console", "text"))
    environment = os.environ | {"PATH": str(Path(sys.executable).parent)}
    printed = subprocess.check_output(["/bin/sh", "-ec", f"exec 2>&1; {script}"], cwd=tmp_path, env=environment)
    assert [line for line in shown.splitlines() if line not in printed.decode()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_generated_tables_and_the_stub_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["files"]():
        assert path.read_text("utf-8") == text, "run python docs/generate.py"


@pytest.mark.long
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=str(tmp_path), timeout=600)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in data for data in shown) and any("text/html" in data for data in shown)
