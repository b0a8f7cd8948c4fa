"""The normal model's log likelihood ratio, for a window whose mean is above that of the rest.

The values come centred on their mean and scaled to a sum of squares of one. If n of N lie in the window and add up
to s, then giving it a mean of its own explains the share q = s² N / (n (N - n)) of the variance, and the LLR is
-N ln(1 - q) / 2. So one sum is all that a trial has to carry.
"""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.protocol import Statistic

LEAST_LEFT = 1e-12  # of the variance; a window that explains all of it would have an infinite LLR


class Sample(NamedTuple):
    size: float
    fewest: float  # a window with fewer values scores zero


@kernel
def _score(sample: Sample, inside: float, sums: np.ndarray, lane: int) -> float:
    total = sums[0, lane]
    if total <= 0 or not sample.fewest <= inside < sample.size:
        return 0.0
    explained = total * total * sample.size / (inside * (sample.size - inside))
    return -sample.size / 2 * math.log1p(-min(explained, 1 - LEAST_LEFT))


@kernel
def _may_beat(sample: Sample, inside: float, sums: np.ndarray, lane: int, level: float) -> bool:
    """-ln(1 - q) is at most q / (1 - q), which is multiplied out here."""
    total = sums[0, lane]
    return total * abs(total) * sample.size * (sample.size / 2 + level) > level * (inside * (sample.size - inside))


NORMAL = Statistic(_score, _may_beat)
