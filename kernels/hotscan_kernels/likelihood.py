"""Kulldorff's log likelihood ratio (LLR) for a window with more cases than expected."""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

NEVER = np.iinfo(np.int32).max


class Totals(NamedTuple):
    """The whole study area. The baseline is what cases are proportional to under the null: area or people."""

    cases: float
    baseline: float
    bernoulli: bool = False
    fewest: float = 1.0  # a window with fewer cases scores zero


@kernel
def _divergence(observed: float, expected: float, total: float) -> float:
    """`total` times the Kullback-Leibler divergence of the observed split from the expected one."""
    inside = observed * math.log(observed / expected) if observed > 0 else 0.0
    if observed >= total:
        return inside
    return inside + (total - observed) * math.log1p((expected - observed) / (total - expected))


@kernel
def llr(totals: Totals, cases: float, baseline: float) -> float:
    """The LLR of a window; zero unless it holds more cases than expected."""
    expected = totals.cases * baseline / totals.baseline
    if cases <= expected or cases < totals.fewest:
        return 0.0
    value = _divergence(cases, expected, totals.cases)
    if totals.bernoulli:
        value += _divergence(baseline - cases, baseline - expected, totals.baseline - totals.cases)
    return value


@kernel
def cases_needed(totals: Totals, baselines: np.ndarray, level: float) -> np.ndarray:
    """For each window, the fewest cases that could give an LLR of `level`; NEVER where it has no baseline."""
    needed = np.full(len(baselines), NEVER, np.int32)
    # Most baselines recur, so recent answers are kept in a small hash table.
    asked, answers = np.zeros(4096), np.zeros(4096, np.int32)
    bits = baselines.view(np.uint64)
    for i in range(len(baselines)):
        baseline = baselines[i]
        if baseline <= 0:
            continue
        slot = (bits[i] * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(52)
        if asked[slot] != baseline:
            asked[slot], answers[slot] = baseline, most_below(totals, baseline, level) + 1
        needed[i] = answers[slot]
    return needed


@kernel
def most_below(totals: Totals, baseline: float, level: float) -> int:
    """The most cases that keep a window's LLR below `level`. They do so for any larger baseline too."""
    most = int(min(totals.cases, baseline) if totals.bernoulli else totals.cases)
    expected = totals.cases * baseline / totals.baseline
    short = int(expected)
    enough = int(expected + math.sqrt(2 * level * expected) + level) + 2  # by Bernstein's inequality
    enough = min(max(enough, int(totals.fewest)), most)
    if llr(totals, float(enough), baseline) < level:
        return most
    while enough - short > 1:
        middle = (short + enough) // 2
        if llr(totals, float(middle), baseline) >= level:
            enough = middle
        else:
            short = middle
    return short


@kernel
def llrs(totals: Totals, cases: np.ndarray, baselines: np.ndarray) -> np.ndarray:
    return np.array([llr(totals, cases[i], baselines[i]) for i in range(len(cases))])
