"""Branch and bound over rings (x, y, inner, outer) on the real points.

As for circles, a cell's centres lie within d of its middle, and histograms of the distances from there bound
all its rings: here one histogram around each rim, and a bound for each pair of their bins.
"""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.jit import kernel
from hotscan_kernels.lattice.boxes import (
    EMPTY,
    FEW,
    Box,
    Circle,
    Outcome,
    halves,
    hull,
    is_sliver,
    low_bound,
    shortfall,
    subset_bound,
)
from hotscan_kernels.statistics.counts import fewest_cases, llr, memo
from hotscan_kernels.statistics.rules import Rules

# The most bins at each rim, the most to one d, and a cell's work apart from its points.
IN_THE_OPEN = (32, 4, 600)
AT_AN_OUTLINE = (12, 2, 3000)
ENTRIES = 32 + 2 * 4 + 3
CASES, PEOPLE, SHORTFALL = range(3)


class _Rims(NamedTuple):
    """Entry k of a rim covers distances from the middle up to the rim's start + (k - margin) * width."""

    x: float
    y: float
    box: Box
    width: float
    margin: int
    hole_bins: int
    outer_bins: int
    hole: np.ndarray  # rows CASES, PEOPLE and SHORTFALL
    outer: np.ndarray


@kernel
def least_area(rules: Rules, inner: float, outer: float, width: float) -> float:
    """Of the allowed rings whose radii lie up to `width` above these."""
    thinnest = rules.width * max(2 * inner + rules.width, 2 * outer - rules.width)
    return math.pi * max(outer * outer - (inner + width) ** 2, thinnest)


@kernel
def _room(obstacles: np.ndarray, x: float, y: float, inner: float) -> float:
    """The largest outer radius that overlaps no obstacle, given that those within the hole do not count."""
    room = np.inf
    for i in range(len(obstacles)):
        distance = math.hypot(x - obstacles[i, 0], y - obstacles[i, 1])
        if distance + obstacles[i, 2] > inner:
            room = min(room, max(distance - obstacles[i, 2], obstacles[i, 3] - distance))
    return room


@kernel
def _measure(rules: Rules, rims: _Rims, sites: Sites, distances: np.ndarray, is_cut: bool) -> None:
    """Fill the two histograms of `rims` from the first sites and their `distances`, as running totals.

    Only where the outline cuts the cell (`is_cut`) do the rings lack any mass, which is costly to find.
    """
    for rim, start, bins in (
        (rims.hole, rims.box.hole_smallest, rims.hole_bins),
        (rims.outer, rims.box.smallest, rims.outer_bins),
    ):
        origin = start - rims.margin * rims.width
        scale = 1 / rims.width
        entries = bins + 2 * rims.margin + 1
        for i in range(np.uint64(len(distances))):
            slot = np.uint64(min(max(np.ceil((distances[i] - origin) * scale), 0.0), float(entries)))
            rim[CASES, slot] += sites.cases[i]
            rim[PEOPLE, slot] += sites.people[i]
        for k in range(1, entries):
            rim[CASES, k] += rim[CASES, k - 1]
            rim[PEOPLE, k] += rim[PEOPLE, k - 1]
        for k in range(entries if is_cut else 0):
            rim[SHORTFALL, k] = shortfall(rules, rims.x, rims.y, max(origin + k * rims.width, 0.0))


@kernel
def _low_pair_bound(rules: Rules, rims: _Rims, i: int, j: int) -> float:
    """Bounds the low rings whose rims lie in these bins: they have the fewest cases possible, and the most baseline."""
    hole, outer = rims.hole, rims.outer
    across = 2 * rims.margin + 1
    a = rims.box.hole_smallest + i * rims.width
    b = rims.box.smallest + j * rims.width
    cases = max(outer[CASES, j] - hole[CASES, i + across], 0.0)
    people = outer[PEOPLE, j + across] - hole[PEOPLE, i]
    if rules.totals.bernoulli:
        people -= outer[CASES, j + across] - hole[CASES, i] - cases
    lack = max(outer[SHORTFALL, j] - hole[SHORTFALL, i + across], 0.0)
    return low_bound(rules, cases, people + rules.peak * math.pi * ((b + rims.width) ** 2 - a * a) - lack)


@kernel
def _hopeful(
    rules: Rules, rims: _Rims, obstacles: np.ndarray, target: float, known: np.ndarray, level: float
) -> tuple[int, int, int, int, float]:
    """The first and last bin of each rim among the pairs whose bound beats `target`, and the highest bound."""
    hole, outer = rims.hole, rims.outer
    width = rims.width
    totals = rules.totals
    across = 2 * rims.margin + 1
    d = rims.margin * width
    first_i = ENTRIES
    last_i = -1
    first_j = ENTRIES
    last_j = -1
    highest = 0.0
    for i in range(rims.hole_bins):
        a = rims.box.hole_smallest + i * width
        room = _room(obstacles, rims.x, rims.y, a + width + d) + d
        for j in range(max(math.ceil((a + rules.width - rims.box.smallest) / width - 1 - 1e-9), 0), rims.outer_bins):
            b = rims.box.smallest + j * width
            if b > room:
                break
            # The rings of this pair lie between entries i and j + across, and hold all between i + across and j.
            cases = outer[CASES, j + across] - hole[CASES, i]
            people = outer[PEOPLE, j] - hole[PEOPLE, i + across]
            mass = rules.peak * least_area(rules, a, b, width) - outer[SHORTFALL, j + across] + hole[SHORTFALL, i]
            if b - d > a + width + d:
                core = rules.peak * math.pi * ((b - d) ** 2 - (a + width + d) ** 2)
                mass = max(mass, core - outer[SHORTFALL, j] + hole[SHORTFALL, i + across])
            baseline = max(mass, 0.0) + max(people, 0.0)
            if baseline > rules.most:
                continue
            if totals.bernoulli:  # every case is a person, and so is every control that is sure to be inside
                baseline = cases + max(people - outer[CASES, j] + hole[CASES, i + across], 0.0)
            baseline = max(baseline, rules.least)
            bound = llr(totals, cases, baseline) if cases >= fewest_cases(totals, known, baseline, level) else 0.0
            if totals.low:
                bound = max(bound, _low_pair_bound(rules, rims, i, j))
            if bound > target:
                first_i = min(first_i, i)
                last_i = i
                highest = max(highest, bound)
                first_j = min(first_j, j)
                last_j = max(last_j, j)
    return first_i, last_i, first_j, last_j, highest


@kernel
def _best_at_middle(
    rules: Rules, rims: _Rims, obstacles: np.ndarray, pairs: tuple[int, int, int, int, float], best: Circle
) -> Circle:
    """The better of `best` and the best ring around the middle whose rims are edges of these bins."""
    box = rims.box
    hole, outer = rims.hole, rims.outer
    m = rims.margin
    for i in range(pairs[0], pairs[1] + 2):
        a = box.hole_smallest + i * rims.width
        room = min(_room(obstacles, rims.x, rims.y, a), box.largest)
        for j in range(pairs[2], pairs[3] + 2):
            b = box.smallest + j * rims.width
            if b - a < rules.width * (1 - 1e-12) or b > room:
                continue
            mass = rules.peak * math.pi * (b * b - a * a) - outer[SHORTFALL, j + m] + hole[SHORTFALL, i + m]
            baseline = mass + outer[PEOPLE, j + m] - hole[PEOPLE, i + m]
            if rules.least <= baseline <= rules.most:
                value = llr(rules.totals, outer[CASES, j + m] - hole[CASES, i + m], baseline)
                if value > best.llr and not is_sliver(rules, rims.x, rims.y, b, a, mass):
                    best = Circle(rims.x, rims.y, b, a, value)
    return best


@kernel
def _settle(sites: Sites, distances: np.ndarray, box: Box, d: float) -> tuple[int, float, float]:
    """Move the undecided sites to the front and count them; sum the cases and people that every ring holds."""
    xs, ys, cases, people = sites
    front = np.uint64(0)
    cases_inside = 0.0
    people_inside = 0.0
    for i in range(np.uint64(len(distances))):
        inside = (distances[i] > box.hole_largest + d) & (distances[i] < box.smallest - d)
        outside = (distances[i] < box.hole_smallest - d) | (distances[i] > box.largest + d)
        cases_inside = cases_inside + inside * cases[i]
        people_inside = people_inside + inside * people[i]
        xs[front], xs[i], ys[front], ys[i] = xs[i], xs[front], ys[i], ys[front]
        cases[front], cases[i], people[front], people[i] = cases[i], cases[front], people[i], people[front]
        front += np.uint64(not (inside | outside))
    return np.int64(front).item(), cases_inside, people_inside


@kernel
def search_rings(
    rules: Rules,
    all_sites: Sites,
    obstacles: np.ndarray,
    root: Box,
    best: Circle,
    tolerance: float,
    resolution: float,
    budget: int,
) -> Outcome:
    """Look in `root` for a ring that beats `best`, with the arguments and the outcome of `search_circles`.

    Depth first: bound every pair of an inner and an outer bin, shrink the cell to the hopeful pairs, keep only the
    sites that are still undecided, and cut it in four.
    """
    sites = Sites(all_sites.x.copy(), all_sites.y.copy(), all_sites.cases.copy(), all_sites.people.copy())
    distances = np.empty(len(sites.x))
    hole, outer = np.empty((3, ENTRIES)), np.empty((3, ENTRIES))
    rest = EMPTY
    bound = 0.0
    work = 0
    known = memo(rules.totals)
    level = best.llr
    stack = [(root, len(sites.x), 0.0, 0.0)]
    while stack:
        box, count, cases_inside, people_inside = stack.pop()
        x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
        d = math.hypot(box.right - x, box.top - y) + 1e-12 * box.largest
        hole_span = box.hole_largest - box.hole_smallest
        outer_span = box.largest - box.smallest
        span = max(hole_span, outer_span)
        is_cut = shortfall(rules, x, y, box.largest + span / 4 + 3 * d) > 0
        bins, fineness, cost = AT_AN_OUTLINE if is_cut else IN_THE_OPEN
        width = max(d / fineness, span / bins)
        hole_bins = max(min(math.ceil(hole_span / width), bins), 1)
        outer_bins = max(min(math.ceil(outer_span / width), bins), 1)
        rims = _Rims(x, y, box, width, min(math.ceil(d / width), fineness), hole_bins, outer_bins, hole, outer)
        for i in range(np.uint64(count)):
            distances[i] = math.sqrt((sites.x[i] - x) ** 2 + (sites.y[i] - y) ** 2)
        hole[:] = 0.0
        outer[:] = 0.0
        outer[CASES, 0] = cases_inside
        outer[PEOPLE, 0] = people_inside
        _measure(rules, rims, sites, distances[:count], is_cut)

        if best.llr > 1.02 * level:
            known[:] = 0
            level = best.llr
        work += 2 * count + cost
        pairs = _hopeful(rules, rims, obstacles, best.llr * (1 + tolerance), known, level)
        first_i, last_i, first_j, last_j, ceiling = pairs
        if last_i < 0:
            continue
        best = _best_at_middle(rules, rims, obstacles, pairs, best)
        a, b = box.hole_smallest, box.smallest
        outer_range = b + first_j * width, min(b + (last_j + 1) * width, box.largest)
        box = Box(*box[:4], *outer_range, a + first_i * width, min(a + (last_i + 1) * width, box.hole_largest))
        count, cases, people = _settle(sites, distances[:count], box, d)
        cases_inside = cases_inside + cases
        people_inside = people_inside + people
        if len(rules.outline) == 0 and count <= FEW:
            ceiling = min(ceiling, subset_bound(rules, sites, count, cases_inside, people_inside))
        if ceiling <= best.llr * (1 + tolerance):
            continue
        if max(d, width) <= resolution or work > budget:
            rest = hull(rest, box)
            bound = max(bound, ceiling)
            continue
        for half in halves(box):
            for quarter in halves(half):
                stack.append((quarter, count, cases_inside, people_inside))
    return Outcome(best, bound, rest, work)
