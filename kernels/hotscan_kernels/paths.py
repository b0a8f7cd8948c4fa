"""Shortest paths from one source, and the buffers around them, by edge stitching.

A piece's level is its distance from a path, in steps, rounded up; the path's own pieces have level 0. The levels
around a path are those around the path one edge shorter, lowered where the new end is nearer. A depth-first walk
of the shortest-path tree therefore lists only the changes, and all who score windows follow that one trace.
"""

import heapq
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

STEP = 2**16  # lengths are whole numbers, so that equal paths are exactly equal
FAR = np.iinfo(np.int32).max
BITS, MASK = 6, 63  # of a level within a packed entry
# A trace's columns: the path's end, the slot that holds its state, its parent's slot, and the end of its changes.
END, SLOT, PARENT, CHANGES = range(4)


class Streets(NamedTuple):
    """Node n leads to arcs[starts[n]:starts[n + 1]]. An edge is at most one step long, and has one piece or two."""

    starts: np.ndarray
    arcs: np.ndarray  # rows of (neighbour, length, the piece at this end, the piece at the other), by piece
    steps: int  # of the largest buffer
    least_hole: int  # steps of the smallest inner buffer
    longest: int  # path


class Walker(NamedTuple):
    """Scratch space. Between two sources, `distance` is all FAR and `level` all beyond the largest buffer."""

    distance: np.ndarray  # for each node
    entry: np.ndarray  # for each node: the arc that its shortest path arrives by
    parent: np.ndarray
    settled: np.ndarray
    level: np.ndarray  # for each piece
    known: np.ndarray  # for each node: where its surroundings start and end in the list of those computed


@kernel
def walker_for(streets: Streets, pieces: int) -> Walker:
    nodes = len(streets.starts) - 1
    entry, parent, settled = np.empty(nodes, np.int32), np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    level = np.full(pieces, streets.steps + 1, np.uint8)
    return Walker(np.full(nodes, FAR, np.int32), entry, parent, settled, level, np.zeros((nodes, 2), np.int32))


@kernel
def _dijkstra(streets: Streets, walker: Walker, source: int, limit: int) -> np.ndarray:
    """The nodes within `limit`, nearest first. Of equal paths, the one that arrives from the lowest node wins."""
    distance, entry, parent, arcs = walker.distance, walker.entry, walker.parent, streets.arcs
    heap, count, distance[source] = [np.int64(source)], 0, 0
    while heap:
        key = heapq.heappop(heap)
        node, here = np.uint64(key & 0xFFFFFFFF), key >> 32
        if here > distance[node]:
            continue
        walker.settled[count], count = node, count + 1
        for arc in range(np.uint64(streets.starts[node]), np.uint64(streets.starts[node + np.uint64(1)])):
            other, there = np.uint64(arcs[arc, 0]), here + arcs[arc, 1]
            if there < distance[other] and there <= limit:
                distance[other], entry[other], parent[other] = there, arc, node
                heapq.heappush(heap, there << 32 | np.int64(other))
            elif there == distance[other] and np.int64(node) < parent[other]:
                entry[other], parent[other] = arc, node
    return walker.settled[:count]


@kernel
def _roomy(values: np.ndarray, size: int) -> np.ndarray:
    return values if size <= len(values) else np.concatenate((values, np.empty(size, values.dtype)))


@kernel
def _surround(streets: Streets, walker: Walker, node: int, around: np.ndarray) -> np.ndarray:
    """Add the pieces within the largest buffer of `node` to the list `around`, whose entry 0 is its length.

    A piece is as far as its middle.
    """
    arcs, distance, size = streets.arcs, walker.distance, around[0]
    near = _dijkstra(streets, walker, node, streets.steps * STEP)
    for one in near:
        around = _roomy(around, size + 2 * (streets.starts[one + 1] - streets.starts[one]))
        for arc in range(streets.starts[one], streets.starts[one + 1]):
            length, here, there = arcs[arc, 1], 4 * np.int64(distance[one]), 4 * np.int64(distance[arcs[arc, 0]])
            if here > there or (here == there and (one, arcs[arc, 2]) > (arcs[arc, 0], arcs[arc, 3])):
                continue  # the nearer end lists the edge
            for half in range(1 + (arcs[arc, 2] != arcs[arc, 3])):
                along = 2 * length if arcs[arc, 2] == arcs[arc, 3] else (1 + 2 * half) * length
                level = -(-min(here + along, there + 4 * length - along) // (4 * STEP))
                around[size] = arcs[arc, 2 + half] << BITS | level
                size += level <= streets.steps
    distance[near] = FAR
    walker.known[node, 0], walker.known[node, 1], around[0] = around[0], size, size
    return around


@kernel
def _tree(streets: Streets, walker: Walker, source: int) -> np.ndarray:
    """Rows of (node, slot, parent's slot, arc, depth), depth first.

    Each pair of ends belongs to the lower one, so branches that lead to no higher node are left out.
    """
    nodes, place = _dijkstra(streets, walker, source, streets.longest), walker.distance
    child, sibling = np.zeros(len(nodes), np.int64), np.zeros(len(nodes), np.int64)
    for i in range(len(nodes)):
        place[nodes[i]] = i
    for i in range(len(nodes) - 1, 0, -1):
        if nodes[i] > source or child[i]:
            above = place[walker.parent[nodes[i]]]
            child[above], sibling[i] = i, child[above]
    rows, count, stack = np.empty((len(nodes), 5), np.int32), 0, [(0, 0, 0)]
    while stack:
        i, above, depth = stack.pop()
        slot = above + (sibling[i] > 0)  # the last child may overwrite its parent's state
        rows[count, 0], rows[count, 1], rows[count, 2] = nodes[i], slot, above
        rows[count, 3], rows[count, 4], count = walker.entry[nodes[i]], depth, count + 1
        if sibling[i]:
            stack.append((sibling[i], above, depth))
        if child[i]:
            stack.append((child[i], slot, depth + 1))
    place[nodes] = FAR
    return rows[:count]


@kernel
def trace(
    streets: Streets, walker: Walker, source: int, around: np.ndarray, changes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paths from `source`, and the two lists, which may have grown. A change packs piece, old and new level."""
    rows, level, known = _tree(streets, walker, source), walker.level, walker.known
    if around[0] > 2**25:
        known[:], around[0] = 0, 1
    most = 0
    for node in rows[:, END]:
        if known[node, 0] == 0:
            around = _surround(streets, walker, node, around)
        most += known[node, 1] - known[node, 0] + 2
    changes, size = _roomy(changes, most), np.uint64(0)
    spans, open_spans = np.empty((len(rows), 2), np.uint64), 0
    for row in range(len(rows) + 1):
        while open_spans > (rows[row, 4] if row < len(rows) else 0):  # step back to the parent
            open_spans -= 1
            for k in range(spans[open_spans, 0], spans[open_spans, 1]):
                piece = np.uint64(changes[k] >> 2 * BITS)
                level[piece] = changes[k] >> BITS & MASK
        if row == len(rows):
            break
        spans[open_spans, 0], node, arc = size, rows[row, END], rows[row, 3]
        for half in range(2 if row else 0):
            piece, old = np.uint64(streets.arcs[arc, 2 + half]), np.int64(level[streets.arcs[arc, 2 + half]])
            changes[size], level[piece] = (np.int64(piece) << BITS | old) << BITS, 0
            size += np.uint64(old > 0)
        for k in range(np.uint64(known[node, 0]), np.uint64(known[node, 1])):  # no branch, as none could be predicted
            piece, new = np.uint64(around[k] >> BITS), around[k] & MASK
            old = np.int64(level[piece])
            changes[size], level[piece] = (np.int64(piece) << BITS | old) << BITS | new, min(old, new)
            size += np.uint64(new < old)
        spans[open_spans, 1], rows[row, CHANGES], open_spans = size, size, open_spans + 1
    return rows, around, changes


@kernel
def surroundings(streets: Streets, pieces: int, source: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The arcs of the path from `source` to `end`, and every piece's level around it."""
    walker, around = walker_for(streets, pieces), np.ones(1, np.int32)
    reached, nodes = _dijkstra(streets, walker, source, streets.longest), [end]
    while nodes[-1] != source:
        nodes.append(walker.parent[nodes[-1]])
    arcs = walker.entry[np.array(nodes)[:-1][::-1]]
    walker.distance[reached] = FAR
    for node in nodes:
        around = _surround(streets, walker, node, around)
    for entry in around[1 : around[0]]:
        walker.level[entry >> BITS] = min(walker.level[entry >> BITS], entry & MASK)
    walker.level[streets.arcs[arcs, 2]] = walker.level[streets.arcs[arcs, 3]] = 0
    return arcs, walker.level
