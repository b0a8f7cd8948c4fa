"""Cases and population by region and period: from a long table, from two matrices, or from events in polygons."""

import os
import re
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from hotscan.geometry.periods import Periods
from hotscan.geometry.sites import homes_of
from hotscan.geometry.spans import Span
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.areas import has_points, join_areas
from hotscan.read.coordinates import Places
from hotscan.read.counts import Amounts, Counts
from hotscan.read.dates import as_days
from hotscan.read.events import read_events, require_events
from hotscan.read.layers import open_layer, polygons_of
from hotscan.read.ledger import Account, Ledger
from hotscan.read.numbers import as_counts, suppressed_limits
from hotscan.read.repeats import Repeats, find_repeats, keep_distinct, repeats_text
from hotscan.read.rows import Request, read_amounts
from hotscan.read.selection import keep_matching, load_whole, named_columns
from hotscan.read.sources import open_table
from hotscan.read.timing import keep_period, settle_dates, time_columns, time_text
from hotscan.read.totals import TOTAL_ROW, labelled_total, set_aside_labelled
from hotscan.read.values import label_key, trimmed
from hotscan.read.wanted import Wanted
from hotscan.search.eigenspot.baselines import People, Steady, Varying
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.scan import Settings


@dataclass(frozen=True)
class Panel:
    account: Account
    regions: np.ndarray  # labels
    periods: np.ndarray
    cases: sparse.csr_array
    baseline: People
    region_of_row: np.ndarray  # for each row in use
    period_of_row: np.ndarray | None  # a row of a matrix has all periods
    shapes: gpd.GeoSeries | None = None
    repeats: Repeats | None = None


def read_panel(source: Any, settings: EigenSettings, notes: Notes) -> Panel:
    reader = _matrices if settings.baseline is not None else _long_table if settings.regions is None else _events
    panel = reader(source, settings, notes)
    if min(panel.cases.shape) < 3:
        found = f"{counted(len(panel.regions), 'region')} and {counted(len(panel.periods), 'period')}"
        raise InputError(f"{panel.account.name} has {found}. A control chart needs at least 3 of each; give more.")
    require_events(panel.account.name, float(panel.cases.data.sum()), "case")
    regions, periods = panel.cases.nonzero()
    stranded = np.flatnonzero(panel.baseline.at(regions, periods) == 0)
    if len(stranded):
        where = f"{panel.regions[regions[stranded[0]]]} in {panel.periods[periods[stranded[0]]]}"
        raise InputError(f"There are cases where nobody lives, first for {where}. Correct the population there.")
    return panel


def _labels(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, with 2 before 10, and each row's number among them."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = trimmed(pd.Series(distinct)).str.replace(r"^(-?\d+)\.0$| 00:00:00$", r"\1", regex=True).tolist()

    def order(label: str) -> list[str | int]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", label_key(label)))]

    spelling = {label_key(label): label for label in sorted(text, reverse=True)}
    labels = sorted(spelling.values(), key=order)
    number = {label_key(label): i for i, label in enumerate(labels)}
    return np.array(labels, object), np.array([number[label_key(label)] for label in text], int)[codes]


def _blank(column: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return (trimmed(pd.Series(distinct)) == "").to_numpy()[codes]


def _calendar(days: np.ndarray, span: Span, settings: EigenSettings, notes: Notes) -> tuple[Periods, np.ndarray]:
    """The periods, each labelled by its first day, its month or its year."""
    periods = Periods.covering(days, settings.start, settings.end, settings.time_unit, 1, notes, span)
    precision = {"year": "Y", "quarter": "M", "month": "M"}.get(periods.unit, "D")
    return periods, np.array(periods.labels(periods.edges[:-1].astype(f"datetime64[{precision}]")), object)


def _tally(values: np.ndarray, region: np.ndarray, period: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    rows = np.flatnonzero(values)
    if (values != values.round()).any():  # so that sums round alike for any order of the rows
        rows = rows[np.argsort(values[rows])]
    return sparse.coo_array((values[rows], (region[rows], period[rows])), shape).tocsr()


def _cases_and_people(counts: Counts, ledger: Ledger) -> Amounts:
    return Amounts(counts.cases(ledger), counts.required("population", ledger, "no population", whole=False))


def _long_table(source: Any, settings: EigenSettings, notes: Notes) -> Panel:
    table = open_table(source, notes, Wanted.by(settings))
    counts = Counts(
        table, Settings(**settings.source_options, population=settings.population), ("count", "population"), notes
    )
    region_column = table.find(settings.region or "", "--region")
    ledger = load_whole(table, [region_column, *counts.columns, *named_columns(table, settings)])
    keep_matching(table, settings, ledger)
    set_aside_labelled(table, [region_column, *time_columns(table, settings)], ledger, notes)
    region, time = table[region_column], time_text(table, settings)
    dates = (
        keep_period(table, settings, ledger, notes) if settings.time_unit or settings.start or settings.end else None
    )
    ledger.set_aside("no region", _blank(region))
    ledger.set_aside("no date", _blank(time))
    keys = [_labels(region)[1], _labels(time)[1]]
    cases, people, _ = read_amounts(counts, Request(amounts=_cases_and_people), None, keys, ledger)
    assert people is not None
    repeats = find_repeats(table, Places(keys[0] * 1.0, keys[1] * 1.0, None, ()), None, ledger.used)
    if settings.distinct:
        keep_distinct(repeats, [], ledger)
    elif repeats.surplus:
        notes.warn(repeats_text(repeats.surplus, False))
    span = settle_dates(dates, settings.time_unit, settings, ledger, notes) if dates and settings.time_unit else Span()
    ids = table[table.find(settings.id, "--id")] if settings.id else None
    account = ledger.close(table.name, ids, {"region": region, "period": time})

    rows = account.rows
    regions, region_of_row = _labels(region.iloc[rows])
    if dates and settings.time_unit:
        calendar, periods = _calendar(dates.days[rows], span, settings, notes)
        period_of_row = calendar.of(dates.days[rows])
    else:
        periods, period_of_row = _in_order_of_time(*_labels(time.iloc[rows]), settings)
    place = region_of_row, period_of_row, (len(regions), len(periods))
    baseline = _tally(people[rows], *place)
    if missing := len(regions) * len(periods) - baseline.nnz:
        notes.warn(
            f"Nobody is at risk in {counted(missing, 'combination')} of a region and a period. "
            "If rows without cases were left out, put them back with a count of 0."
        )
    return Panel(
        account, regions, periods, _tally(cases[rows], *place), Varying(baseline), region_of_row, period_of_row
    )


def _in_order_of_time(labels: np.ndarray, codes: np.ndarray, settings: EigenSettings) -> tuple[np.ndarray, np.ndarray]:
    """Periods may have any labels. Dates are put in order, which matters to the report alone."""
    try:
        order = np.argsort(as_days(pd.Series(labels), settings.date_order, None, Notes(silent=True)), kind="stable")
    except InputError:
        return labels, codes
    return labels[order], np.argsort(order)[codes]


def _events(source: Any, settings: EigenSettings, notes: Notes) -> Panel:
    assert settings.population
    layer = open_layer(settings.regions, "--regions", notes)
    column = layer[layer.find(settings.population, "--population")]
    people = as_counts(column, layer.marks(settings.decimal), np.ones(len(column), bool), notes, whole=False)
    names = layer[layer.find(settings.region, "--region")] if settings.region else pd.Series(range(1, len(column) + 1))
    missing = np.isnan(people) | _blank(names)
    if missing.any():
        raise InputError(f"Row {missing.argmax() + 1:,} of {layer.name} lacks its name or its population. Fill it in.")
    regions, region_of_shape = _labels(names)
    table = open_table(source, notes, Wanted.by(settings))
    reading = Settings(**settings.source_options, study_area=settings.regions)
    join = None
    if not has_points(table, reading):  # the rows name their regions
        reading = replace(reading, study_area=None, regions=layer, region=settings.region)
        join = join_areas(table, reading, notes)
    events = read_events(table, reading, Request(in_time=True, time_unit=settings.time_unit), notes, join)
    assert events.days is not None
    shapes = gpd.GeoSeries(polygons_of(layer, events.crs, notes), crs=events.crs)
    shapes = shapes.to_frame("geometry").dissolve(region_of_shape).geometry
    drawn = np.flatnonzero(~shapes.is_empty)
    if join:
        region_of_area = pd.Series(region_of_shape).groupby(join.area_of_shape).first()
        region_of_row = region_of_area[join.area_of_row[events.account.rows]].to_numpy()
    else:
        region_of_row = drawn[homes_of(shapes.to_numpy()[drawn], events.x, events.y)[0]]
    calendar, periods = _calendar(events.days, events.span, settings, notes)
    place = region_of_row, calendar.of(events.days)
    cases = _tally(events.cases, *place, (len(regions), len(periods)))
    baseline = Steady(np.bincount(region_of_shape, people), calendar.days)
    return Panel(events.account, regions, periods, cases, baseline, *place, shapes, events.repeats)


class _Matrix(NamedTuple):
    name: str
    values: sparse.csr_array
    regions: pd.Index | None = None
    periods: pd.Index | None = None
    is_total: np.ndarray | None = None  # for each row as it was read


def _read_matrix(source: Any, settings: EigenSettings, notes: Notes) -> _Matrix:
    """A file or a frame has a row for each region: its name, unless a frame's index holds that, then the periods."""
    is_path = isinstance(source, str | os.PathLike)
    name = Path(source).name if is_path else "The matrix"
    if not (isinstance(source, pd.DataFrame) or is_path) or name.endswith((".npy", ".npz")):
        try:
            values = (sparse.load_npz if name.endswith(".npz") else np.load)(source) if is_path else source
            values = sparse.csr_array(values, dtype=float, copy=True)
            values.sum_duplicates()
            return _Matrix(name, values.reshape((-1, 1)).tocsr() if values.ndim == 1 else values)
        except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"Cannot read {name} ({error}). Give numbers, with a row for each region.") from None
    if not is_path and not settings.region and all(map(pd.api.types.is_numeric_dtype, source.dtypes)):
        source = source.rename_axis("(region)").reset_index()
    table = open_table(source, notes, Wanted.by(settings))
    table.preload(table.columns)
    first = table.find(settings.region, "--region") if settings.region else table.columns[0]
    periods = [column for column in table.columns if column != first]
    regions = pd.Index(trimmed(table[first]))
    if regions.has_duplicates or not periods:
        raise InputError(f"{table.name} is no matrix. Give one row for each region, and a column for each period.")
    # One column may hold too few numbers to show what their separators mean, so all are read as one.
    cells = pd.concat([table[column] for column in periods], ignore_index=True).rename(f"{periods[0]} to {periods[-1]}")
    values = as_counts(cells, table.marks(settings.decimal), np.ones(len(cells), bool), notes, False)
    values = values.reshape(len(periods), -1).T
    if settings.blank == "zero":
        values = np.where(np.isnan(suppressed_limits(cells)).reshape(len(periods), -1).T, np.nan_to_num(values), values)
    rows, columns = (~labelled_total(pd.Series(labels, dtype="str")) for labels in (regions, periods))
    if not (rows.all() and columns.all()):
        notes.warn(f"Set aside the row or the column of totals in {table.name}.")
    return _Matrix(
        table.name,
        sparse.csr_array(values[rows][:, columns]),
        regions[rows],
        pd.Index(periods).str.strip()[columns],
        ~rows,
    )


def _matrices(source: Any, settings: EigenSettings, notes: Notes) -> Panel:
    cases, people = (_read_matrix(one, settings, notes) for one in (source, settings.baseline))
    for matrix in (cases, people):
        if not (np.isfinite(matrix.values.data) & (matrix.values.data >= 0)).all():
            raise InputError(
                f"{matrix.name} has empty or negative cells. Give every cell a number of zero or more; "
                "if an empty one means 0, give --blank zero."
            )
        matrix.values.eliminate_zeros()
    if settings.trials and (cases.values.data % 1).any():
        raise InputError(f"{cases.name} has fractional counts, which cannot be tested. Round them, or give --trials 0.")
    shape = cases.values.shape
    aligned = people.values
    steady = aligned.shape == (shape[0], 1)
    if aligned.shape != shape and not steady:
        raise InputError(
            f"The cases are {shape[0]:,} × {shape[1]:,} and the baseline is {aligned.shape[0]:,} × "
            f"{aligned.shape[1]:,}. Give both the same regions and periods, or one population for each region."
        )
    for axis, (ours, theirs) in enumerate([(cases.regions, people.regions), (cases.periods, people.periods)]):
        if ours is not None and theirs is not None and not (steady and axis):
            order = theirs.get_indexer(ours)
            if (order < 0).any():
                raise InputError(f"{people.name} lacks {ours[order < 0][0]!r}. Label both matrices alike.")
            aligned = aligned[:, order] if axis else aligned[order]
    baseline = Steady(aligned.toarray().ravel(), np.ones(shape[1])) if steady else Varying(aligned.sorted_indices())
    regions, periods = (
        np.arange(size).astype(str).astype(object) if labels is None else labels.to_numpy(object)
        for labels, size in zip((cases.regions, cases.periods), shape, strict=True)
    )
    is_total = np.zeros(shape[0], bool) if cases.is_total is None else cases.is_total
    ledger = Ledger(len(is_total))
    ledger.set_aside(TOTAL_ROW, is_total)
    return Panel(
        ledger.close(cases.name, None, {}), regions, periods, cases.values, baseline, np.arange(shape[0]), None
    )
