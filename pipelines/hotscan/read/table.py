"""A source of rows whose columns are loaded on demand."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, cast

import pandas as pd
import pyproj
from dask.delayed import Delayed

from hotscan.messages.errors import ColumnError, InputError, suggest
from hotscan.read.guessing import likeliest

MOST_ROWS = 200_000_000
MOST_BYTES = 4 * 2**30  # of a text file, a workbook or a layer, unpacked


HEAD = 2000  # rows
Bounds = tuple[float, ...]


class Marks(NamedTuple):
    """The decimal mark, 'point' or 'comma'."""

    stated: str | None  # by the user
    hinted: str | None  # by the file's other numbers


def squeezed(name: str) -> str:
    """Without the differences that creep in between two exports: 'X-Coord' is 'xcoord'. Signs tell names apart."""
    return re.sub(r"[\s_.\-/]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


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
    files: list[str] = field(default_factory=list)  # of this machine, that workers would read the pieces from
    bounds: list[Bounds | None] = field(default_factory=list)  # of the geometry in each piece, if any are known
    patchy: set[str] = field(default_factory=set)  # the columns that some of its files lack
    _loaded: dict[str, pd.Series] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, frame: pd.DataFrame, decimal: str | None = None) -> "Table":
        """From a pandas or GeoPandas frame, which is left untouched."""
        geometry = getattr(frame, "active_geometry_name", None)
        geometry = geometry if isinstance(geometry, str) and geometry in frame.columns else None
        names = distinct_names(frame.columns)
        plain = pd.DataFrame(frame).set_axis(names, axis=1)
        return cls(name, names, plain.__getitem__, geometry, frame.crs if geometry else None, decimal, plain.__len__)

    @property
    def plain_columns(self) -> list[str]:
        """Those that can be looked at unasked."""
        return [name for name in self.columns if name != self.geometry and name not in self.patchy]

    def lookup(self, column: str) -> str | None:
        """The column that the user means; letter case, spaces and punctuation do not matter."""
        for key in (str, lambda name: name.strip().casefold(), squeezed):
            alike = [name for name in self.columns if key(name) == key(column)]
            if len(alike) == 1:
                return alike[0]
        return None

    def find(self, column: str, flag: str) -> str:
        """As `lookup`, for a column that `flag` needs."""
        found = self.lookup(column)
        if found is None:
            raise self.lacks(f"{self.name} has no column {column!r} ({flag}).", flag.lstrip("-"), column)
        return found

    def lacks(self, message: str, option: str, named: str = "") -> ColumnError:
        """The error for a missing column, with the likeliest ones."""
        ranked = likeliest(self.head(), option, named)
        if not ranked:
            return ColumnError(f"{message} {suggest(named, self.columns)}")
        best = ranked[0][0]
        listed = ", ".join(f"{name!r} (such as {value!r})" for name, value in ranked)
        mended = {} if option == "where" else {option: best + "".join(named.partition("=")[1:])}
        return ColumnError(f"{message} Did you mean {best!r}? The likeliest are {listed}.", likeliest=mended)

    def head(self) -> pd.DataFrame:
        """The first rows of every column but the geometry, to guess from."""
        names = self.plain_columns
        pieces = self.pieces(names) if self.pieces and names else []
        if pieces and isinstance(pieces[0], Delayed):
            return pieces[0].head(HEAD).compute().set_axis(names, axis=1)
        return (pieces[0] if pieces else self).load(names).head(HEAD)

    def marks(self, stated: str | None) -> Marks:
        return Marks(stated, self.decimal)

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
    distinct: dict[str, None] = {}
    repeats = Counter[str]()
    for name in map(str, names):
        unique = name
        while unique in distinct:
            repeats[name] += 1
            unique = f"{name}.{repeats[name]}"
        distinct[unique] = None
    return list(distinct)


def require_rows(name: str, rows: int) -> None:
    if not rows:
        raise InputError(f"{name} has no rows. Give at least two events.")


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
        return [_with_names(table, wanted) for table in tables]

    def load(wanted: list[str]) -> pd.DataFrame:
        return pd.concat([table.load(wanted) for table in checked(wanted)], ignore_index=True)

    marks = {table.decimal for table in tables} - {None}
    whole = Table(name, first.columns, load, first.geometry, first.crs, marks.pop() if len(marks) == 1 else None)
    whole.patchy = {one for one in first.columns if not all(table.lookup(one) for table in tables)}
    if all(table.pieces for table in tables):
        whole.files = [path for table in tables for path in table.files]
        whole.bounds = [one for table in tables for one in table.bounds]
        whole.size = lambda: sum(table.size() for table in tables if table.size)
        whole.pieces = lambda wanted: [one for t in checked(wanted) if t.pieces for one in t.pieces(wanted)]
    return whole


def _with_names(table: Table, wanted: list[str]) -> Table:
    """One of several files, with its columns spelled as the first file has them."""
    own = {name: table.lookup(name) or "" for name in wanted}
    for name in (name for name in wanted if not own[name]):
        raise InputError(
            f"{table.name} lacks the column {name!r}. {suggest(name, table.columns)} Name it alike in all files."
        )
    return table if all(name == own[name] for name in wanted) else _renamed(table, own)


def _renamed(table: Table, own: dict[str, str]) -> Table:
    def pieces(wanted: list[str]) -> list[Table | Delayed]:
        assert table.pieces
        return [_renamed(cast(Table, piece), own) for piece in table.pieces([own[name] for name in wanted])]

    columns = [*own, *(name for name in table.columns if name not in own.values())]
    load = partial(_load_as, table.load, own)
    return replace(table, columns=columns, load=load, pieces=pieces if table.pieces else None, _loaded={})


def _load_as(load: Callable[[list[str]], pd.DataFrame], own: dict[str, str], wanted: list[str]) -> pd.DataFrame:
    names = [own.get(name, name) for name in wanted]
    return load(names)[names].set_axis(wanted, axis=1)
