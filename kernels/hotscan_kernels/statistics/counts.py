"""Kulldorff's log likelihood ratio (LLR) for a window with more cases than expected, or with fewer."""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

NEVER = np.iinfo(np.int32).max
STEPS = 256  # of a memo, to one unit of the fourth root of the expected count


class Totals(NamedTuple):
    """The whole study area. The baseline is what cases are proportional to under the null: area or people."""

    cases: float
    baseline: float
    bernoulli: bool = False
    fewest: float = 1.0  # a high window with fewer cases scores zero
    risk: float = 1.0  # and so does one with a lower relative risk, or a low one with more than its inverse
    high: bool = True  # windows with too many cases score
    low: bool = False  # and so do those with too few
    risk_of_all: bool = False  # the risk is against that of all places, and not of the rest

    def facing(self, low: bool) -> "Totals":
        """With one direction alone."""
        return self._replace(high=not low, low=bool(low))


@kernel
def totals_during(totals: Totals, margins: np.ndarray, first: int, last: int) -> Totals:
    """What a window in a run of periods is compared with: the whole study, or the run alone if it has `margins`.

    Those are two rows: the cases and the baseline of all places that have accumulated before each period.
    """
    if margins.size == 0:
        return totals
    cases = max(margins[0, last + 1] - margins[0, first], 1e-9)
    baseline = max(margins[1, last + 1] - margins[1, first], 1e-9)
    return Totals(cases, baseline, *totals[2:])


@kernel
def _cases_at_risk(totals: Totals, expected: float, risk: float) -> float:
    """Those that give a window this relative risk. Like the LLR's levels, they grow with `expected`."""
    if totals.risk_of_all:
        return expected * risk
    return expected * risk * totals.cases / (totals.cases + expected * (risk - 1))


@kernel
def departs(totals: Totals, cases: float, expected: float) -> bool:
    """Whether a window differs from what is expected in a direction that is sought, and by enough."""
    if cases > expected:
        is_enough = totals.risk <= 1 or cases >= _cases_at_risk(totals, expected, totals.risk) * (1 - 1e-12)
        return totals.high and cases >= totals.fewest and is_enough
    if not (totals.low and cases < expected < totals.cases):
        return False
    return totals.risk <= 1 or cases <= _cases_at_risk(totals, expected, 1 / totals.risk) * (1 + 1e-12)


@kernel
def divergence(observed: float, expected: float, total: float) -> float:
    """`total` times the Kullback-Leibler divergence of the observed split from the expected one."""
    inside = observed * math.log(observed / expected) if observed > 0 else 0.0
    if observed >= total:
        return inside
    return inside + (total - observed) * math.log1p((expected - observed) / (total - expected))


@kernel
def llr(totals: Totals, cases: float, baseline: float) -> float:
    """The LLR of a window; zero unless it `departs`."""
    expected = totals.cases * baseline / totals.baseline
    if not departs(totals, cases, expected):
        return 0.0
    value = divergence(cases, expected, totals.cases)
    if totals.bernoulli:
        value += divergence(baseline - cases, baseline - expected, totals.baseline - totals.cases)
    return value


@kernel
def may_exceed(totals: Totals, cases: float, baseline: float, level: float) -> bool:
    """False only if the LLR is at most `level`, at no cost in logarithms.

    Of the counts inside and outside, each that is d above its expectation m adds at most d² / 2m, and each that is d
    below it at most d² / m. That sum is multiplied out here.
    """
    share = baseline * (1 / totals.baseline)
    rate = totals.cases / totals.baseline if totals.bernoulli else 0.0
    expected = share * totals.cases
    below = rate + share * (1 - 2 * rate)  # the weight of the counts that a high window leaves below expectation
    weight = (1 + below) * totals.high if cases > expected else (2 - below) * totals.low
    weighed = (cases - expected) ** 2 * weight
    return (weighed > max(level, 0.0) * 2 * expected * (1 - share) * (1 - rate)) & (baseline > 0)


@kernel
def safe_excess(totals: Totals, baseline: float, highest: float) -> float:
    """Up to this many times √level more cases than expected keep a high LLR at or below a level ≤ `highest`.

    As in `may_exceed`, but a count that is d below m adds at most (1 + d / m) d² / 2m, which is close for a small d.
    """
    inside = max(baseline * (totals.cases / totals.baseline), 1e-100)
    outside = max(totals.cases - inside, 1e-100)
    farthest = math.sqrt(2 * highest * inside)
    curvature = 1 / inside + min(1 + farthest / outside, 2.0) / outside
    if totals.bernoulli:
        odds = max(totals.baseline / totals.cases - 1, 1e-100)  # of being a control
        curvature += (min(1 + farthest / (odds * inside), 2.0) / inside + 1 / outside) / odds
    return math.sqrt(2 / curvature)


@kernel
def surely_below(totals: Totals, baseline: float, level: float) -> int:
    """So many cases keep the LLR at or below `level`. `most_below` may allow more."""
    return int(baseline * (totals.cases / totals.baseline) + math.sqrt(level) * safe_excess(totals, baseline, level))


@kernel
def memo(totals: Totals) -> np.ndarray:
    """Where `fewest_cases` keeps its answers for one level."""
    return np.zeros(int(totals.cases**0.25 * STEPS) + 2, np.int32)


@kernel
def fewest_cases(totals: Totals, known: np.ndarray, baseline: float, level: float) -> int:
    """No high window with fewer cases has an LLR of `level`. Baselines are rounded down a little, to share answers."""
    slot = min(int(math.sqrt(math.sqrt(baseline * (totals.cases / totals.baseline))) * STEPS), len(known) - 1)
    if known[np.uint64(slot)] == 0:
        known[slot] = most_below(totals, (slot / STEPS) ** 4 * totals.baseline / totals.cases * (1 - 1e-12), level) + 1
    return known[np.uint64(slot)]


@kernel
def cases_needed(totals: Totals, baselines: np.ndarray, level: float) -> np.ndarray:
    """`fewest_cases` for each window; NEVER where it has no baseline."""
    needed = np.empty(len(baselines), np.int32)
    known = memo(totals)
    for i in range(len(baselines)):
        needed[i] = fewest_cases(totals, known, baselines[i], level) if baselines[i] > 0 else NEVER
    return needed


@kernel
def most_below(totals: Totals, baseline: float, level: float) -> int:
    """The most cases that keep a window's LLR below `level`. They do so for any larger baseline too."""
    most = int(min(totals.cases, baseline) if totals.bernoulli else totals.cases)
    expected = totals.cases * baseline / totals.baseline
    short = int(expected)
    enough = int(expected + math.sqrt(2 * level * expected) + level) + 2  # by Bernstein's inequality
    if totals.risk > 1:
        enough = max(enough, int(_cases_at_risk(totals, expected, totals.risk)) + 1)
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
def cases_tolerated(totals: Totals, baselines: np.ndarray, level: float) -> np.ndarray:
    """No low window with more cases has an LLR of `level`. Baselines are rounded up a little, to share answers."""
    tolerated = np.empty(len(baselines), np.int32)
    known = memo(totals)
    for i in range(len(baselines)):
        slot = min(int(math.sqrt(math.sqrt(baselines[i] * (totals.cases / totals.baseline))) * STEPS), len(known) - 1)
        if known[slot] == 0:
            expected = min(((slot + 1) / STEPS) ** 4, totals.cases * (1 - 1e-9))
            known[slot] = _most_that_reach(totals, expected, level) + 2
        tolerated[i] = known[slot] - 2 if baselines[i] > 0 else -1
    return tolerated


@kernel
def _most_that_reach(totals: Totals, expected: float, level: float) -> int:
    """Of the counts below `expected`; -1 if even an empty window stays below `level`."""
    few = -1
    many = math.ceil(expected)
    while many - few > 1:
        middle = (few + many) // 2
        if llr(totals, float(middle), expected * totals.baseline / totals.cases) >= level:
            few = middle
        else:
            many = middle
    return few


@kernel
def llrs(totals: Totals, cases: np.ndarray, baselines: np.ndarray) -> np.ndarray:
    """`llr` of each window, from two arrays of one length."""
    return np.array([llr(totals, cases[i], baselines[i]) for i in range(len(cases))])


@kernel
def run_llrs(totals: Totals, margins: np.ndarray, runs: np.ndarray, history: np.ndarray) -> np.ndarray:
    """One window's LLR in each run (first, last). `history` is laid out as `margins` are."""
    values = np.empty(len(runs))
    for i in range(len(runs)):
        first, last = runs[i, 0], runs[i, 1]
        cases = history[0, last + 1] - history[0, first]
        baseline = history[1, last + 1] - history[1, first]
        values[i] = llr(totals_during(totals, margins, first, last), cases, baseline)
    return values
