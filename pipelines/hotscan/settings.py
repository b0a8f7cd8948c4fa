"""Everything that a user can set about a scan, checked once at the door."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hotscan.errors import InputError
from hotscan.options import anything, declared, number, numbers, one_of, option, switch, text, texts, whole
from hotscan.units import Length

Conditions = tuple[tuple[str, tuple[str, ...]], ...]


def _conditions(value: Any) -> Conditions:
    """From 'COL=VALUE', a list of those, or a mapping from a column to a value or a list of values."""
    wanted: dict[str, list[Any]] = {}
    if isinstance(value, Mapping):
        for column, values in value.items():
            wanted[str(column)] = list(values) if isinstance(values, list | tuple | set) else [values]
    else:
        for condition in value if isinstance(value, list | tuple) else [value]:
            column, equals, one = str(condition).partition("=")
            if not equals:
                raise ValueError("Write COL=VALUE.")
            wanted.setdefault(column.strip(), []).append(one)
    return tuple((column, tuple(str(one).strip() for one in values)) for column, values in wanted.items())


def _date(value: Any) -> dt.date:
    try:
        return dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise ValueError("Write the date as YYYY-MM-DD.") from None


@dataclass(frozen=True)
class RunSettings:
    """Where the work runs and where its result goes. None of these changes the result."""

    scheduler: str | None = option(None, "Run", "ADDRESS", "Use this Dask scheduler's workers.", text)
    workers: int | None = option(None, "Run", "N", "Threads to run on; all cores if not given.", whole(1, 4096))
    out: str | None = option(None, "Run", "DIR", "Write the result folder here.", text)
    quiet: bool = switch(False, "Run", "Show no progress and no notes.")


@dataclass(frozen=True)
class Settings(RunSettings):
    x: str | None = option(None, "Columns", "COL", "Longitude or easting; found by name if not given.", text)
    y: str | None = option(None, "Columns", "COL", "Latitude or northing.", text)
    crs: Any = option(None, "Columns", "CRS", "Such as EPSG:4326, or 'none' for planar coordinates.", anything)
    count: str | None = option(None, "Columns", "COL", "The number of events in each row.", text)
    time: str | None = option(None, "Columns", "COL", "Each row's date.", text)
    id: str | None = option(None, "Columns", "COL", "Copied to the lists of members and rows set aside.", text)
    where: Conditions = option(
        (), "Columns", "COL=VALUE", "Keep matching rows: any value of one column, all columns.", _conditions
    )

    layer: str | None = option(None, "File", "NAME", "The sheet or layer to read.", text)
    encoding: str | None = option(None, "File", "NAME", "A text file's encoding, such as cp1250.", text)
    decimal: str | None = option(None, "File", "point|comma", "The decimal mark.", one_of("point", "comma"))
    date_order: str | None = option(None, "File", "dmy|mdy", "How to read 01/02/2024.", one_of("dmy", "mdy"))

    study_area: Any = option(None, "Study area", "FILE", "Polygons where events can occur.", anything)
    bounds: tuple[float, ...] | None = option(
        None, "Study area", "XMIN,YMIN,XMAX,YMAX", "A rectangle in the events' coordinates.",
        numbers("XMIN,YMIN,XMAX,YMAX"),
    )  # fmt: skip
    edge_correction: bool = switch(True, "Study area", "Expect events in a window's whole area, as SaTScan does.")
    keep_outliers: bool = switch(False, "Study area", "Keep stray places far from all others.")

    shape: str = option("circle", "Window", "circle", "The shape of a hotspot.", one_of("circle"))
    min_radius: Length | None = option(None, "Window", "LENGTH", "Such as 200m or 500ft.", Length.parse)
    max_radius: Length | None = option(None, "Window", "LENGTH", "Such as 2km or 1mi.", Length.parse)
    max_share: float = option(
        0.5, "Window", "SHARE", "The most of the baseline in one window.", number(0, 1, above=True)
    )
    min_cases: int | None = option(
        None, "Window", "N", "The fewest cases in a hotspot: 2 if centered, else 1.", whole(1, 10**9)
    )

    method: str = option(
        "auto", "Search", "auto|centered|cgc", "Free centres, SaTScan's circles, or the paper's search.",
        one_of("auto", "centered", "cgc"),
    )  # fmt: skip
    centers: Any = option(None, "Search", "FILE", "Centre the circles on these points (centered).", anything)
    certify: bool = switch(False, "Search", "Prove a bound that no allowed circle exceeds.")

    model: str = option(
        "uniform", "Model", "uniform|bernoulli|poisson", "Compare with area, controls or population.",
        one_of("uniform", "bernoulli", "poisson"),
    )  # fmt: skip
    case: str | None = option(None, "Model", "COL[=VALUE]", "Marks the cases, or counts them.", text)
    control: str | None = option(None, "Model", "COL", "Counts the controls at each place.", text)
    controls: Any = option(None, "Model", "FILE", "The controls, when EVENTS holds only cases.", anything)
    population: str | None = option(None, "Model", "COL", "Counts all people at each place.", text)
    population_layer: Any = option(None, "Model", "FILE", "Polygons or points that hold --population.", anything)
    covariate: tuple[str, ...] = option((), "Model", "COL", "Adjust for this category, such as age group.", texts)

    start: dt.date | None = option(None, "Time", "DATE", "The first day to use.", _date)
    end: dt.date | None = option(None, "Time", "DATE", "The last day to use.", _date)
    timezone: str | None = option(None, "Time", "ZONE", "Convert times that have an offset to this zone.", text)

    statistic: str = option("llr", "Test", "llr", "What ranks windows.", one_of("llr"))
    trials: int = option(999, "Test", "N", "Monte Carlo trials; 0 skips the test.", whole(0, 10_000_000))
    alpha: float = option(0.05, "Test", "LEVEL", "List hotspots up to this p-value.", number(0, 1, above=True))
    min_llr: float = option(0.0, "Test", "LLR", "List hotspots from this LLR up.", number(0))
    seed: int = option(0, "Test", "N", "The seed of the trials.", whole(0, 2**64 - 1))
    tie_break: bool = switch(True, "Test", "Count every trial that ties with the data against it.")
    early_stop: bool = switch(True, "Test", "Run all trials even when nothing can be significant any more.")
    max_hotspots: int | None = option(
        None, "Test", "N", "List at most this many: 100, or 10 when unfiltered.", whole(1, 10_000)
    )

    overlay: Any = option(None, "Report", "FILE", "Streets or landmarks to draw on the map.", anything)
    show_points: bool = switch(False, "Report", "Draw each event, which discloses addresses.")
    tiles: bool = switch(False, "Report", "Draw street tiles, which tells their server where you look.")

    def __post_init__(self) -> None:
        for broken, message in [*self._conflicts(), *self._model_conflicts()]:
            if broken:
                raise InputError(message)

    def _conflicts(self) -> list[tuple[Any, str]]:
        return [
            ((self.x is None) != (self.y is None), "Give both --x and --y, or neither."),
            (self.study_area is not None and self.bounds, "Give --study-area or --bounds, not both."),
            (
                self.scheduler and self.workers,
                "A cluster brings its own workers: drop --workers or --scheduler.",
            ),
            (
                self.certify and self.method != "auto",
                "--certify works with --method auto only; drop one of them.",
            ),
            (
                (self.start or self.end) and not self.time,
                "--start and --end need the date column: give --time.",
            ),
            (self.start and self.end and self.start > self.end, "--start is after --end; swap them."),
        ]

    def _model_conflicts(self) -> list[tuple[Any, str]]:
        uniform, bernoulli, poisson = (self.model == name for name in ("uniform", "bernoulli", "poisson"))
        two_files, per_place = self.controls is not None, self.control or self.population
        return [
            (
                uniform and (self.case or per_place),
                "--case, --control and --population need --model bernoulli or poisson.",
            ),
            (not bernoulli and (self.control or two_files), "Controls need --model bernoulli."),
            (not poisson and self.covariate, "--covariate needs --model poisson."),
            (not poisson and self.population_layer is not None, "--population-layer needs --model poisson."),
            (poisson and not self.population, "--model poisson needs the population's column: give --population."),
            (
                poisson and self.population_layer is None and not (self.case or self.count),
                "Say which column counts the cases with --count, or give the population as --population-layer.",
            ),
            (
                bernoulli and not (self.case or two_files or (self.count and per_place)),
                "--model bernoulli needs to know the cases: give --case, or the controls' file as --controls.",
            ),
            (two_files and (self.case or per_place), "With --controls, drop --case, --control and --population."),
            (self.control and self.population, "Give --control or --population, not both."),
            (self.case and self.count and per_place, "--case and --count would both count the cases; drop one."),
            (not uniform and self.method == "cgc", "--method cgc has only the uniform model. Use auto or centered."),
            (not uniform and not self.edge_correction, "--no-edge-correction applies to the uniform model only."),
            (not uniform and self.time, "--time works with the uniform model only. Select the period beforehand."),
            (self.centers is not None and self.method != "centered", "--centers needs --method centered."),
        ]

    @property
    def counts_by_place(self) -> bool:
        """Whether a row is a place with its people, rather than an event."""
        return bool(self.control or (self.population and self.population_layer is None))

    @property
    def uses_area(self) -> bool:
        """Whether the study area's size and shape matter, to the model or to the search."""
        return self.model == "uniform" or self.method != "centered"

    @property
    def fewest_cases(self) -> int:
        return self.min_cases or (2 if self.method == "centered" else 1)

    @property
    def hotspot_limit(self) -> int:
        return self.max_hotspots or (100 if self.trials and self.alpha < 1 else 10)

    def echo(self) -> dict[str, Any]:
        """The settings that shape the result, as JSON values."""
        names = [name for name in declared(Settings) if name not in declared(RunSettings)]
        values = {name: _plain(getattr(self, name)) for name in names}
        where = {column: list(wanted) for column, wanted in self.where}
        return values | {"where": where, "max_hotspots": self.hotspot_limit, "min_cases": self.fewest_cases}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, os.PathLike | dt.date) else f"({type(value).__name__} in memory)"
