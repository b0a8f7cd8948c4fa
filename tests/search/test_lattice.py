"""The lattice, the branch and bound, and CGC against brute force."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import hotscan
import naive
from hotscan.geometry.region import Region
from hotscan.geometry.sites import merge_sites
from hotscan.models.uniform import EvenSpread
from hotscan.search.lattice.filter import Lattice, filter_windows
from hotscan.search.lattice.refinement import NO_OBSTACLES, NOTHING
from hotscan.search.published.cgc import CubicGrid, collections
from hotscan.shapes.circle import circle_rungs
from hotscan_kernels.geometry.grid import Grid
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.lattice.circles import search_circles
from hotscan_kernels.published.cgc import collection_sums, enclosing_circles, grid_bound, grid_bounds
from hotscan_kernels.statistics.counts import Totals
from reading import study_of

seeds = st.integers(0, 2**32)
SQUARE = {"bounds": (0, 0, 100, 100), "crs": "none", "trials": 0}


@settings(max_examples=12)
@given(seeds, st.booleans(), st.sampled_from([4, 300, 2_000_000_000]))
def test_lattice(seed, edge_correction, events):
    rng = np.random.default_rng(seed)
    polygon, smallest = naive.lake_district(rng), rng.uniform(12, 20)
    largest, (_, _, width, height) = smallest * rng.uniform(1, 4.5), polygon.bounds
    grid = Grid(0.0, 0.0, smallest / 4, math.ceil(4 * height / smallest), math.ceil(4 * width / smallest))
    model = EvenSpread.over(
        Region(polygon), Totals(float(events), polygon.area), (smallest, largest), 0.5, edge_correction
    )
    rungs = circle_rungs(grid, smallest, largest, 4)
    lattice = Lattice.build(grid, Box(0, width, 0, height, smallest, largest), model, rungs).screened()
    counts, areas = lattice.draw(rng).reshape(grid.rows, grid.columns), naive.cell_areas(grid, polygon)

    expected = {}
    for x, y, radius, mask, whole in naive.lattice_windows(grid, width, height, smallest, largest):
        area = areas[mask].sum() if edge_correction else whole * grid.cell**2
        if math.pi * smallest**2 / 4 <= area <= polygon.area / 2:
            value = naive.poisson_llr(int(counts[mask].sum()), events * area / polygon.area, events)
            expected |= {(round(x, 6), round(y, 6), round(radius, 6)): value} if value > 0.01 else {}
    sums = lattice.sums(counts)
    discs = [
        disc for runs in lattice.partitions() for disc in zip(*filter_windows(lattice, sums, runs, 0.01), strict=True)
    ]
    found = {(round(x, 6), round(y, 6), round(radius, 6)): score for score, x, y, radius, *_ in discs}
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-3)
    # Where nothing passed the filter, nothing may score above its floor either.
    assert lattice.score(sums) == max(found.values()) if found else lattice.score(sums) <= 0.01
    assert lattice.score(sums) == pytest.approx(max(expected.values(), default=0), rel=1e-5, abs=0.01)


@settings(max_examples=60)
@given(seeds)
def test_a_bound_never_falls_below_a_circle_that_it_covers(seed):
    rng = np.random.default_rng(seed)
    polygon = naive.lake_district(rng)
    points, counts = naive.points_in(polygon, 40, rng), rng.integers(1, 5, 40).astype(float)
    rules = EvenSpread.over(Region(polygon), Totals(counts.sum(), polygon.area), (4.0, 60.0), 0.5, True).rules
    (x, y), size, smallest = rng.uniform(0, 95, 2), 10 ** rng.uniform(-1, 1.5), rng.uniform(4, 25)
    box = Box(x, x + size, y, y + size, smallest, smallest + size * rng.uniform(0, 3))
    sites = merge_sites(*points.T.copy(), counts)[0]
    outcome = search_circles(rules, sites, NO_OBSTACLES, box, NOTHING, 0.0, size * 10 ** rng.uniform(-2, 0), 10**7)

    def true_llr(x, y, radius):
        area = naive.area_inside(polygon, x, y, radius, 128)
        if not rules.least <= area <= rules.most:
            return 0.0
        cases = counts[naive.within(points, x, y, radius)].sum()
        return naive.poisson_llr(cases, counts.sum() * area / polygon.area, counts.sum())

    for x, y in rng.uniform(box[0:4:2], box[1:4:2], (15, 2)):
        radii = np.hypot(*(points - (x, y)).T).clip(box.smallest, box.largest)
        assert max(true_llr(x, y, radius) for radius in set(radii)) <= max(outcome.bound, outcome.best.llr) + 1e-3
    if outcome.best.llr > 0:
        assert true_llr(*outcome.best[:3]) == pytest.approx(outcome.best.llr, abs=1e-3)


@given(seeds, st.integers(3, 16), st.booleans())
def test_certify_agrees_with_all_two_and_three_point_circles(seed, size, snapped):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 11, (size, 2)) * 10.0 if snapped else rng.uniform(0, 100, (size, 2))
    counts, smallest = rng.integers(1, 4, size), rng.uniform(3, 15)
    frame = {"x": points[:, 0], "y": points[:, 1], "n": counts}
    options = {"min_radius": smallest, "max_radius": 38, "edge_correction": False, "certify": True}
    top = hotscan.scan(pd.DataFrame(frame), count="n", max_hotspots=1, **options, **SQUARE).hotspots.iloc[0]
    optimum = naive.best_circle_llr(points, counts, 100 * 100, smallest, 38)
    assert top.llr == pytest.approx(optimum, rel=1e-6)
    assert optimum * (1 - 1e-9) <= top.llr_bound <= optimum * (1 + 1e-6)


@pytest.mark.parametrize("points", [300, 20_000])
@pytest.mark.parametrize("pattern", ["disc", "hollow", "river", "gaussian"])
def test_auto_reaches_the_certified_optimum(pattern, points):
    events = hotscan.simulate(points=points, pattern=pattern, seed=points)
    options = {"min_radius": 20, "max_radius": 250, "trials": 19, "max_hotspots": 1}
    bound = hotscan.scan(events, certify=True, **options).hotspots.llr_bound[0]
    assert 0.995 * bound <= hotscan.scan(events, **options).hotspots.llr[0] <= bound


def test_a_centre_may_lie_in_a_lake():
    lake = shapely.Point(500, 500).buffer(50)
    events = hotscan.simulate(points=4000, pattern="hollow", center=(500, 500))
    [top] = hotscan.scan(events, study_area=shapely.box(0, 0, 1000, 1000) - lake, trials=99).hotspots.itertuples()
    assert math.dist((top.x, top.y), (500, 500)) < 3
    assert top.expected == pytest.approx(4000 * (math.pi * top.radius**2 - lake.area) / (1e6 - lake.area))


def test_a_sliver_is_no_candidate():
    area = shapely.box(0, 0, 50, 100) | shapely.box(98, 50, 99, 51)
    events = np.vstack([np.random.default_rng(0).uniform(0, (50, 100), (200, 2)), [[98.5, 50.5]] * 4])
    hotspots = hotscan.scan(events, study_area=area, min_radius=5, max_radius=60, trials=0, certify=True).hotspots
    assert (hotspots.expected >= 204 * (math.pi * 25 / 4) / area.area * (1 - 1e-6)).all()


def test_the_papers_worked_bound():
    assert grid_bound(800.0, 205.0, 15.0, 72.0, 8.0) == pytest.approx(664.93, abs=0.005)


@given(seeds, st.integers(2, 7))
def test_cgc_collections_enclose_and_fit_every_circle_of_their_cell(seed, radius):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 12, (2000, 2))
    counts = np.histogram2d(points[:, 1], points[:, 0], 12, [[0, 12], [0, 12]])[0]
    most, fewest = (collection_sums(counts, widths) for widths in collections(radius))
    for x, y, extra in rng.uniform(0, (12, 12, 1), (30, 3)):
        assert fewest[int(y), int(x)] <= naive.within(points, x, y, radius + extra).sum() <= most[int(y), int(x)]
    row, column = np.indices(counts.shape)
    nearest = np.hypot(np.maximum(abs(row - 3) - 1, 0), np.maximum(abs(column - 9) - 1, 0))
    assert most[3, 9] == counts[nearest <= radius + 1].sum()
    assert fewest[3, 9] == counts[np.hypot(abs(row - 3) + 1, abs(column - 9) + 1) <= radius].sum()


@given(seeds)
def test_cgc_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    fewest, cases, most = np.sort(rng.integers(0, 101, (3, 5, 9)), axis=0).astype(float)
    least, expected, greatest = np.sort(rng.uniform(0.1, 60, (3, 5, 9)), axis=0)
    bounds = grid_bounds(100.0, most, fewest, np.stack([greatest, least]))
    assert (np.vectorize(naive.poisson_llr, [float])(cases, expected, 100) <= bounds + 1e-9).all()


def test_cgc_filters_as_if_it_bounded_every_cell_afresh(planted):
    study, *_ = study_of(planted[:300], min_radius=30, max_radius=90)
    cubic, (x, y, cases, _) = CubicGrid.build(study, 0.0), study.sites
    for points in cubic.filter(x, y, cases):
        afresh = next(cubic.filter(x, y, cases))
        assert points.centres == afresh.centres and (points.x == afresh.x).all()
        cases = np.where(np.isin(x, points.x), 0, cases)
    assert not cases.any()


@given(seeds, st.booleans())
def test_enclosing_circles(seed, snapped):
    rng = np.random.default_rng(seed)
    points = rng.integers(-3, 4, (10, 2)).astype(float) if snapped else rng.normal(size=(10, 2))
    points = points[np.argsort(np.hypot(*(points - 0.25).T))]
    radii = enclosing_circles(*points.T.copy(), 0.25, 0.25)[:, 2]
    assert radii == pytest.approx([naive.smallest_enclosing_radius(points[: i + 1]) for i in range(10)], abs=1e-8)


@pytest.mark.parametrize("edge_correction", [True, False])
def test_cgc_finds_a_hotspot_with_an_empty_centre(edge_correction):
    events = hotscan.simulate(points=1000, pattern="hollow", center=(400, 600))
    options = {"min_radius": 50, "max_radius": 250, "trials": 19, "edge_correction": edge_correction}
    top = hotscan.scan(events, method="cgc", **options).hotspots.iloc[0]
    assert math.dist((top.x, top.y), (400, 600)) < 15 and top.p_value == 0.05
    assert 0.85 < top.llr / hotscan.scan(events, certify=True, **options).hotspots.llr_bound[0] <= 1
