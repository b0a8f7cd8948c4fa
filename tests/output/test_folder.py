"""The result folder, the exports and the notebook views."""

import json
import os
import shutil
import time

import geopandas as gpd
import matplotlib
import pandas as pd
import pytest

import hotscan
from conftest import ROOT
from hotscan import InputError

QUICK = {"min_radius": 200, "trials": 19}


@pytest.fixture(scope="module", params=["degrees", "feet", "planar", "nothing found"])
def result(request, town, planted):
    if request.param == "planar":
        return hotscan.scan(planted, trials=0, certify=True)
    if request.param == "feet":
        return hotscan.scan(gpd.points_from_xy(town.longitude, town.latitude, crs=4326).to_crs(3435), **QUICK)
    return hotscan.scan(town, id="id", alpha=1, min_llr=1e6 * (request.param != "degrees"), **QUICK)


def test_a_saved_result_loads_back_whole(result, tmp_path):
    page = result.save(tmp_path / "new" / "out")
    loaded = hotscan.load(page.parent)
    assert loaded.to_dict() == result.to_dict() and loaded.hotspots.crs == result.hotspots.crs
    for name in ("hotspots", "members", "null", "set_aside"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))
    assert loaded.save(tmp_path / "again").read_bytes() == page.read_bytes()


def test_every_export_reads_back_through_gdal(result, tmp_path):
    result.save(tmp_path)
    hotspots = result.hotspots
    assert (tmp_path / "hotspots.kml").exists() == (hotspots.crs is not None)
    for path in sorted(set(tmp_path.glob("hotspots.*")) - {tmp_path / "hotspots.parquet"}):
        if path.suffix == ".kml" and hotspots.empty:
            continue  # GDAL sees no layer in an empty folder of places
        back = gpd.read_file(path)
        assert len(back) == len(hotspots)
        if len(back):
            assert back.llr.astype(float).tolist() == pytest.approx(hotspots.llr.tolist())
        if len(back) and path.suffix != ".csv":
            expected = hotspots if hotspots.crs is None or path.suffix == ".gpkg" else hotspots.to_crs(4326)
            assert back.total_bounds == pytest.approx(expected.total_bounds, rel=1e-9)
            assert back.exterior.is_ccw.all()
    assert "crs" not in json.loads((tmp_path / "hotspots.geojson").read_text())


def test_notebook_views(result):
    matplotlib.use("agg")
    assert result._repr_html_().count("<tr") == len(result.hotspots) + (len(result.hotspots) > 0)
    assert [patch.radius for patch in result.plot().patches] == result.hotspots.radius.tolist()
    page = result.explore().get_root().render()
    assert page.count('"Polygon"') == len(result.hotspots) and "tileLayer" not in page


def test_other_files_are_left_alone_and_our_stale_ones_go(town, planted, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    hotscan.scan(town, out=tmp_path, **QUICK)
    hotscan.scan(planted, out=tmp_path, trials=0)
    assert (tmp_path / "notes.txt").read_text() == "mine" and hotscan.load(tmp_path).input["rows"] == 3000
    assert not list(tmp_path.glob(".*")) and not list(tmp_path.glob("*.kml"))


def test_somebody_elses_report_is_not_overwritten(town, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        hotscan.scan(town, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        hotscan.load(tmp_path)


def test_formulas_stay_text(town, tmp_path):
    formulas = ["=SUM(A1)", "+1+1", "@cmd", "-2+3", " =1", "</script>"]
    extra = pd.DataFrame({"id": formulas, "longitude": formulas, "latitude": "-41.8"})
    result = hotscan.scan(pd.concat([town, extra]), id="id", out=tmp_path, **QUICK)
    listed = pd.read_csv(tmp_path / "set_aside.csv", dtype=str)
    assert listed.x.tolist() == [f"'{text}" for text in formulas[:-1]] + ["</script>"] and set(listed.y) == {"-41.8"}
    assert listed.id[0] == "'=SUM(A1)" and hotscan.load(tmp_path).set_aside.x.tolist() == formulas
    assert result.members.id.tolist() == town.id[result.members.row].tolist()


@pytest.mark.parametrize("name", ["hotspots.csv", "report.html", "hotspots.gpkg", "result.json", "figures.json"])
def test_a_file_that_was_changed_is_not_replaced(town, tmp_path, name):
    result = hotscan.scan(town, out=tmp_path, **QUICK)
    (tmp_path / name).write_text("mine")
    if name == "figures.json":  # with the checksums gone, only its time tells
        os.utime(tmp_path / name, (time.time() + 60,) * 2)
    with pytest.raises(InputError, match=f"{name} would be lost"):
        result.save(tmp_path)
    assert (tmp_path / name).read_text() == "mine"


def test_files_that_merely_have_an_outputs_name_stay(town, planted, tmp_path):
    planar = hotscan.scan(planted, out=tmp_path, trials=0)
    (tmp_path / "components.parquet").mkdir()
    mine = [tmp_path / "components.parquet" / "mine.txt", tmp_path / "hotspots.kml"]
    for path in mine:
        path.write_text("mine")
    planar.save(tmp_path)
    with pytest.raises(InputError, match=r"hotspots\.kml would be lost"):
        hotscan.scan(town, out=tmp_path, trials=0)
    assert [path.read_text() for path in mine] == ["mine"] * 2 and hotscan.load(tmp_path).to_dict() == planar.to_dict()


def test_a_released_folder_is_replaced_unless_it_was_edited(planted, tmp_path):
    [stored] = (ROOT / "tests" / "release" / "stored").glob("*/result.json")
    new = hotscan.scan(planted, trials=0)
    for name in ("copied", "edited"):
        shutil.copytree(stored.parent, tmp_path / name, copy_function=shutil.copyfile)
    assert hotscan.load(new.save(tmp_path / "copied").parent).to_dict() == new.to_dict()
    time.sleep(0.02)  # a tick of the file system's clock
    with (tmp_path / "edited" / "hotspots.csv").open("a") as file:
        file.write("visited")
    with pytest.raises(InputError, match=r"hotspots\.csv would be lost"):
        new.save(tmp_path / "edited")


@pytest.mark.parametrize("name", ["Look!", "a;b", "50% [new] #1?", "a::b {c}", "x.zip"])
def test_any_legal_path_is_read_and_written_as_named(town, tmp_path, name):
    layer = gpd.GeoDataFrame(geometry=gpd.points_from_xy(town.longitude, town.latitude), crs=4326)
    for suffix in (".gpkg", ".shp", ".geojson"):
        layer.to_file(tmp_path / f"plain{suffix}")
    layer.to_parquet(tmp_path / "plain.parquet")
    (folder := tmp_path / name).mkdir()
    for path in list(tmp_path.glob("plain.*")):
        path.rename(folder / f"a{name}{path.suffix}")
    for suffix in (".gpkg", ".shp", ".geojson", ".parquet"):
        streams = "yes" if suffix == ".parquet" else "no"
        result = hotscan.scan(folder / f"a{name}{suffix}", out=folder / "out", out_of_core=streams, **QUICK)
        assert result.input["used"] == 400 and len(hotscan.load(folder / "out").members) == len(result.members) > 0
