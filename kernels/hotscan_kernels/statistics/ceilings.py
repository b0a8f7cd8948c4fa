"""A bound without logarithms on how far a total is split otherwise than expected, for many trials at once.

A count that is d above its expectation m adds at most d² / 2m to an LLR, and one that is d below it at most
(1 + d / m) d² / 2m.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

LEAST = 1e-9  # expectation, so that a total that lies wholly on one side divides nothing by zero


class Curve(NamedTuple):
    """With d too many inside, the bound is d² (square + above × d); with d too few, d² (square + below × d)."""

    square: float
    above: float
    below: float


@kernel
def curve(expected: float, total: float) -> Curve:
    inside = 1 / max(expected, LEAST)
    outside = 1 / max(total - expected, LEAST)
    return Curve((inside + outside) / 2, outside * outside / 2, inside * inside / 2)


@kernel
def add_ceilings(
    counts: np.ndarray, row: int, expected: float, bound: Curve, high: bool, low: bool, hopes: np.ndarray
) -> None:
    """Add to `hopes` the bound for each lane of one row of `counts`, if it departs in a direction that is sought."""
    most = np.inf if high else 0.0
    least = -np.inf if low else 0.0
    for lane in range(np.uint64(len(hopes))):
        d = min(max(counts[np.uint64(row), lane] - expected, least), most)
        hopes[lane] += d * d * (bound.square + max(d * bound.above, -d * bound.below))
