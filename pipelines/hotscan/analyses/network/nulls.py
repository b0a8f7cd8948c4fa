"""The two scans of streets: in space against length or exposure, and in time against each street's own past."""

from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from hotscan.analyses.network.ground import Ground
from hotscan.analyses.scan.preparation import fit_study
from hotscan.execution.runner import Runner
from hotscan.geometry.extent import Extent
from hotscan.geometry.periods import Calendar
from hotscan.geometry.region import Region
from hotscan.inference.rounds import judge_in_rounds
from hotscan.inference.significance import Verdict
from hotscan.messages.notes import Notes
from hotscan.models.counting import count_fields
from hotscan.models.snapping import tell_of_snapping
from hotscan.models.study import Study
from hotscan.read.events import Events
from hotscan.results import cautions
from hotscan.results.hotspots import history_charts, time_fields
from hotscan.search.combination import Combination
from hotscan.search.streets.bands import Band, BandSearch
from hotscan.search.streets.catchments import gathered_exposures
from hotscan.search.streets.in_time import CorridorSearch, load_during, zone_of
from hotscan.search.streets.load import AT_A_JUNCTION, Load, is_snapped
from hotscan.settings.network import NetworkSettings
from hotscan.settings.options import declared
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.counts import Totals


class Placed(NamedTuple):
    """The events that lie near a road."""

    events: Events
    sites: Sites
    along: np.ndarray  # the chains, for each site
    incidents: np.ndarray | None  # at each site
    piece_of_site: np.ndarray
    site_of_row: np.ndarray

    @property
    def piece_of_row(self) -> np.ndarray:
        return self.piece_of_site[self.site_of_row]


class Found(NamedTuple):
    verdicts: list[Verdict[Band]]  # of each round
    frames: list[gpd.GeoDataFrame]
    totals: Totals
    period_of_row: np.ndarray | int = 0
    snapped: bool = False
    settings: dict[str, Any] = {}  # that followed from the data
    charts: dict[str, Any] = {}


def in_space(runner: Runner, ground: Ground, placed: Placed, settings: NetworkSettings, notes: Notes) -> Found:
    graph = ground.graph
    step = ground.lengths.step
    snapped = settings.snapped == "yes" or (
        settings.snapped == "auto" and is_snapped(graph, placed.sites, placed.along, placed.incidents, step)
    )
    exposures = gathered_exposures(graph, placed.along, AT_A_JUNCTION * step) if snapped else graph.exposures
    cases = np.bincount(placed.piece_of_site, placed.sites.cases, len(graph.pieces)).astype(np.int64)
    whole = Load.of(graph, exposures, cases, step, settings)
    _about_the_null(snapped, len(placed.along), settings, notes)
    rounds = judge_in_rounds(
        runner, whole, lambda load: BandSearch(runner, graph, step, *load), Load.without, settings, notes
    )
    frames = [
        ground.frame(verdict, list(map(load.hole_ratio, verdict.hotspots)), count_fields(verdict, load.rules.totals))
        for load, verdict in rounds
    ]
    return Found([verdict for _, verdict in rounds], frames, whole.rules.totals, snapped=snapped)


def _about_the_null(snapped: bool, places: int, settings: NetworkSettings, notes: Notes) -> None:
    if snapped:
        tell_of_snapping(f"{places:,} places", "street", settings.snapped, notes)
    if not settings.exposure:
        notes.warn(
            "Events are compared with street length alone: a hotspot has more than its share by length, which need "
            "not mean more risk for each traveller. Give traffic volumes with --exposure."
        )


def in_time(runner: Runner, ground: Ground, placed: Placed, settings: NetworkSettings, notes: Notes) -> Found:
    combination = as_a_scan(settings)
    model = combination.model
    whole = _study(ground, placed, combination, notes)
    cautions.before_the_scan(model, whole, combination.settings, notes)
    rounds = judge_in_rounds(
        runner,
        whole,
        lambda study: CorridorSearch(runner, study, ground.graph, ground.lengths.step),
        lambda study, band: model.without(study, zone_of(study, band)),
        settings,
        notes,
    )
    zones = [(study, replace(own, hotspots=[zone_of(study, one) for one in own.hotspots])) for study, own in rounds]
    return Found(
        [verdict for _, verdict in rounds],
        [_frame_in_time(ground, *one, settings.trials) for one in rounds],
        whole.rules.totals,
        whole.period_of_row,
        settings={name: value for name, value in whole.echo().items() if name in declared(settings)},
        charts=history_charts(model, zones, list),
    )


def as_a_scan(settings: NetworkSettings) -> Combination:
    """The scan of fixed places that has the same model, periods and test."""
    shared = {name: getattr(settings, name) for name in declared(settings) if name in declared(Settings)}
    return Combination.of(Settings(**shared, method="centered"))


def _study(ground: Ground, placed: Placed, combination: Combination, notes: Notes) -> Study:
    """Each piece with events is a site."""
    events = placed.events
    assert events.days is not None
    calendar = Calendar.of(events.days, events.span, combination.settings, notes)
    extent = Extent(ground.plane, Region(shapely.box(0, -1, len(ground.graph.pieces), 1)), 0.0, np.inf, 0.0)
    places = placed.piece_of_row.astype(float), np.zeros(len(events.days))
    return fit_study(events, places, extent, combination, notes, calendar=calendar)


def _frame_in_time(ground: Ground, study: Study, verdict: Verdict[Band], trials: int) -> gpd.GeoDataFrame:
    pieces = len(ground.graph.pieces)
    hole_ratios = [load_during(study, pieces, one.first, one.last).hole_ratio(one) for one in verdict.hotspots]
    fields = count_fields(verdict, study.rules.totals) | time_fields(study, verdict, None, trials)
    return ground.frame(verdict, hole_ratios, fields)
