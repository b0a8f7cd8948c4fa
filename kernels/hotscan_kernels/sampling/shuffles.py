"""Shuffles: of labels among people, and of dates among events."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hotscan_kernels.jit import kernel
from hotscan_kernels.sampling.bits import next_bits, scaled, state_of


@kernel
def choose_people(counts: np.ndarray, place_of: np.ndarray, chosen: int, step: int, seed: np.ndarray) -> None:
    """Choose different people at random, and add `step` to the count at each one's place."""
    state = state_of(seed)
    one = np.uint64(1)
    taken = np.zeros(len(place_of) // 64 + 1, np.uint64)
    while chosen:
        bits, state = next_bits(state)
        person = scaled(bits, len(place_of))[0]
        word = person >> np.uint64(6)
        bit = one << (person & np.uint64(63))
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
    state = state_of(seed)
    deck = places.copy()
    for start, dealt, end in strata:
        for i in range(start, dealt):
            bits, state = next_bits(state)
            pick = i + np.int64(scaled(bits, end - i)[0])
            deck[i], deck[pick] = deck[pick], deck[i]
    return deck
