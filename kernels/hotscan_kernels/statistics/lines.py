"""Straight lines under the boundary "fewest cases that reach a level".

The LLR is convex in cases and baseline together, so that boundary is concave and its chords lie under it. A window
that reaches the level therefore has cases - slope × baseline ≥ intercept for one of them: a sum, which a single pass
over time can maximise for all runs at once.
"""

import math

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr

GROWTH = 1.7  # of the cases from one end of a chord to the other


@kernel
def _next_knot(cases: float) -> float:
    return max(cases + 1, math.floor(cases * GROWTH + 0.5))


@kernel
def lines_for(totals: Totals, cases: float) -> int:
    """How many of the first lines cover all windows with up to this many cases."""
    knot = totals.fewest
    lines = 0
    while knot <= cases:
        knot = _next_knot(knot)
        lines += 1
    return lines


@kernel
def _most_baseline(totals: Totals, cases: float, level: float) -> float:
    """A hair above the largest at which these cases reach the level."""
    low = cases if totals.bernoulli else 1e-150
    high = cases * totals.baseline / totals.cases
    for _ in range(28):
        middle = math.sqrt(low * high)
        if llr(totals, cases, middle) >= level:
            low = middle
        else:
            high = middle
    return high


@kernel
def lay_lines(totals: Totals, level: float, slopes: np.ndarray, intercepts: np.ndarray) -> None:
    """Fill the two arrays. A floor on the risk is ignored, which only lets more windows through."""
    plain = Totals(totals.cases, totals.baseline, totals.bernoulli, 1.0, 1.0, True, False, False)
    cases = totals.fewest
    while plain.bernoulli and cases < plain.cases and llr(plain, cases, cases) < level:
        cases += 1
    baseline = _most_baseline(plain, min(cases, plain.cases), level)
    for line in range(len(slopes)):
        more = min(_next_knot(cases), plain.cases)
        wider = _most_baseline(plain, more, level) if more > cases else baseline
        slopes[line] = (more - cases) / (wider - baseline) if wider > baseline else 0.0
        intercepts[line] = cases - slopes[line] * baseline - 1e-9 * more
        cases = more
        baseline = wider
