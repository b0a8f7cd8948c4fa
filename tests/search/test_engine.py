"""The zone engine against plain loops, with zones and a statistic of the test's own, and against the tuned walks."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from combinations import SUPPORTED
from hotscan.inference.montecarlo import stream
from hotscan.search.zones.engine import Engine
from hotscan.search.zones.search import choose_walk
from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.protocol import SIZE, Statistic
from hotscan_kernels.zones.engine import LLR, OPEN, TINY, Slots, Zones, walk_for
from reading import study_of


class Price(NamedTuple):
    of_baseline: float


@kernel
def profit(totals, window, sums, lane):
    return max(sums[0, lane] - sums[1, lane] - totals.of_baseline * window[SIZE], 0.0)


@kernel
def may_profit(totals, window, sums, levels, hopes):
    for lane in range(len(hopes)):
        hopes[lane] = sums[0, lane] - levels[lane]


@given(st.integers(0, 2**32), st.integers(1, 7), st.booleans())
def test_any_statistic_in_any_zones_and_runs(seed, periods, prospective):
    rng = np.random.default_rng(seed)
    shortest, longest = np.sort(rng.integers(1, periods + 1, 2)).tolist()
    baseline = rng.integers(1, 4, (9, periods)) * (rng.random((9, periods)) < 0.4)
    sums = rng.uniform(0, [[9], [4]], (9, periods, 2, 3)) * (baseline > 0)[..., None, None]
    orders = [rng.permutation(9)[: rng.integers(0, 10)] for _ in range(4)]
    reach = [np.where(rng.random(len(order)) < 0.3, OPEN, np.arange(len(order))) for order in orders]
    first_end = periods - 1 if prospective else 0

    expected = np.zeros((4, 3))
    for centre, last, duration in itertools.product(range(4), range(first_end, periods), range(shortest, longest + 1)):
        for size in np.flatnonzero(reach[centre] != OPEN) + 1 if duration <= last + 1 else []:
            inside = orders[centre][:size], slice(last + 1 - duration, last + 1)
            gain, loss = sums[inside].sum(axis=(0, 1))
            expected[centre] = np.maximum(expected[centre], gain - loss - 0.5 * baseline[inside].sum())

    site, period = np.nonzero(baseline)
    slots = Slots(
        np.searchsorted(site, np.arange(10)),
        period.copy(),
        baseline[site, period][:, None] * 1.0,
        periods,
        first_end,
        shortest,
        longest,
    )
    zones = Zones(np.cumsum([0, *map(len, orders)]), np.concatenate(orders), np.concatenate(reach))
    each, race = np.full((4, periods - first_end, 4, 3), TINY), np.full((1, 1, 4, 3), TINY)
    for best in (each, race):
        walk_for(Statistic(profit, may_profit))(Price(0.5), zones, slots, sums[site, period], best)
    assert each[:, :, LLR].max(axis=1) == pytest.approx(expected, abs=1e-8)
    assert race[0, 0, LLR] == pytest.approx(expected.max(axis=0), abs=1e-8)


@pytest.mark.parametrize(
    "combination",
    [
        one
        for one in SUPPORTED
        if one[:2] == ("circle", "centered") and one.model in ("bernoulli", "poisson", "permutation")
    ],
    ids=str,
)
def test_counts_score_as_in_the_tuned_walks(combination):
    study, shape, settings = study_of(combination.events(np.random.default_rng(0), 4), **combination.options())
    [circles] = shape.families(study, settings)
    (tuned, cases), (engine, sums) = choose_walk(study, circles), Engine.of(study, circles)
    assert not isinstance(tuned, Engine)
    everywhere = slice(0, circles.centres)
    ours, theirs = engine.best(sums, everywhere), tuned.best(cases, everywhere)
    assert ours[..., LLR].max(axis=1) == pytest.approx(theirs[..., LLR].max(axis=1)) and ours[..., LLR].max() > 3
    ours, theirs = (walk.scores([stream(0, trial) for trial in range(40)]) for walk in (engine, tuned))
    assert ours == pytest.approx(theirs)  # they draw alike from a stream
