"""Season, trend and noise: false alarms with and without their remedies, and the warnings that name them."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from hotscan import InputError
from hotscan.models.dispersion import Pairs
from hotscan.models.draws.adjusted import ByPeriod, Noisy
from records import is_warned, monthly, scan, tracts

SETS = 30


@pytest.mark.parametrize(
    ("make", "recipe", "remedy"),
    [
        (monthly, "season", {"adjust_time": "stratified"}),
        (monthly, "season", {"adjust_time": "stratified", "method": "auto", "min_radius": 100}),
        (monthly, "trend", {"adjust_time": "log-linear"}),
        (tracts, 0.3, {"overdispersion": True, "min_radius": 500}),
        (tracts, 0.3, {"overdispersion": True, "method": "centered"}),
    ],
)
def test_the_remedy_stops_the_false_alarms_that_a_warning_tells_of(make, recipe, remedy):
    assert is_warned(scan(make(0, recipe), trials=0))
    results = [scan(make(seed, recipe), seed=seed, **remedy) for seed in range(SETS)]
    assert sum(len(result.hotspots) for result in results) <= 4 and sum(map(is_warned, results)) <= 2
    planted = make(0, recipe, 4)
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


def test_a_weekly_rhythm():
    table = monthly(0, "flat").assign(date=np.tile(pd.date_range("2024-01-01", periods=60), 20), people=1000)
    table["cases"] = np.where(table.date.dt.dayofweek == 5, 30, 10)
    assert len(scan(table).hotspots) and (scan(table, adjust_weekday=True, trials=0).hotspots.llr < 1e-6).all()


def test_a_hotspot_adds_little_to_the_estimate_of_noise():
    def noise(risk):
        tables = [tracts(seed, 0.15, risk).to_numpy(float).T for seed in range(20)]
        return np.mean([Pairs.of(x, y, cases, people).dispersion() for x, y, people, cases, _ in tables]) ** 0.5

    assert noise(1) == pytest.approx(0.15, abs=0.015) and noise(3) < 0.21


def test_the_draws():
    rng = np.random.default_rng(0)
    draw = ByPeriod(np.array([[1.0, 3.0], [0, 0], [6.0, 0]]))
    counts = np.array([draw(rng).reshape(3, 2) for _ in range(2000)])
    assert (counts.sum(axis=2) == [4, 0, 6]).all() and counts[:, 0, 0].mean() == pytest.approx(1, abs=0.06)
    counts = Noisy([(200_000, np.arange(4000), np.ones(4000))], 0.09, np.arange(4000), 4000)(rng)
    assert counts.sum() == 200_000 and counts.var() == pytest.approx(50 + 0.09 * 50**2, rel=0.07)


def test_through_the_command_line(cli, tmp_path):
    tracts(0, 0.3).to_csv(tmp_path / "tracts.csv")
    flags = ["--model", "poisson", "--count", "cases", "--population", "people", "--trials", 19, "--json"]
    assert cli("scan", "tracts.csv", *flags)["hotspots"]
    assert not cli("scan", "tracts.csv", "--overdispersion", *flags)["hotspots"]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (monthly(0, "flat"), {"overdispersion": True}, "in space only"),
        (tracts(0, 0), {"adjust_time": "stratified"}, "--time"),
    ],
)
def test_what_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        scan(table, **options)
