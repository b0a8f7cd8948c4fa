"""The main results file. Its labels and their layout are SaTScan's, so that parsers work; its prose is hotscan's."""

import math
import textwrap
import time
from collections.abc import Iterator

import numpy as np

from hotscan import __version__
from hotscan.analyses.satscan.expectation import DAYS_IN_YEAR
from hotscan.analyses.satscan.listing import overlap
from hotscan.analyses.satscan.outcome import Outcome, Round
from hotscan.analyses.satscan.reading.keys import Analysis, ModelType
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.significance import LEAST_P, adds_gumbel
from hotscan.analyses.satscan.writing.facts import Facts, is_test_statistic, shown
from hotscan.analyses.satscan.writing.summary import LABELS, Line, summary_lines
from hotscan.messages.notes import Notes

WIDTH = 95
RULE = "_" * WIDTH
ANALYSES = {
    Analysis.SPATIAL: "Purely Spatial",
    Analysis.TEMPORAL: "Retrospective Purely Temporal",
    Analysis.SPACE_TIME: "Retrospective Space-Time",
    Analysis.PROSPECTIVE_SPACE_TIME: "Prospective Space-Time",
    Analysis.PROSPECTIVE_TEMPORAL: "Prospective Purely Temporal",
}
# Each with its words for high and low, and what they are said of.
MODELS = {
    ModelType.POISSON: ("Discrete Poisson", "high", "low", "rates"),
    ModelType.BERNOULLI: ("Bernoulli", "high", "low", "rates"),
    ModelType.PERMUTATION: ("Space-Time Permutation", "high", "low", "rates"),
    ModelType.ORDINAL: ("Ordinal", "high", "low", "values"),
    ModelType.EXPONENTIAL: ("Exponential", "short", "long", "survival"),
    ModelType.NORMAL: ("Normal", "high", "low", "values"),
    ModelType.CONTINUOUS: ("Continuous Poisson", "high", "low", "rates"),
    ModelType.MULTINOMIAL: ("Multinomial", "all", "", "values"),
}
ELLIPSE = {"E_MINOR": "Semiminor axis", "E_MAJOR": "Semimajor axis", "E_ANGLE": "Angle (degrees)", "E_SHAPE": "Shape"}
THOUSANDS = ("", " thousand", " million", " billion", " trillion", " quadrillion", " quintillion")


def main_text(outcome: Outcome, listed: list[Facts], files: list[str], notes: Notes) -> str:
    parameters = outcome.parameters
    lines = [*_heading(parameters)]
    for number, one in enumerate(outcome.rounds):
        own = [facts for facts in listed if facts.listed.round is one]
        if own or not number:
            lines += [RULE, "", _title(number), ""]
            width = 45 if parameters.data_sets[1:] else 35
            lines += [_line("", label, value, width) for label, value in summary_lines(outcome, one)]
            lines += [RULE, "", f"CLUSTER{'' if parameters['IterativeScan'] else 'S'} DETECTED"] if own else []
        for facts in own:
            lines += ["", *_block(facts)]
        lines += [] if own else ["", "No further clusters were found." if number else "No clusters were found."]
        lines += _about_the_test(parameters, one)
    sections = {
        "NOTES": [textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in notes.warnings],
        "ADDITIONAL RESULTS FILES": files,
        "PARAMETER SETTINGS": parameters.as_text().splitlines(),
        "RUN INFORMATION": [f"Program completed  : {time.ctime()}"],
    }
    for title, body in sections.items():
        lines += [RULE, "", title, "", *body] if body else []
    return "\n".join(lines) + "\n"


def _heading(parameters: Parameters) -> Iterator[str]:
    """On the same lines as SaTScan's, by whose numbers some scripts go."""
    rule = ("_" * 29).center(WIDTH).rstrip()
    yield from (
        rule,
        "",
        f"Written by hotscan {__version__}, in the layout of SaTScan".center(WIDTH).rstrip(),
        rule,
        "",
    )
    yield from [parameters["ResultsTitle"]] if parameters["ResultsTitle"] else []
    yield from ("", f"Program run on: {time.ctime()}", "", f"{ANALYSES[parameters['AnalysisType']]} analysis")
    name, high, low, noun = MODELS[parameters.model]
    sought = " or ".join(word for word, is_sought in zip((high, low), parameters.directions, strict=True) if is_sought)
    yield f"scanning for clusters with {sought} {noun}"
    yield f"using the {name} model."


def _title(removed: int) -> str:
    if not removed:
        return "SUMMARY OF DATA"
    return f"REMAINING DATA AFTER TOP {f'{removed} CLUSTERS' if removed > 1 else 'CLUSTER'} REMOVED"


def _line(lead: str, label: str, value: str, width: int) -> str:
    head = f"{lead}{label.ljust(width, '.')}: "
    wrapped = textwrap.wrap(value, WIDTH - len(head), break_on_hyphens=False, break_long_words=False)
    return head + f"\n{' ' * len(head)}".join(wrapped)


def _block(facts: Facts) -> Iterator[str]:
    lead = f"{facts.listed.number}."
    for label, value in cluster_lines(facts):
        yield _line(lead, label, value, 22) if value else f"{lead}{label}"
        lead = " " * len(lead)


def cluster_lines(facts: Facts) -> list[Line]:
    outcome, listed = facts.outcome, facts.listed
    parameters = outcome.parameters
    ids = "All" if listed.cluster.is_everywhere else ", ".join(outcome.places.ids_of(listed.places))
    lines = [("Location IDs included", ids)]
    lines += [("Moniker", f"{outcome.moniker}C{listed.number}")] if outcome.moniker else []
    if parameters.has_gini:
        others = [
            str(one.number)
            for one in outcome.written
            if one.number != listed.number and overlap(one.cluster, listed.cluster)
        ]
        lines.append(("Overlap with clusters", ", ".join(others) or "No Overlap"))
    lines += _whereabouts(facts)
    lines += [("Gini Cluster", "Yes" if listed.cluster.is_gini else "No")] * parameters.has_gini
    lines += [("Time frame", " to ".join(facts.dates))] * parameters.in_time
    if parameters.data_sets[1:]:
        return [*lines, *_evidence(facts), *_figures(facts)]
    return [*lines, *(_categories(facts) if parameters.has_categories else _figures(facts)), *_evidence(facts)]


def _whereabouts(facts: Facts) -> Iterator[Line]:
    geometry, parameters = facts.geometry, facts.outcome.parameters
    if not geometry:
        return
    unit = " km" * parameters.in_degrees
    if parameters.in_degrees:
        lat, lon = geometry["LATITUDE"], geometry["LONGITUDE"]
        centre = f"({abs(lat):.6f} {'NS'[lat < 0]}, {abs(lon):.6f} {'EW'[lon < 0]})"
    else:
        centre = f"({','.join(f'{geometry[axis]:g}' for axis in ('X', 'Y', 'Z1') if axis in geometry)})"
    if parameters.has_ellipses or parameters.has_network:
        yield "Coordinates", centre
        yield from ((label, shown(geometry[name])) for name, label in ELLIPSE.items() if name in geometry)
    else:
        yield "Coordinates / radius", f"{centre} / {shown(geometry['RADIUS'])}{unit}"
    yield "Span", f"{shown(geometry['SPAN'])}{unit}" if "SPAN" in geometry else "N/A"


def _figures(facts: Facts) -> Iterator[Line]:
    for data, row in facts.by_set:
        yield from [(f"{data.name} (set {data.number})", "")] if facts.outcome.parameters.data_sets[1:] else []
        for name, value in row.items():
            if name in ("POPULATION", "PEOPLE", "OBSERVED"):
                yield LABELS[name], f"{value:g}" if value < 0.5 else f"{value:.{int(value < 1)}f}"
            elif name in LABELS:
                yield LABELS[name], shown(value, 1 if name in ("ANNUAL", "PCT_CASES") else 2)


def _categories(facts: Facts) -> Iterator[Line]:
    pools = facts.categories.groupby("pool")
    yield "Total cases", f"{facts.categories['OBSERVED'].sum():.0f}"
    yield "Category", ", ".join(f"[{', '.join(names)}]" for _, names in pools["name"])
    for name, digits in {"OBSERVED": 0, "EXPECTED": 2, "ODE": 2, "REL_RISK": 2, "PCT_CASES": 1}.items():
        values = pools[name].first() if name in ("ODE", "REL_RISK") else pools[name].sum()
        yield LABELS[name], ", ".join(shown(value, digits) for value in values)


def _evidence(facts: Facts) -> Iterator[Line]:
    parameters, cluster, test = facts.outcome.parameters, facts.listed.cluster, facts.listed.round.test
    if not is_test_statistic(parameters):
        yield "Log likelihood ratio", f"{cluster.llr:f}"
    if is_test_statistic(parameters) or parameters.has_ellipses:
        yield "Test statistic", f"{cluster.score:f}"
    if test and parameters["ReportClusterRank"]:
        yield "Monte Carlo rank", f"{test.rank(cluster.score)}/{test.trials + 1}"
    if test and (evidence := facts.evidence):
        p_value = evidence["P_VALUE"]
        yield "P-value", _tail(p_value) if test.is_gumbel(cluster.score) else f"{p_value:.{len(str(test.trials))}f}"
        if parameters.is_prospective:
            yield "Recurrence interval", _interval(evidence["RECURR_INT"], parameters.is_generic)
        if adds_gumbel(parameters):
            yield "Gumbel P-value", _tail(evidence["GBL_PVALUE"])


def _tail(p_value: float) -> str:
    return f"< {shown(LEAST_P, 1)}" if p_value <= LEAST_P else shown(p_value)


def _interval(days: float, is_generic: bool) -> str:
    years, unit = (days, "unit") if is_generic else (days / DAYS_IN_YEAR, "year")
    if years < 1:
        return f"{days:.0f} day{'s' * (days >= 1.5)}"
    if years <= 10:
        return f"{years:.1f} {unit}{'s' * (years >= 1.05)}"
    power = min(int(math.log10(years) // 3), len(THOUSANDS) - 1)
    return f"{years / 1000**power:.1f}{THOUSANDS[power]} {unit}s"


def _about_the_test(parameters: Parameters, one: Round) -> Iterator[str]:
    test = one.test
    if one.clusters and not parameters.has_p_values:
        yield from ("", "NOTE: There are too few replications for p-values, so these clusters may all be chance.")
    if test and test.null.stopped_early:
        yield from (
            "",
            f"NOTE: Nothing could be significant any more, so the test ended after {test.trials} replications.",
        )
    elif test and parameters["CriticalValue"] and test.trials >= 19:
        yield from (RULE, "", "CRITICAL VALUES", "", "At each level, a cluster must score more than this.", "")
        yield "Standard Monte Carlo Critical Values:"
        scores = np.sort(test.null.scores)[::-1]
        for level in ("0.05", "0.01", "0.001", "0.0001", "0.00001"):
            if rank := int((test.trials + 1) * float(level) + 1e-9):
                yield f"{f' {level}'.rjust(11, '.')}: {scores[rank - 1]:f}"
    if one.gini and parameters["ReportGiniIndexCoefficents"]:
        yield from (RULE, "", "Gini Indexes", "-" * 58)
        yield from (_line("", f"{share:g} percent", shown(index, 4), 22) for share, index in one.gini.items())
        if max(one.gini.values()) > 0:
            yield f"Optimal Gini coefficient found at {max(one.gini, key=one.gini.__getitem__):g}% maxima."
