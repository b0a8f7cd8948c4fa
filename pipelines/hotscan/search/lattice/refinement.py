"""The refinement: branch and bound in ever finer passes, for one candidate or for the whole study area."""

import math
from typing import NamedTuple

import numpy as np

from hotscan.execution.runner import Runner, run_all
from hotscan.geometry.windows import sites_near
from hotscan.shapes.protocol import Bounded
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Box, Circle, Outcome, halves
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules

NOTHING = Circle(0.0, 0.0, 0.0, 0.0, 0.0)
NO_OBSTACLES = np.empty((0, 4))
AMPLE = 500_000  # sites near a candidate; with more, its budget grows in proportion
EXACT = 1e-8  # the tolerance while the search is cheap


class Effort(NamedTuple):
    """Work is counted in visits to a point, not in seconds, so that results repeat exactly."""

    cheap: float  # up to this much work, insist on the exact optimum
    tolerance: float  # after that, settle for this share below it
    budget: float
    boxes: int  # cut what is open into at least this many tasks


THOROUGH = Effort(cheap=2e6, tolerance=2e-3, budget=1.5e8, boxes=1)  # for the top hotspot
BRISK = Effort(cheap=3e5, tolerance=5e-3, budget=1.5e7, boxes=1)
ROUGH = Effort(cheap=0, tolerance=3e-2, budget=1.5e6, boxes=1)
SPARING = Effort(cheap=0, tolerance=1e-3, budget=4e6, boxes=1)  # among few sites, more adds little on average
POLISH = Effort(cheap=1e6, tolerance=1e-4, budget=4e6, boxes=1)
CERTIFY = Effort(cheap=5e7, tolerance=1e-4, budget=3e10, boxes=32)


def expect_refining(shape: Bounded) -> None:
    """On a first run, its kernel is then compiled beside the others."""
    sites = Sites(*np.empty((4, 0)))
    box = Box(*[0.0] * 8)
    shape.branch_and_bound.expect(Rules(Totals(0.0, 0.0), 0.0, 0.0), sites, NO_OBSTACLES, box, NOTHING, 0.0, 0.0, 0)


def box_around(window: tuple[float, ...], step: float, limits: Box) -> Box:
    """The windows within `limits` whose centre and radii are at most a `step` from this one's."""
    ranges = zip(window, limits[::2], limits[1::2], strict=True)
    return Box(*(float(min(max(end, low), high)) for at, low, high in ranges for end in (at - step, at + step)))


def bound_box(
    shape: Bounded,
    rules: Rules,
    sites: Sites,
    obstacles: np.ndarray,
    box: Box,
    best: Circle,
    limits: tuple[float, float, int],
) -> Outcome:
    return shape.branch_and_bound(rules, sites_near(sites, box)[0], obstacles, box, best, *limits)


def optimise(
    shape: Bounded,
    rules: Rules,
    sites: Sites,
    obstacles: np.ndarray,
    root: Box,
    effort: Effort,
    best: Circle = NOTHING,
    runner: Runner | None = None,
) -> tuple[Circle, float]:
    """The best circle found in `root`, and an LLR that no circle there exceeds.

    Each pass stops at a finer resolution than the last, and searches only what that one left open.
    With a `runner`, a pass is split across it; `sites` is then a shared value.
    """
    boxes = [root]
    bound = math.inf
    work = 0
    tolerance = EXACT
    shared = runner.share(rules) if runner else rules
    resolution = max(
        min(4 * rules.width or root.largest, root.right - root.left + root.top - root.bottom) / 16, 1e-9 * root.largest
    )
    while boxes and work < effort.budget and resolution > 1e-11 * root.largest:
        while len(boxes) < effort.boxes:
            boxes = [half for box in boxes for half in halves(box)]
        if work >= effort.cheap:
            tolerance = effort.tolerance
        limits = (tolerance, resolution, int((effort.budget - work) / math.sqrt(len(boxes))))
        tasks = [(shape, shared, sites, obstacles, box, best, limits) for box in boxes]
        outcomes = run_all(runner, bound_box, tasks)
        work += sum(outcome.work for outcome in outcomes)
        best = max((outcome.best for outcome in outcomes), key=lambda circle: circle.llr)
        closed = best.llr * (1 + tolerance)
        boxes = [outcome.rest for outcome in outcomes if outcome.bound > closed]
        bound = min(bound, max(closed, *(outcome.bound for outcome in outcomes)))
        resolution /= 4
    return best, bound


def refine_candidate(
    shape: Bounded, rules: Rules, sites: Sites, obstacles: np.ndarray, box: Box, effort: Effort, start: Circle = NOTHING
) -> Circle:
    """The best circle in `box` that overlaps no obstacle, or `start` if that is better."""
    strip = sites_near(sites, box)[0]
    near = (strip.x >= box.left - 1.001 * box.largest) & (strip.x <= box.right + 1.001 * box.largest)
    sites = strip.take(near)
    most = effort.budget * max(len(sites.x) / AMPLE, 1)
    effort = effort._replace(budget=min(most, BRISK.budget + 1000 * len(sites.x)))
    best, bound = optimise(shape, rules, sites, obstacles, box, effort, start)
    if effort.cheap == 0 or best.llr == start.llr or bound <= best.llr * (1 + 2 * EXACT):
        return best
    step = min(bound / best.llr - 1, 0.03) * (best.radius - best.inner)
    return optimise(shape, rules, sites, obstacles, box_around(best[:4], step, box), POLISH, best)[0]
