"""The summary of the data in the main results file."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from hotscan.analyses.satscan.figures import annual_rate, figures, population, whole_run
from hotscan.analyses.satscan.outcome import Outcome, Round
from hotscan.analyses.satscan.reading.data import DataSet
from hotscan.analyses.satscan.reading.keys import ModelType
from hotscan.analyses.satscan.writing.facts import shown
from hotscan.models.multinomial import Categories
from hotscan.models.study import Study

Line = tuple[str, str]  # a label and its value
LABELS = {
    "POPULATION": "Population",
    "PEOPLE": "Total individuals",
    "OBSERVED": "Number of cases",
    "EXPECTED": "Expected cases",
    "ANNUAL": "Annual cases / 100000",
    "ODE": "Observed / expected",
    "REL_RISK": "Relative risk",
    "PCT_CASES": "Percent cases in area",
    "WEIGHT_IN": "Total weights",
    "MEAN_IN": "Mean inside",
    "MEAN_OUT": "Mean outside",
    "VARIANCE": "Variance",
    "STD": "Standard deviation",
    "W_MEAN_IN": "Weighted mean inside",
    "W_MEAN_OUT": "Weighted mean outside",
    "W_VARIANCE": "Weighted variance",
    "W_STD": "Weighted std deviation",
}
OF_VALUES = {"WEIGHT_IN": "Total weights", "MEAN_IN": "Mean", "VARIANCE": "Variance", "STD": "Standard deviation"}
OF_VALUES |= {"W_MEAN_IN": "Weighted Mean", "W_VARIANCE": "Weighted Variance", "W_STD": "Weighted Std deviation"}


def summary_lines(outcome: Outcome, one: Round) -> Iterator[Line]:
    parameters = outcome.parameters
    if one is outcome.rounds[0] and not parameters.is_continuous:
        yield "Study period", f"{parameters['StartDate']} to {parameters['EndDate']}"
    if not parameters.in_time_alone:
        yield "Number of locations", str(one.is_left.sum())
    sets = [dict(_of_a_set(outcome, *pair)) for pair in outcome.fitting.each_set(one.study)]
    for label in sets[0]:
        yield label + " per data set" * (len(sets) > 1), ", ".join(own[label] for own in sets)


def _of_a_set(outcome: Outcome, data: DataSet, study: Study) -> Iterator[Line]:
    fitting, model = outcome.fitting, outcome.parameters.model
    if outcome.parameters.has_categories:
        fit = cast(Categories, study.fit)
        sizes = fit.totals.sizes
        yield "Total number of cases", f"{sizes.sum():.0f}"
        yield "Category values", ", ".join(fit.bands()[0])
        yield "Total cases per category", ", ".join(f"{size:.0f}" for size in sizes)
        yield "Percent cases per category", ", ".join(shown(100 * size / sizes.sum(), 1) for size in sizes)
        return
    whole = figures(fitting, data, study, np.zeros(len(study.sites.x), int), whole_run(study)).iloc[0]
    if data.number in fitting.populations:
        yield "Population, averaged over time", f"{population(fitting, data, study).sum():.0f}"
    if model in (ModelType.BERNOULLI, ModelType.EXPONENTIAL):
        yield "Total individuals" if "PEOPLE" in whole else "Total population", f"{whole.iloc[0]:.0f}"
    yield "Total number of cases", f"{whole['OBSERVED']:.0f}"
    if data.number in fitting.populations:
        yield LABELS["ANNUAL"], shown(annual_rate(fitting, data, study), 1)
    match model:
        case ModelType.BERNOULLI:
            yield "Percent cases", shown(whole["PCT_CASES"], 1)
        case ModelType.CONTINUOUS:
            yield "Total Area", f"{study.region.area:.0f}"
        case ModelType.EXPONENTIAL:
            yield "Total censored", f"{whole['PEOPLE'] - whole['OBSERVED']:.0f}"
    yield from ((label, shown(whole[name])) for name, label in OF_VALUES.items() if name in whole)
