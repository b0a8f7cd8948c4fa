"""The Cubic Grid Circle algorithm of Eftelioglu, Tang and Shekhar: its grid bound and its refinement."""

import math

import numpy as np

from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.jit import kernel
from hotscan_kernels.lattice.boxes import Box, Circle
from hotscan_kernels.statistics.counts import llr
from hotscan_kernels.statistics.rules import Rules


@kernel
def grid_bound(
    total: float, most_cases: float, fewest_cases: float, most_expected: float, least_expected: float
) -> float:
    """The paper's Equation 2, from the enclosing (MECC) and the fitting (MFCC) collection of cells."""
    if most_cases <= least_expected:
        return 0.0
    bound = most_cases * math.log(most_cases / least_expected)
    if fewest_cases >= most_expected and most_cases < total:
        bound += (total - most_cases) * math.log((total - fewest_cases) / (total - most_expected))
    return bound


@kernel
def collection_sums(cells: np.ndarray, half_widths: np.ndarray) -> np.ndarray:
    """Around each cell, the sum over a collection whose row ±j reaches half_widths[j] cells to each side."""
    rows, columns = cells.shape
    pad = half_widths[0]
    running = np.zeros((rows, columns + 2 * pad + 1))
    for row in range(rows):
        for column in range(columns + pad):
            running[row, pad + column + 1] = running[row, pad + column] + (
                cells[row, column] if column < columns else 0.0
            )
    sums = np.zeros((rows, columns))
    for row in range(rows):
        for other in range(max(row - len(half_widths) + 1, 0), min(row + len(half_widths), rows)):
            half = half_widths[abs(other - row)]
            start, end = np.uint64(pad - half), np.uint64(pad + half + 1)
            for column in range(np.uint64(columns)):
                sums[row, column] += running[other, end + column] - running[other, start + column]
    return sums


@kernel
def grid_bounds(total: float, most: np.ndarray, fewest: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The bound of each parametric cell of one radius. All arrays are rows by columns of centres.

    `most` and `fewest` count the cases of the MECC and the MFCC; expected[0] is U(B) and expected[1] is L(B).
    """
    bounds = np.empty(most.shape)
    for i in range(most.shape[0]):
        for j in range(most.shape[1]):
            bounds[i, j] = grid_bound(total, most[i, j], fewest[i, j], expected[0, i, j], expected[1, i, j])
    return bounds


@kernel
def _through(x: np.ndarray, y: np.ndarray, a: int, b: int, c: int) -> tuple[float, float]:
    """The centre of the circle through points a, b and c; with b == c, of the one on diameter ab."""
    bx, by = x[b] - x[a], y[b] - y[a]
    cx, cy = x[c] - x[a], y[c] - y[a]
    cross = 2 * (bx * cy - by * cx)
    if cross == 0:
        return x[a] + bx / 2, y[a] + by / 2
    bb = bx * bx + by * by
    cc = cx * cx + cy * cy
    return x[a] + (cy * bb - by * cc) / cross, y[a] + (bx * cc - cx * bb) / cross


@kernel
def _pivot(x: np.ndarray, y: np.ndarray, support: np.ndarray, new: int) -> tuple[float, float, float]:
    """The smallest circle around the three `support` points and `new`, whose support it stores."""
    points = (support[0], support[1], support[2], new)
    best_x, best_y = 0.0, 0.0
    smallest = np.inf
    for i in range(3):
        for j in range(i, 3):
            cx, cy = _through(x, y, new, points[i], points[j])
            squared = 0.0
            for point in points:
                squared = max(squared, (x[point] - cx) ** 2 + (y[point] - cy) ** 2)
            if squared < smallest:
                best_x, best_y = cx, cy
                smallest = squared
                support[0] = new
                support[1] = points[i]
                support[2] = points[j]
    return best_x, best_y, math.sqrt(smallest)


@kernel
def enclosing_circles(x: np.ndarray, y: np.ndarray, anchor_x: float, anchor_y: float) -> np.ndarray:
    """Rows of (x, y, radius): the smallest circle around each prefix of points sorted from the anchor.

    The paper peels off the farthest point and starts afresh. Growing the set gives the same circles,
    and only the outermost points need to be checked against each.
    """
    circles = np.empty((len(x), 3))
    distance = np.sqrt((x - anchor_x) ** 2 + (y - anchor_y) ** 2)
    support = np.zeros(3, np.int64)
    cx, cy, radius = x[0], y[0], 0.0
    for newest in range(len(x)):
        suspect = newest if math.hypot(x[newest] - cx, y[newest] - cy) > radius * (1 + 1e-12) else -1
        while suspect >= 0:
            before = radius
            cx, cy, radius = _pivot(x, y, support, suspect)
            safe = radius - math.hypot(cx - anchor_x, cy - anchor_y)
            suspect = -1
            farthest = (radius * (1 + 1e-12)) ** 2
            for i in range(newest, -1, -1):
                if distance[i] < safe or radius <= before:  # the second: rounding has stalled the growth
                    break
                squared = (x[i] - cx) ** 2 + (y[i] - cy) ** 2
                if squared > farthest:
                    suspect = i
                    farthest = squared
        circles[newest, 0] = cx
        circles[newest, 1] = cy
        circles[newest, 2] = radius
    return circles


@kernel
def best_enclosing(rules: Rules, circles: np.ndarray, cases: np.ndarray, box: Box) -> Circle:
    """The best of `circles` that lies in `box`, where circle i holds cases[i]."""
    best = Circle(0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(len(circles)):
        x, y, radius = circles[i, 0], circles[i, 1], circles[i, 2]
        if box.left <= x <= box.right and box.bottom <= y <= box.top and box.smallest <= radius <= box.largest:
            area = mass_inside(rules.outline, x, y, radius)
            if rules.least <= area <= rules.most and llr(rules.totals, cases[i], area) > best.llr:
                best = Circle(x, y, radius, 0.0, llr(rules.totals, cases[i], area))
    return best
