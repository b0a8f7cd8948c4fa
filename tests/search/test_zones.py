"""SaTScan's circles against plain loops."""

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
from hotscan.shapes import circle
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.circles import best_windows, lane_maxima, lane_means
from hotscan_kernels.zones.neighbours import Layout, neighbours

seeds = st.integers(0, 2**32)


def layout_of(points, people, radii=(0.0, math.inf)):
    places = np.array([*points.T, np.zeros(len(points))])
    return Layout(places, people, places, places[:2].copy(), *radii, 1e-12)


@given(seeds, st.integers(1, 3000), st.floats(0.01, 1e5))
def test_neighbours(seed, size, largest):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(size, 2)) * 10.0 ** rng.integers(-6, 4, (size, 1))
    distances = np.sqrt(((points - points[0]) ** 2).sum(axis=1))
    order, found = neighbours(layout_of(points, np.ones(size), (0.0, largest)), 0)
    assert found.tolist() == sorted(distances[distances <= largest]) == distances[order].tolist()
    assert len(set(order)) == len(order)


@given(seeds, st.sampled_from(["bernoulli", "poisson"]), st.integers(1, 3), st.sampled_from([np.int16, np.int32]))
def test_walks(seed, model, fewest, kind):
    rng = np.random.default_rng(seed)
    points = np.unique(rng.integers(0, 7, (16, 2)), axis=0).astype(float)  # many equal distances
    people, radii = rng.integers(0, 40, len(points)), (rng.choice([0, 1.5]), rng.choice([3.0, math.inf]))
    total = int(rng.integers(2, people.sum()))
    draw = rng.multivariate_hypergeometric if model == "bernoulli" else lambda p, n: rng.multinomial(n, p / p.sum())
    trials = np.array([draw(people, total) for _ in range(4)], np.int32).T.copy()
    rules = Rules(Totals(float(total), float(people.sum()), model == "bernoulli", float(fewest)), 1.0, people.sum() / 2)
    layout = layout_of(points, people.astype(float), radii)

    llr = naive.model_llr(model, trials[:, 0].astype(int), people, fewest)
    llrs = [naive.centred_llrs(points, cases.astype(int), people, llr, radii=radii) for cases in trials.T]
    best = [[max(row, default=0) for row in trial] for trial in llrs]
    assert lane_maxima(rules, layout, trials, kind) == pytest.approx(np.max(best, axis=1), abs=1e-8)
    assert lane_means(rules, layout, trials) == pytest.approx([np.concatenate(trial).mean() for trial in llrs])
    rows, race = (best_windows(rules, layout, trials[:, 0] * 1.0, 0, len(points), race, None) for race in (False, True))
    assert rows[:, 0] == pytest.approx(best[0], abs=1e-8) and race[:, 0].max() == rows[:, 0].max()


@settings(max_examples=10)
@given(seeds, st.sampled_from([0, 6]), st.booleans())
def test_the_uniform_model(seed, smallest, given_centres):
    rng = np.random.default_rng(seed)
    area = naive.lake_district(rng)
    points = naive.points_in(area, 14, rng)
    centres = rng.uniform(20, 80, (6, 2)) if given_centres else None
    best = 0.0
    for x, y in points if centres is None else centres:
        for radius in np.maximum(np.hypot(*(points - (x, y)).T), smallest):
            inside = naive.area_inside(area, x, y, radius) if radius else 0
            cases = naive.within(points, x, y, radius).sum()
            if cases > 1 and math.pi * smallest**2 / 4 < inside <= area.area / 2:
                best = max(best, naive.poisson_llr(cases, 14 * inside / area.area, 14))
    options = {"study_area": area, "crs": "none", "min_radius": smallest, "centers": centres, "trials": 0}
    assert hotscan.scan(points, method="centered", **options).test["score"] == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("crs", "earth"), [(4326, {"a": 6_371_008.8, "f": 0}), (3435, {"ellps": "WGS84"})])
def test_radii_are_great_circles_for_degrees_and_geodesics_otherwise(town, crs, earth):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(town.longitude, town.latitude)
    frame = pd.DataFrame({"x": x, "y": y, "case": town.kind == "Überfall"})
    options = {"model": "bernoulli", "case": "case", "method": "centered", "trials": 0, "max_radius": "1km"}
    result = hotscan.scan(frame, crs=crs, **options)
    assert len(result.hotspots) == 10 and result.members.row.is_unique
    for one in result.hotspots.itertuples():
        distances = pyproj.Geod(**earth).inv(town.longitude, town.latitude, [one.lon] * 400, [one.lat] * 400)[2]
        inside = np.array(distances) <= one.radius
        assert (one.observed, one.population) == (frame.case[inside].sum(), inside.sum()) and one.radius <= 1000
        assert min(distances) < 1e-6 and shapely.intersects_xy(one.geometry, x[inside], y[inside]).all()


def test_coincident_places_are_merged_and_a_radius_may_be_zero(tmp_path):
    frame = pd.DataFrame({"x": [0, 0, 0, 0, *range(100, 130)], "y": 5, "case": [1, 1, 1, 0] + [0] * 30})
    result = hotscan.scan(frame, model="bernoulli", case="case", method="centered", out=tmp_path)
    [top] = result.hotspots.itertuples()
    assert (top.observed, top.population, top.radius) == (3, 4, pytest.approx(0, abs=1e-9)) and top.geometry.is_valid


def test_too_many_pairs_are_refused_at_once(planted, monkeypatch):
    monkeypatch.setattr(circle, "MOST_PAIRS", 10**6)
    with pytest.raises(hotscan.InputError, match="9,000,000 pairs .* --method auto"):
        hotscan.scan(planted, method="centered")


def test_sharing_out_the_centres_changes_no_trial(monkeypatch):
    events = hotscan.simulate(points=300).assign(case=lambda rows: rows.index % 4 == 0)
    options = {"model": "bernoulli", "case": "case", "method": "centered", "trials": 99, "early_stop": False}
    whole = hotscan.scan(events, **options).null
    monkeypatch.setattr("hotscan.search.zones.tuned.PAIRS_PER_PART", 10_000)
    assert hotscan.scan(events, **options).null.equals(whole)
