"""Socrata's SODA 2 API, as dev.socrata.com/docs/paging describes it."""

import csv
import io
import json
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.delimited import read_delimited
from hotscan.read.json_files import read_json, records_table
from hotscan.read.remote.paging import SAMPLE, Page, Query, all_pages, date_column
from hotscan.read.remote.web import Refused, Server
from hotscan.read.table import Table
from hotscan.read.wanted import Wanted

PATH = re.compile(r"/resource/[\w-]+\.(csv|json|geojson)$")
PAGE_SIZE = 50_000  # the most that its oldest version allows


def read(server: Server, wanted: Wanted, notes: Notes) -> Table:
    parameters = dict(server.parameters)
    if "$query" in parameters:
        raise InputError(f"The $query of {server.name} cannot be paged. Write it with $select and $where instead.")
    offset, limit = parameters.pop("$offset", None), parameters.pop("$limit", None)
    # Without an order that tells all rows apart, pages may overlap.
    order = [parameters.get("$order"), parameters.get("$group", ":id")]
    parameters["$order"] = ",".join(dict.fromkeys(filter(None, order)))
    if wanted.since and not limit:
        sample = _table(server, [_page(server, parameters, 0, SAMPLE)], wanted, Notes(silent=True))
        if (column := date_column(sample, wanted.since)) and re.fullmatch(r"\w+", column):
            recent = f"{column} >= '{wanted.since.day}T00:00:00'"
            where = f"({parameters['$where']}) AND {recent}" if "$where" in parameters else recent
            with suppress(Refused):  # as for a column that only $select defines
                _page(server, parameters | {"$where": where}, 0, 1)
                parameters["$where"] = where
    page, total = partial(_page, server, parameters), partial(_total, server, parameters)
    return _table(server, all_pages(Query(server.name, page, total, PAGE_SIZE, offset, limit), notes), wanted, notes)


def _page(server: Server, parameters: dict[str, str], offset: int, size: int) -> Page:
    paged = parameters | {"$limit": size, "$offset": offset}
    if server.name.endswith(".csv"):
        content = server.get(paged)
        lines = csv.reader(io.StringIO(content.decode(errors="replace"), newline=""))
        return Page(content, max(sum(1 for line in lines if line) - 1, 0))
    reply = server.get_json(paged)
    rows = reply["features"] if isinstance(reply, dict) else reply
    return Page(rows, len(rows))


def _total(server: Server, parameters: dict[str, str]) -> int | None:
    if "$group" in parameters:
        return None
    counting = {name: value for name, value in parameters.items() if name != "$order"}
    with suppress(Refused, ValueError, TypeError, AttributeError):
        address = re.sub(r"\.\w+$", ".json", server.address)
        [row] = server.get_json(counting | {"$select": "count(*)", "$limit": 1}, address)
        [count] = row.values()
        return int(count)
    return None


def _table(server: Server, pages: list[Page], wanted: Wanted, notes: Notes) -> Table:
    if server.name.endswith(".csv"):
        parts = [pages[0].content, *(page.content.partition(b"\n")[2] for page in pages[1:])]
        return read_delimited(server.name, b"\n".join(part.rstrip(b"\r\n") for part in parts), wanted.encoding, notes)
    rows: list[Any] = [row for page in pages for row in page.content]
    if server.name.endswith(".json"):
        return records_table(server.name, rows)
    layer = json.dumps({"type": "FeatureCollection", "features": rows}).encode()
    return read_json(Path(server.name), layer, wanted, notes)
