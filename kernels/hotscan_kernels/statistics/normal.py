"""The normal model's LLR, for a window whose mean differs from that of the rest (Huang and others, 2009).

The weights add up to one. The values come centred on their weighted mean, and scaled to a weighted sum of squares of
one. If a window has the weight w and the weighted sum s, then giving it a mean of its own explains the share
q = s² / (w (1 - w)) of the variance, and the LLR of N values is -N ln(1 - q) / 2. So a trial carries s, and w too
unless all weights are equal.
"""

import math

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.protocol import SIZE, Statistic

LEAST_LEFT = 1e-12  # of the variance; a window that explains all of it would have an infinite LLR
SUM, WEIGHT = range(2)


@kernel
def _score(totals: Totals, window: np.ndarray, sums: np.ndarray, lane: int) -> float:
    """Both the cases and the baseline of `totals` are the number of values."""
    total = sums[SUM, lane]
    is_sought = totals.high if total > 0 else totals.low
    if not (is_sought and totals.fewest <= window[SIZE] < totals.cases):
        return 0.0
    weight = sums[WEIGHT, lane] if len(sums) > WEIGHT else window[SIZE] / totals.cases
    explained = total * total / (weight * (1 - weight))
    return -totals.cases / 2 * math.log1p(-min(explained, 1 - LEAST_LEFT))


@kernel
def _screen(totals: Totals, window: np.ndarray, sums: np.ndarray, levels: np.ndarray, hopes: np.ndarray) -> None:
    """-ln(1 - q) is at most q / (1 - q), which is multiplied out here."""
    half = totals.cases / 2
    most = np.inf if totals.high else 0.0
    least = -np.inf if totals.low else 0.0
    is_weighted = len(sums) > WEIGHT
    share = window[SIZE] / totals.cases
    for lane in range(np.uint64(len(hopes))):
        total = min(max(sums[SUM, lane], least), most)
        weight = sums[WEIGHT, lane] if is_weighted else share
        hopes[lane] = total * total * (half + levels[lane]) - levels[lane] * weight * (1 - weight)


NORMAL = Statistic(_score, _screen)
