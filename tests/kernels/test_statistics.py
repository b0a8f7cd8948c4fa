"""Each statistic of the zone engine against its likelihoods written out, and its screen against its score."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import xlogy

from hotscan_kernels.statistics.categories import CATEGORIES, Mix
from hotscan_kernels.statistics.counts import Totals, cases_tolerated, llr, may_exceed
from hotscan_kernels.statistics.exponential import EXPONENTIAL
from hotscan_kernels.statistics.normal import NORMAL
from hotscan_kernels.statistics.streams import COUNTS, Streams

SEEDS = st.integers(0, 2**32)
DIRECTIONS = st.sampled_from([(True, False), (False, True), (True, True)])


def check(statistic, totals, baselines, sums, expected):
    window, sums = np.array([0.0, 0.0, *baselines]), np.array(sums, float)[:, None].copy()
    assert statistic.score(totals, window, sums, 0) == pytest.approx(expected, abs=1e-8)
    hopes = np.empty(1)
    statistic.screen(totals, window, sums, np.array([expected * (1 - 1e-7)]), hopes)
    assert hopes[0] > 0 or expected < 1e-8


def likelihood(cases, baseline, bernoulli=False):
    return xlogy(cases, cases / baseline) + (xlogy(baseline - cases, 1 - cases / baseline) if bernoulli else 0)


def signed_llr(cases, baseline, all_cases, everyone, bernoulli=False):
    parts = (cases, baseline), (all_cases - cases, everyone - baseline)
    value = sum(likelihood(*part, bernoulli) for part in parts) - likelihood(all_cases, everyone, bernoulli)
    return value * np.sign(cases * everyone - baseline * all_cases)


def best_of(directions, high, low):
    return max(high * directions[0], low * directions[1], 0)


@given(SEEDS, DIRECTIONS, st.booleans(), st.sampled_from([1.0, 1.5]))
def test_counts_either_way(seed, directions, bernoulli, risk):
    rng = np.random.default_rng(seed)
    inside, outside = rng.integers(2, 300, 2)
    found, rest = rng.integers(0, inside + 1), rng.integers(1, outside)
    totals = Totals(float(found + rest), float(inside + outside), bernoulli, 2.0, risk, *directions)
    value = signed_llr(found, inside, *totals[:3])
    ratio = (found / inside) / (rest / outside)
    expected = best_of(
        directions, value * (found >= 2 and ratio >= risk * (1 - 1e-12)), -value * (ratio <= (1 + 1e-12) / risk)
    )
    assert llr(totals, float(found), float(inside)) == pytest.approx(expected, abs=1e-9)
    if expected > 1e-6:
        assert may_exceed(totals, float(found), float(inside), expected * (1 - 1e-9))
        assert value > 0 or found <= cases_tolerated(totals, np.array([float(inside)]), expected * (1 - 1e-9))[0]


@given(SEEDS, DIRECTIONS, st.booleans(), st.booleans())
def test_streams(seed, directions, bernoulli, adjusts):
    rng = np.random.default_rng(seed)
    inside, outside = rng.integers(2, 200, (2, rng.integers(1, 5)))
    found, rest = rng.integers(0, inside + 1), rng.integers(1, outside)
    signed = signed_llr(found, inside, found + rest, inside + outside, bernoulli)
    high, low = (signed.sum(), -signed.sum()) if adjusts else (signed.clip(0).sum(), (-signed).clip(0).sum())
    margins = np.zeros((len(found), 2, 2))
    margins[..., 1] = np.transpose([found + rest, inside + outside])
    totals = Streams(margins, np.full(len(found), bernoulli), Totals(0.0, 0.0, False, 1.0, 1.0, *directions), adjusts)
    check(COUNTS, totals, [inside.sum(), *inside], found, best_of(directions, high, low))


@given(SEEDS, DIRECTIONS, st.booleans())
def test_measurements(seed, directions, is_weighted):
    rng = np.random.default_rng(seed)
    size = rng.integers(4, 60)
    inside = np.arange(size) < rng.integers(2, size)
    values = rng.normal(size=size) + inside * rng.uniform(-3, 3)
    weights = rng.uniform(0.1, 5, size) if is_weighted else np.ones(size)
    weights /= weights.sum()

    def fitted(means):
        return stats.norm.logpdf(values, means, np.sqrt(weights @ (values - means) ** 2 / size / weights)).sum()

    within, beyond = (np.average(values[some], weights=weights[some]) for some in (inside, ~inside))
    value = (fitted(np.where(inside, within, beyond)) - fitted(weights @ values)) * np.sign(within - beyond)
    centred = values - weights @ values
    sums = [(weights * centred)[inside].sum() / np.sqrt(weights @ centred**2), weights[inside].sum()]
    totals = Totals(float(size), float(size), False, 2.0, 1.0, *directions)
    check(NORMAL, totals, [inside.sum()], sums[: 1 + is_weighted], best_of(directions, value, -value))


@given(SEEDS, DIRECTIONS)
def test_waiting_times(seed, directions):
    rng = np.random.default_rng(seed)
    inside = np.arange(40) < rng.integers(5, 35)
    times = rng.exponential(np.where(inside, rng.uniform(0.2, 5), 1))
    ended = (rng.random(40) < 0.7) | np.isin(np.arange(40), (0, 39))

    def fitted(some):
        waits = stats.expon(scale=times[some].sum() / ended[some].sum())
        return np.where(ended, waits.logpdf(times), waits.logsf(times))[some].sum()

    is_sooner = ended[inside].sum() / times[inside].sum() > ended.sum() / times.sum()
    value = (fitted(inside) + fitted(~inside) - fitted(inside | ~inside)) * (1 if is_sooner else -1)
    totals = Totals(float(ended.sum()), times.sum(), False, 1.0, 1.0, *directions)
    check(
        EXPONENTIAL,
        totals,
        [inside.sum()],
        [ended[inside].sum(), times[inside].sum()],
        best_of(directions, value, -value),
    )


@given(SEEDS, DIRECTIONS, st.booleans())
def test_categories(seed, directions, is_ordered):
    """In order, every way to merge neighbours is tried."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 30, rng.integers(2, 7))
    inside = np.append(1, rng.integers(0, sizes[1:] + 1))

    def merged(starts):
        table = np.add.reduceat([inside, sizes - inside], starts, axis=1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        return xlogy(table, table / expected).sum(), np.diff(table[0] / table.sum(axis=0))

    cuts = range(1, len(sizes))
    ways = [merged([0, *some]) for count in range(len(sizes)) for some in itertools.combinations(cuts, count)]
    high, low = (max(value for value, steps in ways if (sign * steps >= 0).all()) for sign in (1, -1))
    mix = Mix(sizes.astype(float), is_ordered, Totals(float(sizes.sum()), 0.0, False, 1.0, 1.0, *directions))
    check(CATEGORIES, mix, [inside.sum()], inside, best_of(directions, high, low) if is_ordered else ways[-1][0])
