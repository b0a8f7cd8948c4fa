"""Named districts, streets and landmarks, after which hotspots are called."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hotscan.geometry.plane import Plane
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes, counted, some_of
from hotscan.read.guessing import NUMBER, words_of
from hotscan.read.layers import shapes_of, with_geometry
from hotscan.read.population import points_of
from hotscan.read.sources import open_table
from hotscan.read.table import Table
from hotscan.read.values import as_text
from hotscan.read.wanted import POLYGONS, Wanted
from hotscan.settings.common import NameSettings
from hotscan.settings.scan import Settings

# A column is taken for names only if all words of its own name are among these. So 'owner_name' never is.
NAME = r"names?|namelsad|nm|nom|nombre|nome|naam|bezeichnung|label|title"
ROAD = r"(?:full)?(?:st|str|street|road|rd|rue|strasse|straße|calle)"
PLACE = (
    r"comm(?:unity)?|neighbou?rhood|nhood|nta|dist(?:rict)?|ward|beat|precinct|sector|zone|area|tract|region|borough|boro"
    r"|county|town|city|suburb|quartier|bezirk|stadtteil|barrio|place|landmark|site|poi|station|school|park|venue"
)
FILLER = r"full|official|primary|pri|short|long|en|\d+"
PRIVATE = re.compile(r"add?r|anschrift|direcci|indirizzo|house|haus|name|owner|patient|person|resident|victim|offender")


class Gazetteer(NamedTuple):
    plane: Plane
    shapes: np.ndarray  # single points, lines and polygons on the plane
    names: np.ndarray

    @classmethod
    def of(cls, plane: Plane, shapes: np.ndarray, names: np.ndarray) -> "Gazetteer":
        """From shapes in the events' coordinates. Those without a name are of no use."""
        parts, row = shapely.get_parts(shapes, return_index=True)
        parts = shapely.transform(parts, plane.from_input, interleaved=False)
        is_usable = np.isfinite(shapely.bounds(parts)).all(axis=1) & (names[row] != "")
        return cls(plane, shapely.make_valid(parts[is_usable]), names[row][is_usable])

    def joined(self, other: "Gazetteer | None") -> "Gazetteer":
        if other is None:
            return self
        return Gazetteer(self.plane, np.append(self.shapes, other.shapes), np.append(self.names, other.names))


def read_places(settings: NameSettings, plane: Plane, bounds: tuple[float, ...], notes: Notes) -> Gazetteer | None:
    """`bounds` are the study's, on the plane."""
    if settings.places is None:
        return None
    table = with_geometry(open_table(settings.places, notes, Wanted(geometry=POLYGONS)))
    column = table.find(settings.place_name, "--place-name") if settings.place_name else _only_names(table, notes)
    names = names_in(table, column)
    if nameless := int((names == "").sum()):
        notes.assume(f"Ignored {counted(nameless, 'row')} of {table.name} without a name.")
    gazetteer = Gazetteer.of(plane, _shapes(table, plane, notes), names)
    study = shapely.box(*bounds)
    if not shapely.dwithin(gazetteer.shapes, study, study.length / 4).any():
        raise InputError(
            f"No place with a {column!r} in {table.name} lies near the events. Check its CRS and --place-name."
        )
    return gazetteer


def _shapes(table: Table, plane: Plane, notes: Notes) -> np.ndarray:
    """A plain table holds landmarks, with coordinates as events have them."""
    if table.geometry:
        return shapes_of(table, plane.crs, notes)
    return shapely.points(points_of(table, Settings(), plane.crs, notes))


def names_in(table: Table, column: str) -> np.ndarray:
    """On one line each. OSMnx gives a list where it has merged several streets, of which the first will do."""
    text = as_text(table[column]).str.replace(r"""^\[(?:'(.*?)'|"(.*?)")[, \]].*""", r"\1\2", regex=True)
    whole_numbers = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return whole_numbers.str.replace(r"\s+", " ", regex=True).to_numpy(object)


def name_columns(table: Table, kinds: str) -> list[str]:
    """The columns that are called like names of these `kinds`, best first: words before numbers, fine before coarse."""
    word = f"(?:{kinds})?(?:{NAME})|(?:full)(?:{NAME})|{kinds}"
    ranked = []
    for column in table.plain_columns:
        words = [one for one in words_of(column) if not re.fullmatch(FILLER, one)]
        if words and all(re.fullmatch(word, one) for one in words):
            values = pd.Series(names_in(table, column)).replace("", None).dropna().astype("str")
            ranked.append((bool(values.str.fullmatch(NUMBER).all()), words != ["name"], -values.nunique(), column))
    return [column for *_, distinct, column in sorted(ranked) if distinct]


def _only_names(table: Table, notes: Notes) -> str:
    likely = name_columns(table, f"{ROAD}|{PLACE}")
    if len(table.plain_columns) == 1 and not PRIVATE.search(table.plain_columns[0].lower()):
        likely = table.plain_columns
    if not likely:
        columns = some_of(list(map(repr, table.plain_columns)), 12) or "none"
        raise ColumnError(f"Say with --place-name which column of {table.name} holds the names. It has {columns}.")
    notes.assume(f"The names of --places are in the column {likely[0]!r} (--place-name).")
    return likely[0]
