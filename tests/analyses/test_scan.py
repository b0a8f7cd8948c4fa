"""hotscan.scan from end to end."""

import itertools
import math

import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import hotscan
import naive
from hotscan import InputError

GEOD = pyproj.Geod(ellps="WGS84")
QUICK = {"min_radius": 20, "max_radius": 250, "trials": 19}


def as_points(frame, x="x", y="y", crs=None):
    return gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(frame[x], frame[y]), crs=crs)


def test_planted_hotspots_are_found_and_nothing_else():
    events = hotscan.simulate(points=200_000, hotspots=5, radius=50, share=0.1, seed=3)
    hotspots = hotscan.scan(events, min_radius=20, max_radius=100, trials=99, alpha=0.01).hotspots
    assert len(hotspots) == 5 and hotspots.llr.is_monotonic_decreasing
    for truth in events.attrs["planted"]:
        assert (np.hypot(hotspots.x - truth["x"], hotspots.y - truth["y"]) + abs(hotspots.radius - 50)).min() < 1


@pytest.mark.parametrize("method", ["auto", "cgc"])
def test_every_number_can_be_recounted(planted, method):
    area = shapely.box(0, 0, 1000, 1000) - shapely.box(380, 0, 420, 560)
    events = planted.assign(n=np.arange(len(planted)) % 3)
    options = {"min_radius": 40, "max_radius": 250, "trials": 19, "alpha": 1, "method": method}
    result = hotscan.scan(events, count="n", study_area=area, **options)
    points, used = events[["x", "y"]].to_numpy(), shapely.intersects_xy(area, events.x, events.y)
    total = events.n[used].sum()
    assert result.input == {"rows": 3000, "used": used.sum(), "dropped": {"outside the study area": (~used).sum()}}
    assert len(result.hotspots) > 2 and result.hotspots.p_value.is_monotonic_increasing
    for one in result.hotspots.itertuples():
        inside = used & (np.hypot(*(points - (one.x, one.y)).T) <= one.radius)
        assert 40 <= one.radius <= 250 and one.observed == events.n[inside].sum()
        assert one.expected == pytest.approx(total * naive.area_inside(area, one.x, one.y, one.radius) / area.area)
        assert one.llr == pytest.approx(naive.poisson_llr(one.observed, one.expected, total))
        assert one.relative_risk == pytest.approx(
            one.observed / one.expected * (total - one.expected) / (total - one.observed)
        )
        assert one.p_value == (1 + (result.null.score >= one.score - 1e-9).sum()) / 20
        assert result.members.row[result.members["rank"] == one.rank].tolist() == np.flatnonzero(inside).tolist()
        assert shapely.intersects_xy(one.geometry, *points[inside].T).all()
    for a, b in itertools.combinations(result.hotspots.itertuples(), 2):
        assert math.dist((a.x, a.y), (b.x, b.y)) >= a.radius + b.radius


def test_thresholds(planted):
    listed = hotscan.scan(planted, **QUICK, alpha=1).hotspots
    assert len(listed) == 10 and listed.p_value.max() > 0.05
    assert len(hotscan.scan(planted, **QUICK, alpha=1, max_hotspots=3).hotspots) == 3
    assert len(hotscan.scan(planted, **QUICK, alpha=1, min_llr=100).hotspots) == 1
    assert hotscan.scan(planted, **QUICK, min_llr=listed.llr[0] + 1).hotspots.empty
    assert hotscan.scan(planted, **QUICK, max_share=0.01).hotspots.expected.max() <= 30.0001
    untested = hotscan.scan(planted, trials=0)
    assert untested.null.empty and untested.to_dict()["hotspots"][0]["p_value"] is None


def test_every_kind_of_source_gives_the_same_result(planted, tmp_path):
    expected = hotscan.scan(planted, **QUICK).hotspots
    planted.to_parquet(tmp_path / "events.parquet")
    sources = [
        planted[["x", "y"]].to_numpy(),
        planted[["x", "y"]].to_numpy().tolist(),
        planted.set_index(planted.index[::-1]),
        as_points(planted),
        as_points(planted).geometry,
        dd.from_pandas(planted, npartitions=3),
        dask_geopandas.from_geopandas(as_points(planted), npartitions=4),
        tmp_path / "events.parquet",
    ]
    for source in sources:
        pd.testing.assert_frame_equal(hotscan.scan(source, **QUICK).hotspots, expected, check_exact=True)


@pytest.mark.parametrize("options", [{"certify": True}, {"method": "cgc"}])
def test_row_order_workers_and_count_weights_change_nothing(town, options):
    options = {"min_radius": 300, "trials": 19, "alpha": 1} | options
    counted = town.round(3).assign(n=np.arange(len(town)) % 3 + 1)
    repeated = counted.loc[counted.index.repeat(counted.n)].sample(frac=1, random_state=0)
    one, other = hotscan.scan(counted, count="n", workers=1, **options), hotscan.scan(repeated, workers=3, **options)
    assert one.to_dict()["hotspots"] == other.to_dict()["hotspots"]
    assert one.null.equals(other.null)
    assert not one.null.equals(hotscan.scan(repeated, seed=1, **options).null)


def test_lengths_are_metres_on_the_ground_in_any_crs(town):
    in_degrees = as_points(town, "longitude", "latitude", 4326)
    tops = []
    for crs in (4326, 3435, 3857):
        events = in_degrees.to_crs(crs)
        frame = pd.DataFrame({"x": events.geometry.x, "y": events.geometry.y})
        hotspots = hotscan.scan(frame, crs=crs, min_radius="500ft", max_radius="1.5km", trials=0).hotspots
        for one in hotspots.itertuples():
            distances = GEOD.inv(town.longitude, town.latitude, np.full(400, one.lon), np.full(400, one.lat))[2]
            assert (distances <= one.radius).sum() == one.observed == events.intersects(one.geometry).sum()
            assert 152.4 <= one.radius <= 1500
        top = hotspots.iloc[0]
        assert hotspots.crs == crs and top.geometry.centroid.coords[0] == pytest.approx((top.x, top.y))
        tops.append((top.lon, top.lat, top.radius, top.llr))
    assert tops[1] == pytest.approx(tops[0], rel=1e-4) and tops[2] == pytest.approx(tops[0], rel=1e-4)


def test_defaults_follow_the_study_area_and_are_echoed(planted):
    result = hotscan.scan(planted[["x", "y"]] * 3, trials=0)
    assert (result.settings["min_radius"], result.settings["max_radius"]) == (60, 750)
    assert "The minimum radius is 60 units (--min-radius)." in result.assumptions
    assert hotscan.scan(planted, max_radius=10, trials=0).settings["min_radius"] == 5
    assert hotscan.scan(planted, min_radius=300, trials=0).settings["max_radius"] == 600


LINE = np.column_stack([np.arange(50.0), 3 * np.arange(50.0)])


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (np.empty((0, 2)), "has no rows"),
        ([[1, 2]], "1 usable event"),
        ([[7, 7]] * 30, "one place.*--bounds"),
        (LINE, "one line.*--bounds"),
        (LINE * (1, 0), "one line"),
        (np.full((5, 2), np.nan), "no coordinates: 5"),
        (np.ones((5, 3)), "two columns"),
        ("nowhere.csv", "no file nowhere.csv"),
    ],
)
def test_degenerate_input(events, message):
    with pytest.raises(InputError, match=message):
        hotscan.scan(events)


def test_one_place_is_a_hotspot_in_a_given_study_area():
    [top] = hotscan.scan([[7, 7]] * 30, bounds=(0, 0, 100, 100), min_radius=5, trials=19).to_dict()["hotspots"]
    assert (top["observed"], top["radius"], top["relative_risk"]) == (30, 5, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_radius": 50, "max_radius": 20}, "above the maximum"),
        ({"min_radius": 1e-4}, "Raise --min-radius to at least 1.1 units"),
        ({"min_radius": 1e-300}, "Raise --min-radius"),
        ({"min_radius": 1, "method": "cgc"}, "Raise --min-radius"),
        ({"min_radius": 0}, "above zero"),
        ({"min_radius": 5000}, "too large"),
        ({"min_radius": "20m"}, "no CRS"),
        ({"min_radius": "20 furlongs"}, "unit 'furlongs' is unknown"),
        ({"min_radius": math.nan}, "Give a length"),
        ({"min_raduis": 5}, "Did you mean 'min_radius'"),
        ({"method": "cgk"}, "Did you mean 'cgc'"),
        ({"trials": -1}, "whole number"),
        ({"trials": 10**9}, "to 10,000,000"),
        ({"alpha": 0}, "above 0"),
        ({"x": "x"}, "both --x and --y"),
        ({"x": "x", "y": "yy"}, "Did you mean 'y'"),
        ({"crs": "EPSG:99999999"}, "not a coordinate reference system"),
        ({"crs": 4326}, "not degrees"),
        ({"bounds": "5,5,1,1"}, "encloses nothing"),
        ({"bounds": (2000, 0, 3000, 9)}, "outside the study area: 3,000"),
        ({"certify": True, "method": "cgc"}, "--method auto only"),
        ({"start": "2020-01-01"}, "give --time"),
    ],
)
def test_bad_settings(planted, options, message):
    with pytest.raises(InputError, match=message):
        hotscan.scan(planted, **options)


def test_warnings(planted):
    def warned(events, **options):
        return " ".join(hotscan.scan(events, **QUICK | options).warnings)

    assert hotscan.scan(planted, **QUICK).warnings == [warned(planted)] and "where people live" in warned(planted)
    assert "Give --trials 999 or more" in warned(planted, alpha=0.001)
    assert "places about 100 units apart" in warned(planted.round(-2), edge_correction=False)
    assert "snapped" not in warned(planted.round(0), edge_correction=False)
    station = pd.concat([planted, pd.DataFrame({"x": [800.0] * 60, "y": 200.0})])
    assert "They make up much of hotspot 2" in warned(station)
    assert "share one coordinate in hotspot 2 (60 of" in warned(station.assign(report=np.arange(len(station))))
    assert "has no events" in warned(pd.concat([planted, planted + 3000]), min_radius=100)


def test_chicago(data):
    crimes = data / "chicago" / "crimes_2014_2017.parquet"
    options = {"min_radius": "200m", "max_radius": "2km", "trials": 19, "max_hotspots": 3, "certify": True}
    result = hotscan.scan(crimes, study_area=data / "chicago" / "boundary.gpkg", **options)
    top, rows = result.hotspots.iloc[0], pd.read_parquet(crimes).iloc[result.members.query("rank == 1").row]
    assert GEOD.inv(top.lon, top.lat, -87.628, 41.882)[2] < top.radius  # State and Madison
    assert top.llr <= top.llr_bound <= 1.001 * top.llr and len(rows) == top.observed
    assert (
        GEOD.inv(rows.longitude, rows.latitude, np.full(len(rows), top.lon), np.full(len(rows), top.lat))[2].max()
        <= top.radius
    )
