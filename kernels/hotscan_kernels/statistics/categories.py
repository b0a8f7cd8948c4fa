"""The LLR of a window whose observations fall otherwise into categories than the rest do.

Under the multinomial model (Jung, Kulldorff and Richard, 2010) any difference counts. Under the ordinal one (Jung,
Kulldorff and Klassen, 2007) the window's share of each category must rise, or fall, with the category. The likeliest
such shares come from merging neighbours that break the order.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.ceilings import add_ceilings, curve
from hotscan_kernels.statistics.counts import Totals, divergence
from hotscan_kernels.statistics.protocol import SIZE, Statistic


class Mix(NamedTuple):
    sizes: np.ndarray  # of each category, above zero
    is_ordered: bool
    sought: Totals  # whose cases are all observations


@kernel
def _in_order(mix: Mix, share: float, sums: np.ndarray, lane: int, sign: float) -> float:
    """Each block of merged categories goes on to where the window's share of it is least, or with `sign` -1 most."""
    value = 0.0
    start = 0
    while start < len(mix.sizes):
        inside = block_inside = sums[start, lane]
        size = block_size = mix.sizes[start]
        end = start + 1
        for category in range(start + 1, len(mix.sizes)):
            inside += sums[category, lane]
            size += mix.sizes[category]
            if sign * inside * block_size <= sign * block_inside * size:
                block_inside = inside
                block_size = size
                end = category + 1
        value += divergence(block_inside, block_size * share, block_size)
        start = end
    return value


@kernel
def _score(mix: Mix, window: np.ndarray, sums: np.ndarray, lane: int) -> float:
    if not mix.sought.fewest <= window[SIZE] < mix.sought.cases:
        return 0.0
    share = window[SIZE] / mix.sought.cases
    value = 0.0
    if not mix.is_ordered:
        for category in range(len(mix.sizes)):
            value += divergence(sums[category, lane], mix.sizes[category] * share, mix.sizes[category])
        return value
    for sign in (1.0, -1.0):
        if mix.sought.high if sign > 0 else mix.sought.low:
            value = max(value, _in_order(mix, share, sums, lane, sign))
    return value


@kernel
def _screen(mix: Mix, window: np.ndarray, sums: np.ndarray, levels: np.ndarray, hopes: np.ndarray) -> None:
    """An order can only lower the LLR."""
    for lane in range(np.uint64(len(hopes))):
        hopes[lane] = -levels[lane]
    for category in range(len(mix.sizes)):
        expected = mix.sizes[category] * window[SIZE] / mix.sought.cases
        add_ceilings(sums, category, expected, curve(expected, mix.sizes[category]), True, True, hopes)


CATEGORIES = Statistic(_score, _screen)
