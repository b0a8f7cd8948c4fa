"""Nightly surveillance of every kind of series, of quiet feeds, and within a workload."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hotscan
from nights import SERIES, burst, day, night, thefts
from streets import dated_along, grid_of

BARE = 'events = "feed.csv"\nout = "out"\ntime = "date"\ncrs = "none"\n'


@pytest.fixture
def bare(tmp_path):
    """A job that states next to nothing."""

    def write(rows, keys=""):
        rows.to_csv(tmp_path / "feed.csv", index=False)
        (tmp_path / "city.toml").write_text(BARE + keys)
        return tmp_path / "city.toml"

    return write


def even(events, days=365, seed=0, size=30_000):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, size, (2, events)).round(1)
    return pd.DataFrame({"x": x, "y": y, "date": [day(-back) for back in rng.integers(0, days, events).tolist()]})


def test_three_cases_at_one_building_alert_in_a_rare_series_with_more_trials(bare, tmp_path):
    building = pd.DataFrame({"x": [9000, 9010, 9020], "y": 9000, "date": [day(0), day(-2), day(-5)]})
    [alert] = night(bare(pd.concat([even(25), building])), 1)["alerts"]
    result = hotscan.load(tmp_path / "out" / str(day(1)) / "series-all-events")
    assert [one["x"] for one in alert["events"] if one["y"] == 9000] == [9000, 9010, 9020] and alert[
        "recurrence_days"
    ] == pytest.approx(1 / alert["p_value"])
    assert (result.test["trials_run"], result.settings["adjust_weekday"]) == (9999, False)

    stated = "adjust_weekday = true\ntrials = 999\ncandidates = 1"
    night(bare(pd.concat([even(25), building]), stated), 1, out=tmp_path / "stated")
    result = hotscan.load(tmp_path / "stated" / str(day(1)) / "series-all-events")
    assert (result.test["trials_run"], result.settings["adjust_weekday"], result.settings["min_cases"]) == (
        999,
        True,
        2,
    )


def test_a_small_circle_gets_its_bonus_in_the_data_and_in_the_trials():
    rows = pd.concat([even(200), pd.DataFrame({"x": 9000, "y": 9000, "date": [day(0), day(-2), day(-5)]})])
    options = {"model": "permutation", "time": "date", "prospective": True, "max_duration": 30, "crs": "none"}
    options |= {"min_cases": 3, "alpha": 1, "trials": 199, "max_hotspots": 1, "cores": False}
    for smallest in (None, 2000):
        plain, lifted = (hotscan.scan(rows, small_bonus=bonus, min_radius=smallest, **options) for bonus in (0, 2.5))
        gain = lifted.null.score - plain.null.score
        assert gain.min() == pytest.approx(0) and (smallest is None or gain.max() > 2)
        assert smallest or lifted.hotspots.score[0] == pytest.approx(plain.hotspots.llr[0] + 2.5)
    with pytest.raises(hotscan.InputError, match="free centres"):
        hotscan.scan(rows, small_bonus=1, method="centered", **options)


@pytest.mark.parametrize("events", [1, 2, 5, 25])
def test_a_quiet_series_is_no_failed_feed(bare, events):
    rows = even(events, 300)
    rows = rows.assign(date=rows.date - pd.Timedelta(days=60).to_pytimedelta())
    record = night(bare(rows, "bounds = [0, 0, 30000, 30000]"), 1)
    assert record["status"] == "ok" and "has had no event since" in record["warnings"][-1]
    assert record["series"][0]["input"]["used"] == (events if events > 1 else 0)
    assert ("no cluster can be rare enough" in json.dumps(record)) == (events < 9)


@pytest.mark.parametrize("series", ['network = "roads.parquet"\nstep = 50', 'model = "bernoulli"\ncase = "result"'])
def test_too_few_to_compare_is_a_warning(job, tmp_path, series):
    grid_of(2).to_parquet(tmp_path / "roads.parquet")
    rows = pd.DataFrame(
        {"x": [100, 600, 900], "y": [0, 500, 800], "date": [day(0), day(-9), day(-20)], "result": "yes"}
    )
    [scan] = night(job("", f'[[series]]\nname = "Rare"\n{series}', rows), 1)["series"]
    assert (scan["status"], scan["input"]["dropped"]) == ("ok", {"too few to scan": 3})


def test_a_series_that_vanished_weeks_ago_still_fails(job, feed):
    rows = feed[(feed.kind == "theft") | ((feed.date < day(-25)) & (feed.index % 10 == 1))]
    assert [one["status"] for one in night(job(rows=rows), 1)["series"]] == ["ok", "failed"]


def test_a_rare_feed_that_ended_long_ago_has_failed(bare):
    with pytest.raises(hotscan.InputError, match="ends on"):
        night(bare(even(25)), 300)


def test_a_threshold_beyond_the_stated_trials_gets_more_of_them(job, feed):
    thin = '[[series]]\nname = "Thin"\nwhere = { kind = "thin" }\ntrials = 999\nalert_days = 2000\nmax_duration = 2\n'
    rows = pd.concat([feed, pd.concat([feed[:2000].sample(60, random_state=0), burst(0, 9, "t")]).assign(kind="thin")])
    [alert] = night(job("", thin, rows), 1)["alerts"]
    assert alert["recurrence_days"] == 20_000


@pytest.mark.parametrize(
    ("events", "keys", "days"), [(6000, "", 91), (1000, "", 189), (400, "", 365), (6000, "window = 365", 365)]
)
def test_the_history_is_as_short_as_the_events_allow_unless_stated(bare, events, keys, days):
    rows = even(events).assign(date=[day(-(number * 365 // events)) for number in range(events)])
    assert night(bare(rows, f"trials = 99\nalert_days = 20\ncandidates = 0\n{keys}"), 1)["series"][0]["start"] == str(
        day(1 - days)
    )


@pytest.mark.long
def test_a_place_that_has_long_grown_busier_does_not_alert(bare, tmp_path):
    rows = pd.concat([even(6000), even(250, 120, 1, 2000)])
    assert not night(bare(rows), 1)["alerts"]
    assert night(bare(rows, "window = 365"), 1, out=tmp_path / "stated")["alerts"]


def test_positivity_lists_the_cases_and_counts_rows_without_a_result(job, feed, tmp_path):
    results = np.where(np.random.default_rng(0).random(len(feed)) < 0.15, "positive", "negative")
    rows = feed.assign(result=np.where(feed.id.str.isdecimal(), results, "positive"))
    rows = pd.concat([rows, burst(0, 30, "n").assign(x=800, result="negative"), burst(0, 2, "u").assign(result="")])
    record = night(job('id = "id"\nmodel = "bernoulli"\ncase = "result=positive"', "", rows), 1)
    [alert] = record["alerts"]
    assert (
        "a0" in json.dumps(alert["events"]) and len(alert["events"]) == alert["observed"] and "locations" not in alert
    )
    assert record["series"][0]["input"]["dropped"] == {"no case label": 2}
    assert hotscan.load(tmp_path / "out" / str(day(1)) / "series-all-events").settings["case"] == "result=positive"


@pytest.fixture
def districts(tmp_path):
    """Daily counts of 25 districts. One is always high, and another only on days -1 to 1."""
    x, y = np.mgrid[0:1000:200, 0:1000:200].reshape(2, -1)
    layer = gpd.GeoDataFrame(
        {"code": [f"0{n}" for n in range(10, 35)], "people": 1000}, geometry=shapely.box(x, y, x + 200, y + 200)
    )
    layer.to_parquet(tmp_path / "districts.parquet")
    rows = layer[["code", "people"]].merge(pd.DataFrame({"date": list(map(day, range(-80, 6)))}), how="cross")
    risk = np.where(rows.code == "012", 4, 1) * np.where(
        (rows.code == "028") & rows.date.between(day(-1), day(1)), 5, 1
    )
    return rows.assign(cases=np.random.default_rng(0).poisson(3 * risk), code=rows.code.astype(int))


@pytest.mark.parametrize(("model", "columns"), [("poisson", []), ("poisson", ["people"]), ("permutation", ["people"])])
def test_area_codes(job, districts, tmp_path, model, columns):
    keys = f'regions = "districts.parquet"\nregion = "code"\ncount = "cases"\nmodel = "{model}"\n'
    config = job(keys + 'population = "people"' * (model == "poisson"), "", districts.drop(columns=columns))
    [first], [second] = (night(config, number)["alerts"] for number in (1, 2))
    assert (first["locations"], second["id"], second["new_events"]) == ("028", first["id"], 1)
    assert set(
        pd.read_csv(tmp_path / "out" / str(day(1)) / "line_list.csv", dtype=str).query("status == 'new'")["source area"]
    ) == {"028"}


def test_rows_without_an_area_are_counted(job, districts):
    rows = districts.assign(
        code=districts.code.astype(str).mask((districts.code == 28) & (districts.date >= day(-1)), "")
    )
    [scan] = night(job('regions = "districts.parquet"\nregion = "code"\ncount = "cases"', "", rows), 1)["series"]
    assert scan["input"] == {"rows": 70 * 25, "used": 70 * 25 - 2, "dropped": {"no region": 2}}


def test_a_laboratory_that_stops_reporting_alerts_once(job, feed, tmp_path):
    lab = pd.DataFrame({"x": 700, "y": 200, "date": np.repeat(list(map(day, range(-90, -2))), 8), "kind": "theft"})
    config = job('direction = "low"', "", pd.concat([feed, lab]).reset_index(drop=True).reset_index())
    first, second = night(config, 1), night(config, 2)
    [alert] = first["alerts"]
    assert (alert["direction"], alert["start"]) == ("low", str(day(-2))) and np.hypot(
        alert["x"] - 700, alert["y"] - 200
    ) <= alert["radius"]
    assert not second["alerts"] and [one["id"] for one in second["ongoing"]] == [alert["id"]]
    assert 'class="new low"' in (tmp_path / "out" / str(day(1)) / "digest.html").read_text("utf-8")


def test_streams_and_the_least_risk(job, tmp_path):
    [alert] = night(job('id = "id"\nstream = "kind"', ""), 1)["alerts"]
    assert alert["streams"].startswith("theft") and alert["observed_by_stream"][1] >= 14
    assert not night(job("min_risk = 200"), 1, out=tmp_path / "strict")["alerts"]


def test_a_series_on_streets(job, tmp_path):
    roads = grid_of(8)
    roads.to_parquet(tmp_path / "roads.parquet")
    rng = np.random.default_rng(0)
    rows = pd.concat([dated_along(roads, 900, range(-20, 62), rng), dated_along(roads[40:41], 25, range(58, 62), rng)])
    series = '[[series]]\nname = "Crashes"\nnetwork = "roads.parquet"\nstep = 100\nmax_path = 400\nmax_buffer = 100\n'
    rows = pd.concat([rows, rows[:1].assign(x=-5, y=0, day=np.datetime64("2024-02-01"))])
    config = job("", series, rows.rename(columns={"day": "date"}))
    [first], [second] = (night(config, number)["alerts"] for number in (1, 2))
    assert night(config, 1)["series"][0]["input"]["dropped"] == {"outside the study area": 1}
    assert first["shape"] == "network" and first["length"] <= 200 and second["id"] == first["id"]
    assert 'class="street"' in (tmp_path / "out" / str(day(1)) / "digest.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('model = "normal"', "Give bernoulli, poisson or permutation"),
        ('model = "poisson"', "population"),
        ("step = 100", "step is for streets"),
        ('network = "roads.gpkg"\ndirection = "low"', "direction does not go with network"),
    ],
)
def test_bad_series(job, keys, message):
    with pytest.raises(hotscan.InputError, match=message):
        night(job("", SERIES + keys), 1)


def thinned(rows, shares):
    """Each day keeps its share of the rows."""
    return rows[np.random.default_rng(0).random(len(rows)) < rows.date.map(shares).fillna(1)]


@pytest.fixture
def busy():
    return even(60_000, 400, size=1000).assign(date=lambda rows: rows.date + pd.Timedelta(days=10).to_pytimedelta())


def test_reports_that_taper_off_are_late_and_a_flat_loss_is_a_failure(job, busy, tmp_path):
    assert "late reports" in night(job("", "", thinned(busy, {day(0): 0.3, day(-1): 0.65})), 1)["warnings"][-1]
    with pytest.raises(hotscan.InputError, match="incomplete"):
        night(job("", "", thinned(busy, {day(0): 0.4, day(-1): 0.4})), 1, out=tmp_path / "flat")


def test_a_feed_that_is_always_a_day_late_is_learnt_and_can_still_fail(job, busy):
    def run(number, shares):
        rows = thinned(
            busy[busy.date < day(number)], {day(number - 1 - age): share for age, share in enumerate(shares)}
        )
        return night(job("candidates = 0", "", rows), number)

    for number in range(3):
        with pytest.raises(hotscan.InputError, match="raise lag"):
            run(number, [0.3])
    assert "late reports" in run(3, [0.3])["warnings"][-1]
    with pytest.raises(hotscan.InputError, match="stale"):
        run(4, [0])


@pytest.mark.parametrize(("keys", "shares"), [('holidays = ["03-01"]', {0: 0}), ("", {0: 0.35, -366: 0.4})])
def test_a_holiday_is_listed_or_known_from_last_year(job, busy, keys, shares):
    rows = thinned(busy, {day(number): share for number, share in shares.items()})
    assert "looks like a holiday" in night(job(keys, "", rows), 1)["warnings"][-1]


def test_christmas_in_chicago(shipped):
    config = shipped / "chicago-nightly.toml"
    config.write_text(config.read_text().partition('[[series]]\nname = "Robbery"')[0])
    assert "looks like a holiday" in hotscan.nightly(config, date="2017-12-26").to_dict()["warnings"][-1]


@pytest.mark.long
def test_thresholds_are_set_from_the_past_stored_and_told(job, feed, tmp_path, monkeypatch):
    monkeypatch.setattr("hotscan.analyses.nightly.workload.TUNING_NIGHTS", 28)
    bursts = [burst(-26 + 8 * n, 8 + 3 * n, f"p{n}-").assign(x=900, y=100 + 400 * n) for n in range(3)]
    config = job(
        'id = "id"\nalerts_per_week = 0.5',
        SERIES.partition('[[series]]\nname = "Arson"')[0],
        pd.concat([feed, *bursts]),
    )
    config.write_text(config.read_text().replace("trials = 199", "trials = 999"))
    first = hotscan.nightly(config, date=day(1))
    thresholds = first.to_dict()["thresholds"]
    assert (thresholds["date"], thresholds["end"], thresholds["replayed_per_week"]) == (str(day(1)), str(day(0)), 0.5)
    assert first.to_dict()["series"][0]["alert_days"] == thresholds["alert_days"]["Theft"] > 100
    assert f"set on {day(1)} for 0.5 new alerts a week" in repr(first) and "(nominal)" in repr(first)
    monkeypatch.setattr("hotscan.analyses.nightly.analysis.set_thresholds", pytest.fail)
    assert night(config, 2)["thresholds"] == thresholds


def test_a_series_that_cannot_be_replayed_keeps_its_own_threshold(job, monkeypatch):
    monkeypatch.setattr("hotscan.analyses.nightly.workload.TUNING_NIGHTS", 28)
    record = night(job("alerts_per_week = 1", '[[series]]\nname = "Typo"\nwhere = { knid = "x" }'), 1)
    assert record["thresholds"]["alert_days"] == {"Typo": 100} and "could not be replayed" in record["warnings"][-1]


@pytest.mark.long
def test_a_replay_ends_with_one_page_that_keeps_notes(job, tmp_path):
    config = job('id = "id"\nplanted = [3, 30]')
    replay = hotscan.nightly(config, from_=day(-6), to=day(8))
    figures = replay.to_dict()["review"]
    at_100 = next(one for one in figures["thresholds"] if one["alert_days"] == 100)
    assert at_100["new"] == pytest.approx(replay.tally()["new"].sum() * 7 / 15) and thefts(
        replay.nights[7].to_dict(), "alerts"
    )
    assert sum(figures["lengths"].values()) == replay.tally()["new"].sum()
    assert [(one["planted"], one["found"]) for one in figures["planted"]] == [(2, 0), (2, 2)]
    assert "2 of 2" in replay.page.read_text("utf-8") and str(replay.page) in repr(replay)

    replay.page.write_text("my notes")
    again = hotscan.nightly(config, from_=day(-6), to=day(8))
    assert (
        again.to_dict() == replay.to_dict()
        and replay.page.read_text() == "my notes"
        and again.page.name == "replay.new.html"
    )


def test_a_replay_with_a_default_now_stated_is_not_taken_for_the_earlier_one(job):
    hotscan.nightly(job(), from_=day(0), to=day(0))
    with pytest.raises(hotscan.InputError, match="other settings"):
        hotscan.nightly(job('id = "id"\nadjust_weekday = true'), from_=day(0), to=day(0))
