"""Season, trend and noise: false alarms with and without their remedies, and the warnings that name them."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import hotscan
import naive
from hotscan import InputError
from hotscan.models.dispersion import Pairs
from hotscan.models.draws.adjusted import ByPeriod, Lot, Noisy
from hotscan.models.draws.multinomial import Multinomial
from hotscan.models.timeline import Bins
from records import BERNOULLI, is_warned, monthly, scan, tracts

SETS = 30


def noisy_years(seed, noise, risk=1.0):
    """Noise that lasts, in a third of the tracts. Their cases are spread over four years."""
    table = tracts(seed, noise, risk).query("x > 3300 and x < 6600")
    cases = np.random.default_rng(seed).multinomial(table.cases, [0.25] * 4).ravel()
    table = table.merge(pd.Series(pd.date_range("2020", periods=4, freq="YS"), name="date"), how="cross")
    return table.assign(cases=cases)


@pytest.mark.long
@pytest.mark.parametrize(
    ("make", "recipe", "remedy"),
    [
        (monthly, "season", {"adjust_time": "stratified"}),
        (monthly, "season", {"adjust_time": "stratified", "method": "auto", "min_radius": 100}),
        (monthly, "season", {"adjust_time": "stratified"} | BERNOULLI),
        (monthly, "season", {"adjust_time": "stratified", "method": "auto", "prospective": True} | BERNOULLI),
        (monthly, "trend", {"adjust_time": "log-linear"}),
        (noisy_years, 0.3, {"overdispersion": True, "max_duration": 2}),
        (noisy_years, 0.3, {"overdispersion": True, "max_duration": 2, "adjust_time": "stratified"}),
        (tracts, 0.3, {"overdispersion": True, "min_radius": 500}),
        (tracts, 0.3, {"overdispersion": True, "method": "centered"}),
    ],
)
def test_the_remedy_stops_the_false_alarms_that_a_warning_tells_of(make, recipe, remedy):
    assert is_warned(scan(make(0, recipe), trials=0, **remedy | {"adjust_time": "none", "overdispersion": False}))
    results = [scan(make(seed, recipe), seed=seed, **remedy) for seed in range(SETS)]
    assert sum(len(result.hotspots) for result in results) <= 4 and sum(map(is_warned, results)) <= 2
    planted = monthly(0, recipe, 4, first=54) if "prospective" in remedy else make(0, recipe, 4)
    assert planted.is_hot[scan(planted, **remedy).members.row].any()


@pytest.mark.parametrize(("make", "recipe"), [(monthly, "flat"), (tracts, 0)])
def test_clean_data_are_rarely_warned_of(make, recipe):
    assert sum(is_warned(scan(make(seed, recipe), trials=0, method="centered")) for seed in range(SETS)) <= 2


@pytest.mark.parametrize("adjustment", ["stratified", "log-linear"])
def test_expected_cases_against_a_naive_fit(adjustment):
    table = monthly(1, "trend", 3)
    person_days = table.people * table.date.dt.days_in_month
    if adjustment == "stratified":
        expected = table.people / table.people[::60].sum() * table.groupby("date").cases.transform("sum")
    else:

        def fitted(slope):
            weights = person_days * np.exp(slope[0] * (table.index % 60) / 60)
            return weights * table.cases.sum() / weights.sum()

        expected = fitted(minimize(lambda slope: -table.cases @ np.log(fitted(slope)), [0], method="Powell").x)
    result = scan(table, adjust_time=adjustment, trials=0)
    [hotspot] = result.hotspots.itertuples()
    inside = table.x.isin(table.x[result.members.row]) & table.date.between(hotspot.start, hotspot.end)
    assert hotspot.expected == pytest.approx(expected[inside].sum(), rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "centered"])
@pytest.mark.parametrize("model", [{}, BERNOULLI])
def test_a_stratified_window_is_compared_with_its_own_periods(model, method):
    table = monthly(2, "season", 3)
    result = scan(table, adjust_time="stratified", method=method, **model)
    [hotspot] = result.hotspots.itertuples()
    during = table[table.date.between(hotspot.start, hotspot.end)]
    inside = during.x.isin(table.x[result.members.row])
    people = during.cases + during.controls if model else during.people
    cases, total = during.cases[inside].sum(), during.cases.sum()
    bernoulli = naive.bernoulli_llr(cases, people[inside].sum(), total, people.sum()) if model else 0
    assert hotspot.llr == pytest.approx(
        bernoulli or naive.poisson_llr(cases, total * people[inside].sum() / people.sum(), total)
    )
    assert hotspot.score == pytest.approx(hotspot.llr, rel=0.2)


def test_out_of_season_the_recurrence_follows_the_trials():
    rng = np.random.default_rng(0)
    days = pd.to_timedelta(np.append(rng.integers(0, 335, 496), rng.integers(335, 365, 4)), "D")
    rows = pd.DataFrame(
        {"x": rng.uniform(0, 3e4, 500), "y": rng.uniform(0, 3e4, 500), "date": pd.Timestamp("2023") + days}
    )
    rows.loc[497, ["x", "y"]] = rows.loc[496, ["x", "y"]] + 50
    options = {"model": "permutation", "time": "date", "prospective": True, "max_duration": 30, "end": "2023-12-31"}
    best = hotscan.scan(rows, crs="none", min_radius=1000, quiet=True, **options).hotspots.iloc[0]
    assert best.recurrence_days == pytest.approx(1 / best.p_value) and best.p_value < 0.01 and "p_gumbel" not in best


def test_a_weekly_rhythm():
    table = monthly(0, "flat").assign(date=np.tile(pd.date_range("2024-01-01", periods=60), 20), people=1000)
    table["cases"] = np.where(table.date.dt.day_of_week == 5, 30, 10)
    assert len(scan(table).hotspots) and (scan(table, adjust_weekday=True, trials=0).hotspots.llr < 1e-6).all()


def test_a_hotspot_adds_little_to_the_estimate_of_noise():
    def noise(risk):
        tables = [tracts(seed, 0.15, risk).to_numpy(float).T for seed in range(20)]
        return np.mean([Pairs.of(x, y, cases, people).dispersion() for x, y, people, cases, _ in tables]) ** 0.5

    assert noise(1) == pytest.approx(0.15, abs=0.015) and noise(3) < 0.21


def test_the_draws():
    rng = np.random.default_rng(0)
    draws = {0: Multinomial(np.array([1.0, 3.0]), 4), 2: Multinomial(np.array([6.0, 0]), 6)}
    draw = ByPeriod(draws, Bins(np.arange(2), 2, np.arange(3)))
    counts = np.array([draw(rng).reshape(3, 2) for _ in range(2000)])
    assert (counts.sum(axis=2) == [4, 0, 6]).all() and counts[:, 0, 0].mean() == pytest.approx(1, abs=0.06)
    counts = Noisy([Lot(200_000, np.arange(4000), np.arange(4000), np.ones(4000))], 0.09, 4000, 4000)(rng)
    assert counts.sum() == 200_000 and counts.var() == pytest.approx(50 + 0.09 * 50**2, rel=0.07)


def test_through_the_command_line(cli, tmp_path):
    tracts(0, 0.3).to_csv(tmp_path / "tracts.csv")
    flags = ["--model", "poisson", "--count", "cases", "--population", "people", "--trials", 19, "--json"]
    assert cli("scan", "tracts.csv", *flags)["hotspots"]
    assert not cli("scan", "tracts.csv", "--overdispersion", *flags)["hotspots"]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (monthly(0, "flat"), {"adjust_time": "log-linear"} | BERNOULLI, "give --adjust-time stratified"),
        (tracts(0, 0), {"adjust_time": "stratified"}, "--time"),
    ],
)
def test_what_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        scan(table, **options)
