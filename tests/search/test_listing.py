"""Which hotspots are listed: each once, none hidden by another, and none below the least risk."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hotscan
import naive
import records
from combinations import SUPPORTED
from hotscan.models.protocol import model_named
from hotscan_kernels.statistics.counts import Totals, llr, most_below
from records import PLANAR, disc, job_of

SCANNED = [kind for kind in SUPPORTED if kind.method != "dgplmr" and kind.time != "prospective"]


def test_an_iterative_scan_finds_the_hotspot_that_a_strong_one_hides():
    for seed in range(3):
        job = records.second_hotspot(seed, 1500)
        result = job.run(iterative=True)
        assert job.is_found(result) and not job.is_found(job.run())
        assert result.members.groupby("rank").size().tolist() == result.hotspots.observed.tolist()


@pytest.mark.long
@pytest.mark.parametrize("kind", SCANNED, ids=" ".join)
def test_no_row_is_counted_in_two_rounds(kind):
    rows = kind.events(np.random.default_rng(0), 5)
    result = hotscan.scan(rows, iterative=True, max_hotspots=3, alpha=1, **PLANAR | kind.options() | {"trials": 3})
    counts = rows["case"] if "case" in rows else pd.Series(1, rows.index)
    held = counts.iloc[result.members["row"]].groupby(result.members["rank"].to_numpy()).sum()
    assert result.hotspots["rank"].tolist() == [1, 2, 3] and held.tolist() == result.hotspots.observed.tolist()


@pytest.mark.parametrize("kind", [kind for kind in SCANNED if kind[:2] == ("circle", "centered")], ids=" ".join)
def test_the_second_round_is_a_scan_of_what_remains(kind):
    if kind.model == "uniform" or (kind.model, kind.time) == ("poisson", "retrospective"):
        pytest.skip("their baseline does not go with the rows")
    rows = kind.events(np.random.default_rng(1), 5)
    options = PLANAR | kind.options() | {"trials": 0, "centers": rows[["x", "y"]]}
    result = hotscan.scan(rows, iterative=True, max_hotspots=2, **options)
    removed = rows.index[result.members["row"][result.members["rank"] == 1]]
    if kind.model == "permutation":
        first = result.hotspots.iloc[0]
        removed = rows.index[np.hypot(rows.x - first.x, rows.y - first.y) <= first.radius]
    again = hotscan.scan(rows.drop(removed), max_hotspots=1, **options)
    assert result.hotspots.llr[1] == pytest.approx(again.hotspots.llr[0])


def test_rounds_among_polygons_and_on_streets():
    for job in (records.at_centroids(0, 4, snapped=False), records.at_junctions(0, 4, snapped=False)):
        result = job.run(iterative=True, alpha=1, max_hotspots=2)
        first, second = result.hotspots.itertuples()
        assert job.is_found(result) and first.p_value == 0.05 and second.llr < first.llr / 3
        assert result.members.groupby("rank").size().tolist() == [first.observed, second.observed]


def test_an_iterative_scan_ends_when_no_case_is_left():
    rows = pd.DataFrame({"x": range(6), "y": [0, 3] * 3, "people": 100, "cases": [9, 0, 0, 0, 0, 0]})
    assert len(hotscan.scan(rows, iterative=True, trials=0, **records.POISSON).hotspots) == 1


def test_an_outbreak_has_no_echo_but_a_second_one_is_listed():
    job = records.one_outbreak(0)
    assert len(job.run().hotspots) == 1 < len(job.run(method="centered").hotspots)
    later = pd.DataFrame(disc(np.random.default_rng(0), 40, 700, 700, 40), columns=["x", "y"])
    both = job._replace(rows=pd.concat([job.rows, later.assign(date=pd.Timestamp("2023-05-01"))]))
    assert both.run().hotspots.start.tolist() == ["2023-02-27", "2023-05-01"]


def test_a_bump_is_one_finding_in_the_table_the_report_and_the_files(tmp_path):
    result = records.bump(0, 50_000).run(out=tmp_path / "out")
    shoulders = len(result.hotspots) - 1
    assert shoulders > 3 and result.hotspots.part_of.tolist() == [pd.NA] + [1] * shoulders
    assert [one["part_of"] for one in result.to_dict()["hotspots"]] == [None] + [1] * shoulders
    assert repr(result).startswith("1 significant hotspot") and repr(result).splitlines()[-1].split()[0] == "1"
    assert f"through {shoulders} shoulders" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert hotscan.load(tmp_path / "out").to_dict() == result.to_dict()
    assert pd.read_csv(tmp_path / "out" / "hotspots.csv").part_of.count() == shoulders


@pytest.mark.parametrize(("x", "events"), [(505, 2500), (550, 500), (800, 500)])
def test_a_neighbour_that_is_as_high_or_lies_beyond_a_dip_is_its_own_finding(x, events):
    rng = np.random.default_rng(0)
    both = np.vstack([disc(rng, 3000, 400, 500, 50), disc(rng, events, x, 500, 50)])
    found = job_of(rng.uniform(0, 1000, (20_000, 2)), both, max_radius=60).run().hotspots
    assert found.part_of[:2].isna().tolist() == [True, True]


@given(st.integers(2, 200), st.integers(1, 500), st.floats(1, 5), st.floats(0.5, 12), st.booleans())
def test_the_least_risk_in_the_kernels(total, people, least, level, bernoulli):
    totals = Totals(float(total), 1000.0, bernoulli, 1.0, least)
    expected = []
    for cases in range(min(total, people) + 1 if bernoulli else total + 1):
        is_allowed = cases * (1000 - people) >= least * people * (total - cases) * (1 - 1e-12)
        poisson = naive.poisson_llr(cases, total * people / 1000, total)
        expected.append((naive.bernoulli_llr(cases, people, total, 1000) if bernoulli else poisson) * is_allowed)
        assert llr(totals, float(cases), float(people)) == pytest.approx(expected[-1], abs=1e-9)
    assert most_below(totals, float(people), level) == sum(value < level for value in expected) - 1


@pytest.mark.long
@pytest.mark.parametrize("kind", [kind for kind in SCANNED if model_named(kind.model).counts_cases], ids=" ".join)
def test_the_least_risk_binds_data_and_trials(kind):
    rows = kind.events(np.random.default_rng(0), 3)
    options = PLANAR | kind.options() | {"alpha": 1, "max_hotspots": 2, "trials": 5}
    free = hotscan.scan(rows, **options)
    least = free.hotspots.relative_risk[0] * 1.02
    bound = hotscan.scan(rows, min_risk=least, **options)
    assert (bound.hotspots.relative_risk >= least).all()
    assert kind.statistic == "nni" or (bound.null.score <= free.null.score + 1e-9).all()


def test_a_wide_slight_excess_gives_way_to_a_sharp_one(cli, tmp_path):
    rng = np.random.default_rng(0)
    points = np.vstack(
        [rng.uniform(0, 1000, (50_000, 2)), disc(rng, 2000, 300, 300, 240), disc(rng, 130, 800, 800, 25)]
    )
    pd.DataFrame(points / 10_000 + (11, 60), columns=["lon", "lat"]).to_csv(tmp_path / "events.csv")
    flags = ["scan", "events.csv", "--trials", 19, "--json"]
    assert cli(*flags)["hotspots"][0]["relative_risk"] < 1.3
    [sharp] = cli(*flags, "--min-risk", 1.8, "--iterative")["hotspots"]
    assert sharp["relative_risk"] >= 1.8 and sharp["lon"] == pytest.approx(11.08, abs=0.002)


def test_a_window_that_is_refined_into_an_echo_elsewhere_is_not_tried_again():
    result = records.one_outbreak(140).run(seed=140, trials=99)
    assert result.hotspots.observed[0] == 595 and len(result.hotspots) <= 2
