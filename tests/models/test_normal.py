"""The normal model against plain likelihoods, and against SaTScan."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hotscan
import naive
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import stream
from hotscan.search.zones.search import search_zones
from reading import study_of

FIRST = np.datetime64("2024-01-01")
NORMAL = {"model": "normal", "value": "price", "method": "centered", "crs": "none"}


def naive_llr(values, inside, fewest=2):
    """From the two fitted likelihoods themselves."""
    if not fewest <= inside.sum() < len(values) or values[inside].mean() <= values[~inside].mean():
        return 0.0
    means = np.where(inside, values[inside].mean(), values[~inside].mean())
    separate = stats.norm.logpdf(values, means, np.std(values - means)).sum()
    return separate - stats.norm.logpdf(values, values.mean(), values.std()).sum()


def sales(rng, size=400, places=1000, days=20):
    x, y = rng.integers(0, places, (2, size)) * 1000 / places
    return pd.DataFrame({"x": x, "y": y, "day": FIRST + rng.integers(0, days, size), "price": rng.normal(50, 10, size)})


@settings(max_examples=9)
@given(st.integers(0, 2**32), st.sampled_from([None, False, True]), st.integers(1, 2))
def test_data_and_trials_score_as_plain_loops_do(seed, prospective, shortest):
    frame = sales(np.random.default_rng(seed), 24, places=3, days=5).sort_values(["y", "x", "day", "price"])
    time = {"time": "day", "start": FIRST, "end": FIRST + 4, "time_unit": "day", "min_duration": shortest}
    options = {} if prospective is None else time | {"max_duration": 3, "prospective": prospective}
    search = search_zones(Runner(1), *study_of(frame.assign(day=frame.day if options else FIRST), **NORMAL, **options))
    runs = [(last - days + 1, last) for last in range(4 * bool(prospective), 5) for days in range(shortest, 4)]
    runs = [run for run in runs if run[0] >= 0] if options else [(0, 4)]
    frame = frame if options else frame.sort_values(["y", "x", "price"])
    points, day = frame[["x", "y"]].to_numpy(), (frame.day - FIRST).dt.days.to_numpy()
    circles = {tuple(naive.within(points, *a, np.hypot(*(a - b)))) for a, b in itertools.product(points, points)}
    windows = [np.array(one) & (day >= a) & (day <= b) for one in circles if sum(one) <= 12 for a, b in runs]

    def best(values):
        return max(naive_llr(values, inside) for inside in windows)

    assert search.score == pytest.approx(best(frame.price.to_numpy()))
    shuffled = [best(stream(0, trial).permutation(frame.price.to_numpy())) for trial in range(2)]
    assert search.simulator.scores([stream(0, trial) for trial in range(2)]) == pytest.approx(shuffled)


def test_satscans_sample(cli, data, tmp_path):
    def read(suffix, *names):
        return pd.read_csv(data / "satscan" / f"NormalFake.{suffix}", sep=r"\s+", names=names)

    read("cas", "place", "n", "weight").merge(read("geo", "place", "x", "y")).to_csv(tmp_path / "a.csv")
    flags = ["--model", "normal", "--value", "weight", "--count", "n", "--method", "centered", "--crs", "none"]
    top = cli("scan", "a.csv", *flags, "--alpha", 1, "--json")["hotspots"][0]
    assert (top["x"], top["y"], round(top["radius"], 2), top["observed"]) == (84, 40, 37.11, 46)
    assert (round(top["mean_inside"], 2), round(top["mean_outside"], 2), round(top["llr"], 6)) == (5.15, 1.89, 3.330109)
    assert top["p_value"] == pytest.approx(0.362, abs=0.13)  # SaTScan's is from 138 trials


@pytest.mark.parametrize("time", [{}, {"time": "day"}, {"time": "day", "prospective": True}])
def test_a_dear_quarter_is_found_recounts_and_is_described(time, tmp_path):
    frame = sales(np.random.default_rng(0))
    frame["price"] += 25 * ((np.hypot(frame.x - 300, frame.y - 700) < 200) & (frame.day >= "2024-01-14")) - 100
    options = NORMAL | time | {"trials": 99, "max_hotspots": 1}
    result = hotscan.scan(frame, out=tmp_path, **options)
    [top] = result.to_dict()["hotspots"]
    inside = naive.within(frame[["x", "y"]].to_numpy(), top["x"], top["y"], top["radius"])
    inside &= frame.day.between(top.get("start", "2000"), top.get("end", "2100")).to_numpy()
    assert np.hypot(top["x"] - 300, top["y"] - 700) < 150 and top["p_value"] == 0.01
    assert result.members.row.tolist() == np.flatnonzero(inside).tolist() and top["observed"] == inside.sum()
    means = frame.price[inside].mean(), frame.price[~inside].mean()
    assert (top["mean_inside"], top["mean_outside"]) == pytest.approx(means)
    assert top["llr"] == pytest.approx(naive_llr(frame.price.to_numpy(), inside))
    assert "expected" not in top and "p_gumbel" not in top and "Mean inside" in repr(hotscan.load(tmp_path))
    assert f"observations{' from' * bool(time)}" in (tmp_path / "report.html").read_text("utf-8")

    other = hotscan.scan(frame[::-1], workers=3, **options)
    assert other.to_dict()["hotspots"] == [top] and other.null.equals(result.null)
    rescaled = hotscan.scan(frame.assign(price=1e9 + 3 * frame.price), **options)
    assert rescaled.test["score"] == pytest.approx(top["llr"])


def test_a_window_that_explains_everything_has_a_finite_score():
    frame = pd.DataFrame({"x": range(20), "y": 0, "price": [1] * 5 + [0] * 15})
    [top] = hotscan.scan(frame, trials=99, **NORMAL).hotspots.itertuples()
    assert (top.observed, top.mean_inside, top.mean_outside, top.p_value) == (5, 1, 0, 0.01) and np.isfinite(top.llr)


def test_rows_without_a_value_are_counted():
    frame = sales(np.random.default_rng(0), 50).astype({"price": object})
    frame.loc[[3, 7], "price"] = ["", "n/a"]
    assert hotscan.scan(frame, trials=0, **NORMAL).input["dropped"] == {"no value": 2}


def test_what_would_mislead_draws_a_warning():
    def warned(frame, **options):
        return " ".join(hotscan.scan(frame, trials=19, max_radius=100, **NORMAL, **options).warnings)

    frame = sales(np.random.default_rng(0))
    assert warned(frame, time="day") == ""
    assert "over time" in warned(frame.assign(price=frame.price + frame.day.dt.day), time="day")
    assert "One value, 9,999, makes up" in warned(frame.assign(price=frame.price.mask(frame.index == 5, 9999)))
    assert "drop --count" in warned(frame.assign(n=3), count="n")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"value": None}, "give --value"),
        ({}, {"method": "cgc"}, "cgc does not go with --model normal. Use --method centered"),
        ({"n": -1}, {"weight": "n"}, "in row 1 of the column 'n'"),
        ({}, {"shape": "ring"}, "cannot be scanned with --shape ring"),
        ({}, {"model": "uniform"}, "--value needs --model normal"),
        ({"price": 7}, {}, "Every value of 'price' is 7"),
        ({"price": "dear"}, {}, "'dear' in row 1 of the column 'price' is not a number"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.scan(sales(np.random.default_rng(0), 30).assign(**change), **NORMAL | options)
