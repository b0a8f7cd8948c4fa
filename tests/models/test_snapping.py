"""Events that are recorded at fixed places: the null is as coarse as they are, and only then."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import hotscan
import naive
import records
from hotscan import InputError
from hotscan.geometry.catchments import Shares
from records import PLANAR, job_of

SETS = 20


def is_snapped(result):
    return any("snapped" in text for text in result.assumptions + result.warnings)


def rounded_off(seed, planted=0):
    """The outermost places stand for half a cell, and on one side for less."""
    rng = np.random.default_rng(seed)
    events = rng.uniform(0, (960, 954), (100_000, 2)), records.disc(rng, 600 * planted, 400, 600, 60)
    return job_of(*events, snap=lambda points: (points / 16).round() * 16)


def at_block_middles(seed, planted=0):
    return records.at_junctions(seed, 2 * planted, snap=lambda along: 0 * along + 0.5)


def on_a_grid_among_tracts(seed, planted=0, spacing=400):
    job = records.at_centroids(seed, 2 * planted, snapped=False)
    return job._replace(rows=(job.rows // spacing + 0.5) * spacing)


def in_larger_units(seed, planted=0):
    return on_a_grid_among_tracts(seed, 2 * planted, 2000)


KINDS = [records.on_a_grid, records.at_centroids, records.at_junctions]


@pytest.mark.long
@pytest.mark.parametrize("make", [*KINDS, rounded_off, at_block_middles, on_a_grid_among_tracts, in_larger_units])
def test_snapping_alone_makes_no_hotspot_and_hides_none(make):
    results = [make(seed).run(seed=seed, max_hotspots=1) for seed in range(SETS)]
    assert sum(len(result.hotspots) for result in results) <= 3 and all(map(is_snapped, results))
    assert not any("--distinct" in text for text in results[0].warnings)
    planted = make(0, 2)
    assert planted.is_found(planted.run(max_hotspots=1))


@pytest.mark.parametrize("make", KINDS)
def test_snapped_no_gives_the_false_hotspots_and_true_places_are_left_alone(make):
    result = make(0).run(snapped="no", max_hotspots=1)
    assert len(result.hotspots) and not is_snapped(result)
    assert not is_snapped(make(0, 1, snapped=False).run(trials=0, max_hotspots=1))


@pytest.mark.parametrize("columns", [["x", "y"], ["x", "y", "incident"]])
def test_repeats_of_an_incident_are_not_snapping(columns):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.uniform(0, 30_000, (700, 2)), columns=["x", "y"]).reset_index(names="incident")
    rows = rows.loc[rows.index.repeat(np.where(rng.random(700) < 0.25, rng.integers(2, 5, 700), 1)), columns]
    result = hotscan.scan(rows, min_radius=200, max_radius=1000, **PLANAR)
    assert not is_snapped(result) and f"{len(rows) - 700} rows repeat another exactly" in "".join(result.warnings)
    assert len(columns) == 2 or "police station" not in "".join(result.warnings)


def test_a_few_busy_addresses_are_not_snapping():
    rng = np.random.default_rng(0)
    job = job_of(rng.uniform(0, 1000, (700, 2)), rng.uniform(0, 1000, (6, 2)).repeat(50, axis=0))
    assert not is_snapped(job.run(trials=0, max_hotspots=1))


def test_a_place_expects_by_the_ground_nearest_to_it():
    rows = pd.DataFrame({"x": [10, 30, 80] * 2, "y": [25] * 3 + [75] * 3, "n": [50, 10, 10, 10, 10, 10]})
    result = hotscan.scan(rows, count="n", bounds=(0, 0, 100, 100), snapped="yes", min_radius=5, **PLANAR)
    assert result.hotspots[["x", "y", "observed", "expected"]].values.tolist() == [pytest.approx([10, 25, 50, 10])]


@given(st.integers(0, 2**32), st.booleans())
def test_shares_against_a_fine_raster(seed, on_a_grid):
    rng = np.random.default_rng(seed)
    polygon = naive.lake_district(rng)
    places = np.unique(rng.uniform(0, 100, (30, 2)).round(-1 if on_a_grid else 9), axis=0)
    points = np.mgrid[0.25:100:0.5, 0.1:100:0.5].reshape(2, -1).T
    points = points[shapely.contains_xy(polygon, *points.T)]
    nearest = np.linalg.norm(points[:, None] - places, axis=2).argmin(axis=1)
    shares = Shares.of(*places.T, np.array([polygon])).gather(np.ones(1))
    assert shares == pytest.approx(np.bincount(nearest, minlength=len(places)) / len(points), abs=0.003)


def test_a_centroid_in_another_polygon_counts_for_its_own():
    bay = shapely.box(2, 2, 10, 8)
    shapes = [shapely.box(0, 0, 10, 10) - bay, bay, *(shapely.box(x, 0, x + 10, 10) for x in (10, 20, 30))]
    layer = gpd.GeoDataFrame({"people": [1000] * 5}, geometry=shapes)
    rows = layer.centroid.get_coordinates().assign(n=100)
    options = {"model": "poisson", "count": "n", "population_layer": layer, "population": "people"}
    assert hotscan.scan(rows, **PLANAR, **options).hotspots.empty


def test_a_search_that_cannot_allow_for_it_says_so():
    job = records.on_a_grid(0)
    assert "snapped to 3,5" in "".join(job.run(statistic="nni", max_hotspots=1, min_radius=60).warnings)
    with pytest.raises(InputError, match="--snapped yes works with --method auto or centered"):
        job.run(method="cgc", snapped="yes")


@pytest.mark.long
def test_out_of_core_and_through_the_command_line(cli, tmp_path):
    records.on_a_grid(0, 2).rows.to_parquet(tmp_path / "events.parquet")
    flags = ["scan", "events.parquet", "--crs", "none", "--trials", 19, "--json"]
    here, there = (cli(*flags, "--out-of-core", where) for where in ("no", "yes"))
    assert (
        here["test"] == there["test"]
        and [one["llr"] for one in here["hotspots"]] == [one["llr"] for one in there["hotspots"]] != []
    )
