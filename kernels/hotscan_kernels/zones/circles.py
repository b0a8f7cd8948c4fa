"""The tuned walks for counts in centred circles. Each centre's neighbours are sorted, walked once and forgotten.

Those with lanes seek high windows alone.
"""

import math
from typing import Any

import numpy as np

from hotscan_kernels.geometry.outline import Squeeze, mass_within
from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import llr, may_exceed, most_below, safe_excess, surely_below
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.engine import TINY
from hotscan_kernels.zones.neighbours import Layout, closes, neighbours

SHY = 1 - 1e-6  # so that rounding to single precision raises no limit


@kernel
def best_windows(
    rules: Rules, layout: Layout, cases: np.ndarray, start: int, end: int, race: bool, squeeze: Squeeze | None
) -> np.ndarray:
    """For centres start:end, rows of the best window's LLR, radius (straight), duration and baseline.

    In a `race` only the best of all rows is right: a centre gives up where an earlier one did better. With a `squeeze`,
    the layout's places and centres have had it, and the circles are ellipses on the plane.
    """
    rows = np.zeros((end - start, 4))
    best = TINY
    people = layout.people
    for centre in range(start, end):
        order, distances = neighbours(layout, centre)
        x, y = layout.flat_centres[0, centre], layout.flat_centres[1, centre]
        inside = 0.0
        held = 0.0
        harmless = -1  # so few cases improve nothing, unless low windows score too
        best = best if race else TINY
        for i in range(len(order)):
            inside = inside + cases[order[i]]
            held = held + people[order[i]]
            if held > rules.most:
                break
            if (inside <= harmless and not rules.totals.low) or not closes(distances, i, layout.smallest, layout.same):
                continue
            radius = max(distances[i], layout.smallest)
            baseline = held + mass_within(rules.outline, x, y, radius, squeeze)
            if baseline > rules.most:
                break
            if baseline < rules.least:
                continue
            if not may_exceed(rules.totals, inside, baseline, best):
                harmless = surely_below(rules.totals, baseline, best)
                continue
            value = llr(rules.totals, inside, baseline)
            if value > best:
                best = value
                rows[centre - start] = value, radius, 1.0, baseline
            else:
                harmless = most_below(rules.totals, baseline, best)
    return rows


@kernel
def _allowed(rules: Rules, layout: Layout, order: np.ndarray, distances: np.ndarray, baselines: np.ndarray) -> int:
    """Fill `baselines` with that of each circle, negated where it is not allowed, and say how many may be."""
    people = layout.people
    held = 0.0
    for i in range(len(order)):
        held += people[np.uint64(order[i])]
        if held > rules.most:
            return i
        is_allowed = held >= rules.least and closes(distances, i, layout.smallest, layout.same)
        baselines[i] = held if is_allowed else -held
    return len(order)


@kernel
def lane_maxima(rules: Rules, layout: Layout, cases: np.ndarray, count: Any) -> np.ndarray:
    """The highest LLR of each column of `cases` (places by trials), all carried through one walk, four sites a step.

    `count` is the narrowest signed integer type that holds all cases. Each lane has a limit: so many cases could not
    improve on its best, even with the baseline of the step's first circle. Only a lane beyond it is looked into.
    """
    lanes = np.uint64(cases.shape[1])
    totals = rules.totals
    inside = np.zeros(lanes, count)
    limit = np.zeros(lanes, count)
    best = np.full(lanes, TINY)
    root = np.zeros(lanes, np.float32)  # of the best
    highest = TINY
    baselines = np.empty(len(layout.people))
    for centre in range(layout.centres.shape[1]):
        order, distances = neighbours(layout, centre)
        size = _allowed(rules, layout, order, distances, baselines)
        for lane in range(lanes):
            inside[lane] = limit[lane] = 0
        for i in range(0, size, 4):
            end = min(i + 4, size)
            signs = count(-1)
            if end == i + 4:
                signs = count(0)
                a, b = np.uint64(order[i]), np.uint64(order[i + 1])
                c, d = np.uint64(order[i + 2]), np.uint64(order[i + 3])
                for lane in range(lanes):
                    held = count(inside[lane] + cases[a, lane] + cases[b, lane] + cases[c, lane] + cases[d, lane])
                    inside[lane] = held
                    signs = count(signs | count(limit[lane] - held))
            else:
                for j in range(i, end):
                    for lane in range(lanes):
                        inside[lane] += cases[np.uint64(order[j]), lane]
            if signs >= 0:
                continue
            expected = np.float32(abs(baselines[i]) * (totals.cases / totals.baseline) * SHY)
            excess = np.float32(safe_excess(totals, abs(baselines[i]), highest) * SHY)
            most = np.float32(totals.cases * SHY)
            signs = count(0)
            for lane in range(lanes):
                limit[lane] = count(np.int32(min(expected + root[lane] * excess, most)))
                signs = count(signs | count(limit[lane] - inside[lane]))
            for lane in range(lanes if signs < 0 else np.uint64(0)):
                if inside[lane] <= limit[lane]:
                    continue
                left = float(inside[lane])
                for j in range(end - 1, i - 1, -1):
                    if may_exceed(totals, left, baselines[j], best[lane]):
                        best[lane] = max(best[lane], llr(totals, left, baselines[j]))
                    left -= cases[np.uint64(order[j]), lane]
                root[lane] = math.sqrt(best[lane])
                highest = max(highest, best[lane])
    for lane in range(lanes):
        best[lane] *= best[lane] > TINY
    return best


@kernel
def lane_means(rules: Rules, layout: Layout, cases: np.ndarray) -> np.ndarray:
    """The mean LLR over all windows of each column of `cases` (sites by trials).

    Trials differ by a few cases in any one window, so a short table of LLRs serves them all.
    """
    lanes = cases.shape[1]
    people = layout.people
    totals = rules.totals
    inside = np.zeros(lanes, np.int32)
    sums = np.zeros(lanes)
    windows = 0
    known = np.empty(lanes + 1)  # the LLRs of the highest count and the next lower ones, which lanes share
    for centre in range(layout.centres.shape[1]):
        order, distances = neighbours(layout, centre)
        inside[:] = 0
        held = 0.0
        for i in range(len(order)):
            held += people[order[i]]
            if held > rules.most:
                break
            highest = 0
            for lane in range(lanes):
                inside[lane] += cases[order[i], lane]
                highest = max(highest, inside[lane])
            if held < rules.least or not closes(distances, i, layout.smallest, layout.same):
                continue
            windows += 1
            excess = max(highest - int(totals.cases * held / totals.baseline), 0)
            if excess <= lanes:
                for below in range(excess + 1):
                    known[below] = llr(totals, float(highest - below), held)
                for lane in range(lanes):
                    sums[lane] += known[np.uint64(min(highest - inside[lane], excess))]
            else:
                for lane in range(lanes):
                    sums[lane] += llr(totals, float(inside[lane]), held)
    return sums / max(windows, 1)
