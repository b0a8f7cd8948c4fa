"""Portals and plain URLs, against a mock on loopback; and that no credential leaves a trace."""

import json

import pandas as pd
import pytest

import hotscan
from hotscan import InputError
from hotscan.read.remote import web
from nights import CONFIG, SERIES, day, night, thefts, with_old_rows
from portals import features, serving
from reading import read

SOCRATA, ARCGIS = "/resource/abcd-1234.csv", "/rest/services/Crime/FeatureServer/0"
CKAN = "/api/3/action/datastore_search?resource_id=crimes"
PATHS = [SOCRATA, "/resource/abcd-1234.json", "/resource/abcd-1234.geojson", ARCGIS, f"{ARCGIS}/query?f=json", CKAN]
PLANAR = {"crs": "none", "time": "date", "id": "id"}


@pytest.fixture
def portal(feed):
    with serving(feed) as portal:
        yield portal


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(web, "time", type("Clock", (), {"sleep": taken.append}))
    return taken


@pytest.mark.parametrize("path", PATHS)
def test_every_row_comes_once_despite_mishaps(portal, feed, path, pauses):
    portal.mishaps = {2: 429, 4: "drop", 5: 503}
    events, _ = read(portal.url(path), **PLANAR)
    assert events.x.tolist() == feed.x.tolist() and events.days.tolist() == feed.date.tolist()
    assert pauses == [7, 0.5, 1]


def test_a_server_too_old_to_page(portal, feed):
    portal.version = 10.1
    assert read(portal.url(ARCGIS), **PLANAR)[0].x.tolist() == feed.x.tolist()


@pytest.mark.long
@pytest.mark.parametrize("path", [SOCRATA, ARCGIS, CKAN])
def test_a_night_is_that_of_the_file_and_asks_only_for_its_window(job, feed, path, tmp_path):
    rows = with_old_rows(feed)
    expected = night(job(rows=rows), 1)
    with serving(rows) as portal:
        portal.mishaps = {2: 429, 4: "drop"}
        (tmp_path / "portal.toml").write_text(CONFIG.replace("feed.csv", portal.url(path)) + f'id = "id"\n{SERIES}')
        found = night(tmp_path / "portal.toml", 1, out=tmp_path / "portal")
    assert found["alerts"] == expected["alerts"] and thefts(found, "alerts")
    assert len(portal.served) < len(rows) / 2


@pytest.mark.parametrize("path", [SOCRATA, ARCGIS, CKAN])
def test_a_part_never_passes_for_the_whole(portal, path):
    portal.miscount = 5
    with pytest.raises(InputError, match="3,322 rows by its own count, but gave 3,317"):
        read(portal.url(path), **PLANAR)
    portal.miscount, portal.pages = 0, False
    with pytest.raises(InputError, match="only its first 700 rows"):
        read(portal.url(path), **PLANAR)


def test_a_stated_limit_holds_and_is_warned_of(portal):
    events, notes = read(portal.url(f"{SOCRATA}?$limit=900"), **PLANAR)
    assert len(events.x) == 900 and "900 rows of 3,317" in notes.warnings[0]


def test_saved_first_pages(feed, tmp_path):
    feed[:1000].to_csv(tmp_path / "page.csv", index=False)
    assert "exactly 1,000 rows" in read(tmp_path / "page.csv", **PLANAR)[1].warnings[0]
    some = feed[:50].astype({"date": str})
    arcgis = features(some) | {"properties": {"exceededTransferLimit": True}}
    for page in (arcgis, {"success": True, "result": {"records": some.to_dict("records"), "total": 51}}):
        (tmp_path / "page.json").write_text(json.dumps(page))
        with pytest.raises(InputError, match="only the first page"):
            read(tmp_path / "page.json", **PLANAR)


def test_a_download_is_known_by_its_content(portal, feed):
    rows = feed[:90].astype({"date": str})
    contents = [rows.to_csv(index=False).encode(), json.dumps(features(rows)).encode(), rows.to_parquet()]
    for portal.files["/export"] in contents:
        assert read(portal.url("/export?format=any"), **PLANAR)[0].x.tolist() == rows.x.tolist()
    portal.files["/export"] = b"<!DOCTYPE html><p>Log in"
    with pytest.raises(InputError, match="a web page"):
        read(portal.url("/export"))


def everything_in(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_no_credential_reaches_a_result_or_the_terminal(portal, cli, tmp_path):
    portal.files["/city.csv"] = (
        pd.DataFrame({"wkt": ["POLYGON ((0 0, 0 1000, 1000 1000, 1000 0, 0 0))"]}).to_csv(index=False).encode()
    )
    url = portal.url(f"{SOCRATA}?app_key=SECRET123").replace("//", "//ann:SECRET456@")
    area = portal.url("/city.csv?whatever=SECRET789")
    done = cli("scan", url, "--study-area", area, "--crs", "none", "--trials", 0, "--out", "out")
    mistaken = cli("scan", url, "--count", "idd", status=2)
    assert "Try: " in mistaken.stderr and hotscan.load(tmp_path / "out").source == "abcd-1234.csv"
    assert b"SECRET" not in everything_in(tmp_path) + (done.stdout + done.stderr + mistaken.stderr).encode()
    assert "SECRET123" in portal.requests[0]


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("mishap", [403, 503, "drop"])
def test_a_failing_feed_is_mailed_without_its_token(portal, post, mishap, tmp_path, monkeypatch, caplog):
    portal.mishaps = {"always": mishap}
    monkeypatch.setenv("PORTAL_TOKEN", "SECRET/123")
    url = portal.url(SOCRATA + "?$$app_token=${PORTAL_TOKEN}")
    (tmp_path / "city.toml").write_text(CONFIG.replace("feed.csv", url) + post[1] + "attach = true")
    with caplog.at_level("INFO", "hotscan"), pytest.raises(InputError, match=r"abcd-1234\.csv") as raised:
        night(tmp_path / "city.toml", 1)
    [mail] = post[0]
    said = str(raised.value) + caplog.text + "".join(part.get_content() for part in mail.iter_parts())
    assert "FAILED" in mail["Subject"] and "FAILED" in (tmp_path / "out" / str(day(1)) / "digest.html").read_text()
    assert b"SECRET" not in everything_in(tmp_path) + said.encode() and "SECRET%2F123" in portal.requests[0]


def test_a_variable_that_is_not_set_is_named():
    with pytest.raises(InputError, match="environment variable HOTSCAN_NO_SUCH_URL"):
        read("${HOTSCAN_NO_SUCH_URL}")


@pytest.mark.parametrize("path", ["/a.csv?code=SECRET123", f"{SOCRATA}?$$app_token=SE+CRET/1=", "/${MAPKEY}/a.csv"])
def test_a_server_that_quotes_the_request_gives_nothing_away(portal, path, monkeypatch):
    portal.mishaps = {"always": 403}
    monkeypatch.setenv("MAPKEY", "SECRET777")
    with pytest.raises(InputError, match="403") as raised:
        read(portal.url(path))
    assert "CRET" not in str(raised.value)


@pytest.mark.parametrize(
    "text", ['[{"at": {"type": "Point"}}]', '{"result": {"records": null, "total": 3}}', '{"properties": [1]}', "[1]"]
)
def test_odd_json_is_refused(text, tmp_path):
    (tmp_path / "odd.json").write_text(text)
    with pytest.raises(InputError, match=r"odd\.json"):
        read(tmp_path / "odd.json")
