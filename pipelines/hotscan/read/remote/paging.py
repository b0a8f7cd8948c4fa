"""Get all rows from a service that caps its replies, or fail: a part of the events would pass for the whole."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.table import Table, require_size
from hotscan.read.wanted import Since

SAMPLE = 200  # rows that show how the dates are written


class Page(NamedTuple):
    content: Any
    rows: int
    has_more: bool | None = None  # where the service says


class Query(NamedTuple):
    name: str
    page: Callable[[int, int], Page]  # from an offset, of at most so many rows
    total: Callable[[], int | None]
    page_size: int
    offset: str | None = None  # as the user's URL has them
    limit: str | None = None


def all_pages(query: Query, notes: Notes) -> list[Page]:
    """At least one. Rows that come or go meanwhile shift the pages, so it then starts once more."""
    if not all(text.isdecimal() for text in (query.offset, query.limit) if text):
        raise InputError(f"The offset or the limit in the URL of {query.name} is not a whole number. Correct it.")
    offset = int(query.offset or 0)
    limit = int(query.limit) if query.limit else None
    total = query.total()
    for _ in range(2):
        require_size(query.name, min(total or 0, limit or total or 0))
        due = limit if total is None else max(min(total - offset, limit or total), 0)
        pages = _pages(query, offset, due, notes)
        rows = sum(page.rows for page in pages)
        before, total = total, (query.total() if total is not None and len(pages) > 1 else total)
        if total is None or (total == before and rows == due):
            if rows == limit and rows + offset != total:
                of = f" of {total:,}" if total else ""
                notes.warn(
                    f"The limit in its URL cuts {query.name} to {counted(rows, 'row')}{of}. Drop it to read all."
                )
            return pages
    raise InputError(
        f"{query.name} has {counted(total or 0, 'row')} by its own count, but gave {rows:,}. "
        "If it is being updated, run again later."
    )


def _pages(query: Query, offset: int, due: int | None, notes: Notes) -> list[Page]:
    """A short page is not the last: a service may cap it below what was asked for."""
    pages: list[Page] = []
    rows = 0
    while True:
        page = query.page(offset + rows, min(query.page_size, (due or 0) - rows if due else query.page_size))
        if pages and page.rows and page.content == pages[-1].content and page.rows > 1:
            if page.has_more or page.rows % 100 == 0:
                raise InputError(
                    f"{query.name} gives only its first {page.rows:,} rows, whichever page is asked for. "
                    "Download the whole export, and scan that."
                )
            notes.warn(f"{query.name} gives the same {page.rows:,} rows for any page. Check that they are all it has.")
            return pages
        if page.rows or not pages:
            pages.append(page)
        rows += page.rows
        require_size(query.name, rows)
        if not page.rows or (due is not None and rows >= due) or (page.has_more is False and due is None):
            return pages


def date_column(sample: Table, since: Since | None) -> str | None:
    """The column by which a source can leave out old rows. Only dates that start with the year compare rightly."""
    column = since and sample.lookup(since.column)
    return column if column and are_iso_dates(sample[column]) else None


def are_iso_dates(values: Iterable[Any]) -> bool:
    filled = [str(value) for value in values if not pd.isna(value) and value != ""]
    return bool(filled) and all(re.match(r"\d{4}-\d\d-\d\d", value) for value in filled)
