"""Exhaustive searches, compiled so that they can serve the benchmarks too. They share no code with the product."""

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
