"""The dual-grid bound of Eftelioglu, Shekhar, Kang and Farah, and the outer rim of their best enclosing ring."""

import math

import numpy as np

from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel
from hotscan_kernels.lattice.boxes import Box, Circle, shortfall
from hotscan_kernels.lattice.rings import least_area
from hotscan_kernels.published.cgc import grid_bound
from hotscan_kernels.statistics.counts import llr
from hotscan_kernels.statistics.rules import Rules


@kernel
def highest_bound(rules: Rules, grid: Sites, cell: float, box: Box) -> tuple[float, float, float]:
    """The highest bound among the parametric cells of `box`, with that cell's lowest inner and outer radius.

    `grid` lists the middles of the occupied cells of the geometric grid. Radii climb by the length of one `cell`.
    """
    x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
    half = (box.right - box.left) / 2
    edges = math.ceil((box.largest - box.hole_smallest) / cell) + 2
    # The cases in the cells that the circles of each radius can touch, and in those that they all contain.
    touched = np.zeros(edges + 1)
    contained = np.zeros(edges + 1)
    for i in range(len(grid.x)):
        dx, dy = abs(grid.x[i] - x), abs(grid.y[i] - y)
        spread = half + cell / 2
        near = math.sqrt(max(dx - spread, 0.0) ** 2 + max(dy - spread, 0.0) ** 2)
        far = math.sqrt((dx + spread) ** 2 + (dy + spread) ** 2)
        touched[min(max(math.ceil((near - box.hole_smallest) / cell - 1e-9), 0), edges)] += grid.cases[i]
        contained[min(max(math.ceil((far - box.hole_smallest) / cell + 1e-9), 0), edges)] += grid.cases[i]
    touched = np.cumsum(touched)
    contained = np.cumsum(contained)
    d = half * math.sqrt(2)
    radii = box.hole_smallest + cell * np.arange(edges)
    lacking = np.zeros((2, edges))
    for k in range(edges if shortfall(rules, x, y, radii[-1] + d) > 0 else 0):
        lacking[0, k] = shortfall(rules, x, y, max(radii[k] - d, 0))
        lacking[1, k] = shortfall(rules, x, y, radii[k] + d)

    best = (0.0, 0.0, 0.0)
    rate = rules.totals.cases / rules.totals.baseline
    for i in range(edges - 1):
        for j in range(i, edges - 1 if radii[i] <= box.hole_largest else 0):
            if radii[j + 1] < max(radii[i] + rules.width, box.smallest) or radii[j] > box.largest:
                continue
            least = max(least_area(rules, radii[i], radii[j], cell) - lacking[1, j + 1] + lacking[0, i], rules.least)
            most = math.pi * (radii[j + 1] ** 2 - radii[i] ** 2)
            counts = touched[j + 1] - contained[i], max(contained[j] - touched[i + 1], 0.0)
            bound = grid_bound(rules.totals.cases, counts[0], counts[1], rate * most, rate * least)
            if bound > best[0] and least <= rules.most:
                best = bound, radii[i], radii[j]
    return best


@kernel
def best_outer_rim(rules: Rules, points: Sites, box: Box, x: float, y: float, inner: float, best: Circle) -> Circle:
    """The better of `best` and the best ring with this inner circle whose outer one passes through a point."""
    distances = np.sqrt((points.x - x) ** 2 + (points.y - y) ** 2)
    shortest = max(box.smallest, inner + rules.width)
    hole = mass_inside(rules.outline, x, y, inner)
    cases = points.cases[(distances >= inner * (1 - 1e-10)) & (distances < shortest)].sum()
    outer = np.flatnonzero((distances >= shortest) & (distances <= box.largest))
    is_cut = shortfall(rules, x, y, box.largest) > 0
    for i in outer[np.argsort(distances[outer])]:
        cases = cases + points.cases[i]
        radius = distances[i]
        area = (mass_inside(rules.outline, x, y, radius) if is_cut else math.pi * radius * radius) - hole
        if rules.least <= area <= rules.most and llr(rules.totals, cases, area) > best.llr:
            best = Circle(x, y, radius, inner, llr(rules.totals, cases, area))
    return best
