"""The pieces of a source, and passes over them. The first passes settle how a piece is to be read."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.scan.out_of_core.listing import lazily, list_set_aside
from hotscan.execution.runner import Runner, Tasks, Value, chunks
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.coordinates import Places, place_columns, with_crs
from hotscan.read.events import Events, account_of, read_ground
from hotscan.read.ledger import Ledger
from hotscan.read.pieces import Piece, Reader
from hotscan.read.population import Population
from hotscan.read.repeats import incident_column, repeats_text
from hotscan.read.rows import Request, needed_columns
from hotscan.read.screening import OUTSIDE, Screen
from hotscan.read.selection import UNLISTED
from hotscan.read.survey import Survey, conditions, survey_pieces
from hotscan.read.table import Table, require_rows
from hotscan.read.unused import about_unused
from hotscan.read.values import matches
from hotscan.settings.scan import Settings

PIECES_PER_TASK = 12
LAYERS = ("study_area", "population_layer", "overlay", "places")  # settings that may be large, and that no worker reads


def size_of(piece: Piece) -> int:
    return piece.size() if isinstance(piece, Table) and piece.size else len(piece)  # type: ignore[arg-type]


class Passes:
    def __init__(self, runner: Runner, table: Table, settings: Settings, request: Request, notes: Notes) -> None:
        assert table.pieces
        self.runner = runner
        self.table = table
        self.settings = settings
        self.notes = notes
        self._ground = cache(partial(read_ground, settings, notes=notes))
        runner.require_files(table.files)
        first = replace(table, load=self._load_first, size=None, _loaded={})
        columns = place_columns(first, settings, notes)
        needed = needed_columns(table, columns, settings, request)
        about_unused(first, needed, settings, notes)
        self.blank = account_of(first, columns, Ledger(0), settings)
        light = {name: None if getattr(settings, name) is None else name for name in LAYERS}
        self.reader = Reader(table.name, replace(settings, **light), request, columns)  # type: ignore[arg-type]
        every = table.pieces(needed)
        self.is_read = self._meet_the_area(len(every))
        self.pieces = [piece for piece, is_read in zip(every, self.is_read, strict=True) if is_read]
        skipped = [(piece,) for piece, is_read in zip(every, self.is_read, strict=True) if not is_read]
        self.sizes = np.zeros(len(every), np.int64)
        self.sizes[~self.is_read] = runner.map(size_of, skipped)

    @property
    def skipped(self) -> Counter[str]:
        """The rows of the pieces that are never read, as a ledger counts them."""
        return +Counter({OUTSIDE: int(self.sizes[~self.is_read].sum())})

    def map(self, label: str, function: Callable[..., Value], *arguments: Any) -> list[Value]:
        """One pass: `function(reader, *arguments, *pieces)` for each run of pieces."""
        tasks = self._tasks(*arguments)
        with self.runner.progress(label, len(tasks)) as bar:
            return self.runner.map(function, tasks, lambda _: bar.update())

    def reduce(
        self, label: str, function: Callable[..., Value], merge: Callable[[Value, Value], Value], *arguments: Any
    ) -> Value:
        """Likewise, for results that are too large to collect in one place."""
        tasks = self._tasks(*arguments)
        with self.runner.progress(label, len(tasks)) as bar:
            return self.runner.reduce(function, tasks, merge, bar.update)

    def lazily(self, function: Callable[[Any, Piece], pd.DataFrame | None], how: object, empty: pd.DataFrame) -> Any:
        """A pass that is put off, as a Dask frame."""
        firsts = (np.cumsum(self.sizes) - self.sizes)[self.is_read]
        return lazily(function, how, self.pieces, firsts.tolist(), empty)

    def set_aside(self, dropped: Counter[str]) -> Any:
        if dropped.keys() <= set(UNLISTED):
            return self.blank.set_aside
        return self.lazily(list_set_aside, self.reader, self.blank.set_aside)

    def survey(self) -> Events:
        """The first pass. It gives the usable places of a digest, as if they were the events."""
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
        area, population = self._ground(places.crs)
        screen = Screen.learn(name, places, area, settings, self.reader.request.trusts_places, notes)
        ledger = Ledger(len(x))
        x, y, crs, columns = screen.apply(places, ledger)
        if not ledger.used.any() and (area is None or not len(x)):
            raise InputError(f"{name} has no usable events. Check the coordinates, --where, --start and --end.")
        x, y = x[ledger.used], y[ledger.used]
        screen = replace(screen, extent=(x.min(), y.min(), x.max(), y.max())) if len(screen.strays) else screen
        self.sizes[self.is_read] = survey.sizes
        self.reader = replace(self.reader, screen=screen, unpeopled=_unpeopled(population))
        return Events(self.blank, x, y, crs, columns, np.ones(len(x)), population=population, area=area)

    def _load_first(self, wanted: list[str]) -> pd.DataFrame:
        assert self.table.pieces
        pieces = self.table.pieces(wanted)
        require_rows(self.table.name, len(pieces))
        return pieces[0].load(wanted) if isinstance(pieces[0], Table) else pieces[0].compute().set_axis(wanted, axis=1)

    def _meet_the_area(self, pieces: int) -> np.ndarray:
        """Marks the pieces whose bounds do not rule them out. If all seem outside, the rows must show why."""
        table = self.table
        has_bounds = len(table.bounds) == pieces and self.reader.columns == (table.geometry,)
        area = self._ground(table.crs)[0] if has_bounds and table.crs and self.settings.crs is None else None
        if area is None:
            return np.ones(pieces, bool)
        boxes = np.array([(np.nan,) * 4 if bounds is None else bounds for bounds in table.bounds], float)
        wraps = (boxes[:, 0] > boxes[:, 2]) | (boxes[:, 2] > 180) | (area.bounds[2] > 180)
        is_known = np.isfinite(boxes).all(axis=1) & ~(wraps & bool(table.crs and table.crs.is_geographic))
        meets = ~is_known | shapely.intersects(area, shapely.box(*boxes.T))
        return meets if meets.any() else ~meets

    def _tasks(self, *arguments: Any) -> Tasks:
        # The partitions of a Dask frame are all in memory when their task starts, so each gets a task of its own.
        most = PIECES_PER_TASK if isinstance(self.pieces[0], Table) else 1
        runs = chunks(len(self.pieces), min(most, math.ceil(len(self.pieces) / self.runner.workers)))
        shared = [self.runner.share(value) for value in (self.reader, *arguments)]
        return [(*shared, *self.pieces[run]) for run in runs]


def _unpeopled(population: Population | None) -> shapely.Geometry | None:
    if population is None or not population.is_areal:
        return None
    lived_in = np.bincount(population.home, population.people) > 0
    if lived_in.all():
        return None
    return shapely.union_all(population.shapes[~lived_in]) - shapely.union_all(population.shapes[lived_in])
