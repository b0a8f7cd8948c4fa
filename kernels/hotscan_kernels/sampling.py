"""Draw counts at the cost of about one random number for each draw."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hotscan_kernels.jit import kernel

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
QUICK = 12  # bits that settle most cells' counts


class Cells(NamedTuple):
    """Groups of cells that share a distribution of counts, and the chances of all cells for one more event."""

    grouped: np.ndarray
    starts: np.ndarray  # group g is grouped[starts[g]:starts[g + 1]]
    quick: np.ndarray  # for each group, 2**QUICK equally likely counts; -1 leaves the draw to its rare table
    rare: np.ndarray  # the groups' alias tables of the probability that `quick` could not share out
    rare_starts: np.ndarray
    usual: np.ndarray  # equally likely cells, which need no table to choose among
    usual_share: float
    unusual: np.ndarray  # the alias table of the others


@kernel
def alias_table(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Walker's table that draws values[i] in proportion to weights[i].

    Each slot has three entries: the chance of its first value, in 2**-32, and its two values.
    """
    size = len(weights)
    keep = weights * (size / weights.sum())
    table = np.empty(3 * size, np.uint32)
    light, heavy = np.empty(size, np.int64), np.empty(size, np.int64)
    lights = heavies = 0
    for i in range(size):
        table[3 * i + 1] = table[3 * i + 2] = values[i]
        if keep[i] < 1:
            light[lights], lights = i, lights + 1
        else:
            heavy[heavies], heavies = i, heavies + 1
    while lights and heavies:
        donor = heavy[heavies - 1]
        table[3 * light[lights - 1] + 2] = values[donor]
        keep[donor] -= 1 - keep[light[lights - 1]]
        if keep[donor] < 1:
            light[lights - 1], heavies = donor, heavies - 1
        else:
            lights -= 1
    for i in range(size):
        table[3 * i] = min(max(keep[i], 0.0) * 2.0**32 + 0.5, 2.0**32 - 1)
    return table


@kernel
def next_bits(state: State) -> tuple[np.uint64, State]:
    """One step of NumPy's SFC64 generator. Inlined, it is several times faster than a call into NumPy."""
    a, b, c, counter = state
    bits = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return bits, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + bits, counter + np.uint64(1))


@kernel
def state_of(seed: np.ndarray) -> State:
    """From four random words, such as `rng.bit_generator.random_raw(4)`."""
    return seed[0], seed[1], seed[2], seed[3]


@kernel
def scaled(bits: np.uint64, size: int) -> tuple[np.uint64, np.uint64]:
    """`bits` as a fraction, times `size` (below 2**32): the whole part, and 32 bits of the rest."""
    half, low = np.uint64(32), np.uint64(0xFFFFFFFF)
    product = (bits >> half) * np.uint64(size) + (((bits & low) * np.uint64(size)) >> half)
    return product >> half, product & low


@kernel
def _draw(table: np.ndarray, bits: np.uint64) -> np.uint32:
    slot, chance = scaled(bits, len(table) // 3)
    row = np.uint64(3) * slot
    return table[row + np.uint64(1) + np.uint64(chance >= table[row])]


@kernel
def add_events(counts: np.ndarray, table: np.ndarray, events: int, seed: np.ndarray) -> None:
    """Add `events` events, each in the cell that `table` draws."""
    state = state_of(seed)
    for _ in range(events):
        bits, state = next_bits(state)
        counts[_draw(table, bits)] += 1


@kernel
def draw_places(table: np.ndarray, events: int, seed: np.ndarray) -> np.ndarray:
    """The cell of each of `events` events."""
    state, places = state_of(seed), np.empty(events, np.uint32)
    for i in range(events):
        bits, state = next_bits(state)
        places[i] = _draw(table, bits)
    return places


@kernel
def fill_cells(counts: np.ndarray, cells: Cells, events: int, seed: np.ndarray) -> bool:
    """Draw each group's counts, then add events one by one until there are `events`. False if there were too many."""
    state, mask = state_of(seed), np.uint64(2**QUICK - 1)
    for group in range(len(cells.quick)):
        own, quick = cells.grouped[cells.starts[group] : cells.starts[group + 1]], cells.quick[group]
        rare, bits = cells.rare[cells.rare_starts[group] : cells.rare_starts[group + 1]], np.uint64(0)
        for i in range(len(own)):
            if i % 4 == 0:
                bits, state = next_bits(state)
            count, bits = int(quick[bits & mask]), bits >> np.uint64(16)
            if count < 0:
                more, state = next_bits(state)
                count = int(np.int32(_draw(rare, more)))
            counts[np.uint32(own[i])], events = count, events - count
    usual, unusual = cells.usual, cells.unusual  # or the loop would count references to them
    for _ in range(events):
        choice, state = next_bits(state)
        bits, state = next_bits(state)
        if (choice >> np.uint64(11)) * 2.0**-53 < cells.usual_share:
            counts[np.uint32(usual[scaled(bits, len(usual))[0]])] += 1
        else:
            counts[_draw(unusual, bits)] += 1
    return events >= 0


@kernel
def choose_people(counts: np.ndarray, place_of: np.ndarray, chosen: int, step: int, seed: np.ndarray) -> None:
    """Choose different people at random, and add `step` to the count at each one's place."""
    state, one = state_of(seed), np.uint64(1)
    taken = np.zeros(len(place_of) // 64 + 1, np.uint64)
    while chosen:
        bits, state = next_bits(state)
        person = scaled(bits, len(place_of))[0]
        word, bit = person >> np.uint64(6), one << (person & np.uint64(63))
        chosen -= 0 if taken[word] & bit else 1
        taken[word] |= bit
    for i in range(len(taken)):  # in order, so that memory is read front to back
        left = taken[i]
        while left:
            lowest = np.int64(trailing_zeros(left))  # type: ignore[call-arg]
            counts[np.uint32(place_of[64 * i + lowest])] += step
            left &= left - one


@kernel
def deal_dates(places: np.ndarray, strata: np.ndarray, seed: np.ndarray) -> np.ndarray:
    """The events' places, shuffled within each stratum as far as its dates matter.

    `strata` has rows of the first event, the end of those whose dates matter, and the end of all.
    """
    state, deck = state_of(seed), places.copy()
    for start, dealt, end in strata:
        for i in range(start, dealt):
            bits, state = next_bits(state)
            pick = i + np.int64(scaled(bits, end - i)[0])
            deck[i], deck[pick] = deck[pick], deck[i]
    return deck
