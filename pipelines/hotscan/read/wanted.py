"""Which part of a source to read."""

import datetime as dt
from typing import NamedTuple

from hotscan.settings.common import SourceSettings

POINTS, LINES, POLYGONS = "Point", "LineString", "Polygon"  # as they occur in GDAL's names for types of geometry


class Since(NamedTuple):
    column: str
    day: dt.date


class Wanted(NamedTuple):
    """Which of a source's sheets, layers or tables to read, and how."""

    layer: str | None = None
    encoding: str | None = None
    geometry: str = POINTS  # settles which layer, if none is named
    sql: str | None = None
    since: Since | None = None  # a portal or a database may leave out earlier rows

    @classmethod
    def by(cls, settings: SourceSettings, since: dt.date | None = None) -> "Wanted":
        recent = Since(settings.time, since) if since and settings.time else None
        return cls(settings.table or settings.layer, settings.encoding, sql=settings.sql, since=recent)
