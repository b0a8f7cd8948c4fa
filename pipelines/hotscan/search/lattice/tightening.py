"""Of all circles with the same members and the same LLR, the smallest, which is centred on them."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from hotscan.geometry.windows import overlaps, sites_near
from hotscan.models.study import Candidate, Study
from hotscan.search.lattice.recount import recount
from hotscan_kernels.lattice.boxes import Box, Circle

CLEARANCE = 1e-5  # by which other sites stay outside, in units of the old radius squared
NEAREST = 200  # other sites that may be in the way


def tightened(study: Study, hotspots: Sequence[Candidate]) -> list[Candidate]:
    """Each stays as it is where the smallest would reach into another, or beyond the fence; all do among ellipses."""
    done = list(hotspots)
    for i, one in enumerate(hotspots if all(one.form.is_round for one in hotspots) else ()):
        has_area = len(study.rules.outline) > 0  # which leaves a choice only at the smallest radius
        if one.inner or not len(one.members) or (has_area and one.radius > study.min_radius * (1 + 1e-6)):
            continue
        smallest = recount(study, _smallest_circle(study, one), one.score)
        others = [other for other in done if other is not one and other.first <= one.last and other.last >= one.first]
        others = [other for other in others if not overlaps(one[:4], [other])]
        is_same = np.array_equal(smallest.members, one.members) and smallest.radius <= one.radius * (1 + 1e-9)
        is_same &= not has_area or math.isclose(smallest.baseline, one.baseline, rel_tol=1e-9)
        if is_same and not overlaps(smallest[:4], others) and (not study.fence or study.fence.holds(*smallest[:3])):
            done[i] = one._replace(x=smallest.x, y=smallest.y, radius=smallest.radius)
    return done


def _smallest_circle(study: Study, hotspot: Candidate) -> Circle:
    """Around the members, and around no other site."""
    strip, first = sites_near(study.sites, Box(hotspot.x, hotspot.x, hotspot.y, hotspot.y, 0.0, 2 * hotspot.radius))
    points = (np.column_stack(strip[:2]) - hotspot[:2]) / hotspot.radius
    own = hotspot.members - first
    hull = shapely.convex_hull(shapely.linestrings(points[np.append(own, own[0])]))
    inside = shapely.get_coordinates(hull)
    outside = np.delete(points, own, axis=0)
    outside = outside[np.argsort(np.hypot(*outside.T))[:NEAREST]]
    least = study.min_radius / hotspot.radius

    def radius(centre: np.ndarray) -> float:
        return max(float(np.hypot(*(inside - centre).T).max()), least)

    centre = inside[0]
    if np.ptp(inside, axis=0).any():
        centre = shapely.get_coordinates(shapely.minimum_bounding_circle(hull).envelope.centroid)[0]
    if (np.hypot(*(outside - centre).T) <= radius(centre)).any():
        centre = _centre_between(inside, outside, least, centre)
    x, y = hotspot[:2] + centre * hotspot.radius
    return Circle(x, y, radius(centre) * hotspot.radius, 0.0, hotspot.llr)


def _centre_between(inside: np.ndarray, outside: np.ndarray, least: float, middle: np.ndarray) -> np.ndarray:
    """Of the smallest circle that parts the two, starting from the unit circle. Of several, the nearest to `middle`."""
    from scipy.optimize import minimize

    def room(circle: np.ndarray) -> np.ndarray:
        centre, squared = circle[:2], circle[2]
        within = squared - np.square(inside - centre).sum(axis=1)
        beyond = np.square(outside - centre).sum(axis=1) - squared - CLEARANCE
        return np.concatenate([within, beyond, [squared - least**2]])

    def size(circle: np.ndarray) -> float:
        return float(circle[2] + 1e-3 * np.square(circle[:2] - middle).sum())

    return minimize(size, [0, 0, 1], method="SLSQP", constraints={"type": "ineq", "fun": room}, tol=1e-12).x[:2]
