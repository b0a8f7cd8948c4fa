"""Turn a circle or a ring on the plane into one that anybody can recount on the ground."""

from collections.abc import Iterable

import numpy as np

from hotscan.geometry.windows import sites_near
from hotscan.models.study import Candidate, Study
from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.lattice.boxes import Box, Circle, is_sliver
from hotscan_kernels.statistics.counts import llr
from hotscan_kernels.statistics.rules import Rules


def recount(study: Study, circle: Circle, score: float) -> Candidate:
    """Move each rim to a hair beyond the last member, and count what lies between them.

    A low window gains by its empty ground, and keeps that up to a hair before the next site.
    """
    x, y, radius, inner, _ = circle
    rules = study.rules
    doubt = study.doubt
    strip, first = sites_near(study.sites, Box(x, x, y, y, 0.0, radius * (1 + doubt)))
    squared = (strip.x - x) ** 2 + (strip.y - y) ** 2
    near = np.flatnonzero((squared <= (radius * (1 + doubt)) ** 2) & (squared >= (inner * (1 - doubt)) ** 2))
    distance = np.sqrt(squared[near])
    inside = (distance <= radius * (1 + 1e-10)) & (distance >= inner * (1 - 1e-10))
    # Only near a rim can the distance on the ground change anything.
    rim = distance >= distance[inside].max(initial=0) * (1 - doubt)
    rim |= distance < distance[inside].min(initial=radius) * (1 + doubt) * (inner > 0)
    distance[rim] = study.plane.ground_distances(x, y, strip.x[near[rim]], strip.y[near[rim]])

    farthest = distance[inside].max(initial=0)
    nearest = distance[inside].min(initial=radius)
    beyond = distance[distance > farthest].min(initial=np.inf)
    before = distance[distance < nearest].max(initial=0)
    outer = max(farthest + min((beyond - farthest) / 2, 1e-9 * farthest), study.min_radius, inner + rules.width)
    hole = inner and max(
        min(nearest - min((nearest - before) / 2, 1e-9 * nearest), outer - rules.width), study.min_radius
    )
    mass = mass_inside(rules.outline, x, y, radius) - mass_inside(rules.outline, x, y, inner)
    if rules.totals.low and strip.cases[near[inside]].sum() * rules.totals.baseline < mass * rules.totals.cases:
        outer = max(outer, min(radius, beyond * (1 - 1e-9)))
        hole = min(hole, max(inner, before * (1 + 1e-9)))
    if is_sliver(rules, x, y, outer, hole, 0.0):
        outer, hole = max(outer, radius), min(hole, inner)
    radius = float(min(outer, study.max_radius))
    inner = float(hole)

    members = first + near[(distance <= radius) & (distance >= inner)]
    cases = float(study.sites.cases[members].sum())
    people = float(study.sites.people[members].sum())
    baseline = mass_inside(rules.outline, x, y, radius) - mass_inside(rules.outline, x, y, inner) + people
    return Candidate(x, y, radius, inner, members, cases, baseline, llr(rules.totals, cases, baseline), score)


def refining_rules(study: Study) -> Rules:
    """The best window often has just the least risk allowed. Leave room for a recount to stretch it."""
    totals = study.rules.totals
    risk = totals.risk * (1 + 6 * study.slack) if totals.risk > 1 else 1.0
    return study.rules._replace(totals=totals._replace(risk=risk))


def padded(study: Study, circle: Circle | Candidate) -> tuple[float, float, float, float]:
    """With room for a recount to stretch it or its neighbour."""
    room = 3 * study.slack * study.circles.largest
    return circle.x, circle.y, circle.radius + room, circle.inner and max(circle.inner - room, 1e-300)


def as_obstacles(study: Study, found: Iterable[Candidate]) -> np.ndarray:
    """A fence is the hole of an endless ring."""
    fences = [(study.fence.x, study.fence.y, np.inf, study.fence.radius)] if study.fence else []
    return np.array([*fences, *(padded(study, one) for one in found)]).reshape(-1, 4)
