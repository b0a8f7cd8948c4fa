"""Map layers in the formats that GDAL reads."""

import codecs
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes, counted
from hotscan.read.delimited import as_utf8
from hotscan.read.table import Table, require_size

POINTS, LINES, POLYGONS = "Point", "LineString", "Polygon"  # as they occur in GDAL's names for types of geometry
JSON_KINDS = {".geojson", ".json", ".geojsonl"}


class Wanted(NamedTuple):
    """Which of a file's sheets or layers to read, and how."""

    layer: str | None = None
    encoding: str | None = None
    geometry: str = POINTS  # settles which layer, if none is named


def choose_layer(path: Path, layers: Mapping[str, str | None], wanted: Wanted, notes: Notes) -> str:
    """Among `layers`, each with its type of geometry where that is known."""
    if wanted.layer is not None:
        if wanted.layer not in layers:
            raise InputError(f"{path.name} has no layer {wanted.layer!r}. {suggest(wanted.layer, layers)}")
        return wanted.layer
    spatial = [name for name, kind in layers.items() if kind] or list(layers)
    fitting = [name for name in spatial if wanted.geometry in (layers[name] or "")]
    if len(spatial) == 1:
        return spatial[0]
    if len(fitting) == 1:
        notes.assume(f"Read the layer {fitting[0]!r} of {path.name}, its only one of {wanted.geometry}s.")
        return fitting[0]
    example = f"'{path.name}|layername={next(iter(fitting + spatial), 'NAME')}'"
    raise InputError(
        f"{path.name} has {len(spatial)} layers ({', '.join(spatial)}). Name the events' layer with --layer, "
        f"and that of any other input as in {example}."
    )


def read_layer(path: Path, source: str | bytes, wanted: Wanted, notes: Notes) -> Table:
    """`source` is GDAL's name for the file at `path`, or its content."""
    import pyogrio

    require_size(path.name, size=path.stat().st_size)
    with warnings.catch_warnings(action="ignore"):  # GDAL remarks on measures and on open rings
        layers = dict(pyogrio.list_layers(source))
        name = choose_layer(path, layers, wanted, notes)
        frame = pyogrio.read_dataframe(
            source, layer=list(layers).index(name), on_invalid="fix", datetime_as_string=True
        )
    table = Table.of(path.name, frame)
    if table.crs is not None and not (table.crs.is_geographic or table.crs.is_projected):
        notes.assume(f"The CRS of {path.name} ({table.crs.name}) is not tied to the Earth.")
        table.crs = None
    return table


def read_geojson(path: Path, data: bytes, wanted: Wanted, notes: Notes) -> Table:
    """In any encoding, with a row for every feature: GDAL reads only UTF-8, and skips a malformed one unremarked."""
    data = as_utf8(path.name, data, wanted.encoding, notes).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    try:
        document = json.loads(data, strict=False)
    except json.JSONDecodeError as error:
        if error.pos == 0 and not data.startswith(b"\x1e"):
            found = f"begins with {data[:20].decode(errors='replace')!r}" if data.strip() else "is empty"
            raise InputError(f"{path.name} is no GeoJSON: it {found}. Export it again.") from None
        if error.msg != "Extra data" and not data.startswith(b"\x1e"):
            return read_layer(path, data, wanted, notes)  # GDAL forgives more, or says what is wrong
        lines = (line.strip(b"\x1e ,") for line in data.splitlines())
        document = {"features": [_feature_in(line) for line in lines if line]}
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
