"""A source of rows whose columns are loaded on demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
import pyproj
from dask.delayed import Delayed

from hotscan.messages.errors import InputError, suggest

MOST_ROWS = 200_000_000
MOST_BYTES = 4 * 2**30  # of a text file, a workbook or a layer, unpacked


@dataclass
class Table:
    name: str
    columns: list[str]
    load: Callable[[list[str]], pd.DataFrame]
    geometry: str | None = None  # the column of shapely geometries
    crs: pyproj.CRS | None = None
    decimal: str | None = None  # 'point' or 'comma', where the file shows which
    size: Callable[[], int] | None = None  # the number of rows, where it can be had without loading them
    pieces: "Callable[[list[str]], list[Table | Delayed]] | None" = None  # for workers to load these columns from
    _loaded: dict[str, pd.Series] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, frame: pd.DataFrame, decimal: str | None = None) -> "Table":
        """From a pandas or GeoPandas frame, which is left untouched."""
        geometry = getattr(frame, "active_geometry_name", None)
        geometry = geometry if isinstance(geometry, str) and geometry in frame.columns else None
        names = distinct_names(frame.columns)
        plain = pd.DataFrame(frame).set_axis(names, axis=1)
        return cls(name, names, plain.__getitem__, geometry, frame.crs if geometry else None, decimal, plain.__len__)

    def find(self, column: str, flag: str) -> str:
        """The column that the user means; letter case and padding do not matter."""
        alike = [name for name in self.columns if name.strip().casefold() == column.strip().casefold()]
        if column not in alike and len(alike) != 1:
            raise InputError(f"{self.name} has no column {column!r} ({flag}). {suggest(column, self.columns)}")
        return column if column in alike else alike[0]

    def with_constant(self, column: str, value: object) -> "Table":
        def load(wanted: list[str]) -> pd.DataFrame:
            return self.load([name for name in wanted if name != column]).assign(**{column: value})

        return replace(self, columns=[*self.columns, column], load=load, pieces=None, _loaded={})

    def preload(self, columns: Sequence[str]) -> None:
        """Load several columns in one pass over the source."""
        if missing := [name for name in dict.fromkeys(columns) if name not in self._loaded]:
            require_size(self.name, self.size() if self.size else 0)
            frame = self.load(missing).reset_index(drop=True)
            require_size(self.name, len(frame))
            self._loaded |= {name: frame[name] for name in missing}

    def unload(self) -> None:
        """Free the columns as they were read."""
        self._loaded = {}

    def __getitem__(self, column: str) -> pd.Series:
        self.preload([column])
        return self._loaded[column]


def distinct_names(names: Sequence[object]) -> list[str]:
    """Column names as text; a repeated one gets a suffix."""
    distinct: list[str] = []
    for name in map(str, names):
        unique = name
        repeats = 1
        while unique in distinct:
            unique = f"{name}.{repeats}"
            repeats = repeats + 1
        distinct.append(unique)
    return distinct


def require_size(name: str, rows: int = 0, size: int = 0) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name} has {rows:,} rows; the limit is {MOST_ROWS:,}. Scan one period or region at a time.")
    if size > MOST_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MOST_BYTES >> 30} GB. Convert it to Parquet.")


def stack(name: str, tables: list[Table]) -> Table:
    """The rows of several files, one after another."""
    first = tables[0]
    for table in tables[1:]:
        if table.crs != first.crs:
            raise InputError(f"{first.name} and {table.name} have different CRSs. Convert one to the other's.")

    def checked(wanted: list[str]) -> list[Table]:
        for table in tables:
            if missing := [column for column in wanted if column not in table.columns]:
                raise InputError(f"{table.name} lacks the column {missing[0]!r}. Give files with the same columns.")
        return tables

    def load(wanted: list[str]) -> pd.DataFrame:
        return pd.concat([table.load(wanted) for table in checked(wanted)], ignore_index=True)

    marks = {table.decimal for table in tables} - {None}
    whole = Table(name, first.columns, load, first.geometry, first.crs, marks.pop() if len(marks) == 1 else None)
    if all(table.pieces for table in tables):
        whole.size = lambda: sum(table.size() for table in tables if table.size)
        whole.pieces = lambda wanted: [one for t in checked(wanted) if t.pieces for one in t.pieces(wanted)]
    return whole
