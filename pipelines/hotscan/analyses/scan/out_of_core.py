"""Out of core: a scan in which no process holds all the points.

Workers pass over the source a few times. They digest it, measure it, and count it on a fine grid that nests
in the lattice, so that scores and p-values are those of the points themselves. The search runs on those
cells. Then the points near each hotspot's rim are fetched, and at last the workers list the members.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.scan.listing import Membership, lazily, list_members, list_set_aside
from hotscan.analyses.scan.preparation import extent_of, fit_study, project, study_region
from hotscan.analyses.scan.rims import Rims
from hotscan.execution.runner import Runner, Tasks, Value, chunks
from hotscan.geometry.extent import Extent
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.study import Candidate, Study
from hotscan.read.coordinates import Places, place_columns, with_crs
from hotscan.read.events import Events, account_of, read_ground, require_events
from hotscan.read.gaps import about_blanks
from hotscan.read.ledger import Account, Ledger, reasons
from hotscan.read.pieces import Piece, Reader, joined
from hotscan.read.population import Population
from hotscan.read.repeats import incident_column, repeats_text
from hotscan.read.rows import needed_columns
from hotscan.read.screening import Screen
from hotscan.read.selection import UNLISTED
from hotscan.read.survey import Survey, conditions, survey_pieces
from hotscan.read.table import Table, require_rows
from hotscan.read.unused import about_unused
from hotscan.read.values import matches
from hotscan.search.combination import Combination
from hotscan.shapes.protocol import Free
from hotscan_kernels.geometry.digest import Gathering, gather
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites

FROM_ROWS = 5_000_000
MOST_FINE_CELLS = 2**22
PIECES_PER_TASK = 12
LAYERS = ("study_area", "population_layer", "overlay", "places")  # settings that may be large, and that no worker reads


def is_out_of_core(table: Table, combination: Combination) -> bool:
    asked = combination.settings.out_of_core
    if asked == "yes" and not table.pieces:
        raise InputError(f"--out-of-core yes needs Parquet or a Dask frame. Convert {table.name}, or drop the flag.")
    if asked != "auto":
        return asked == "yes"
    return bool(combination.runs_on_cells and table.pieces and table.size and table.size() > FROM_ROWS)


def outermost(sites: Sites) -> Sites:
    """Those that define the bounding rectangle: of all rows, and of the rows that count an event."""
    groups = [some for some in (sites, sites.take(sites.cases > 0)) if len(some.x)]
    ends = [some.take(np.array([pick(v) for v in some[:2] for pick in (np.argmin, np.argmax)])) for some in groups]
    return joined(ends or [sites])


def measure_pieces(reader: Reader, *pieces: Piece) -> Sites:
    return outermost(joined(list(map(outermost, reader.all_sites(pieces)))))


def count_pieces(reader: Reader, grid: Grid, *pieces: Piece) -> tuple[Sites, Counter[str]]:
    held = Gathering.on(grid)
    dropped = Counter[str]()
    for piece in pieces:
        read = reader.read(piece)
        sites = reader.sites(read)
        gather(held, sites, cells_of(grid, sites.x, sites.y))
        dropped.update(read.ledger.dropped)
    return held.sites(), dropped


class OutOfCore:
    """A source that stays with the workers, and the study of its cells."""

    def __init__(self, runner: Runner, table: Table, combination: Combination, notes: Notes) -> None:
        self.runner = runner
        self.table = table
        self.combination = combination
        self.settings = combination.settings
        self.notes = notes
        runner.require_files(table.files)
        self._open()
        digest = self._survey()
        extent = self._measure(digest)
        assert isinstance(combination.shape, Free)
        self.shape = combination.shape
        self.grid = _fine_grid(self.shape.ladder(extent, 1).grid)
        cells, summary = self._count()
        people = cells.people if cells.people.any() else None
        account = Account(table.name, np.arange(len(cells.x)), None, summary, self._set_aside(summary["dropped"]))
        self.events = replace(digest, account=account, cases=cells.cases, people=people)
        self.study = fit_study(self.events, cells[:2], extent, combination, notes, self.grain)

    def map(self, label: str, function: Callable[..., Value], *arguments: Any) -> list[Value]:
        """One pass: `function(reader, *arguments, *pieces)` for each run of pieces."""
        tasks = self._tasks(*arguments)
        with self.runner.progress(label, len(tasks)) as bar:
            return self.runner.map(function, tasks, lambda _: bar.update())

    @property
    def grain(self) -> float:
        return self.grid.cell

    def exactly(self, study: Study, found: Sequence[Candidate]) -> list[Candidate]:
        if study.snapped:  # each cell then holds one place
            return list(found)
        return Rims(self.shape, self.grid, self.map).polished(study, found)

    def members(self, hotspots: Sequence[Candidate], cores: Sequence[Candidate]) -> Any:
        none = np.empty(0, int)
        empty = self.blank.members(none, none if cores else None)
        memberships = [Membership.of(self.reader, self.grid, self.study, some) for some in (hotspots, cores) if some]
        return lazily(list_members, memberships, self.pieces, self.sizes, empty) if hotspots else empty

    def _tasks(self, *arguments: Any) -> Tasks:
        # The partitions of a Dask frame are all in memory when their task starts, so each gets a task of its own.
        most = PIECES_PER_TASK if isinstance(self.pieces[0], Table) else 1
        runs = chunks(len(self.pieces), min(most, math.ceil(len(self.pieces) / self.runner.workers)))
        shared = [self.runner.share(value) for value in (self.reader, *arguments)]
        return [(*shared, *self.pieces[run]) for run in runs]

    def _open(self) -> None:
        table = self.table
        settings = self.settings
        assert table.pieces

        def load_first(wanted: list[str]) -> pd.DataFrame:
            assert table.pieces
            pieces = table.pieces(wanted)
            require_rows(table.name, len(pieces))
            return (
                pieces[0].load(wanted) if isinstance(pieces[0], Table) else pieces[0].compute().set_axis(wanted, axis=1)
            )

        first = replace(table, load=load_first, size=None, _loaded={})
        columns = place_columns(first, settings, self.notes)
        request = self.combination.request
        needed = needed_columns(table, columns, settings, request)
        about_unused(first, needed, settings, self.notes)
        self.pieces = table.pieces(needed)
        self.blank = account_of(first, columns, Ledger(0), settings)
        light = {name: None if getattr(settings, name) is None else name for name in LAYERS}
        self.reader = Reader(table.name, replace(settings, **light), request, columns)  # type: ignore[arg-type]

    def _survey(self) -> Events:
        """The usable places of a digest, as if they were the events."""
        name = self.table.name
        settings = self.settings
        notes = self.notes
        survey = Survey.merge(self.map("Surveying", survey_pieces))
        notes.adopt(survey.notes)
        if survey.repeats:
            notes.warn("At least " + repeats_text(survey.repeats, bool(incident_column(self.table, settings))))
        for column, values in conditions(self.table, self.reader):
            matches(pd.Series(sorted(survey.labels[column]), name=column), values)
        x, y = survey.places.real.copy(), survey.places.imag.copy()
        places = with_crs(Places(x, y, survey.crs, self.reader.columns), settings.crs, notes)
        area, population = read_ground(settings, places.crs, notes)
        if population is not None and not population.is_areal:
            raise InputError(f"Out of core, {population.name} must hold polygons. Give --out-of-core no.")
        screen = Screen.learn(name, places, area, settings, self.reader.request.trusts_places, notes)
        ledger = Ledger(len(x))
        x, y, crs, columns = screen.apply(places, ledger)
        if not ledger.used.any() and (area is None or not len(x)):
            raise InputError(f"{name} has no usable events. Check the coordinates, --where, --start and --end.")
        x, y = x[ledger.used], y[ledger.used]
        screen = replace(screen, extent=(x.min(), y.min(), x.max(), y.max())) if len(screen.strays) else screen
        self.sizes = survey.sizes
        self.reader = replace(self.reader, screen=screen, unpeopled=_unpeopled(population))
        notes.assume("The scan runs out of core (--out-of-core).")
        return Events(self.blank, x, y, crs, columns, np.ones(len(x)), population=population, area=area)

    def _measure(self, digest: Events) -> Extent:
        plane, x, y = project(digest, Runner(1))
        self.reader = replace(self.reader, plane=plane)
        if digest.area is None:
            ends = joined(self.map("Measuring", measure_pieces))
            x, y = np.append(x, ends.x), np.append(y, ends.y)
            cases = np.append(0 * digest.cases, ends.cases)
            require_events(self.table.name, 2.0 * float(cases.sum()), self.reader.request.noun)
            digest = replace(digest, cases=cases)
        region = study_region(digest, plane, x, y, self.combination, self.notes)
        return extent_of(plane, region, self.combination, self.notes)

    def _count(self) -> tuple[Sites, dict[str, Any]]:
        held = Gathering.on(self.grid)
        dropped = Counter[str]()
        name = self.table.name

        def add(_: int, part: tuple[Sites, Counter[str]]) -> None:
            gather(held, part[0], cells_of(self.grid, part[0].x, part[0].y))
            dropped.update(part[1])
            bar.update()

        tasks = self._tasks(self.grid)
        with self.runner.progress("Counting", len(tasks)) as bar:
            self.runner.each(count_pieces, tasks, add)
        cells = held.sites()
        rows = sum(self.sizes)
        summary: dict[str, Any] = {
            "rows": rows,
            "used": rows - dropped.total(),
            "dropped": dict(sorted(dropped.items())),
        }
        assert self.reader.screen
        self.reader.screen.review(name, self.reader.columns, summary, self.notes)
        about_blanks(summary["dropped"], self.notes)
        require_events(name, cells.cases.sum(), self.reader.request.noun, reasons(summary["dropped"]))
        return cells, summary

    def _set_aside(self, dropped: dict[str, int]) -> Any:
        if dropped.keys() <= set(UNLISTED):
            return self.blank.set_aside
        return lazily(list_set_aside, self.reader, self.pieces, self.sizes, self.blank.set_aside)


def _fine_grid(lattice: Grid) -> Grid:
    """Halving is exact, so a point's fine cell always lies within its cell of the lattice."""
    parts = 2 ** max(int(math.log(MOST_FINE_CELLS / (lattice.rows * lattice.columns), 4)), 0)
    return lattice._replace(cell=lattice.cell / parts, rows=lattice.rows * parts, columns=lattice.columns * parts)


def _unpeopled(population: Population | None) -> shapely.Geometry | None:
    if population is None:
        return None
    lived_in = np.bincount(population.home, population.people) > 0
    if lived_in.all():
        return None
    return shapely.union_all(population.shapes[~lived_in]) - shapely.union_all(population.shapes[lived_in])
