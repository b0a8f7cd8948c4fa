"""Slow, plain twins of the kernels. They share no code with the product."""

import itertools
import math

import numpy as np
import shapely
from scipy.special import xlogy
from shapely import affinity


def poisson_llr(cases, expected, total):
    if cases <= expected:
        return 0.0
    rest = (total - cases) * math.log((total - cases) / (total - expected)) if cases < total else 0.0
    return cases * math.log(cases / expected) + rest


def bernoulli_llr(cases, people, all_cases, all_people):
    def likelihood(c, n):
        return xlogy(c, c / n) + xlogy(n - c, 1 - c / n) if n else 0.0

    if cases * all_people <= all_cases * people:
        return 0.0
    inside, outside = likelihood(cases, people), likelihood(all_cases - cases, all_people - people)
    return float(inside + outside - likelihood(all_cases, all_people))


def area_inside(polygon, x, y, radius, segments=1024):
    """With a many-sided polygon of the circle's own area."""
    angle = math.pi / 2 / segments
    disc = shapely.Point(x, y).buffer(radius * math.sqrt(angle / math.sin(angle)), quad_segs=segments)
    return disc.intersection(polygon).area


def lake_district(rng):
    """A jagged polygon in the square of 100, with a lake and an island."""
    angles = np.linspace(0, 2 * np.pi, rng.integers(8, 60), endpoint=False)
    radii = rng.uniform(25, 45, len(angles))
    land = shapely.Polygon(np.column_stack([50 + radii * np.cos(angles), 50 + radii * np.sin(angles)]))
    return land - shapely.Point(45, 55).buffer(rng.uniform(3, 15), quad_segs=3) | shapely.box(0, 0, 9, 7)


def circles_through(points):
    """Every circle of no size around one point, on the diameter of two, or through three."""
    for a in points:
        yield a[0], a[1], 0.0
    for a, b in itertools.combinations(points, 2):
        yield *(a + b) / 2, math.dist(a, b) / 2
    for a, b, c in itertools.combinations(points, 3):
        matrix = 2 * np.array([b - a, c - a])
        if abs(np.linalg.det(matrix)) > 1e-9:
            centre = np.linalg.solve(matrix, [b @ b - a @ a, c @ c - a @ a])
            yield *centre, math.dist(centre, a)


def within(points, x, y, radius):
    return np.hypot(points[:, 0] - x, points[:, 1] - y) <= radius * (1 + 1e-12)


def best_circle_llr(points, counts, area, smallest, largest):
    """The uniform model's optimum without edge correction: it is the smallest circle around some subset."""
    best = 0.0
    for x, y, radius in circles_through(points):
        radius = max(radius, smallest)
        if radius <= largest and math.pi * radius**2 <= area / 2:
            expected = counts.sum() * math.pi * radius**2 / area
            best = max(best, poisson_llr(counts[within(points, x, y, radius)].sum(), expected, counts.sum()))
    return best


def smallest_enclosing_radius(points):
    return min(radius for x, y, radius in circles_through(points) if within(points, x, y, radius + 1e-9).all())


def lattice_windows(grid, width, height, smallest, largest):
    """Each lattice window as (x, y, radius, mask over the finest cells, its number of cells with no edge)."""
    radii = [smallest * 2 ** (k / 4) for k in range(100) if smallest * 2 ** (k / 4) <= largest]
    levels = [k // 4 for k in range(len(radii))]
    if largest > radii[-1] * 2 ** (1 / 16):
        radii, levels = [*radii, largest], [*levels, levels[-1]]
    row, column = np.indices((grid.rows, grid.columns))
    around = np.arange(-9, 9) + 0.5
    for radius, level in zip(radii, levels, strict=True):
        cell = grid.cell * 2**level
        whole = (np.hypot(*np.meshgrid(around, around)) * cell <= radius).sum() * 4**level
        for i, j in itertools.product(range(int(height / cell + 1e-9) + 1), range(int(width / cell + 1e-9) + 1)):
            mask = np.hypot((row >> level) + 0.5 - i, (column >> level) + 0.5 - j) * cell <= radius
            yield grid.x + j * cell, grid.y + i * cell, radius, mask, whole


def cell_areas(grid, polygon):
    row, column = np.indices((grid.rows, grid.columns))
    left, bottom = grid.x + column * grid.cell, grid.y + row * grid.cell
    return shapely.area(shapely.intersection(shapely.box(left, bottom, left + grid.cell, bottom + grid.cell), polygon))


def points_in(polygon, size, rng):
    points = rng.uniform(polygon.bounds[:2], polygon.bounds[2:], (20 * size, 2))
    return points[shapely.contains_xy(polygon, *points.T)][:size]


def centred_llrs(points, cases, people, llr, centres=None, radii=(0, math.inf), share=0.5):
    """For each centre, the LLR of each distinct circle around it."""
    rows = []
    for x, y in points if centres is None else centres:
        reaches = {max(round(distance, 9), radii[0]) for distance in np.hypot(*(points - (x, y)).T)}
        circles = [within(points, x, y, radius + 1e-8) for radius in sorted(reaches) if radius <= radii[1]]
        allowed = [inside for inside in circles if 0 < people[inside].sum() <= share * people.sum() + 1e-9]
        rows.append([llr(cases[inside].sum(), people[inside].sum()) for inside in allowed])
    return rows


def model_llr(model, cases, people, fewest=1):
    """The LLR as a function of a window's cases and people."""

    def llr(inside, held):
        if inside < fewest:
            return 0.0
        if model == "bernoulli":
            return bernoulli_llr(inside, held, cases.sum(), people.sum())
        return poisson_llr(inside, cases.sum() * held / people.sum(), cases.sum())

    return llr


def elliptic_distances(points, x, y, ratio, angle):
    """The radius of the circle with the area of the ellipse through each point."""
    turned = ((points[:, 0] - x) + 1j * (points[:, 1] - y)) * np.exp(-1j * angle)
    return np.sqrt(turned.real**2 / ratio + turned.imag**2 * ratio)


def ellipse(x, y, radius, ratio, angle):
    flat = affinity.scale(shapely.Point(x, y).buffer(radius, quad_segs=512), ratio**0.5, ratio**-0.5)
    return affinity.rotate(flat, angle, use_radians=True)


def connected_sets(nearest, pairs):
    """Each set among `nearest` that holds the first of them, and hangs together."""
    for size in range(len(nearest)):
        for others in itertools.combinations(nearest[1:], size):
            reached = {nearest[0]}
            for _ in others:
                reached |= {b for a in reached for b in others if (a, b) in pairs or (b, a) in pairs}
            if len(reached) > size:
                yield sorted(reached)
