"""The settings that analyses share."""

import datetime as dt
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.secrets import public, redacted
from hotscan.settings.options import anything, declared, number, numbers, one_of, option, switch, text, texts, whole

UNITS = ("day", "week", "month", "quarter", "year")
Conditions = tuple[tuple[str, tuple[str, ...]], ...]
Conflicts = Iterator[tuple[Any, str | InputError]]  # whether a rule is broken, and what to say then
COMPARISON = re.compile(r"(.+?)(>=|<=|!=|!~|>|<|~)(.*)", re.DOTALL)


def refuse(conflicts: Conflicts) -> None:
    """Raise the first that holds. Later ones are not looked at, so they may rely on it."""
    for broken, message in conflicts:
        if broken:
            raise message if isinstance(message, InputError) else InputError(message)


def _conditions(value: str | Sequence[str] | Mapping[str, Any]) -> Conditions:
    """From 'COL=VALUE', a list of those, or a mapping from a column to a value or a list of values.

    Any other condition, such as 'COL>5', is kept whole and without values, since only the table can tell its column.
    """
    wanted: dict[str, list[Any]] = {}
    if isinstance(value, Mapping):
        for column, values in value.items():
            wanted[str(column)] = list(values) if isinstance(values, list | tuple | set) else [values]
    else:
        for condition in value if isinstance(value, list | tuple) else [value]:
            column, equals, one = str(condition).partition("=")
            if equals and not column.endswith(("<", ">", "!")):
                wanted.setdefault(column.strip(), []).append(one)
            elif COMPARISON.fullmatch(str(condition)):
                wanted[str(condition).strip()] = []
            else:
                raise ValueError("Write COL=VALUE, or compare with !=, <, <=, > or >=, or match with ~ or !~.")
    return tuple((column, tuple(str(one).strip() for one in values)) for column, values in wanted.items())


def case_column(value: str | Mapping[str, Any]) -> str:
    """'COL' or 'COL=A|B'; or, as for `where`, a mapping from the column to its values."""
    if not isinstance(value, Mapping):
        return text(value)
    if len(value) != 1:
        raise ValueError("Name one column.")
    [(column, labels)] = _conditions(value)
    return f"{column}={'|'.join(labels)}"


def date_columns(value: str | Sequence[str]) -> str:
    """One column, or those of the date's parts."""
    return ",".join(texts(value))


def date(value: str | dt.date) -> dt.date:
    try:
        return dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise ValueError("Write the date as YYYY-MM-DD.") from None


@dataclass(frozen=True)
class RunSettings:
    """Where the work runs and where its result goes. None of these changes the result."""

    scheduler: str | None = option(None, "Run", "ADDRESS", "A Dask scheduler to use, or its scheduler file.", text)
    wait: float = option(
        30.0, "Run", "SECONDS", "How long to wait for the scheduler, or for a worker.", number(0, 1e6, above=True)
    )
    workers: int | None = option(None, "Run", "N", "Threads to run on; all cores if not given.", whole(1, 4096))
    out: str | None = option(None, "Run", "DIR", "Write the result folder here.", text)
    checkpoint: str | None = option(
        None, "Run", "DIR", "Keep finished trials here, to resume from; within --out if not given.", text
    )
    quiet: bool = switch(False, "Run", "Show no progress and no notes.")

    def __post_init__(self) -> None:
        refuse(self.conflicts())

    def conflicts(self) -> Conflicts:
        yield self.scheduler and self.workers, "A cluster brings its own workers: drop --workers or --scheduler."

    @property
    def checkpoint_folder(self) -> Path | None:
        if self.checkpoint:
            return Path(self.checkpoint).expanduser()
        return Path(self.out).expanduser() / ".hotscan-checkpoint" if self.out else None

    def echo(self) -> dict[str, Any]:
        """The settings that shape the result, as JSON values."""
        return {name: _plain(getattr(self, name)) for name in declared(self) if name not in declared(RunSettings)}


@dataclass(frozen=True)
class SourceSettings(RunSettings):
    """How to read the events, and which of them to use."""

    x: str | None = option(None, "Columns", "COL", "Longitude or easting; found by name if not given.", text)
    y: str | None = option(None, "Columns", "COL", "Latitude or northing.", text)
    crs: Any = option(None, "Columns", "CRS", "Such as EPSG:4326, or 'none' for planar coordinates.", anything)
    count: str | None = option(None, "Columns", "COL", "The number of events in each row.", text)
    time: str | None = option(
        None, "Columns", "COL", "Each row's date or period; or its parts, as YEAR,MONTH,DAY.", date_columns
    )
    id: str | None = option(
        None, "Columns", "COL", "Names each event or area, in the lists of members and rows set aside.", text
    )
    distinct: bool = switch(False, "Columns", "Count each --id once; without --id, each row that is repeated exactly.")
    blank: str = option(
        "unknown", "Columns", "unknown|zero", "What an empty count or case label means.", one_of("unknown", "zero")
    )
    where: Conditions = option(
        (),
        "Columns",
        "COL=VALUE",
        "Keep matching rows. Also COL!=A, COL>5, COL<=2024-06-30 and COL~ROBBERY*.",
        _conditions,
    )

    layer: str | None = option(None, "File", "NAME", "The sheet or layer to read.", text)
    table: str | None = option(None, "File", "NAME", "The table or view to read from a database URL.", text)
    sql: str | None = option(None, "File", "QUERY", "A query to read from a database URL.", text)
    encoding: str | None = option(None, "File", "NAME", "A text file's encoding, such as cp1250.", text)
    decimal: str | None = option(None, "File", "point|comma", "The decimal mark.", one_of("point", "comma"))
    date_order: str | None = option(None, "File", "dmy|mdy", "How to read 01/02/2024.", one_of("dmy", "mdy"))

    start: dt.date | None = option(None, "Time", "DATE", "The first day to use.", date)
    end: dt.date | None = option(None, "Time", "DATE", "The last day to use.", date)
    date_span: str | None = option(
        None, "Time", "|".join(UNITS), "What each date stands for; found from the dates if not given.", one_of(*UNITS)
    )
    timezone: str | None = option(None, "Time", "ZONE", "Convert times that have an offset to this zone.", text)

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield self.table and self.sql, "Give --table or --sql, not both."
        yield (self.x is None) != (self.y is None), "Give both --x and --y, or neither."
        yield (self.start or self.end) and not self.time, "--start and --end need the date column: give --time."
        yield self.start and self.end and self.start > self.end, "--start is after --end; swap them."

    def echo(self) -> dict[str, Any]:
        where = {column: list(wanted) for column, wanted in self.where}
        return super().echo() | {"where": where, "sql": self.sql and redacted(self.sql)}

    @property
    def source_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in declared(SourceSettings)}


@dataclass(frozen=True)
class DurationSettings(SourceSettings):
    """The runs of periods that a space-time scan tries."""

    time_unit: str | None = option(None, "Time", "|".join(UNITS), "What durations are counted in.", one_of(*UNITS))
    time_step: int = option(1, "Time", "N", "Group this many units into one period.", whole(1, 10**5))
    min_duration: int = option(1, "Time", "N", "The fewest units that a hotspot lasts.", whole(1, 10**6))
    max_duration: int | None = option(None, "Time", "N", "The most; half the study if not given.", whole(1, 10**6))
    prospective: bool = switch(False, "Time", "Look only for hotspots that last until the end.")

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield self.asks_for_runs and not self.time, ColumnError("A space-time scan needs dates: give --time.", "time")

    @property
    def asks_for_runs(self) -> bool:
        """Whether any of these is given."""
        return bool(self.time_unit or self.max_duration or self.prospective or self.min_duration * self.time_step > 1)


@dataclass(frozen=True)
class AreaSettings(RunSettings):
    study_area: Any = option(None, "Study area", "FILE", "Polygons where events can occur.", anything)
    bounds: tuple[float, ...] | None = option(
        None, "Study area", "XMIN,YMIN,XMAX,YMAX", "A rectangle in the events' coordinates.",
        numbers("XMIN,YMIN,XMAX,YMAX"),
    )  # fmt: skip
    keep_outliers: bool = switch(False, "Study area", "Keep stray places far from all others.")

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield self.study_area is not None and self.bounds, "Give --study-area or --bounds, not both."


@dataclass(frozen=True)
class TrialSettings(RunSettings):
    """The Monte Carlo test, and which hotspots it lets through."""

    trials: int = option(999, "Test", "N", "Monte Carlo trials; 0 skips the test.", whole(0, 10_000_000))
    alpha: float = option(0.05, "Test", "LEVEL", "List hotspots up to this p-value.", number(0, 1, above=True))
    min_llr: float = option(0.0, "Test", "LLR", "List hotspots from this LLR up.", number(0))
    seed: int = option(0, "Test", "N", "The seed of the trials.", whole(0, 2**64 - 1))
    tie_break: bool = switch(True, "Test", "Count every trial that ties with the data against it.")
    early_stop: bool = switch(True, "Test", "Run all trials even when nothing can be significant any more.")
    max_hotspots: int | None = option(
        None, "Test", "N", "List at most this many: 100, or 10 when unfiltered or iterative.", whole(1, 10_000)
    )

    @property
    def level(self) -> float:
        """The highest p-value that is listed."""
        return self.alpha

    @property
    def hotspot_limit(self) -> int:
        return self.max_hotspots or (100 if self.trials and self.alpha < 1 else 10)

    def echo(self) -> dict[str, Any]:
        return super().echo() | {"max_hotspots": self.hotspot_limit}


@dataclass(frozen=True)
class WindowTestSettings(TrialSettings):
    """What a scan of windows adds to the test, on the plane and on streets."""

    snapped: str = option(
        "auto", "Test", "auto|yes|no", "Whether events are recorded at fixed places, such as junctions or centroids.",
        one_of("auto", "yes", "no"),
    )  # fmt: skip
    min_risk: float = option(1.0, "Test", "RR", "Allow only windows of at least this relative risk.", number(1, 1e9))
    iterative: bool = switch(False, "Test", "Remove each hotspot and test the rest again.")

    @property
    def hotspot_limit(self) -> int:
        return self.max_hotspots or (10 if self.iterative else super().hotspot_limit)


@dataclass(frozen=True)
class MapSettings(RunSettings):
    overlay: Any = option(None, "Report", "FILE", "Streets or landmarks to draw on the map.", anything)
    show_points: bool = switch(False, "Report", "Draw each event, which discloses addresses.")
    tiles: bool = switch(False, "Report", "Draw street tiles, which tells their server where you look.")


@dataclass(frozen=True)
class NameSettings(RunSettings):
    """How hotspots are named and described. None of these changes which are found."""

    places: Any = option(None, "Names", "FILE", "Districts, streets or landmarks to name hotspots after.", anything)
    place_name: str | None = option(None, "Names", "COL", "The names in --places, or in a scan's roads.", text)
    label: str | None = option(None, "Names", "COL", "Name each hotspot after its commonest values here.", text)
    profile: tuple[str, ...] = option((), "Names", "COL", "Show which values are over-represented inside.", texts)

    @property
    def tags(self) -> tuple[tuple[str, str], ...]:
        """The columns of the events that describe hotspots, each with its flag."""
        labels = [(self.label, "--label")] if self.label else []
        return (*labels, *((column, "--profile") for column in self.profile))


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return public(value)
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, os.PathLike | dt.date) else f"({type(value).__name__} in memory)"
