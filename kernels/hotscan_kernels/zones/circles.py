"""The tuned walks for counts in centred circles. Each centre's neighbours are sorted, walked once and forgotten."""

from typing import Any

import numpy as np

from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import llr, most_below
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.engine import TINY
from hotscan_kernels.zones.neighbours import Layout, closes, neighbours


@kernel
def best_windows(rules: Rules, layout: Layout, cases: np.ndarray, start: int, end: int, race: bool) -> np.ndarray:
    """For centres start:end, rows of the best window's LLR, radius (straight), duration and baseline.

    In a `race` only the best of all rows is right: a centre gives up where an earlier one did better.
    """
    rows = np.zeros((end - start, 4))
    best = TINY
    people = layout.people
    for centre in range(start, end):
        order, distances = neighbours(layout, centre)
        x, y = layout.flat_centres[0, centre], layout.flat_centres[1, centre]
        inside = 0.0
        held = 0.0
        harmless = 0
        best = best if race else TINY
        for i in range(len(order)):
            inside = inside + cases[order[i]]
            held = held + people[order[i]]
            if held > rules.most:
                break
            if inside <= harmless or not closes(distances, i, layout.smallest, layout.same):
                continue
            radius = max(distances[i], layout.smallest)
            baseline = held + mass_inside(rules.outline, x, y, radius)
            if baseline > rules.most:
                break
            if baseline < rules.least:
                continue
            value = llr(rules.totals, inside, baseline)
            if value > best:
                best = value
                rows[centre - start] = value, radius, 1.0, baseline
            else:
                harmless = most_below(rules.totals, baseline, best)
    return rows


@kernel
def lane_maxima(rules: Rules, layout: Layout, cases: np.ndarray, count: Any) -> np.ndarray:
    """The highest LLR of each column of `cases` (places by trials), all carried through one walk.

    `count` is the narrowest signed integer type that holds all cases. Each lane keeps its spare room: how many
    more cases could not improve on its best. Only when some lane runs out are any logarithms taken.
    """
    lanes = cases.shape[1]
    people = layout.people
    totals = rules.totals
    room = np.zeros(lanes, count)
    limit = np.zeros(lanes, count)
    best = np.full(lanes, TINY)
    for centre in range(layout.centres.shape[1]):
        order, distances = neighbours(layout, centre)
        room[:] = 0
        limit[:] = 0
        held = 0.0
        lowest = best.min()
        for i in range(len(order)):
            held += people[order[i]]
            if held > rules.most:
                break
            place = np.uint64(order[i])
            signs = count(0)
            for lane in range(np.uint64(lanes)):
                left = count(room[lane] - cases[place, lane])
                room[lane] = left
                signs = count(signs | left)
            if signs >= 0 or held < rules.least or not closes(distances, i, layout.smallest, layout.same):
                continue
            common = count(most_below(totals, held, lowest))
            signs = count(0)
            for lane in range(np.uint64(lanes)):
                raised = count(max(limit[lane], common))
                left = count(room[lane] + raised - limit[lane])
                room[lane] = left
                limit[lane] = raised
                signs = count(signs | left)
            for lane in range(lanes if signs < 0 else 0):
                if room[lane] < 0:
                    inside = limit[lane] - room[lane]
                    best[lane] = max(best[lane], llr(totals, float(inside), held))
                    limit[lane] = max(most_below(totals, held, best[lane]), inside)
                    room[lane] = limit[lane] - inside
    return np.where(best > TINY, best, 0.0)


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
