"""What the models of counts share: observed against expected, in numbers and in words."""

from dataclasses import replace
from typing import Any

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.region import Region
from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Fields, Model, Words
from hotscan.models.study import Candidate, Study
from hotscan.settings.scan import Settings
from hotscan.settings.units import number_text, rounded
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.counts import Totals, llr

COUNTED = Words(
    noun="event",
    trial="shares out the cases",
    figures={
        "Observed": ("observed", "{:,}".format),
        "Expected": ("expected", number_text),
        "Rel. risk": ("relative_risk", number_text),
    },
    legend="Relative risk compares the rate inside a hotspot with the rate outside.",
    meaning="recorded events are concentrated",
    chart="Bars count the events on each hotspot's ground; the line is what was expected.",
    chart_labels=("Observed", "Expected"),
    low_meaning="few events are recorded",
)
STREAMED = ("stream", "adjust_streams")  # the options of a model whose cases can come in several streams


def count_fields(verdict: Verdict[Any], *totals: Totals) -> Fields:
    """Against the same totals for all hotspots, or against each one's own."""
    cases = np.array([one.cases for one in totals])
    observed = verdict.column("cases")
    expected = cases * verdict.column("baseline") / [one.baseline for one in totals]
    elsewhere = np.where(observed < cases, cases - observed, np.nan)  # else the risk is infinite
    risk = observed / np.where(expected > 0, expected, np.nan) * (cases - expected) / elsewhere
    return {"observed": observed.astype(np.int64), "expected": expected, "relative_risk": risk} | verdict.evidence()


def against_expected(hotspot: Fields, expectation: str) -> str:
    expected = hotspot["expected"]
    times = (
        f"{number_text(hotspot['observed'] / expected)} times the" if expected and hotspot["observed"] else "against"
    )
    return f"{times} {number_text(expected)} expected {expectation}"


def can_scan(sites: Sites, totals: Totals) -> bool:
    """Whether a part of a study has enough to hold a hotspot: some cases, and controls where those count."""
    cases = sites.cases.sum()
    return bool(cases >= max(totals.fewest, 2) and not (totals.bernoulli and cases == sites.people.sum()))


class CountModel(Model):
    expectation: str  # completes "twice the 10 expected ..."
    counts_cases = True

    def without(self, study: Study, hotspot: Candidate) -> Study | None:
        time = study.time and study.time.without(hotspot)
        if time:
            sites = time.margin(study.sites)
        else:
            is_left = ~np.isin(np.arange(len(study.sites.x)), hotspot.members)
            sites = study.sites._replace(cases=study.sites.cases * is_left, people=study.sites.people * is_left)
        if not can_scan(sites, study.rules.totals):
            return None
        rest = Region(study.region.polygon.envelope - hotspot.outline)
        return replace(study, sites=sites, fit=study.fit.on(sites, replace(study, region=rest)), time=time)

    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        sites = study.during(hotspot.first, hotspot.last).take(hotspot.members)
        if not can_scan(sites, study.rules.totals):
            return None
        return study.part(extent, sites, study.fit.on(sites, extent), study.lens_on(hotspot))

    def llr(self, study: Study, window: Candidate) -> float:
        return llr(study.totals_during(window.first, window.last), window.cases, window.baseline)

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        return count_fields(verdict, *(study.totals_during(one.first, one.last) for one in verdict.hotspots))

    def history(self, study: Study, hotspot: Candidate) -> tuple[list[Any], list[Any]]:
        assert study.time
        observed, baseline = study.time.history(hotspot.members, len(study.sites.x))
        totals = [study.totals_during(period, period) for period in range(len(baseline))]
        expected = baseline * [one.cases for one in totals] / [one.baseline for one in totals]
        return observed.tolist(), [rounded(value, 4) for value in expected]

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        parent = hotspot.get("parent")
        return against_expected(hotspot, f"if hotspot {parent} were alike throughout" if parent else self.expectation)

    def detail(self, settings: Fields) -> str:
        return f", with cases by {settings['case']}" if settings["case"] else ""
