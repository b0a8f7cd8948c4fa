"""A table in SaTScan's two formats: text in fixed columns, and dBase."""

import io
import math
from typing import Any, NamedTuple

import pandas as pd
import shapefile

from hotscan.analyses.satscan.writing.facts import shown

WHOLE = ("CLUSTER", "DATASET", "CATEGORY", "NUMBER_LOC", "RECURR_INT", "OBSERVED", "CLU_OBS", "LOC_OBS")
FINE = ("LATITUDE", "LONGITUDE", "LOC_LAT", "LOC_LONG", "LLR", "TEST_STAT", "TST_STAT")
CARTESIAN = ("X", "Y", "Z1", "LOC_X", "LOC_Y", "LOC_Z1")
ID_WIDTHS = 30, 254  # the least and the most


class Field(NamedTuple):
    name: str
    kind: str = "N"  # in dBase
    width: int = 19
    decimals: int = 10  # in dBase
    digits: int = 2  # in text


def fields_of(table: pd.DataFrame, kind: str, longest_id: int, trials: int) -> list[Field]:
    special = [
        Field("LOC_ID", "C", min(max(longest_id, ID_WIDTHS[0]), ID_WIDTHS[1]), 0),
        Field("GINI_CLUST", "L", 1, 0),
        Field("P_VALUE", decimals=17, digits=len(str(trials))),
        Field("GBL_PVALUE", decimals=17),
        Field("PCT_CASES", width=5, decimals=1, digits=1),
        *(Field(name, "C", 16, 0) for name in ("START_DATE", "END_DATE")),
        *(Field(name, decimals=2) for name in ("CLU_POP", "LOC_POP", *["POPULATION"] * (kind == "col"))),
        *(Field(name, decimals=0, digits=0) for name in WHOLE),
        *(Field(name, digits=6) for name in FINE),
        *(Field(name, digits=19) for name in CARTESIAN),
    ]
    by_name = {field.name: field for field in special}
    return [by_name.get(name, Field(name)) for name in table]


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    """With None for what is missing or infinite."""
    rows = table.astype(object).to_numpy().tolist()
    return [[None if isinstance(one, float) and not math.isfinite(one) else one for one in row] for row in rows]


def as_text(table: pd.DataFrame, fields: list[Field], has_header: bool) -> bytes:
    lines = [[field.name for field in fields]] * has_header + [list(map(_cell, fields, row)) for row in _rows(table)]
    widths = [field.width + (field.kind == "C") for field in fields]
    return "".join(
        "".join(f"{cell:<{width}} " for cell, width in zip(line, widths, strict=True)) + "\n" for line in lines
    ).encode()


def _cell(field: Field, value: Any) -> str:
    if value is None or field.kind != "N":
        return "n/a" if value is None else "FT"[bool(value)] if field.kind == "L" else str(value)[: field.width]
    text = shown(value, field.digits)
    if len(text) > field.width:
        return repr(float(value)).removesuffix(".0") if field.name in CARTESIAN else f"{value:g}"
    return text


def as_dbase(table: pd.DataFrame, fields: list[Field]) -> bytes:
    stream = io.BytesIO()
    with shapefile.Writer(dbf=stream, encodingErrors="replace") as writer:
        for field in fields:
            writer.field(*field[:4])
        for row in _rows(table):
            writer.record(
                *(round(one) if one and field.name in WHOLE else one for field, one in zip(fields, row, strict=True))
            )
    return stream.getvalue()
