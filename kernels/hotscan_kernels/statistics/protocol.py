"""What the zone engine asks of a statistic."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Statistic(NamedTuple):
    """Two kernels. Trials run side by side, so a window's `sums` are quantities by lanes, and each call reads one lane.

    `totals` is a named tuple of the statistic's own. A window's `baseline` is above zero, and the same in all lanes.
    """

    # (totals, baseline, sums, lane): the LLR, or zero where the window departs the other way or is not allowed.
    score: Callable[[Any, float, np.ndarray, int], float]
    # (totals, baseline, sums, lane, level): false only if the LLR is at most `level`. It runs for every lane of every
    # window, so it should have no branch and no logarithm.
    may_beat: Callable[[Any, float, np.ndarray, int, float], bool]
