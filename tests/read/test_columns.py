"""Coordinates, numbers and dates, and the rows that are set aside."""

import datetime as dt

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import hotscan
import naive
from hotscan import InputError
from hotscan.messages.notes import Notes
from hotscan.read import screening
from hotscan.read.dates import as_days
from hotscan.read.numbers import as_numbers
from hotscan.read.strays import strays
from reading import read


@pytest.mark.parametrize(
    "names",
    [("Long", "Lat"), ("LNG", "LAT"), ("decimalLongitude", "decimalLatitude"), ("start_lon", "start_lat"), ("X", "Y")],
)
def test_usual_names(town, names):
    frame = town.rename(columns={"longitude": names[0], "latitude": names[1]}).assign(latency=1, along=2)
    events, notes = read(frame)
    assert events.columns == names and events.crs == "EPSG:4326"
    assert any("look like degrees" in warning for warning in notes.warnings) == (names == ("X", "Y"))


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("POINT ({x} {y})", {}),
        ("SRID=4326;point z({x} {y} 12)", {}),
        ("({y}, {x})", {}),
        ("{y},{x}", {}),
        ("12 MAIN ST\nCHICAGO, IL\n({y}, {x})", {"crs": 4326}),
    ],
)
def test_coordinates_in_text(town, form, options):
    places = [form.format(x=x, y=y) for x, y in zip(town.longitude, town.latitude, strict=True)]
    events, _ = read(pd.DataFrame({"id": town.id, "where": ["NULL", "somewhere", *places[2:]]}), **options)
    assert events.x.tolist() == town.longitude[2:].tolist() and events.y.tolist() == town.latitude[2:].tolist()
    assert events.crs == "EPSG:4326" and events.account.set_aside.reason.tolist() == [
        "no coordinates",
        "unreadable coordinates",
    ]


def test_latitude_and_longitude_are_preferred_unless_the_crs_is_projected(town):
    frame = town.assign(**{"X Coordinate": 1e6 + np.arange(400), "Y Coordinate": 2e6 - np.arange(400)})
    events, notes = read(frame)
    assert events.columns == ("longitude", "latitude") and "preferred to 'X Coordinate'" in notes.warnings[0]
    assert read(frame, crs=3435)[0].columns == ("X Coordinate", "Y Coordinate")


def test_planar_data_stay_planar(town, planted):
    assert read(town.rename(columns={"longitude": "x", "latitude": "y"}), crs="none")[0].crs is None
    events, notes = read(planted / 100)
    assert events.crs is None and not notes.warnings
    events, notes = read(planted[["x", "y"]] / 40 + np.array([-120, 25]))
    assert events.crs is None and "could be degrees" in notes.warnings[0]


@pytest.mark.parametrize(
    ("shift", "options"),
    [((-35, 0), {}), ((0, 0), {}), ((90, 7), {"bounds": (2, 48, 3, 49)})],
    ids=["beyond 90", "polar", "study area"],
)
def test_swapped_axes(town, shift, options):
    lon, lat = town.longitude + shift[0], town.latitude + shift[1]
    events, notes = read(pd.DataFrame({"lon": lat, "lat": lon}), **options)
    assert events.x.tolist() == lon.tolist() and "swapped" in notes.warnings[0]
    events, notes = read(pd.DataFrame({"lon": lon, "lat": lat}), x="lat", y="lon", **options)
    assert events.x.tolist() == lon.tolist() and "swapped" in notes.warnings[0]


def test_the_antimeridian(town, tmp_path):
    options = {"min_radius": 200, "max_radius": 1000, "trials": 19}
    home = hotscan.scan(town, **options).hotspots.iloc[0]
    turned = town.longitude - home.lon + 180
    for lon in (turned, (turned + 180) % 360 - 180):
        result = hotscan.scan(town.assign(longitude=lon), out=tmp_path, **options)
        top = result.hotspots.iloc[0]
        assert result.input["used"] == 400 and abs(top.lon) == pytest.approx(180, abs=1e-4)
        assert (top.observed, top.llr) == (home.observed, pytest.approx(home.llr, rel=1e-4))
        cut = gpd.read_file(tmp_path / "hotspots.geojson").geometry[0]
        assert len(cut.geoms) == 2 and cut.area == pytest.approx(home.geometry.area, rel=1e-2)
    halves = shapely.box(179.9, 41, 180, 42) | shapely.box(-180, 41, -179.9, 42)
    for area in ({"bounds": "179.9,41,-179.9,42"}, {"study_area": halves}):
        result = hotscan.scan(town.assign(longitude=lon), **area, **options)
        assert result.input["used"] == 400 and result.test["area"] == pytest.approx(1.854e9, rel=1e-3)


def test_large_extents(planted):
    def spread(degrees):
        return pd.DataFrame({"lon": (planted.x / 1000 - 0.5) * degrees, "lat": (planted.y / 1000 - 0.5) * degrees})

    assert "distorts distances by up to 1.7%" in hotscan.scan(spread(30), trials=0).warnings[0]
    with pytest.raises(InputError, match=r"by up to 20\.0%.*one region at a time"):
        hotscan.scan(spread(90))


def test_every_row_is_accounted_for(town):
    bad = [(None, 41.8), ("N/A", "null"), (0, 0), (-1, -1), ("?x", 41.8), (-87.6, 999), (-91.7, 36.6), (41.8, -87.6)]
    extra = pd.DataFrame(bad, columns=["longitude", "latitude"]).assign(id="bad")
    events, _ = read(pd.concat([town, extra]), id="id")
    reasons = ["no coordinates"] * 2 + ["placeholder coordinates"] * 2
    reasons += ["unreadable coordinates", "impossible coordinates", "far-off outlier", "far-off outlier"]
    assert events.account.set_aside.reason.tolist() == reasons and events.account.set_aside.row.tolist() == list(
        range(400, 408)
    )
    assert events.account.summary == {"rows": 408, "used": 400, "dropped": pd.Series(reasons).value_counts().to_dict()}
    assert events.account.set_aside.iloc[4].tolist() == [404, "unreadable coordinates", "bad", "?x", "41.8"]
    assert read(pd.concat([town, extra]), keep_outliers=True)[0].account.summary["used"] == 402


def test_the_origin_is_a_place_on_a_plane_that_reaches_it(planted):
    origin = pd.DataFrame({"x": [0.0], "y": [0.0]})
    assert read(pd.concat([planted, origin]))[0].account.summary["dropped"] == {}
    assert read(pd.concat([planted + 1e6, origin]))[0].account.summary["dropped"] == {"placeholder coordinates": 1}


@pytest.mark.parametrize("size", [12, 400])
def test_a_second_town_is_no_outlier_but_a_geocoders_default_is(town, size):
    second = town[:size].assign(longitude=town.longitude + 2)
    default = pd.DataFrame({"longitude": [-120.0] * 30, "latitude": 39.8})
    assert read(pd.concat([town, second, default]))[0].account.summary["dropped"] == {"far-off outlier": 30}


@given(st.integers(0, 999), st.integers(10, 300), st.sampled_from([0, 0.5, 0.9]))
def test_clustered_data_have_no_outliers(seed, points, share):
    events = hotscan.simulate(points=points + 20, share=share, radius=5, seed=seed)
    assert not strays(events.x.to_numpy(), events.y.to_numpy(), None).any()


@given(st.integers(0, 999))
def test_inside_agrees_with_shapely(seed):
    rng = np.random.default_rng(seed)
    polygon = naive.lake_district(rng)
    x, y = np.vstack([rng.uniform(-5, 105, (3000, 2)), shapely.get_coordinates(polygon)]).T.copy()
    assert (screening.inside(polygon, x, y, False) == shapely.intersects_xy(polygon, x, y)).all()


@pytest.mark.parametrize(
    ("count", "message"), [(-1, "row 3 .* negative"), (0.5, "fractional"), ("two", "not a number")]
)
def test_bad_counts(town, count, message):
    with pytest.raises(InputError, match=message):
        read(town.assign(n=[1, 1, count] + [1] * 397), count="n")


def test_missing_and_huge_counts(town):
    assert read(town.assign(n=["2.0", "", "NA", "0"] * 100), count="n")[0].account.summary["dropped"] == {
        "no count": 200
    }
    with pytest.raises(InputError, match="the limit is 2,000,000,000"):
        read(town.assign(n=10**7), count="n")


def test_where(town):
    frame = town.assign(district=["007", "8"] * 200, arrest=[True] * 100 + [False] * 300)
    assert len(read(frame, where=["District=7", "arrest=true"])[0].x) == 50
    assert len(read(frame, where=["district=7", "district=8"])[0].x) == 400
    with pytest.raises(InputError, match="Did you mean 'Überfall'"):
        read(frame, where="kind=Uberfal")


def full_width(text):
    return "".join("\u3000" if letter == " " else chr(ord(letter) + 0xFEE0) for letter in text)


@pytest.mark.parametrize(
    ("values", "decimal", "numbers"),
    [
        (["1,234.5", "1,234", " +2 ", "1e3", ""], None, [1234.5, 1234, 2, 1000, np.nan]),
        (["1.234,5", "1.234", "-0,5", "#N/A"], None, [1234.5, 1234, -0.5, np.nan]),
        (["1 150 945", "1'150'945", "1,150,945", "--1", "e5"], None, [1150945] * 3 + [np.inf] * 2),
        (["1,234"], "point", [1234]),
        ([full_width("-87.65"), "41.5", "10²"], None, [-87.65, 41.5, np.inf]),
        (["1,234", "1.500"], "comma", [1.234, 1500]),
        (["41.8512", "41.851"], "comma", [41.8512, 41.851]),
    ],
)
def test_numbers(values, decimal, numbers):
    np.testing.assert_array_equal(as_numbers(pd.Series(values), decimal), numbers)


def days(values, order=None, timezone=None):
    return as_days(pd.Series(values, name="when"), order, timezone, Notes()).astype(str).tolist()


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S+00", "%Y-%m-%dT%H:%M-06:00", "%Y%m%d"),
        *("%m/%d/%Y %I:%M:%S %p", "%Y/%m/%d %I:%M:%S %p", "%m/%d/%y %H:%M", "%d/%m/%Y", "%d.%m.%Y %H:%M"),
        *("%d-%b-%y", "%d %B %Y", "%B %d, %Y", "%a, %d %b %Y %H:%M:%S GMT", "%d%b%Y"),
    ],
)
def test_dates(form):
    moments = [dt.datetime(2023, 3, 4, 23, 59), dt.datetime(2024, 10, 25, 0, 1)]
    assert days([moment.strftime(form) for moment in moments] + ["NULL"]) == ["2023-03-04", "2024-10-25", "NaT"]


def test_dates_as_numbers_and_objects():
    assert days([44989.99, 45590]) == days(["44989,99", "45590"]) == ["2023-03-04", "2024-10-25"]
    assert days([1677974340000, 1677974340]) == days([dt.date(2023, 3, 4)] * 2) == ["2023-03-04"] * 2
    assert days(["2020-01", "2020", full_width("2020/01/01 12:00")]) == ["2020-01-01"] * 3


def test_the_day_is_the_written_one_unless_a_zone_is_given():
    values = ["2023-03-12T05:30:00Z", "2023-03-13T05:30:00+00:00", "2023-03-13 02:00"]  # clocks changed between
    assert days(values) == ["2023-03-12", "2023-03-13", "2023-03-13"]
    assert days(values, timezone="America/Chicago") == ["2023-03-11", "2023-03-13", "2023-03-13"]
    assert days(pd.to_datetime(values[:1]), timezone="America/Chicago") == ["2023-03-11"]
    with pytest.raises(InputError, match="Did you mean 'America/Chicago'"):
        days(values, timezone="America/Chicgo")


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match="03/04/2023 .* --date-order"):
        days(["03/04/2023", "05/05/2023"])
    assert days(["03/04/2023"], "dmy") == days(["04/03/2023"], "mdy") == ["2023-04-03"]
    assert days(["01/01/2016 12:01:00 AM"]) == ["2016-01-01"]
    with pytest.raises(InputError, match="mixes"):
        days(["13/04/2023", "04/13/2023"])
    with pytest.raises(InputError, match="'soon' in row 1 .* not a date"):
        days(["soon", "2023-02-30", "2023-01-01"])


def test_a_period_includes_both_ends(town):
    frame = town.assign(when=pd.date_range("2024-01-01 23:00", periods=400, freq="D").strftime("%m/%d/%Y %I:%M %p"))
    frame.loc[0, "when"] = None
    events, _ = read(frame, time="when", start="2024-02-01", end=dt.date(2024, 2, 29))
    assert events.account.summary == {"rows": 400, "used": 29, "dropped": {"no date": 1, "outside the period": 370}}
