"""Turn a circle on the plane into one that anybody can recount on the ground."""

import numpy as np

from hotscan.search import Candidate
from hotscan.search.refinement import sites_near
from hotscan.study import Study
from hotscan_kernels.likelihood import llr
from hotscan_kernels.outline import mass_inside
from hotscan_kernels.refine import Box, Circle, is_sliver


def recount(study: Study, circle: Circle, score: float) -> Candidate:
    """Shrink or stretch the radius to a hair beyond the farthest member, and count what lies within it."""
    x, y, radius, _ = circle
    rules, slack = study.model.rules, study.slack
    strip, first = sites_near(study.sites, Box(x, x, y, y, 0.0, radius * (1 + 3 * slack)))
    squared = (strip.x - x) ** 2 + (strip.y - y) ** 2
    near = np.flatnonzero(squared <= (radius * (1 + 3 * slack)) ** 2)
    distance = np.sqrt(squared[near])
    inside = distance <= radius * (1 + 1e-10)
    # Only near the rim can the distance on the ground change anything.
    rim = distance >= distance[inside].max(initial=0) * (1 - 3 * slack)
    distance[rim] = study.plane.ground_distances(x, y, strip.x[near[rim]], strip.y[near[rim]])

    farthest = distance[inside].max(initial=0)
    gap = distance[distance > farthest].min(initial=np.inf) - farthest
    tight = max(farthest + min(gap / 2, 1e-9 * farthest), study.min_radius)
    radius = float(min(max(tight, radius) if is_sliver(rules, x, y, tight, 0.0) else tight, study.max_radius))

    members = first + near[distance <= radius]
    cases = float(study.sites.cases[members].sum())
    baseline = mass_inside(rules.outline, x, y, radius) + float(study.sites.people[members].sum())
    return Candidate(x, y, radius, members, cases, baseline, llr(rules.totals, cases, baseline), score)


def padded(study: Study, circle: Circle | Candidate) -> tuple[float, float, float]:
    """With room for a recount to stretch it or its neighbour."""
    return circle.x, circle.y, circle.radius + 3 * study.slack * study.circles.largest
