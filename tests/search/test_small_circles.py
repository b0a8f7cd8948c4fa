"""The default search where places are fixed: circles as small as they warrant, drawn tightly around their members."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hotscan
import naive
import records
from combinations import SUPPORTED
from hotscan.analyses.scan.analysis import open_source
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import stream
from hotscan.messages.notes import Notes
from hotscan.search.combination import Combination
from hotscan.search.lattice.small import nearest_sites
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.grid import cells_of
from records import PLANAR, POISSON

FIXED = [kind for kind in SUPPORTED if kind[:3] == ("circle", "auto", "llr") and kind.model != "uniform"]


@pytest.mark.parametrize("make", [records.tight_cluster, records.short_outbreak])
def test_a_cluster_at_one_address_is_found_unless_a_minimum_radius_is_stated(make):
    results = [(job, job.run(max_hotspots=1)) for job in map(make, range(4))]
    assert all(job.is_found(result, 0.75) and result.hotspots.radius[0] < 100 for job, result in results)
    stated = make(0).run(min_radius=400, trials=0, max_hotspots=2)
    assert stated.hotspots.radius.min() >= 400 == stated.settings["min_radius"]


@given(st.integers(0, 2**32), st.booleans())
def test_each_list_of_neighbours_is_a_whole_circle(seed, on_a_grid):
    points = np.unique(np.random.default_rng(seed).normal(0, 8, (300, 2)).round(0 if on_a_grid else 9), axis=0)
    starts, sites, distances = nearest_sites(*points.T.copy(), 9.5, 1e-9, 8)
    for centre, (start, end) in enumerate(itertools.pairwise(starts)):
        every = np.hypot(*(points - points[centre]).T)
        assert sorted(sites[start:end]) == np.flatnonzero(every <= distances[end - 1] + 1e-9).tolist()
        assert distances[start:end] == pytest.approx(np.sort(every)[: end - start])
    assert np.diff(starts).max() > 8 and distances.max() <= 9.5


@pytest.mark.parametrize("adjust_time", ["none", "stratified"])
@pytest.mark.parametrize("kind", FIXED, ids=" ".join)
def test_the_lattice_and_the_small_circles_score_the_same_trial(kind, adjust_time, monkeypatch):
    monkeypatch.setattr("hotscan.search.lattice.small.FEW_SITES", 0)
    options = kind.options() | {"min_radius": None, "max_radius": 12}
    if kind.time != "space" and kind.model != "permutation":
        options["adjust_time"] = adjust_time
    combination = Combination.of(parse_options(Settings, options))
    study = open_source(Runner(1), kind.events(np.random.default_rng(0)), combination, Notes()).study
    search = combination.method.search(Runner(1), study, combination.shape, combination.settings)
    lattice = search.cylinders.lattice if study.time else search.lattice
    cells = cells_of(lattice.grid, study.sites.x, study.sites.y)
    size = lattice.grid.rows * lattice.grid.columns
    if study.time and hasattr(search.cylinders, "zones"):  # swept, in the occupied cells alone
        cells = np.unique(cells, return_inverse=True)[1]
        size = cells.max() + 1
    at_sites = search.small.walk.draw(stream(0, 1)).reshape(-1, len(cells))
    in_cells = (search.cylinders if study.time else lattice).draw(stream(0, 1)).reshape(-1, size)
    assert (np.bincount(cells, at_sites[-1], size) == in_cells[-1]).all() and in_cells[-1].any()


def gridded(seed):
    rng = np.random.default_rng(seed)
    places = np.vstack([rng.uniform(0, 100, (22, 2)), rng.normal(rng.uniform(20, 80, 2), 6, (8, 2))]).round(-1)
    people = rng.integers(10, 1000, 30)
    cases = rng.poisson(people * 0.01 * np.repeat([1, 2], [22, 8]))
    return pd.DataFrame(places, columns=["x", "y"]).assign(people=people, cases=cases)


@pytest.mark.parametrize("seed", range(8))
def test_certifying_closes_its_gap_on_a_grid_and_no_circle_beats_the_bound(seed):
    rows = gridded(seed)
    sizes = {"bounds": (0, 0, 100, 100), "min_radius": 4, "max_radius": 28}
    best = hotscan.scan(rows, certify=True, trials=0, max_hotspots=1, **POISSON, **sizes).hotspots.iloc[0]
    x, y, radius = np.random.default_rng(0).uniform((0, 0, 4), (100, 100, 28), (100_000, 3)).T[..., None]
    inside = np.unique(np.hypot(rows.x.values - x, rows.y.values - y) <= radius, axis=0)
    total = rows.cases.sum()
    held = zip(inside @ rows.cases, inside @ rows.people / rows.people.sum(), strict=True)
    highest = max(naive.poisson_llr(cases, share * total, total) for cases, share in held if 0 < share <= 0.5)
    assert highest - 1e-9 <= best.llr_bound <= best.llr * 1.0002


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_no_smaller_circle_has_the_same_members(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (25, 2))
    rows = pd.DataFrame(points, columns=["x", "y"]).assign(people=100)
    rows["cases"] = rng.poisson(np.where(np.hypot(rows.x - 50, rows.y - 50) < 25, 30, 10))
    result = hotscan.scan(rows, min_radius=0.5, max_radius=40, trials=0, max_hotspots=1, **POISSON)
    best = result.hotspots.iloc[0]
    members = rows.index.isin(result.members["row"])
    assert ((np.hypot(rows.x - best.x, rows.y - best.y) <= best.radius) == members).all()
    radii = [np.inf]
    for x, y, radius in naive.circles_through(points):
        distances = np.hypot(rows.x - x, rows.y - y)
        if distances[members].max() <= radius + 1e-9 and distances[~members].min() >= radius - 1e-9:
            radii.append(max(radius, 0.5))
    assert best.radius == pytest.approx(min(radii), rel=2e-3)


def test_one_area_is_the_centre_of_its_circle():
    rows = pd.DataFrame(np.mgrid[0:80:10, 0:80:10].reshape(2, -1).T, columns=["x", "y"]).assign(people=100, cases=10)
    rows.loc[19, "cases"] = 50
    result = hotscan.scan(rows, **PLANAR | POISSON)
    assert result.hotspots[["x", "y", "radius"]].values.tolist() == [pytest.approx([20, 30, 1.4])]
