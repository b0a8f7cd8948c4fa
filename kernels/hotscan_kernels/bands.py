"""Score the bands around shortest paths, by distance-based dynamic programming.

Totals up to each level are kept for the current path, so any band (inner, outer] is one difference. A band with
an inner buffer of zero has no hole and includes the path.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.likelihood import Totals, llr, may_exceed, most_below
from hotscan_kernels.paths import END, FIRST, PARENT, SLOT, STOP, Streets, buffer_totals, trace, unpack, walker_for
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
def _band(totals: np.ndarray, row: int, inner: int, outer: int) -> float:
    return float(totals[row, np.uint64(outer)] - totals[row, np.uint64(inner)] * (inner > 0))


@kernel
def best_bands(
    rules: Rules, streets: Streets, weights: np.ndarray, cases: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """For each source, its best band's LLR, the path's other end, the two buffers, the cases and the baseline."""
    walker, around, changes = walker_for(streets, len(weights)), np.ones(1, np.int32), np.empty(0, np.int64)
    found, totals = np.zeros((len(sources), 6)), rules.totals
    for s, source in enumerate(sources):
        rows, around, changes = trace(streets, walker, source, around, changes)
        weight_to, best = buffer_totals(weights, rows, changes, streets.steps), 0.0
        cases_to = buffer_totals(cases, rows, changes, streets.steps)
        for row in range(np.uint64(len(rows))):
            for outer in range(streets.steps + 1 if rows[row, END] >= source and cases_to[row, streets.steps] else 0):
                for inner in range(streets.least_hole, max(outer, 1)):
                    inside, baseline = _band(cases_to, row, inner, outer), _band(weight_to, row, inner, outer)
                    if may_exceed(totals, inside, baseline, best) and rules.least <= baseline <= rules.most:
                        value = llr(totals, inside, baseline)
                        if value > best:
                            best = value
                            found[s] = value, float(rows[row, END]), float(inner), float(outer), inside, baseline
    return found


@kernel
def _aligned(slots: int, rows: int, lanes: int, count: Any) -> np.ndarray:
    """Zeros that start a cache line, so that no vector straddles two."""
    flat = np.zeros(slots * rows * lanes + BLOCK, count)
    skip = -np.int64(flat.ctypes.data) % 64 // flat.itemsize
    return flat[skip : skip + slots * rows * lanes].reshape(slots, rows, lanes)


@kernel
def _carry(held: np.ndarray, trials: Trials, rows: np.ndarray, row: int, changes: np.ndarray) -> None:
    """Start from the shorter path's events, and add each piece that came nearer to the buffers that now hold it."""
    slot, parent, width = rows[row, SLOT], rows[rows[row, PARENT], SLOT], np.uint64(held.shape[2])
    for level in range(np.uint64(held.shape[1] - 1 if slot != parent else 0)):
        for lane in range(width):
            held[slot, level, lane] = held[parent, level, lane]
    for k in range(rows[row, FIRST], rows[row, STOP]):
        piece, old, new = unpack(changes[k])
        for level in range(new, old):
            if len(trials.table):
                for lane in range(width):
                    held[slot, level, lane] += trials.table[piece, lane]
            else:
                for event in range(trials.starts[piece], trials.starts[piece + np.uint64(1)]):
                    held[slot, level, trials.lanes[event]] += 1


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
    harmless = _aligned(1, int(GRADES * totals.cases**0.25) + 2, lanes, count)[0]
    held = _aligned(1, empty + 1, lanes, count)
    for source in sources:
        rows, around, changes = trace(streets, walker, source, around, changes)
        weight_to, slots = buffer_totals(weights, rows, changes, streets.steps), rows[:, SLOT].max() + 1
        if len(held) < slots:
            held = _aligned(2 * slots, empty + 1, lanes, count)
        held[0] = 0
        for row in range(np.uint64(len(rows))):
            _carry(held, trials, rows, row, changes)
            for outer in range(streets.steps + 1 if rows[row, END] >= source else 0):
                for inner in range(streets.least_hole, max(outer, 1)):
                    baseline = _band(weight_to, row, inner, outer)
                    if not rules.least <= baseline <= rules.most:
                        continue
                    grade, signs = np.uint64(math.sqrt(math.sqrt(baseline * scale))), count(0)
                    slot, whole, hole = rows[row, SLOT], np.uint64(outer), np.uint64(inner if inner else empty)
                    for lane in range(np.uint64(lanes)):
                        spare = harmless[grade, lane] - held[slot, whole, lane] + held[slot, hole, lane]
                        signs = count(signs | count(spare))
                    if signs < 0:
                        for lane in range(np.uint64(lanes)):
                            inside[lane] = held[slot, whole, lane] - held[slot, hole, lane]
                        floor = float(grade) ** 4 / scale * (1 - 1e-12)
                        _improve(totals, inside, baseline, floor, harmless[grade], best)
    return best
