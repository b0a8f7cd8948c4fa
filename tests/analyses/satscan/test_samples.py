"""SaTScan's known answers on real data."""

import math
import re

import pandas as pd
import pytest

import hotscan


def agrees(p_value, trials, theirs, their_trials):
    """Within three standard errors of two Monte Carlo estimates, and SaTScan's rounding."""
    p = (p_value + theirs) / 2
    return abs(p_value - theirs) <= 3 * math.sqrt(p * (1 - p) * (1 / trials + 1 / their_trials)) + 1 / trials


def clusters(path):
    """Those in a SaTScan results file."""
    for block in re.split(r"\d+\.Location IDs included\.:", path.read_text())[1:]:
        fields = dict(re.findall(r"^ +([A-Z][\w /-]+?)\.*: (.*)$", block, re.MULTILINE))
        members = set(block.split("Coordinates")[0].replace(",", " ").split())
        fields.setdefault("Log likelihood ratio", fields.get("Test statistic"))
        yield members, *(float(fields[key]) for key in ("Number of cases", "Log likelihood ratio", "P-value"))


def test_grave(cli, data):
    flags = ["--model", "bernoulli", "--case", "case", "--method", "centered", "--alpha", 1, "--no-tie-break", "--json"]
    top = cli("scan", data / "case_control" / "grave.csv", *flags)["hotspots"][0]
    assert (top["population"], top["observed"], round(top["expected"], 2)) == (19, 11, 3.99)
    assert top["llr"] == pytest.approx(7.419340, abs=1e-5) and agrees(top["p_value"], 999, 0.05, 999)


def test_new_york_leukemia(data):
    options = {"model": "poisson", "count": "cases_floor", "population": "population", "method": "centered"}
    result = hotscan.scan(data / "case_control" / "ny_leukemia.csv", trials=19_999, **options)
    top = result.hotspots.iloc[0]
    assert ((result.members["rank"] == 1).sum(), top.observed, round(top.expected, 2)) == (31, 106, 62.13)
    assert top.llr == pytest.approx(14.780276, abs=1e-5) and agrees(top.p_value, 19_999, 0.000087, 19_999)


@pytest.mark.long
def test_chicago_burglaries_in_december(data):
    crimes = pd.read_parquet(data / "chicago" / "crimes_2014_2017.parquet", filters=[("primary_type", "=", "BURGLARY")])
    crimes = crimes[crimes.datetime.dt.year == 2017].assign(december=lambda rows: rows.datetime.dt.month == 12)
    options = {"x": "x_ft", "y": "y_ft", "model": "bernoulli", "case": "december", "method": "centered"}
    top = hotscan.scan(crimes, trials=99, alpha=1, max_hotspots=1, **options).hotspots.iloc[0]
    assert (top.observed, round(top.expected, 2)) == (22, 6.19)
    assert top.llr == pytest.approx(13.973932, abs=1e-5) and agrees(top.p_value, 99, 0.01, 99)


@pytest.mark.long
def test_continuous_poisson(cli, data):
    printed = cli("satscan", data / "satscan" / "PolygonSpatialContinuousPoisson.prm", "--json", "--out", "out")
    theirs = list(clusters(data / "satscan" / "results" / "ContinuousPoissonFake.txt"))
    for ours, (members, cases, llr, p_value) in zip(printed["hotspots"][:10], theirs, strict=True):
        assert (set(ours["locations"].split(", ")), ours["observed"]) == (members, cases)
        assert ours["llr"] == pytest.approx(llr, abs=1e-5) and agrees(ours["p_value"], 999, p_value, 999)


def test_north_humberside(data):
    hotspots = hotscan.satscan(data / "satscan" / "NHumbersideSpatialBernoulli.prm").hotspots
    members, cases, llrs, p_values = zip(*clusters(data / "satscan" / "results" / "NHumberside.txt"), strict=True)
    assert hotspots.llr.tolist() == pytest.approx(llrs, abs=1e-5) and hotspots.observed.tolist() == list(cases)
    ours = [set(names.split(", ")) for names in hotspots.locations]
    assert sorted(map(sorted, ours)) == sorted(map(sorted, members))  # equal clusters may come in either order
    # SaTScan's first p-value leaves out the trials that tie; its others count them, as ours do.
    assert all(agrees(one, 999, other, 139) for one, other in zip(hotspots.p_value[1:], p_values[1:], strict=True))


def test_new_mexico_adjusted_for_age_and_sex(data, tmp_path):
    """SaTScan 10.3.2 gave these for its sample with AnalysisType=1."""
    text = (data / "satscan" / "NewMexicoSpaceTimePoisson.prm").read_text()
    text = text.replace("AnalysisType=3", "AnalysisType=1").replace("=nm.", f"={data}/satscan/nm.")
    (tmp_path / "nm.prm").write_text(text)
    top = hotscan.satscan(tmp_path / "nm.prm").hotspots.iloc[0]
    assert (top.observed, round(top.expected, 2), top.llr) == (576, 512.66, pytest.approx(6.890841, abs=1e-5))


@pytest.mark.parametrize(
    ("name", "results", "first"),
    [
        ("NewMexicoSpaceTimePoisson", "nm", ("1985-01-01", "1989-12-31", 176.22)),
        ("NYCSpaceTimePermutation", "NYCfever", ("2001-11-22", "2001-11-24", 0.67)),
    ],
)
def test_space_time_samples(data, name, results, first):
    hotspots = hotscan.satscan(data / "satscan" / f"{name}.prm").hotspots
    assert (hotspots.start[0], hotspots.end[0], round(hotspots.expected[0], 2)) == first
    theirs = list(clusters(data / "satscan" / "results" / f"{results}.txt"))
    for ours, (members, cases, llr, p_value) in zip(hotspots[: len(theirs)].itertuples(), theirs, strict=True):
        assert (set(ours.locations.split(", ")), ours.observed) == (members, cases)
        assert ours.llr == pytest.approx(llr, abs=1e-5) and agrees(ours.p_value, 999, p_value, 99)


def test_warnings_and_charts_speak_of_listed_clusters_only(data):
    result = hotscan.satscan(data / "satscan" / "NYCSpaceTimePermutation.prm")
    assert len(result.hotspots) == len(result.charts["history"]["series"]) == result.members["rank"].max() == 4
    assert "share one coordinate" not in result.to_json()


@pytest.mark.long
def test_chicago_burglaries_at_the_end_of_2017(data):
    options = {"x": "x_ft", "y": "y_ft", "where": "primary_type=BURGLARY", "time": "datetime", "start": "2017-01-01"}
    options |= {"model": "permutation", "method": "centered", "prospective": True, "max_duration": 30}
    crimes = data / "chicago" / "crimes_2014_2017.parquet"
    top = hotscan.scan(crimes, max_radius=6562, trials=99, alpha=1, max_hotspots=1, **options).hotspots.iloc[0]
    assert (top.start, top.end, top.observed, round(top.expected, 2)) == ("2017-12-23", "2017-12-31", 6, 0.15)
    assert top.llr == pytest.approx(16.198052, abs=1e-5) and agrees(top.p_value, 99, 0.02, 99)
