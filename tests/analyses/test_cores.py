"""What stands out within a hotspot that is too large to act on."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hotscan
import naive
from hotscan.models.protocol import model_named
from hotscan.settings.models import MODELS
from records import disc, flat_disc

SPOTS = [(350, 500), (520, 640), (560, 420)]
QUICK = {"crs": "none", "bounds": (0, 0, 1000, 1000), "trials": 99}


@pytest.fixture(scope="module")
def city():
    """Most events lie in one wide disc, which has three tight spots."""
    rng = np.random.default_rng(0)
    parts = [rng.uniform(0, 1000, (500, 2)), disc(rng, 1300, 470, 520, 220), *(disc(rng, 70, *at, 8) for at in SPOTS)]
    return pd.DataFrame(np.vstack(parts), columns=["x", "y"])


def spots_found(cores):
    return sorted(int(np.hypot(*(np.array(SPOTS) - (one.x, one.y)).T).argmin()) for one in cores.itertuples())


@pytest.mark.parametrize("options", [{}, {"method": "centered"}, {"statistic": "nni"}, {"iterative": True}])
def test_the_spots_are_cores_and_the_hotspots_stay_as_they_are(city, options):
    options = QUICK | {"trials": 19} | options
    result, plain = (hotscan.scan(city, cores=cores, **options) for cores in (True, False))
    assert result.hotspots.equals(plain.hotspots) and result.null.equals(plain.null) and plain.cores.empty
    assert spots_found(result.cores) == [0, 1, 2] and result.cores.radius.max() < 20
    assert list(result.cores.columns) == [*result.hotspots.columns, "parent", "depth"] == list(plain.cores.columns)
    assert repr(result).startswith("3 cores in 1 significant hotspot among 2,010 events")


def test_a_core_can_be_recounted_against_its_hotspot(city):
    result = hotscan.scan(city, **QUICK)
    [hotspot] = result.hotspots.itertuples()
    for core in result.cores.itertuples():
        inside = np.flatnonzero(np.hypot(city.x - core.x, city.y - core.y) <= core.radius)
        assert result.members.query(f"core == {core.rank}")["row"].tolist() == inside.tolist()
        assert core.observed == len(inside) and core.parent == 1 and core.p_value == 0.01
        assert core.expected == pytest.approx(hotspot.observed * (core.radius / hotspot.radius) ** 2, rel=1e-3)
        assert core.llr == pytest.approx(naive.poisson_llr(core.observed, core.expected, hotspot.observed))
    assert result.cores.llr.is_monotonic_decreasing


def test_a_large_core_gives_way_to_its_own(city):
    rng = np.random.default_rng(1)
    tiers = rng.uniform(0, 1000, (1000, 2)), disc(rng, 6000, 500, 500, 240), disc(rng, 2500, 450, 450, 80)
    result = hotscan.scan(np.vstack([*tiers, disc(rng, 120, 430, 470, 5)]), min_radius=5, **QUICK)
    [core] = result.cores.itertuples()
    assert (core.depth, core.parent) == (2, 1) and np.hypot(core.x - 430, core.y - 470) < 3
    assert core.expected == pytest.approx(
        result.hotspots.observed[0] * (core.radius / result.hotspots.radius[0]) ** 2, 1e-3
    )


def test_a_spot_on_the_rim_is_a_core_that_stays_inside():
    rng = np.random.default_rng(2)
    points = np.vstack([rng.uniform(0, 1000, (500, 2)), disc(rng, 1500, 500, 500, 200), disc(rng, 60, 698, 500, 3)])
    result = hotscan.scan(points, **QUICK)
    [hotspot], [core] = result.hotspots.itertuples(), result.cores.itertuples()
    assert np.hypot(core.x - hotspot.x, core.y - hotspot.y) + core.radius < 1.003 * hotspot.radius
    assert 60 <= core.observed == (np.hypot(*(points - (core.x, core.y)).T) <= core.radius).sum()


@pytest.mark.long
@pytest.mark.parametrize("model", [name for name in MODELS if model_named(name).across_places])
def test_every_model_finds_a_spot_and_leaves_flat_discs_alone(model):
    job = flat_disc(0, model, spot=30)
    result = job.run(max_hotspots=1)
    core = result.cores.iloc[0]
    fewest = 20 if model == "exponential" else 25  # one ordinary wait is as long as twenty of the spot's
    assert job.is_hot[result.members.query("core == 1")["row"]].sum() >= fewest and core.radius < 60 and core.llr > 10
    assert "hotspot 1" in hotscan.output.prose.sentence(result, result.to_dict()["cores"][0])
    assert model != "permutation" or (core.start, core.end) == (result.hotspots.start[0], result.hotspots.end[0])
    assert model != "normal" or core.mean_inside > 3.5 > 2 > core.mean_outside > 1
    flat = [flat_disc(seed, model).run(seed=seed, max_hotspots=1) for seed in range(12)]
    assert all(len(one.hotspots) for one in flat) and sum(len(one.cores) > 0 for one in flat) <= 2


def test_rounded_places_make_no_cores():
    """The grid is too fine to matter to the whole study, but not to its dense part."""
    rng = np.random.default_rng(3)
    points = np.vstack([rng.uniform(0, 1000, (300, 2)), disc(rng, 4000, 500, 500, 60)]) // 4.5 * 4.5
    result = hotscan.scan(points, **QUICK)
    assert not any("snapped" in note for note in result.assumptions) and result.cores.empty


def test_stated_limits_hold_for_cores(city):
    assert hotscan.scan(city, min_radius=30, **QUICK).cores.radius.min() >= 30
    assert hotscan.scan(city, min_cases=100, **QUICK).cores.observed.min() >= 100
    assert hotscan.scan(city, **QUICK | {"trials": 0}).cores.empty


def test_areas_make_up_a_core():
    x, y = np.mgrid[0:20, 0:20].reshape(2, -1)
    layer = gpd.GeoDataFrame({"code": [f"T{i}" for i in range(400)]}, geometry=shapely.box(x, y, x + 1, y + 1))
    risk = np.where((x == 9) & (y == 9), 12, np.where(np.hypot(x - 8, y - 8) < 5, 3, 1))
    table = pd.DataFrame({"code": layer.code, "people": 1000, "cases": np.random.default_rng(0).poisson(20 * risk)})
    options = {"model": "poisson", "count": "cases", "population": "people", "trials": 99}
    [core] = hotscan.scan(table, regions=layer, region="code", **options).cores.itertuples()
    assert core.locations == "T189" and core.geometry.equals(layer.geometry[189]) and core.observed == table.cases[189]


def test_out_of_core_counts_cores_on_the_real_points(city, tmp_path):
    city.to_parquet(tmp_path / "city.parquet", row_group_size=500)
    result = hotscan.scan(tmp_path / "city.parquet", out_of_core="yes", **QUICK)
    assert spots_found(result.cores) == [0, 1, 2]
    counted = [(np.hypot(city.x - one.x, city.y - one.y) <= one.radius).sum() for one in result.cores.itertuples()]
    assert counted == result.cores.observed.tolist() == result.members.compute().groupby("core").size().tolist()


def test_cores_are_exported_loaded_and_cleared_away(city, cli, tmp_path):
    city.assign(x=city.x / 1e4 + 10, y=city.y / 2e4 + 60).set_axis(["lon", "lat"], axis=1).to_csv(tmp_path / "city.csv")
    printed = cli("scan", "city.csv", "--trials", 19, "--out", "out", "--json")
    out = tmp_path / "out"
    assert len(printed["cores"]) == 3 and hotscan.load(out).to_dict() == printed
    assert (
        len(json.loads((out / "cores.geojson").read_text())["features"]) == len(gpd.read_file(out / "cores.gpkg")) == 3
    )
    assert pd.read_csv(out / "cores.csv").parent.tolist() == [1, 1, 1] and "Core 3" in (out / "cores.kml").read_text()
    assert cli("scan", "city.csv", "--trials", 19, "--out", "out", "--json", "--no-cores")["cores"] == []
    assert not list(out.glob("cores.*"))
