"""The greedy cover: again and again, the highest node that keeps its distance from those before it."""

import numpy as np

from hotscan_kernels.jit import kernel

BLOCK = 16  # nodes along the side of a square whose highest node is remembered


@kernel
def _highest(nodes: np.ndarray, block_row: int, block_column: int) -> tuple[float, int]:
    best = 0.0
    where = 0
    for row in range(block_row * BLOCK, min((block_row + 1) * BLOCK, nodes.shape[0])):
        for column in range(block_column * BLOCK, min((block_column + 1) * BLOCK, nodes.shape[1])):
            if nodes[row, column] > best:
                best = nodes[row, column]
                where = row * nodes.shape[1] + column
    return best, where


@kernel
def greedy_cover(nodes: np.ndarray, apart: int, margin: int, most: int) -> np.ndarray:
    """Rows of a row, a column and a value above zero, highest first. `nodes` is overwritten.

    Picks within `margin` of the edge keep others away, but are not listed. A pick changes only the blocks around it.
    """
    rows, columns = nodes.shape
    across = -(-columns // BLOCK)
    tops = np.empty(-(-rows // BLOCK) * across)
    wheres = np.empty(len(tops), np.int64)
    for block in range(len(tops)):
        tops[block], wheres[block] = _highest(nodes, block // across, block % across)
    picks = np.empty((min(most, nodes.size), 3))
    found = 0
    while found < len(picks):
        block = int(tops.argmax())
        if tops[block] <= 0:
            break
        y, x = divmod(int(wheres[block]), columns)
        if margin <= y < rows - margin and margin <= x < columns - margin:
            picks[found, 0] = y
            picks[found, 1] = x
            picks[found, 2] = tops[block]
            found += 1
        bottom, top = max(y - apart, 0), min(y + apart, rows - 1)
        left, right = max(x - apart, 0), min(x + apart, columns - 1)
        for row in range(bottom, top + 1):
            for column in range(left, right + 1):
                if (row - y) ** 2 + (column - x) ** 2 < apart**2:
                    nodes[row, column] = 0
        for row in range(bottom // BLOCK, top // BLOCK + 1):
            for column in range(left // BLOCK, right // BLOCK + 1):
                tops[row * across + column], wheres[row * across + column] = _highest(nodes, row, column)
    return picks[:found].copy()
