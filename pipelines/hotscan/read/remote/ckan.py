"""CKAN's datastore, as its manual describes the action datastore_search."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

from hotscan.messages.notes import Notes
from hotscan.read.json_files import records_table
from hotscan.read.remote.paging import SAMPLE, Page, Query, all_pages, are_iso_dates, date_column
from hotscan.read.remote.web import Refused, Server
from hotscan.read.table import Table
from hotscan.read.wanted import Wanted

PATH = re.compile(r"/action/datastore_search/?$")
PAGE_SIZE = 10_000


def read(server: Server, wanted: Wanted, notes: Notes) -> Table:
    parameters = server.parameters | {"records_format": "objects"}
    offset, limit = parameters.pop("offset", None), parameters.pop("limit", None)
    server.name = parameters.get("resource_id", parameters.get("id", server.name))
    if wanted.since and not (offset or limit or parameters.keys() & {"sort", "fields"}):
        sample = records_table(server.name, _page(server, parameters, 0, SAMPLE).content)
        column = date_column(sample, wanted.since)
        with suppress(Refused):
            if column and (records := _latest(server, parameters, column, str(wanted.since.day))):
                return records_table(server.name, records)
    parameters["sort"] = ",".join(filter(None, [parameters.get("sort"), "_id"]))
    page, total = partial(_page, server, parameters), partial(_total, server, parameters)
    pages = all_pages(Query(server.name, page, total, PAGE_SIZE, offset, limit), notes)
    return records_table(server.name, [record for page in pages for record in page.content])


def _page(server: Server, parameters: dict[str, str], offset: int, size: int) -> Page:
    records = server.get_json(parameters | {"offset": offset, "limit": size})["result"]["records"]
    return Page(records, len(records))


def _total(server: Server, parameters: dict[str, str]) -> int | None:
    result = server.get_json(parameters | {"limit": 0})["result"]
    return None if result.get("total_was_estimated") else result.get("total")


def _latest(server: Server, parameters: dict[str, str], column: str, day: str) -> list[dict[str, Any]] | None:
    """The datastore filters only by equality. So read from the newest row back to `day`; None if that goes amiss."""
    newest_first = parameters | {"sort": f'"{column}" desc,_id'}
    total = _total(server, parameters)
    records: list[dict[str, Any]] = []
    while page := _page(server, newest_first, len(records), PAGE_SIZE).content:
        records += page
        dates = [record[column] for record in records if record[column]]
        is_sound = are_iso_dates(dates) and dates == sorted(dates, reverse=True) if dates else True
        if not is_sound or len({record["_id"] for record in records}) < len(records):
            return None
        if dates and dates[-1] < day:
            break
    if total != _total(server, parameters) or not (page or total in (None, len(records))):
        return None
    return sorted((one for one in records if (one[column] or day) >= day), key=lambda record: record["_id"])
