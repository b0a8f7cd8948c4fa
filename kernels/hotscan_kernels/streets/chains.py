"""Join straight segments into chains that run from junction to junction."""

import numpy as np

from hotscan_kernels.jit import kernel


@kernel
def follow_chains(starts: np.ndarray, neighbours: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices of all chains in a row, and the segment that leads to each: -1 where a chain begins.

    Vertex v leads to neighbours[starts[v]:starts[v + 1]] by those `segments`. A ring with no junction begins at
    its lowest vertex.
    """
    vertices = np.empty(len(segments), np.int64)
    by = np.empty(len(segments), np.int64)
    used = np.zeros(len(segments) // 2, np.bool_)
    size = 0
    for rings in (False, True):
        for first in range(len(starts) - 1):
            for arc in range(
                starts[first], starts[first + 1] if rings or starts[first + 1] - starts[first] != 2 else 0
            ):
                if not used[segments[arc]]:
                    vertices[size] = first
                    by[size] = -1
                    size = size + 1
                while not used[segments[arc]]:
                    vertex = neighbours[arc]
                    used[segments[arc]] = True
                    vertices[size] = vertex
                    by[size] = segments[arc]
                    size = size + 1
                    if starts[vertex + 1] - starts[vertex] == 2:
                        arc = starts[vertex] + (segments[starts[vertex]] == segments[arc])
    return vertices[:size], by[:size]
