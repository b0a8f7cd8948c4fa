"""Clusters and their locations as shapefiles and as KML, with SaTScan's names for them."""

import io
import math
import zipfile
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import shapefile

from hotscan.analyses.satscan.reading.places import EARTH
from hotscan.analyses.satscan.writing.facts import Facts
from hotscan.analyses.satscan.writing.text import cluster_lines
from hotscan.geometry.plane import EARTH_RADIUS, LON_LAT, wrap
from hotscan.geometry.space import SPHERE

CORNERS = 72
SMALLEST = 5.0  # metres, so that a cluster of one location has an outline
COLOURS = {False: "0000ff", True: "ff0000"}  # in KML's order, by whether a cluster is low


def _rim(facts: Facts) -> list[list[float]]:
    """Longitudes and latitudes, clockwise and closed."""
    lat, lon = facts.geometry["LATITUDE"], facts.geometry["LONGITUDE"]
    radius = max(facts.geometry["RADIUS"] / EARTH * EARTH_RADIUS or facts.window.radius, SMALLEST)
    bearings = np.append(np.linspace(0, 360, CORNERS, endpoint=False), 0)
    ones = np.ones(len(bearings))
    x, y, _ = SPHERE.fwd(lon * ones, lat * ones, bearings, radius * ones / math.cos(math.pi / CORNERS))
    return np.column_stack([wrap(x, lon), y]).tolist()


def _shapefile(kind: int, shapes: list[list[list[float]] | None]) -> dict[str, bytes]:
    shp, shx = io.BytesIO(), io.BytesIO()
    with shapefile.Writer(shp=shp, shx=shx, shapeType=kind) as writer:
        for points in shapes:
            if points is None:
                writer.null()
            elif kind == shapefile.POINT:
                writer.point(*points[0])
            else:
                writer.poly([points])
    return {"shp": shp.getvalue(), "shx": shx.getvalue(), "prj": LON_LAT.to_wkt("WKT1_ESRI").encode()}


def cluster_shapes(listed: list[Facts]) -> dict[str, bytes]:
    """By suffix."""
    return _shapefile(shapefile.POLYGON, [_rim(facts) if facts.geometry else None for facts in listed])


def location_shapes(locations: pd.DataFrame) -> dict[str, bytes]:
    return _shapefile(shapefile.POINT, [[point] for point in locations[["LOC_LONG", "LOC_LAT"]].to_numpy().tolist()])


def _add(parent: Element, path: str, text: str | None = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text and "".join(letter if letter.isprintable() else " " for letter in text)
    parent.attrib |= attributes
    return parent


def kml(name: str, listed: list[Facts], has_locations: bool) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", f"hotscan: {name}")
    for is_low, colour in COLOURS.items():
        style = _add(document, "Style", id="low" if is_low else "high")
        _add(style, "LineStyle/color", f"ff{colour}")
        _add(style, "PolyStyle/color", f"40{colour}")
    for facts in (facts for facts in listed if facts.geometry):
        number = facts.listed.number
        mark = _add(document, "Placemark")
        _add(mark, "name", f"#{number}")
        _add(mark, "snippet", f"Cluster #{number}")
        _add(mark, "styleUrl", "#low" if facts.is_low else "#high")
        extended = _add(mark, "ExtendedData")
        for label, value in (line for line in cluster_lines(facts)[1:] if line[1]):
            _add(_add(extended, "Data", name=label), "value", value)
        shapes = _add(mark, "MultiGeometry")
        _add(shapes, "Polygon/outerBoundaryIs/LinearRing/coordinates", " ".join(f"{x},{y}" for x, y in _rim(facts)))
        _add(shapes, "Point/coordinates", "{LONGITUDE},{LATITUDE}".format(**facts.geometry))
        if has_locations:
            folder = _add(document, "Folder")
            _add(folder, "name", f"Cluster {number} Locations")
            for place in facts.listed.places:
                mark = _add(folder, "Placemark")
                _add(mark, "name", ", ".join(facts.outcome.places.ids_of(np.array([place]))))
                _add(mark, "Point/coordinates", "{1},{0}".format(*facts.outcome.places.coordinates[place]))
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def kmz(text: bytes) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return stream.getvalue()
