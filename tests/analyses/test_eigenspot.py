"""EigenSpot: the paper's chart, its three forms of input, and the test that we add."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import hotscan
import naive
from hotscan import InputError
from hotscan.inference.montecarlo import stream
from hotscan.search.eigenspot.baselines import Steady, Varying, leading_vectors
from hotscan.search.eigenspot.chart import z_scores

LONG = {"region": "county", "time": "year", "count": "cases", "population": "people"}
PEOPLE = np.outer(np.linspace(4000, 9000, 30), np.linspace(1, 1.2, 20)).round()


def long_table(cases, people=PEOPLE):
    region, period = np.indices(cases.shape).reshape(2, -1)
    return pd.DataFrame(
        {"county": [f"R{i}" for i in region], "year": 2000 + period, "cases": cases.ravel(), "people": people.ravel()}
    )


def planted(impact):
    means = PEOPLE / 20
    means[[23, 27], 5:7] *= impact
    return np.random.default_rng(0).poisson(means)


def test_the_papers_worked_z_scores():
    difference = np.array([0.25, 0.10, 0.75, 0.20]) - [0.30, 0.90, 0.80, 0.15]
    assert z_scores(difference) == pytest.approx([0.4119, -1.4893, 0.4119, 0.6654], abs=5e-5)


@given(st.integers(0, 2**32), st.sampled_from([(5, 7), (300, 40), (3, 2000)]))
def test_leading_vectors_are_those_of_power_iteration(seed, shape):
    matrix = np.random.default_rng(seed).poisson(2.0, shape).astype(float)
    right = np.ones(shape[1])
    for _ in range(200):
        left = matrix @ right / np.linalg.norm(matrix @ right)
        right = left @ matrix / np.linalg.norm(left @ matrix)
    assert np.hstack(leading_vectors(sparse.csr_array(matrix))) == pytest.approx(np.hstack([left, right]), abs=1e-8)


@pytest.mark.parametrize(("impact", "direction"), [(4, "excess"), (0, "deficit")])
def test_a_planted_block(cli, tmp_path, impact, direction):
    table = long_table(planted(impact))
    pd.concat([table, pd.DataFrame({"county": ["", "R1"], "year": 2000})]).to_csv(tmp_path / "t.csv", index=False)
    flags = [part for name, column in LONG.items() for part in (f"--{name}", column)]
    printed = cli("eigenspot", "t.csv", *flags, "--json", "--out", "out")
    [top] = printed["hotspots"]
    assert (top["regions"], top["periods"], top["p_value"]) == (["R23", "R27"], ["2005", "2006"], 0.001)
    assert {top["direction"], *top["region_directions"], *top["period_directions"]} == {direction}
    inside, total = table.county.isin(top["regions"]) & table.year.isin([2005, 2006]), table.cases.sum()
    observed, expected = table.cases[inside].sum(), total * table.people[inside].sum() / table.people.sum()
    counts = (observed, expected) if impact else (total - observed, total - expected)
    assert (top["observed"], top["expected"]) == (observed, pytest.approx(expected))
    assert top["llr"] == pytest.approx(naive.poisson_llr(*counts, total))
    loaded = hotscan.load(tmp_path / "out")
    assert loaded.to_dict() == printed and loaded.members.row.tolist() == np.flatnonzero(inside).tolist()
    assert loaded.components.query("flagged").label.tolist() == ["R23", "R27", "2005", "2006"]
    assert printed["input"]["dropped"] == {"no region": 1, "no count": 1}
    assert gpd.read_file(tmp_path / "out" / "hotspots.gpkg").regions[0] == '["R23", "R27"]'


def test_every_form_of_input_gives_one_result(tmp_path):
    cases = planted(3)
    expected = hotscan.eigenspot(long_table(cases), trials=19, **LONG)
    labels = {"index": [f"R{i}" for i in range(30)], "columns": range(2000, 2020)}
    pd.DataFrame(cases, **labels).to_csv(tmp_path / "cases.csv")
    sparse.save_npz(tmp_path / "people.npz", sparse.csr_array(PEOPLE))
    forms = [
        (long_table(cases).sample(frac=1, random_state=0), LONG),
        (cases, {"baseline": PEOPLE}),
        (sparse.coo_matrix(cases), {"baseline": tmp_path / "people.npz"}),
        (tmp_path / "cases.csv", {"baseline": pd.DataFrame(PEOPLE, **labels).iloc[::-1, ::-1]}),
    ]
    for source, options in forms:
        result = hotscan.eigenspot(source, trials=19, **options)
        assert result.null.equals(expected.null) and result.components.z.equals(expected.components.z)
        assert result.hotspots.llr.tolist() == expected.hotspots.llr.tolist() != []


def test_events_are_counted_in_polygons():
    x, y = np.indices((5, 4)).reshape(2, -1) * 100
    areas = gpd.GeoDataFrame(
        {"name": list("abcdefghijklmnopqrst"), "people": 50}, geometry=shapely.box(x, y, x + 100, y + 100)
    )
    rng = np.random.default_rng(0)
    points = np.vstack([rng.uniform(0, (500, 400), (6000, 2)), rng.uniform(100, 200, (150, 2)), [[900, 900]]])
    days = np.datetime64("2020-01-01") + np.append(rng.integers(0, 731, 6000), np.full(151, 70))
    events = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "day": days})
    options = {"regions": areas, "region": "name", "population": "people", "time": "day", "time_unit": "month"}
    result = hotscan.eigenspot(events, trials=99, **options)
    top = result.hotspots.iloc[0]
    assert (list(top.regions), list(top.periods), top.geometry.bounds) == (["f"], ["2020-03"], (100, 100, 200, 200))
    assert top.expected == pytest.approx(6150 / 20 * 31 / 731) and top.observed == len(result.members)
    assert result.input["dropped"] == {"outside the study area": 1}


@pytest.mark.parametrize("cases", [30, 30_000])
def test_null_draws_follow_the_population(cases):
    people, days = np.array([5.0, 0, 1, 2]), np.array([1.0, 2, 3])
    for baseline in (Steady(people, days), Varying(sparse.csr_array(np.outer(people, days)))):
        sampler = baseline.sampler(cases)
        total = sum(baseline.draw(sampler, stream(0, trial)).toarray() for trial in range(200))
        expected = np.outer(people, days) * 200 * cases / 48
        assert not total[1].any() and stats.chisquare(total[expected > 0], expected[expected > 0]).pvalue > 0.001


def test_a_sparse_matrix_too_large_to_be_dense():
    rng, shape = np.random.default_rng(0), (200_000, 50_000)
    cases = sparse.coo_array((np.ones(20_000), tuple(rng.integers(0, size, 20_000) for size in shape)), shape).tolil()
    cases[7, 9] = 40
    top = hotscan.eigenspot(cases, baseline=np.ones(shape[0]), trials=0).hotspots.iloc[0]
    assert "7" in top.regions and "9" in top.periods


@pytest.mark.long
def test_the_test_is_calibrated_where_the_chart_alone_is_not():
    alarms = charted = 0
    for seed in range(200):
        cases = np.random.default_rng(seed).poisson(PEOPLE / 500)
        result = hotscan.eigenspot(cases, baseline=PEOPLE, trials=9, alpha=0.2, chart_alpha=0.05, seed=seed, workers=1)
        alarms, charted = alarms + (len(result.hotspots) > 0), charted + (result.test["score"] > 0)
    assert stats.binomtest(alarms, 200, 0.2).pvalue > 0.005 and charted > 100


def test_new_mexicos_raw_counts(data):
    cases, people = (pd.read_csv(data / "satscan" / name, sep=r"\s+", header=None) for name in ("nm.cas", "nm.pop"))
    census = people.pivot_table(2, 0, 1, "sum").rename(columns=lambda year: 1900 + year)
    baseline = census.reindex(columns=range(1973, 1992)).interpolate(axis=1)
    counts = cases.pivot_table(1, 0, 2, "sum").reindex_like(baseline).fillna(0)
    [top] = hotscan.eigenspot(counts, baseline=baseline, trials=0).to_dict()["hotspots"]
    assert (top["regions"], top["periods"], top["p_value"]) == (["Chaves", "Lea"], ["1989"], None)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (long_table(planted(1)), {}, "Give --region"),
        (long_table(planted(1)), LONG | {"region": "contry"}, "Did you mean 'county'"),
        (long_table(planted(1)[:2], PEOPLE[:2]), LONG, "at least 3"),
        (long_table(planted(1), PEOPLE * (np.arange(20) > 0)), LONG, "nobody lives, first for R0 in 2000"),
        (planted(1), {"baseline": PEOPLE[:5]}, "same regions and periods"),
        (planted(1) * 0, {"baseline": PEOPLE}, "0 usable cases"),
        (planted(1) - 5000, {"baseline": PEOPLE}, "negative"),
        (planted(1) / 2, {"baseline": PEOPLE}, "fractional"),
        ("gone.npz", {"baseline": PEOPLE}, "Cannot read gone.npz"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(InputError, match=message):
        hotscan.eigenspot(source, **options)


def uneven_regions(seed, impact):
    """Populations over three orders of magnitude, with a block of three by three among the small ones."""
    people = np.outer(np.geomspace(2e3, 5e5, 32), np.linspace(1, 1.3, 19))
    risk = np.ones(people.shape)
    risk[4:7, 8:11] = impact
    return np.random.default_rng(seed).poisson(people * risk / 100), people


def test_the_residual_chart_finds_what_the_published_one_misses_and_warns_of():
    cases, people = uneven_regions(0, 2.5)
    options = {"baseline": people, "trials": 99, "quiet": True}
    result = hotscan.eigenspot(cases, chart="residual", **options)
    assert np.flatnonzero(result.components.flagged).tolist() == [4, 5, 6, 40, 41, 42]
    assert result.hotspots.observed.tolist() == [cases[4:7, 8:11].sum()] and not result.warnings
    assert "Give --chart residual" in hotscan.eigenspot(cases, **options).warnings[-1]


def test_the_residual_chart_rarely_alarms():
    sets = (uneven_regions(seed, 1) for seed in range(40))
    results = [
        hotscan.eigenspot(cases, baseline=people, chart="residual", trials=19, seed=int(cases.sum()))
        for cases, people in sets
    ]
    assert sum(len(result.hotspots) for result in results) <= 5


def test_no_p_value_when_nothing_is_flagged():
    cases = np.full((5, 8), 100)
    cases[0, 2] = 400
    result = hotscan.eigenspot(cases, baseline=np.ones((5, 8)), trials=99, quiet=True)
    assert result.test["p_value"] is None and "flagged nothing" in repr(result) and "p =" not in repr(result)
