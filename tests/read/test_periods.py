"""Dates that stand for whole periods, that are coarser than the rest, or that lie far from it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hotscan
from hotscan import InputError
from reading import read

BY_PLACE = {"model": "poisson", "count": "cases", "population": "people", "method": "centered", "crs": "none"}
IN_TIME = BY_PLACE | {"time": "date", "trials": 19}
UNTESTED = IN_TIME | {"trials": 0}  # lists the best windows, however weak
PEOPLE = np.array([12_400, 900, 35_100, 8_200, 1_500, 20_300])
LABELS = {
    "W": [
        lambda period: period.start_time.strftime("%Y-%m-%d"),
        lambda period: period.end_time.strftime("%d.%m.%Y"),
        lambda period: period.start_time.strftime("%G-W%V"),
        lambda period: period.start_time.strftime("%G week %V"),
    ],
    "M": [
        lambda period: period.start_time.strftime("%Y-%m-%d"),
        lambda period: period.start_time.strftime("%Y-%m-15"),
        lambda period: period.end_time.strftime("%m/%d/%Y"),
        lambda period: period.strftime("%b %Y"),
        lambda period: period.strftime("%Y-%m"),
        lambda period: period.strftime("%Y%m"),
    ],
    "Q": [
        str,
        lambda period: period.strftime("Q%q %Y"),
        lambda period: period.start_time.strftime("%Y-%m-%d"),
        lambda period: period.end_time.strftime("%Y-%m-%d"),
    ],
    "Y": [str, lambda period: f"{period}-07-01", lambda period: f"{period}-12-31", lambda period: f"{period}-01-01"],
}
STYLES = [(length, label) for length, labels in LABELS.items() for label in labels]
NUMBERS = {
    "plain": str,
    "commas": "{:,}".format,
    "points": lambda number: f"{number:,}".replace(",", "."),
    "spaces": lambda number: f"{number:,}".replace(",", "\u202f"),
    "apostrophes": lambda number: f"{number:,}".replace(",", "'"),
    "decimals": "{:.1f}".format,
}


def flat(length, label, periods=8, rng=None, first="2012-11-20"):
    """Totals at one rate in every place and on every day: as expected, or drawn with `rng`."""
    spans = pd.period_range(first, periods=periods, freq=length)
    days = np.array([(span.end_time - span.start_time).days + 1 for span in spans])
    means = np.outer(days / days.mean(), PEOPLE / 100).ravel()
    return pd.DataFrame(
        {
            "date": np.repeat(list(map(label, spans)), 6),
            "x": np.tile([0, 10, 20, 0, 10, 20], periods),
            "y": np.tile([0, 0, 0, 10, 10, 10], periods),
            "cases": means.round().astype(int) if rng is None else rng.poisson(means),
            "people": np.tile(PEOPLE, periods),
        }
    )


def written(table, path, number, separator):
    table.assign(people=table.people.map(NUMBERS[number])).to_csv(path, sep=separator, index=False)
    return path


@pytest.mark.long
@given(
    st.sampled_from(STYLES),
    st.sampled_from(list(NUMBERS)),
    st.sampled_from(",;\t|"),
    st.integers(4, 14),
    st.dates(pd.Timestamp("1995-01-01").date(), pd.Timestamp("2012-01-01").date()),
)
def test_a_flat_table_has_no_excess_anywhere(tmp_path, style, number, separator, periods, first):
    table = flat(*style, periods, first=str(first))
    path = written(table, tmp_path / "flat.csv", number, separator)
    order = "dmy" if "." in table.date[0] else "mdy" if "/" in table.date[0] else None
    result = hotscan.scan(path, date_order=order, **UNTESTED)
    assert result.input["used"] == len(table) and (result.hotspots.llr < 0.5).all()


@pytest.mark.long
def test_flat_tables_alarm_no_more_often_than_alpha(tmp_path):
    rng, alarms = np.random.default_rng(0), []
    for seed in range(200):
        table = flat(*STYLES[seed % len(STYLES)], rng=rng)
        path = written(table, tmp_path / "flat.csv", rng.choice(list(NUMBERS)), str(rng.choice(list(",;\t|"))))
        alarms.append(len(hotscan.scan(path, seed=seed, **IN_TIME).hotspots) > 0)
    assert np.mean(alarms) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)


@pytest.mark.parametrize(
    ("length", "style", "start", "end"),
    [
        ("W", 2, "2012-12-10", "2012-12-16"),
        ("M", 2, "2013-02-01", "2013-02-28"),
        ("Q", 0, "2013-07-01", "2013-09-30"),
        ("Y", 1, "2015-01-01", "2015-12-31"),
    ],
)
def test_a_hotspot_lasts_for_the_whole_of_its_period(length, style, start, end):
    table = flat(length, LABELS[length][style])
    table.loc[3 * 6 + 2, "cases"] *= 2
    [hotspot] = hotscan.scan(table, **IN_TIME).to_dict()["hotspots"]
    assert (hotspot["start"], hotspot["end"], hotspot["x"], hotspot["y"]) == (start, end, 20, 0)
    assert hotspot["relative_risk"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("name", "start"), [("attendance_week", "2012-12-10"), ("WeekEnding", "2012-12-04")])
def test_a_columns_name_can_say_that_its_dates_end_their_weeks(name, start):
    table = flat("W", LABELS["W"][0]).rename(columns={"date": name})
    table.loc[3 * 6 + 2, "cases"] *= 2
    assert hotscan.scan(table, **IN_TIME | {"time": name}).to_dict()["hotspots"][0]["start"] == start


def test_numbered_periods(cli, tmp_path):
    table = flat("W", str).assign(date=np.repeat(np.arange(1, 9), 6))
    table.loc[3 * 6 + 2, "cases"] *= 2
    table.to_csv(tmp_path / "weeks.csv", index=False)
    flags = [part for name, value in IN_TIME.items() for part in (f"--{name}", value)]
    [hotspot] = cli("scan", "weeks.csv", *flags, "--json", "--out", "out")["hotspots"]
    assert (int(hotspot["start"]), int(hotspot["end"])) == (4, 4)
    assert len(hotscan.load(tmp_path / "out").hotspots) == 1


@pytest.mark.parametrize(("length", "unit"), [("W", "week"), ("M", "month"), ("M", "quarter")])
def test_a_stated_unit_keeps_the_periods_whole(length, unit):
    result = hotscan.scan(flat(length, LABELS[length][1]), time_unit=unit, **UNTESTED)
    assert (result.hotspots.llr < 0.5).all()


def test_uneven_dates_need_a_flag():
    table = flat("W", str, 5).assign(
        date=np.repeat(["2024-01-01", "2024-01-04", "2024-01-23", "2024-02-02", "2024-03-17"], 6)
    )
    with pytest.raises(InputError, match="--date-span"):
        hotscan.scan(table, **IN_TIME)
    assert hotscan.scan(table, date_span="day", **IN_TIME).input["used"] == 30


@pytest.fixture
def daily():
    """One event a day in each of six places, for four weeks of March."""
    days = np.repeat(np.datetime64("2024-03-01") + np.arange(28), 6)
    return pd.DataFrame({"x": np.tile(np.arange(6) * 10, 28), "y": np.tile([0, 7], 84), "date": days.astype(str)})


PERMUTED = {"model": "permutation", "time": "date", "method": "centered", "crs": "none", "trials": 19}


@pytest.mark.parametrize("coarse", ["2024-03", "Mar 2024", "2024", "03/2024"])
def test_coarser_dates_are_set_aside(daily, coarse):
    daily.loc[6:84:6, "date"] = coarse
    result = hotscan.scan(daily, **PERMUTED)
    assert result.input["dropped"] == {"date too coarse": 14} and result.hotspots.empty


def test_a_parameter_file_refuses_a_coarser_date(tmp_path):
    (tmp_path / "a.geo").write_text("A 0 0\nB 9 9\n")
    (tmp_path / "a.cas").write_text("A 1 2024/03/02\nB 1 2024/03\n")
    keys = "CaseFile=a.cas CoordinatesFile=a.geo CoordinatesType=0 PrecisionCaseTimes=3 AnalysisType=3 ModelType=2"
    dates = "StartDate=2024/3/1 EndDate=2024/3/28 TimeAggregationUnits=3 TimeAggregationLength=1"
    (tmp_path / "a.prm").write_text(f"{keys} {dates}".replace(" ", "\n"))
    with pytest.raises(InputError, match=r"Line 2 of a\.cas .* names no day"):
        hotscan.satscan(tmp_path / "a.prm")


def test_mistyped_years_are_set_aside_unless_the_period_is_stated(daily):
    daily.loc[[3, 50, 99], "date"] = ["2004-03-01", "2021-03-09", "2042-03-17"]
    events, notes = read(daily, **PERMUTED)
    assert events.account.summary["dropped"] == {"far-off date": 3}
    assert any("--start 2024-03-01 --end 2024-03-28" in warning for warning in notes.warnings)
    assert len(read(daily, start="2000-01-01", end="2050-01-01", **PERMUTED)[0].x) == len(daily)


@pytest.mark.parametrize(
    ("time", "parts", "day"),
    [
        ("Y,M,D", (2024, 3, 9), "2024-03-09"),
        ("Y,M,D", (2024, "March", 9.0), "2024-03-09"),
        ("Year,M", (24, 3), "2024-03-01"),
        ("Y,M", (2024, 3), "2024-03-01"),
        ("Y,Week", (2024, 3), "2024-01-15"),
        ("Y,wk", (2024, 3), "2024-01-15"),
        ("Y,Quarter", (2024, 3), "2024-07-01"),
    ],
)
def test_dates_in_several_columns(daily, time, parts, day):
    events, _ = read(daily.assign(**dict(zip(time.split(","), parts, strict=True))), time=time, crs="none")
    assert set(events.days.astype(str)) == {day}


def test_eigenspot_leaves_out_a_period_named_total():
    table = flat("W", LABELS["W"][0]).assign(area=list("ABCDEF") * 8)
    table.loc[13, "cases"] *= 60
    totals = table.groupby("area", as_index=False).agg({"cases": "sum", "people": "first"}).assign(date="Total")
    options = {"region": "area", "time": "date", "count": "cases", "population": "people", "trials": 0}
    result = hotscan.eigenspot(pd.concat([table, totals]), **options)
    assert result.input["dropped"] == {"total of other rows": 6}
    assert result.to_dict()["hotspots"] == hotscan.eigenspot(table, **options).to_dict()["hotspots"] != []
