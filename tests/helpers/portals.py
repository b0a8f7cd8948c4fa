"""A mock of three open-data portals on 127.0.0.1. It caps its replies, rate-limits and drops connections.

Socrata follows "Paging through Data" (dev.socrata.com/docs/paging); ArcGIS the REST API's "Query (Feature
Service/Layer)"; and CKAN the action datastore_search of its DataStore extension. As those warn, rows come in no
steady order unless one is asked for.
"""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

CAP = 700


class Portal(ThreadingHTTPServer):
    def __init__(self, rows):
        super().__init__(("127.0.0.1", 0), Handler)
        self.rows = rows.reset_index(drop=True)
        self.files = {}
        self.requests = []
        self.served = set()
        self.mishaps = {}  # by the number of the request: a status, or "drop"
        self.pages = True  # whether it heeds an offset
        self.miscount = 0
        self.version = 11.1

    def url(self, path):
        return f"http://127.0.0.1:{self.server_port}{path}"

    def page(self, rows, is_ordered, offset, limit):
        rows = rows if is_ordered else rows.sample(frac=1, random_state=len(self.requests))
        rows = rows[int(offset) * self.pages :][: min(int(limit), CAP)]
        self.served.update(rows.index)
        return rows

    def since(self, condition):
        day = re.search(r"date >= (?:TIMESTAMP )?'(\d{4}-\d\d-\d\d)", condition)
        return self.rows[self.rows.date.astype(str) >= day[1]] if day else self.rows

    def socrata(self, kind, query):
        rows = self.since(query.get("$where", ""))
        if query.get("$select") == "count(*)":
            return [{"count": str(len(rows) + self.miscount)}]
        rows = self.page(rows, ":id" in query.get("$order", ""), query.get("$offset", 0), query.get("$limit", 1000))
        rows = rows.assign(date=rows.date.astype(str) + "T00:00:00.000")
        if kind == "csv":
            return rows.to_csv(index=False).encode()
        return rows.astype(str).to_dict("records") if kind == "json" else features(rows)

    def layer(self):
        kinds = {"OBJECTID": "OID", "id": "String", "kind": "String", "date": "Date"}
        fields = [{"name": name, "type": f"esriFieldType{kind}"} for name, kind in kinds.items()]
        formats = "JSON, geoJSON" if self.version >= 10.4 else "JSON"
        return {
            "currentVersion": self.version,
            "fields": fields,
            "maxRecordCount": CAP,
            "supportedQueryFormats": formats,
        }

    def arcgis(self, query):
        rows = self.since(query["where"])
        if "returnCountOnly" in query:
            return {"count": len(rows) + self.miscount}
        if "returnIdsOnly" in query:
            return {"objectIdFieldName": "OBJECTID", "objectIds": (rows.index[::-1] + 1).tolist()}
        if self.version < 10.3 and "resultOffset" in query:
            return {"error": {"code": 400, "message": "Pagination is not supported."}}
        if "objectIds" in query:
            rows = rows.loc[[int(number) - 1 for number in query["objectIds"].split(",")]]
        offset, is_ordered = int(query.get("resultOffset", 0)), "OBJECTID" in query.get("orderByFields", "")
        page = self.page(rows, is_ordered or "objectIds" in query, offset, query.get("resultRecordCount", CAP))
        page = page.assign(OBJECTID=page.index + 1, date=pd.to_datetime(page.date).dt.as_unit("ms").astype("int64"))
        cut = {"exceededTransferLimit": offset + len(page) < len(rows)}
        if query["f"] == "geojson":
            return features(page) | {"properties": cut}
        points = [
            {"geometry": {"x": row.pop("x"), "y": row.pop("y")}, "attributes": row} for row in page.to_dict("records")
        ]
        return {"geometryType": "esriGeometryPoint", "fields": self.layer()["fields"], "features": points} | cut

    def ckan(self, query):
        rows = self.rows.assign(_id=self.rows.index + 1, date=self.rows.date.astype(str) + "T00:00:00")
        if "desc" in query.get("sort", ""):
            rows = rows.sort_values(["date", "_id"], ascending=[False, True])
        page = self.page(rows, "_id" in query.get("sort", ""), query.get("offset", 0), query.get("limit", 100))
        return {"success": True, "result": {"records": page.to_dict("records"), "total": len(rows) + self.miscount}}

    def answer(self, path, query):
        if path.startswith("/resource/"):
            return self.socrata(path.rpartition(".")[2], query)
        if "/FeatureServer/" in path:
            return self.arcgis(query) if path.endswith("/query") else self.layer()
        return self.ckan(query) if path.endswith("/datastore_search") else self.files[path]


def features(rows):
    points = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("x"), row.pop("y")]},
            "properties": row,
        }
        for row in rows.to_dict("records")
    ]
    return {"type": "FeatureCollection", "features": points}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        url = urlsplit(self.path)
        mishap = self.server.mishaps.get(len(self.server.requests), self.server.mishaps.get("always"))
        self.server.requests.append(self.path)
        is_refused = isinstance(mishap, int)
        body = (
            {"message": f"No: {self.path}"} if is_refused else self.server.answer(url.path, dict(parse_qsl(url.query)))
        )
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(mishap if is_refused else 200)
        self.send_header("Content-Length", str(len(body)))
        if mishap == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if mishap == "drop" else body)


@contextmanager
def serving(rows):
    with Portal(rows) as portal:
        threading.Thread(target=portal.serve_forever, args=(0.01,), daemon=True).start()
        yield portal
        portal.shutdown()
