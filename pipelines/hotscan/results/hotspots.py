"""From candidates on the plane to the tables that users get."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan.geometry.periods import Periods
from hotscan.geometry.plane import Plane
from hotscan.geometry.spans import MEAN_DAYS, NUMBERED
from hotscan.inference.montecarlo import Null
from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Model
from hotscan.models.study import Candidate, Study
from hotscan.search.combination import Combination

MOST_CHARTED = 100
GUMBEL_TRIALS = 999  # the fewest for which the Gumbel tail has been checked
GUMBEL_EVENTS = 30


def hotspot_frame(combination: Combination, study: Study, verdict: Verdict[Candidate]) -> gpd.GeoDataFrame:
    settings = combination.settings
    fields = verdict.labels(settings.shape)
    fields |= centre_fields(study.plane, verdict.column("x"), verdict.column("y"))
    fields |= combination.shape.fields(study, verdict)
    fields |= combination.model.fields(study, verdict)
    if verdict.null and combination.has_checked_tail and _has_enough_for_a_tail(study, verdict.null):
        fields["p_gumbel"] = np.array([verdict.null.p_gumbel(score) for score in verdict.column("score")])
    if study.time:
        dates = [study.time.periods.dates(one.first, one.last) for one in verdict.hotspots]
        fields["start"] = pd.array([start for start, _ in dates], "str")
        fields["end"] = pd.array([end for _, end in dates], "str")
    if study.time and settings.prospective and study.time.periods.unit != NUMBERED:
        fields["recurrence_days"] = _recurrence(study.time.periods, fields["p_value"], fields.get("p_gumbel"))
    if settings.certify:
        fields["llr_bound"] = verdict.column("llr_bound")
    if settings.statistic == "nni":
        fields["nni"] = verdict.column("nni")
    shapes = [combination.shape.polygon(study.space, one) for one in verdict.hotspots]
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(shapes), crs=study.plane.crs)


def centre_fields(plane: Plane, x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    fields = dict(zip(("x", "y"), plane.to_input(x, y), strict=True))
    return fields | dict(zip(("lon", "lat"), plane.to_lon_lat(x, y), strict=True)) if plane.on_earth else fields


def _has_enough_for_a_tail(study: Study, null: Null) -> bool:
    """Only the events of one run count: with a handful of them, scores take too few values."""
    events = study.rules.totals.cases * (study.durations.longest / study.durations.periods)
    return len(null.scores) >= GUMBEL_TRIALS and events >= GUMBEL_EVENTS


def _recurrence(periods: Periods, p_value: np.ndarray, p_gumbel: np.ndarray | None) -> np.ndarray:
    """In days. Few trials beat a strong hotspot, too few to tell once in a year from once in a century."""
    if p_gumbel is not None:
        p_value = np.where(p_value < 0.01, np.minimum(p_gumbel, 0.01), p_value)
    return periods.step * MEAN_DAYS[periods.unit] / p_value


def ranks_of_rows(study: Study, hotspots: Sequence[Candidate]) -> np.ndarray:
    """The hotspot of each row in use, or zero."""
    ranks = np.zeros(len(study.site_of_row), np.int32)
    period = study.period_of_row
    # Hotspots of one run of periods share no site, so one pass over the rows serves them all.
    for run in dict.fromkeys((one.first, one.last) for one in hotspots):
        rank_of_site = np.zeros(len(study.sites.x), np.int32)
        for rank, one in enumerate(hotspots, 1):
            rank_of_site[one.members] += rank * ((one.first, one.last) == run)
        ranks += rank_of_site[study.site_of_row] * ((period >= run[0]) & (period <= run[1]))
    return ranks


def history_charts(model: Model, study: Study, hotspots: Sequence[Candidate]) -> dict[str, Any]:
    """Observed and expected in each hotspot's window, period by period."""
    if study.time is None:
        return {}
    series = []
    for one in hotspots[:MOST_CHARTED]:
        observed, expected = model.history(study, one)
        series.append({"observed": observed, "expected": expected, "run": [int(one.first), int(one.last)]})
    return {"history": {"edges": study.time.periods.labels(study.time.periods.edges), "series": series}}
