"""The Bernoulli and Poisson models: their inputs, their null draws, and free-centre circles under them."""

import functools

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hotscan
import naive
from hotscan import InputError
from hotscan.inference.montecarlo import stream
from hotscan.models.draws.hypergeometric import Hypergeometric

QUICK = {"min_radius": 30, "max_radius": 250, "trials": 19}
METHODS = pytest.mark.parametrize("method", ["auto", "centered"])


@pytest.fixture(scope="module")
def people():
    """Crowded around 300, 300, where the risk is ordinary; the risk is high around 700, 700."""
    frame = hotscan.simulate(points=2500, center=(300, 300), share=0.5, seed=5).round(-1)
    risk = np.where(np.hypot(frame.x - 700, frame.y - 700) < 120, 0.6, 0.1)
    return frame.assign(case=np.random.default_rng(0).random(len(frame)) < risk)


@pytest.fixture(scope="module")
def tracts():
    """Squares of 200, with more people towards the east."""
    x, y = np.indices((5, 5)).reshape(2, -1) * 200
    return gpd.GeoDataFrame({"people": 100.0 + 2 * x}, geometry=shapely.box(x, y, x + 200, y + 200))


def scatter(tracts, size, rng):
    corners = tracts.bounds.to_numpy()[rng.choice(len(tracts), size, p=tracts.people / tracts.people.sum()), :2]
    return pd.DataFrame(corners + rng.uniform(0, 200, (size, 2)), columns=["x", "y"])


@pytest.mark.parametrize(("scale", "share", "by_person"), [(1, 0.2, True), (1, 0.9, True), (1000, 0.3, False)])
def test_labels_are_shuffled(scale, share, by_person):
    people = np.array([30, 0, 5, 64, 1, 40]) * scale
    cases = int(share * people.sum())
    sampler = Hypergeometric(people, cases)
    counts = np.array([sampler(stream(0, trial)) for trial in range(3000)])
    assert sampler.by_person == by_person and (counts.sum(axis=1) == cases).all() and (counts <= people).all()
    for place in (0, 4, 5):
        law = stats.hypergeom(people.sum(), cases, people[place])
        spread = law.cdf(counts[:, place]) - stream(1, place).random(3000) * law.pmf(counts[:, place])
        assert stats.kstest(spread, "uniform").pvalue > 0.001


@METHODS
def test_every_form_of_cases_and_controls_gives_one_result(people, method, tmp_path):
    options = {"model": "bernoulli", "method": method, **QUICK}
    result = hotscan.scan(people, case="case", **options)
    [top] = result.hotspots.itertuples()
    inside = naive.within(people[["x", "y"]].to_numpy(), top.x, top.y, top.radius)
    assert np.hypot(top.x - 700, top.y - 700) < 50 and result.members.row.tolist() == np.flatnonzero(inside).tolist()
    assert (top.observed, top.population) == (people.case[inside].sum(), inside.sum())
    assert top.llr == pytest.approx(naive.bernoulli_llr(top.observed, top.population, people.case.sum(), 2500))

    places = people.groupby(["x", "y"]).case.agg(cases="sum", everyone="size").reset_index()
    people[~people.case].to_csv(tmp_path / "controls.csv")
    forms = [
        (people.assign(case=people.case.map({True: "Yes", False: " no"})), {"case": "case"}),
        (people.assign(kind=np.where(people.case, ["a", "b"] * 1250, "c")), {"case": "kind=A|b"}),
        (people.groupby(["x", "y", "case"]).size().reset_index(name="n"), {"case": "case", "count": "n"}),
        (people[people.case], {"controls": tmp_path / "controls.csv"}),
        (places, {"case": "cases", "population": "everyone"}),
        (places.assign(others=places.everyone - places.cases), {"count": "cases", "control": "others"}),
    ]
    for events, columns in forms:
        other = hotscan.scan(events, **columns, **options)
        assert other.to_dict()["hotspots"] == result.to_dict()["hotspots"] and other.null.equals(result.null)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from(["bernoulli", "poisson"]))
def test_certify_agrees_with_every_subset_that_a_circle_can_hold(seed, model):
    """Nudging circles through three points finds every subset, if the radius has no limits to speak of."""
    rng = np.random.default_rng(seed)
    points, people = rng.uniform(0, 100, (9, 2)), rng.integers(3, 30, 9)
    cases = rng.integers(1, people)
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "cases": cases, "people": people})
    options = {"model": model, "case": "cases", "population": "people", "min_radius": 2, "max_radius": 500}
    top = hotscan.scan(frame, crs="none", certify=True, trials=0, max_hotspots=1, **options).hotspots.iloc[0]

    llr, best = functools.cache(naive.model_llr(model, cases, people)), 0.0
    corners = points.min(axis=0), points.max(axis=0)
    centres = np.array([circle[:2] for circle in naive.circles_through(points)])
    centres = np.vstack([*(centres + rng.normal(0, 0.01, 2) for _ in range(12)), rng.uniform(-50, 150, (1500, 2))])
    for centre in centres.clip(*corners):
        distances = np.hypot(*(points - centre).T)
        order = distances.argsort()
        for size in range(max((distances <= 2).sum(), 1), 9):
            if people[order[:size]].sum() <= people.sum() / 2:
                best = max(best, llr(cases[order[:size]].sum(), people[order[:size]].sum()))
    inside = naive.within(points, top.x, top.y, top.radius)
    assert top.llr == pytest.approx(llr(cases[inside].sum(), people[inside].sum()))
    assert best - 1e-9 <= top.llr <= top.llr_bound <= top.llr * 1.001


@METHODS
def test_the_tie_break_lowers_p_only_by_the_ties(method):
    lowered = 0
    for seed in range(8):
        frame = pd.DataFrame(np.random.default_rng(seed).uniform(0, 500, (60, 2)), columns=["x", "y"])
        options = {"model": "bernoulli", "case": "case", "method": method, "alpha": 1, "trials": 99, "max_hotspots": 1}
        frame["case"] = frame.index < 20
        broken, plain = hotscan.scan(frame, **options), hotscan.scan(frame, no_tie_break=True, **options)
        score, scores = plain.test["score"], plain.null.score
        assert plain.test["p_value"] == (1 + (scores > score - 1e-9).sum()) / 100
        assert (1 + (scores > score + 1e-9).sum()) / 100 <= broken.test["p_value"] <= plain.test["p_value"]
        lowered += broken.test["p_value"] < plain.test["p_value"]
    assert lowered >= 4


@METHODS
def test_covariates_explain_a_cluster_away(method):
    x, y, old = np.indices((10, 10, 2)).reshape(3, -1)
    retirement = (x < 3) & (y < 3)
    people = np.where(old == retirement, 900, 100)
    frame = pd.DataFrame({"x": x * 100, "y": y * 100, "age": np.where(old, "old", "young"), "people": people})
    frame["cases"] = np.random.default_rng(0).poisson(people * np.where(old, 0.05, 0.005))
    options = {"model": "poisson", "count": "cases", "population": "people", "method": method, **QUICK}
    assert hotscan.scan(frame, **options).hotspots.llr[0] > 100
    adjusted = hotscan.scan(frame, covariate="age", alpha=1, **options)
    top, by_age = adjusted.hotspots.iloc[0], frame.groupby("age")
    expected = frame.people * by_age.cases.transform("sum") / by_age.people.transform("sum")
    assert top.p_value > 0.05 and top.expected == pytest.approx(expected[adjusted.members.query("rank == 1").row].sum())
    shuffled = hotscan.scan(frame.sample(frac=1, random_state=0), covariate="age", alpha=1, **options)
    assert shuffled.to_dict()["hotspots"] == adjusted.to_dict()["hotspots"]


@METHODS
def test_zero_population(method):
    frame = pd.DataFrame({"x": np.arange(40) % 8 * 100, "y": np.arange(40) // 8 * 100, "people": [0, 50.5] * 20})
    frame["cases"] = np.where(frame.people > 0, np.arange(40) % 7, 0)
    options = {"model": "poisson", "case": "cases", "population": "people", "method": method, "alpha": 1, **QUICK}
    result = hotscan.scan(frame, **options)
    assert len(result.hotspots) and np.isfinite(result.hotspots[["expected", "llr", "score"]]).all(axis=None)
    assert np.isfinite(result.null.score).all()
    frame.loc[4, "cases"] = 3
    with pytest.raises(InputError, match="3 cases occurred where nobody at risk lives, first in row 5"):
        hotscan.scan(frame, **options)


def test_a_layer_of_polygons(tracts):
    rng = np.random.default_rng(0)
    cluster = pd.DataFrame(rng.normal((200, 500), 25, (120, 2)), columns=["x", "y"])
    events = pd.concat([scatter(tracts, 3000, rng), cluster, pd.DataFrame({"x": [1500], "y": [0]})])
    options = {"model": "poisson", "population_layer": tracts, "population": "people", **QUICK}
    result = hotscan.scan(events, certify=True, **options)
    [top] = result.hotspots.itertuples()
    lived = (
        sum(naive.area_inside(t.geometry, top.x, top.y, top.radius) * t.people for t in tracts.itertuples()) / 200**2
    )
    assert np.hypot(top.x - 200, top.y - 500) < 20 and top.llr_bound < 1.001 * top.llr
    assert top.expected == pytest.approx(3120 * lived / tracts.people.sum())
    assert result.input["dropped"] == {"outside the study area": 1}

    west = hotscan.scan(events, bounds=(0, 0, 300, 1000), **options)  # cuts the second column of tracts in half
    top = west.hotspots.iloc[0]
    lived = sum(
        naive.area_inside(t.geometry & shapely.box(0, 0, 300, 1000), top.x, top.y, top.radius) * t.people
        for t in tracts[:10].itertuples()
    )
    assert top.expected == pytest.approx(west.input["used"] * lived / 200**2 / (5 * 100 + 5 * 250))

    with pytest.raises(InputError, match="nobody at risk lives"):
        hotscan.scan(events, **options | {"population_layer": tracts.assign(people=np.arange(25.0))})


@METHODS
def test_events_against_a_layer_equal_counts_by_place(tracts, method):
    rng = np.random.default_rng(1)
    events = scatter(tracts.assign(people=1), 800, rng).assign(sex=rng.choice(["f", "M"], 800))
    table = pd.concat([tracts.assign(sex="F"), tracts.assign(sex="m", people=tracts.people[::-1].to_numpy() + 300)])
    table = table.assign(x=table.centroid.x, y=table.centroid.y)
    counts = events.groupby([events.x // 200 * 200 + 100, events.y // 200 * 200 + 100, events.sex.str.lower()]).size()
    table["cases"] = [counts.get((row.x, row.y, row.sex.lower()), 0) for row in table.itertuples()]
    options = {"model": "poisson", "population": "people", "covariate": ["sex"], "method": method, "alpha": 1, **QUICK}
    points = pd.DataFrame(table.drop(columns="geometry"))
    expected = hotscan.scan(points, count="cases", **options).hotspots
    for layer in [points, table] if method == "centered" else [points]:
        pd.testing.assert_frame_equal(hotscan.scan(events, population_layer=layer, **options).hotspots, expected)
    with pytest.raises(InputError, match="cases with sex x, but nobody"):
        hotscan.scan(events.replace("M", "X"), population_layer=table, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "case"}, "--case needs --model"),
        ({"model": "bernoulli"}, "give --case"),
        ({"model": "bernoulli", "case": "x"}, "neither a case .* 'x=VALUE'"),
        ({"model": "bernoulli", "case": "case", "where": "case=true"}, "no controls"),
        ({"model": "bernoulli", "case": "case", "where": "case=false"}, "0 usable cases"),
        ({"model": "bernoulli", "case": "x", "population": "y"}, "more cases than population"),
        (
            {"model": "bernoulli", "case": "case", "method": "cgc"},
            "cgc does not go with --model bernoulli. Use --method auto or centered",
        ),
        ({"model": "bernoulli", "case": "case", "covariate": "x"}, "needs --model poisson"),
        ({"model": "poisson", "case": "case"}, "give --population"),
        ({"model": "poisson", "population": "x"}, "--population-layer"),
        ({"centers": [[1, 2]]}, "needs --method centered"),
    ],
)
def test_bad_settings(people, options, message):
    with pytest.raises(InputError, match=message):
        hotscan.scan(people, **options)


def null_data(kind, tracts, rng):
    if kind == "uniform":
        return rng.uniform(0, 1000, (25, 2)), {}
    if kind == "polygons":
        return scatter(tracts, 150, rng), {"model": "poisson", "population_layer": tracts, "population": "people"}
    frame = pd.DataFrame(rng.integers(0, 12, (60, 2)) * 80, columns=["x", "y"])
    if kind == "bernoulli":
        return frame.assign(case=rng.permutation(60) < 20), {"model": "bernoulli", "case": "case"}
    frame = frame.assign(people=rng.integers(1, 100, 60), west=frame.x < 400)
    frame["cases"] = rng.poisson(frame.people * np.where(frame.west, 0.1, 0.02))
    return frame, {"model": "poisson", "case": "cases", "population": "people", "covariate": "west"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "method"),
    [(kind, method) for kind in ("bernoulli", "poisson") for method in ("auto", "centered")]
    + [("polygons", "auto"), ("uniform", "centered")],
)
def test_calibration(tracts, kind, method):
    """p is at most 0.2 in a fifth of the null data sets."""
    alarms, radii, sets = 0, {"min_radius": 80, "max_radius": 250}, 400 if kind == "uniform" else 150
    for seed in range(sets):
        events, options = null_data(kind, tracts, np.random.default_rng(seed))
        test = {"trials": 9, "alpha": 0.2, "seed": seed, "max_hotspots": 1, "workers": 1}
        alarms += len(hotscan.scan(events, method=method, **radii, **options, **test).hotspots)
    assert stats.binomtest(alarms, sets, 0.2).pvalue > 0.005


@pytest.mark.long
def test_chicagos_community_areas(data):
    options = {"model": "poisson", "population": "pop2010", "where": "primary_type=NARCOTICS", "max_hotspots": 1}
    areas = data / "chicago" / "community_areas.gpkg"
    result = hotscan.scan(data / "chicago" / "crimes_2014_2017.parquet", population_layer=areas, trials=19, **options)
    top, layer = result.hotspots.to_crs(3435).iloc[0], gpd.read_file(areas).to_crs(3435)
    share = (layer.intersection(top.geometry).area / layer.area * layer.pop2010).sum() / layer.pop2010.sum()
    assert top.expected == pytest.approx(share * result.input["used"], rel=1e-3) and top.relative_risk > 5
