"""Several streams, change after a date, scans in time alone and the spatial adjustment."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hotscan
import studies
from combinations import Kind
from hotscan.inference.montecarlo import stream
from hotscan.models.summed import draw_at_sites
from reading import study_of

FIRST = np.datetime64("2024-01-01")
SATSCAN = json.loads((Path(__file__).parent / "satscan_llrs.json").read_text())  # of 10.3.2, for the first seeds


@pytest.mark.parametrize("name", studies.ADDITIONS)
def test_satscans_statistics_on_random_studies(name):
    for seed, theirs in enumerate(SATSCAN[name]):
        study = studies.ADDITIONS[name](np.random.default_rng(seed))
        ours = hotscan.scan(study.rows, **study.options, trials=0).hotspots.llr
        assert ours[: len(theirs)].tolist() == pytest.approx(theirs, abs=1e-6)


def city(size=3000, days=60, seed=0):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 100, (2, size))
    frame = pd.DataFrame({"x": x, "y": y, "day": FIRST + rng.integers(0, days, size)})
    return frame.assign(kind=rng.choice(["fever", "rash", "cough"], size))


def test_the_streams_that_carry_a_hotspot_are_named_and_add_up(tmp_path):
    frame = city(600, 10)
    extra = pd.DataFrame({"x": 30.0, "y": 30.0, "day": FIRST + 9, "kind": ["Fever"] * 5 + ["rash"] * 9})
    frame = pd.concat([frame, extra, extra[:1].assign(kind="")], ignore_index=True)
    options = {"model": "permutation", "time": "day", "prospective": True, "max_radius": 20, "crs": "none"}
    result = hotscan.scan(frame, stream="kind", trials=19, iterative=True, out=tmp_path, **options)
    top = result.to_dict()["hotspots"][0]
    assert top["streams"] == "rash, fever" and top["stream_names"] == ["cough", "fever", "rash"]
    assert top["observed_by_stream"] == [0, 5, 9] and top["llr"] == pytest.approx(sum(top["llr_by_stream"][1:]))
    assert result.input["dropped"] == {"no stream": 1} and "carried by rash (9 against" in (
        tmp_path / "report.html"
    ).read_text("utf-8")
    assert hotscan.scan(frame[::-1], stream="kind", trials=19, **options).null.equals(result.null)
    alone, plain = (
        hotscan.scan(frame.assign(kind="a"), trials=19, method="centered", stream=name, **options)
        for name in ("kind", None)
    )
    assert alone.null.score.tolist() == pytest.approx(plain.null.score.tolist()) and "changes nothing" in " ".join(
        alone.warnings
    )


def test_streams_have_cores_and_a_fault_in_one_names_it():
    frame = city(1500)
    distance = np.hypot(frame.x - 50, frame.y - 50)
    frame["case"] = np.random.default_rng(1).random(1500) < np.select([distance < 9, distance < 30], [1, 0.35], 0.05)
    options = {"model": "bernoulli", "case": "case", "stream": "kind", "crs": "none", "trials": 19}
    core = hotscan.scan(frame, **options).cores.iloc[0]
    assert np.hypot(core.x - 50, core.y - 50) < 5 and core.llr == pytest.approx(core.llr_by_stream.sum())
    with pytest.raises(hotscan.InputError, match="In the stream 'rash': .* no controls"):
        hotscan.scan(frame.assign(case=frame.case | (frame.kind == "rash")), **options)


def test_change_is_the_bernoulli_model_both_ways_and_speaks_of_before_and_after(cli, tmp_path):
    frame = city()
    is_later = frame.day >= "2024-02-01"
    frame = frame[
        ~np.where(is_later, np.hypot(frame.x - 25, frame.y - 25) < 14, np.hypot(frame.x - 75, frame.y - 70) < 11)
    ]
    frame.to_csv(tmp_path / "a.csv")
    flags = ["scan", "a.csv", "--crs", "none", "--trials", 19, "--json"]
    found = cli(*flags, "--time", "day", "--split", "2024-02-01", "--out", "out")
    fall, rise = found["hotspots"]
    assert (fall["direction"], fall["after"], rise["direction"], rise["before"]) == ("low", 0, "high", 0)
    assert fall["expected_after"] == pytest.approx(
        fall["before"] * (frame.day >= "2024-02-01").sum() / ((frame.day < "2024-02-01").sum() - fall["before"])
    )
    assert (
        found["test"]
        == cli(
            *flags,
            "--model",
            "bernoulli",
            "--case",
            "day=" + "|".join(np.unique(frame.day[is_later].astype(str))),
            "--direction",
            "both",
        )["test"]
    )
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(
        words in report for words in ("regression to the mean", "1 high (rise), 1 low (fall)", "before 2024-02-01")
    )


def test_a_month_that_spans_the_split_is_set_aside():
    frame = city(300, 91).assign(day=lambda rows: rows.day.dt.strftime("%Y-%m"))
    result = hotscan.scan(frame, time="day", split="2024-02-15", crs="none", trials=0)
    assert result.input["dropped"] == {"date spans the split": (frame.day == "2024-02").sum()}


def test_a_scan_in_time_alone_needs_no_places(cli, tmp_path):
    days = np.append(np.repeat(FIRST + np.arange(60), 10), np.repeat(FIRST + np.arange(40, 43), 20))
    pd.DataFrame({"day": days}).to_csv(tmp_path / "a.csv")
    found = cli(
        "scan", "a.csv", "--time", "day", "--shape", "everywhere", "--time-unit", "day", "--out", "out", "--json"
    )
    [top] = found["hotspots"]
    assert (top["start"], top["end"], top["expected"]) == ("2024-02-10", "2024-02-12", pytest.approx(660 * 3 / 60))
    assert (
        "x" not in top
        and found["settings"]["model"] == "steady"
        and "All places together" in repr(hotscan.load(tmp_path / "out"))
    )
    half_placed = pd.DataFrame({"day": days, "lon": np.where(np.arange(660) % 2, -87.6, np.nan), "lat": 41.9})
    assert hotscan.scan(half_placed, time="day", shape="everywhere", time_unit="day").test == found["test"]


def test_adjusting_for_space_keeps_each_places_total_and_hides_what_lasts():
    kind = Kind("circle", "auto", "llr", "poisson", "retrospective", "adjusted for space")
    frame = kind._replace(time="space").events(np.random.default_rng(0), 12)
    study = study_of(frame, **kind.options())[0]
    drawn = draw_at_sites(study.fit, study.time, 60)(stream(0, 0)).reshape(-1, 60)
    assert drawn.sum(axis=0).tolist() == study.sites.cases.tolist() == pytest.approx(study.sites.people)
    found = [
        len(hotscan.scan(frame, trials=19, **kind.options() | {"adjust_space": flag}).hotspots)
        for flag in (False, True)
    ]
    assert found[0] > found[1] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": "2024-02-01"}, "--split needs dates"),
        ({"split": "2025-02-01", "time": "day"}, "dates run from 2024-01-01 to 2024-02-29"),
        ({"split": "2024-02-01", "time": "day", "prospective": True}, "compares two periods"),
        ({"split": "2024-02-01", "time": "day", "model": "permutation"}, "--split needs --model bernoulli"),
        ({"stream": "kind"}, "--stream needs --model bernoulli, poisson, permutation or steady"),
        ({"stream": "x", "time": "day", "model": "permutation"}, "--stream takes at most 50"),
        ({"adjust_streams": True, "time": "day", "model": "permutation"}, "give --stream"),
        ({"shape": "everywhere"}, "needs dates"),
        ({"shape": "everywhere", "time": "day", "max_radius": 5}, "no use for --max-radius"),
        ({"shape": "everywhere", "time": "day", "model": "permutation"}, "cannot be scanned with --shape everywhere"),
        ({"direction": "low", "method": "cgc"}, "Low windows need --method auto or centered"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.scan(city(300), crs="none", **options)
