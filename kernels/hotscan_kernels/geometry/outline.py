"""The exact area that a circle shares with polygons, in time logarithmic in their number of edges.

The area is a sum over edges: a piece inside the circle adds the triangle that it makes with the centre,
and a piece outside adds the sector that it spans. A chain of edges that lies wholly inside or outside
counts as its chord, so chains are kept in a binary tree, laid out depth first, one for each ring.
"""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel

# A node's columns: the chord, a circle around the chain, the area between chain and chord, the
# polygon's density, and the number of nodes in the subtree.
AX, AY, BX, BY, CX, CY, REACH, BULGE, DENSITY, SIZE = range(10)


class Squeeze(NamedTuple):
    """A linear map that keeps areas, and makes circles of the ellipses of one form."""

    xx: float
    xy: float
    yx: float
    yy: float
    stretch: float  # the most that it lengthens anything


@kernel
def squeeze_for(ratio: float, angle: float) -> Squeeze:
    stretch = math.sqrt(ratio)
    cos, sin = math.cos(angle), math.sin(angle)
    return Squeeze(cos / stretch, sin / stretch, -sin * stretch, cos * stretch, stretch)


@kernel
def squeezed(squeeze: Squeeze | None, x: float, y: float) -> tuple[float, float]:
    if squeeze is None:
        return x, y
    return squeeze.xx * x + squeeze.xy * y, squeeze.yx * x + squeeze.yy * y


@kernel
def build_outline(edges: np.ndarray, ring_starts: np.ndarray) -> np.ndarray:
    """The trees for `edges` (x0, y0, x1, y1, density). Ring i is ring_starts[i]:ring_starts[i + 1]."""
    nodes = np.empty((2 * len(edges) - (len(ring_starts) - 1), 10))
    first, last = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    root = 0
    for ring in range(len(ring_starts) - 1):
        first[root] = ring_starts[ring]
        last[root] = ring_starts[ring + 1]
        root += 2 * (last[root] - first[root]) - 1
    for i in range(len(nodes)):
        start, end = first[i], last[i]
        ax, ay = edges[start, 0], edges[start, 1]
        left, right, bottom, top = ax, ax, ay, ay
        bulge = 0.0
        for e in range(start, end):
            x, y = edges[e, 2], edges[e, 3]
            left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
            bulge += ((edges[e, 0] - ax) * (y - ay) - (edges[e, 1] - ay) * (x - ax)) / 2
        nodes[i, AX] = ax
        nodes[i, AY] = ay
        nodes[i, BX] = edges[end - 1, 2]
        nodes[i, BY] = edges[end - 1, 3]
        nodes[i, CX] = (left + right) / 2
        nodes[i, CY] = (bottom + top) / 2
        nodes[i, REACH] = math.hypot(right - left, top - bottom) / 2
        nodes[i, BULGE] = bulge
        nodes[i, DENSITY] = edges[start, 4]
        nodes[i, SIZE] = 2 * (end - start) - 1
        if end - start > 1:
            half = (end - start) // 2
            first[i + 1] = start
            last[i + 1] = start + half
            first[i + 2 * half] = start + half
            last[i + 2 * half] = end
    return nodes


@kernel
def _turns(ax: float, ay: float, bx: float, by: float) -> float:
    """What the angle from a to b has in addition to the difference of their directions."""
    if (ay < 0) == (by < 0):
        return 0.0
    cross = ax * by - ay * bx
    return 2 * math.pi if by < 0 < cross else -2 * math.pi if ay < 0 and cross < 0 else 0.0


@kernel
def _direction(x: float, y: float) -> float:
    return math.atan2(y + 0.0, x)  # adding zero keeps -0.0 on the side that _turns takes it for


@kernel
def _inside_part(ax: float, ay: float, bx: float, by: float, radius: float) -> tuple[float, float]:
    """Where, from 0 to 1, the edge enters and leaves the circle around the origin; equal if it does not."""
    dx, dy = bx - ax, by - ay
    squared = dx * dx + dy * dy
    room = squared * radius * radius - (ax * dy - ay * dx) ** 2
    if room <= 0:
        return 0.0, 0.0
    nearest = -(ax * dx + ay * dy) / squared
    half = math.sqrt(room) / squared
    return min(max(nearest - half, 0.0), 1.0), min(max(nearest + half, 0.0), 1.0)


@kernel
def mass_inside(nodes: np.ndarray, x: float, y: float, radius: float) -> float:
    """Area times density of the polygons within the circle."""
    return mass_within(nodes, x, y, radius, None)


@kernel
def mass_within(nodes: np.ndarray, x: float, y: float, radius: float, squeeze: Squeeze | None) -> float:
    """As `mass_inside`, for an ellipse. Numba compiles a version without the squeeze for circles."""
    stretch = 1.0 if squeeze is None else squeeze.stretch
    mass = 0.0
    i = 0
    while i < len(nodes) and radius > 0:
        density = nodes[i, DENSITY]
        end = i + int(nodes[i, SIZE])
        # Along a stretch outside the circle, directions cancel but for the first and the last.
        area = 0.0
        angle = 0.0
        outside = True
        start_x, start_y = squeezed(squeeze, nodes[i, AX] - x, nodes[i, AY] - y)
        while i < end:
            ax, ay = squeezed(squeeze, nodes[i, AX] - x, nodes[i, AY] - y)
            bx, by = squeezed(squeeze, nodes[i, BX] - x, nodes[i, BY] - y)
            cx, cy = squeezed(squeeze, nodes[i, CX] - x, nodes[i, CY] - y)
            squared = cx**2 + cy**2
            reach = nodes[i, REACH] * stretch
            if squared >= (radius + reach) ** 2:
                enter, leave = 0.0, 0.0
            elif reach <= radius and squared <= (radius - reach) ** 2:
                enter, leave = 0.0, 1.0
            elif nodes[i, SIZE] == 1:
                enter, leave = _inside_part(ax, ay, bx, by, radius)
            else:
                i += 1
                continue
            if outside != (enter > 0 or enter == leave):
                angle += _direction(ax, ay) if outside else -_direction(ax, ay)
            if enter == leave:
                angle = angle + _turns(ax, ay, bx, by)
                outside = True
            else:
                px, py = ax + enter * (bx - ax), ay + enter * (by - ay)
                qx, qy = bx - (1 - leave) * (bx - ax), by - (1 - leave) * (by - ay)
                area = area + (px * qy - py * qx) / 2 + nodes[i, BULGE]
                outside = leave < 1
                if enter > 0:
                    angle += _turns(ax, ay, px, py) + _direction(px, py)
                if leave < 1:
                    angle += _turns(qx, qy, bx, by) - _direction(qx, qy)
            i += int(nodes[i, SIZE])
        if not outside:
            angle -= _direction(start_x, start_y)
        mass += density * (area + radius * radius / 2 * angle)
    return max(mass, 0.0)
