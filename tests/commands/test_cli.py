"""The real command line, and config files."""

import json
import subprocess
import sys

import pandas as pd
import pyproj
import pytest

import hotscan
from hotscan.commands.cli import SCAN_EXAMPLES
from hotscan.commands.cli import cli as main

BROAD_STREET_PUMP = (-0.13675, 51.51334)


def test_the_demo_finds_the_broad_street_pump(cli, tmp_path):
    printed = cli("demo", "--json")
    top = printed["hotspots"][0]
    assert pyproj.Geod(ellps="WGS84").inv(top["lon"], top["lat"], *BROAD_STREET_PUMP)[2] < 50
    assert top["p_value"] == 0.001
    assert printed == json.loads((tmp_path / "hotscan-demo" / "result.json").read_text())


def test_simulate_then_scan(cli, tmp_path):
    [truth] = cli("simulate", "--points", 5000, "--seed", 7, "--out", "events.csv", "--json")["planted"]
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "events.csv"), hotscan.simulate(points=5000, seed=7), check_dtype=False
    )
    flags = ["--bounds", "-1,-1,1001,1001", "--min-radius", 20, "--no-edge-correction", "--seed", 0]
    printed = cli("scan", "events.csv", *flags, "--json")
    [top] = printed["hotspots"]
    assert [top[key] for key in truth] == pytest.approx(list(truth.values()), abs=2)
    assert printed["format"] == 1 and printed["input"] == {"rows": 5000, "used": 5000, "dropped": {}}
    assert printed["settings"]["edge_correction"] is False and top["p_gumbel"] < top["p_value"] == 0.001

    shown = cli("scan", "events.csv", *flags, "--trials", 0, "--min-llr", 100)
    assert "1 candidate among 5,000 events" in shown.stdout and f"{top['observed']:,}" in shown.stdout
    assert "Note: The maximum radius is 250 units" in shown.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["events.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scan", "events.csv", "--min-raduis", "5"], "--min-radius"),
        (["scan", "evnts.csv"], "Did you mean 'events.csv'?"),
        (["scan", "events.csv"], "events.csv is empty"),
        (["scan", "events.csv", "--alpha", "2"], "--alpha cannot be '2'"),
        (["scan", "events.csv", "--out", "events.csv"], "Cannot write to the folder"),
        (["scan", "events.csv", "--case", "a=b", "--case", "a=c"], "Give it once, as in 'COL=A|B'"),
        (["nightly", "city.toml", "--from", "2024-01-01", "--from", "2024-01-02"], "--from is both"),
        (["simulate"], "--out"),
        (["simulate", "--radius", "900", "--out", "a.csv"], "do not fit"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, tmp_path, arguments, message):
    (tmp_path / "events.csv").touch()
    done = cli(*arguments, status=2)
    assert message in done.stderr and done.stderr.count("Error:") == 1 and done.stdout == ""


def test_a_config_gives_what_its_flags_give(cli, tmp_path, town):
    (tmp_path / "city").mkdir()
    town.to_csv(tmp_path / "city" / "events.csv", index=False)
    lines = ['events = "events.csv"', 'min-radius = "0.2km"', "trials = 19", "no_edge_correction = true"]
    lines += ['where = { kind = ["Überfall"] }', 'out = "result"']
    (tmp_path / "city" / "scan.toml").write_text("\n".join(lines), "utf-8-sig")
    flags = ["--min-radius", "200", "--trials", 19, "--no-edge-correction", "--where", "kind=Überfall"]
    printed = cli("run", "city/scan.toml", "--json")
    assert printed == cli("scan", "city/events.csv", *flags, "--json") and printed["input"]["used"] == 100
    assert hotscan.load(tmp_path / "city" / "result").to_dict() == printed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('events = "a.csv"\ntrails = 9', "Did you mean 'trials'"),
        ("trials = 9", "what to scan"),
        ("events = a.csv", "not valid TOML"),
        ('format = 2\nevents = "a.csv"', "Upgrade"),
        ('command = "scna"', "Did you mean 'scan'"),
        ('events = "a.csv"\ncertify = "no"', "true or false"),
    ],
)
def test_bad_configs(tmp_path, text, message):
    (tmp_path / "scan.toml").write_text(text)
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.run(tmp_path / "scan.toml")


def test_the_shipped_configs(shipped):
    assert hotscan.run(shipped / "chicago-patrol.toml", budget=5).hotspots.later.min() > 0
    assert len(hotscan.run(shipped / "chicago.toml", trials=19, max_hotspots=2).hotspots) == 2


def test_the_examples_in_the_help_are_valid():
    for _, command, _, *flags in (line.split() for line in SCAN_EXAMPLES[1::2]):
        with pytest.raises(hotscan.InputError, match="There is no file"):
            main.main([command, "absent.csv", *flags], standalone_mode=False)


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hotscan", "scan", "--help"], capture_output=True, text=True
    )
    assert done.stdout.index("Examples:") < done.stdout.index("--min-radius LENGTH") < done.stdout.index("Columns:")
    assert not {line.split("|")[-1].strip() for line in done.stderr.splitlines()} & {"numpy", "dask", "pandas"}


def test_long_work_shows_progress_unless_quiet(capsys):
    from hotscan.execution.runner import Runner

    for quiet in (False, True):
        with Runner(quiet=quiet).progress("Trials", 10) as bar:
            bar.start_t = bar.last_print_t = 0  # as if it had begun long ago
            bar.update(5)
        assert ("Trials:  50%" in capsys.readouterr().err) != quiet
