"""Rings against brute force, DGPLMR, and NN-scan."""

import itertools
import math

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hotscan
import naive
from exhaustive import four_point_rings
from hotscan import InputError
from hotscan.execution.runner import Runner
from hotscan.geometry.sites import merge_sites
from hotscan.geometry.windows import clear_of
from hotscan.inference.montecarlo import stream
from hotscan.output import prose
from hotscan.search.lattice.filter import filter_windows
from hotscan.search.lattice.in_space import AutoSearch
from hotscan.search.lattice.refinement import NO_OBSTACLES, NOTHING
from hotscan.search.published.nni import FIRST_CRITICAL, NniSearch
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.lattice.rings import search_rings
from hotscan_kernels.lattice.windows import fullest
from hotscan_kernels.published.dgplmr import highest_bound
from reading import study_of

seeds = st.integers(0, 2**32)
RING = {"shape": "ring", "crs": "none"}
BENCHMARK = RING | {"min_radius": 50, "min_width": 20, "max_radius": 160}


def annulus(rng, size, centre, inner, outer):
    places = centre + np.sqrt(rng.uniform(inner**2, outer**2, size)) * np.exp(2j * np.pi * rng.random(size))
    return np.column_stack([places.real, places.imag])


def between(points, x, y, inner, outer):
    distances = np.hypot(*(points - (x, y)).T)
    return (distances >= inner) & (distances <= outer)


@pytest.fixture(scope="module")
def ringed():
    return hotscan.simulate(points=3000, size=900, radius=130, inner_radius=100, center=(400, 500))


@settings(max_examples=6)
@given(seeds, st.booleans())
def test_the_lattice_of_rings(seed, edge_correction):
    rng = np.random.default_rng(seed)
    polygon, width = naive.lake_district(rng), rng.uniform(12, 18)
    options = {
        "min_radius": rng.uniform(2, 9),
        "min_width": width,
        "max_radius": 45,
        "edge_correction": edge_correction,
    }
    study, *rest = study_of(naive.points_in(polygon, 200, rng), study_area=polygon, **RING, **options)
    lattice = AutoSearch(Runner(1), study, *rest).simulator
    grid, counts = lattice.grid, lattice.draw(rng)
    areas, sums, (row, column) = naive.cell_areas(grid, polygon).ravel(), lattice.sums(counts), np.indices(grid[3:])
    windows = filter_windows(lattice, sums, slice(0, len(lattice.windows.stretches)), 0.0)
    assert (
        lattice.score(sums) == windows.score.max(initial=0) and (windows.radius - windows.inner >= width * 0.999).all()
    )
    assert (fullest(lattice.windows, sums)[windows.rung] >= windows.cases).all()
    for window in map(windows.take, rng.permutation(len(windows.x))[:200]):
        level, around = lattice.rungs[window.rung].level, np.arange(-20, 20) + 0.5
        cell = grid.cell * 2**level
        distance = np.hypot(((row >> level) + 0.5) * cell - window.y, ((column >> level) + 0.5) * cell - window.x)
        inside, whole = (
            (d > window.inner) & (d <= window.radius) for d in (distance, cell * np.hypot(*np.meshgrid(around, around)))
        )
        area = areas[inside.ravel()].sum() if edge_correction else whole.sum() * cell**2
        assert window.cases == counts[inside.ravel()].sum()
        assert window.score == pytest.approx(naive.poisson_llr(window.cases, 200 * area / polygon.area, 200), abs=1e-4)


@settings(max_examples=60)
@given(seeds, st.sampled_from(["uniform", "dgplmr", "bernoulli", "poisson"]))
def test_a_bound_never_falls_below_a_ring_that_it_covers(seed, model):
    rng = np.random.default_rng(seed)
    polygon, width, by_area = naive.lake_district(rng), rng.uniform(0.5, 6), model in ("uniform", "dgplmr")
    points, people = naive.points_in(polygon, 60, rng), rng.integers(3, 9, 60)
    cases = rng.integers(1, people)
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "cases": cases, "people": people})
    options = {"min_radius": 3, "max_radius": 60, "min_width": width, "study_area": polygon, "count": "cases"}
    study, *_ = study_of(frame, **RING, **options, **({} if by_area else {"model": model, "population": "people"}))
    rules, (x, y), size, inner = (
        study.rules,
        rng.uniform(10, 80, 2),
        10 ** rng.uniform(-1, 1.2),
        rng.uniform(3, 20),
    )
    outer = inner + rng.uniform(width, 15)
    box = Box(
        x, x + size, y, y + size, outer, outer + size * rng.uniform(0, 3), inner, inner + size * rng.uniform(0, 3)
    )

    def true_llr(x, y, inner, outer):
        inside = between(points, x, y, inner, outer)
        if not by_area:
            allowed = 0 < people[inside].sum() <= people.sum() / 2
            return allowed and naive.model_llr(model, cases, people)(cases[inside].sum(), people[inside].sum())
        area = naive.area_inside(polygon, x, y, outer, 128) - naive.area_inside(polygon, x, y, inner, 128)
        allowed = rules.least <= area <= rules.most
        return allowed and naive.poisson_llr(cases[inside].sum(), cases.sum() * area / polygon.area, cases.sum())

    if model == "dgplmr":
        cell = width / math.sqrt(2)
        bound = highest_bound(rules, merge_sites(*((points // cell + 0.5) * cell).T.copy(), cases)[0], cell, box)[0]
    else:
        best, bound, *_ = search_rings(
            rules, study.sites, NO_OBSTACLES, box, NOTHING, 0.0, size * 10 ** rng.uniform(-1.5, 0), 10**7
        )
        assert best.llr == 0 or true_llr(best.x, best.y, best.inner, best.radius) == pytest.approx(best.llr, abs=1e-3)
        bound = max(bound, best.llr)
    for x, y in rng.uniform(box[0:4:2], box[1:4:2], (6, 2)):
        distances = np.hypot(*(points - (x, y)).T)
        rims = list(itertools.product(set(distances.clip(*box[6:])), set(distances.clip(*box[4:6]))))
        for inner, outer in rng.permutation(rims)[:12]:
            assert outer - inner < width or true_llr(x, y, inner, outer) <= bound + 1e-3


@settings(max_examples=8)
@given(seeds)
def test_auto_reaches_the_best_four_point_ring_and_certify_bounds_it(seed):
    rng = np.random.default_rng(seed)
    inner, planted = rng.uniform(10, 20), int(rng.integers(0, 20))
    points = np.vstack([annulus(rng, planted, 45 + 55j, inner, inner + 6), rng.uniform(0, 100, (40 - planted, 2))])
    options = RING | {"bounds": (0, 0, 100, 100), "min_radius": 8, "max_radius": 35, "min_width": 4, "trials": 0}
    options |= {"edge_correction": False, "max_hotspots": 1}
    optimum = four_point_rings(points, 40, 1e4, (0, 0, 100, 100), 8, 35, 4)[0]
    found, certified = (hotscan.scan(points, certify=certify, **options).hotspots.iloc[0] for certify in (False, True))
    assert 0.99 * optimum <= found.llr <= certified.llr_bound * (1 + 1e-9)
    assert optimum <= certified.llr_bound <= 1.001 * certified.llr


def test_the_papers_two_rings(cli, tmp_path):
    rng, truths = np.random.default_rng(0), [(40.72 + 40.84j, 22.33, 29.17), (94.55 + 94.51j, 27.05, 27.93)]
    points = np.vstack([annulus(rng, 50, *truths[0]), annulus(rng, 25, *truths[1]), rng.uniform(0, 135, (25, 2))])
    pd.DataFrame(points, columns=["x", "y"]).to_csv(tmp_path / "a.csv", index=False)
    flags = ["--shape", "ring", "--min-radius", 10, "--min-width", 0.5, "--bounds", "0,0,135,135", "--trials", 99]
    hotspots = cli("scan", "a.csv", *flags, "--alpha", 0.01, "--json")["hotspots"]
    for one, (centre, inner, outer), llr in zip(hotspots, truths, (73.96, 64.18), strict=True):
        assert abs(complex(one["x"], one["y"]) - centre) < 0.6 and one["llr"] >= llr and one["p_value"] == 0.01
        assert (one["inner_radius"], one["radius"]) == pytest.approx((inner, outer), abs=0.5)


def test_dgplmr_narrows_a_crowded_ring_until_few_points_are_left_to_peel():
    events = hotscan.simulate(points=300_000, size=900, radius=130, inner_radius=100, center=(400, 500))[["x", "y"]]
    options = BENCHMARK | {"method": "dgplmr", "min_llr": 60_000, "trials": 0, "max_hotspots": 1}
    [top] = hotscan.scan(events, **options).hotspots.itertuples()
    assert (top.x, top.y, top.inner_radius, top.radius) == pytest.approx((400, 500, 100, 130), abs=0.05)


@pytest.mark.parametrize("options", [{}, {"method": "dgplmr", "min_llr": 300}, {"statistic": "nni"}])
def test_a_planted_ring_can_be_recounted(ringed, options):
    area, points = shapely.box(0, 0, 900, 900) - shapely.box(390, 0, 410, 420), ringed[["x", "y"]].to_numpy()
    result = hotscan.scan(ringed, study_area=area, trials=19, **BENCHMARK, **options)
    [top], used = result.hotspots.itertuples(), shapely.intersects_xy(area, *points.T)
    assert (top.x, top.y, top.inner_radius, top.radius) == pytest.approx((400, 500, 100, 130), abs=1.5)
    inside = between(points, top.x, top.y, top.inner_radius, top.radius) & used
    assert result.members.row.tolist() == np.flatnonzero(inside).tolist() and top.observed == inside.sum()
    size = naive.area_inside(area, top.x, top.y, top.radius) - naive.area_inside(area, top.x, top.y, top.inner_radius)
    assert top.expected == pytest.approx(used.sum() * size / area.area) and len(top.geometry.interiors) == 1
    assert (shapely.intersects_xy(top.geometry, *points.T) >= inside).all()


@pytest.mark.parametrize(("inner", "words"), [(100, "the place to search"), (0, "a solid patch")])
def test_only_a_hollow_ring_points_to_a_source(inner, words):
    rng = np.random.default_rng(0)
    points = np.vstack([annulus(rng, 600, 400 + 500j, inner, 130), rng.uniform(0, 900, (2000, 2))])
    result = hotscan.scan(points, **BENCHMARK | {"bounds": (0, 0, 900, 900), "trials": 19, "max_hotspots": 1})
    [top] = result.to_dict()["hotspots"]
    in_the_hole = between(points, top["x"], top["y"], 0, top["inner_radius"]).sum() / top["inner_radius"] ** 2
    in_the_ring = top["observed"] / (top["radius"] ** 2 - top["inner_radius"] ** 2)
    assert top["hole_ratio"] == pytest.approx(in_the_hole / in_the_ring) and words in prose.sentence(result, top)


@pytest.mark.parametrize("model", ["bernoulli", "poisson", "permutation"])
def test_rings_against_a_baseline_on_the_ground(model):
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform((11.0, 60.0), (11.06, 60.03), (4000, 2)).T
    distance = pyproj.Geod(ellps="WGS84").inv(lon, lat, np.full(4000, 11.03), np.full(4000, 60.015))[2]
    case = rng.random(4000) < np.where((distance > 500) & (distance < 800), 0.7, 0.1)
    frame = pd.DataFrame(
        {"lon": lon, "lat": lat, "case": case * 1, "people": 1, "day": np.where(case, "2024-01-02", "2024-01-01")}
    )
    options = (
        {"case": "case", "population": "people"} if model != "permutation" else {"time": "day", "prospective": True}
    )
    sizes = {"shape": "ring", "min_radius": "200m", "min_width": "150m", "max_radius": "1km"}
    top = hotscan.scan(frame, model=model, trials=19, **sizes, **options).hotspots.iloc[0]
    assert (top.inner_radius, top.radius) == pytest.approx((500, 800), abs=25)
    distance = pyproj.Geod(ellps="WGS84").inv(lon, lat, np.full(4000, top.lon), np.full(4000, top.lat))[2]
    assert top.observed == case[(distance >= top.inner_radius) & (distance <= top.radius)].sum()


@given(seeds)
def test_the_overlap_rule(seed):
    x, y, inner, width = np.random.default_rng(seed).uniform(0.1, (10, 10, 12, 3), (2, 4)).T
    shapes = [
        shapely.Point(x[i], y[i]).buffer(inner[i] + width[i], 256) - shapely.Point(x[i], y[i]).buffer(inner[i], 256)
        for i in (0, 1)
    ]
    assert clear_of((x[0], y[0], inner[0] + width[0], inner[0]), x[1], y[1], inner[1] + width[1], inner[1]) == shapes[
        0
    ].disjoint(shapes[1])


def test_a_hotspot_in_the_hole_does_not_overlap():
    rng = np.random.default_rng(0)
    rings = [annulus(rng, 900, 450 + 450j, 200, 220), annulus(rng, 200, 470 + 450j, 60, 80)]
    points = np.vstack([*rings, rng.uniform(0, 900, (1000, 2))])
    hotspots = hotscan.scan(points, trials=19, **BENCHMARK | {"max_radius": 240}).hotspots
    assert hotspots.radius.tolist() == pytest.approx([220, 80], abs=2) and hotspots.geometry[0].disjoint(
        hotspots.geometry[1]
    )


def test_nni_is_the_count_over_its_areas_critical_count():
    study, *rest = study_of(hotscan.simulate(points=300), statistic="nni", min_radius=60, max_radius=130, trials=99)
    search = NniSearch(Runner(), study, *rest)
    [top], lattice, (left, bottom, right, upper) = search.candidates(20, 1), search.simulator, study.region.bounds
    [rung] = np.flatnonzero(np.isfinite(search.critical.known))
    windows = naive.lattice_windows(lattice.grid, right - left, upper - bottom, 60, 130)
    masks = np.array([mask.ravel() for _, _, radius, mask, _ in windows if radius == lattice.rungs[rung].radius], float)
    most = sorted((masks @ lattice.draw(stream(0, FIRST_CRITICAL + trial))).max() for trial in range(99))
    assert top.nni == fullest(lattice.windows, search.sums)[rung] / most[-5] > 2


@pytest.mark.parametrize("seed", range(4))
def test_dila_returns_the_baselines_hotspots(seed):
    events = hotscan.simulate(points=400, hotspots=3, share=0.15, seed=seed)
    study, *rest = study_of(events, statistic="nni", significance="nni", min_radius=40, trials=199)
    searches = [NniSearch(Runner(), study, *rest, dila) for dila in (True, False)]
    quick, baseline = ([(*one[:3], one.nni) for one in search.candidates(0, 10)] for search in searches)
    assert quick == baseline != [] and min(nni for *_, nni in quick) > 1
    assert np.isnan(searches[0].critical.known).any() and not np.isnan(searches[1].critical.known).any()


@pytest.mark.long
@pytest.mark.parametrize("options", [{"shape": "ring", "min_width": 15}, {"statistic": "nni"}])
def test_calibration(options):
    """p is at most 0.2 in a fifth of the null data sets."""
    options = options | {"min_radius": 10, "max_radius": 35, "trials": 9, "alpha": 0.2, "min_llr": 99, "workers": 1}
    sets = (np.random.default_rng(seed).uniform(0, 100, (80, 2)) for seed in range(150))
    alarms = sum(hotscan.scan(one, seed=seed, **options).test["p_value"] <= 0.2 for seed, one in enumerate(sets))
    assert stats.binomtest(alarms, 150, 0.2).pvalue > 0.005


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_width": 200}, "No ring fits"),
        ({"min_width": 0}, "above zero"),
        ({"shape": "circle"}, "needs --shape ring"),
        ({"method": "dgplmr", "min_width": 0.01}, "too many cells"),
        ({"significance": "nni"}, "needs --statistic nni"),
    ],
)
def test_bad_settings(ringed, options, message):
    with pytest.raises(InputError, match=message):
        hotscan.scan(ringed, **BENCHMARK | options)
