"""A random generator that kernels can inline."""

import numpy as np

from hotscan_kernels.jit import kernel

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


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
    half = np.uint64(32)
    low = np.uint64(0xFFFFFFFF)
    product = (bits >> half) * np.uint64(size) + (((bits & low) * np.uint64(size)) >> half)
    return product >> half, product & low
