"""A ranked list for a patrol budget: its kernels, its choices, and how it is scored."""

import math

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from scipy.stats import binomtest, ncx2

import hotscan
from hotscan.execution.runner import Runner
from hotscan.search.forecast.cover import TILE, best_circles, layers_of, surface
from hotscan.search.forecast.history import BLURS, RADIUS, History
from hotscan_kernels.forecast.cover import greedy_cover
from hotscan_kernels.forecast.smoothing import stamp, sums_at
from records import disc

SQUARE = {"crs": "none", "bounds": (0, 0, 1000, 1000), "radius": 10}
HELD = SQUARE | {"time": "date", "holdout": "2024-01-01", "budget": "3%"}
seeds = st.integers(0, 2**32)


def dated(points, rng, first="2023-01-01", days=730):
    frame = pd.DataFrame(points, columns=["x", "y"])
    return frame.assign(date=pd.Timestamp(first) + pd.to_timedelta(rng.integers(0, days, len(frame)), "D"))


@pytest.fixture(scope="module")
def events():
    """Two years with forty lasting spots, of which the first is the busiest."""
    rng = np.random.default_rng(0)
    spots = [disc(rng, 30, *at, 6) for at in rng.uniform(50, 950, (39, 2))]
    return dated(np.vstack([disc(rng, 200, 300, 300, 6), *spots, rng.uniform(0, 1000, (3000, 2))]), rng)


@given(seeds)
def test_smoothing_kernels_equal_a_sum_over_all_pairs(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-8, 28, 40), np.sort(rng.uniform(-8, 20, 40))
    masses, profile, reach = rng.random((40, 3)), rng.random(50), rng.uniform(0.5, 9)
    points = np.argwhere(np.ones((12, 20)))[:, ::-1].astype(float)
    entry = (cdist(points, np.column_stack([x, y]), "sqeuclidean") / reach**2 * 50).astype(int)
    expected = np.append(profile, 0)[np.minimum(entry, 50)] @ masses
    assert sums_at(x, y, masses, profile, reach, points.copy()) == pytest.approx(expected)
    stamp(x, y, masses[:, 0].copy(), profile, reach, nodes := np.zeros((12, 20)))
    assert nodes.ravel() == pytest.approx(expected[:, 0])


def naive_cover(nodes, apart):
    picks = []
    for row, column in sorted(np.argwhere(nodes > 0).tolist(), key=lambda at: -nodes[*at]):
        if all(math.hypot(row - one[0], column - one[1]) >= apart for one in picks):
            picks.append([row, column, nodes[row, column]])
    return picks


@given(seeds, st.integers(1, 20), st.integers(0, 4), st.integers(1, 300))
def test_the_greedy_cover_equals_one_that_sorts_all_nodes(seed, apart, margin, most):
    rng = np.random.default_rng(seed)
    nodes = rng.random((37, 41)) * (rng.random((37, 41)) < 0.2)
    inner = [
        one for one in naive_cover(nodes, apart) if margin <= one[0] < 37 - margin and margin <= one[1] < 41 - margin
    ]
    assert greedy_cover(nodes.copy(), apart, margin, most).tolist() == inner[:most]


def some_layers(rng, low, high):
    x, y = rng.uniform(low, high, (2, 400))
    histories = History.in_time(x, y, np.ones(400), rng.integers(0, 3, 400)).by_blur()
    return x, y, layers_of(histories, np.full(len(BLURS), 1 / len(BLURS)), np.ones(3))


def test_the_surface_is_the_expected_count_of_blurred_events():
    x, y, layers = some_layers(np.random.default_rng(1), -200, 300)
    squared = cdist(np.argwhere(np.ones((64, 64)))[::37, ::-1], np.column_stack([x, y]), "sqeuclidean") / RADIUS**2
    chances = [ncx2.cdf(1 / sigma**2, 2, squared / sigma**2) if sigma else squared < 1 for sigma, _ in BLURS]
    assert surface(layers, 0, 0, 64).ravel()[::37] == pytest.approx(np.mean(chances, axis=0).sum(axis=1), abs=0.04)


def test_tiles_choose_what_one_surface_would():
    *_, layers = some_layers(np.random.default_rng(2), TILE - 150, TILE + 150)
    whole = greedy_cover(surface(layers, TILE - 256, TILE - 256, 512), 2 * RADIUS, 0, 100)
    assert best_circles(Runner(2), layers, 100, shapely.box(0, 0, 1e4, 1e4)) == pytest.approx(
        whole[:, [1, 0, 2]] + (TILE - 256, TILE - 256, 0)
    )


def test_places_fit_the_budget_keep_apart_and_can_be_recounted(events):
    result = hotscan.rank(events, **HELD)
    places, centres = result.hotspots, result.hotspots[["x", "y"]]
    assert len(places) == 95 == int(0.03 * 1e6 / (math.pi * 100)) and pdist(centres).min() > 20
    assert places.union_all().area == pytest.approx(places.area.sum()) and "p_value" not in places
    assert places.forecast.is_monotonic_decreasing and np.hypot(places.x[0] - 300, places.y[0] - 300) < 4
    assert places.forecast[0] == pytest.approx(100, rel=0.3)
    inside, is_later = cdist(centres, events[["x", "y"]]) <= 10, (events.date >= "2024").to_numpy()
    assert (
        places.observed.tolist()
        == (inside & ~is_later).sum(axis=1).tolist()
        == [(result.members["rank"] == rank).sum() for rank in places["rank"]]
    )
    assert places.later.tolist() == (inside & is_later).sum(axis=1).tolist()
    assert result.input == {"rows": len(events), "used": (~is_later).sum(), "dropped": {"held out": is_later.sum()}}

    own, squares, density = result.test["holdout"]["methods"]
    hits = int(places.later.sum())
    assert own["hit_rate"] == hits / is_later.sum() > 0.97 * max(squares["hit_rate"], density["hit_rate"])
    assert own["pai"] == pytest.approx(own["hit_rate"] / (95 * math.pi * 100 / 1e6))
    assert own["hit_rate_interval"] == pytest.approx(
        binomtest(hits, is_later.sum()).proportion_ci(method="wilson"), 0.02
    )
    assert [one["area_share"] for one in (squares, density)] == pytest.approx([own["area_share"]] * 2)
    square = (events[["x", "y"]] // (10 * math.sqrt(math.pi))).apply(tuple, axis=1)
    counts = square[~is_later].value_counts()
    held = [square[is_later].isin(counts.index[counts >= counts.iloc[94] + more]).mean() for more in (1, 0)]
    assert held[0] <= squares["hit_rate"] <= held[1]
    assert result.charts["curves"][0]["hits"][-1] == pytest.approx(own["hit_rate"], 1e-3)


@pytest.mark.parametrize("on_earth", [False, True])
def test_nothing_after_the_holdout_date_sways_a_choice(events, on_earth):
    rng = np.random.default_rng(3)
    other = pd.concat([dated(disc(rng, 9000, 1100, 800, 300), rng, "2024-01-01", 2000), events[events.date < "2024"]])
    options = {"time": "date", "holdout": "2024-01-01", "weight": "harm", "crs": "EPSG:32633" if on_earth else "none"}
    one, two = (
        hotscan.rank(
            rows.assign(x=rows.x * 9 + 5e5, y=rows.y * 9 + 6e6, harm=np.where(rows.date < "2024", 1, harm)), **options
        )
        for rows, harm in ((events, 1), (other, 1e12))
    )
    assert one.hotspots.drop(columns="later").equals(two.hotspots.drop(columns="later"))
    assert one.settings == two.settings and one.test["area"] == two.test["area"] and one.test != two.test


def test_row_order_and_workers_change_nothing(events):
    weighted = events.assign(harm=np.random.default_rng(4).exponential(size=len(events)))
    for options in ({"time": "date"}, {}):
        one = hotscan.rank(weighted, weight="harm", workers=1, **SQUARE, **options)
        two = hotscan.rank(weighted.sample(frac=1, random_state=0), weight="harm", workers=3, **SQUARE, **options)
        assert one.hotspots.equals(two.hotspots)


def test_smoothing_follows_the_data(events):
    rng = np.random.default_rng(5)
    wide = hotscan.rank(dated(rng.normal(500, 150, (1500, 2)), rng), time="date", **SQUARE).settings["smoothing"]
    tight = hotscan.rank(events, time="date", **SQUARE).settings["smoothing"]
    assert sum(list(wide.values())[:3]) < 0.1 < 0.2 < sum(list(tight.values())[:3])


def test_it_forgets_only_where_places_change(events):
    assert hotscan.rank(events, time="date", **SQUARE).settings["half_life"] is None
    rng = np.random.default_rng(6)
    old, new = (
        dated(disc(rng, 900, 200, 200, 6), rng, days=330),
        dated(disc(rng, 600, 700, 700, 6), rng, "2023-12-01", 390),
    )
    result = hotscan.rank(pd.concat([events, old, new]), time="date", **SQUARE)
    assert result.settings["half_life"] < 250 and np.hypot(result.hotspots.x[0] - 700, result.hotspots.y[0] - 700) < 5


def test_weights_rank_by_harm(events):
    rows = pd.concat([events.assign(harm=1.0), dated(disc(rng := np.random.default_rng(7), 40, 600, 100, 5), rng)])
    rows = rows.fillna({"harm": 50}).reset_index(drop=True)
    rows.loc[0, "harm"] = np.nan
    result = hotscan.rank(rows, weight="harm", budget=3, **SQUARE)
    top = result.hotspots.iloc[0]
    assert np.hypot(top.x - 600, top.y - 100) < 5 and top.weight == 2000 + top.observed - 40
    assert len(result.hotspots) == 3 and result.input["dropped"] == {"no weight": 1}


def test_bursts_widen_the_interval(events):
    rng = np.random.default_rng(8)
    burst = dated(disc(rng, 400, 300, 300, 3), rng, "2024-06-03", 2)
    steady, bursty = (
        hotscan.rank(rows, **HELD).test["holdout"]["methods"][0] for rows in (events, pd.concat([events, burst]))
    )
    assert np.ptp(bursty["hit_rate_interval"]) > 3 * np.ptp(steady["hit_rate_interval"])


def test_two_events_are_enough_and_a_shortfall_is_told():
    result = hotscan.rank(np.array([[100.0, 100], [900, 900]]), budget=5000, **SQUARE | {"radius": 2})
    assert result.hotspots.observed[:2].tolist() == [1, 1] and "of the budget's 5,000" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"budget": budget}, "such as 2.5%") for budget in ("2.5", "0", "100%", "-3", "many", "nan", "inf")),
        ({"budget": "0.001%"}, "more than the budget"),
        ({"budget": 4000}, "cannot fit"),
        ({"radius": 0}, "above zero"),
        ({"radius": 0.001}, "at least 0.055"),
        ({"holdout": "2024-01-01"}, "give --time"),
        ({"time": "date", "holdout": "2030-01-01"}, "Too few events lie from --holdout"),
        ({"time": "date", "holdout": "2020-01-01"}, "Too few events lie before --holdout"),
        ({"time": "month", "holdout": "2024-01-15"}, "would split"),
        ({"weight": "harms"}, "no column 'harms' .--weight"),
        ({"weight": "nothing"}, "Every weight is zero"),
        ({"weight": "less"}, "-1"),
    ],
)
def test_bad_settings(events, options, message):
    rows = events.assign(nothing=0, less=-1, month=events.date.dt.strftime("%Y-%m"))
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.rank(rows, **SQUARE | options)


@pytest.mark.long
def test_through_the_command_line_and_a_config(town, cli, tmp_path):
    town.assign(date=np.datetime64("2023-07-01") + np.arange(len(town)) % 365).to_csv(tmp_path / "town.csv")
    flags = "--budget", 5, "--radius", "300m", "--time", "date", "--holdout", "2024-01-01", "--label", "kind"
    printed = cli("rank", "town.csv", *flags, "--out", "out", "--json")
    assert hotscan.load(tmp_path / "out").to_dict() == printed and len(printed["hotspots"]) == 5
    top, before = printed["hotspots"][0], town[np.arange(len(town)) % 365 < 184]
    distances = pyproj.Geod(ellps="WGS84").inv(
        before.longitude, before.latitude, *([top[axis]] * len(before) for axis in "xy")
    )
    assert top["observed"] == (np.array(distances[2]) <= 300).sum() and top["place"].startswith("vol à l'étalage")
    (tmp_path / "rank.toml").write_text('command = "rank"\nevents = "town.csv"\nbudget = "2%"\nradius = "300m"\n')
    done = cli("run", "rank.toml")
    assert "no claim of significance" in done.stdout and "maps past patrols" in done.stderr


def test_among_even_events_no_place_is_forecast_far_from_the_mean_or_chosen_outside():
    for seed in range(6):
        rows = dated((rng := np.random.default_rng(seed)).uniform(0, 1000, (500, 2)), rng)
        places = hotscan.rank(rows, time="date", **SQUARE | {"radius": 30, "budget": 3}).hotspots
        assert places.forecast.between(1, 2.2).all()  # the truth is 1.41
    crowded = hotscan.rank(rows, **SQUARE | {"radius": 30, "budget": "90%"})
    assert (
        crowded.hotspots[["x", "y"]].stack().between(-15.1, 1015.1).all() and "of the budget's" in crowded.warnings[0]
    )


def test_later_rows_that_cannot_be_used_are_held_out_all_the_same(events):
    stray = pd.DataFrame({"x": [5000.0, np.nan], "y": 5.0, "date": pd.Timestamp("2024-05-05")})
    result = hotscan.rank(pd.concat([events, stray]), **HELD)
    assert result.input["dropped"] == {"held out": (events.date >= "2024").sum() + 2}
    assert result.test["holdout"]["input"]["dropped"]["outside the study area"] == 1
