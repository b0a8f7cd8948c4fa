"""An analysis from end to end: its rounds, the clusters that each lists, and the drill-downs into them."""

import itertools
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hotscan.analyses.satscan.candidates import Cluster, Offers, Search, merged
from hotscan.analyses.satscan.figures import shares_of
from hotscan.analyses.satscan.fitting import Fitting
from hotscan.analyses.satscan.listing import Criterion, gini_index, retained
from hotscan.analyses.satscan.reading.checks import gini_shares
from hotscan.analyses.satscan.reading.data import Data
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.places import Places
from hotscan.analyses.satscan.significance import Test
from hotscan.analyses.satscan.translation import MOST_LISTED, in_metres
from hotscan.analyses.satscan.windows import Limits
from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.study import Candidate, Study
from hotscan.results import cautions
from hotscan.settings.common import RunSettings

LEAST_REPORTED = 0.001  # score
LEAST_RANKED = 10  # clusters that are written when there is no test


@dataclass(frozen=True)
class Round:
    study: Study
    is_left: np.ndarray  # for each place, whether no earlier round has taken it
    clusters: list[Cluster]
    test: Test | None
    gini: dict[float, float] = field(default_factory=dict)  # the index at each percentage


@dataclass(frozen=True)
class Listed:
    """A cluster as it is reported."""

    number: int
    cluster: Cluster
    round: Round

    @property
    def places(self) -> np.ndarray:
        return self.cluster.places[self.round.is_left[self.cluster.places]]

    @property
    def is_first(self) -> bool:
        return self.cluster is self.round.clusters[0]

    @property
    def p_value(self) -> float:
        return self.round.test.p_value(self.cluster.score, self.is_first) if self.round.test else np.nan

    def passes(self, cutoff: float, by_recurrence: bool) -> bool:
        test = self.round.test
        return bool(test and test.passes(self.cluster.score, self.is_first, cutoff, by_recurrence))


@dataclass(frozen=True)
class Outcome:
    fitting: Fitting
    rounds: list[Round]
    moniker: str = ""  # of the cluster that it drills into, such as C2C1
    drilled: dict[int, "Outcome"] = field(default_factory=dict)  # by a cluster's number

    @property
    def parameters(self) -> Parameters:
        return self.fitting.parameters

    @property
    def places(self) -> Places:
        return self.fitting.data.places

    @property
    def listed(self) -> list[Listed]:
        pairs = ((cluster, one) for one in self.rounds for cluster in one.clusters)
        return [Listed(number, *pair) for number, pair in enumerate(pairs, 1)]

    @property
    def written(self) -> list[Listed]:
        return self.listed if self.rounds[0].test or self.rounds[1:] else self.listed[:LEAST_RANKED]

    def descendants(self) -> Iterator["Outcome"]:
        for one in self.drilled.values():
            yield one
            yield from one.descendants()


def analyse(
    runner: Runner, parameters: Parameters, data: Data, run: RunSettings, notes: Notes, moniker: str = ""
) -> Outcome:
    if parameters["RandomlyGenerateSeed"]:
        parameters = parameters.changed(RandomSeed=secrets.randbelow(2**31), RandomlyGenerateSeed="n")
        notes.assume(f"The seed was drawn at random. To repeat this run, set {parameters.said('RandomSeed')}.")
    fitting = Fitting.of(parameters, data, notes)
    cautions.before_the_scan(fitting.combination.model, fitting.study, fitting.combination.settings, notes)
    rounds = [_round(runner, fitting, fitting.study, np.ones(len(data.places), bool), run)]
    while rest := _rest(fitting, rounds):
        rounds.append(_round(runner, fitting, *rest, run))
    outcome = Outcome(fitting, rounds, moniker)
    for one in outcome.listed if parameters["PerformStandardDrilldown"] else []:
        if _is_worth_drilling(outcome, one):
            try:
                part = _narrowed(parameters), data.only(one.places)
                outcome.drilled[one.number] = analyse(runner, *part, run, Notes(silent=True), f"{moniker}C{one.number}")
            except InputError as error:
                notes.warn(f"Cluster {moniker}C{one.number} has no drill-down. {error}")
    return outcome


def as_candidate(fitting: Fitting, study: Study, cluster: Cluster) -> Candidate:
    """On the study's plane."""
    places = fitting.data.places
    family = cluster.family
    members = fitting.site_of_place[cluster.places]
    if len(family.layout.listed.starts) or not fitting.is_mapped:
        x, y = study.sites.x[members[0]], study.sites.y[members[0]]
        radius = np.hypot(study.sites.x[members] - x, study.sites.y[members] - y).max()
    elif places.in_degrees:
        x, y = map(float, study.plane.from_lon_lat(*places.centres[cluster.centre, ::-1]))
        radius = in_metres(cluster.distance) * (1 + 1e-9)
    else:
        x, y = places.centres[cluster.centre, :2]
        radius = cluster.distance * family.form.stretch * (1 + 1e-14)
    cases = study.cases_during(cluster.first, cluster.last)[members].sum()
    window = Candidate(x, y, radius, 0.0, members, cases, cluster.baseline, cluster.llr, cluster.score)
    return window._replace(first=cluster.first, last=cluster.last, form=family.form, penalty=family.penalty)


def _round(runner: Runner, fitting: Fitting, study: Study, is_left: np.ndarray, run: RunSettings) -> Round:
    parameters = fitting.parameters
    search = Search(runner, fitting, study)
    limits = Limits.reported(parameters)
    shares = gini_shares(parameters) if parameters.has_gini else [limits.percent]
    offers = {share: search.offers(limits._replace(percent=share)) for share in shares}
    score = max(one.score for one in offers[shares[-1]])
    test = (
        Test.run(runner, search.simulator(), score, parameters, run) if parameters["MonteCarloReps"] and score else None
    )

    def listing(offered: list[Offers], criterion: int, most: int, floor: float) -> list[Cluster]:
        return retained(merged(offered, floor, fitting.data.places.names), criterion, most)

    floor = min(max(test.floor if test else 0.0, LEAST_REPORTED), score * (1 - 1e-9))
    is_hierarchical = parameters["ReportHierarchicalClusters"] and not parameters["IterativeScan"]
    criterion = parameters["CriteriaForReportingSecondaryClusters"]
    is_unlimited = criterion == Criterion.ANY and study.durations.ends == 1
    most = (len(is_left) if is_unlimited else MOST_LISTED) if is_hierarchical else int(not parameters.has_gini)
    clusters = listing(offers[shares[-1]], criterion, most, floor) if most else []
    if not parameters.has_gini:
        return Round(study, is_left, clusters if is_hierarchical else clusters[:1], test)
    floor_of_gini = floor if parameters.has_p_values else 0.0
    collections = {
        share: listing(own, Criterion.NO_OVERLAP, MOST_LISTED, floor_of_gini) for share, own in offers.items()
    }
    return _with_gini(fitting, Round(study, is_left, clusters, test), collections, floor)


def _with_gini(fitting: Fitting, plain: Round, collections: dict[float, list[Cluster]], floor: float) -> Round:
    """Of the collections under each limit, that whose significant clusters have the highest index joins the list."""
    parameters, test = fitting.parameters, plain.test

    def is_significant(one: Cluster, is_first: bool = False) -> bool:
        cutoff = parameters["GiniIndexClustersPValueCutOff"]
        return not (test and parameters.has_p_values) or test.p_value(one.score, is_first) < cutoff - 1e-9

    indexes = {}
    for share, own in collections.items():
        windows = [fitting.site_of_place[one.places] for one in own if is_significant(one, one is own[0])]
        indexes[share] = gini_index(*shares_of(fitting, plain.study, windows))
    best = max(indexes, key=lambda share: indexes[share])
    chosen = collections[best if indexes[best] > 0 else max(indexes)]
    clusters = {one.place_set: one for one in reversed(plain.clusters)}
    added = []
    for one in itertools.chain(*collections.values()) if parameters["GiniIndexClusterReportingType"] else chosen:
        added += [one] * (one.place_set not in clusters)
        clusters.setdefault(one.place_set, one).is_gini = is_significant(one)
    names = fitting.data.places.names
    listed = sorted(plain.clusters + added, key=lambda one: (-round(one.score, 8), one.size, names[one.places[0]]))
    return replace(plain, clusters=listed[:1] + [one for one in listed[1:] if one.score >= floor], gini=indexes)


def _rest(fitting: Fitting, rounds: list[Round]) -> tuple[Study, np.ndarray] | None:
    """What an iterative scan tests next, and the places that are left."""
    parameters, last = fitting.parameters, rounds[-1]
    if not (parameters["IterativeScan"] and last.clusters) or len(rounds) >= parameters["IterativeScanMaxIterations"]:
        return None
    top = Listed(len(rounds), last.clusters[0], last)
    if last.test and not top.passes(parameters["IterativeScanMaxPValue"], parameters.is_prospective):
        return None
    is_left = last.is_left.copy()
    is_left[top.places] = top.cluster.is_everywhere
    study = fitting.combination.model.without(last.study, as_candidate(fitting, last.study, top.cluster))
    return (study, is_left) if study and (is_left.sum() > 1 or parameters.in_time_alone) else None


def _is_worth_drilling(outcome: Outcome, one: Listed) -> bool:
    parameters = outcome.parameters
    by_recurrence = parameters.is_prospective and not outcome.moniker
    if one.cluster.is_everywhere or not one.passes(parameters["DrilldownClusterCutoff"], by_recurrence):
        return False
    cases = as_candidate(outcome.fitting, one.round.study, one.cluster).cases
    is_smaller = len(one.places) < len(outcome.places)
    is_wide = len(one.places) >= parameters["DrilldownMinimumClusterLocations"]
    return bool(is_smaller and is_wide and cases >= parameters["DrilldownMinimumClusterCases"])


def _narrowed(parameters: Parameters) -> Parameters:
    """For a drill-down. Within a prospective cluster, p-values take the place of recurrence intervals."""
    narrowed = parameters.changed(MaxSpatialSizeInPopulationAtRisk=50, MaxSpatialSizeInPopulationAtRisk_Reported=50)
    return narrowed.changed(DrilldownClusterCutoff=0.05) if parameters.is_prospective else narrowed
