"""Parametric cells: boxes of centres and radii, and what the searches for circles and for rings do with them."""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import llr
from hotscan_kernels.statistics.rules import Rules

FEW = 5  # undecided sites whose subsets are all tried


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
