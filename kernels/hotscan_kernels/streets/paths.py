"""Shortest paths from one source, and the buffers around them, by edge stitching.

A piece's level is its distance from a path, in steps, rounded up; the path's own pieces have level 0. The levels
around a path are those around the path one edge shorter, lowered where the new end is nearer. A depth-first walk
of the shortest-path tree therefore lists only the changes, and all who score windows follow that one trace.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

STEP = 2**16  # lengths are whole numbers, so that equal paths are exactly equal
FAR = np.iinfo(np.int32).max
BITS = 6  # of a level within a packed entry
MASK = 2**BITS - 1
# A trace has a row for each path: its end, its last arc, the row of the path without that arc, the slot that may
# hold its state, and the range of its changes.
END, ARC, PARENT, SLOT, FIRST, STOP = range(6)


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
    queue: np.ndarray  # for each arc
    level: np.ndarray  # for each piece
    known: np.ndarray  # for each node: where its surroundings start and end in the list of those computed
    gained: np.ndarray  # for each arc: the same for the pieces that are nearer to it than to the node it leaves


@kernel
def walker_for(streets: Streets, pieces: int) -> Walker:
    """Scratch space for one thread, to use for any number of sources."""
    nodes = len(streets.starts) - 1
    entry = np.empty(nodes, np.int32)
    parent = np.empty(nodes, np.int32)
    settled = np.empty(nodes, np.int32)
    level = np.full(pieces, streets.steps + 1, np.uint8)
    queue = np.empty(len(streets.arcs) + 1, np.int64)
    known = np.zeros((nodes, 2), np.int32)
    gained = np.zeros((len(streets.arcs), 2), np.int32)
    return Walker(np.full(nodes, FAR, np.int32), entry, parent, settled, queue, level, known, gained)


@kernel
def _dijkstra(streets: Streets, walker: Walker, source: int, limit: int) -> np.ndarray:
    """The nodes within `limit`, nearest first. Of equal paths, the one that arrives from the lowest node wins."""
    distance = walker.distance
    entry = walker.entry
    parent = walker.parent
    arcs = streets.arcs
    # sorted: edges are short, so a new entry belongs near its end
    queue = walker.queue
    one = np.uint64(1)
    front = np.uint64(0)
    end = one
    count = 0
    queue[0] = source
    distance[source] = 0
    while front < end:
        node = np.uint64(queue[front] & 0xFFFFFFFF)
        here = queue[front] >> 32
        front = front + one
        if here > distance[node]:
            continue
        walker.settled[count] = node
        count = count + 1
        for arc in range(np.uint64(streets.starts[node]), np.uint64(streets.starts[node + one])):
            other = np.uint64(arcs[arc, 0])
            there = here + arcs[arc, 1]
            if there < distance[other] and there <= limit:
                distance[other] = there
                entry[other] = arc
                parent[other] = node
                key = there << 32 | np.int64(other)
                at = end
                end = end + one
                while queue[at - one] > key:
                    queue[at] = queue[at - one]
                    at = at - one
                queue[at] = key
            elif there == distance[other] and np.int64(node) < parent[other]:
                entry[other] = arc
                parent[other] = node
    return walker.settled[:count]


@kernel
def roomy(values: np.ndarray, size: int) -> np.ndarray:
    """`values`, or a longer copy with room for `size` entries. It at least doubles, so copies are rare."""
    return values if size <= len(values) else np.concatenate((values, np.empty(size, values.dtype)))


@kernel
def _surround(streets: Streets, walker: Walker, node: int, around: np.ndarray) -> np.ndarray:
    """Add the pieces within the largest buffer of `node` to the list `around`, whose entry 0 is its length.

    A piece is as far as its middle.
    """
    arcs = streets.arcs
    distance = walker.distance
    size = around[0]
    near = _dijkstra(streets, walker, node, streets.steps * STEP)
    for one in near:
        around = roomy(around, size + 2 * (streets.starts[one + 1] - streets.starts[one]))
        for arc in range(streets.starts[one], streets.starts[one + 1]):
            length = arcs[arc, 1]
            here = 4 * np.int64(distance[one])
            there = 4 * np.int64(distance[arcs[arc, 0]])
            if here > there or (here == there and (one, arcs[arc, 2]) > (arcs[arc, 0], arcs[arc, 3])):
                continue  # the nearer end lists the edge
            for half in range(1 + (arcs[arc, 2] != arcs[arc, 3])):
                along = 2 * length if arcs[arc, 2] == arcs[arc, 3] else (1 + 2 * half) * length
                level = -(-min(here + along, there + 4 * length - along) // (4 * STEP))
                around[size] = arcs[arc, 2 + half] << BITS | level
                size += level <= streets.steps
    distance[near] = FAR
    walker.known[node, 0] = around[0]
    walker.known[node, 1] = size
    around[0] = size
    return around


@kernel
def _advance(streets: Streets, walker: Walker, tail: int, arc: int, around: np.ndarray) -> np.ndarray:
    """Add to `around` the pieces that are nearer to `arc` than to its `tail`. No others can change by that step."""
    level = walker.level
    known = walker.known
    head = streets.arcs[arc, 0]
    size = around[0]
    around = roomy(around, size + known[head, 1] - known[head, 0] + 3)
    for k in range(np.uint64(known[tail, 0]), np.uint64(known[tail, 1])):
        level[np.uint64(around[k] >> BITS)] = around[k] & MASK
    for half in range(2, 4):
        piece = streets.arcs[arc, half]
        around[size] = piece << BITS
        size = size + (level[piece] > 0)
        level[piece] = 0
    for k in range(np.uint64(known[head, 0]), np.uint64(known[head, 1])):
        around[np.uint64(size)] = around[k]
        size += around[k] & MASK < level[np.uint64(around[k] >> BITS)]
    for k in range(np.uint64(known[tail, 0]), np.uint64(known[tail, 1])):
        level[np.uint64(around[k] >> BITS)] = streets.steps + 1
    level[streets.arcs[arc, 2]] = level[streets.arcs[arc, 3]] = streets.steps + 1
    walker.gained[arc, 0] = around[0]
    walker.gained[arc, 1] = size
    around[0] = size
    return around


@kernel
def _tree(streets: Streets, walker: Walker, source: int) -> np.ndarray:
    """The rows of a trace, depth first, still without their changes.

    Each pair of ends belongs to the lower one, so branches that lead to no higher node are left out.
    """
    nodes = _dijkstra(streets, walker, source, streets.longest)
    place = walker.distance
    child = np.zeros(len(nodes), np.int64)
    sibling = np.zeros(len(nodes), np.int64)
    for i in range(len(nodes)):
        place[nodes[i]] = i
    for i in range(len(nodes) - 1, 0, -1):
        if nodes[i] > source or child[i]:
            above = place[walker.parent[nodes[i]]]
            sibling[i] = child[above]
            child[above] = i
    rows = np.zeros((len(nodes), 6), np.uint32)
    count = 0
    stack = [(0, 0)]
    while stack:
        i, above = stack.pop()
        rows[count, END] = nodes[i]
        rows[count, ARC] = walker.entry[nodes[i]]
        rows[count, PARENT] = above
        rows[count, SLOT] = rows[above, SLOT] + (sibling[i] > 0)  # the last child may overwrite its parent's state
        if sibling[i]:
            stack.append((sibling[i], above))
        if child[i]:
            stack.append((child[i], count))
        count += 1
    place[nodes] = FAR
    return rows[:count]


@kernel
def unpack(change: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The piece, its old level and its new one."""
    return np.uint64(change >> 2 * BITS), np.uint64(change >> BITS & MASK), np.uint64(change & MASK)


@kernel
def trace(
    streets: Streets, walker: Walker, source: int, around: np.ndarray, changes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paths from `source`, and the two lists, which may have grown.

    `around` caches what lies near each node and arc, from source to source. `changes` gets a packed entry for each
    piece that a path brings nearer than its parent did. The walk undoes them as it steps back.
    """
    rows = _tree(streets, walker, source)
    level = walker.level
    known = walker.known
    gained = walker.gained
    if around[0] > 2**25:
        known[:] = 0
        gained[:] = 0
        around[0] = 1
    spans = np.empty((len(rows), 2), np.uint64)
    most = 1
    for row in range(len(rows)):
        node = rows[row, END]
        arc = rows[row, ARC]
        if known[node, 0] == 0:
            around = _surround(streets, walker, np.int64(node).item(), around)
        if row and gained[arc, 0] == 0:
            around = _advance(streets, walker, rows[rows[row, PARENT], END], arc, around)
        start, end = (gained[arc, 0], gained[arc, 1]) if row else (known[node, 0], known[node, 1])
        spans[row, 0] = start
        spans[row, 1] = end
        most = most + end - start
    changes = roomy(changes, most)
    size = np.uint64(0)
    for row in range(len(rows)):
        rows[row, FIRST] = size
        for k in range(spans[row, 0], spans[row, 1]):  # no branch, as none could be predicted
            piece = np.uint64(around[k] >> BITS)
            new = around[k] & MASK
            old = np.int64(level[piece])
            changes[size] = (np.int64(piece) << BITS | old) << BITS | new
            level[piece] = min(old, new)
            size += np.uint64(new < old)
        rows[row, STOP] = size
        back = row
        while back != (rows[row + 1, PARENT] if row + 1 < len(rows) else -1):  # step back to the next path's parent
            for k in range(rows[back, FIRST], rows[back, STOP]):
                piece, before, _ = unpack(changes[k])
                level[piece] = before
            back = rows[back, PARENT] if back else -1
    return rows, around, changes


@kernel
def buffer_totals(values: np.ndarray, rows: np.ndarray, changes: np.ndarray, steps: int) -> np.ndarray:
    """For each path of a trace and each buffer, the sum of the pieces' `values`."""
    totals = np.zeros((len(rows), steps + 2), np.int64)
    for row in range(np.uint64(len(rows))):
        for k in range(rows[row, FIRST], rows[row, STOP]):
            piece, old, new = unpack(changes[k])
            totals[row, old] -= values[piece]
            totals[row, new] += values[piece]
        gain = 0
        for level in range(np.uint64(steps + 1)):
            gain += totals[row, level]
            totals[row, level] = gain + (totals[rows[row, PARENT], level] if row else 0)
    return totals


@kernel
def surroundings(streets: Streets, pieces: int, source: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The arcs of the path from `source` to `end`, and every piece's level around it."""
    walker = walker_for(streets, pieces)
    around = np.ones(1, np.int32)
    reached = _dijkstra(streets, walker, source, streets.longest)
    nodes = [end]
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
