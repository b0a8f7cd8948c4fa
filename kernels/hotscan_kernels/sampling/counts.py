"""Draw counts at the cost of about one random number for each draw."""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.sampling.bits import next_bits, scaled, state_of

QUICK = 12  # bits that settle most cells' counts


class CellTables(NamedTuple):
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
            light[lights] = i
            lights = lights + 1
        else:
            heavy[heavies] = i
            heavies = heavies + 1
    while lights and heavies:
        donor = heavy[heavies - 1]
        table[3 * light[lights - 1] + 2] = values[donor]
        keep[donor] -= 1 - keep[light[lights - 1]]
        if keep[donor] < 1:
            light[lights - 1] = donor
            heavies = heavies - 1
        else:
            lights -= 1
    for i in range(size):
        table[3 * i] = min(max(keep[i], 0.0) * 2.0**32 + 0.5, 2.0**32 - 1)
    return table


@kernel
def _draw(table: np.ndarray, bits: np.uint64) -> np.uint32:
    """A value of an alias table. One random word chooses both the slot and one of its two values."""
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
    state = state_of(seed)
    places = np.empty(events, np.uint32)
    for i in range(events):
        bits, state = next_bits(state)
        places[i] = _draw(table, bits)
    return places


@kernel
def fill_cells(counts: np.ndarray, cells: CellTables, events: int, seed: np.ndarray) -> bool:
    """Draw each group's counts, then add events one by one until there are `events`. False if there were too many."""
    state = state_of(seed)
    mask = np.uint64(2**QUICK - 1)
    for group in range(len(cells.quick)):
        own = cells.grouped[cells.starts[group] : cells.starts[group + 1]]
        quick = cells.quick[group]
        rare = cells.rare[cells.rare_starts[group] : cells.rare_starts[group + 1]]
        bits = np.uint64(0)
        for i in range(len(own)):
            if i % 4 == 0:
                bits, state = next_bits(state)
            count = int(quick[bits & mask])
            bits = bits >> np.uint64(16)
            if count < 0:
                more, state = next_bits(state)
                count = int(np.int32(_draw(rare, more)))
            counts[np.uint32(own[i])] = count
            events = events - count
    # or the loop would count references to them
    usual = cells.usual
    unusual = cells.unusual
    for _ in range(events):
        choice, state = next_bits(state)
        bits, state = next_bits(state)
        if (choice >> np.uint64(11)) * 2.0**-53 < cells.usual_share:
            counts[np.uint32(usual[scaled(bits, len(usual))[0]])] += 1
        else:
            counts[_draw(unusual, bits)] += 1
    return events >= 0
