"""Distinct locations, in an order that does not depend on the order of the input rows."""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

FEW = 12  # rows that are left to an insertion sort
CACHED = 2**14  # rows that are dealt at once
PILES = 256  # of a larger deal


class Sites(NamedTuple):
    """Distinct locations sorted by y, then x."""

    x: np.ndarray
    y: np.ndarray
    cases: np.ndarray
    people: np.ndarray  # the baseline held by each site; zeros where the baseline is an area

    def take(self, which: np.ndarray | slice) -> "Sites":
        return Sites(*(values[which] for values in self))


@kernel
def _deal(keys: np.ndarray, piles: int, places: np.ndarray) -> np.ndarray:
    """Find each key's place once they are dealt into piles of equal range. Returns the piles' ends, if keys differ.

    A deal is a counting sort on the keys' leading digits: it compares nothing, and has no branch to mispredict.
    """
    low, high = keys[0], keys[0]
    for i in range(len(keys)):
        low, high = keys[i] if keys[i] < low else low, keys[i] if keys[i] > high else high
    if not low < high:
        return np.empty(0, np.uint32)
    ends = np.zeros(piles + 1, np.uint32)
    for i in range(len(keys)):
        places[i] = np.int32(min((keys[i] - low) / (high - low) * piles, piles - 1.0))
    for i in range(len(keys)):
        ends[places[i] + np.uint32(1)] += 1
    for pile in range(piles):
        ends[pile + 1] += ends[pile]
    for i in range(len(keys)):
        own = places[i]
        places[i] = ends[own]
        ends[own] += 1
    return ends[:-1]


@kernel
def nearly_sort(rows: np.ndarray, spare: np.ndarray, places: np.ndarray) -> None:
    """Deal the columns of `rows` by y, or by x where all y are equal, and each pile again until it is small."""
    stack = [(0, rows.shape[1])]
    while stack and rows.size:
        start, end = stack.pop()
        piles = 2 * (end - start) if end - start < CACHED else PILES
        ends = _deal(rows[1, start:end], piles, places)
        if not len(ends):
            ends = _deal(rows[0, start:end], piles, places)
        for field in range(len(rows) if len(ends) else 0):
            values = rows[field, start:end]
            for i in range(len(values)):
                spare[places[i]] = values[i]
            for i in range(len(values)):
                values[i] = spare[i]
        first = start
        for last in ends:
            if start + last - first > FEW:
                stack.append((first, start + last))
            first = start + last


@kernel
def number_sites(rows: np.ndarray, site_of_row: np.ndarray) -> int:
    """Finish sorting `rows` (x, y, cases and row number), merge those of one place at the front, and count them."""
    xs, ys, cases = rows[0], rows[1], rows[2]
    numbers = rows[3]
    one = np.uint64(1)
    for i in range(np.uint64(len(xs))):
        x, y = xs[i], ys[i]
        count = cases[i]
        number = numbers[i]
        at = np.uint64(i)
        while at and (ys[at - one] > y or (ys[at - one] == y and xs[at - one] > x)):
            xs[at] = xs[at - one]
            ys[at] = ys[at - one]
            cases[at] = cases[at - one]
            numbers[at] = numbers[at - one]
            at -= one
        xs[at] = x
        ys[at] = y
        cases[at] = count
        numbers[at] = number
    site = np.uint64(0)
    for i in range(np.uint64(len(xs))):
        if xs[i] != xs[site] or ys[i] != ys[site]:
            site += one
            xs[site] = xs[i]
            ys[site] = ys[i]
            cases[site] = cases[i]
        elif i:
            cases[site] += cases[i]
        site_of_row[np.uint64(numbers[i])] = site
    return min(np.int64(site).item() + 1, len(xs))
