"""What the models of counts share: observed against expected, in numbers and in words."""

from typing import Any

import numpy as np

from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Fields, Model, Words
from hotscan.models.study import Candidate, Study
from hotscan.settings.units import number_text, rounded
from hotscan_kernels.statistics.counts import Totals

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
    chart="Bars count the events in each hotspot's circle; the line is what was expected.",
    chart_labels=("Observed", "Expected"),
)


def count_fields(verdict: Verdict[Any], totals: Totals) -> Fields:
    observed = verdict.column("cases")
    expected = totals.cases * verdict.column("baseline") / totals.baseline
    elsewhere = np.where(observed < totals.cases, totals.cases - observed, np.nan)  # else the risk is infinite
    risk = observed / np.where(expected > 0, expected, np.nan) * (totals.cases - expected) / elsewhere
    return {"observed": observed.astype(np.int64), "expected": expected, "relative_risk": risk} | verdict.evidence()


def against_expected(hotspot: Fields, expectation: str) -> str:
    expected = hotspot["expected"]
    times = f"{number_text(hotspot['observed'] / expected)} times the" if expected else "and"
    return f"{times} {number_text(expected)} expected {expectation}"


class CountModel(Model):
    expectation: str  # completes "twice the 10 expected ..."
    counts_cases = True

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        return count_fields(verdict, study.rules.totals)

    def history(self, study: Study, hotspot: Candidate) -> tuple[list[Any], list[Any]]:
        assert study.time
        totals = study.rules.totals
        observed, baseline = study.time.history(hotspot.members, len(study.sites.x))
        return observed.tolist(), [rounded(value, 4) for value in baseline * totals.cases / totals.baseline]

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        return against_expected(hotspot, self.expectation)

    def detail(self, settings: Fields) -> str:
        return f", with cases by {settings['case']}" if settings["case"] else ""
