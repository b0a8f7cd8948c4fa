"""The windows of the lattice with runs of periods."""

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.lattice.windows import LONGEST_STRETCH, Windows, fill_sums, screened_score
from hotscan_kernels.statistics.counts import Totals, totals_during


@kernel
def sums_through_time(counts: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Row s holds the running sums of counts[1:s + 1], a stack of grids, added together."""
    sums = np.empty((len(counts), levels[-1, 4] + LONGEST_STRETCH), counts.dtype)
    sums[0] = 0
    for slab in range(1, len(counts)):
        own = fill_sums(sums[slab], counts[slab], levels)
        before = sums[slab - 1]
        for i in range(len(own)):
            own[i] += before[i]
    return sums


@kernel
def screened_cylinders(
    windows: Windows, totals: Totals, margins: np.ndarray, sums: np.ndarray, intervals: np.ndarray
) -> float:
    """`screened_score` over slabs intervals[i, 0] + 1 to intervals[i, 1], where the windows' tables have a row i.

    `margins` are by slab.
    """
    best = 0.0
    between = np.empty(sums.shape[1], sums.dtype)
    for i in range(len(intervals)):
        before, after = sums[intervals[i, 0]], sums[intervals[i, 1]]
        for j in range(len(between)):
            between[j] = after[j] - before[j]
        layer = Windows(*windows[:6], windows.baseline[i], windows.needed[i], windows.tolerated[i], windows.level)
        own = totals_during(totals, margins, intervals[i, 0] + 1, intervals[i, 1])
        best = max(best, screened_score(layer, own, between))
    return best
