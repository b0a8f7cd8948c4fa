"""`hotscan-satscan`: its arguments, its p-values and the files that it writes."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy.stats import gumbel_r

import hotscan
from parameter_files import clusters_in, in_sections, parameter_text, run_ours

NAMES = ["<b>&é", *(f"P{number}" for number in range(1, 36))]
SETTINGS = {"CaseFile": "s.cas", "PopulationFile": "s.pop", "CoordinatesFile": "s.geo", "ResultsFile": "out.txt"}
SETTINGS |= {"PrecisionCaseTimes": 0, "PrintAsciiColumnHeaders": "y", "NumberParallelProcesses": 1}


@pytest.fixture
def study(tmp_path):
    """Six places by six. The nine in one corner have thrice the cases, and the first has twelve times."""

    def write(strength=1, **settings):
        rng = np.random.default_rng(1)
        row, column = np.divmod(np.arange(36), 6)
        lean = np.where((row < 3) & (column < 3), 3, 1) * np.where(row + column, 1, 4)
        table = pd.DataFrame({"id": NAMES, "cases": rng.poisson(20 * lean**strength), "year": 2000, "people": 900})
        table = table.assign(lat=40 + (row + rng.random(36) / 9) / 75, lon=-75 + (column + rng.random(36) / 9) / 60)
        for suffix, columns in {"cas": ["cases"], "pop": ["year", "people"], "geo": ["lat", "lon"]}.items():
            table[["id", *columns]].to_csv(tmp_path / f"s.{suffix}", sep=" ", header=False, index=False)
        (tmp_path / "s.prm").write_text(parameter_text(in_sections(SETTINGS | settings)))
        return tmp_path / "s.prm"

    return write


def program(*arguments, status=0):
    command = [Path(sys.executable).with_name("hotscan-satscan"), *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done


def table(file, kind):
    return pd.read_csv(file.with_name(f"out.{kind}.txt"), sep=r"\s+")


def test_the_executable_takes_overrides_and_writes_every_format(study, tmp_path):
    file = study(OutputShapefiles="y", OutputGoogleEarthKML="y", IncludeClusterLocationsKML="y")
    program(file, "--MonteCarloReps", "99", "--PValueReportType=1", "--all-out")
    text = (tmp_path / "out.txt").read_text("utf-8")
    assert "hotscan" in text[:500] and dict(clusters_in(text)[0])["P-value"] == "0.01"
    for kind in ("col", "sci", "gis", "rr"):
        in_dbase = gpd.read_file(tmp_path / f"out.{kind}.dbf", encoding="utf-8")
        assert in_dbase.columns.drop("geometry", errors="ignore").tolist() == table(file, kind).columns.tolist()
        assert in_dbase.iloc[:, 0].tolist() == table(file, kind).iloc[:, 0].tolist()
    assert len(table(file, "llr")) == 99
    circles, places = (gpd.read_file(tmp_path / f"out.{kind}.shp", encoding="utf-8") for kind in ("col", "gis"))
    assert circles.crs.is_geographic and circles.LLR[0] == pytest.approx(table(file, "col").LLR[0])
    assert places[places.CLUSTER == 1].within(circles.geometry[0].buffer(1e-3)).all()
    assert NAMES[0] in [name.text for name in ElementTree.parse(tmp_path / "out.kml").iterfind(".//{*}name")]


def test_checking_and_writing_the_settings_runs_nothing(study, tmp_path):
    file = study(CompressKMLtoKMZ="y", OutputGoogleEarthKML="y")
    assert "valid" in program("-f", file, "-c").stdout
    program(file, "-w", tmp_path / "again.prm", "--MonteCarloReps", "9")
    assert not list(tmp_path.glob("out.*")) and "MonteCarloReps=9\n" in (tmp_path / "again.prm").read_text()
    assert run_ours(tmp_path / "again.prm") and zipfile.is_zipfile(tmp_path / "out.kmz")


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--MonteCarloRep", "9"], "MonteCarloReps"),
        (["--MonteCarloReps"], "lacks its value"),
        (["--ResultsFile", "s.cas"], "would overwrite an input"),
        (["--ResultsFile", "no/such/folder.txt"], "cannot be written"),
        (["--CaseFile", "gone.cas"], "Cannot read"),
    ],
)
def test_a_refusal_leaves_the_last_results_alone(study, tmp_path, arguments, message):
    (tmp_path / "out.txt").write_text("yesterday")
    assert message in program(study(), *arguments, status=2).stderr
    assert (tmp_path / "out.txt").read_text() == "yesterday"


def test_a_small_p_value_is_from_a_gumbel_tail_fitted_by_moments(study):
    file = study(0.4)
    assert run_ours(file, "--all-out")
    trials, top = table(file, "llr").LLR, table(file, "col").iloc[0]
    scale = trials.std() * 6**0.5 / np.pi
    assert len(trials) == 999 and (trials >= top.LLR).sum() < 9
    assert pytest.approx(gumbel_r.sf(top.LLR, trials.mean() - np.euler_gamma * scale, scale), rel=0.02) == top.P_VALUE


def test_a_large_p_value_ends_the_trials_when_fifty_have_beaten_it(study):
    file = study(0)
    assert run_ours(file, "--all-out")
    trials, top = table(file, "llr").LLR, table(file, "col").iloc[0]
    assert (trials >= top.LLR - 0.005).sum() == pytest.approx(50, abs=2) and len(trials) < 999
    assert pytest.approx(50 / len(trials), abs=1e-3) == top.P_VALUE


def test_a_drill_down_has_its_own_files_and_is_a_core(study, tmp_path):
    result = hotscan.satscan(study(PerformStandardDrilldown="y", MinimumCasesInHighRateClusters=400), write_files=True)
    assert len(result.hotspots.locations[0].split(", ")) > 2 and result.cores.parent[0] == 1
    drilled = (tmp_path / "out-drilldown-C1-std(run1).txt").read_text("utf-8")
    assert re.search(rf"Total number of cases\.*: {result.hotspots.observed[0]:.0f}\n", drilled)
    assert int(dict(clusters_in(drilled)[0])["Number of cases"]) == result.cores.observed[0]


def test_hotscan_satscan_writes_those_files_only_when_asked(cli, study, tmp_path):
    printed = cli("satscan", study(), "--override", "MonteCarloReps=19", "--json")
    assert printed["test"]["trials_run"] == 19 and not (tmp_path / "out.txt").exists()
    cli("satscan", study(), "--write-files")
    top = dict(clusters_in((tmp_path / "out.txt").read_text("utf-8"))[0])
    assert float(top["Log likelihood ratio"]) == pytest.approx(printed["hotspots"][0]["llr"])
