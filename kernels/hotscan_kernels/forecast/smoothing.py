"""What sites add to the circles around other points.

A site adds its mass times an entry of `profile` to a circle whose centre lies within `reach`. The entries are at even
steps of the squared distance, which needs no root. Sites are sorted by y, so that those in reach form a strip.
"""

import math

import numpy as np

from hotscan_kernels.jit import kernel


@kernel
def sums_at(
    x: np.ndarray, y: np.ndarray, masses: np.ndarray, profile: np.ndarray, reach: float, points: np.ndarray
) -> np.ndarray:
    """Points by blocks, from `masses` of sites by blocks and `points` as rows of x and y."""
    sums = np.zeros((len(points), masses.shape[1]))
    scale = len(profile) / reach**2
    for i in range(len(points)):
        at_x, at_y = points[i]
        for site in range(np.searchsorted(y, at_y - reach), np.searchsorted(y, at_y + reach)):
            entry = ((x[site] - at_x) ** 2 + (y[site] - at_y) ** 2) * scale
            if entry < len(profile):
                for block in range(masses.shape[1]):
                    sums[i, block] += masses[site, block] * profile[int(entry)]
    return sums


@kernel
def stamp(x: np.ndarray, y: np.ndarray, mass: np.ndarray, profile: np.ndarray, reach: float, nodes: np.ndarray) -> None:
    """Add to `nodes`, rows by columns, of which the one at [row, column] lies at x = column and y = row."""
    rows, columns = nodes.shape
    scale = len(profile) / reach**2
    for site in range(np.searchsorted(y, -reach), np.searchsorted(y, rows + reach)):
        first = max(math.ceil(x[site] - reach), 0)
        end = min(math.floor(x[site] + reach) + 1, columns)
        if first >= end:
            continue
        for row in range(max(math.ceil(y[site] - reach), 0), min(math.floor(y[site] + reach) + 1, rows)):
            across = (row - y[site]) ** 2
            for column in range(first, end):
                entry = ((column - x[site]) ** 2 + across) * scale
                if entry < len(profile):
                    nodes[row, column] += mass[site] * profile[int(entry)]
