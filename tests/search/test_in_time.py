"""Space-time scans: the calendar, the kernels against brute force, and whole scans."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hotscan
import naive
from hotscan import InputError
from hotscan.execution.runner import Runner
from hotscan.geometry.periods import Periods
from hotscan.inference.montecarlo import stream
from hotscan.messages.notes import Notes
from hotscan.search.lattice.cylinders import Recent
from hotscan.search.lattice.in_space import lay_lattice
from hotscan.search.lattice.in_time import AutoTimeSearch, _is_better_swept
from hotscan.search.zones.search import search_zones
from hotscan_kernels.sampling.shuffles import deal_dates
from hotscan_kernels.statistics.counts import Totals, llrs
from hotscan_kernels.statistics.lines import lay_lines, lines_for
from reading import study_of

seeds = st.integers(0, 2**32)
FIRST = np.datetime64("2024-01-01")
METHODS = pytest.mark.parametrize("method", ["auto", "centered"])
PERMUTATION = {"model": "permutation", "time": "day", "crs": "none"}


def dated(rng, size, days, places=1000):
    x, y = rng.integers(0, places, (2, size)) * 1000 / places
    return pd.DataFrame({"x": x, "y": y, "day": FIRST + rng.integers(0, days, size)})


def panel(rng, model, days=6):
    """Twelve places with their cases and people on each day, and the options and baseline of the model."""
    frame = pd.DataFrame(rng.uniform(0, 1000, (12, 2)), columns=["x", "y"]).merge(
        pd.DataFrame({"day": FIRST + np.arange(days)}), how="cross"
    )
    frame["people"] = rng.integers(3, 9, len(frame))
    frame["cases"] = rng.binomial(frame.people, 0.2)
    cases, people = (frame[name].to_numpy().reshape(12, days) for name in ("cases", "people"))
    options = PERMUTATION | {"model": model, "count": "cases", "time_unit": "day"}
    if model == "permutation":
        return frame, options, np.outer(cases.sum(axis=1), cases.sum(axis=0)) / cases.sum()
    return frame, options | {"population": "people"}, people


@settings(max_examples=18)
@given(seeds, st.sampled_from(["permutation", "poisson", "bernoulli"]), st.booleans(), st.integers(1, 2))
def test_centred_cylinders(seed, model, prospective, shortest):
    rng = np.random.default_rng(seed)
    frame, options, baseline = panel(rng, model)
    frame = frame.sort_values(["y", "day"])  # the order of the sites
    baseline, points = baseline[frame.index[::6] // 6], frame[["x", "y"]].to_numpy()[::6]
    options |= {"method": "centered", "prospective": prospective, "min_duration": shortest, "max_duration": 3}
    search = search_zones(Runner(1), *study_of(frame, **options))

    def best(cases, total):
        llr = naive.model_llr(model, np.array([total]), baseline, 2)
        runs = [slice(end - length, end) for end in range(1, 7) for length in range(shortest, min(end, 3) + 1)]
        return max(
            llr(cases[inside, run].sum(), baseline[inside, run].sum())
            for centre in points
            for inside in (naive.within(points, *centre, radius) for radius in np.hypot(*(points - centre).T))
            if baseline[inside].sum() <= baseline.sum() / 2 + 1e-9
            for run in runs
            if run.stop == 6 or not prospective
        )

    total = frame.cases.sum()
    assert search.score == pytest.approx(best(frame.cases.to_numpy().reshape(12, 6), total))
    drawn = [search.simulator.draw(stream(0, trial)).reshape(-1, 12)[1:].T for trial in range(3)]
    padded = [np.pad(cases, ((0, 0), (6 - cases.shape[1], 0))) for cases in drawn]
    scores = search.simulator.scores([stream(0, trial) for trial in range(3)])
    assert scores == pytest.approx([best(cases, total) for cases in padded])


@settings(max_examples=9)
@given(seeds, st.sampled_from(["permutation", "poisson", "bernoulli"]), st.booleans())
def test_the_lattice_in_time(seed, model, prospective):
    frame, options, baseline = panel(np.random.default_rng(seed), model)
    options |= {"bounds": (0, 0, 1000, 1000), "min_radius": 250, "max_radius": 520, "prospective": prospective}
    study, *rest = study_of(frame, **options)
    with mock.patch("hotscan.search.lattice.in_time._is_better_swept", return_value=False):
        search = AutoTimeSearch(Runner(1), study, *rest)
    cases, grid = frame.cases.to_numpy().reshape(12, 6), search.cylinders.lattice.grid
    cells = tuple((frame[axis].to_numpy()[::6] // grid.cell).astype(int) for axis in "yx")
    llr = naive.model_llr(model, cases, baseline, 2)
    circles = {
        tuple(window[3][cells]) for window in naive.lattice_windows(grid, 1000, 1000, 250, study.circles.largest)
    }
    assert search.score == pytest.approx(
        max(
            llr(cases[inside, first : last + 1].sum(), baseline[inside, first : last + 1].sum())
            for inside in map(np.array, circles)
            if 0 < baseline[inside].sum() <= baseline.sum() / 2
            for first, last in search.runs
        )
    )
    trials = search.cylinders
    every_window = [
        max(one.max() for one in trials.every_score(trials.sums(trials.draw(stream(0, i))))) for i in range(20)
    ]
    assert trials.scores([stream(0, i) for i in range(20)]) == pytest.approx(every_window)
    unforced = AutoTimeSearch(Runner(1), study, *rest)  # so few cases are swept, if prospective
    assert unforced.score == pytest.approx(search.score)
    assert unforced.simulator.scores([stream(0, i) for i in range(20)]) == pytest.approx(every_window)


def test_dates_are_dealt_evenly_within_strata():
    places, strata = np.arange(7, dtype=np.int32), np.array([[0, 3, 4], [4, 5, 7]])
    decks = np.array(
        [deal_dates(places, strata, stream(0, trial).bit_generator.random_raw(4)) for trial in range(6000)]
    )
    assert (np.sort(decks[:, :4]) == places[:4]).all() and (np.sort(decks[:, 4:]) == places[4:]).all()
    orders = np.unique(decks[:, :5], axis=0, return_counts=True)[1]
    assert len(orders) == 24 * 3 and stats.chisquare(orders).pvalue > 0.001


@settings(max_examples=10)
@given(seeds, st.integers(1, 4))
def test_recent_events_alone_give_the_whole_lattices_scores(seed, shortest):
    rng = np.random.default_rng(seed)
    options = {"min_radius": rng.uniform(30, 60), "max_radius": rng.uniform(60, 400), "min_duration": shortest}
    study = study_of(
        dated(rng, 900, 60, 40), prospective=True, adjust_weekday=True, max_duration=9, **options, **PERMUTATION
    )
    search = AutoTimeSearch(Runner(1), *study)
    quick, whole = (one.scores([stream(0, i) for i in range(30)]) for one in (search.simulator, search.cylinders))
    assert isinstance(search.simulator, Recent) and quick.tolist() == whole.tolist()


@METHODS
@pytest.mark.parametrize("prospective", [False, True])
def test_an_outbreak_is_found_and_can_be_recounted(method, prospective):
    rng, first = np.random.default_rng(0), 57 if prospective else 20
    outbreak = pd.DataFrame(rng.normal(400, 15, (25, 2)), columns=["x", "y"]).assign(
        day=FIRST + first + np.arange(25) % 3
    )
    events = pd.concat([dated(rng, 500, 70), outbreak], ignore_index=True)
    options = {"method": method, "prospective": prospective, "max_duration": 7, "end": "2024-02-29", "max_radius": 150}
    result = hotscan.scan(events, trials=999 if prospective else 19, min_radius=40, **options, **PERMUTATION)
    top, used = result.hotspots.iloc[0], events.day <= "2024-02-29"
    assert (top.start, top.end) == (str(FIRST + first), str(FIRST + first + 2))
    near, during = (
        naive.within(events[["x", "y"]].to_numpy(), top.x, top.y, top.radius),
        events.day.between(top.start, top.end),
    )
    assert result.members.query("rank == 1").row.tolist() == np.flatnonzero(near & during).tolist()
    assert top.expected == pytest.approx((near & used).sum() * during.sum() / used.sum()) and top.observed >= 22
    assert top.llr == pytest.approx(naive.poisson_llr(top.observed, top.expected, used.sum()))
    assert result.input["dropped"] == {"outside the period": (~used).sum()}
    history = result.charts["history"]["series"][0]
    assert sum(history["observed"]) == (near & used).sum() == pytest.approx(sum(history["expected"]), rel=1e-3)
    assert not prospective or top.recurrence_days == 1 / top.p_gumbel > 10_000
    shuffled = hotscan.scan(events[::-1], trials=len(result.null), min_radius=40, workers=3, **options, **PERMUTATION)
    assert shuffled.to_dict()["hotspots"] == result.to_dict()["hotspots"] and shuffled.null.equals(result.null)


@METHODS
def test_a_weekly_market_is_no_outbreak_once_weekdays_are_adjusted_for(method):
    market = pd.DataFrame({"x": 500.0, "y": 500.0, "day": np.repeat(FIRST + np.arange(6, 56, 7), 14)})
    events = pd.concat([dated(np.random.default_rng(0), 1500, 56, 20), market])
    options = PERMUTATION | {"method": method, "prospective": True, "max_duration": 5, "trials": 99, "min_radius": 20}
    assert hotscan.scan(events, **options).hotspots.start[0] == "2024-02-25"
    assert hotscan.scan(events, adjust_weekday=True, **options).hotspots.empty


def test_the_population_is_interpolated_between_censuses():
    x, y = np.indices((3, 3)).reshape(2, -1) * 100
    census = pd.DataFrame(
        {"x": [*x, *x], "y": [*y, *y], "when": ["2024-01-01"] * 9 + ["2024-01-11"] * 9, "people": 100}
    )
    census.loc[9, "people"] = 300
    events = pd.DataFrame({"x": [*x, *[0] * 21], "y": [*y, *[0] * 21], "day": FIRST + np.array([*range(9), *[9] * 21])})
    options = {"model": "poisson", "population_layer": census, "population": "people", "census": "when"}
    top = hotscan.scan(events, method="centered", trials=0, **PERMUTATION | options).hotspots.iloc[0]
    assert (top.start, top.observed, top.expected) == ("2024-01-10", 21, pytest.approx(30 * 290 / 10_000))


@pytest.mark.parametrize(
    ("unit", "step", "edges"),
    [
        ("week", 1, ["2024-01-30", "2024-02-11", "2024-02-18", "2024-02-25", "2024-03-03"]),
        ("month", 1, ["2024-01-30", "2024-02-01", "2024-03-01", "2024-03-03"]),
        ("day", 15, ["2024-01-30", "2024-02-17", "2024-03-03"]),
    ],
)
def test_periods_are_counted_back_from_the_last_day(unit, step, edges):
    days = np.array(["2024-01-30", "2024-03-02"], "datetime64[D]")
    assert Periods.covering(days, None, None, unit, step, Notes()).edges.astype(str).tolist() == edges


def test_days_around_a_change_of_the_clocks():
    times = ["2024-03-10T05:30Z", "2024-03-10T06:30Z", "2024-03-11T04:30Z", "2024-03-11T05:30Z", "2024-03-15T12:00Z"]
    events = pd.DataFrame({"x": range(5), "y": [0, 2, 1, 4, 3], "day": times})
    study, *_ = study_of(events, timezone="America/Chicago", **PERMUTATION)
    assert study.time.period_of_row.tolist() == [0, 1, 1, 2, 6]  # 10 March has 23 hours, and three days are empty
    assert study_of(events, **PERMUTATION)[0].time.period_of_row.tolist() == [0, 0, 1, 1, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": None}, "give --time"),
        ({"model": "uniform", "prospective": True}, "Use --model permutation"),
        ({"min_duration": 9, "max_duration": 5}, "No duration is allowed"),
        ({"time_unit": "year"}, "from 2 to 10,000"),
        ({"time_unit": "week", "adjust_weekday": True}, "needs --time-unit day"),
        ({"start": "2025-01-01"}, "dates run from 2024-01-01"),
        ({"certify": True}, "not available"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        hotscan.scan(dated(np.random.default_rng(0), 300, 30), **PERMUTATION | options)


@given(seeds, st.booleans(), st.integers(1, 4), st.floats(0.01, 40))
def test_every_window_that_reaches_a_level_lies_above_a_line(seed, bernoulli, fewest, level):
    rng = np.random.default_rng(seed)
    cases = int(rng.integers(2, 90))
    totals = Totals(float(cases), float(cases + rng.integers(1, 300)), bernoulli, float(fewest), rng.choice([1.0, 3.0]))
    slopes, intercepts = np.empty((2, max(lines_for(totals, totals.cases), 1)))
    lay_lines(totals, level, slopes, intercepts)
    for inside in range(1, cases + 1):
        baselines = np.arange(inside, totals.baseline) if bernoulli else np.geomspace(1e-12, totals.baseline, 400)
        reaching = baselines[llrs(totals, np.full(len(baselines), float(inside)), baselines) >= level]
        above = inside - slopes * reaching[:, None] >= intercepts
        assert above[:, : lines_for(totals, float(inside))].any(axis=1).all()


def sparse_study(rng, model):
    """Events on 70 days at 150 places, and the options of a model."""
    rows = dated(rng, 260, 70).assign(
        case=rng.random(260) < 0.4, kind=rng.integers(0, 2, 260), people=rng.integers(1, 9, 260)
    )
    rows[["x", "y"]] = rows[["x", "y"]].to_numpy()[rng.integers(0, 150, 260)]
    columns = {"permutation": {"covariate": "kind"}, "bernoulli": {"case": "case"}, "poisson": {"population": "people"}}
    options = PERMUTATION | {
        "model": model,
        "min_duration": int(rng.choice([1, 1, 4])),
        "max_duration": int(rng.integers(4, 60)),
    }
    options |= {"min_cases": int(rng.integers(1, 4)), "min_risk": rng.choice([1, 2.5]), "date_span": "day"}
    return rows, options | columns[model] | ({"case": "case"} if model == "poisson" else {})


@settings(max_examples=12)
@given(seeds, st.sampled_from(["permutation", "poisson", "bernoulli"]))
def test_the_sweep_gives_the_scores_of_the_walk_through_every_run(seed, model):
    rows, options = sparse_study(np.random.default_rng(seed), model)
    walk = search_zones(Runner(1), *study_of(rows, method="centered", **options)).simulator
    cases = walk.drawn([stream(0, trial) for trial in range(9)])
    assert walk.sweep and walk.maxima(cases) == pytest.approx(replace(walk, sweep=None).maxima(cases), rel=1e-9)
    scores = walk.maxima(cases)
    is_above = np.arange(9) % 2 == 0
    floors = scores + np.where(is_above, -0.01, 0.01)
    for one in (walk, replace(walk, sweep=None)):
        assert one.maxima(cases, floors) == pytest.approx(scores * is_above)


@settings(max_examples=12)
@given(seeds, st.sampled_from(["permutation", "poisson", "bernoulli"]), st.sampled_from([None, 70]))
def test_the_swept_lattice_equals_the_table_of_cylinders(seed, model, min_radius):
    rows, options = sparse_study(np.random.default_rng(seed), model)
    study, shape, settings = study_of(rows, min_radius=min_radius, **options)
    study = replace(study, lattice_radius=70.0 * bool(study.lattice_radius))
    searches = []
    for is_swept in (True, False):
        with mock.patch("hotscan.search.lattice.in_time._is_better_swept", return_value=is_swept):
            searches.append(AutoTimeSearch(Runner(1), study, shape, settings))

    def figures(search):
        trials, pool = search.simulator, search.filter(0)[0]
        drawn = [*trials.scores([stream(0, trial) for trial in range(7)]), *trials.tie_breaks([stream(0, 1)])]
        sums = [column.sum(dtype=float) for name, column in pool._asdict().items() if name != "baseline"]
        return [search.score, search.tie_break, *drawn, *sums]

    assert figures(searches[0]) == pytest.approx(figures(searches[1]), rel=1e-8)


def test_a_year_of_days_is_scanned_with_default_flags():
    rng = np.random.default_rng(0)
    outbreak = pd.DataFrame(rng.normal(400, 10, (9, 2)), columns=["x", "y"]).assign(day=FIRST + 200 + np.arange(9))
    top = hotscan.scan(pd.concat([dated(rng, 300, 365), outbreak]), trials=19, **PERMUTATION).hotspots.iloc[0]
    assert (top.start, top.end, top.observed) == (str(FIRST + 200), str(FIRST + 208), 9)


@pytest.mark.parametrize("days", [365, 1461, 9000])
@pytest.mark.parametrize(
    "options", [{"shape": "ring"}, {"model": "bernoulli", "case": "case", "adjust_time": "stratified"}]
)
def test_the_default_radii_fit_their_own_limits(days, options):
    rows = dated(np.random.default_rng(0), 300, days).assign(case=np.arange(300) % 2)
    study, shape, settings = study_of(rows, **PERMUTATION | options)
    runs = len(study.durations.ladder())
    lattice = lay_lattice(study, settings, shape.ladder(study.on_the_lattice, runs))
    assert not _is_better_swept(study, lattice, 300, runs)  # which refuses a table that is too large
