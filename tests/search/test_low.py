"""Low windows with free centres: the screen, the bounds, the recount, echoes and the report."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import hotscan
import naive
from combinations import VARIED, Kind
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import stream
from hotscan.search.lattice.in_space import AutoSearch
from hotscan.search.lattice.in_time import AutoTimeSearch
from hotscan.search.lattice.refinement import NO_OBSTACLES, NOTHING
from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.lattice.boxes import Box, is_sliver
from hotscan_kernels.statistics.counts import llr
from reading import study_of

SQUARE = {"crs": "none", "bounds": (0, 0, 100, 100)}


@pytest.mark.parametrize(
    "kind", [one for one in VARIED if one[:2] == ("circle", "auto") and one.variation in ("low", "both")], ids=str
)
def test_the_screen_hides_no_window(kind):
    search = (AutoSearch if kind.time == "space" else AutoTimeSearch)(
        Runner(1), *study_of(kind.events(np.random.default_rng(0)), **kind.options())
    )
    table = search.lattice if kind.time == "space" else search.cylinders
    every = [table.every_score(table.sums(table.draw(stream(0, trial)))) for trial in range(10)]
    plain = [one.max() if kind.time == "space" else max(map(np.max, one)) for one in every]
    assert search.simulator.scores([stream(0, trial) for trial in range(10)]).tolist() == plain


@settings(max_examples=90)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["uniform", "bernoulli", "poisson"]),
    st.sampled_from(["circle", "ring"]),
    st.sampled_from(["low", "both"]),
)
def test_a_bound_never_falls_below_a_window_that_it_covers(seed, model, shape, direction):
    rng = np.random.default_rng(seed)
    options = Kind(shape, "auto", "llr", model, "space").options() | {"direction": direction, "min_radius": 4}
    options |= {"bounds": None, "study_area": naive.lake_district(rng)} if model == "uniform" else {}
    events = Kind(shape, "auto", "llr", model, "space").events(rng, 0.3)[:600]
    study, form, _ = study_of(events, **options)
    rules, sites = study.rules, study.sites
    size = 10 ** rng.uniform(-1.5, 1)
    lows = np.array([*rng.uniform(25, 65, 2), rng.uniform(18, 25), rng.uniform(4, 6) * (shape == "ring")])
    highs = lows + size * np.array([1, 1, 1, shape == "ring"])
    box = Box(*np.column_stack([lows, highs]).ravel())
    outcome = form.branch_and_bound(rules, sites, NO_OBSTACLES, box, NOTHING, 0.0, size / rng.choice([1, 4]), 10**9)
    for x, y, radius, inner in rng.uniform(lows, highs, (60, 4)):
        distance = np.hypot(sites.x - x, sites.y - y)
        inside = (distance <= radius) & (distance >= inner)
        mass = mass_inside(rules.outline, x, y, radius) - mass_inside(rules.outline, x, y, inner)
        baseline = mass + sites.people[inside].sum()
        is_allowed = rules.least <= baseline <= rules.most and radius - inner >= rules.width
        if is_allowed and not is_sliver(rules, x, y, radius, inner, mass):
            assert llr(rules.totals, sites.cases[inside].sum(), baseline) <= max(outcome.bound, outcome.best.llr) + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_certify_agrees_with_all_circles_through_the_sites(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (14, 2))
    frame = pd.DataFrame(points, columns=["x", "y"]).assign(
        people=rng.integers(20, 60, 14), ill=rng.integers(0, 15, 14)
    )
    options = {"model": "bernoulli", "count": "ill", "population": "people", "min_radius": 1, "max_radius": 40}
    top = hotscan.scan(frame, direction="low", certify=True, trials=0, **SQUARE, **options).hotspots.iloc[0]
    well = frame.people - frame.ill
    circles = [(x, y, r) for x, y, r in naive.circles_through(points) if r <= 40 and 0 <= min(x, y) <= max(x, y) <= 100]
    zones = [
        inside for one in circles if frame.people[inside := naive.within(points, *one)].sum() <= frame.people.sum() / 2
    ]
    best = max(
        naive.bernoulli_llr(well[one].sum(), frame.people[one].sum(), well.sum(), frame.people.sum()) for one in zones
    )
    assert best - 1e-9 <= top.llr <= top.llr_bound <= top.llr * 1.001


def with_a_lake(size=4000):
    frame = pd.DataFrame(np.random.default_rng(0).uniform(0, 100, (size, 2)), columns=["x", "y"])
    return frame[np.hypot(frame.x - 30, frame.y - 70) > 10].assign(kind="a", day="2024-01-01")


def test_a_lake_is_a_cold_spot_unless_the_study_area_leaves_it_out(tmp_path):
    frame = with_a_lake()
    options = {"crs": "none", "direction": "low", "trials": 99, "profile": "kind", "label": "kind", "time": "day"}
    result = hotscan.scan(frame, bounds=(0, 0, 100, 100), certify=True, out=tmp_path, **options)
    [top] = result.hotspots.itertuples()
    assert (top.x, top.y, top.radius) == pytest.approx((30, 70, 10), abs=0.5) and top.direction == "low"
    assert top.observed == naive.within(frame[["x", "y"]].to_numpy(), top.x, top.y, top.radius).sum() < 3
    assert (
        top.llr_bound < top.llr * 1.001
        and "p_gumbel" not in result.hotspots
        and "a lake, a park" in " ".join(result.warnings)
    )
    assert "1 significant cold spot" in (tmp_path / "report.html").read_text("utf-8")
    assert result.plot().patches[0].get_edgecolor()[2] > 0.8  # blue
    land = shapely.box(0, 0, 100, 100) - shapely.Point(30, 70).buffer(10)
    assert hotscan.scan(frame, study_area=land, **options).hotspots.empty


def test_a_strong_hotspot_makes_no_cold_spots_and_hides_no_true_one(tmp_path):
    frame = with_a_lake(20_000)
    crowd = np.random.default_rng(1).uniform(-12, 12, (9000, 2))
    frame = pd.concat([frame, pd.DataFrame(crowd[np.hypot(*crowd.T) < 12] + (70, 30), columns=["x", "y"])])
    found = hotscan.scan(frame, direction="both", trials=99, **SQUARE).hotspots
    assert found.direction.tolist() == ["high", "low"] and found.x.tolist() == pytest.approx([70, 30], abs=0.5)
    frame[["x", "y"]].to_parquet(tmp_path / "a.parquet")
    elsewhere = hotscan.scan(tmp_path / "a.parquet", direction="both", trials=99, out_of_core="yes", **SQUARE).hotspots
    assert elsewhere.llr.tolist() == pytest.approx(found.llr.tolist(), rel=5e-3)


@pytest.mark.parametrize("model", ["permutation", "poisson"])
def test_a_place_that_stops_reporting_makes_no_hotspots_elsewhere(model):
    kind = Kind("circle", "auto", "llr", model, "retrospective", "both")
    events = kind.events(np.random.default_rng(0), 0.05)
    events = pd.concat(
        [events, *(kind.events(np.random.default_rng(seed), 0.05) for seed in range(1, 8 * (model == "permutation")))]
    )
    found = hotscan.scan(events, trials=39, **kind.options() | {"max_duration": 5}).hotspots
    assert found.direction.tolist() == ["low"]


def test_a_floor_on_the_risk_is_a_ceiling_for_low_windows():
    kind = Kind("circle", "auto", "llr", "poisson", "space", "low")
    events = kind.events(np.random.default_rng(0), 0.6)
    for method in ("auto", "centered"):
        options = kind.options() | {"method": method, "trials": 19}
        assert (
            len(hotscan.scan(events, min_risk=1.3, **options).hotspots)
            > 0
            == len(hotscan.scan(events, min_risk=2.5, **options).hotspots)
        )
