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
from hotscan.read.layers import open_layer, shapes_of
from hotscan.read.table import HEAD, Table
from hotscan.read.values import as_text
from hotscan.settings.common import NameSettings

NAME = re.compile(r"\b(\w*name\w*|nom|nombre|nome|naam|bezeichnung|label|title)\b")
KIND = re.compile(r"\b(community|neighbou?rhood|district|ward|beat|borough|county|town|city|place|street|road|rue)\b")
PRIVATE = re.compile(r"add?r|anschrift|direcci|indirizzo|house|haus|owner|patient|person|resident|victim")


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
    table = open_layer(settings.places, "--places", notes)
    column = table.find(settings.place_name, "--place-name") if settings.place_name else _only_names(table, notes)
    names = names_in(table, column)
    if nameless := int((names == "").sum()):
        notes.assume(f"Ignored {counted(nameless, 'row')} of {table.name} without a name.")
    gazetteer = Gazetteer.of(plane, shapes_of(table, plane.crs, notes), names)
    study = shapely.box(*bounds)
    if not shapely.dwithin(gazetteer.shapes, study, study.length / 4).any():
        raise InputError(
            f"No place with a {column!r} in {table.name} lies near the events. Check its CRS and --place-name."
        )
    return gazetteer


def names_in(table: Table, column: str) -> np.ndarray:
    """On one line each. OSMnx gives a list where it has merged several streets, of which the first will do."""
    text = as_text(table[column]).str.replace(r"""^\[(?:'(.*?)'|"(.*?)")[, \]].*""", r"\1\2", regex=True)
    whole_numbers = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return whole_numbers.str.replace(r"\s+", " ", regex=True).to_numpy(object)


def name_columns(table: Table) -> list[str]:
    """The columns that are called like names and hold words, best first. Addresses have to be asked for."""
    ranked = []
    for column in _public(table):
        words = " ".join(words_of(column))
        if (NAME.search(words) or KIND.search(words)) and _holds_words(table[column]):
            ranked.append((words != "name", not NAME.search(words), column))
    return [column for *_, column in sorted(ranked, key=lambda entry: entry[:2])]


def _public(table: Table) -> list[str]:
    return [column for column in table.plain_columns if not PRIVATE.search(column.lower())]


def _holds_words(column: pd.Series) -> bool:
    text = as_text(column.dropna().head(HEAD))
    return bool((~text[text != ""].str.fullmatch(NUMBER)).any())


def _only_names(table: Table, notes: Notes) -> str:
    public = _public(table)
    wordy = [column for column in public if _holds_words(table[column])]
    likely = name_columns(table) or next((some for some in (wordy, public) if len(some) == 1), [])
    if not likely:
        columns = some_of(list(map(repr, table.plain_columns)), 12) or "none"
        raise ColumnError(f"Say with --place-name which column of {table.name} holds the names. It has {columns}.")
    notes.assume(f"The places of {table.name} are named by {likely[0]!r} (--place-name).")
    return likely[0]
