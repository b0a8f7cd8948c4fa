"""Ellipses: SaTScan's around fixed centres, and those with free centres, axes and angle."""

import math

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import hotscan
import naive
import records
from hotscan.geometry.forms import Form
from hotscan.geometry.region import Region
from hotscan.shapes.ladder import stencil
from hotscan_kernels.geometry.outline import mass_within
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.ellipses import Ellipse, Limits, are_apart, best_size
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules

seeds = st.integers(0, 2**32)
ratios = st.floats(1.01, 8)
angles = st.floats(-4, 4)
SATSCANS = {1: 1, 1.5: 4, 2: 6, 3: 9, 4: 12, 5: 15}
FREE = {"shape": "ellipse", "crs": "none", "min_radius": 20, "max_radius": 250, "trials": 19, "cores": False}


@given(st.floats(0.8, 12), ratios, angles)
def test_a_stencil_has_the_cells_whose_middles_lie_inside(radius, ratio, angle):
    listed = {(r, c) for r, *ends in zip(*stencil(radius, Form(ratio, angle)), strict=True) for c in range(*ends)}
    cells = np.indices((80, 80)).reshape(2, -1).T - 40
    reach = naive.elliptic_distances(cells[:, ::-1] + 0.5, 0, 0, ratio, angle)
    assert set(map(tuple, cells[reach < radius - 1e-6])) <= listed <= set(map(tuple, cells[reach < radius + 1e-6]))


@given(seeds, st.floats(1, 60), ratios, angles)
def test_the_area_inside_a_study_area(seed, radius, ratio, angle):
    rng = np.random.default_rng(seed)
    land, (x, y) = naive.lake_district(rng), rng.uniform(-10, 110, 2)
    mass = mass_within(Region(land).edges().outline(), x, y, radius, Form(ratio, angle).squeeze)
    assert mass == pytest.approx((naive.ellipse(x, y, radius, ratio, angle) & land).area, rel=1e-4, abs=1e-2)


@given(seeds)
def test_which_are_apart(seed):
    rng = np.random.default_rng(seed)
    rows = rng.uniform((0, 0, 1, 1, 0), (30, 30, 8, 8, 3.2), (30, 5))
    apart = are_apart(Ellipse(*rows[0]), *rows[:, :3].T.copy(), rows[:, 3:].copy())
    first, drawn = naive.ellipse(*rows[0]), np.array([naive.ellipse(*row) for row in rows])
    assert not (apart & (shapely.area(first & drawn) > 1e-6)).any()
    assert apart[shapely.distance(first, drawn) > 0.05].all()


@given(seeds, ratios, angles, st.sampled_from([0.0, 0.5, 1.0]))
def test_the_best_size_of_one_form(seed, ratio, angle, power):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (12, 2))
    people = rng.integers(10, 99, 12).astype(float)
    cases = rng.poisson(people / 5).astype(float)
    rules = Rules(Totals(cases.sum(), people.sum()), 1.0, people.sum() / 2)
    limits = Limits((0.0, 0.0, 100.0, 100.0), 1.0, 100.0, 8.0, power, np.empty((0, 4)), np.empty((0, 2)))
    best = best_size(rules, Sites(*points.T.copy(), cases, people), limits, Ellipse(50, 50, 30.0, ratio, angle), 0.5)

    reach = naive.elliptic_distances(points, 50, 50, ratio, angle)
    windows = [reach <= radius for radius in [20, *reach[(reach > 20) & (reach <= 45)]]]
    llr = naive.model_llr("poisson", cases, people)
    llrs = [llr(cases[one].sum(), people[one].sum()) for one in windows if 0 < people[one].sum() <= rules.most]
    assert best.score == pytest.approx(max(llrs, default=0) * (4 * ratio / (ratio + 1) ** 2) ** power)


@settings(max_examples=6)
@given(seeds, st.sampled_from([("none", 0), ("medium", 0.5), ("strong", 1)]))
def test_centred_ellipses_against_plain_loops(seed, penalty):
    rng = np.random.default_rng(seed)
    points, people = rng.uniform(0, 100, (14, 2)), rng.integers(50, 500, 14)
    cases = rng.poisson(people * rng.gamma(4, 0.01, 14))
    llr = naive.model_llr("poisson", cases, people, 2)
    best = 0.0
    for ratio, count in SATSCANS.items():
        for step, centre in np.ndindex(count, 14):
            order = np.argsort(naive.elliptic_distances(points, *points[centre], ratio, math.pi * step / count))
            sums = zip(cases[order].cumsum(), people[order].cumsum(), strict=True)
            highest = max(llr(*one) if one[1] <= people.sum() / 2 else 0 for one in sums)
            best = max(best, highest * (4 * ratio / (ratio + 1) ** 2) ** penalty[1])
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "cases": cases, "people": people})
    result = hotscan.scan(table, **records.POISSON, shape="ellipse", method="centered", penalty=penalty[0], trials=0)
    assert result.hotspots.score[0] == pytest.approx(best)


@pytest.mark.parametrize(
    "penalty, observed, llr, score", [("none", 96, 15.416469, 15.416469), ("medium", 93, 14.772705, 14.474236)]
)
def test_satscans_answers_for_new_york(cli, data, penalty, observed, llr, score):
    top = cli(
        *("scan", data / "case_control" / "ny_leukemia.csv", "--x", "longitude", "--y", "latitude", "--crs", "none"),
        *("--model", "poisson", "--count", "cases_floor", "--population", "population", "--max-share", 0.1),
        *("--shape", "ellipse", "--method", "centered", "--penalty", penalty, "--trials", 99, "--json"),
    )["hotspots"][0]
    assert (top["observed"], top["llr"], top["score"]) == pytest.approx((observed, llr, score), abs=1e-6)


@pytest.mark.parametrize("degrees", [0, 35, 90, -60])
def test_a_corridor_is_one_hotspot_with_its_axes_and_angle(degrees):
    events, corridor = records.corridor(20_000, degrees)
    result = hotscan.scan(events, **FREE)
    [top] = result.hotspots.itertuples()
    assert (top.geometry & corridor).area > 0.9 * (top.geometry | corridor).area
    assert top.semi_major / top.semi_minor == pytest.approx(5, rel=0.1)
    assert abs((top.angle - degrees + 90) % 180 - 90) < 2
    reach = naive.elliptic_distances(
        events.to_numpy(), top.x, top.y, top.semi_major / top.semi_minor, math.radians(top.angle)
    )
    assert set(result.members["row"]) == set(np.flatnonzero(reach <= top.radius))


def test_an_ellipse_expects_only_what_lies_in_the_study_area():
    events, _ = records.corridor(20_000, 35)
    coast = shapely.Polygon([(0, 0), (560, 0), (640, 1000), (0, 1000)])
    ashore = events[shapely.contains_xy(coast, events.x, events.y)]
    top = next(hotscan.scan(ashore, **FREE, study_area=coast).hotspots.itertuples())
    drawn = naive.ellipse(top.x, top.y, top.radius, top.semi_major / top.semi_minor, math.radians(top.angle))
    assert (drawn & coast).area < 0.95 * drawn.area
    assert top.expected == pytest.approx(len(ashore) * (drawn & coast).area / coast.area, rel=1e-5)


@pytest.mark.parametrize("method, size", [("auto", 20_000), ("centered", 500)])
def test_axes_and_angle_are_those_on_the_ground(method, size):
    events, _ = records.corridor(size, 36, share=0.3)
    lon, lat = pyproj.Proj(proj="aeqd", lon_0=20, lat_0=65)(events.x - 500, events.y - 500, inverse=True)
    options = FREE | {"crs": None, "method": method, "trials": 0}
    top = next(hotscan.scan(pd.DataFrame({"lon": lon, "lat": lat}), **options).hotspots.itertuples())
    assert abs(top.angle - 36) < 5 and top.semi_major == pytest.approx(250, rel=0.15)


def test_out_of_core_gives_the_same_test_and_an_exact_count(tmp_path):
    events, _ = records.corridor(30_000, 35)
    events.to_parquet(tmp_path / "events.parquet", row_group_size=4000)
    held, streamed = (hotscan.scan(tmp_path / "events.parquet", **FREE, out_of_core=how) for how in ("no", "yes"))
    assert streamed.test == held.test and streamed.null.equals(held.null)
    [top] = streamed.hotspots.itertuples()
    assert top.llr == pytest.approx(held.hotspots.llr[0], rel=0.02)
    reach = naive.elliptic_distances(
        events.to_numpy(), top.x, top.y, top.semi_major / top.semi_minor, math.radians(top.angle)
    )
    assert top.observed == (reach <= top.radius).sum() == len(streamed.members.compute())


def test_a_core_lies_within_its_ellipse():
    events, _ = records.corridor(20_000, 35, share=0.3)
    block = pd.DataFrame(np.random.default_rng(1).normal((580, 556), 6, (400, 2)), columns=["x", "y"])
    result = hotscan.scan(pd.concat([events, block], ignore_index=True), **FREE | {"cores": True, "min_radius": 10})
    core = next(result.cores.itertuples())
    assert math.hypot(core.x - 580, core.y - 556) < 5
    assert result.hotspots.geometry[core.parent - 1].buffer(0.5).contains(core.geometry)
