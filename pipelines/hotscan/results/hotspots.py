"""From candidates on the plane to the tables that users get."""

from collections.abc import Callable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan.geometry.plane import Plane
from hotscan.geometry.spans import MEAN_DAYS, NUMBERED
from hotscan.inference.montecarlo import Null
from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Model
from hotscan.models.study import Candidate, Study
from hotscan.search.combination import Combination

MOST_CHARTED = 100
MOST_CONTRASTED = 12
GUMBEL_TRIALS = 999  # the fewest for which the Gumbel tail has been checked
GUMBEL_EVENTS = 30
Charted = Sequence[tuple[Study, Candidate]]
Rounds = list[tuple[Study, Verdict[Candidate]]]  # what each round of a scan had before it, and what it found


def hotspot_frame(combination: Combination, study: Study, verdict: Verdict[Candidate]) -> gpd.GeoDataFrame:
    settings = combination.settings
    fields = verdict.labels(settings.shape)
    if combination.shape.has_place:
        fields |= centre_fields(study.plane, verdict.column("x"), verdict.column("y"))
    fields |= combination.shape.fields(study, verdict)
    if combination.model.has_direction:
        are_low = [combination.model.is_low(study, one) for one in verdict.hotspots]
        fields["direction"] = pd.array(["low" if is_low else "high" for is_low in are_low], "str")
    fields |= combination.model.fields(study, verdict)
    if (
        verdict.null
        and combination.has_checked_tail
        and not study.snapped
        and _has_enough_for_a_tail(study, verdict.null)
    ):
        fields["p_gumbel"] = np.array([verdict.null.p_gumbel(score) for score in verdict.column("score")])
    fields |= time_fields(study, verdict, fields.get("p_gumbel"), settings.trials)
    if settings.certify:
        fields["llr_bound"] = verdict.column("llr_bound")
    if settings.statistic == "nni":
        fields["nni"] = verdict.column("nni")
    if combination.method.adapts:
        fields["part_of"] = pd.array([one.part_of for one in verdict.hotspots], "Int64")
    shapes = [combination.shape.polygon(study, one) for one in verdict.hotspots]
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(shapes), crs=study.plane.crs)


def time_fields(study: Study, verdict: Verdict[Any], p_gumbel: np.ndarray | None, trials: int) -> dict[str, Any]:
    if study.time is None:
        return {}
    periods = study.time.periods
    dates = [periods.dates(one.first, one.last) for one in verdict.hotspots]
    fields: dict[str, Any] = {
        "start": pd.array([start for start, _ in dates], "str"),
        "end": pd.array([end for _, end in dates], "str"),
    }
    if study.durations.prospective and periods.unit != NUMBERED:
        p_value = _finest(verdict.evidence()["p_value"], p_gumbel, trials)
        fields["recurrence_days"] = periods.step * MEAN_DAYS[periods.unit] / p_value
    return fields


def in_order(frames: list[gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """The hotspots of all rounds."""
    if len(frames) == 1:
        return frames[0]
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(rank=np.arange(1, len(frame) + 1))


def remaining_hotspots(rounds: Rounds) -> list[Candidate]:
    """Those of later rounds lose the sites that earlier ones emptied."""
    found = list(rounds[0][1].hotspots)
    for study, verdict in rounds[1:]:
        is_left = study.sites.cases + study.sites.people > 0
        found += [one._replace(members=one.members[is_left[one.members]]) for one in verdict.hotspots]
    return found


def centre_fields(plane: Plane, x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    fields = dict(zip(("x", "y"), plane.to_input(x, y), strict=True))
    return fields | dict(zip(("lon", "lat"), plane.to_lon_lat(x, y), strict=True)) if plane.on_earth else fields


def _has_enough_for_a_tail(study: Study, null: Null) -> bool:
    """Only the events of one run count, and out of season those are few: scores then take too few values."""
    durations = study.durations
    events = study.rules.totals.cases * (durations.longest / durations.periods)
    if study.time:
        events = min(events, study.time.totals[0][durations.too_old :].sum())
    return len(null.scores) >= GUMBEL_TRIALS and events >= GUMBEL_EVENTS


def _finest(p_value: np.ndarray, p_gumbel: np.ndarray | None, trials: int) -> np.ndarray:
    """Few trials beat a strong hotspot, too few to tell once in a year from once in a century. The tail can.

    It is not believed where it expects clearly more such trials than there were.
    """
    if p_gumbel is None:
        return p_value
    due = p_gumbel * trials
    is_refuted = p_value * (trials + 1) - 1 < due - 2 * np.sqrt(due)
    return np.where((p_value < 0.01) & ~is_refuted, np.minimum(p_gumbel, 0.01), p_value)


def ranks_of_rows(study: Study, hotspots: Sequence[Candidate]) -> np.ndarray:
    """The hotspot of each row in use, or zero."""
    ranks = np.zeros(len(study.site_of_row), np.int32)
    period = study.period_of_row
    # One pass over the rows serves all hotspots of one run. In an iterative scan, a row stays with the first.
    for run in dict.fromkeys((one.first, one.last) for one in hotspots):
        rank_of_site = np.zeros(len(study.sites.x), np.int32)
        for rank, one in enumerate(hotspots, 1):
            if (one.first, one.last) == run:
                rank_of_site[one.members[rank_of_site[one.members] == 0]] = rank
        own = rank_of_site[study.site_of_row] * ((period >= run[0]) & (period <= run[1]))
        ranks = np.where((own > 0) & ((ranks == 0) | (own < ranks)), own, ranks) if ranks.any() else own
    return ranks


def history_charts(model: Model, rounds: Rounds, exactly: Callable[[Charted], Charted]) -> dict[str, Any]:
    """Observed and expected in each hotspot's window, period by period."""
    time = rounds[0][0].time
    if time is None:
        return {}
    series = []
    for study, one in exactly([(study, one) for study, verdict in rounds for one in verdict.hotspots][:MOST_CHARTED]):
        observed, expected = model.history(study, one)
        run = [int(one.first), int(one.last)]
        series.append({"observed": observed, "expected": expected, "run": run, "low": model.is_low(study, one)})
    return {"history": {"edges": time.periods.labels(time.periods.edges), "series": series}}


def contrast_charts(model: Model, rounds: Rounds) -> dict[str, Any]:
    charted = [(study, one) for study, verdict in rounds for one in verdict.hotspots][:MOST_CONTRASTED]
    contrasts = [one._asdict() for study, hotspot in charted if (one := model.contrast(study, hotspot))]
    return {"contrasts": contrasts} if contrasts else {}
