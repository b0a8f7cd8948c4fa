"""A scan from end to end: read, prepare, search, test, report."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from hotscan.analyses.delivery import deliver
from hotscan.analyses.description import described
from hotscan.analyses.scan.cores import find_cores
from hotscan.analyses.scan.out_of_core.cells import TooFineError
from hotscan.analyses.scan.out_of_core.rims import Polished
from hotscan.analyses.scan.out_of_core.source import OutOfCore, is_out_of_core
from hotscan.analyses.scan.preparation import prepare
from hotscan.execution.runner import Runner
from hotscan.inference.rounds import judge_in_rounds
from hotscan.inference.significance import Search
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes
from hotscan.models.snapping import repeats_are_snapped
from hotscan.models.study import Candidate, Study
from hotscan.output.result import Result
from hotscan.read.areas import join_areas
from hotscan.read.events import Events, open_events, read_events
from hotscan.read.guessing import likeliest, sounds_like
from hotscan.read.nowhere import without_places
from hotscan.read.overlay import Overlay, read_overlay
from hotscan.read.places import read_places
from hotscan.read.repeats import about_repeats
from hotscan.read.sources import open_table
from hotscan.read.table import Table
from hotscan.read.wanted import Wanted
from hotscan.results import cautions
from hotscan.results.areas import as_areas, member_areas, shading, with_ids
from hotscan.results.backdrop import Backdrop
from hotscan.results.cores import Drilled, core_frame, in_the_whole
from hotscan.results.findings import provenance
from hotscan.results.hotspots import (
    Rounds,
    contrast_charts,
    history_charts,
    hotspot_frame,
    in_order,
    ranks_of_rows,
    remaining_hotspots,
)
from hotscan.search.combination import Combination
from hotscan.search.lattice.refinement import expect_refining
from hotscan.search.lattice.tightening import tightened
from hotscan.search.shoulders import with_shoulders
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import Bounded


@takes_options(Settings)
def scan(events: Any, *, client: Any = None, **options: Any) -> Result:
    """Find significant circles, rings, ellipses or connected areas, in space or in space and time.

    Parameters
    ----------
    events : path, array or frame
        A file, a folder, a glob or an fsspec URL; an array with the columns x and y; or a pandas, GeoPandas, Dask or
        dask-geopandas frame.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.scan("crimes.csv", study_area="city.gpkg", min_radius="200m", where={"type": "BURGLARY"})
    """
    try:
        combination = Combination.of(parse_options(Settings, options))
        return deliver(lambda runner: analyse(runner, events, combination, Notes()), combination.settings, client)
    except ColumnError as error:
        raise _with_likeliest(error, events, options) from None


def _with_likeliest(error: ColumnError, events: Any, options: Mapping[str, Any]) -> ColumnError:
    """A column that the settings lack is missed before any data are read. Look into them now, to suggest one."""
    if error.option:
        layer = options.get("population_layer") if error.option == "population" else None
        with suppress(InputError):
            wanted = Wanted(
                options.get("table") or options.get("layer"), options.get("encoding"), sql=options.get("sql")
            )
            table = (
                open_table(events, Notes(silent=True), wanted)
                if layer is None
                else open_table(layer, Notes(silent=True))
            )
            lacking = table.lacks(str(error), error.option)
            if lacking.likeliest and error.option == "population" and not (layer or options.get("count")):
                counts = [name for name in table.plain_columns if sounds_like(name, "count")]
                lacking.likeliest = dict(lacking.likeliest) | ({"count": counts[0]} if counts else {})
            return lacking
    return error


class Source(Protocol):
    """Where the points are kept: in this process, or with the workers."""

    events: Events
    study: Study

    @property
    def grain(self) -> float:
        """The size of the cells that the study's sites stand for; zero if they are the real places."""

    def exactly(self, study: Study, found: Sequence[Candidate]) -> list[Candidate]:
        """Windows of the study, or of a part of it, counted on the real points."""

    def members(self, hotspots: Sequence[Candidate], cores: Sequence[Candidate]) -> Any: ...

    def histories(self, charted: Sequence[tuple[Study, Candidate]]) -> list[tuple[Study, Candidate]]:
        """Each hotspot in a study that knows what its ground held in every period."""


class InMemory:
    grain = 0.0

    def __init__(self, table: Table, combination: Combination, notes: Notes) -> None:
        if not combination.shape.has_place:
            table, settings = without_places(table, combination.settings)
            combination = replace(combination, settings=settings)
        join = join_areas(table, combination.settings, notes)
        if join and combination.model.by_area:
            message = (
                f"The rows of {table.name} stand for areas, whose geometry is not a point: their counts need "
                "a baseline. Give --model poisson with --population, and --count unless each row is one case."
            )
            guesses = {option: likeliest(table.head(), option, "") for option in ("count", "population")}
            raise ColumnError(
                message,
                likeliest={"model": "poisson"} | {option: some[0][0] for option, some in guesses.items() if some},
            )
        if join:
            combination = replace(combination, settings=replace(combination.settings, population_layer=join.population))
        self.events = read_events(join.table if join else table, combination.settings, combination.request, notes, join)
        table.unload()
        self.study = prepare(self.events, combination, notes)
        cautions.about_strata(self.study, self.events, notes)

    def exactly(self, study: Study, found: Sequence[Candidate]) -> list[Candidate]:
        return list(found)

    def members(self, hotspots: Sequence[Candidate], cores: Sequence[Candidate]) -> Any:
        of_cores = ranks_of_rows(self.study, cores) if cores else None
        return self.events.account.members(ranks_of_rows(self.study, hotspots), of_cores)

    def histories(self, charted: Sequence[tuple[Study, Candidate]]) -> list[tuple[Study, Candidate]]:
        return list(charted)


def open_source(runner: Runner, events: Any, combination: Combination, notes: Notes) -> Source:
    table = open_events(events, combination.settings, notes)
    if is_out_of_core(table, combination):
        try:
            return OutOfCore(runner, table, combination, notes)
        except TooFineError:
            if combination.settings.out_of_core == "yes":
                raise
    return InMemory(table, combination, notes)


def analyse(runner: Runner, events: Any, combination: Combination, notes: Notes) -> Result:
    settings = combination.settings
    if combination.method.on_cells and isinstance(combination.shape, Bounded):
        expect_refining(combination.shape)
    source = open_source(runner, events, combination, notes)
    overlay = read_overlay(settings.overlay, source.study.plane, notes)
    gazetteer = read_places(settings, source.study.plane, source.study.region.bounds, notes)

    def search_of(study: Study) -> Search[Candidate]:
        search = combination.method.search(runner, study, combination.shape, settings)
        cautions.before_the_scan(combination.model, source.study, settings, notes)
        return Polished(search, partial(source.exactly, study)) if source.grain else search

    rounds = judge_in_rounds(runner, source.study, search_of, combination.model.without, settings, notes)
    if combination.method.adapts:
        rounds = _as_findings(source, rounds)
    drilled = find_cores(runner, combination, rounds, source.exactly, notes)
    result = _result(source, combination, rounds, drilled, overlay, notes)
    return described(result, source.events, source.events.account, gazetteer, settings, notes)


def _as_findings(source: Source, rounds: Rounds) -> Rounds:
    """With shoulders marked, which is judged by how the search pressed them together, and then with tight circles."""
    found = with_shoulders(source.study, [one for _, verdict in rounds for one in verdict.hotspots])
    listed = iter(found if source.grain else tightened(source.study, found))
    return [(study, replace(verdict, hotspots=[next(listed) for _ in verdict.hotspots])) for study, verdict in rounds]


def _result(
    source: Source, combination: Combination, rounds: Rounds, drilled: Drilled, overlay: Overlay, notes: Notes
) -> Result:
    settings = combination.settings
    events = source.events
    study = source.study
    verdict = rounds[0][1]
    found = remaining_hotspots(rounds)
    inner = in_the_whole(drilled, found)
    members = source.members(found, inner)
    about_repeats(events.repeats, members, notes, study.snapped or repeats_are_snapped(events))
    cautions.about_the_best(study, settings, found, 1 in drilled, notes)
    if not (source.grain and study.time):  # whose cells are too large to tell
        cautions.about_shared_places(study, settings, found, inner, events, notes)
    hotspots = in_order([hotspot_frame(combination, *one) for one in rounds])
    if not combination.method.adapts:
        cautions.about_opposites(hotspots, settings, notes)
    cores = core_frame(combination, hotspots, drilled)
    backdrop = Backdrop.of(study.plane, study.region, study.sites, overlay, settings.show_points, source.grain)
    if events.areas and combination.shape.has_place:
        all_count = (events.people is None or not settings.counts_by_place) and not study.links
        areas = [member_areas(study, events.areas, some, all_count) for some in (found, inner)]
        areas[1] = [
            np.intersect1d(own, areas[0][rank - 1]) for own, rank in zip(areas[1], cores["parent"], strict=True)
        ]
        hotspots = as_areas(hotspots, events.areas, areas[0])
        cores = as_areas(cores, events.areas, areas[1])
        backdrop = replace(
            backdrop, areas=shading(study, events.areas, found, areas[0], areas[1], combination.model.counts_cases)
        )
    elif settings.id and settings.counts_by_place and combination.shape.has_place and isinstance(members, pd.DataFrame):
        hotspots = with_ids(hotspots, members, "rank")
        cores = with_ids(cores, members, "core")
    return Result(
        analysis="scan",
        hotspots=hotspots,
        cores=cores,
        members=members,
        null=verdict.trials(),
        settings=combination.echo() | events.echo() | study.echo(),
        test=verdict.summary(study.rules.totals) | {"area": study.region.area},
        backdrop=backdrop if combination.shape.has_place else None,
        charts=history_charts(combination.model, rounds, source.histories) | contrast_charts(combination.model, rounds),
        **provenance(events.account, notes),
    )
