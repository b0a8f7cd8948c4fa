"""Branch and bound over circles (x, y, r) on the real points.

A parametric cell is a box of centres, all within d of its middle, and a range of radii. A circle of
radius r in it holds everything within r - d of the middle and nothing beyond r + d. One histogram of
distances from the middle therefore bounds every radius at once, and gives true circles at the middle
too. Hopeless radii are trimmed off both ends, and only points that are still undecided are passed down.
"""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel
from hotscan_kernels.lattice.boxes import (
    EMPTY,
    FEW,
    MOST_ON_A_RIM,
    Box,
    Circle,
    Outcome,
    arc_bound,
    halves,
    hull,
    is_sliver,
    low_bound,
    ranked_bound,
    shortfall,
    subset_bound,
)
from hotscan_kernels.statistics.counts import llr, may_exceed
from hotscan_kernels.statistics.rules import Rules

BINS = 64  # the most radius bins in a cell
FINEST = 8  # the most bins to one d, in the open
COARSEST = 2  # and at an outline
# The work of a cell apart from its points, in visits to a point: in the open, and where it meets an outline.
CELL_COST = 400
EDGE_COST = 3000


class _Profile(NamedTuple):
    """What lies around a cell's middle. Entry j covers distances up to smallest + (j - margin) * width."""

    x: float
    y: float
    smallest: float
    largest: float
    width: float
    margin: int  # d, in bins
    cases: np.ndarray
    people: np.ndarray


@kernel
def _bin_bound(rules: Rules, profile: _Profile, k: int, mass: float, target: float) -> float:
    """Bounds circles with a radius in bin k whose mass is at least `mass`; zero will do if none beats `target`."""
    cases = profile.cases[k + 1 + 2 * profile.margin]
    baseline = mass + profile.people[k]
    if baseline > rules.most:
        return 0.0
    if rules.totals.bernoulli:
        baseline += cases - profile.cases[k]  # every further case is a further person
    baseline = max(baseline, rules.least)
    may_beat = baseline == 0 or may_exceed(rules.totals, cases, baseline, target)
    return llr(rules.totals, cases, baseline) if may_beat else 0.0


@kernel
def _low_bin_bound(rules: Rules, profile: _Profile, k: int, lack: float, target: float) -> float:
    """Bounds the low circles with a radius in bin k: they have the fewest cases possible, and the most baseline."""
    d = profile.margin * profile.width
    radius = profile.smallest + k * profile.width
    if rules.peak * math.pi * radius * radius - lack + profile.people[k] > rules.most:
        return 0.0
    beyond = k + 1 + 2 * profile.margin
    cases = profile.cases[k]
    people = profile.people[beyond] - (profile.cases[beyond] - cases) * rules.totals.bernoulli
    mass = rules.peak * math.pi * (radius + profile.width) ** 2
    bound = low_bound(rules, cases, people + mass)
    if bound <= target or lack == 0:
        return bound
    reach = radius + profile.width + d
    core = mass_inside(rules.outline, profile.x, profile.y, radius - d)
    if core > rules.most or is_sliver(rules, profile.x, profile.y, reach, 0.0, core):
        return 0.0
    return low_bound(rules, cases, people + min(mass, mass_inside(rules.outline, profile.x, profile.y, reach)))


@kernel
def _first_hopeful(
    rules: Rules, profile: _Profile, start: int, end: int, lack: float, target: float
) -> tuple[int, float, float]:
    """Walk the bins from `start` towards `end` (exclusive) to the first whose bound beats `target`.

    Returns that bin, its bound, and a shortfall (`lack`) that holds for it and all smaller radii.
    Masses are costly, so the last one computed serves as long as it is enough to dismiss a bin.
    """
    step = 1 if end > start else -1
    x, y = profile.x, profile.y
    d = profile.margin * profile.width
    exact = lack == 0
    inner = 0.0
    for k in range(start, end, step):
        radius = profile.smallest + k * profile.width
        full = rules.peak * math.pi * radius * radius
        bound = _bin_bound(rules, profile, k, max(inner, full - lack), target)
        if bound > target and not exact:
            core = mass_inside(rules.outline, x, y, radius - d)
            # The shortfall gives the better bound only where the density is near its peak.
            lacking = shortfall(rules, x, y, radius + d) if core > full / 2 else lack
            inner, lack = (core, lack) if step > 0 else (inner, lacking)
            bound = _bin_bound(rules, profile, k, max(core, full - lacking), target)
            if is_sliver(rules, x, y, radius + profile.width + d, 0.0, core):
                bound = 0.0
        if rules.totals.low:
            bound = max(bound, _low_bin_bound(rules, profile, k, lack, target))
        if bound > target:
            return k, bound, lack
    return end, 0.0, lack


@kernel
def _best_at_middle(
    rules: Rules, profile: _Profile, first: int, last: int, lack: float, room: float, best: Circle
) -> Circle:
    """The better of `best` and the most promising circle around the middle at an edge of bins first..last."""
    x, y = profile.x, profile.y
    largest = min(room, profile.largest)
    inner = profile.smallest + first * profile.width
    outer = min(profile.smallest + (last + 1) * profile.width, largest)
    if outer < inner:
        return best
    low = rules.peak * math.pi * inner * inner
    rise = rules.peak * math.pi
    if lack > 0:  # masses between the two ends are estimated
        low = mass_inside(rules.outline, x, y, inner)
        rise = (mass_inside(rules.outline, x, y, outer) - low) / max(outer * outer - inner * inner, 1e-300)
    chosen = -1
    promise = 0.98 * best.llr
    for k in range(first, last + 2):
        radius = profile.smallest + k * profile.width
        baseline = low + rise * (radius * radius - inner * inner) + profile.people[k + profile.margin]
        if radius <= largest and rules.least <= baseline <= rules.most:
            cases = profile.cases[k + profile.margin]
            value = llr(rules.totals, cases, baseline) if may_exceed(rules.totals, cases, baseline, promise) else 0.0
            if value > promise:
                chosen = k
                promise = value
    if chosen < 0:
        return best
    radius = profile.smallest + chosen * profile.width
    mass = mass_inside(rules.outline, x, y, radius)
    baseline = mass + profile.people[chosen + profile.margin]
    if not rules.least <= baseline <= rules.most or is_sliver(rules, x, y, radius, 0.0, mass):
        return best
    value = llr(rules.totals, profile.cases[chosen + profile.margin], baseline)
    return Circle(x, y, radius, 0.0, value) if value > best.llr else best


@kernel
def _room(obstacles: np.ndarray, x: float, y: float) -> float:
    """The largest radius at (x, y) that overlaps none of the `obstacles`. It may lie in the hole of one."""
    room = np.inf
    for i in range(len(obstacles)):
        distance = math.hypot(x - obstacles[i, 0], y - obstacles[i, 1])
        in_hole = obstacles[i, 3] - distance if obstacles[i, 3] > 0 else -math.inf
        room = min(room, max(distance - obstacles[i, 2], in_hole))
    return room


@kernel
def _undecided(sites: Sites, box: Box) -> tuple[Sites, float, float]:
    """A copy of the sites that `box` leaves undecided, and the cases and people that all its circles hold."""
    x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
    d = math.hypot(box.right - x, box.top - y) + 1e-9 * box.largest
    near, far = max(box.smallest - d, 0.0) ** 2, (box.largest + d) ** 2
    size = len(sites.x)
    xs, ys, cases, people = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    kept = 0
    cases_inside = 0.0
    people_inside = 0.0
    for i in range(size):
        squared = (sites.x[i] - x) ** 2 + (sites.y[i] - y) ** 2
        if squared < near:
            cases_inside += sites.cases[i]
            people_inside += sites.people[i]
        elif squared <= far:
            xs[kept] = sites.x[i]
            ys[kept] = sites.y[i]
            cases[kept] = sites.cases[i]
            people[kept] = sites.people[i]
            kept += 1
    return Sites(xs[:kept], ys[:kept], cases[:kept], people[:kept]), cases_inside, people_inside


@kernel
def _measure(profile: _Profile, sites: Sites, count: int, entries: int, weighted: bool, slot: np.ndarray) -> None:
    """Add the first `count` sites to the first `entries` of the profile, noting each one's `slot`."""
    xs, ys, cases, people = sites
    origin = profile.smallest - profile.margin * profile.width
    scale = 1 / profile.width
    for i in range(np.uint64(count)):
        distance = math.sqrt((xs[i] - profile.x) ** 2 + (ys[i] - profile.y) ** 2)
        slot[i] = np.int32(min(max(np.ceil((distance - origin) * scale), 0.0), float(entries)))
    for i in range(np.uint64(count)):
        profile.cases[np.uint32(slot[i])] += cases[i]
    if weighted:
        for i in range(np.uint64(count)):
            profile.people[np.uint32(slot[i])] += people[i]
    for j in range(1, entries):
        profile.cases[j] += profile.cases[j - 1]
        profile.people[j] += profile.people[j - 1]


@kernel
def _move_to_front(sites: Sites, count: int, slot: np.ndarray, low: int, high: int, weighted: bool) -> int:
    """Reorder the first `count` sites so that those with low < slot <= high come first; count them."""
    xs, ys, cases, people = sites
    front = np.uint64(0)
    for i in range(np.uint64(count)):  # swapping every site is faster than a branch that cannot be predicted
        xs[front], xs[i], ys[front], ys[i] = xs[i], xs[front], ys[i], ys[front]
        cases[front], cases[i] = cases[i], cases[front]
        if weighted:
            people[front], people[i] = people[i], people[front]
        front += np.uint64((low < slot[i]) & (slot[i] <= high))
    return np.int64(front).item()


@kernel
def search_circles(
    rules: Rules,
    all_sites: Sites,
    obstacles: np.ndarray,
    root: Box,
    best: Circle,
    tolerance: float,
    resolution: float,
    budget: int,
) -> Outcome:
    """Look in `root` for a circle that beats `best` and overlaps no obstacle (rows of x, y, radius, inner).

    A cell is closed when its bound is within `tolerance` of the best LLR. It is left open when its d
    is down to `resolution`, or when `budget` is spent.
    """
    sites, cases_inside, people_inside = _undecided(all_sites, root)
    weighted = len(rules.outline) == 0
    slot = np.empty(len(sites.x), np.int32)
    cases, people = np.empty(BINS + 2 * FINEST + 3), np.empty(BINS + 2 * FINEST + 3)
    rates = np.empty(MOST_ON_A_RIM)
    rest = EMPTY
    bound = 0.0
    work = len(all_sites.x) // 2
    # Depth first. A cell only reorders the sites that it was given, so its sibling can use the same ones.
    stack = [(root, len(sites.x), cases_inside, people_inside)]
    while stack:
        box, count, cases_inside, people_inside = stack.pop()
        x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
        d = math.hypot(box.right - x, box.top - y) + 1e-12 * box.largest
        room = _room(obstacles, x, y)
        span = min(box.largest, room + d) - box.smallest
        if span < 0:
            continue
        lack = shortfall(rules, x, y, box.smallest + 1.1 * span + 2.5 * d)
        fineness = FINEST if lack == 0 else COARSEST  # at an outline, every bin may cost a mass
        width = max(d / fineness, span / BINS)
        margin = min(math.ceil(d / width), fineness)
        bins = max(min(math.ceil(span / width), BINS), 1)
        profile = _Profile(x, y, box.smallest, box.largest, width, margin, cases, people)
        cases[:] = 0.0
        people[:] = 0.0
        cases[0] = cases_inside
        people[0] = people_inside
        _measure(profile, sites, count, bins + 2 * margin + 1, weighted, slot)

        target = best.llr * (1 + tolerance)
        work += count + (EDGE_COST if lack > 0 else CELL_COST)
        last, _, lack = _first_hopeful(rules, profile, bins - 1, -1, lack, target)
        if last < 0:
            continue
        first = min(_first_hopeful(rules, profile, 0, last + 1, lack, target)[0], last)
        best = _best_at_middle(rules, profile, first, last, lack, room, best)
        smallest = box.smallest + first * width
        largest = min(box.smallest + (last + 1) * width, box.largest)
        box = Box(box.left, box.right, box.bottom, box.top, smallest, largest, 0.0, 0.0)

        is_open = max(d, width) <= resolution or work > budget
        if weighted or not is_open:
            count = _move_to_front(sites, count, slot, first, last + 1 + 2 * margin, weighted)
        ceiling = np.inf
        if weighted and count <= FEW:
            ceiling = subset_bound(rules, sites, count, cases[first], people[first])
        elif weighted and count <= MOST_ON_A_RIM:
            ceiling = ranked_bound(rules, sites, count, cases[first], people[first], rates)
        if weighted and 3 < count <= MOST_ON_A_RIM:
            ceiling = min(ceiling, arc_bound(rules, sites, count, cases[first], people[first]))
        if ceiling <= best.llr * (1 + tolerance):
            continue
        if is_open:
            rest = hull(rest, box)
            while first <= last and bound < ceiling:  # raise the bound until no bin beats it
                first, higher, _ = _first_hopeful(rules, profile, first, last + 1, lack, bound)
                first = first + 1
                bound = max(bound, min(higher, ceiling))
            continue
        for half in halves(box):
            for quarter in halves(half):
                stack.append((quarter, count, cases[first], people[first]))
    return Outcome(best, bound, rest, work)
