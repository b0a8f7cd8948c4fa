"""Workers pass over the source a few times. They digest it, measure it, and count it by cell and period.

The cells nest in the lattice, so that scores and p-values are those of the points themselves. The search runs on those
cells. Then the points near each hotspot's rim are fetched, and at last the workers list the members.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hotscan.analyses.scan.out_of_core.cells import Cells, as_rows, count_pieces, merge_counts
from hotscan.analyses.scan.out_of_core.histories import in_and_out, tally_pieces
from hotscan.analyses.scan.out_of_core.listing import AtHomes, InWindows, Membership, list_members
from hotscan.analyses.scan.out_of_core.passes import Passes
from hotscan.analyses.scan.out_of_core.rims import Rims
from hotscan.analyses.scan.preparation import extent_of, fit_study, project, study_region
from hotscan.execution.runner import Runner
from hotscan.geometry.extent import Extent
from hotscan.geometry.periods import Calendar
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.residents import projected
from hotscan.models.study import Candidate, Study
from hotscan.read.diary import Diary, rows_by_date
from hotscan.read.events import Events, require_events
from hotscan.read.gaps import about_blanks
from hotscan.read.ledger import Account, reasons
from hotscan.read.pieces import Piece, Reader, joined
from hotscan.read.table import Table
from hotscan.search.combination import Combination
from hotscan.search.lattice.small import with_small_circles
from hotscan.shapes.protocol import Free
from hotscan_kernels.geometry.sites import Sites

FROM_ROWS = 5_000_000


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
    return outermost(joined([outermost(sites) for sites, _ in reader.all_rows(pieces)]))


def date_pieces(reader: Reader, *pieces: Piece) -> Counter[int]:
    reads = map(reader.read, pieces)
    return sum((rows_by_date(rows.dates, ledger) for _, ledger, rows in reads if rows and rows.dates), Counter[int]())


class OutOfCore:
    """A source that stays with the workers, and the study of its cells."""

    def __init__(self, runner: Runner, table: Table, combination: Combination, notes: Notes) -> None:
        assert isinstance(combination.shape, Free)
        self.combination = combination
        self.shape = combination.shape
        self.notes = notes
        self.passes = Passes(runner, table, combination.settings, combination.request, notes)
        digest = self.passes.survey()
        rows = self._date(digest) if combination.in_time else 0
        extent = self._measure(digest, rows)
        self.cells = self._cells(digest, extent)
        notes.assume("The scan runs out of core (--out-of-core).")
        sites, self.cell_of_row, period, account = self._count()
        self.events, self.study = self._fit(replace(digest, account=account), sites, period, extent, notes)
        if combination.has_small_circles and not self.grain:
            self.study = with_small_circles(self.study, combination.settings, notes)

    @property
    def grain(self) -> float:
        return self.cells.grid.cell

    def exactly(self, study: Study, found: Sequence[Candidate]) -> list[Candidate]:
        if study.snapped or not self.grain:  # each cell then holds one place
            return list(found)
        combination = self.combination
        rims = Rims(combination.shape, combination.settings.penalty_power, self.cells.grid, self.passes.map)
        return rims.polished(study, found)

    def members(self, hotspots: Sequence[Candidate], cores: Sequence[Candidate]) -> Any:
        none = np.empty(0, int)
        empty = self.passes.blank.members(none, none if cores else None)
        if not hotspots:
            return empty
        memberships = [self._membership(some) for some in (hotspots, cores) if some]
        return self.passes.lazily(list_members, (self.passes.reader, memberships), empty)

    def histories(self, charted: Sequence[tuple[Study, Candidate]]) -> list[tuple[Study, Candidate]]:
        """Cells blur a rim, and old periods were folded. So each hotspot gets a study of two sites: it and the rest."""
        if not (self.grain and charted):
            return list(charted)
        memberships = [self._membership([one]) for _, one in charted]
        *insides, whole = np.sum(self.passes.map("Histories", tally_pieces, memberships), axis=0)
        studies = (
            self._fit(self.events, *in_and_out(one, whole), self.extent, Notes(silent=True))[1] for one in insides
        )
        return [
            (study, one._replace(members=np.zeros(1, int))) for study, (_, one) in zip(studies, charted, strict=True)
        ]

    @property
    def extent(self) -> Extent:
        study = self.study
        return Extent(study.plane, study.region, study.min_radius, study.max_radius, study.width)

    @property
    def _calendar(self) -> Calendar | None:
        diary = self.passes.reader.diary
        return diary.calendar if diary else None

    def _membership(self, windows: Sequence[Candidate]) -> Membership:
        if self.grain:
            return InWindows.of(self.cells.grid, self.study, windows)
        site_of_cell = np.full(self.cells.size, -1)
        site_of_cell[self.cell_of_row] = self.study.site_of_row
        return AtHomes(self.cells, site_of_cell, list(windows))

    def _date(self, digest: Events) -> int:
        """Settle the periods, and say how many rows have a date. A layer's trend needs every period unfolded."""
        passes = self.passes
        rows = sum(passes.map("Dating", date_pieces), Counter[int]())
        if not rows:
            raise InputError(f"{passes.table.name} has no usable events. Check --crs, the study area and --time.")
        diary = Diary.learn(rows, self.combination.settings, self.notes, folds=digest.population is None)
        passes.reader = replace(passes.reader, diary=diary)
        return rows.total()

    def _measure(self, digest: Events, rows: int) -> Extent:
        passes = self.passes
        plane, x, y = project(digest, Runner(1))
        passes.reader = replace(passes.reader, plane=plane)
        if digest.area is None:
            ends = joined(passes.map("Measuring", measure_pieces))
            # The digest may hold places whose rows all have dates that were set aside.
            x, y, cases, _ = ends
            require_events(passes.table.name, 2.0 * float(cases.sum()), passes.reader.request.noun)
            digest = replace(digest, cases=cases)
        region = study_region(digest, plane, x, y, self.combination, self.notes)
        return extent_of(plane, region, self.combination, self.notes, self._calendar, rows)

    def _cells(self, digest: Events, extent: Extent) -> Cells:
        diary = self.passes.reader.diary
        layer = digest.population
        if diary and layer:  # in time, the events of a polygon count as being at its centroid
            may_be_snapped = layer.is_areal and self.combination.settings.snapped != "no"
            return Cells.of_shapes(projected(layer, extent.plane), diary.kept_as, may_be_snapped)
        if layer and not layer.is_areal:
            raise InputError(f"Out of core, {layer.name} must hold polygons. Give --out-of-core no.")
        runs = len(diary.calendar.durations.ladder()) if diary else 1
        return Cells.within(self.shape.ladder(extent, runs).grid, diary.kept_as if diary else np.zeros(1, int))

    def _count(self) -> tuple[Sites, np.ndarray, np.ndarray, Account]:
        passes = self.passes
        reader = passes.reader
        counted = passes.reduce("Counting", count_pieces, merge_counts, self.cells)
        dropped = dict(sorted((counted.dropped + passes.skipped).items()))
        rows = int(passes.sizes.sum())
        summary = {"rows": rows, "used": rows - sum(dropped.values()), "dropped": dropped}
        assert reader.screen
        reader.screen.review(reader.name, reader.columns, summary, self.notes)
        about_blanks(dropped, self.notes)
        require_events(reader.name, counted.places.cases.sum(), reader.request.noun, reasons(dropped))
        sites, cell, period = as_rows(self.cells, counted)
        account = Account(reader.name, np.arange(len(cell)), None, summary, passes.set_aside(counted.dropped))
        return sites, cell, period, account

    def _fit(self, like: Events, rows: Sites, period: np.ndarray, extent: Extent, notes: Notes) -> tuple[Events, Study]:
        calendar = self._calendar
        events = replace(like, cases=rows.cases, people=rows.people if rows.people.any() else None)
        if calendar:
            calendar = calendar._replace(period_of_row=period)
            events = replace(events, days=calendar.periods.edges[period])
        return events, fit_study(events, rows[:2], extent, self.combination, notes, self.grain, calendar)
