"""Names in words, and what the events inside a hotspot are like."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hotscan
from hotscan.read.dates import as_hours
from nights import SERIES, day, night
from records import disc
from streets import along, grid_of

QUICK = {"crs": "none", "trials": 19, "min_radius": 30, "cores": False, "max_hotspots": 1}
DISTRICTS = {"West": shapely.box(0, 0, 500, 1000), "East": shapely.box(500, 0, 1000, 1000)}
STREETS = {
    "High Street": shapely.LineString([(0, 705), (1000, 705)]),
    "Mill Lane": shapely.LineString([(320, 0), (320, 1000)]),
    "Far Road": shapely.LineString([(900, 0), (900, 1000)]),
}


def layer(shapes, column="name", **others):
    return gpd.GeoDataFrame({**others, column: list(shapes)}, geometry=list(shapes.values()))


@pytest.fixture(scope="module")
def events():
    """Around (300, 700), mostly robberies in bars on Saturday nights, and more in the second half of the year."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(np.vstack([disc(rng, 200, 300, 700, 40), rng.uniform(0, 1000, (1500, 2))]), columns=["x", "y"])
    is_hot = frame.index < 200
    frame["offence"] = np.where(rng.random(1700) < np.where(is_hot, 0.8, 0.1), "Robbery", "Theft")
    frame.loc[:1, "offence"] = "Arson"
    frame.loc[2:9, "offence"] = " ROBBERY"
    hours = np.where(is_hot, rng.integers(26, 52, 1700) * 168 + 5 * 24 + 23, rng.integers(0, 52 * 168, 1700))
    frame["when"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
    return frame.assign(
        block=np.where(is_hot & (frame.index % 3 > 0), "100 High St", np.where(is_hot, "5 Mill Ln", None))
    )


@pytest.mark.parametrize(
    ("shapes", "name"),
    [
        (DISTRICTS, "West"),
        ({"A": shapely.box(0, 0, 290, 1000), "B": shapely.box(290, 0, 1000, 1000)}, "B and A"),
        (STREETS, "High Street near Mill Lane"),
        (STREETS | DISTRICTS, "High Street near Mill Lane, West"),
        ({"The Crown": shapely.Point(310, 700), "School": shapely.Point(330, 700)}, "Around The Crown"),
        ({"School": shapely.Point(300, 400), "Pier": shapely.Point(900, 0)}, "300 units north of School"),
        ({"Docks": shapely.box(500, 0, 900, 500)}, "280 units north-west of Docks"),
    ],
)
def test_a_hotspot_is_named_after_its_places(events, shapes, name):
    result = hotscan.scan(events, places=layer(shapes), **QUICK)
    assert result.hotspots.place.tolist() == [name] and name in repr(result)


def test_the_column_of_names_is_found_but_never_an_address(events):
    def named(places, **options):
        return hotscan.scan(events, places=places, **QUICK, **options).hotspots.place[0]

    assert named(layer(DISTRICTS, "DIST_NAME", code=["w", "e"], district_number=[1, 2])) == "West"
    assert named(layer(DISTRICTS, "landmark", offender_name=["A", "B"], STATE_NAME="Ohio", city="Akron")) == "West"
    assert named(layer(DISTRICTS, "alderman", ward=[7, 8])) == "7"
    assert named(layer(DISTRICTS, "wijk")) == "West"
    assert named(pd.DataFrame({"name": ["The Crown"], "x": 310, "y": 700})) == "Around The Crown"
    assert named(layer(DISTRICTS, "name", beat=[11.0, 12.0]), place_name="beat") == "11"
    assert named(layer(DISTRICTS, "street_address"), place_name="street_address") == "West"
    for places, message in [
        (layer(DISTRICTS, "street_address"), "Say with --place-name"),
        (layer(DISTRICTS, "last_name"), "Say with --place-name"),
        (layer({"Far": shapely.Point(1e6, 0)}), "lies near the events"),
    ]:
        with pytest.raises(hotscan.InputError, match=message):
            named(places)
    assert "place" not in hotscan.scan(events, **QUICK).hotspots


def test_places_in_another_crs_name_cores_and_exports(town, cli, tmp_path):
    town.to_csv(tmp_path / "town.csv")
    halves = {"=West<b>": shapely.box(-88, 41, -87.65, 42), "East": shapely.box(-87.65, 41, -87, 42)}
    layer(halves).set_crs(4326).to_crs(3435).to_file(tmp_path / "wards.gpkg")
    done = cli("scan", "town.csv", "--places", "wards.gpkg", "--trials", 19, "--profile", "kind", "--out", "out")
    out = tmp_path / "out"
    assert "=West<b>" in done.stdout and pd.read_csv(out / "hotspots.csv").place[0] == "'=West<b>"
    assert "Hotspot 1: =West&lt;b&gt;" in (out / "hotspots.kml").read_text()
    assert "West<b>" not in (out / "report.html").read_text("utf-8") and (out / "profiles.csv").exists()
    assert "West<b>" not in hotscan.load(out).explore().get_root().render().replace("\\u003c", "<").replace(
        "\\u003e", ">"
    )


def test_labels_are_the_commonest_values(events):
    assert hotscan.scan(events, label="block", **QUICK).hotspots.place[0] == "100 High St and 5 Mill Ln"
    assert hotscan.scan(events, label="OFFENCE", places=layer(DISTRICTS), **QUICK).hotspots.place[0].endswith(" (West)")
    with pytest.raises(hotscan.InputError, match="no column 'blok' .--label.*'block'"):
        hotscan.scan(events, label="blok", **QUICK)


def test_a_network_hotspot_is_named_after_its_roads():
    roads = grid_of(5)
    left, bottom, right, top = roads.bounds.to_numpy().T
    roads["name"] = [
        f"Street {y:g}" if y == other else f"['Avenue {x:g}', 'Other']"
        for x, y, other in zip(left, bottom, top, strict=True)
    ]
    rng = np.random.default_rng(0)
    busy = roads[(left == right) & (left == np.unique(left)[2])]
    events = pd.concat([along(roads, 60, rng), along(busy, 90, rng)], ignore_index=True).assign(kind="crash")
    result = hotscan.network(events, roads, trials=19, max_buffer=0, max_hotspots=1, profile="kind")
    assert result.hotspots.place[0] == f"Avenue {np.unique(left)[2]:g}" and result.profiles.empty
    roads.loc[busy.index, "name"] = None
    assert hotscan.network(events, roads, trials=0, max_buffer=0).hotspots.place[0].startswith("Near Street")


def test_columns_that_are_no_categories(events):
    odd = events.assign(blank=None, tags=[["a", "b"]] * len(events))
    result = hotscan.scan(odd, label="blank", profile=["x", "tags"], **QUICK)
    assert "'blank' is empty" in result.warnings[-2] and "'x' has another value in most rows" in result.warnings[-1]


def test_a_profile_compares_inside_with_outside_and_hides_small_counts(events, tmp_path):
    result = hotscan.scan(events, profile=["offence", "block"], out=tmp_path, **QUICK)
    inside = events.index.isin(result.members["row"])
    is_robbery = events.offence.str.strip().str.title() == "Robbery"
    [row] = result.profiles.query("column == 'offence'").itertuples()
    assert (row.value, row.inside) == ("Robbery", is_robbery[inside].sum())
    assert (row.share_inside, row.share_outside) == pytest.approx(
        (is_robbery[inside].mean(), is_robbery[~inside].mean())
    )
    assert row.ratio == pytest.approx(row.share_inside / row.share_outside)
    assert "Arson" not in (tmp_path / "report.html").read_text("utf-8") + result.to_json()
    assert hotscan.load(tmp_path).profiles.equals(result.profiles) and "descriptive" in repr(result)


def test_hours_weekdays_and_trend(events):
    result = hotscan.scan(events.assign(when=events.when.dt.strftime("%m/%d/%Y %I:%M:%S %p")), time="when", **QUICK)
    when = events.when[result.members["row"]].dt
    charts = result.charts["rhythms"]["1"]
    for name, values, size in (("Hours", when.hour, 24), ("Weekdays", when.weekday, 7), ("Trend", when.month - 1, 12)):
        counts = np.bincount(values, minlength=size)
        assert charts[name]["inside"] == [None if 0 < count < 3 else count for count in counts]
        assert sum(charts[name]["usual"]) == pytest.approx(counts.sum(), abs=0.2)
    assert None in charts["Hours"]["inside"] and charts["Weekdays"]["labels"][5] == "Sat"
    by_day = hotscan.scan(events.assign(when=events.when.dt.normalize()), time="when", **QUICK)
    assert list(by_day.charts["rhythms"]["1"]) == ["Weekdays", "Trend"]
    assert (
        "rhythms" not in hotscan.scan(events.assign(when=events.when.dt.strftime("%Y-%m")), time="when", **QUICK).charts
    )


def test_hours_as_people_write_them():
    written = {
        **{"2024-03-01 07:05": 7, "2024-03-01T23:59:59.5Z": 0, "3/1/2024 12:30 AM": 0, "3/1/2024 12:30:00 PM": 12},
        **{
            "1 March 2024 at 9 p.m.": 21,
            "01.03.2024 14h30": 14,
            "2024-03-01": np.nan,
            "1 Apr 2024": np.nan,
            "": np.nan,
        },
    }
    assert as_hours(pd.Series(list(written)), "Europe/Berlin") == pytest.approx(list(written.values()), nan_ok=True)


def test_a_nightly_alert_is_named_in_the_digest_and_the_mail(job, post, tmp_path):
    inbox, mail = post
    layer(DISTRICTS).to_parquet(tmp_path / "wards.parquet")
    config = job('id = "id"\nplaces = "wards.parquet"', SERIES + mail)
    assert night(config, 1)["alerts"][0]["place"] == "West"
    assert "Theft, West:" in (tmp_path / "out" / str(day(1)) / "digest.html").read_text("utf-8")
    assert "West: Within" in inbox[0].get_body(("plain",)).get_content()
