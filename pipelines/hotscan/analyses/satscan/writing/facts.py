"""What the text, the tables and the maps all say of a cluster."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.figures import Run, as_group, by_category, figures
from hotscan.analyses.satscan.outcome import Listed, Outcome, as_candidate
from hotscan.analyses.satscan.reading.data import DataSet
from hotscan.analyses.satscan.reading.keys import ModelType, Trend
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.places import along_the_earth, lifted
from hotscan.analyses.satscan.significance import adds_gumbel

FEW_POINTS = 50  # among which all distances are tried, without a hull


def shown(value: float, digits: int = 2) -> str:
    """With so many decimals, or as many significant ones below one."""
    if value == 0 or math.isinf(value):
        return "infinity" if value else "0"
    return f"{value:.{digits + max(math.ceil(-math.log10(abs(value))) - 1, 0)}f}"


def is_test_statistic(parameters: Parameters) -> bool:
    """Whether the score goes by that name, being no true likelihood ratio."""
    return parameters.model == ModelType.PERMUTATION or parameters.trend == Trend.STRATIFIED


def axes_of(outcome: Outcome) -> list[str]:
    places = outcome.places
    if places.written is None:
        return []
    return ["LATITUDE", "LONGITUDE"] if places.in_degrees else ["X", "Y", "Z1"][: places.written.shape[1]]


def evidence_fields(parameters: Parameters) -> list[str]:
    return ["P_VALUE", *["RECURR_INT"] * parameters.is_prospective, *["GBL_PVALUE"] * adds_gumbel(parameters)]


@dataclass(frozen=True)
class Facts:
    outcome: Outcome
    listed: Listed

    @property
    def run(self) -> Run:
        return self.listed.cluster.first, self.listed.cluster.last

    @property
    def sites(self) -> np.ndarray:
        return self.outcome.fitting.site_of_place[self.listed.places]

    @cached_property
    def window(self) -> Any:
        return as_candidate(self.outcome.fitting, self.listed.round.study, self.listed.cluster)

    @cached_property
    def is_low(self) -> bool:
        return self.outcome.fitting.combination.model.is_low(self.listed.round.study, self.window)

    @cached_property
    def dates(self) -> tuple[str, str]:
        period, time = self.outcome.fitting.data.period, self.listed.round.study.time
        edges = time.periods.edges.astype(int) if time else np.array([period.first, period.last + 1])
        return period.text(edges[self.run[0]]), period.text(edges[self.run[1] + 1] - 1)

    @cached_property
    def geometry(self) -> dict[str, float]:
        """Nothing for a cluster that has no place."""
        cluster, places, parameters = self.listed.cluster, self.outcome.places, self.outcome.parameters
        if cluster.is_everywhere or places.written is None:
            return {}
        fields = dict(zip(axes_of(self.outcome), places.centres[cluster.centre].tolist(), strict=True))
        length = along_the_earth if places.in_degrees else float
        if parameters.has_ellipses:
            ratio, angle = cluster.family.form
            degrees = round(math.degrees(angle), 9)
            fields |= {"E_MINOR": cluster.distance, "E_MAJOR": cluster.distance * ratio}
            fields |= {"E_ANGLE": degrees - 180 * (degrees > 90), "E_SHAPE": ratio}
        else:
            fields["RADIUS"] = 0.0 if parameters.has_network else length(cluster.distance)
        if places.written.shape[1] == 2:
            fields["SPAN"] = length(_span(places.coordinates[self.listed.places], places.in_degrees))
        return fields

    @cached_property
    def evidence(self) -> dict[str, float]:
        parameters, test = self.outcome.parameters, self.listed.round.test
        if not (test and parameters.has_p_values):
            return {}
        p_value = self.listed.p_value
        fields = {"P_VALUE": p_value, "GBL_PVALUE": test.gumbel(self.listed.cluster.score)}
        return fields | ({"RECURR_INT": test.recurrence(p_value)} if parameters.is_prospective else {})

    @cached_property
    def by_set(self) -> list[tuple[DataSet, dict[str, float]]]:
        """Under a multivariate scan, only the data sets that carry the cluster."""
        fitting, study = self.outcome.fitting, self.listed.round.study
        group = as_group(self.sites, study)
        rows = [
            (data, figures(fitting, data, own, group, self.run, True).iloc[0]) for data, own in fitting.each_set(study)
        ]
        if fitting.parameters.is_continuous:
            expected = self.window.baseline * study.rules.totals.cases / study.rules.totals.baseline
            rows[0][1][["EXPECTED", "ODE"]] = expected, self.window.cases / expected
        if self.listed.cluster.is_everywhere and fitting.parameters.model == ModelType.POISSON:
            rows = [(data, row.drop("POPULATION", errors="ignore")) for data, row in rows]
        if rows[1:] and not fitting.parameters["MultipleDataSetsPurposeType"]:
            sign = -1 if self.is_low else 1
            rows = [(data, row) for data, row in rows if sign * (row["OBSERVED"] - row["EXPECTED"]) > 0]
        return [(data, {str(name): value for name, value in row.items()}) for data, row in rows]

    @cached_property
    def categories(self) -> pd.DataFrame:
        return by_category(self.listed.round.study, self.sites, self.run, self.is_low)


def _span(coordinates: np.ndarray, in_degrees: bool) -> float:
    """The straight distance between the two that lie farthest apart."""
    import shapely

    if len(coordinates) > FEW_POINTS and np.ptp(coordinates[:, 1]) < (180 if in_degrees else np.inf):
        coordinates = shapely.get_coordinates(shapely.multipoints(coordinates).convex_hull)
    points = lifted(coordinates, in_degrees)
    return max(float(np.linalg.norm(points - point, axis=1).max()) for point in points)
