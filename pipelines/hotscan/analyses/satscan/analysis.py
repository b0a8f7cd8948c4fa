"""Run SaTScan's parameter files, for a result of hotscan's."""

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan.analyses.delivery import deliver
from hotscan.analyses.satscan.outcome import Outcome, analyse, as_candidate
from hotscan.analyses.satscan.reading.checks import check
from hotscan.analyses.satscan.reading.data import read_data
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.remarks import Remarks
from hotscan.analyses.satscan.significance import adds_gumbel
from hotscan.analyses.satscan.writing.files import require_writable, write_files
from hotscan.execution.runner import Runner
from hotscan.inference.significance import Verdict
from hotscan.messages.notes import Notes
from hotscan.output.result import Result
from hotscan.read.overlay import read_overlay
from hotscan.results import cautions
from hotscan.results.backdrop import Backdrop
from hotscan.results.findings import no_cores, provenance
from hotscan.results.hotspots import (
    Rounds,
    contrast_charts,
    history_charts,
    hotspot_frame,
    in_order,
    ranks_of_rows,
    remaining_hotspots,
)
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options
from hotscan.settings.satscan import SatscanSettings


@takes_options(SatscanSettings)
def satscan(file: str | os.PathLike[str], *, client: Any = None, **options: Any) -> Result:
    """Run the analysis of a SaTScan parameter file, by SaTScan's conventions.

    Parameters
    ----------
    file : path
        The .prm file.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.
    """
    settings = parse_options(SatscanSettings, options)
    notes = Remarks()
    path = Path(file).expanduser()
    parameters = Parameters.read(path, settings.overrides, notes, (path.parent, Path()))
    check(parameters, notes)
    if settings.write_files:
        require_writable(parameters)
    else:
        notes.assume("SaTScan's own output files are not written (--write-files).")
    data = read_data(parameters, notes)

    def work(runner: Runner) -> Result:
        outcome = analyse(runner, parameters, data, settings, notes)
        result = _result(outcome, notes)
        if settings.write_files:
            write_files(outcome, notes)
        return result

    return deliver(work, settings, client)


def _rounds(outcome: Outcome) -> Rounds:
    rounds = []
    for one in outcome.rounds:
        windows = [as_candidate(outcome.fitting, one.study, cluster) for cluster in one.clusters]
        null = one.test.null if one.test else None
        rounds.append((one.study, Verdict(windows, windows[0].score if windows else 0.0, null)))
    return rounds[:1] + [(study, verdict) for study, verdict in rounds[1:] if verdict.hotspots]


def _hotspots(outcome: Outcome, rounds: Rounds) -> gpd.GeoDataFrame:
    parameters, listed = outcome.parameters, outcome.listed
    frame = in_order([hotspot_frame(outcome.fitting.combination, *one) for one in rounds])
    frame["p_value"] = np.array([one.p_value for one in listed], float)
    tests = [(one, one.round.test) for one in listed if one.round.test]
    if adds_gumbel(parameters) and tests:
        frame["p_gumbel"] = [test.gumbel(one.cluster.score) for one, test in tests]
    if not parameters.is_prospective:
        frame = frame.drop(columns=["recurrence_days", *["p_gumbel"] * (not adds_gumbel(parameters))], errors="ignore")
    elif "recurrence_days" in frame and tests:
        frame["recurrence_days"] = [test.recurrence(one.p_value) for one, test in tests]
    if parameters.has_gini:
        frame["is_gini"] = np.array([one.cluster.is_gini for one in listed], bool)
    if parameters.in_time_alone:
        return frame
    places = outcome.places
    names = [", ".join(places.ids[np.isin(places.place, one.places)]) for one in listed]
    return frame.assign(locations=pd.array(names, "str"))


def _cores(outcome: Outcome, hotspots: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The significant clusters of the drill-downs."""
    empty = no_cores(hotspots)
    frames = []
    for one in outcome.descendants():
        path = one.moniker.split("C")[1:]
        frame = _hotspots(one, _rounds(one)).assign(parent=int(path[0]), depth=len(path))
        frames.append(frame[frame["p_value"] <= one.parameters["DrilldownClusterCutoff"]])
    if not frames:
        return empty
    frame = pd.concat(frames, ignore_index=True).reindex(columns=empty.columns)
    return frame.assign(rank=np.arange(1, len(frame) + 1))


def _result(outcome: Outcome, notes: Notes) -> Result:
    fitting = outcome.fitting
    study, events, combination = fitting.study, fitting.events, fitting.combination
    settings = combination.settings
    rounds = _rounds(outcome)
    found = remaining_hotspots(rounds)
    hotspots = _hotspots(outcome, rounds)
    members = events.account.members(ranks_of_rows(study, found))
    cautions.about_opposites(hotspots, settings, notes)
    backdrop = None
    if fitting.is_mapped:
        backdrop = Backdrop.of(study.plane, study.region, study.sites, read_overlay(None, study.plane, notes), False)
    elif not settings.in_time_alone:
        notes.warn("The locations lie on no map. Go by `locations`: x, y and radius only count along a list of them.")
    test = rounds[0][1].summary(study.rules.totals) | {"area": study.region.area}
    if outcome.rounds[0].test:
        test["p_value"] = outcome.listed[0].p_value
    return Result(
        analysis="scan",
        hotspots=hotspots,
        cores=_cores(outcome, hotspots),
        members=members[members["row"] < events.account.summary["rows"]],
        null=rounds[0][1].trials(),
        settings=combination.echo() | events.echo() | study.echo(),
        test=test,
        backdrop=backdrop,
        charts=history_charts(combination.model, rounds, list) | contrast_charts(combination.model, rounds),
        **provenance(events.account, notes),
    )
