"""SaTScan's tables, with its fields in its order: .col, .sci, .gis, .rr and .llr."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.figures import figures, whole_run
from hotscan.analyses.satscan.outcome import Outcome
from hotscan.analyses.satscan.reading.keys import ModelType
from hotscan.analyses.satscan.writing.facts import Facts, axes_of, evidence_fields, is_test_statistic

OF_CLUSTERS = """
    OBSERVED WEIGHT_IN MEAN_IN MEAN_OUT VARIANCE STD W_MEAN_IN W_MEAN_OUT W_VARIANCE W_STD EXPECTED ODE REL_RISK
    POPULATION PCT_CASES
""".split()  # noqa: SIM905
# The names of figures in the table of locations: those of the cluster, and those of the location itself.
IN_THE_CLUSTER = {"OBSERVED": "CLU_OBS", "MEAN_IN": "CLU_MEAN_I", "MEAN_OUT": "CLU_MEAN_O"}
IN_THE_CLUSTER |= {"W_MEAN_IN": "CL_WMEAN_I", "W_MEAN_OUT": "CL_WMEAN_O"}
IN_THE_CLUSTER |= {"EXPECTED": "CLU_EXP", "ODE": "CLU_ODE", "REL_RISK": "CLU_RR", "POPULATION": "CLU_POP"}
AT_THE_LOCATION = {"OBSERVED": "LOC_OBS", "MEAN_IN": "LOC_MEAN", "W_MEAN_IN": "LOC_WMEAN"}
AT_THE_LOCATION |= {"EXPECTED": "LOC_EXP", "ODE": "LOC_ODE", "REL_RISK": "LOC_RR", "POPULATION": "LOC_POP"}
OF_VALUES = {"MEAN_IN": "MEAN", "OWN_STD": "STD", "W_MEAN_IN": "W_MEAN"}  # in the table of risks
AXES = {"LATITUDE": "LOC_LAT", "LONGITUDE": "LOC_LONG", "X": "LOC_X", "Y": "LOC_Y", "Z1": "LOC_Z1"}


def _figure_fields(outcome: Outcome) -> list[str]:
    if outcome.parameters.has_categories:
        return ["OBSERVED", "EXPECTED", "ODE", "REL_RISK", "PCT_CASES"]
    data, study = outcome.fitting.each_set(outcome.fitting.study)[0]
    known = figures(outcome.fitting, data, study, np.zeros(len(study.sites.x), int), (0, 0))
    return [name for name in OF_CLUSTERS if name in known]


def _plain_fields(outcome: Outcome) -> list[str]:
    """Those that a cluster has just one of."""
    is_plain = not (outcome.parameters.data_sets[1:] or outcome.parameters.has_categories)
    return [name for name in _figure_fields(outcome) if name != "PCT_CASES"] if is_plain else []


def _known(table: pd.DataFrame) -> pd.DataFrame:
    """A location that expects nothing has no ratio."""
    return table.assign(ODE=table["ODE"].where(table["EXPECTED"] > 0)) if "ODE" in table else table


def clusters(outcome: Outcome, listed: list[Facts]) -> pd.DataFrame:
    parameters = outcome.parameters
    sizes = ["E_MINOR", "E_MAJOR", "E_ANGLE", "E_SHAPE"] if parameters.has_ellipses else ["RADIUS"]
    scores = ["TEST_STAT"] if is_test_statistic(parameters) else ["LLR", *["TEST_STAT"] * parameters.has_ellipses]
    plain = _plain_fields(outcome)
    fields = ["CLUSTER", "LOC_ID", *([*axes_of(outcome), *sizes, "SPAN"] if axes_of(outcome) else [])]
    fields += ["START_DATE", "END_DATE"] * (not parameters.is_continuous)
    fields += ["NUMBER_LOC", *scores, *evidence_fields(parameters), *plain, "GINI_CLUST"]
    rows = []
    for facts in listed:
        cluster, places = facts.listed.cluster, facts.listed.places
        row: dict[Any, Any] = {"CLUSTER": facts.listed.number, "NUMBER_LOC": len(places), "GINI_CLUST": cluster.is_gini}
        row |= {"LOC_ID": "All" if cluster.is_everywhere else outcome.places.names[places[0]]}
        row |= {"START_DATE": facts.dates[0], "END_DATE": facts.dates[1]}
        row |= {"LLR": cluster.llr, "TEST_STAT": cluster.score}
        rows.append(row | facts.geometry | facts.evidence | (facts.by_set[0][1] if plain else {}))
    return pd.DataFrame(rows, columns=fields)


def strata(outcome: Outcome, listed: list[Facts]) -> pd.DataFrame:
    rows: list[dict[Any, Any]] = []
    for facts in listed:
        head = {"CLUSTER": facts.listed.number, "DATASET": 1, "CATEGORY": 1}
        if outcome.parameters.has_categories:
            rows += [head | row | {"CATEGORY": n} for n, row in enumerate(facts.categories.to_dict("records"), 1)]
        else:
            own = {data.number: row for data, row in facts.by_set}
            rows += [head | {"DATASET": data.number} | own.get(data.number, {}) for data in outcome.fitting.data.sets]
    return pd.DataFrame(rows, columns=["CLUSTER", "DATASET", "CATEGORY", *_figure_fields(outcome)])


def locations(outcome: Outcome, listed: list[Facts]) -> pd.DataFrame:
    fitting, places = outcome.fitting, outcome.places
    plain = _plain_fields(outcome)
    fields = ["LOC_ID", "CLUSTER", *evidence_fields(outcome.parameters)]
    fields += [name for names in (IN_THE_CLUSTER, AT_THE_LOCATION) for field, name in names.items() if field in plain]
    fields += [*map(AXES.__getitem__, axes_of(outcome)), "GINI_CLUST"]
    tables = []
    for facts in (facts for facts in listed if not facts.listed.cluster.is_everywhere):
        own = facts.listed.places[np.argsort(places.names[facts.listed.places])]
        table = pd.DataFrame(places.coordinates[own] if axes_of(outcome) else None, range(len(own)), axes_of(outcome))
        table = table.rename(columns=AXES).assign(LOC_ID=places.names[own], CLUSTER=facts.listed.number)
        table = table.assign(GINI_CLUST=facts.listed.cluster.is_gini, **facts.evidence)
        if plain:
            data, row = facts.by_set[0]
            group = np.full(len(places), -1)
            group[fitting.site_of_place[own]] = np.arange(len(own))
            each = _known(figures(fitting, data, facts.listed.round.study, group, facts.run))
            if outcome.parameters.is_continuous:  # a point has no expectation of its own
                each = each.assign(EXPECTED=row["EXPECTED"], ODE=each["OBSERVED"] / row["EXPECTED"])
            each = each.fillna(0) if "W_MEAN_IN" in each else each  # with weights, SaTScan's mean of nothing is zero
            each = each.rename(columns=AT_THE_LOCATION)
            table = table.join(each).assign(**{IN_THE_CLUSTER.get(name, name): value for name, value in row.items()})
        tables.append(table)
    return (pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()).reindex(columns=fields)


def risks(outcome: Outcome, listed: list[Facts]) -> pd.DataFrame | None:
    """Over the whole study; under the permutation model, in the periods of the first cluster."""
    fitting, parameters = outcome.fitting, outcome.parameters
    if parameters.has_categories or parameters.is_continuous or parameters.in_time_alone:
        return None
    order = np.argsort(outcome.places.names)
    group = np.argsort(fitting.site_of_place[order])
    names = [outcome.places.names[one] + " et al" * (len(outcome.places.locations[one]) > 1) for one in order]
    run = listed[0].run if listed and parameters.model == ModelType.PERMUTATION else whole_run(fitting.study)
    tables = []
    for data, study in fitting.each_set(fitting.study):
        table = figures(fitting, data, study, group, run)
        if parameters.model == ModelType.NORMAL:
            table = table.filter(list(OF_VALUES)).rename(columns=OF_VALUES).fillna(0)
        else:
            table = _known(table[["OBSERVED", "EXPECTED", "ODE"]])
        if parameters.model not in (ModelType.NORMAL, ModelType.PERMUTATION):
            cases = table["OBSERVED"].sum()
            table["REL_RISK"] = table["ODE"] * (cases - table["EXPECTED"]) / (cases - table["OBSERVED"])
        head = {"LOC_ID": names} | ({"DATASET": data.number} if parameters.data_sets[1:] else {})
        tables.append(pd.DataFrame(head).join(table))
    return pd.concat(tables, ignore_index=True)


def trials(outcome: Outcome, listed: list[Facts]) -> pd.DataFrame | None:
    parameters = outcome.parameters
    scores = [one.test.null.scores for one in outcome.rounds if one.test]
    is_penalised = parameters.has_ellipses and parameters["NonCompactnessPenalty"]
    name = "TST_STAT" if is_test_statistic(parameters) or is_penalised else "LLR"
    return pd.DataFrame({name: np.concatenate(scores)}) if scores else None


MAKERS: dict[str, Callable[[Outcome, list[Facts]], pd.DataFrame | None]] = {
    "col": clusters,
    "sci": strata,
    "gis": locations,
    "rr": risks,
    "llr": trials,
}
