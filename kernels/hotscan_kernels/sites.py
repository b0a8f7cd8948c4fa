"""Distinct locations, in an order that does not depend on the order of the input rows."""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel


class Sites(NamedTuple):
    """Distinct locations sorted by y, then x."""

    x: np.ndarray
    y: np.ndarray
    cases: np.ndarray
    people: np.ndarray  # the baseline held by each site; zeros where the baseline is an area


@kernel
def number_sites(x: np.ndarray, y: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each row's site number, given an `order` that sorts the rows by y and then x."""
    site = np.empty(len(order), np.int64)
    number, last_x, last_y = -1, np.nan, np.nan
    for row in order:
        if x[row] != last_x or y[row] != last_y:
            number, last_x, last_y = number + 1, x[row], y[row]
        site[row] = number
    return site


@kernel
def unsettled_ties(x: np.ndarray, y: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Marks the stretches of `order` (sorted by y) that share one y but not one x."""
    marked = np.zeros(len(order), np.bool_)
    start, mixed = 0, False
    for i in range(1, len(order) + 1):
        if i == len(order) or y[order[i]] != y[order[start]]:
            if mixed:
                marked[start:i] = True
            start, mixed = i, False
        elif x[order[i]] != x[order[start]]:
            mixed = True
    return marked
