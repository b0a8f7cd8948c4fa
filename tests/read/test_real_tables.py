"""What real tables hold besides their data: separators, blanks, totals, repeats, strays and drifting names."""

import json
import shlex

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hotscan
from hotscan import InputError
from hotscan.messages.notes import Notes
from hotscan.read.roads import read_roads
from reading import read
from streets import grid_of

BY_PLACE = {"model": "poisson", "count": "cases", "population": "people", "method": "centered", "crs": "none"}


def said(notes, *words):
    return any(all(word in warning for word in words) for warning in notes.warnings)


def dropped(events):
    return events.account.summary["dropped"]


@pytest.fixture
def areas():
    x, y = 10 * np.mgrid[1:7, 1:7].reshape(2, -1)
    return pd.DataFrame({"name": [f"A{i}" for i in range(36)], "x": x, "y": y, "cases": 10, "people": 1000})


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("mark", [",", ".", " ", "\u00a0", "\u202f", "'", "’"])
def test_thousands(areas, tmp_path, mark, separator):
    people = np.resize([12_400, 900, 1_250_000 if mark == "'" else 35_000], 36)
    areas["people"] = [f"{number:,}".replace(",", mark) for number in people]
    areas.to_csv(tmp_path / "areas.csv", sep=separator, index=False)
    assert read(tmp_path / "areas.csv", **BY_PLACE)[0].people.tolist() == people.tolist()


@pytest.mark.parametrize("blank", ["", "-"])
def test_blank_counts_do_not_take_their_people_away_unremarked(areas, blank):
    areas["cases"] = ["2"] * 8 + [blank] * 28
    events, notes = read(areas, **BY_PLACE)
    assert dropped(events) == {"no count": 28} and said(notes, "78% of the population", "no 0", "--blank zero")
    events, _ = read(areas, blank="zero", **BY_PLACE)
    assert (events.cases.sum(), events.people.sum()) == (16, 36_000)


@pytest.mark.parametrize("mark", ["<5", "*"])
def test_suppressed_counts_keep_their_people_and_raise_no_false_alarms(areas, mark):
    rng, alarms = np.random.default_rng(0), 0
    areas["people"] = rng.choice([300, 1000, 4000], 36)
    for seed in range(60):
        cases = rng.poisson(areas.people / 250)
        areas["cases"] = np.where(cases < 5, mark, cases.astype(str))
        result = hotscan.scan(areas, trials=19, seed=seed, **BY_PLACE)
        assert result.input["used"] == 36 and said(result, "suppressed", "of the population")
        alarms += len(result.hotspots) > 0
    assert alarms <= 6


@pytest.mark.parametrize("label", ["Total", "GRAND TOTAL", "Insgesamt", "合计", "Freedonia"])
def test_a_row_of_totals(areas, label):
    areas.loc[36] = [label, 35, 35, 360, 36_000]
    events, _ = read(areas, **BY_PLACE)
    assert dropped(events) == {"total of other rows": 1} and events.cases.sum() == 360


def test_a_place_that_is_merely_named_total_stays(areas):
    areas.loc[0, "name"] = "Total"
    assert dropped(read(areas, **BY_PLACE)[0]) == {}


def test_counts_and_populations_that_are_not_used_are_named(areas, town):
    assert said(read(areas, crs="none")[1], "--model poisson --count cases --population people")
    assert not read(town)[1].warnings


def test_blank_labels_can_mean_no(town):
    town = town.assign(died=np.where(town.index % 5, None, "1"))
    with pytest.raises(InputError, match=r"320 rows had no label.*--blank zero"):
        hotscan.scan(town, model="bernoulli", case="died")
    events, _ = read(town, model="bernoulli", case="died", blank="zero")
    assert (events.cases.sum(), events.people.sum()) == (80, 400)


@pytest.fixture
def victims():
    """300 incidents at random, of which one has twelve rows."""
    x, y = np.random.default_rng(1).uniform(1000, 2000, (2, 300))
    return pd.DataFrame({"incident": np.arange(300), "x": x, "y": y}).iloc[[*range(300), *[7] * 11]]


@pytest.mark.parametrize(("options", "words"), [({"id": "incident"}, "the id of another"), ({}, "another exactly")])
def test_repeats_are_counted_and_their_hotspots_named(victims, options, words):
    options = options | {"crs": "none", "trials": 99}
    assert said(hotscan.scan(victims, **options), f"11 rows repeat {words}", "hotspot 1 (")
    once = hotscan.scan(victims, distinct=True, **options)
    assert once.input["dropped"] == {"repeat of another row": 11} and once.hotspots.empty


def test_which_row_of_an_incident_is_kept_does_not_depend_on_their_order(victims):
    victims = victims.assign(x=victims.x + np.arange(len(victims)) / 100)
    kept = [read(rows, id="incident", distinct=True, crs="none")[0].x for rows in (victims, victims[::-1])]
    assert sorted(kept[0]) == sorted(kept[1])


def test_repeats_out_of_core(victims, tmp_path):
    victims.to_parquet(tmp_path / "victims.parquet", index=False)
    options = {"id": "incident", "crs": "none", "trials": 0, "out_of_core": "yes"}
    assert said(hotscan.scan(tmp_path / "victims.parquet", **options), "11 rows repeat")
    with pytest.raises(InputError, match="--distinct"):
        hotscan.scan(tmp_path / "victims.parquet", distinct=True, **options)


def test_strays_at_graded_distances(town):
    steps = 0.15 * 1.45 ** np.arange(7)
    strays = pd.DataFrame(
        {"latitude": 41.82 + steps * np.cos(np.arange(7)), "longitude": -87.67 + steps * 1.3 * np.sin(np.arange(7))}
    )
    events, notes = read(pd.concat([town, strays]))
    assert dropped(events) == {"far-off outlier": 7} and said(notes, "--keep-outliers")


def test_a_crs_that_the_events_lie_far_outside(town):
    feet = gpd.points_from_xy(town.longitude, town.latitude, crs=4326).to_crs(3435)
    table = pd.DataFrame({"x": feet.x, "y": feet.y})
    assert said(read(table, crs="EPSG:26971")[1], "area of use", "in feet")
    assert not read(table, crs="EPSG:3435")[1].warnings


@pytest.mark.parametrize(
    "names",
    [
        ("XGCSWGS84", "YGCSWGS84"),
        ("Längengrad", "Breitengrad"),
        ("долгота", "широта"),
        ("经度", "纬度"),
        ("경도", "위도"),
    ],
)
def test_coordinate_names_in_other_languages(town, names):
    events, _ = read(town.rename(columns=dict(zip(("longitude", "latitude"), names, strict=True))))
    assert events.columns == names and events.x.tolist() == town.longitude.tolist()


def test_a_file_of_one_column_of_wkt(town, tmp_path):
    points = shapely.to_wkt(shapely.points(town.longitude, town.latitude))
    (tmp_path / "points.csv").write_text("\n".join(["geom", *points]))
    assert read(tmp_path / "points.csv")[0].y.tolist() == town.latitude.tolist()


def test_headers_that_drift_between_files(town, tmp_path):
    town[:200].rename(columns={"longitude": "XCoord", "latitude": "YCoord"}).to_csv(tmp_path / "1.csv", index=False)
    town[200:].rename(columns={"longitude": "X-Coord", "latitude": "y coord"}).to_csv(tmp_path / "2.csv", index=False)
    assert read(tmp_path)[0].x.tolist() == town.longitude.tolist()


def test_roads_are_the_one_layer_of_lines(tmp_path):
    roads = grid_of(4).set_crs(32616, allow_override=True)
    nodes = gpd.GeoDataFrame(geometry=roads.interpolate(0.3, normalized=True))
    nodes.to_file(tmp_path / "graph.gpkg", layer="nodes")
    roads.to_file(tmp_path / "graph.gpkg", layer="edges")
    result = hotscan.network(nodes, network=tmp_path / "graph.gpkg", trials=0)
    assert result.input["used"] == len(nodes) and any("'edges'" in note for note in result.assumptions)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_malformed_feature_is_counted(town, tmp_path, encoding):
    layer = json.loads(gpd.GeoSeries.from_xy(town.longitude, town.latitude).to_json())
    layer["features"][3:5] = [None, {"properties": {}}]
    (tmp_path / "events.geojson").write_text(json.dumps(layer), encoding)
    events, _ = read(tmp_path / "events.geojson")
    assert events.account.summary["rows"] == 400 and dropped(events) == {"no coordinates": 2}


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("n>397", [398, 399]),
        (["n>=5", "n<7"], [5, 6]),
        (["n<=4", "kind!=überfall"], [1, 2, 3]),
        (["n<5", "kind~über*"], [0, 4]),
        (["n<4", "kind!~*fall"], [1, 2, 3]),
        (["id~A39?", "day<2025-01-27"], [390, 391]),
        (["id=A1", "id~A39*", "n<391"], [1, 39, 390]),
        (["a>b=>5"], [0, 1]),
    ],
)
def test_conditions(town, where, kept):
    town = town.assign(n=town.index, day=np.datetime64("2024-01-01") + town.index.to_numpy())
    town["a>b"] = [">5", ">5", *["7"] * 398]
    assert read(town, where=where)[0].x.tolist() == town.longitude[kept].tolist()


def test_a_missing_column_gets_a_command_that_runs(areas, cli, tmp_path):
    areas.insert(0, "zip", 10_001 + areas.index)
    areas.assign(people=1000.5).rename(columns={"people": "Pop 2020"}).to_csv(tmp_path / "areas.csv", index=False)
    error = cli("scan", "areas.csv", "--model", "poisson", "--trials", 0, "--json", status=2).stderr
    assert "'Pop 2020'" in error and "1000" in error
    program, *arguments = shlex.split(error.partition("Try: ")[2])
    settings = cli(*arguments)["settings"]
    assert (program, settings["count"], settings["population"]) == ("hotscan", "cases", "Pop 2020")


@pytest.mark.parametrize(("x", "y"), [("10.000,25", "12.000"), ("10,000.25", "12,000")])
def test_one_coordinate_shows_what_the_mark_in_the_other_means(x, y):
    events, _ = read(pd.DataFrame({"x": [x, x], "y": [y, y]}), crs="none")
    assert (events.x[0], events.y[0]) == (10_000.25, 12_000)


def test_a_matrix_as_a_german_spreadsheet_saves_it(tmp_path):
    (tmp_path / "cases.csv").write_text("Kreis;01.01.2024;08.01.2024;15.01.2024;\nA;1.200;3;4;\nB;5;6;7;\nC;1;1;1;\n")
    result = hotscan.eigenspot(tmp_path / "cases.csv", baseline=np.ones((3, 3)), trials=0)
    assert result.test["events"] == 1228


@pytest.mark.parametrize("no", ["N", "no", "F", "0"])
def test_a_road_that_is_said_to_be_no_bridge(no):
    assert not read_roads(grid_of(3).assign(BRIDGE=no), None, Notes()).sealed.any()


def test_rows_that_count_nothing_are_no_repeats(tmp_path):
    assert not said(hotscan.demo(trials=0, out=tmp_path), "repeat")
