"""From the lattice's ellipses to hotspots with any centre, axes and angle."""

from collections.abc import Sequence

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.geometry.forms import Form
from hotscan.geometry.windows import CORNERS, enclosing, sites_near
from hotscan.models.study import Candidate, Study
from hotscan.search.echoes import are_echoes, is_echo
from hotscan.search.lattice.passed import Discs
from hotscan.search.lattice.recount import padded, recount, refining_rules
from hotscan.search.lattice.refinement import BRISK, THOROUGH
from hotscan.shapes.ladder import Rung
from hotscan_kernels.geometry.outline import mass_within
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Box, Circle
from hotscan_kernels.lattice.ellipses import Ellipse, Limits, are_apart, climb
from hotscan_kernels.statistics.counts import llr

LONGEST = 8.0  # ratio
STARTS = 4, 2  # windows of different forms from which the first hotspot is refined, and each later one
# The stages of a climb: how many of its present radii an ellipse may reach out, its first step, and its last.
STAGES = (2.5, 0.3, 0.04), (1.5, 0.1, 0.01), (1.1, 0.02, 3e-4)


def _form(one: Ellipse) -> Form:
    return Form(one.ratio, one.angle)


def _walls(rims: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.hstack([rim, np.roll(rim, 1, axis=0)]) for rim in rims])


def _within(sites: Sites, one: Ellipse, radius: float) -> tuple[Sites, np.ndarray]:
    """The sites up to that radius, and their numbers."""
    strip, first = sites_near(sites, Box(one.x, one.x, one.y, one.y, 0.0, radius * _form(one).stretch))
    inside = np.flatnonzero(_form(one).distances(strip.x - one.x, strip.y - one.y) <= radius)
    return strip.take(inside), first + inside


def _climbed(
    study: Study,
    start: Ellipse,
    others: Sequence[Candidate],
    power: float,
    band: tuple[float, float],
    pace: tuple[float, float, float],
) -> Ellipse:
    """Its rim stays between two radii of `start`, clear of the `others`, and within any fence."""
    form = _form(start)
    inner, outer = band
    rims = [form.rim(start.x, start.y, outer, CORNERS)]
    for other in others:
        if np.hypot(other.x - start.x, other.y - start.y) < 1.1 * (other.reach + outer * form.stretch):
            rims.append(other.form.rim(other.x, other.y, enclosing(padded(study, other)[2]), CORNERS))
    if study.fence:
        rims.append(study.fence.form.rim(*study.fence[:3], CORNERS))
    pegs = form.rim(start.x, start.y, enclosing(inner), CORNERS if inner > 0 else 0)
    limits = Limits(study.region.bounds, study.min_radius, study.circles.largest, LONGEST, power, _walls(rims), pegs)
    return climb(refining_rules(study), _within(study.sites, start, outer)[0], limits, start, *pace)


def counted_in(study: Study, one: Ellipse, power: float) -> Candidate:
    """With exactly what it holds. An ellipse lies on the study's plane, and a round one is a circle on the ground."""
    form = _form(one)
    if form.is_round:
        return recount(study, Circle(one.x, one.y, one.radius, 0.0, 0.0), 0.0)
    radius = one.radius * (1 + 1e-9)
    inside, members = _within(study.sites, one, radius)
    cases = float(inside.cases.sum())
    baseline = float(inside.people.sum()) + mass_within(study.rules.outline, one.x, one.y, radius, form.squeeze)
    value = llr(study.rules.totals, cases, baseline)
    return Candidate(
        one.x, one.y, radius, 0.0, members, cases, baseline, value, 0.0, form=form, penalty=form.penalty(power)
    )


def refine_ellipse(study: Study, start: Ellipse, found: Sequence[Candidate], power: float) -> Candidate | None:
    if study.fence and not study.fence.holds(start.x, start.y, 0.0):
        return None
    budget = (BRISK if found else THOROUGH).budget / len(STAGES)
    for reach, first_step, last_step in STAGES:
        start = _climbed(study, start, found, power, (0.0, reach * start.radius), (first_step, last_step, budget))
        if start.score == 0:
            return None
    return counted_in(study, start, power)


def polish_ellipse(study: Study, rough: Candidate, others: Sequence[Candidate], power: float, room: float) -> Candidate:
    """Where only the sites within `room` of its rim are real ones."""
    start = Ellipse(rough.x, rough.y, rough.radius, *rough.form)
    step = min(room / rough.radius / 2, 0.3)
    band = rough.radius - room, rough.radius + room
    best = _climbed(study, start, others, power, band, (step, step / 64, BRISK.budget))
    return counted_in(study, best if best.score else start, power)


class Stretching:
    """The windows that passed the filter. The leader stands for the best true ellipse near it."""

    def __init__(
        self, runner: Runner, study: Study, passed: Discs, rungs: Sequence[Rung], power: float, lowest_score: float
    ) -> None:
        self.runner = runner
        self.study = study
        self.shared = runner.share(study)
        self.passed = passed
        self.forms = np.array([rung.form for rung in rungs], float)
        self.power = power
        self.lowest_score = lowest_score

    def reaches(self, score: float) -> bool:
        return self.passed.reaches(score)

    def claim(self, found: list[Candidate]) -> Candidate | None:
        passed = self.passed
        tasks = [(self.shared, start, found, self.power) for start in self._starts(STARTS[bool(found)])]
        refined = filter(None, self.runner.map(refine_ellipse, tasks))
        best = max(refined, key=lambda one: one.llr * one.penalty, default=None)
        if best is None or best.llr <= 0:  # the cells hold an excess that no true ellipse does
            self.passed = passed.take(~passed.beside_top())
            return None
        drawn = Ellipse(*padded(self.study, best)[:3], *best.form)
        is_gone = ~are_apart(drawn, passed.x, passed.y, passed.reach, self.forms[passed.rung])
        best = best._replace(score=float(passed.score[is_gone].max(initial=0)))
        if is_echo(self.study, best, found, self.lowest_score):
            self.passed = passed.take(~(is_gone | passed.beside_top()))
            return None
        if self.study.is_two_sided:
            is_gone |= are_echoes(self.study, passed, [*found, best], self.lowest_score)
        self.passed = passed.take(~is_gone)
        return best

    def _starts(self, most: int) -> list[Ellipse]:
        """The best window of each of the best forms, near the leader."""
        near = self.passed.same_hotspot()
        firsts = np.sort(np.unique(self.forms[near.rung], axis=0, return_index=True)[1])[:most]
        return [Ellipse(*map(float, (near.x[i], near.y[i], near.radius[i], *self.forms[near.rung[i]]))) for i in firsts]
