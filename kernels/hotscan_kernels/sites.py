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
def sort_keys(y: np.ndarray, shift: int) -> np.ndarray:
    """Each row's number in the lowest `shift` bits, and its y, coarsened, above them."""
    low, high, keys = np.inf, -np.inf, np.empty(len(y), np.int64)
    for value in y:
        low, high = min(low, value), max(high, value)
    scale = 2.0 ** (62 - shift) / max(high - low, 1e-200)
    for row in range(len(y)):
        keys[row] = np.int64((y[row] - low) * scale) << shift | row
    return keys


@kernel
def unsettled_ties(x: np.ndarray, y: np.ndarray, keys: np.ndarray, shift: int) -> np.ndarray:
    """Marks the stretches of the sorted `keys` that share one coarse y but not one place."""
    marked, mask = np.zeros(len(keys), np.bool_), (1 << shift) - 1
    start, mixed = 0, False
    for i in range(1, len(keys) + 1):
        if i == len(keys) or keys[i] >> shift != keys[start] >> shift:
            if mixed:
                marked[start:i] = True
            start, mixed = i, False
        elif x[keys[i] & mask] != x[keys[start] & mask] or y[keys[i] & mask] != y[keys[start] & mask]:
            mixed = True
    return marked


@kernel
def number_sites(rows: Sites, order: np.ndarray, sites: Sites, site_of_row: np.ndarray) -> int:
    """Merge the `rows` into `sites` and count those, given an `order` that sorts the rows by y and then x."""
    for i, row in enumerate(order):  # a loop of its own, so that many loads are under way at once
        sites.x[i], sites.y[i], sites.cases[i] = (
            rows.x[np.uint64(row)],
            rows.y[np.uint64(row)],
            rows.cases[np.uint64(row)],
        )
    number, last_x, last_y = -1, np.nan, np.nan
    for i, row in enumerate(order):
        x, y, cases = sites.x[i], sites.y[i], sites.cases[i]
        if x != last_x or y != last_y:
            number, last_x, last_y = number + 1, x, y
            sites.x[number], sites.y[number], sites.cases[number] = x, y, cases
        else:
            sites.cases[number] += cases
        site_of_row[np.uint64(row)] = number
    return number + 1
