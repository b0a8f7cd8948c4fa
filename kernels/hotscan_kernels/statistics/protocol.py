"""What the zone engine asks of a statistic."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# What all trials share of a window: its first and last period, its baseline, and from there on each stream's baseline.
FIRST, LAST, SIZE, STREAMS = range(4)


class Statistic(NamedTuple):
    """Two kernels. Trials run side by side, so a window's `sums` are quantities by lanes.

    `totals` is a named tuple of the statistic's own, and `window` an array as above, whose SIZE is above zero.
    """

    # (totals, window, sums, lane): the LLR, or zero where the window departs the other way or is not allowed.
    score: Callable[[Any, np.ndarray, np.ndarray, int], float]
    # (totals, window, sums, levels, hopes): fills `hopes`, with zero or less only where a lane's LLR is at most its
    # level. It runs for every window, so its loops over the lanes should have no branch and no logarithm.
    screen: Callable[[Any, np.ndarray, np.ndarray, np.ndarray, np.ndarray], None]
