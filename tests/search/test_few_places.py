"""Among few places the default search walks circles around the places and the gaps between them."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import Voronoi

import hotscan

POISSON = {"model": "poisson", "count": "cases", "population": "people", "cores": False}


def places(seed, hole=0.0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0, 100, (60, 2)), columns=["x", "y"]).assign(people=rng.integers(500, 1500, 60))
    distance = np.hypot(frame.x - 50, frame.y - 50)
    frame["cases"] = rng.poisson(frame.people / 100 * np.where(distance < 1.5 * hole, 3, 1))
    return frame[distance >= hole]


@pytest.mark.parametrize("seed", range(3))
def test_the_score_is_that_of_a_naive_search_around_places_and_voronoi_vertices(seed):
    frame = places(seed)
    result = hotscan.scan(frame, trials=0, max_hotspots=1, **POISSON)
    points = frame[["x", "y"]].to_numpy()
    total = frame.cases.sum()
    best = 0.0
    for centre in np.vstack([points, Voronoi(points).vertices.clip(points.min(axis=0), points.max(axis=0))]):
        distance = np.hypot(*(points - centre).T)
        for radius in distance[distance <= result.settings["max_radius"]]:
            inside = frame[distance <= radius + 1e-7]
            cases, expected = inside.cases.sum(), total * inside.people.sum() / frame.people.sum()
            if cases > expected and expected <= total / 2:
                rest = total - cases
                best = max(best, cases * np.log(cases / expected) + rest * np.log(rest / (total - expected)))
    assert result.test["score"] == pytest.approx(best)


def test_a_hollow_hotspot_scores_more_than_any_circle_around_a_place():
    frame = places(1, hole=20)
    auto, centered = (hotscan.scan(frame, trials=19, method=method, **POISSON) for method in ("auto", "centered"))
    assert auto.test["score"] > 1.1 * centered.test["score"]
    assert np.hypot(auto.hotspots.x[0] - 50, auto.hotspots.y[0] - 50) < 10


def test_places_on_one_line_have_no_gaps():
    frame = pd.DataFrame({"x": np.arange(9.0), "y": 0.0, "people": 100, "cases": [1, 1, 1, 30, 30, 1, 1, 1, 1]})
    assert hotscan.scan(frame, trials=19, **POISSON).hotspots.observed.tolist() == [60]
