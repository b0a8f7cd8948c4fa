"""Scan a pyramid of count grids with discs made of whole cells, and rings that are differences of two.

Every level is padded with empty cells and all levels share one flat array of running sums. A window is
then a position in that array plus a stencil of offsets, and neighbouring windows fill vector lanes.
Indices are unsigned because Numba's handling of negative ones would stop loops from vectorising.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr, may_exceed

LONGEST_STRETCH = 1024
# A stretch's columns: where it starts, its length, its first window, and the ranges of its discs and of its rungs.
POSITION, LENGTH, FIRST, DISC, END_DISC, RUNG, END_RUNG = range(7)


class Windows(NamedTuple):
    """A stretch is some consecutive centres. It has a window for each centre and rung, numbered rung by rung."""

    stretches: np.ndarray
    spans: np.ndarray  # rows of (start, end) offsets, one for each row of cells; an even number a disc
    discs: np.ndarray  # rows of (first span, last span + 1)
    rungs: np.ndarray  # rows of (outer disc, hole), counted from 1 among the discs of a stretch
    bonus: np.ndarray  # for each rung, what a score adds to the LLR
    penalty: np.ndarray  # and by what it multiplies it first
    baseline: np.ndarray  # for each window; zero where it is no candidate
    needed: np.ndarray  # for each window, the fewest cases that pass the screen
    tolerated: np.ndarray  # and the most that pass it as a low window; empty where those are not sought
    level: float = np.inf  # every window with this score passes it


def running_sums(cells: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Running sums over the padded pyramid of `cells`.

    `levels` has rows of (position of the first cell, stride, rows, columns, end of the level).
    Sums may overflow: differences within a row stay right.
    """
    return fill_sums(np.empty(levels[-1, 4] + LONGEST_STRETCH, cells.dtype), cells, levels)


@kernel
def fill_sums(sums: np.ndarray, cells: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """`running_sums`, written over earlier ones."""
    done = 0
    running = 0
    for level in range(len(levels)):
        origin = levels[level, 0]
        stride = levels[level, 1]
        rows, columns = levels[level, 2], levels[level, 3]
        for row in range(rows):
            start = origin + row * stride
            for i in range(np.uint64(done), np.uint64(start + 1)):
                sums[i] = running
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
        end = levels[level, 4] if level + 1 < len(levels) else len(sums)
        for i in range(np.uint64(done), np.uint64(end)):
            sums[i] = running
        done = end
    return sums


@kernel
def _ends(spans: np.ndarray, s: int, position: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Where two rows of a disc, spans `s` and `s` + 1, start and end in the running sums."""
    a, b = np.uint64(position + spans[s, 0]), np.uint64(position + spans[s, 1])
    return a, b, np.uint64(position + spans[s + 1, 0]), np.uint64(position + spans[s + 1, 1])


@kernel
def window_sums(sums: np.ndarray, spans: np.ndarray, position: int, length: int, out: np.ndarray) -> None:
    """Fill out[:length] with the contents of the discs from `position` on.

    `spans` has a row (start, end) for each row of cells, whose content is one difference of running sums. Neighbouring
    discs read neighbouring sums, so the loop over discs fills the vector lanes.
    """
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
def _shelf(windows: Windows, sums: np.ndarray) -> np.ndarray:
    """Room for the discs of any stretch. Row 0 stays empty: it is the hole of a circle."""
    discs = 0
    for rung in range(len(windows.rungs)):
        discs = max(discs, windows.rungs[rung, 0])
    shelf = np.empty((discs + 1, LONGEST_STRETCH), sums.dtype)
    for i in range(LONGEST_STRETCH):
        shelf[0, i] = 0
    return shelf


@kernel
def _fill(windows: Windows, sums: np.ndarray, stretch: int, shelf: np.ndarray) -> None:
    """Put the contents of each disc of a stretch on a row of the `shelf`. Its rings share those sums."""
    stretches = windows.stretches
    discs = windows.discs
    for disc in range(stretches[stretch, DISC], stretches[stretch, END_DISC]):
        spans = windows.spans[discs[disc, 0] : discs[disc, 1]]
        row = shelf[disc - stretches[stretch, DISC] + 1]
        window_sums(sums, spans, stretches[stretch, POSITION], stretches[stretch, LENGTH], row)


@kernel
def screened_score(windows: Windows, totals: Totals, sums: np.ndarray) -> float:
    """The highest score if any window passes the screen, else zero. Only such windows cost a logarithm."""
    stretches = windows.stretches
    needed = windows.needed
    tolerated = windows.tolerated
    seeks_low = len(tolerated) > 0
    shelf = _shelf(windows, sums)
    best = 0.0
    for stretch in range(len(stretches)):
        _fill(windows, sums, stretch, shelf)
        length = np.uint64(stretches[stretch, LENGTH])
        first = np.uint64(stretches[stretch, FIRST])
        for rung in range(stretches[stretch, RUNG], stretches[stretch, END_RUNG]):
            outer, hole = np.uint64(windows.rungs[rung, 0]), np.uint64(windows.rungs[rung, 1])
            all_short = np.int32(-1)
            for i in range(length):  # ands the sign bits
                all_short = np.int32(all_short & np.int32(shelf[outer, i] - shelf[hole, i] - needed[first + i]))
            for i in range(length if seeks_low else np.uint64(0)):
                all_short = np.int32(all_short & np.int32(tolerated[first + i] - shelf[outer, i] + shelf[hole, i]))
            for i in range(np.uint64(0) if all_short < 0 else length):
                cases = shelf[outer, i] - shelf[hole, i]
                if cases >= needed[first + i] or (seeks_low and cases <= tolerated[first + i]):
                    value = llr(totals, float(cases), windows.baseline[first + i])
                    best = max(best, value * windows.penalty[rung] + windows.bonus[rung]) if value > 0 else best
            first += length
    return best


@kernel
def screened_scores(
    windows: Windows, totals: Totals, levels: np.ndarray, grids: np.ndarray, sums: np.ndarray, scores: np.ndarray
) -> None:
    """Fill `scores` with `screened_score` of each grid of counts. `sums` is room for their running sums."""
    for i in range(len(scores)):
        scores[i] = screened_score(windows, totals, fill_sums(sums, grids[i], levels))


@kernel
def window_contents(windows: Windows, sums: np.ndarray, start: int, end: int) -> np.ndarray:
    """What each window of stretches start:end holds."""
    stretches = windows.stretches[start:end]
    shelf = _shelf(windows, sums)
    done = np.uint64(0)
    size = 0
    for stretch in range(len(stretches)):
        size += stretches[stretch, LENGTH] * (stretches[stretch, END_RUNG] - stretches[stretch, RUNG])
    contents = np.empty(size, sums.dtype)
    for stretch in range(len(stretches)):
        _fill(windows, sums, start + stretch, shelf)
        for rung in range(stretches[stretch, RUNG], stretches[stretch, END_RUNG]):
            outer, hole = np.uint64(windows.rungs[rung, 0]), np.uint64(windows.rungs[rung, 1])
            for i in range(np.uint64(stretches[stretch, LENGTH])):
                contents[done + i] = shelf[outer, i] - shelf[hole, i]
            done += np.uint64(stretches[stretch, LENGTH])
    return contents


@kernel
def window_scores(windows: Windows, totals: Totals, contents: np.ndarray, start: int, floor: float) -> np.ndarray:
    """The scores of the windows from stretch `start` on. Those up to `floor` may be left at zero."""
    stretches = windows.stretches
    scores = np.zeros(len(contents))
    stretch = start
    done = 0
    baselines = windows.baseline[stretches[start, FIRST] :]
    last_cases = 0
    last_baseline = 0.0
    value = 0.0
    while done < len(contents):
        for rung in range(stretches[stretch, RUNG], stretches[stretch, END_RUNG]):
            bonus = windows.bonus[rung]
            penalty = windows.penalty[rung]
            lowest = (floor - bonus) / penalty
            for i in range(np.uint64(done), np.uint64(done + stretches[stretch, LENGTH])):
                if may_exceed(totals, float(contents[i]), baselines[i], lowest):
                    if contents[i] != last_cases or baselines[i] != last_baseline:
                        last_cases = contents[i]
                        last_baseline = baselines[i]
                        value = llr(totals, float(last_cases), last_baseline)
                    scores[i] = value * penalty + bonus if value > 0 else 0.0
            done += stretches[stretch, LENGTH]
        stretch += 1
    return scores


@kernel
def fullest(windows: Windows, sums: np.ndarray) -> np.ndarray:
    """The most cases in any window of each rung."""
    stretches = windows.stretches
    shelf = _shelf(windows, sums)
    most = np.zeros(len(windows.rungs), np.int32)
    for stretch in range(len(stretches)):
        _fill(windows, sums, stretch, shelf)
        length = np.uint64(stretches[stretch, LENGTH])
        first = np.uint64(stretches[stretch, FIRST])
        for rung in range(stretches[stretch, RUNG], stretches[stretch, END_RUNG]):
            outer, hole = np.uint64(windows.rungs[rung, 0]), np.uint64(windows.rungs[rung, 1])
            top = most[rung]
            for i in range(length):
                top = max(top, np.int32((shelf[outer, i] - shelf[hole, i]) * (windows.baseline[first + i] > 0)))
            most[rung] = top
            first = first + length
    return most
