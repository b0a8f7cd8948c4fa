"""Out of core: the same answers as in memory, for any partition of the rows."""

import dask.dataframe as dd
import dask_geopandas
import fsspec
import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import hotscan
from hotscan.analyses.scan.out_of_core import cells
from hotscan.analyses.scan.out_of_core import source as out_of_core
from hotscan.models.draws import shuffle
from hotscan.read import dask_frames, parquet, survey
from hotscan_kernels.geometry.digest import Gathering, gather
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites

QUICK = {"trials": 19, "min_radius": 300, "max_radius": 1500, "max_hotspots": 3}


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    monkeypatch.setattr(parquet, "ROWS_PER_PIECE", 4000)
    monkeypatch.setattr(cells, "MOST_FINE_CELLS", 2**17)
    monkeypatch.setattr(shuffle, "MANY", 1000)


@pytest.fixture(scope="module")
def city():
    """Three hotspots in longitude and latitude, and a few rows of every bad kind."""
    frame = hotscan.simulate(points=30_000, hotspots=3, radius=80, seed=3)
    rng = np.random.default_rng(0)
    events = pd.DataFrame({"lon": 11 + frame.x / 6000, "lat": 60 + frame.y / 12_000, "id": frame.index.astype(str)})
    events.iloc[[5, 9000, 20_000, 29_000], :2] = [(np.nan, 60), (0, 0), (11, 95), (14, 63)]
    case = rng.random(len(frame)) < np.where(frame.planted > 0, 0.6, 0.2)
    return events.assign(
        kind=np.where(case, "theft", "other"), year=2020 + frame.index // 10_000, n=1 + frame.index % 2
    )


@pytest.fixture
def file(tmp_path, city):
    city.to_parquet(tmp_path / "city.parquet", row_group_size=1500)
    return tmp_path / "city.parquet"


def districts():
    boxes = [shapely.box(10.9, 59.9, 11.1, 60.1), shapely.box(11.1, 59.9, 11.2, 60.1)]
    return gpd.GeoDataFrame(
        {"people": [2000, 900]}, geometry=shapely.intersection(boxes, shapely.box(11, 60, 11.16, 60.08)), crs=4326
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"count": "n", "bounds": (11, 60, 11.16, 60.07), "where": {"year": [2020, 2022]}},
        {"model": "bernoulli", "case": "kind=theft"},
        {"model": "poisson", "population_layer": districts(), "population": "people"},
        {"shape": "ring", "min_width": 300},
        {"statistic": "nni"},
    ],
)
def test_the_test_is_that_of_the_points_and_hotspots_recount(file, city, options):
    held, streamed = (hotscan.scan(file, id="id", out_of_core=how, **QUICK, **options) for how in ("no", "yes"))
    assert streamed.input == held.input and streamed.test == held.test and streamed.null.equals(held.null)
    assert streamed.hotspots.llr[0] == pytest.approx(held.hotspots.llr[0], rel=5e-3)
    pd.testing.assert_frame_equal(streamed.set_aside.compute().reset_index(drop=True), held.set_aside)
    assert {5, 9000, 20_000, 29_000} <= set(held.set_aside.row)

    members = streamed.members.compute()
    used = city.drop(held.set_aside.row).loc[lambda rows: rows.year.isin(options.get("where", rows)["year"])]
    cases = used.n if "count" in options else used.kind == "theft" if "case" in options else used.n * 0 + 1
    for one in streamed.hotspots.itertuples():
        distance = pyproj.Geod(ellps="WGS84").inv(used.lon, used.lat, *np.tile([[one.lon], [one.lat]], len(used)))[2]
        inside = (distance <= one.radius) & (distance >= getattr(one, "inner_radius", 0))
        assert members[members["rank"] == one.rank].row.tolist() == used.index[inside].tolist()
        assert one.observed == cases[inside].sum()
    assert (members["id"] == members.row.astype(str)).all()


@pytest.fixture
def dated(tmp_path, city):
    """The last week has an outbreak in one of the hotspots. A few dates are missing or far off."""
    rng = np.random.default_rng(1)
    days = rng.integers(0, 60, len(city))
    near = np.hypot(city.lon - city.lon[100], 2 * (city.lat - city.lat[100])) < 0.015
    hit = near & (rng.random(len(city)) < 0.4)
    days[hit] = rng.integers(53, 60, hit.sum())
    days[[7, 25_000]] = -20_000
    frame = city.assign(day=np.datetime64("2024-01-01") + days, kind=city.kind.mask(hit, "theft"))
    frame.loc[11, "day"] = pd.NaT
    frame.to_parquet(tmp_path / "dated.parquet", row_group_size=1500)
    return frame


def squares():
    corners = [(11 + i / 48, 60 + j / 96) for i in range(8) for j in range(8)]
    return gpd.GeoDataFrame(
        {"people": [100] * 64}, geometry=[shapely.box(x, y, x + 1 / 48, y + 1 / 96) for x, y in corners], crs=4326
    )


RECENT = {"prospective": True, "max_duration": 10}


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"model": "permutation", "time_unit": "week"},
        {"model": "permutation", "adjust_weekday": True, **RECENT},
        {"model": "permutation", "count": "n", **RECENT},
        {"model": "bernoulli", "case": "kind=theft", "adjust_time": "stratified", **RECENT},
        {"model": "bernoulli", "case": "kind=theft", "time_unit": "week"},
        {"model": "poisson", "population_layer": squares(), "population": "people", **RECENT},
    ],
)
def test_in_time_too_the_test_is_that_of_the_points(tmp_path, dated, options):
    file = tmp_path / "dated.parquet"
    held, streamed = (hotscan.scan(file, time="day", out_of_core=how, **QUICK, **options) for how in ("no", "yes"))
    assert streamed.input == held.input and streamed.input["dropped"]["far-off date"] == 2
    assert streamed.test == pytest.approx(held.test)
    assert streamed.null.score.tolist() == pytest.approx(held.null.score.tolist())
    pd.testing.assert_frame_equal(streamed.set_aside.compute().reset_index(drop=True), held.set_aside)
    ours, theirs = streamed.hotspots.iloc[0], held.hotspots.iloc[0]
    assert (ours.start, ours.end) == (theirs.start, theirs.end) and ours.llr == pytest.approx(theirs.llr, rel=0.01)

    members = streamed.members.compute()
    cases = dated.n if "count" in options else dated.kind == "theft" if "case" in options else dated.n * 0 + 1
    for one, chart in zip(streamed.hotspots.itertuples(), streamed.charts["history"]["series"], strict=True):
        run = slice(chart["run"][0], chart["run"][1] + 1)
        assert one.observed == cases[members.row[members["rank"] == one.rank]].sum() == sum(chart["observed"][run])
        assert one.expected == pytest.approx(sum(chart["expected"][run]), rel=1e-3)
        assert min(chart["expected"]) > 0
    for one in streamed.cores.itertuples():
        assert one.observed == cases[members.row[members["core"] == one.rank]].sum()


def test_too_many_cells_and_periods_are_refused_or_read_into_memory(tmp_path, dated, monkeypatch):
    monkeypatch.setattr(cells, "MOST_ENTRIES", 1000)
    monkeypatch.setattr(out_of_core, "FROM_ROWS", 1000)
    options = {"time": "day", "model": "permutation", **RECENT, **QUICK}
    with pytest.raises(hotscan.InputError, match="Give a longer --time-unit"):
        hotscan.scan(tmp_path / "dated.parquet", out_of_core="yes", **options)
    assert isinstance(hotscan.scan(tmp_path / "dated.parquet", **options).members, pd.DataFrame)


@pytest.fixture
def points(city):
    real = city[city.lon.between(11, 12) & city.lat.between(60, 61)].sort_values("lat", ignore_index=True)
    return gpd.GeoDataFrame(real[["id"]], geometry=gpd.points_from_xy(real.lon, real.lat), crs=4326)


@pytest.mark.long
def test_pieces_outside_the_study_area_are_counted_but_not_read(tmp_path, points, monkeypatch):
    frame = dask_geopandas.from_geopandas(points, 4)
    frame.calculate_spatial_partitions()
    frame.to_parquet(tmp_path / "strips")
    options = {"bounds": (11, 60.05, 11.17, 60.09), "id": "id", **QUICK}
    held = hotscan.scan(points, **options)
    opened, original = set(), parquet.RowGroups.load
    monkeypatch.setattr(
        parquet.RowGroups, "load", lambda self, names: opened.add(self.file.name) or original(self, names)
    )
    for source in (frame, tmp_path / "strips"):
        streamed = hotscan.scan(source, out_of_core="yes", **options)
        assert streamed.input["dropped"] == held.input["dropped"] and streamed.test == held.test
        members = streamed.members.compute()
        assert len(members) > 100 and members["id"].tolist() == points["id"][members.row].tolist()
    assert "part.3.parquet" in opened and "part.1.parquet" not in opened


def test_a_large_layer_is_read_in_pieces(tmp_path, points, monkeypatch):
    points[::5].to_file(tmp_path / "points.gpkg")
    held = hotscan.scan(tmp_path / "points.gpkg", **QUICK)
    for name, value in {"LARGE_FILE": 0, "LARGE_LAYER": 1000, "ROWS_PER_PIECE": 2500}.items():
        monkeypatch.setattr(dask_frames, name, value)
    monkeypatch.setattr(out_of_core, "FROM_ROWS", 1000)
    streamed = hotscan.scan(tmp_path / "points.gpkg", **QUICK)
    assert streamed.members.npartitions == 3 and streamed.test == held.test and streamed.input == held.input


@pytest.mark.long
def test_any_order_partition_and_form_give_one_result(file, city, tmp_path):
    shuffled = city.sample(frac=1, random_state=0)
    points = gpd.GeoDataFrame(shuffled, geometry=gpd.points_from_xy(shuffled.lon, shuffled.lat), crs=4326)
    shuffled.to_parquet(tmp_path / "years", partition_cols=["year"])
    points.to_parquet(tmp_path / "geo.parquet", row_group_size=4000, geometry_encoding="geoarrow")
    shuffled.to_parquet(f"memory://{tmp_path.name}/a.parquet")
    sources = [file, tmp_path / "years", tmp_path / "geo.parquet", f"memory://{tmp_path.name}"]
    sources += [dd.from_pandas(shuffled, 5), dask_geopandas.from_geopandas(points, 3)]
    first, *others = (hotscan.scan(source, out_of_core="yes", **QUICK).to_dict()["hotspots"] for source in sources)
    assert len(first) == 3 and all(other == first for other in others)


def test_only_the_needed_columns_of_the_selected_row_groups_are_read(file, monkeypatch):
    read, original = set(), pq.ParquetFile.read_row_groups

    def spy(self, groups, columns):
        read.update((group, column) for group in groups for column in columns)
        return original(self, groups, columns)

    monkeypatch.setattr(pq.ParquetFile, "read_row_groups", spy)
    hotscan.scan(file, out_of_core="yes", where="year=2020", **QUICK)
    assert {column for _, column in read} == {"lon", "lat", "year", "n"}
    assert max(group for group, column in read if column == "n") < 4  # the first piece shows whether it holds counts
    assert {group for group, column in read if column == "lon"} == set(range(8))


def test_large_sources_stream_unasked_and_their_results_load_and_are_replaced(file, tmp_path, monkeypatch):
    monkeypatch.setattr(out_of_core, "FROM_ROWS", 10_000)
    result = hotscan.scan(file, out=tmp_path / "out", **QUICK)
    loaded = hotscan.load(tmp_path / "out")
    assert len(list((tmp_path / "out" / "members.parquet").iterdir())) == 10 and loaded.to_dict() == result.to_dict()
    assert (
        len(loaded.members)
        == len(pd.read_parquet(tmp_path / "out" / "members.parquet"))
        == result.hotspots.observed.sum()
    )
    assert loaded.set_aside.compute().row.tolist() == [5, 9000, 20_000, 29_000]
    hotscan.scan(file, out=tmp_path / "out", out_of_core="no", **QUICK)
    assert isinstance(hotscan.load(tmp_path / "out").members, pd.DataFrame)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "kind=thef"}, "Did you mean 'theft'"),
        ({"where": ["year=2020", "id=29999"]}, "no usable events"),
        ({"bounds": (20, 20, 20.1, 20.1)}, "outside the study area: 29,997"),
        ({"count": "lon"}, "In a piece of city.parquet.* is fractional"),
        ({"certify": True}, "--out-of-core yes takes"),
        ({"model": "poisson", "population_layer": districts().assign(people=[5, 0]), "population": "people"}, "nobody"),
    ],
)
def test_bad_input(file, options, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.scan(file, out_of_core="yes", **QUICK, **options)


def test_text_files_come_from_urls_too_but_do_not_stream(town):
    with fsspec.open("memory://portal/town.csv.gz", "w", compression="gzip") as stream:
        town.to_csv(stream, index=False)
    assert hotscan.scan("memory://portal/*.gz", trials=0).hotspots.equals(hotscan.scan(town, trials=0).hotspots)
    for url, options, message in [
        ("memory://portal/town.csv.gz", {"out_of_core": "yes"}, "needs Parquet"),
        ("memory://portal/none.csv", {}, "no file none.csv"),
        ("nonsense://portal/a.csv", {}, "Cannot reach"),
    ]:
        with pytest.raises(hotscan.InputError, match=message):
            hotscan.scan(url, **options)


@given(st.integers(0, 2**32), st.sampled_from([0, 1, 6]))
def test_digests_and_gatherings_of_parts_are_those_of_the_whole(seed, digits):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 12, (2, 3000)).round(digits)
    parts = np.split(rng.permutation(3000), np.sort(rng.integers(0, 3000, 3)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survey, "SAMPLE", 50), patch.setattr(survey, "OUTERMOST", 5)
        places = np.concatenate([survey.digest(x[part], y[part]) for part in parts])
        whole = survey.digest(x, y)
        assert whole.tolist() == survey.digest(places.real.copy(), places.imag.copy()).tolist()
    assert 50 <= len(whole) <= 70 and set(np.unique(x)[-5:]) <= set(whole.real) and y.min() in whole.imag

    held = Gathering.on(grid := Grid(0.0, 0.0, 3.0, 5, 5))
    for part in parts:
        gather(
            held, Sites(x[part], y[part], np.ones(len(part)), np.full(len(part), 2.0)), cells_of(grid, x[part], y[part])
        )
    rows = pd.DataFrame({"x": x, "y": y, "cell": y // 3 * 5 + x // 3, "off": (x % 3 - 1.5) ** 2 + (y % 3 - 1.5) ** 2})
    cells = rows.sort_values(["off", "y", "x"]).groupby("cell")
    assert (
        np.array(held.sites()).tolist()
        == np.array([*cells.first()[["x", "y"]].T.to_numpy(), cells.size(), 2 * cells.size()]).tolist()
    )
