"""Refine an ellipse over its centre, axes and angle, on the real points.

The climb tries steps in the plane where the present ellipse is a circle. There, shifts and stretches move the rim
independently, so a few directions are enough. Each try finds its best size from one histogram of distances.
"""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.geometry.outline import Squeeze, mass_within, squeeze_for, squeezed
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import llr, may_exceed
from hotscan_kernels.statistics.rules import Rules

BINS = 256
TRY_COST = 3000  # apart from its points, in visits to a point
GOLDEN = math.pi * (3 - math.sqrt(5))  # turning by it never repeats a direction


class Ellipse(NamedTuple):
    x: float
    y: float
    radius: float  # of the circle with its area
    ratio: float
    angle: float
    score: float = 0.0  # its LLR, with the penalty


class Limits(NamedTuple):
    bounds: tuple[float, float, float, float]  # of the centre: left, bottom, right, top
    smallest: float  # radius
    widest: float  # short semi-axis
    longest: float  # ratio
    power: float  # of the penalty
    walls: np.ndarray  # rows x0, y0, x1, y1: segments that it must not cross
    pegs: np.ndarray  # rows x, y: points that it must hold


@kernel
def _radii(limits: Limits, at: Ellipse, squeeze: Squeeze) -> tuple[float, float]:
    """The least and the most that this centre and form allow."""
    least = limits.smallest**2
    most = limits.widest**2 * at.ratio
    for i in range(len(limits.pegs)):
        u, v = squeezed(squeeze, limits.pegs[i, 0] - at.x, limits.pegs[i, 1] - at.y)
        least = max(least, u * u + v * v)
    for i in range(len(limits.walls)):
        u, v = squeezed(squeeze, limits.walls[i, 0] - at.x, limits.walls[i, 1] - at.y)
        du, dv = squeezed(squeeze, limits.walls[i, 2] - limits.walls[i, 0], limits.walls[i, 3] - limits.walls[i, 1])
        along = min(max(-(u * du + v * dv) / max(du * du + dv * dv, 1e-300), 0.0), 1.0)
        most = min(most, (u + along * du) ** 2 + (v + along * dv) ** 2)
    return math.sqrt(least), math.sqrt(most)


@kernel
def _histogram(sites: Sites, at: Ellipse, squeeze: Squeeze, low: float, high: float) -> np.ndarray:
    """Rows of the cases, the people and the highest squared distance: up to radius `low`, then in bins of one area."""
    bins = np.zeros((BINS + 1, 3))
    first, last = low * low, high * high
    scale = BINS / max(last - first, 1e-300)
    cases = 0.0
    people = 0.0
    for i in range(np.uint64(len(sites.x))):
        u, v = squeezed(squeeze, sites.x[i] - at.x, sites.y[i] - at.y)
        squared = u * u + v * v
        cases += sites.cases[i] * (squared <= first)
        people += sites.people[i] * (squared <= first)
        if (squared > first) & (squared <= last):
            own = np.uint64(min(int((squared - first) * scale) + 1, BINS))
            bins[own, 0] += sites.cases[i]
            bins[own, 1] += sites.people[i]
            bins[own, 2] = max(bins[own, 2], squared)
    bins[0, 0] = cases
    bins[0, 1] = people
    bins[0, 2] = first
    return bins


@kernel
def best_size(rules: Rules, sites: Sites, limits: Limits, at: Ellipse, spread: float) -> Ellipse:
    """The best ellipse with this centre and form, and a radius within a factor of 1 + `spread` of the one allowed.

    The mass of polygons is interpolated to choose the size, and then measured exactly.
    """
    nothing = Ellipse(*at[:5], 0.0)
    squeeze = squeeze_for(at.ratio, at.angle)
    least, most = _radii(limits, at, squeeze)
    left, bottom, right, top = limits.bounds
    if least > most or not (left <= at.x <= right and bottom <= at.y <= top):
        return nothing
    middle = min(max(at.radius, least), most)
    low, high = max(middle / (1 + spread), least), min(middle * (1 + spread), most)
    bins = _histogram(sites, at, squeeze, low, high)
    low_mass = mass_within(rules.outline, at.x, at.y, low, squeeze)
    rise = (mass_within(rules.outline, at.x, at.y, high, squeeze) - low_mass) / max(high * high - low * low, 1e-300)

    totals = rules.totals
    cases = people = farthest = promise = 0.0
    chosen = 0.0, 0.0, 0.0
    for k in range(BINS + 1):
        cases += bins[k, 0]
        people += bins[k, 1]
        farthest = max(farthest, bins[k, 2])
        edge = low * low + (high * high - low * low) * k / BINS
        for squared in (farthest, edge if totals.low and rise > 0 else 0.0):  # a low one gains by empty ground
            baseline = people + low_mass + rise * (squared - low * low)
            if squared and rules.least <= baseline <= rules.most and may_exceed(totals, cases, baseline, promise):
                value = llr(totals, cases, baseline)
                if value > promise:
                    promise = value
                    chosen = squared, cases, people
    if promise == 0:
        return nothing
    radius = math.sqrt(chosen[0])
    baseline = chosen[2] + mass_within(rules.outline, at.x, at.y, radius, squeeze)
    is_sliver = rules.sliver > 0 and mass_within(rules.ground, at.x, at.y, radius, squeeze) < rules.sliver
    if is_sliver or not rules.least <= baseline <= rules.most:
        return nothing
    penalty = (4 * at.ratio / (at.ratio + 1) ** 2) ** limits.power
    return Ellipse(at.x, at.y, radius, at.ratio, at.angle, llr(totals, chosen[1], baseline) * penalty)


@kernel
def _shifted(at: Ellipse, step: float, turn: float) -> Ellipse:
    along = step * at.radius * math.cos(turn) * math.sqrt(at.ratio)
    across = step * at.radius * math.sin(turn) / math.sqrt(at.ratio)
    cos, sin = math.cos(at.angle), math.sin(at.angle)
    return Ellipse(at.x + along * cos - across * sin, at.y + along * sin + across * cos, *at[2:])


@kernel
def _stretched(at: Ellipse, step: float, turn: float, longest: float) -> Ellipse:
    """The squeeze is followed by a small one in the direction `turn`. Their product has new axes."""
    xx, xy, yx, yy, _ = squeeze_for(at.ratio, at.angle)
    second = squeeze_for(math.exp(2 * step), turn)
    a, c = squeezed(second, xx, yx)
    b, d = squeezed(second, xy, yy)
    half_trace = max((a * a + b * b + c * c + d * d) / 2, 1.0)
    ratio = half_trace + math.sqrt(half_trace**2 - 1)
    angle = math.atan2(-2 * (a * b + c * d), b * b + d * d - a * a - c * c) / 2
    return Ellipse(at.x, at.y, at.radius, min(ratio, longest), angle, at.score)


@kernel
def climb(
    rules: Rules, sites: Sites, limits: Limits, start: Ellipse, first_step: float, last_step: float, budget: float
) -> Ellipse:
    """The best ellipse that steps from `start` lead to. Steps are shares of the radius, and below a half.

    The fewer the points, the more rugged the scores; and the more directions `budget`, in visits to a point, affords.
    """
    best = best_size(rules, sites, limits, start, 2 * first_step)
    halvings = math.ceil(math.log2(first_step / last_step))
    patience = int(min(max(budget / (24 * halvings * (len(sites.x) + TRY_COST)), 1), 24))
    turn = 0.0
    for halving in range(halvings):
        step = first_step / 2**halving
        failures = 0
        for _ in range(12 + 3 * patience):
            before = best.score
            for move in range(4):
                direction = turn + move * math.pi / 2
                one = best_size(rules, sites, limits, _shifted(best, step, direction), 2 * step)
                best = one if one.score > best.score * (1 + 1e-12) else best
                one = best_size(rules, sites, limits, _stretched(best, step, direction / 2, limits.longest), 2 * step)
                best = one if one.score > best.score * (1 + 1e-12) else best
            turn += GOLDEN
            failures = 0 if best.score > before else failures + 1
            if failures == patience:
                break
    return best


@kernel
def _spread(radius: float, ratio: float, angle: float) -> tuple[float, float, float]:
    """The entries xx, xy and yy of the matrix whose eigenvalues are the squared semi-axes."""
    long, short = radius * radius * ratio, radius * radius / ratio
    cos, sin = math.cos(angle), math.sin(angle)
    return long * cos * cos + short * sin * sin, (long - short) * cos * sin, long * sin * sin + short * cos * cos


@kernel
def are_apart(one: Ellipse, x: np.ndarray, y: np.ndarray, radius: np.ndarray, forms: np.ndarray) -> np.ndarray:
    """Marks the ellipses that share no area with `one`. `forms` has a row of ratio and angle for each.

    Two are apart where the contact function of Perram and Wertheim (1985), which is concave, reaches one.
    """
    own = _spread(one.radius, one.ratio, one.angle)
    apart = np.empty(len(x), np.bool_)
    for i in range(len(x)):
        dx, dy = x[i] - one.x, y[i] - one.y
        distance = math.sqrt(dx * dx + dy * dy)
        apart[i] = distance >= one.radius * math.sqrt(one.ratio) + radius[i] * math.sqrt(forms[i, 0])
        if apart[i] or distance < one.radius / math.sqrt(one.ratio) + radius[i] / math.sqrt(forms[i, 0]):
            continue
        other = _spread(radius[i], forms[i, 0], forms[i, 1])
        low, high = 0.0, 1.0
        while high - low > 1e-3 and not apart[i]:
            third = (high - low) / 3
            before, after = _contact(own, other, dx, dy, low + third), _contact(own, other, dx, dy, high - third)
            apart[i] = max(before, after) >= 1
            low, high = (low + third, high) if before < after else (low, high - third)
    return apart


@kernel
def _contact(
    one: tuple[float, float, float], other: tuple[float, float, float], dx: float, dy: float, share: float
) -> float:
    xx = one[0] + share * (other[0] - one[0])
    xy = one[1] + share * (other[1] - one[1])
    yy = one[2] + share * (other[2] - one[2])
    return share * (1 - share) * (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)
