"""The p-value rule, early stopping, ties and calibration."""

from dataclasses import dataclass

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hotscan
import naive
from hotscan.execution.runner import Runner
from hotscan.geometry.region import Region
from hotscan.inference.montecarlo import Null, simulate_null, stream
from hotscan.models.uniform import EvenSpread
from hotscan.settings.scan import Settings
from hotscan_kernels.statistics.counts import Totals


@dataclass
class Dice:
    """Scores from 1 to 10, which tie often."""

    lanes: int = 1

    def scores(self, streams):
        return np.array([float(rng.integers(1, 11)) for rng in streams])

    def tie_breaks(self, streams):
        return np.array([(rng.integers(1, 11), rng.random())[1] for rng in streams])


@dataclass
class Throw:
    score: float
    tie_break: float = 0.7


@given(
    st.integers(1, 11), st.integers(1, 400), st.booleans(), st.sampled_from([0.01, 0.05, 0.29, 1]), st.integers(1, 3)
)
def test_p_values_follow_the_rule_and_stopping_changes_no_verdict(score, trials, tie_break, alpha, workers):
    throws = [(rng.integers(1, 11), rng.random()) for rng in (stream(3, trial) for trial in range(trials))]
    rivals = np.array([throw >= (score, 0.7 if tie_break else 0) for throw in throws])
    options = {"trials": trials, "seed": 3, "tie_break": tie_break, "alpha": alpha}
    full = simulate_null(Runner(workers), Dice(workers), Throw(score), Settings(early_stop=False, **options))
    assert full.p_value(score) == (1 + rivals.sum()) / (1 + trials)
    assert full.p_value(score - 1) == (1 + sum(throw[0] >= score - 1 for throw in throws)) / (1 + trials)
    for lower in range(score + 1):
        assert full.p_value(lower) > alpha or lower >= full.lowest_significant(alpha)

    early = simulate_null(Runner(workers), Dice(), Throw(score), Settings(**options))
    assert (early.scores == full.scores[: len(early.scores)]).all()
    if early.stopped_early:
        assert rivals[len(early.scores) - 1] and early.p_value(score) == rivals[: len(early.scores)].mean()
        assert min(early.p_value(score), full.p_value(score)) > alpha
    else:
        assert early.p_value(score) == full.p_value(score)


def test_null_data_stop_early_and_say_so():
    result = hotscan.scan(hotscan.simulate(points=2000, hotspots=0, seed=4))
    assert result.hotspots.empty and result.test["stopped_early"]
    assert len(result.null) == result.test["trials_run"] < 999
    assert result.test["p_value"] == 50 / len(result.null)


def test_the_gumbel_tail_recovers_a_gumbel_distribution():
    truth = stats.gumbel_r(9, 1.1)
    null = Null(truth.rvs(200_000, random_state=0), 30.0, 0, False)
    assert [null.p_gumbel(truth.isf(p)) for p in (0.05, 1e-6)] == pytest.approx([0.05, 1e-6], rel=0.1)
    assert null.p_gumbel(1e9) > 0


def test_trials_touch_a_fitted_rectangle_as_data_do():
    model = EvenSpread.over(Region(shapely.box(0, 0, 1, 1), fitted=True), Totals(4.0, 1.0), (0.1, 0.2), 0.5, True)
    drawn = np.array([model.points(stream(0, trial)) for trial in range(3000)])
    real = np.random.default_rng(0).random((3000, 4, 2))
    real = (real - real.min(axis=1, keepdims=True)) / np.ptp(real, axis=1, keepdims=True)
    assert (drawn.min(axis=1) == 0).all() and (drawn.max(axis=1) == 1).all()
    nearest_the_corner = (np.linalg.norm(points, axis=2).min(axis=1) for points in (drawn, real))
    assert stats.ks_2samp(*nearest_the_corner).pvalue > 0.001


LAKES = naive.lake_district(np.random.default_rng(0))


@pytest.mark.long
@pytest.mark.parametrize(
    ("size", "options"),
    [
        (12, {}),
        (60, {"bounds": (0, 0, 100, 100), "edge_correction": False}),
        (3000, {"study_area": LAKES}),
        (25, {"method": "cgc", "min_radius": 15}),
    ],
)
def test_calibration(size, options):
    """p is at most 0.2 in a fifth of the null data sets."""
    area, sets = options.get("study_area", shapely.box(0, 0, 100, 100)), 200
    options = {"min_radius": 8, "max_radius": 25, "trials": 9, "alpha": 0.2, "max_hotspots": 1, "workers": 1} | options
    alarms = sum(
        len(hotscan.scan(naive.points_in(area, size, np.random.default_rng(seed)), seed=seed, **options).hotspots)
        for seed in range(sets)
    )
    assert stats.binomtest(alarms, sets, 0.2).pvalue > 0.005
