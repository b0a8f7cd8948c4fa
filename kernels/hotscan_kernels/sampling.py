"""Turn uniform random numbers into counts, one random number for each draw."""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel


class AliasTable(NamedTuple):
    """Walker's table: slot i gives outcomes[2i] with probability keep[i], else outcomes[2i + 1]."""

    keep: np.ndarray
    outcomes: np.ndarray


@kernel
def alias_table(values: np.ndarray, weights: np.ndarray) -> AliasTable:
    """The table that draws values[i] in proportion to weights[i]."""
    size = len(weights)
    keep = weights * (size / weights.sum())
    outcomes = np.empty(2 * size, np.int32)
    light, heavy = np.empty(size, np.int64), np.empty(size, np.int64)
    lights = heavies = 0
    for i in range(size):
        outcomes[2 * i] = outcomes[2 * i + 1] = values[i]
        if keep[i] < 1:
            light[lights], lights = i, lights + 1
        else:
            heavy[heavies], heavies = i, heavies + 1
    while lights and heavies:
        donor = heavy[heavies - 1]
        outcomes[2 * light[lights - 1] + 1] = values[donor]
        keep[donor] -= 1 - keep[light[lights - 1]]
        if keep[donor] < 1:
            light[lights - 1], heavies = donor, heavies - 1
        else:
            lights -= 1
    return AliasTable(keep, outcomes)


@kernel
def _draw(keep: np.ndarray, outcomes: np.ndarray, uniform: float) -> int:
    scaled = uniform * len(keep)
    slot = np.uint32(np.int64(scaled))
    return outcomes[np.uint64(2 * slot + (scaled - slot >= keep[slot]))]


@kernel
def add_events(counts: np.ndarray, table: AliasTable, uniforms: np.ndarray) -> None:
    """Add one event for each uniform, in the cell that `table` draws."""
    keep, outcomes = table
    for i in range(len(uniforms)):
        counts[np.uint32(_draw(keep, outcomes, uniforms[i]))] += 1


@kernel
def fill_cells(counts: np.ndarray, cells: np.ndarray, table: AliasTable, uniforms: np.ndarray) -> int:
    """Set each of `cells` to a count that `table` draws, and return their sum."""
    keep, outcomes = table
    total = 0
    for i in range(len(cells)):
        count = _draw(keep, outcomes, uniforms[i])
        counts[np.uint32(cells[i])] = count
        total += count
    return total
