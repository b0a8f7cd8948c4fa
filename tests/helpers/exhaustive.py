"""Exhaustive searches, compiled so that they can serve the benchmarks too. They share no code with the product."""

import heapq
import math

import numba
import numpy as np


@numba.njit
def _llr(cases, expected, total):
    if cases <= expected or expected <= 0:
        return 0.0
    rest = (total - cases) * math.log((total - cases) / (total - expected)) if cases < total else 0.0
    return cases * math.log(cases / expected) + rest


@numba.njit
def four_point_rings(points, total, area, centres, smallest, largest, width):
    """DGP's refinement: the best (llr, x, y, inner, outer) with three points on the inner rim and one on the outer.

    Centres lie within the bounds `centres`, and there is no edge correction.
    """
    best, (xs, ys) = (0.0, 0.0, 0.0, 0.0, 0.0), points.T.copy()
    for a in range(len(xs)):
        for b in range(a):
            for c in range(b):
                bx, by, cx, cy = xs[b] - xs[a], ys[b] - ys[a], xs[c] - xs[a], ys[c] - ys[a]
                cross, bb, cc = 2 * (bx * cy - by * cx), bx * bx + by * by, cx * cx + cy * cy
                if cross == 0:
                    continue
                x, y = xs[a] + (cy * bb - by * cc) / cross, ys[a] + (bx * cc - cx * bb) / cross
                if not (centres[0] <= x <= centres[2] and centres[1] <= y <= centres[3]):
                    continue
                inner = math.hypot(x - xs[a], y - ys[a])
                if not smallest <= inner <= largest - width:
                    continue
                distances = np.sqrt((xs - x) ** 2 + (ys - y) ** 2)
                for held, outer in enumerate(np.sort(distances[distances >= inner * (1 - 1e-10)])):
                    size = math.pi * (outer**2 - inner**2)
                    if inner + width <= outer <= largest and size <= area / 2:
                        value = _llr(held + 1, total * size / area, total)
                        best = (value, x, y, inner, outer) if value > best[0] else best
    return best


STEP = 2**16


@numba.njit
def _all_pairs(starts, arcs):
    """Distances, and the arc by which each shortest path arrives: of equals, from the lowest node."""
    nodes, far = len(starts) - 1, 2**40
    distance, entry = np.full((nodes, nodes), far), np.full((nodes, nodes), -1)
    tails = np.repeat(np.arange(nodes), np.diff(starts))
    for source in range(nodes):
        row, queue = distance[source], [(0, source)]
        while queue:
            here, node = heapq.heappop(queue)
            if row[node] == far:
                row[node] = here
                for arc in range(starts[node], starts[node + 1]):
                    heapq.heappush(queue, (here + arcs[arc, 1], np.int64(arcs[arc, 0])))
        for arc in range(len(arcs) - 1, -1, -1):
            if row[tails[arc]] + arcs[arc, 1] == row[arcs[arc, 0]]:
                entry[source, arcs[arc, 0]] = arc
    return distance, entry, tails


@numba.njit
def naive_bands(streets, weights, cases, least, most, fewest):
    """NaiveNHHG: the best LLR of each source, with every path's every band built from nothing."""
    starts, arcs, steps, least_hole, longest = streets
    distance, entry, tails = _all_pairs(starts, arcs)
    best, total, whole = np.zeros(len(distance)), cases.sum(), weights.sum()
    for source in range(len(distance)):
        for end in range(source, len(distance)):
            if distance[source, end] > longest:
                continue
            near, level, node = distance[end].copy(), np.full(len(weights), 2**40), end
            while node != source:
                arc = entry[source, node]
                node, level[arcs[arc, 2]], level[arcs[arc, 3]] = tails[arc], 0, 0
                near = np.minimum(near, distance[node])
            for arc in range(len(arcs)):  # each arc comes at its pieces from one side
                _, length, first, last = arcs[arc]
                for piece, middle in ((first, 0.25), (last, 0.75)):
                    along = near[tails[arc]] + length * (0.5 if first == last else middle)
                    level[piece] = min(level[piece], math.ceil(along / STEP))
            for outer in range(steps + 1):
                for inner in range(least_hole, max(outer, 1)):
                    inside = weight = 0
                    for piece in range(len(weights)):
                        if level[piece] <= outer and (level[piece] > inner or inner == 0):
                            inside, weight = inside + cases[piece], weight + weights[piece]
                    if least <= weight <= most and inside >= fewest:
                        best[source] = max(best[source], _llr(inside, total * weight / whole, total))
    return best
