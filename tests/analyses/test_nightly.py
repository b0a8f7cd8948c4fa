"""Nightly surveillance: tracking, state, the feed's checks and mail."""

import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest

import hotscan
from conftest import ROOT
from hotscan.analyses.nightly.plan import read_plan
from nights import SERIES, burst, day, night, thefts


def contents(folder):
    """All that a run leaves behind."""
    with closing(sqlite3.connect(folder / "state.sqlite")) as state:
        files = (path for path in folder.glob("*/**/*") if path.is_file())
        return list(state.iterdump()), {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.mark.parametrize("keys", ['id = "id"', ""])
def test_a_hotspot_is_new_then_ongoing_then_ended(job, feed, keys):
    config = job(keys)
    assert not thefts(night(config, 0), "alerts")
    [first] = thefts(night(config, 1), "alerts")
    assert (first["status"], first["old_events"], first["end"]) == ("new", 0, str(day(0)))
    assert first["new_events"] == first["observed"] >= 14 and first["recurrence_days"] >= 100

    job(keys, rows=feed.sample(frac=1, random_state=0))
    [second] = thefts(night(config, 2), "alerts")
    assert (second["status"], second["id"]) == ("ongoing", first["id"])
    assert second["old_events"] >= 14 and second["new_events"] == second["observed"] - second["old_events"] >= 3

    caught_up = hotscan.nightly(config, date=day(11)).nights
    assert [one.record["date"] for one in caught_up] == [str(day(number)) for number in range(3, 12)]
    assert [old["id"] for one in caught_up for old in thefts(one.to_dict(), "ended")] == [first["id"]]


def test_the_command_and_its_files(job, cli, tmp_path):
    printed = cli("nightly", job(), "--date", day(1), "--json")
    folder = tmp_path / "out" / str(day(1))
    assert printed == json.loads((folder / "alerts.json").read_text()) and printed["status"] == "ok"
    assert printed["false_alerts_per_year"] == pytest.approx(7.305)
    [alert] = thefts(printed, "alerts")
    listed = pd.read_csv(folder / "line_list.csv").set_index("hotspot").loc[alert["id"]]
    assert (
        {f"a{i}" for i in range(14)}
        <= set(listed["id"])
        == set(hotscan.load(folder / "series-theft").members.query("rank == 1")["id"])
    )
    page = (folder / "digest.html").read_text("utf-8")
    assert page.index("<h2>Alerts") < page.index("Best candidates") and "false alerts a year" in page


def test_late_and_corrected_records_count(job, feed):
    config = job(rows=feed[feed.id.str.isdecimal()])
    assert not thefts(night(config, 1), "alerts")
    job(rows=pd.concat([feed, burst(0, 1, "a").assign(x=900)]))
    record = night(config, 2)
    ids = {event["id"] for event in thefts(record, "alerts")[0]["events"]}
    assert "a1" in ids and "a0" not in ids
    assert record["series"][0]["input"]["dropped"] == {"superseded by a later row with its id": 1}


def test_a_known_outbreak_is_left_out_and_counted(job):
    outbreak = f'[[outbreaks]]\nseries = "Theft"\nstart = {day(0)}\nend = {day(0)}\ncenter = [320, 700]\nradius = 21'
    record = night(job(tables=SERIES + outbreak), 1)
    assert not thefts(record, "alerts")
    assert [one["input"]["dropped"] for one in record["series"]] == [{"known outbreak": 14}, {}]


@pytest.mark.long
def test_a_replay_sees_only_the_past(job, feed, tmp_path):
    replay = hotscan.nightly(job(), from_=day(0), to=day(2))
    for number, replayed in enumerate(replay.nights):
        live = night(job(rows=feed[feed.date < day(number)]), number)
        assert live == replayed.to_dict()
    assert replay.tally().loc["Theft", ["nights", "alerts", "new"]].tolist() == [3, 2, 1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows[rows.date < day(-1)], "stale"),
        (lambda rows: rows[:0], "no rows"),
        (lambda rows: rows[(rows.date != day(1)) | (rows.index % 10 == 0)], "incomplete"),
        (lambda rows: rows[(rows.date > day(-20)) | (rows.index % 2 == 0)], "lacks"),
        (lambda rows: rows.assign(x=rows.x.where(rows.date != day(1))), "0 rows with a place"),
    ],
)
def test_a_bad_feed_fails_loudly_and_is_made_good(job, feed, tmp_path, spoil, message):
    night(config := job(), 1)
    with pytest.raises(hotscan.InputError, match=message):
        night(job(rows=spoil(feed)), 2)
    assert json.loads((tmp_path / "out" / str(day(2)) / "alerts.json").read_text())["status"] == "failed"
    assert "FAILED" in (tmp_path / "out" / str(day(2)) / "digest.html").read_text("utf-8")
    job()
    assert [one.status for one in hotscan.nightly(config, date=day(3)).nights] == ["ok", "ok"]


def test_failing_series_do_not_stop_the_others(job, feed, cli):
    more = '[[series]]\nname = "Rare"\nwhere = { kind = "rare" }\n[[series]]\nname = "Typo"\nwhere = { knid = "x" }\n'
    config = job(tables=more + SERIES, rows=pd.concat([feed, burst(-9, 4, "r").assign(kind="rare")]))
    printed = json.loads(cli("nightly", config, "--date", day(1), "--json", status=1).stdout)
    assert [one["status"] for one in printed["series"]] == ["ok", "failed", "ok", "ok"]
    assert printed["status"] == "partial" and thefts(printed, "alerts")


KILLED = """
import os, pathlib, signal, sys
import hotscan
from hotscan.analyses.nightly.state import State

owner, name, calls = {"State": State, "Path": pathlib.Path}[sys.argv[1]], sys.argv[2], int(sys.argv[3])
original = getattr(owner, name)

def fatal(*arguments):
    global calls
    if (calls := calls - 1) == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*arguments)

setattr(owner, name, fatal)
hotscan.nightly(sys.argv[4], date=sys.argv[5])
"""


@pytest.mark.long
def test_kills_rivals_and_reruns_leave_what_a_clean_run_leaves(job, tmp_path):
    config = job()
    for folder in ("clean", "out", "raced"):
        night(config, 0, out=tmp_path / folder)
    night(config, 2, out=tmp_path / "clean")
    clean = contents(tmp_path / "clean")

    for point in ("Path replace 4", "State add_scan 2", "State put_night 1", "Path replace 2", "State put_night 1"):
        killed = subprocess.run([sys.executable, "-c", KILLED, *point.split(), config, str(day(2))])
        assert killed.returncode == -signal.SIGKILL
    night(config, 2)
    assert contents(tmp_path / "out") == clean

    command = [sys.executable, "-m", "hotscan", "nightly", config, "--date", str(day(2)), "--out", tmp_path / "raced"]
    assert [rival.wait() for rival in [subprocess.Popen(command) for _ in range(2)]] == [0, 0]
    assert contents(tmp_path / "raced") == clean

    def stamps():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "out").rglob("*") if path.is_file()}

    before = stamps()
    night(config, 2), night(config, 1)
    assert stamps() == before


def test_state_from_the_future_and_nights_out_of_order_are_refused(job, tmp_path):
    night(config := job(), 1)
    with pytest.raises(hotscan.InputError, match="has moved on"):
        night(config, -3)
    with closing(sqlite3.connect(tmp_path / "out" / "state.sqlite")) as state:
        state.execute("PRAGMA user_version = 99")
    with pytest.raises(hotscan.InputError, match="format 99"):
        night(config, 2)


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_mail_goes_out_once_on_quiet_and_on_failed_nights_too(job, feed, post, monkeypatch):
    inbox, table = post
    config = job('alert_days = 200\nname = "Town"', SERIES + table)
    night(config, 0), night(config, 0)
    assert [message["Subject"] for message in inbox] == [f"Town, {day(0)}: No alerts"]

    with monkeypatch.context() as patch:
        patch.setenv("HOTSCAN_SMTP_PASSWORD", "wrong")
        assert not hotscan.nightly(config, date=day(1)).ok
    job('alert_days = 200\nname = "Town"', SERIES + table, feed[feed.date < day(1)])
    with pytest.raises(hotscan.InputError, match="stale"):
        night(config, 2)
    assert [message["Subject"].partition(": ")[2] for message in inbox[1:]] == [
        "1 alert",
        "FAILED: nothing was scanned",
    ]
    assert "Theft, new" in inbox[1].get_content()


def test_users_text_stays_text(job, feed, post, tmp_path):
    (inbox, table), nasty = post, "../</script><b>\\nBcc: c@example.org"
    keys = f'id = "id"\nline_list = ["note"]\nname = "{nasty}"'
    tables = SERIES.replace("Theft", nasty) + table + "attach = true"
    night(job(keys, tables, feed.assign(note="=SUM(A1)<script>")), 1)
    folder = tmp_path / "out" / str(day(1))
    page = (folder / "digest.html").read_text("utf-8")
    assert "<script>" not in page and "</script>" not in page and "=SUM(A1)&lt;script&gt;" in page
    assert set(pd.read_csv(folder / "line_list.csv")["source note"]) == {"'=SUM(A1)<script>"}
    assert (folder / "series-script-b-bcc-c-example-org").is_dir()
    assert inbox[0]["Bcc"] is None and len(list(inbox[0].iter_attachments())) == 1


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ("alert_dyas = 5", SERIES, "Did you mean 'alert_days'"),
        ("alert_days = 365", SERIES, "can never reach"),
        ("", SERIES + SERIES, "too alike"),
        ("", '[mail]\nhost = "localhost"\npassword = "x"', "in the environment"),
        ("", SERIES + '[[outbreaks]]\nseries = "Thef"\nids = ["1"]', "Did you mean 'Theft'"),
    ],
)
def test_bad_configs(job, keys, tables, message):
    with pytest.raises(hotscan.InputError, match=message):
        night(job(keys, tables), 1)


@pytest.mark.long
def test_the_shipped_configs(shipped):
    assert [one.watch.lag for one in read_plan(ROOT / "configs" / "clinic-nightly.toml").series] == [1, 3]
    config = shipped / "chicago-nightly.toml"
    config.write_text(config.read_text().partition('[[series]]\nname = "Robbery"')[0])
    [series] = hotscan.nightly(config, date="2017-12-31").to_dict()["series"]
    assert (series["status"], series["start"], series["end"]) == ("ok", "2017-10-01", "2017-12-30")


def test_exact_repeats_are_named_and_can_count_once(job, feed, tmp_path):
    one = burst(0, 1, "c").assign(x=800)
    rows = pd.concat([feed, *[one] * 12])
    repeated = night(job("", rows=rows), 1)
    assert any(abs(alert["x"] - 800) < 100 for alert in repeated["alerts"])
    assert "11 rows repeat another exactly" in json.dumps(repeated)
    once = night(job("distinct = true", rows=rows), 1, out=tmp_path / "again")
    assert thefts(once, "alerts") and not any(abs(alert["x"] - 800) < 100 for alert in once["alerts"])


def test_a_month_in_place_of_a_day_raises_no_alert(job, feed):
    rows = pd.concat([feed, burst(0, 14, "c").assign(x=800, date="2024-03")])
    record = night(job(rows=rows), 1)
    assert not any(abs(alert["x"] - 800) < 100 for alert in record["alerts"])
    assert "14 rows whose date names only a month" in json.dumps(record)


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_an_encoded_word_in_a_name_stays_text_and_warnings_are_mailed(job, post):
    (inbox, table), name = post, "=?utf-8?q?Town=0D=0ABcc:_c@example.org=0D=0AX:?="
    night(job(f'name = "{name}"', SERIES + "window = 200\n" + table), 0)
    assert inbox[0]["Bcc"] is None and inbox[0]["Subject"].startswith(name)
    assert "history is shorter than 200 days" in inbox[0].get_content()


def test_annotated_files_are_left_alone(job, tmp_path):
    night(config := job(), 1)
    folder = tmp_path / "out" / str(day(1))
    for name in ("line_list.csv", "digest.html"):
        (folder / name).write_text("phoned, 10:00")
    night(config, 1), night(config, 2)
    assert {(folder / name).read_text() for name in ("line_list.csv", "digest.html")} == {"phoned, 10:00"}


def test_a_mended_night_goes_beside_the_notes_on_its_failure(job, feed, tmp_path):
    with pytest.raises(hotscan.InputError, match="stale"):
        night(job(rows=feed[feed.date < day(-1)]), 1)
    folder = tmp_path / "out" / str(day(1))
    (folder / "line_list.csv").write_text("asked IT")
    (folder / "alerts.json").touch()
    night(job(), 1)
    assert (folder / "line_list.csv").read_text() == "asked IT" and len(pd.read_csv(folder / "line_list.new.csv"))
    assert json.loads((folder / "alerts.json").read_text())["status"] == "ok"
