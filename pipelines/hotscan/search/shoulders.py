"""Risk that fades gradually leaves a rim around its best window, and that rim is significant too, piece by piece.

Such a piece is a shoulder of the hotspot: it lies beside it, departs far less in the same direction,
and no dip parts the two.
"""

import math
from collections.abc import Sequence

import shapely

from hotscan.geometry.windows import sites_near
from hotscan.models.study import Candidate, Study
from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.statistics.rules import Rules

FAINTER = 0.5  # the most that a shoulder has of its hotspot's excess rate
DIP = 1.5  # standard deviations, by which the ground between must fall short of the shoulder's rate


def with_shoulders(study: Study, hotspots: Sequence[Candidate]) -> list[Candidate]:
    """The best come first. Each shoulder is marked `part_of` the nearest hotspot that it leans on."""
    marked: list[Candidate] = []
    for one in hotspots:
        parents = [
            (_between(one, other)[0], rank)
            for rank, other in enumerate(marked, 1)
            if other.part_of is None and _leans_on(study, one, other)
        ]
        marked.append(one._replace(part_of=min(parents)[1]) if parents else one)
    return marked


def _between(one: Candidate, other: Candidate) -> tuple[float, float, float]:
    """The width of the gap between them, and its middle."""
    if not (one.form.is_round and other.form.is_round):
        line = shapely.shortest_line(one.outline, other.outline)
        x, y = shapely.get_coordinates(line).mean(axis=0)
        return line.length, x, y
    distance = math.dist(one[:2], other[:2])
    gap = distance - one.radius - other.radius
    step = (one.radius + gap / 2) / distance if gap > 0 else 0.0
    return gap, one.x + step * (other.x - one.x), one.y + step * (other.y - one.y)


def _excess(study: Study, hotspot: Candidate) -> float:
    totals = study.totals_during(hotspot.first, hotspot.last)
    return hotspot.cases / hotspot.baseline * totals.baseline / totals.cases - 1


def _leans_on(study: Study, one: Candidate, other: Candidate) -> bool:
    gap, x, y = _between(one, other)
    is_beside = gap <= max(one.radius, other.radius / 2) and one.first <= other.last + 1 and one.last >= other.first - 1
    excess = _excess(study, one)
    if not (is_beside and 0 < excess / _excess(study, other) <= FAINTER):
        return False
    if gap <= 0:
        return True
    cases, baseline = contents(study.rules, study.during(one.first, one.last), x, y, gap / 2)
    due = baseline * one.cases / one.baseline
    return math.copysign(1, excess) * (cases - due) >= -DIP * math.sqrt(due)


def contents(rules: Rules, sites: Sites, x: float, y: float, radius: float) -> tuple[float, float]:
    """The cases and the baseline of a circle on the plane."""
    strip = sites_near(sites, Box(x, x, y, y, 0.0, radius))[0]
    inside = strip.take((strip.x - x) ** 2 + (strip.y - y) ** 2 <= radius**2)
    return float(inside.cases.sum()), float(inside.people.sum()) + mass_inside(rules.outline, x, y, radius)
