"""Layers of ArcGIS servers, as the REST API's "Query (Feature Service/Layer)" describes them."""

import json
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from hotscan.messages.notes import Notes
from hotscan.messages.secrets import name_of
from hotscan.read.json_files import CUT, read_json, says_it_is_cut
from hotscan.read.remote.paging import Page, Query, all_pages
from hotscan.read.remote.web import Refused, Server
from hotscan.read.table import Table, require_rows, squeezed
from hotscan.read.wanted import Wanted

PATH = re.compile(r"/(Feature|Map)Server/\d+(/query)?/?$", re.IGNORECASE)
IDS_AT_ONCE = 200  # more would make the URL too long
SINCE = {"esriFieldTypeDate": "TIMESTAMP '{} 00:00:00'", "esriFieldTypeDateOnly": "DATE '{}'"}


def read(server: Server, wanted: Wanted, notes: Notes) -> Table:
    address = re.sub(r"(?i)(/query)?/?$", "", server.address, count=1)
    server.address = f"{address}/query"
    server.name = name_of(re.sub(r"(?i)/(?:Feature|Map)Server/(\d+)$", r" layer \1", address))
    layer = _description(server, address)
    fields = {field["name"]: field["type"] for field in layer.get("fields") or []}
    parameters = {"where": "1=1", "outFields": "*"} | server.parameters
    offset, limit = parameters.pop("resultOffset", None), parameters.pop("resultRecordCount", None)
    if parameters.get("f") not in ("json", "geojson"):
        parameters["f"] = "geojson" if "geojson" in layer.get("supportedQueryFormats", "geojson").lower() else "json"
    for name, kind in fields.items():
        if wanted.since and not limit and squeezed(name) == squeezed(wanted.since.column) and kind in SINCE:
            parameters["where"] = f"({parameters['where']}) AND {name} >= {SINCE[kind].format(wanted.since.day)}"

    total = partial(_total, server, parameters)
    if layer.get("advancedQueryCapabilities", {}).get("supportsPagination") is False or _is_old(layer):
        ids = sorted(server.get_json(parameters | {"f": "json", "returnIdsOnly": "true"})["objectIds"] or [])
        query = Query(server.name, partial(_page_of_ids, server, parameters, ids), ids.__len__, IDS_AT_ONCE)
    else:
        key = layer.get("objectIdField") or next((one for one in fields if fields[one] == "esriFieldTypeOID"), None)
        order = ",".join(dict.fromkeys(filter(None, [parameters.get("orderByFields"), key])))
        page = partial(_page, server, parameters | ({"orderByFields": order} if order else {}))
        query = Query(server.name, page, total, layer.get("maxRecordCount") or 1000)
    pages = all_pages(query._replace(offset=offset, limit=limit), notes)
    whole = {name: value for name, value in pages[0].content.items() if name not in (CUT, "properties")}
    whole["features"] = [feature for page in pages for feature in page.content["features"]]
    require_rows(server.name, len(whole["features"]))
    return read_json(Path(server.name), json.dumps(whole).encode(), wanted, notes)


def _description(server: Server, address: str) -> dict[str, Any]:
    """The layer's fields and abilities. A proxy may pass on nothing but queries."""
    with suppress(Refused):
        token = {name: value for name, value in server.parameters.items() if name == "token"}
        layer = server.get_json(token | {"f": "json"}, address)
        return layer if isinstance(layer, dict) else {}
    return {}


def _total(server: Server, parameters: dict[str, str]) -> int | None:
    with suppress(Refused):
        counting = {name: value for name, value in parameters.items() if name != "orderByFields"}
        return server.get_json(counting | {"f": "json", "returnCountOnly": "true"}).get("count")
    return None


def _page(server: Server, parameters: dict[str, str], offset: int, size: int) -> Page:
    reply = server.get_json(parameters | {"resultOffset": offset, "resultRecordCount": size})
    return Page(reply, len(reply["features"]), says_it_is_cut(reply))


def _page_of_ids(server: Server, parameters: dict[str, str], ids: list[int], offset: int, size: int) -> Page:
    """A server that cannot page still lists all ids."""
    if offset >= len(ids):
        return Page({"features": []}, 0)
    reply = server.get_json(parameters | {"objectIds": ",".join(map(str, ids[offset : offset + size]))})
    return Page(reply, len(reply["features"]))


def _is_old(layer: dict[str, Any]) -> bool:
    """Paging came with version 10.3."""
    return layer.get("currentVersion", 10.3) < 10.3
