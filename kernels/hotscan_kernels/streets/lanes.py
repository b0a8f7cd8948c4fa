"""Carry the events of up to 1,024 trials along a trace of street paths, one trial to a lane."""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from hotscan_kernels.jit import kernel
from hotscan_kernels.streets.paths import FIRST, PARENT, SLOT, STOP, unpack

BLOCK = 64  # lanes
MOST_WAITING = 15  # pieces, whose marks add up within four bits


class LaneEvents(NamedTuple):
    """Each piece's events, in the forms that suit how many there are. The others are empty."""

    table: np.ndarray  # pieces by lanes
    marks: np.ndarray  # bit b of marks[piece, i] is an event in lane b * BLOCK + i
    starts: np.ndarray  # and piece p has an event in each of lanes[starts[p]:starts[p + 1]]
    lanes: np.ndarray


@kernel
def aligned(slots: int, rows: int, lanes: int, count: Any) -> np.ndarray:
    """Zeros that start a cache line, so that no vector straddles two."""
    flat = np.zeros(slots * rows * lanes + BLOCK, count)
    skip = -np.int64(flat.ctypes.data) % 64 // flat.itemsize
    return flat[skip : skip + slots * rows * lanes].reshape(slots, rows, lanes)


@kernel
def list_by_piece(drawn: np.ndarray, pieces: int, marked: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Marks and lists, from the piece of every event, lane by lane. Only a piece's first event can be `marked`."""
    marks = aligned(1, pieces * marked, BLOCK, np.uint16)[0]
    starts = np.zeros(pieces + 2, np.uint32)
    listed = np.ones(drawn.shape, np.bool_)
    for lane in range(len(drawn)):
        for event, piece in enumerate(drawn[lane]):
            if marked:
                listed[lane, event] = marks[piece, lane % BLOCK] >> lane // BLOCK & 1
                marks[piece, lane % BLOCK] |= 1 << lane // BLOCK
            starts[piece + 2] += listed[lane, event]
    for piece in range(pieces + 1):
        starts[piece + 1] += starts[piece]
    lanes = np.empty(starts[-1], np.uint16)
    for lane in range(len(drawn)):
        for event, piece in enumerate(drawn[lane]):
            if listed[lane, event]:
                lanes[starts[piece + 1]] = lane
                starts[piece + 1] += 1
    return marks, starts, lanes


@intrinsic
def _on_the_stack(typing_context: Any) -> Any:
    """Room for a tally. LLVM keeps it in vector registers, which it cannot do for an array on the heap."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(numba.uint16), size=4 * BLOCK)

    return numba.types.CPointer(numba.uint16)(), generate


@kernel
def _add_marks(held: np.ndarray, slot: int, level: int, marks: np.ndarray, waiting: np.ndarray) -> None:
    """Add up the pieces that are `waiting` at this level in four bits a lane, and then spill them into `held`."""
    tally = numba.carray(_on_the_stack(), (4, BLOCK))  # type: ignore[call-arg]
    for word in range(np.uint64(4)):
        for i in range(np.uint64(BLOCK)):
            tally[word, i] = 0
    for k in range(np.uint64(1), np.uint64(waiting[level, 0] + 1)):
        piece = waiting[level, k]
        for word in range(np.uint64(4)):
            for i in range(np.uint64(BLOCK)):
                tally[word, i] += np.uint16(marks[piece, i] >> word) & 0x1111
    for block in range(np.uint64(held.shape[2] // BLOCK)):
        start = block * np.uint64(BLOCK)
        word = block % np.uint64(4)
        for i in range(np.uint64(BLOCK)):
            held[slot, level, start + i] += tally[word, i] & 15
            tally[word, i] >>= 4
    waiting[level, 0] = 0


@kernel
def carry(
    held: np.ndarray, trials: LaneEvents, rows: np.ndarray, row: int, changes: np.ndarray, waiting: np.ndarray
) -> None:
    """Start from the shorter path's events, and add each piece that came nearer to the buffers that now hold it.

    Marked pieces are added several at a time. A row of `waiting` has their number at a level, and the pieces.
    """
    slot = rows[row, SLOT]
    parent = rows[rows[row, PARENT], SLOT]
    width = np.uint64(held.shape[2])
    table, marks, starts, lanes = trials
    for level in range(np.uint64(len(waiting) if slot != parent else 0)):
        for lane in range(width):
            held[slot, level, lane] = held[parent, level, lane]
    for k in range(rows[row, FIRST], rows[row, STOP]):
        piece, old, new = unpack(changes[k])
        for level in range(new, old):
            if len(table):
                for lane in range(width):
                    held[slot, level, lane] += table[piece, lane]
                continue
            for event in range(starts[piece], starts[piece + np.uint64(1)]):
                held[slot, level, lanes[event]] += 1
            if len(marks):
                waiting[level, 0] += 1
                waiting[level, waiting[level, 0]] = piece
                if waiting[level, 0] == MOST_WAITING:
                    _add_marks(held, slot, level, marks, waiting)
    for level in range(np.uint64(len(waiting))):
        if waiting[level, 0]:
            _add_marks(held, slot, level, marks, waiting)
