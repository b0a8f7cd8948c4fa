"""Parametric cells: boxes of centres and radii, and what the searches for circles and for rings do with them."""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr, may_exceed
from hotscan_kernels.statistics.rules import Rules

FEW = 5  # undecided sites whose subsets are all tried
MOST_ON_A_RIM = 64
ON_THE_RIM = 1e-11  # of the radius


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float
    smallest: float  # the (outer) radius
    largest: float
    hole_smallest: float = 0.0  # a ring's inner radius
    hole_largest: float = 0.0


class Circle(NamedTuple):
    x: float
    y: float
    radius: float
    inner: float  # above zero for a ring
    llr: float


class Outcome(NamedTuple):
    best: Circle
    bound: float  # no window in `rest` scores higher; zero if nothing is left open
    rest: Box  # holds every window that might still beat `best` by more than the tolerance
    work: int


EMPTY = Box(*(np.inf, -np.inf) * 4)


@kernel
def hull(a: Box, b: Box) -> Box:
    """The smallest box that holds both."""
    centres = min(a.left, b.left), max(a.right, b.right), min(a.bottom, b.bottom), max(a.top, b.top)
    holes = min(a.hole_smallest, b.hole_smallest), max(a.hole_largest, b.hole_largest)
    return Box(*centres, min(a.smallest, b.smallest), max(a.largest, b.largest), *holes)


@kernel
def halves(box: Box) -> tuple[Box, Box]:
    """Cut the longer side of the box of centres, or a range of radii when it outruns that by far."""
    left, right, bottom, top, a, b, c, d = box
    x, y = (left + right) / 2, (bottom + top) / 2
    far = 8 * math.hypot(right - left, top - bottom)
    if b - a > max(far, d - c):
        return Box(*box[:4], a, (a + b) / 2, c, d), Box(*box[:4], (a + b) / 2, b, c, d)
    if d - c > far:
        return Box(*box[:6], c, (c + d) / 2), Box(*box[:6], (c + d) / 2, d)
    if right - left > top - bottom:
        return Box(left, x, *box[2:]), Box(x, right, *box[2:])
    return Box(left, right, bottom, y, *box[4:]), Box(left, right, y, top, *box[4:])


@kernel
def shortfall(rules: Rules, x: float, y: float, radius: float) -> float:
    """The mass that a circle lacks against one at peak density. It never shrinks as a circle grows."""
    full = rules.peak * math.pi * radius * radius
    lacking = full - mass_inside(rules.outline, x, y, radius)
    return lacking if lacking > 1e-12 * full else 0.0


@kernel
def is_sliver(rules: Rules, x: float, y: float, radius: float, inner: float, mass: float) -> bool:
    """Whether a window with at least this `mass` has too little of the study area."""
    if mass >= rules.peak * rules.sliver:
        return False
    return mass_inside(rules.ground, x, y, radius) - mass_inside(rules.ground, x, y, inner) < rules.sliver


@kernel
def low_bound(rules: Rules, cases: float, baseline: float) -> float:
    """Bounds the low windows with at least these `cases` and at most this `baseline`."""
    totals = rules.totals
    baseline = min(baseline, rules.most, totals.baseline * (1 - 1e-9))
    is_low = baseline >= rules.least and cases * totals.baseline < baseline * totals.cases
    return llr(totals, cases, baseline) if is_low else 0.0


@kernel
def _bearings(sites: Sites, count: int) -> np.ndarray:
    """From the centre of the circle that the first `count` sites lie on; none if there is no such circle."""
    ax, ay = sites.x[1] - sites.x[0], sites.y[1] - sites.y[0]
    bx, by = sites.x[2] - sites.x[0], sites.y[2] - sites.y[0]
    across = 2 * (ax * by - ay * bx)
    x = (by * (ax * ax + ay * ay) - ay * (bx * bx + by * by)) / across
    y = (ax * (bx * bx + by * by) - bx * (ax * ax + ay * ay)) / across
    radius = math.hypot(x, y)
    for i in range(count):
        off = math.hypot(sites.x[i] - sites.x[0] - x, sites.y[i] - sites.y[0] - y) - radius
        if not abs(off) <= ON_THE_RIM * radius:
            return np.empty(0)
    bearings = np.empty(count)
    for i in range(count):
        bearings[i] = math.atan2(sites.y[i] - sites.y[0] - y, sites.x[i] - sites.x[0] - x)
    return bearings


@kernel
def arc_bound(rules: Rules, sites: Sites, count: int, cases_inside: float, people_inside: float) -> float:
    """Like `subset_bound`, if the sites lie on one circle, as those of a grid often do; else infinite.

    Any other circle holds one arc of them. No cell around that circle is small enough to show this.
    """
    bearings = _bearings(sites, count)
    if not len(bearings):
        return np.inf
    bound = llr(rules.totals, cases_inside, people_inside) if rules.least <= people_inside <= rules.most else 0.0
    following = np.empty(count, np.int64)
    for i in range(count):
        nearest = np.inf
        for j in range(count):
            turn = (bearings[j] - bearings[i]) % (2 * math.pi)
            if j != i and turn < nearest:
                nearest = turn
                following[i] = j
    for first in range(count):
        cases, people = cases_inside, people_inside
        site = first
        for _ in range(count):
            cases, people = cases + sites.cases[site], people + sites.people[site]
            if rules.least <= people <= rules.most:
                bound = max(bound, llr(rules.totals, cases, people))
            site = following[site]
    return bound


@kernel
def subset_bound(rules: Rules, sites: Sites, count: int, cases_inside: float, people_inside: float) -> float:
    """The best LLR with any choice among the first `count` sites.

    A site on the rim adds its cases to a bin's bound but not its people, however small the cell gets.
    """
    bound = 0.0
    for choice in range(1 << count):
        cases, people = cases_inside, people_inside
        for i in range(count):
            if choice >> i & 1:
                cases, people = cases + sites.cases[i], people + sites.people[i]
        if rules.least <= people <= rules.most:
            bound = max(bound, llr(rules.totals, cases, people))
    return bound


@kernel
def ranked_bound(rules: Rules, sites: Sites, count: int, cases: float, people: float, rates: np.ndarray) -> float:
    """Like `subset_bound` with no limit on a window, at a far lower cost. `rates` is room for the work.

    The LLR is convex, so the best choice is some of the sites with the highest rates, or some with the lowest
    (Neill's subset scan).
    """
    whole = rules.totals
    totals = Totals(whole.cases, whole.baseline, whole.bernoulli, 1.0, 1.0, whole.high, whole.low, False)
    bound = llr(totals, cases, people)
    if totals.high:
        for i in range(count):
            rates[i] = sites.cases[i] / sites.people[i] if sites.cases[i] else 0.0
        bound = _best_of_the_first(totals, sites, rates[:count], cases, people, bound)
    if totals.low:
        for i in range(count):
            rates[i] = sites.people[i] / sites.cases[i] if sites.people[i] else 0.0
        bound = _best_of_the_first(totals, sites, rates[:count], cases, people, bound)
    return bound


@kernel
def _best_of_the_first(
    totals: Totals, sites: Sites, ranks: np.ndarray, cases: float, people: float, bound: float
) -> float:
    """Add the sites one by one, from the highest of `ranks` down to zero, and raise `bound` to the best LLR."""
    while len(ranks):
        top = 0
        for i in range(1, len(ranks)):
            top = i if ranks[i] > ranks[top] else top
        if not ranks[top]:
            break
        ranks[top] = 0.0
        cases, people = cases + sites.cases[top], people + sites.people[top]
        if not people:
            return np.inf
        if may_exceed(totals, cases, people, bound):
            bound = max(bound, llr(totals, cases, people))
    return bound
