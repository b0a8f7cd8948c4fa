"""Scan a pyramid of count grids with discs made of whole cells.

Every level is padded with empty cells and all levels share one flat array of running sums. A window is
then a position in that array plus a stencil of offsets, and neighbouring windows fill vector lanes.
Indices are unsigned because Numba's handling of negative ones would stop loops from vectorising.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.likelihood import Totals, llr

PAD = 8  # empty cells on each side of a level: the largest radius of a stencil
LONGEST_RUN = 1024


class Windows(NamedTuple):
    """The windows of a lattice, as runs of consecutive positions that share a stencil."""

    runs: np.ndarray  # rows of (position, length, first window, first span, last span + 1)
    spans: np.ndarray  # rows of (start, end) offsets, one for each row of cells; an even number a stencil
    baseline: np.ndarray  # for each window; zero where it is no candidate
    needed: np.ndarray  # for each window, the fewest cases that pass the screen


@kernel
def running_sums(cells: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Running sums over the padded pyramid of `cells`.

    `levels` has rows of (position of the first cell, stride, rows, columns, end of the level).
    Sums may overflow: differences within a row stay right.
    """
    sums = np.empty(levels[-1, 4] + LONGEST_RUN, cells.dtype)
    done, running = 0, 0
    for level in range(len(levels)):
        origin, stride, rows, columns = levels[level, 0], levels[level, 1], levels[level, 2], levels[level, 3]
        for row in range(rows):
            start = origin + row * stride
            sums[done : start + 1] = running
            out = np.uint64(start + 1)
            if level == 0:
                for column in range(np.uint64(columns)):
                    running += cells[row, column]
                    sums[out + column] = running
            else:
                lower = np.uint64(levels[level - 1, 0] + 2 * row * levels[level - 1, 1])
                upper = lower + np.uint64(levels[level - 1, 1])
                running -= sums[lower] + sums[upper]
                for column in range(np.uint64(columns)):
                    step = column + column + np.uint64(2)
                    sums[out + column] = running + sums[lower + step] + sums[upper + step]
                running = sums[start + columns]
            done = start + columns + 1
        sums[done : levels[level, 4]] = running
        done = levels[level, 4]
    sums[done:] = running
    return sums


@kernel
def _ends(spans: np.ndarray, s: int, position: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    a, b = np.uint64(position + spans[s, 0]), np.uint64(position + spans[s, 1])
    return a, b, np.uint64(position + spans[s + 1, 0]), np.uint64(position + spans[s + 1, 1])


@kernel
def window_sums(sums: np.ndarray, spans: np.ndarray, position: int, length: int, out: np.ndarray) -> None:
    """Fill out[:length] with the contents of the windows from `position` on."""
    odd = len(spans) % 4  # the rows of a disc come in pairs
    a, b, c, d = _ends(spans, 0, position)
    for i in range(np.uint64(length)):
        out[i] = sums[b + i] - sums[a + i] + sums[d + i] - sums[c + i] if odd else 0
    for s in range(odd, len(spans), 4):
        a, b, c, d = _ends(spans, s, position)
        e, f, g, h = _ends(spans, s + 2, position)
        for i in range(np.uint64(length)):
            ends = sums[b + i] + sums[d + i] + sums[f + i] + sums[h + i]
            out[i] += ends - sums[a + i] - sums[c + i] - sums[e + i] - sums[g + i]


@kernel
def screened_llr(windows: Windows, totals: Totals, sums: np.ndarray) -> float:
    """The highest LLR if any window passes the screen, else zero. Only such windows cost a logarithm."""
    runs, spans, needed = windows.runs, windows.spans, windows.needed
    cases = np.empty(LONGEST_RUN, np.int32)
    best = 0.0
    for run in range(len(runs)):
        length, first = runs[run, 1], np.uint64(runs[run, 2])
        window_sums(sums, spans[runs[run, 3] : runs[run, 4]], runs[run, 0], length, cases)
        all_short = np.int32(-1)
        for i in range(np.uint64(length)):
            all_short = np.int32(all_short & np.int32(cases[i] - needed[first + i]))  # ands the sign bits
        if all_short < 0:
            continue
        for i in range(np.uint64(length)):
            if cases[i] >= needed[first + i]:
                best = max(best, llr(totals, float(cases[i]), windows.baseline[first + i]))
    return best


@kernel
def window_llrs(windows: Windows, totals: Totals, sums: np.ndarray, start: int, end: int) -> np.ndarray:
    """The LLR of every window in runs start:end."""
    runs = windows.runs
    skipped = runs[start, 2]
    llrs = np.zeros(runs[end - 1, 2] + runs[end - 1, 1] - skipped)
    cases = np.empty(LONGEST_RUN, np.int32)
    last_cases, last_baseline, value = 0, 0.0, 0.0
    for run in range(start, end):
        length, first = runs[run, 1], runs[run, 2]
        window_sums(sums, windows.spans[runs[run, 3] : runs[run, 4]], runs[run, 0], length, cases)
        for i in range(length):
            baseline = windows.baseline[first + i]
            if baseline > 0 and cases[i] > 0:
                if cases[i] != last_cases or baseline != last_baseline:
                    last_cases, last_baseline = cases[i], baseline
                    value = llr(totals, float(cases[i]), baseline)
                llrs[first - skipped + i] = value
    return llrs


@kernel
def window_contents(windows: Windows, sums: np.ndarray) -> np.ndarray:
    """What each window holds."""
    contents = np.empty(len(windows.baseline), sums.dtype)
    for position, length, first, start, end in windows.runs:
        window_sums(sums, windows.spans[start:end], position, length, contents[first:])
    return contents


@kernel
def sums_through_time(counts: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Row s holds the running sums of counts[1:s + 1], a stack of grids, added together."""
    sums = np.empty((len(counts), levels[-1, 4] + LONGEST_RUN), counts.dtype)
    sums[0] = 0
    for slab in range(1, len(counts)):
        own = running_sums(counts[slab], levels)
        for i in range(len(own)):
            sums[slab, i] = sums[slab - 1, i] + own[i]
    return sums


@kernel
def screened_cylinders(windows: Windows, totals: Totals, sums: np.ndarray, intervals: np.ndarray) -> float:
    """`screened_llr` over slabs intervals[i, 0] + 1 to intervals[i, 1], where the windows' tables have a row i."""
    best, between = 0.0, np.empty(sums.shape[1], sums.dtype)
    for i in range(len(intervals)):
        before, after = sums[intervals[i, 0]], sums[intervals[i, 1]]
        for j in range(len(between)):
            between[j] = after[j] - before[j]
        layer = Windows(windows.runs, windows.spans, windows.baseline[i], windows.needed[i])
        best = max(best, screened_llr(layer, totals, between))
    return best
