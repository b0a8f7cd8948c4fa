"""Score the bands around shortest paths, by distance-based dynamic programming.

Totals up to each level are kept for the current path, so any band (inner, outer] is one difference. A band with
an inner buffer of zero has no hole and includes the path.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.likelihood import Totals, llr, may_exceed, most_below
from hotscan_kernels.paths import BITS, CHANGES, END, MASK, PARENT, SLOT, Streets, trace, walker_for
from hotscan_kernels.rules import Rules

BLOCK = 64  # lanes
GRADES = 128  # of baselines, to one unit of the fourth root of the expected count


class Trials(NamedTuple):
    """The events of many trials: as a table of pieces by lanes, or, where that is empty, as lists of lanes."""

    table: np.ndarray
    starts: np.ndarray  # piece p has an event in each of lanes[starts[p]:starts[p + 1]]
    lanes: np.ndarray


@kernel
def list_by_piece(drawn: np.ndarray, pieces: int) -> tuple[np.ndarray, np.ndarray]:
    """From the piece of every event, lane by lane."""
    starts, lanes = np.zeros(pieces + 2, np.uint32), np.empty(drawn.size, np.uint16)
    for piece in drawn.ravel():
        starts[piece + 2] += 1
    for piece in range(pieces + 1):
        starts[piece + 1] += starts[piece]
    for lane in range(len(drawn)):
        for piece in drawn[lane]:
            lanes[starts[piece + 1]] = lane
            starts[piece + 1] += 1
    return starts, lanes


@kernel
def _follow(
    levels: np.ndarray, values: np.ndarray, rows: np.ndarray, row: int, changes: np.ndarray, sums: np.ndarray
) -> None:
    """Bring the totals of each level up to this row of a trace, and put their running sums into `sums`."""
    slot, parent = np.uint64(rows[row, SLOT]), np.uint64(rows[row, PARENT])
    for level in range(levels.shape[1]):
        levels[slot, level] = levels[parent, level] if row else 0
    for k in range(np.uint64(rows[row - 1, CHANGES] if row else 0), np.uint64(rows[row, CHANGES])):
        value = values[np.uint64(changes[k] >> 2 * BITS)]
        if value:
            levels[slot, np.uint64(changes[k] >> BITS & MASK)] -= value
            levels[slot, np.uint64(changes[k] & MASK)] += value
    running = 0
    for level in range(len(sums)):
        running += levels[slot, level]
        sums[level] = running


@kernel
def best_bands(
    rules: Rules, streets: Streets, weights: np.ndarray, cases: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """For each source, its best band's LLR, the path's other end, the two buffers, the cases and the baseline."""
    walker, around, changes = walker_for(streets, len(weights)), np.ones(1, np.int32), np.empty(0, np.int64)
    found, totals = np.zeros((len(sources), 6)), rules.totals
    weight_to, cases_to = np.empty(streets.steps + 1, np.int64), np.empty(streets.steps + 1, np.int64)
    for s, source in enumerate(sources):
        rows, around, changes = trace(streets, walker, source, around, changes)
        levels, best = np.empty((2, rows[:, SLOT].max() + 1, streets.steps + 2), np.int64), 0.0
        weight_at, cases_at = levels[0], levels[1]
        for row in range(len(rows)):
            _follow(weight_at, weights, rows, row, changes, weight_to)
            _follow(cases_at, cases, rows, row, changes, cases_to)
            for outer in range(streets.steps + 1 if rows[row, END] >= source and cases_to[-1] else 0):
                for inner in range(streets.least_hole, max(outer, 1)):
                    inside = float(cases_to[outer] - (cases_to[inner] if inner else 0))
                    baseline = float(weight_to[outer] - (weight_to[inner] if inner else 0))
                    if may_exceed(totals, inside, baseline, best) and rules.least <= baseline <= rules.most:
                        value = llr(totals, inside, baseline)
                        if value > best:
                            best, into = value, found[s]
                            into[0], into[1], into[2], into[3] = value, rows[row, END], inner, outer
                            into[4], into[5] = inside, baseline
    return found


@kernel
def _carry(held: np.ndarray, trials: Trials, changes: np.ndarray) -> None:
    """Add each piece that came nearer to the buffers that now hold it."""
    table, starts, lanes = trials
    for change in changes:
        piece = np.uint64(change >> 2 * BITS)
        for level in range(np.uint64(change & MASK), np.uint64(change >> BITS & MASK)):
            if len(table):
                for lane in range(np.uint64(held.shape[1])):
                    held[level, lane] += table[piece, lane]
            else:
                for k in range(starts[piece], starts[piece + np.uint64(1)]):
                    held[level, lanes[k]] += 1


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
    rules: Rules, streets: Streets, weights: np.ndarray, trials: Trials, lanes: int, sources: np.ndarray, count: Any
) -> np.ndarray:
    """The highest LLR of each of many trials, all carried through one walk.

    `count` is the narrowest signed integer type that holds all cases. For each grade of baseline, every lane
    remembers how many cases could not improve on its best, so that hardly any band costs a logarithm.
    """
    walker, around, changes = walker_for(streets, len(weights)), np.ones(1, np.int32), np.empty(0, np.int64)
    best, inside, totals, empty = np.zeros(lanes), np.empty(lanes, count), rules.totals, streets.steps + 1
    scale = GRADES**4 * totals.cases / totals.baseline
    harmless = np.zeros((int(GRADES * totals.cases**0.25) + 2, lanes), count)
    weight_to, states = np.empty(streets.steps + 1, np.int64), np.zeros((1, streets.steps + 2, lanes), count)
    for source in sources:
        rows, around, changes = trace(streets, walker, source, around, changes)
        weight_at = np.empty((rows[:, SLOT].max() + 1, streets.steps + 2), np.int64)
        if len(states) < len(weight_at):
            states = np.zeros((2 * len(weight_at), streets.steps + 2, lanes), count)
        states[0] = 0
        for row in range(len(rows)):
            _follow(weight_at, weights, rows, row, changes, weight_to)
            held, parent = states[rows[row, SLOT]], states[rows[row, PARENT]]
            for outer in range(np.uint64(empty if rows[row, SLOT] != rows[row, PARENT] else 0)):
                for lane in range(np.uint64(lanes)):
                    held[outer, lane] = parent[outer, lane]
            _carry(held, trials, changes[rows[row - 1, CHANGES] if row else 0 : rows[row, CHANGES]])
            for outer in range(streets.steps + 1 if rows[row, END] >= source else 0):
                for inner in range(streets.least_hole, max(outer, 1)):
                    baseline = float(weight_to[outer] - (weight_to[inner] if inner else 0))
                    if not rules.least <= baseline <= rules.most:
                        continue
                    grade, signs = np.uint64(math.sqrt(math.sqrt(baseline * scale))), count(0)
                    whole, hole = np.uint64(outer), np.uint64(inner if inner else empty)
                    for lane in range(np.uint64(lanes)):
                        signs = count(signs | count(harmless[grade, lane] - held[whole, lane] + held[hole, lane]))
                    if signs < 0:
                        for lane in range(np.uint64(lanes)):
                            inside[lane] = held[whole, lane] - held[hole, lane]
                        _improve(
                            totals, inside, baseline, float(grade) ** 4 / scale * (1 - 1e-12), harmless[grade], best
                        )
    return best
