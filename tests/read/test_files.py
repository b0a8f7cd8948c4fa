"""Every way of saving the same rows gives the same events."""

import csv
import gzip
import json
import zipfile
from functools import partial

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from hotscan import InputError
from hotscan.read import formats, table
from reading import read


def layer(town):
    points = gpd.points_from_xy(town.longitude, town.latitude)
    return gpd.GeoDataFrame(town[["id", "kind"]], geometry=points, crs=4326)


def text(transform=str, encoding="utf-8", **options):
    return lambda town, path: path.write_bytes(transform(town.to_csv(index=False, **options)).encode(encoding))


def zipped_shapefile(town, path):
    layer(town).to_file(path.with_name("inner.shp"))
    with zipfile.ZipFile(path, "w") as archive:
        for part in path.parent.glob("inner.*"):
            archive.write(part, f"export/{part.name}")


def workbook_with_cover(town, path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [["Offences, 2024"], [], list(town), *town.to_numpy().tolist()]:
        sheet.append(row)
    book.save(path)


def in_two_files(write):
    def both(town, path):
        path = path.parent if "*" in path.name else path
        path.mkdir(exist_ok=True)
        write(town[:150], path / "a")
        write(town[150:], path / "b")

    return both


WRITERS = {
    "plain.csv": text(),
    "tabs.tsv": text(sep="\t"),
    "pipes.txt": text(sep="|"),
    "portal.xls": text(),
    "bom.csv": text(encoding="utf-8-sig", lineterminator="\r\n"),
    "mac.csv": text(lineterminator="\r"),
    "utf16.csv": text(encoding="utf-16", sep="\t"),
    "utf16-unmarked.csv": text(encoding="utf-16-le"),
    "windows.csv": text(encoding="cp1252"),
    "european.csv": text(sep=";", decimal=","),
    "quoted-commas.csv": text(decimal=",", quoting=csv.QUOTE_ALL),
    "hinted.csv": text(lambda body: "sep=;\n" + body, sep=";"),
    "titled.csv": text(lambda body: "Offences; by day, and place\nExported,2024,,\n\n" + body),
    "gaps.csv": text(lambda body: body.replace("\nA7,", "\n\n,,,\n  \nA7,") + ",,,\n\n"),
    "padded.csv": text(lambda body: body.replace(",", " ,\u00a0 ")),
    "trailing.csv": text(lambda body: body.replace("\n", ",\n").replace("longitude,", "LONGITUDE")),
    "minus.csv": text(lambda body: body.replace("-", "−")),
    "newlines.csv": lambda town, path: town.assign(note='two\r\n"lines", here').to_csv(path, index=False),
    "packed.csv.gz": lambda town, path: town.to_csv(path, index=False),
    "packed.tsv.gz": lambda town, path: town.to_csv(path, index=False, sep="\t"),
    "packed.csv.zip": lambda town, path: town.to_csv(path, index=False),
    "book.xlsx": lambda town, path: town.to_excel(path, index=False),
    "cover.xlsx": workbook_with_cover,
    "table.parquet": lambda town, path: town.set_index("id").to_parquet(path),
    "geo.parquet": lambda town, path: layer(town).to_parquet(path),
    "geoarrow.parquet": lambda town, path: layer(town).to_parquet(path, geometry_encoding="geoarrow"),
    "folder": in_two_files(lambda part, path: layer(part).to_parquet(path.with_suffix(".parquet"))),
    "hive": lambda town, path: town.to_parquet(path, partition_cols=["kind"]),
    "*.csv": in_two_files(lambda part, path: part.to_csv(path.with_suffix(".csv"), index=False)),
    "points.geojson": lambda town, path: layer(town).to_file(path),
    "points.gpkg": lambda town, path: layer(town).to_file(path),
    "points.shp": lambda town, path: layer(town).to_file(path),
    "shapes.zip": zipped_shapefile,
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(town, tmp_path, name):
    WRITERS[name](town, tmp_path / name)
    events, _ = read(tmp_path / name, id="id", where={"kind": "überfall"})
    wanted = town[town.kind == "Überfall"]
    assert events.account.summary == {"rows": 400, "used": 100, "dropped": {"not selected by --where": 300}}
    assert events.x.tolist() == wanted.longitude.tolist() and events.y.tolist() == wanted.latitude.tolist()
    assert (
        events.crs.is_geographic and events.account.ids[events.account.rows].str.strip().tolist() == wanted.id.tolist()
    )


def test_another_code_page_can_be_named(tmp_path):
    (tmp_path / "a.csv").write_bytes("x,y,town\n0,1,Łódź\n200,300,Łódź\n400,5,Kraków\n".encode("cp1250"))
    assert read(tmp_path / "a.csv", encoding="cp1250", where="town=Łódź")[0].x.tolist() == [0, 200]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"x,y\n", "has no rows"),
        ("a.csv", b"\n \n", "is empty"),
        ("a.csv", b"1,2\n3,4\n", "no header row"),
        ("a.csv", b"a,b\n1,2\n", "Name them with --x and --y"),
        ("a.csv", b"x,y\n1,2\n3,4,5\n", "Line 3 .* has 3 fields"),
        ("a.csv", b'x,y,note\n1,2,ok\n3,4,"open\n5,6,ok\n', "Line 3 .* never closed"),
        ("a.csv", b'x,y\n"1,250","2,500"\n"3,125","4,750"\n', "--decimal"),
        ("a.csv", b"x,y\nnorth,south\n", "unreadable coordinates: 1"),
        ("a.csv", bytes(range(256)), "not a kind of file"),
        ("a.csv.gz", gzip.compress(b"x,y\n1,2\n" * 999, mtime=0)[:40], "Cannot read"),
        ("a.parquet", b"PAR1 broken", "Cannot read"),
        ("a.xlsx", b"PK\x03\x04 broken", "Cannot read"),
        ("a.gpkg", b"broken", "Cannot read"),
        ("a.zip", b"broken", "Cannot read"),
    ],
)
def test_broken_files(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


def test_short_and_empty_rows_are_counted(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n100,200\n,\n300,700\n500\n")
    events, notes = read(tmp_path / "a.csv")
    assert events.account.summary == {"rows": 4, "used": 2, "dropped": {"no coordinates": 2}}
    assert "first on line 5" in notes.warnings[0]


def test_one_of_several_layers_must_be_named(town, tmp_path):
    for name, rows in (("thefts", 10), ("crashes", 20)):
        layer(town[:rows]).to_file(tmp_path / "city.gpkg", layer=name)
    with pytest.raises(InputError, match="2 layers .* --layer"):
        read(tmp_path / "city.gpkg")
    assert len(read(tmp_path / "city.gpkg", layer="crashes")[0].x) == 20


def test_size_limits(town, tmp_path, monkeypatch):
    town.to_parquet(tmp_path / "a.parquet")
    town.to_csv(tmp_path / "a.csv.gz")
    monkeypatch.setattr(table, "MOST_ROWS", 399)
    with pytest.raises(InputError, match="400 rows; the limit is 399"):
        read(tmp_path / "a.parquet")
    monkeypatch.setattr(table, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="Convert it to Parquet"):
        read(tmp_path / "a.csv.gz")


def test_geometries(town):
    events = layer(town)
    events.geometry = shapely.force_3d(events.geometry.array, 7)
    events.loc[:2, "geometry"] = np.array([None, shapely.Point(), shapely.MultiPoint([(-87.68, 41.82)])])
    found, notes = read(events)
    assert found.account.summary["dropped"] == {"no coordinates": 2} and (found.x[0], found.y[0]) == (-87.68, 41.82)
    assert "Z values (heights) are ignored." in notes.assumptions
    events.loc[5, "geometry"] = shapely.LineString([(0, 0), (1, 1)])
    with pytest.raises(InputError, match="LineString in row 6"):
        read(events)


def test_study_areas(town, tmp_path):
    west = gpd.GeoSeries([shapely.box(-87.71, 41.79, -87.67, 41.86)], crs=4326)
    west.segmentize(0.001).to_crs(3435).to_file(tmp_path / "west.shp")
    assert read(town, study_area=tmp_path / "west.shp")[0].account.summary["used"] == (town.longitude < -87.67).sum()
    bow_tie = shapely.Polygon([(-87.7, 41.8), (-87.6, 41.9), (-87.6, 41.8), (-87.7, 41.9)])
    events, notes = read(town, study_area=bow_tie)
    assert events.area.area == pytest.approx(0.005) and "Repaired 1 invalid polygon" in notes.warnings[0]
    with pytest.raises(InputError, match="holds no polygon"):
        read(town, study_area=layer(town))
    with pytest.raises(InputError, match="has no geometry"):
        read(town, study_area=pd.DataFrame(town))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "rows", "without_place"),
    [
        ("chicago_2016_01_01", 1052, 60),
        ("san_francisco_2018", 3000, 99),
        ("dc_last30days_2019", 2985, 0),
        ("boston_2023_sample", 3000, 242),
        ("policeuk_city_of_london_2020_01", 797, 68),
    ],
)
def test_police_exports_scan_with_no_flags(cli, data, name, rows, without_place):
    printed = cli("scan", data / "exports" / f"{name}.csv", "--json")
    assert printed["input"]["rows"] == rows and printed["input"]["used"] == rows - without_place
    assert printed["settings"]["crs"] == "EPSG:4326" and printed["hotspots"][0]["p_value"] == 0.001


@pytest.mark.parametrize(
    ("options", "reason"),
    [({}, "far-off outlier"), ({"x": "x_ft", "y": "y_ft", "crs": 3435}, "placeholder coordinates")],
)
def test_chicagos_missouri_rows_are_set_aside(data, options, reason):
    events, _ = read(data / "chicago" / "crimes_2014_2017.parquet", **options)
    assert events.account.summary["dropped"] == {"no coordinates": 11_905, reason: 5}


def test_times_stored_in_utc_are_remarked_on(town, tmp_path):
    town.assign(at=pd.Timestamp("2024-12-31 03:00", tz="UTC")).to_parquet(tmp_path / "a.parquet")
    assert any(
        "UTC" in note and "--timezone" in note for note in read(tmp_path / "a.parquet", time="at")[1].assumptions
    )


def test_offsets_in_a_layer_move_no_day(town, tmp_path):
    text = layer(town).assign(at=["2024-07-01T22:30:00-05:00", "2024-12-30T22:30:00-06:00"] * 200).to_json()
    (tmp_path / "a.geojson").write_text(text)
    assert set(read(tmp_path / "a.geojson", time="at")[0].days.astype(str)) == {"2024-07-01", "2024-12-30"}


@pytest.mark.parametrize("crs", ["OGC:CRS84", "EPSG:3435"])
def test_parquets_own_geometry_type(town, tmp_path, crs):
    class Wkb(pa.ExtensionType):
        def __init__(self):
            super().__init__(pa.binary(), "geoarrow.wkb")

        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": crs}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, *_):
            return cls()

    points = layer(town).to_crs(crs).geometry
    column = pa.ExtensionArray.from_storage(Wkb(), pa.array(points.to_wkb(), pa.binary()))
    pq.write_table(pa.table({"place": column}), tmp_path / "a.parquet", store_schema=False)
    events, _ = read(tmp_path / "a.parquet")
    assert events.x.tolist() == points.x.tolist() and events.crs.equals(crs, ignore_axis_order=True)


@pytest.mark.parametrize("pattern", ["", "*.parquet"])
def test_a_delta_table_is_refused(town, tmp_path, pattern):
    (tmp_path / "_delta_log").mkdir()
    town.to_parquet(tmp_path / "part-0.parquet")
    with pytest.raises(InputError, match="Delta table"):
        read(tmp_path / pattern)


def test_very_wide_files(town, tmp_path):
    (tmp_path / "commas.csv").write_text(
        town[:30].to_csv(index=False, lineterminator="\n").replace("\n", "," * 3000 + "\n")
    )
    for cell in ("XFD1", "XFD1048576"):
        with pd.ExcelWriter(tmp_path / f"{cell}.xlsx") as book:
            town[:30].to_excel(book, index=False)
            book.sheets["Sheet1"][cell] = "stray"
    assert len(read(tmp_path / "commas.csv")[0].x) == len(read(tmp_path / "XFD1.xlsx")[0].x) == 30
    (tmp_path / "wide.csv").write_text(",".join(f"c{i}" for i in range(100_000)))
    for name, message in {"wide.csv": "100,000 fields", "XFD1048576.xlsx": "Cannot read the workbook"}.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


@pytest.mark.parametrize(("name", "limit"), [("a.csv.gz", "MOST_ROWS"), ("a.geojson.gz", "MOST_BYTES")])
def test_compressed_files_are_measured_before_they_are_kept(tmp_path, monkeypatch, name, limit):
    (tmp_path / name).write_bytes(gzip.compress(b"x,y\n" + b"1,2\n" * 5000))
    monkeypatch.setattr(formats, "KEPT_AT_FIRST", 100)
    assert formats._unpacked(name, partial(gzip.open, tmp_path / name)).count(b"\n") == 5001
    monkeypatch.setattr(table, limit, 1000)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / name)
