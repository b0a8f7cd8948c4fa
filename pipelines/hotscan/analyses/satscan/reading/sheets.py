"""The fields of an input file: SaTScan's own text, or CSV, dBase or a shapefile as its import wizard maps them."""

import csv
import datetime as dt
import itertools
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.reading.parameters import SWITCHES, Parameters
from hotscan.messages.errors import InputError
from hotscan.read.text import read_text

SUFFIXES = {"": "", "0": "", "1": ".dbf", "2": ".shp"}  # by SourceType
UNSPECIFIED = "unspecified"
CONSTANTS = {"oneCount": "1", "unspecifiedPopDate": UNSPECIFIED, "": None}


@dataclass(frozen=True)
class Sheet:
    name: str
    fields: pd.DataFrame  # of text, by line and by column from 0; missing where a line ends early

    def __len__(self) -> int:
        return len(self.fields)

    @property
    def widths(self) -> np.ndarray:
        return self.fields.notna().sum(axis=1).to_numpy()

    def take(self, rows: np.ndarray) -> "Sheet":
        return Sheet(self.name, self.fields[rows])

    def refuse(self, is_bad: Any, problem: str, column: int = 0) -> None:
        """The first of the lines that are marked. In `problem`, {} stands for its text in `column`."""
        if np.any(is_bad):
            row = int(np.argmax(is_bad))
            text = repr(self.optional(column).iloc[row])
            raise InputError(f"Line {self.fields.index[row]} of {self.name} {problem.replace('{}', text)}")

    def optional(self, column: int) -> pd.Series:
        return self.fields[column] if column in self.fields else pd.Series(None, self.fields.index, object)

    def text(self, column: int, what: str) -> pd.Series:
        self.refuse(self.optional(column).isna(), f"lacks its {what}. Add it as field {column + 1}.")
        return self.optional(column)

    def numbers(self, column: int, what: str, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
        codes, texts = pd.factorize(self.text(column, what))
        values = np.array([_number(text) for text in texts], float)[codes]
        is_good = np.isfinite(values) & (low <= values) & (values <= high)
        self.refuse(~is_good, f"has {{}} for its {what}. Correct it, or remove the line if it is a header.", column)
        return values

    def rest(self, first: int) -> np.ndarray:
        """All further fields, as one label."""
        labels = pd.Series("", self.fields.index, object)
        for column in self.fields.columns[first:]:
            labels += (" " + self.fields[column]).fillna("")
        return labels.str[1:].to_numpy(object)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def read_sheet(parameters: Parameters, key: str) -> Sheet:
    path = parameters.file(key)
    source = {name: parameters.text(f"{key}-Source{name}") for name in ("Type", "Delimiter", "Grouper", "FieldMap")}
    suffix = path.suffix.lower() if path.suffix.lower() in (".dbf", ".shp", ".xls", ".xlsx") else ""
    if SUFFIXES.get(source["Type"]) != suffix:
        raise parameters.refuse(
            key, f"Set {key}-SourceType to 0 for text, 1 for dBase or 2 for a shapefile; export a workbook as CSV."
        )
    if suffix:
        fields = _records(path)
    else:
        skipped = parameters.text(f"{key}-SourceSkip") or "0"
        if not skipped.isdecimal():
            raise parameters.refuse(f"{key}-SourceSkip", "Give a number of lines.")
        has_header = SWITCHES.get(parameters.text(f"{key}-SourceFirstRowHeader").lower(), False)
        delimiter = source["Delimiter"] if len(source["Delimiter"]) == 1 else source["Delimiter"].strip('" ')
        if len(delimiter) > 1 or len(source["Grouper"]) > 1:
            raise parameters.refuse(f"{key}-SourceDelimiter", "The delimiter and the grouper are one character each.")
        fields = _lines(path, delimiter, source["Grouper"] or '"', int(skipped) + has_header)
    if source["FieldMap"]:
        columns = [_mapped(parameters, key, fields, entry.strip()) for entry in source["FieldMap"].split(",")]
        fields = pd.DataFrame(dict(enumerate(columns)), fields.index, dtype=object)
    return Sheet(path.name, fields)


def _lines(path: Path, delimiter: str, grouper: str, skipped: int) -> pd.DataFrame:
    """Without a delimiter, any white space separates."""

    def split(line: str) -> list[Any]:
        if not delimiter and grouper not in line:
            return line.split()
        spaced = line if delimiter else line.replace("\t", " ")
        fields = [field.strip() for field in next(csv.reader([spaced], delimiter=delimiter or " ", quotechar=grouper))]
        return [field or None for field in fields if field or delimiter]

    numbered = enumerate(read_text(path).splitlines()[skipped:], 1 + skipped)
    try:
        rows = {number: fields for number, line in numbered if any(fields := split(line))}
    except csv.Error as error:
        raise InputError(f"Cannot read {path.name} as text ({error}). Check the file.") from None
    return pd.DataFrame(dict(enumerate(itertools.zip_longest(*rows.values()))), list(rows), dtype=object)


def _records(path: Path) -> pd.DataFrame:
    """With a shapefile's points as the columns shapeX and shapeY."""
    import shapefile
    import shapely

    try:
        with shapefile.Reader(path, encodingErrors="replace") as reader:
            rows = [list(map(_as_text, record)) for record in reader.iterRecords()]
            shapes = reader.shapes() if path.suffix.lower() == ".shp" else []
            points = [shapely.geometry.shape(shape).centroid for shape in shapes]
    except (shapefile.ShapefileException, OSError, ValueError, struct.error) as error:
        raise InputError(f"Cannot read {path} ({error}). Check the path, or export the file again.") from None
    fields = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
    if points:
        return fields.assign(shapeX=[repr(one.y) for one in points], shapeY=[repr(one.x) for one in points])
    return fields


def _as_text(value: Any) -> str | None:
    if isinstance(value, dt.date):
        return f"{value.year}/{value.month}/{value.day}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return None if value is None else str(value).strip() or None


def _mapped(parameters: Parameters, key: str, fields: pd.DataFrame, entry: str) -> Any:
    if entry in CONSTANTS:
        return CONSTANTS[entry]
    if entry == "generatedId":
        return [f"location{number}" for number in range(1, len(fields) + 1)]
    column = int(entry) - 1 if entry.isdecimal() else entry
    if column not in fields and len(fields):
        raise parameters.refuse(f"{key}-SourceFieldMap", f"The file has no column {entry}. Map its columns again.")
    return fields.get(column)
