"""GeoJSON, Esri's JSON, and the lists of records that portals serve."""

import codecs
import json
from pathlib import Path
from typing import Any

import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.delimited import as_utf8
from hotscan.read.gdal import read_layer
from hotscan.read.table import Table, require_rows
from hotscan.read.wanted import Wanted

JSON_KINDS = {".geojson", ".json", ".geojsonl"}
CUT = "exceededTransferLimit"


def read_json(path: Path, data: bytes, wanted: Wanted, notes: Notes) -> Table:
    """A layer, or a list of records. GDAL reads only UTF-8, and skips a malformed feature unremarked."""
    data = as_utf8(path.name, data, wanted.encoding, notes).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    try:
        document = json.loads(data, strict=False)
    except json.JSONDecodeError as error:
        if error.pos == 0 and not data.startswith(b"\x1e"):
            found = f"begins with {data[:20].decode(errors='replace')!r}" if data.strip() else "is empty"
            raise InputError(f"{path.name} is no JSON: it {found}. Export it again.") from None
        if error.msg != "Extra data" and not data.startswith(b"\x1e"):
            return read_layer(path, data, wanted, notes)  # GDAL forgives more, or says what is wrong
        lines = (line.strip(b"\x1e ,") for line in data.splitlines())
        document = {"features": [_feature_in(line) for line in lines if line]}
    if isinstance(document, list):
        return records_table(path.name, document)
    result = document.get("result") if isinstance(document, dict) else None
    records = result.get("records") if isinstance(result, dict) else None
    total = result.get("total") if isinstance(result, dict) else None
    if says_it_is_cut(document) or (isinstance(records, list) and isinstance(total, int) and len(records) < total):
        raise InputError(
            f"{path.name} says that it is only the first page of a portal's reply. Give hotscan the portal's URL, "
            "and it gets all pages; or download the whole export."
        )
    if isinstance(records, list):
        return records_table(path.name, records)
    features = document.get("features") if isinstance(document, dict) else None
    if isinstance(features, list) and "geometryType" not in document:  # else it is Esri's own JSON
        malformed = [one for one in features if not (isinstance(one, dict) and one.get("type") == "Feature")]
        if malformed:
            notes.warn(f"{path.name} has {counted(len(malformed), 'malformed feature')}, read as far as possible.")
        if malformed or document.get("type") != "FeatureCollection":
            mended = [
                {"geometry": None} | (one if isinstance(one, dict) else {}) | {"type": "Feature"} for one in features
            ]
            data = json.dumps(document | {"type": "FeatureCollection", "features": mended}).encode()
    return read_layer(path, data, wanted._replace(layer=None), notes)


def _feature_in(line: bytes) -> Any:
    try:
        feature = json.loads(line)
    except json.JSONDecodeError:
        return None
    return (
        {"type": "Feature", "geometry": feature} if isinstance(feature, dict) and "coordinates" in feature else feature
    )


def says_it_is_cut(reply: Any) -> bool:
    """ArcGIS says so at the top of its own JSON, and among the properties of GeoJSON."""
    return isinstance(reply, dict) and bool(reply.get(CUT) or says_it_is_cut(reply.get("properties")))


def records_table(name: str, records: list[Any]) -> Table:
    """All values as text, as in a CSV file. A record may lack the fields that are empty."""
    require_rows(name, len(records))
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{name} is a list, but not of records with named fields. Export it as CSV or GeoJSON.")
    return Table.of(name, pd.DataFrame(map(_as_texts, records), dtype="str").fillna(""), "point")


def _as_texts(record: dict[str, Any], prefix: str = "") -> dict[str, str]:
    texts = {}
    for name, value in record.items():
        if isinstance(value, dict) and value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            texts[prefix + name] = f"POINT ({' '.join(map(str, value['coordinates']))})"
        elif isinstance(value, dict):
            texts |= _as_texts(value, f"{prefix}{name}.")
        else:
            texts[prefix + name] = "" if value is None else str(value)
    return texts
