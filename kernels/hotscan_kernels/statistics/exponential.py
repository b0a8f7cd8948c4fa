"""The exponential model's LLR, for a window whose events come sooner or later (Huang, Kulldorff and Gregorio, 2007).

It is that of counts, with the uncensored events as the cases and the time spent waiting as the baseline.
"""

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr
from hotscan_kernels.statistics.protocol import Statistic

EVENTS, TIME = range(2)


@kernel
def _score(totals: Totals, window: np.ndarray, sums: np.ndarray, lane: int) -> float:
    return llr(totals, sums[EVENTS, lane], sums[TIME, lane])


@kernel
def _screen(totals: Totals, window: np.ndarray, sums: np.ndarray, levels: np.ndarray, hopes: np.ndarray) -> None:
    """The bound of ceilings.py, multiplied out, since each lane expects another number of events."""
    rate = totals.cases / totals.baseline
    most = np.inf if totals.high else 0.0
    least = -np.inf if totals.low else 0.0
    for lane in range(np.uint64(len(hopes))):
        inside = sums[TIME, lane] * rate
        outside = totals.cases - inside
        both = inside * outside
        d = min(max(sums[EVENTS, lane] - inside, least), most)
        skew = max(d * inside * inside, -d * outside * outside)
        hopes[lane] = d * d * (totals.cases * both + skew) - 2 * levels[lane] * both * both


EXPONENTIAL = Statistic(_score, _screen)
