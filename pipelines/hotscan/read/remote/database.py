"""A table or a query of a database, read through SQLAlchemy in a transaction that cannot write."""

import datetime as dt
import importlib.util
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.secrets import name_of
from hotscan.read.remote.paging import are_iso_dates
from hotscan.read.table import Table, distinct_names, require_size
from hotscan.read.wanted import Since, Wanted

URL = re.compile(r"(postgres|postgresql|sqlite|mysql|mariadb|mssql|oracle|duckdb)(\+\w+)?://")
PATIENCE = 30  # seconds to connect
SAMPLE = 1000  # rows that show how the dates are written
READ_ONLY = {
    "postgresql": "SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
}


def read_database(url: str, wanted: Wanted) -> Table:
    with _connection(url) as connection:
        import sqlalchemy as sa

        if wanted.sql:
            name = "The query"
            # Within brackets it can be nothing but one query. A colon in it is no parameter of ours.
            text = wanted.sql.strip().rstrip(";").replace(":", r"\:")
            query = sa.select(sa.text("*")).select_from(sa.text(f"({text}\n) source"))
        else:
            name, query = _whole_table(connection, wanted.layer, name_of(url))
        if wanted.since:
            query = _recent(connection, query, wanted.since)
        reply = connection.execute(query)
        return _table(name, list(reply.keys()), reply.fetchall())


@contextmanager
def _connection(url: str) -> Iterator[Any]:
    name = name_of(url)
    try:
        import sqlalchemy as sa

        engine = sa.create_engine(_for_reading(sa.make_url(url)), poolclass=sa.NullPool)
    except ImportError as error:
        raise InputError(
            f"Reading {name} needs the package {error.name}. Install hotscan[database], and the database's driver."
        ) from None
    except (sa.exc.ArgumentError, ValueError):
        raise InputError("That is no database URL. Check its scheme and its port, and escape the password.") from None
    try:
        with engine.connect() as connection:
            if statement := READ_ONLY.get(engine.dialect.name):
                connection.exec_driver_sql(statement)
                connection.commit()
            yield connection  # and rolls back
    except sa.exc.SQLAlchemyError as error:
        reason = str(getattr(error, "orig", error)).strip().partition("\n")[0].rstrip(".")
        raise InputError(f"Cannot read the database {name}: {reason}. Check the URL, and --table or --sql.") from None


def _for_reading(url: Any) -> Any:
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and "uri" not in url.query:  # else a missing file would be made
        file = quote(Path(url.database).expanduser().absolute().as_posix())
        return url.set(database=f"file:{file}").update_query_dict({"mode": "ro", "uri": "true"})
    if url.drivername in ("postgres", "postgresql"):
        driver = "psycopg" if importlib.util.find_spec("psycopg") else "psycopg2"
        url = url.set(drivername=f"postgresql+{driver}")
    if "psycopg" in url.drivername and "connect_timeout" not in url.query:
        return url.update_query_dict({"connect_timeout": str(PATIENCE)})
    return url


def _whole_table(connection: Any, given: str | None, database: str) -> tuple[str, Any]:
    """In the order of its primary key, so that of two rows with one id the same one is always the later."""
    import sqlalchemy as sa

    inspector = sa.inspect(connection)
    schema, _, name = (given or "").rpartition(".")
    if given and inspector.has_table(given):
        schema, name = "", given
    if not (name and inspector.has_table(name, schema or None)):
        names = [*inspector.get_table_names(), *inspector.get_view_names()]
        problem = f"has no table {given!r}" if given else "needs --table or --sql"
        raise InputError(f"The database {database} {problem}. {suggest(name, names) if names else 'It is empty.'}")
    key = inspector.get_pk_constraint(name, schema or None)["constrained_columns"]
    table = sa.table(name, schema=schema or None)
    return name, sa.select(sa.text("*")).select_from(table).order_by(*map(sa.column, key))


def _recent(connection: Any, query: Any, since: Since) -> Any:
    """Rows without a date still come, to be counted."""
    import sqlalchemy as sa

    reply = connection.execute(query.limit(SAMPLE))
    sample = Table.of("", pd.DataFrame(reply.fetchall(), columns=list(reply.keys()), dtype=object))
    name = sample.lookup(since.column)
    if name is None or not are_iso_dates(sample[name]):
        return query
    is_text = isinstance(sample[name].dropna().iloc[0], str)
    return query.where((sa.column(name) >= (str(since.day) if is_text else since.day)) | sa.column(name).is_(None))


def _table(name: str, columns: list[str], rows: Sequence[Sequence[Any]]) -> Table:
    require_size(name, len(rows))
    values = {column: [row[i] for row in rows] for i, column in enumerate(distinct_names(columns))}
    frame = pd.DataFrame({column: _array(some) for column, some in values.items()})
    for column, some in values.items():
        if (shapes := _shapes(some)) is not None:
            codes = set(shapely.get_srid(shapes[~shapely.is_missing(shapes)]).tolist())
            if len(codes) > 1:
                raise InputError(f"The column {column!r} of {name} mixes CRSs. Select it with ST_Transform in --sql.")
            layer = gpd.GeoDataFrame(frame.assign(**{column: shapes}), geometry=column, crs=codes.pop() or None)
            return Table.of(name, layer, "point")
    return Table.of(name, frame, "point")


def _array(values: list[Any]) -> Any:
    """Of one type, as a file's column would be."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and kinds <= {float, Decimal, int} and kinds != {int}:
        return np.array(values, float)
    if kinds in ({int}, {bool}):
        return pd.array(values)
    if kinds == {dt.datetime}:
        with suppress(ValueError):  # the offsets may differ, or a year lie out of range
            return pd.to_datetime(values)
    return pd.array([None if value is None else str(value) for value in values], "str")


def _shapes(values: list[Any]) -> np.ndarray | None:
    """PostGIS gives a geometry as well-known binary in hexadecimal digits, and other databases give the bytes."""
    first = next((value for value in values if value is not None), None)
    is_binary = isinstance(first, bytes) or (isinstance(first, str) and re.fullmatch(r"0[01][0-9A-F]{16,}", first))
    if not is_binary or shapely.from_wkb(first, on_invalid="ignore") is None:
        return None
    shapes = [value if isinstance(value, type(first)) else None for value in values]
    return shapely.from_wkb(np.array(shapes, object), on_invalid="ignore")
