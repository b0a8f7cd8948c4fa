"""Score the bands around shortest paths, by distance-based dynamic programming.

Totals up to each level are kept for the current path, so any band (inner, outer] is one difference. A band with
an inner buffer of zero has no hole and includes the path.
"""

import math
from typing import Any

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr, may_exceed, most_below
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.streets.lanes import BLOCK, MOST_WAITING, LaneEvents, aligned, carry
from hotscan_kernels.streets.paths import END, SLOT, Streets, buffer_totals, trace, walker_for

GRADES = 128  # of baselines, to one unit of the fourth root of the expected count


@kernel
def _band(totals: np.ndarray, row: int, inner: int, outer: int) -> float:
    """What lies between two buffers of path `row`, from `totals` (paths by buffers)."""
    return float(totals[row, np.uint64(outer)] - totals[row, np.uint64(inner)] * (inner > 0))


@kernel
def best_bands(
    rules: Rules, streets: Streets, weights: np.ndarray, cases: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """For each source, its best band's LLR, the path's other end, the two buffers, the cases and the baseline.

    `weights` and `cases` have a whole number for each piece. A path counts for the lower of its two ends alone.
    """
    walker = walker_for(streets, len(weights))
    around = np.ones(1, np.int32)
    changes = np.empty(0, np.int64)
    found = np.zeros((len(sources), 6))
    totals = rules.totals
    for s, source in enumerate(sources):
        rows, around, changes = trace(streets, walker, source, around, changes)
        weight_to = buffer_totals(weights, rows, changes, streets.steps)
        best = 0.0
        cases_to = buffer_totals(cases, rows, changes, streets.steps)
        for row in range(np.uint64(len(rows))):
            for outer in range(streets.steps + 1 if rows[row, END] >= source and cases_to[row, streets.steps] else 0):
                for inner in range(streets.least_hole, max(outer, 1)):
                    inside = _band(cases_to, row, inner, outer)
                    baseline = _band(weight_to, row, inner, outer)
                    if may_exceed(totals, inside, baseline, best) and rules.least <= baseline <= rules.most:
                        value = llr(totals, inside, baseline)
                        if value > best:
                            best = value
                            found[s] = value, float(rows[row, END]), float(inner), float(outer), inside, baseline
    return found


@kernel
def _improve(
    totals: Totals, inside: np.ndarray, baseline: float, floor: float, harmless: np.ndarray, best: np.ndarray
) -> None:
    """Score the lanes with more cases `inside` than are `harmless`, which is raised for baselines from `floor` up."""
    for start in range(0, len(best), BLOCK):
        signs = 0
        for lane in range(np.uint64(start), np.uint64(start + BLOCK)):
            signs |= inside[lane] > harmless[lane]
        for lane in range(np.uint64(start), np.uint64(start + BLOCK * signs)):
            if inside[lane] > harmless[lane]:
                value = llr(totals, float(inside[lane]), baseline)
                if value > best[lane]:
                    best[lane] = value
                elif llr(totals, harmless[lane] + 1.0, floor) < best[lane]:
                    harmless[lane] = most_below(totals, floor, best[lane])


@kernel
def band_maxima(
    rules: Rules, streets: Streets, weights: np.ndarray, trials: LaneEvents, lanes: int, sources: np.ndarray, count: Any
) -> np.ndarray:
    """The highest LLR of each of many trials, all carried through one walk.

    `count` is the narrowest signed integer type that holds all cases. For each grade of baseline, every lane
    remembers how many cases could not improve on its best, so that hardly any band costs a logarithm. A band is
    not even counted if the fullest lane of a band around it is `safe` for all.
    """
    walker = walker_for(streets, len(weights))
    around = np.ones(1, np.int32)
    changes = np.empty(0, np.int64)
    best = np.zeros(lanes)
    inside = np.empty(lanes, count)
    totals = rules.totals
    empty = streets.steps + 1
    scale = GRADES**4 * totals.cases / totals.baseline
    grades = int(GRADES * totals.cases**0.25) + 2
    harmless = aligned(1, grades, lanes, count)[0]
    safe = np.zeros(grades, count)
    held = aligned(1, empty + 1, lanes, count)
    ceilings = np.empty(empty, count)
    waiting = np.zeros((empty, 1 + MOST_WAITING), np.uint32)
    for source in sources:
        rows, around, changes = trace(streets, walker, source, around, changes)
        weight_to = buffer_totals(weights, rows, changes, streets.steps)
        slots = rows[:, SLOT].max() + 1
        if len(held) < slots:
            held = aligned(2 * slots, empty + 1, lanes, count)
        held[0] = 0
        lowest = best.min()
        for row in range(np.uint64(len(rows))):
            carry(held, trials, rows, row, changes, waiting)
            slot = rows[row, SLOT]
            ceilings[:] = totals.cases
            for outer in range(streets.steps if rows[row, END] >= source else -1, -1, -1):
                most = count(totals.cases)
                for inner in range(np.uint64(streets.least_hole), np.uint64(max(outer, 1))):
                    most = ceilings[inner] = min(most, ceilings[inner])
                    baseline = _band(weight_to, row, inner, outer)
                    grade = np.uint64(math.sqrt(math.sqrt(baseline * scale)))
                    if most <= safe[grade] or not rules.least <= baseline <= rules.most:
                        continue
                    whole = np.uint64(outer)
                    hole = inner or np.uint64(empty)
                    most = count(0)
                    signs = count(0)
                    for lane in range(np.uint64(lanes)):
                        cases = count(held[slot, whole, lane] - held[slot, hole, lane])
                        most = max(most, cases)
                        signs = count(signs | count(harmless[grade, lane] - cases))
                    ceilings[inner] = most
                    if signs < 0:
                        for lane in range(np.uint64(lanes)):
                            inside[lane] = held[slot, whole, lane] - held[slot, hole, lane]
                        floor = float(grade) ** 4 / scale * (1 - 1e-12)
                        _improve(totals, inside, baseline, floor, harmless[grade], best)
                        if llr(totals, safe[grade] + 1.0, floor) < lowest:
                            safe[grade] = most_below(totals, floor, lowest)
    return best
