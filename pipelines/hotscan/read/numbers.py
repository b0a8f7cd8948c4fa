"""Numbers, with any decimal mark and any separator of thousands."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.table import Marks
from hotscan.read.values import as_text, narrowed, trimmed

# One separator before three digits: 12.400 or 12,400.
DOUBTFUL = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
# How statistics offices hide a small count.
SUPPRESSED = (
    r"(?i)(?:(?P<sign><=?|≤|less than|fewer than|under) ?|\d ?(?:-|–|to) ?)(?P<limit>\d+)"
    r"|\*+|\.\.+|:|[xcs^†‡#]|\[[a-z]\]|\([a-z]\)|supp?(?:\.|ressed)?|ds|np|nr|masked|redacted|withheld"
)
SPELLINGS = {
    "point": r"[-+]?([1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|\d*)(\.\d*)?([eE][-+]?\d+)?",
    "comma": r"[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?",
}


def as_numbers(column: pd.Series, decimal: str | None) -> np.ndarray:
    """Floats, with NaN where there is no value and infinity where it cannot be read."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, copy=True, na_value=np.nan)
    text = as_text(column)
    if decimal != "comma":
        try:
            return _floats(text)
        except pa.ArrowInvalid:
            pass
    text = (
        narrowed(text).str.replace("[−–]", "-", regex=True).str.replace(r"^=|[\"'’°٬$€£¥%]", "", regex=True).str.strip()
    )
    text = text.str.replace("[ \u00a0\u202f\u2009](\\d{3})", r"\1", regex=True)
    point, comma = (_read(text, mark) for mark in SPELLINGS)
    # A value that only one convention can read shows which one the column follows.
    lead = int(np.isinf(comma).sum()) - int(np.isinf(point).sum())
    doubtful = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    if lead == 0 and decimal is None and doubtful.any():
        row = int(doubtful.argmax())
        raise InputError(
            f"The value {text.iloc[row]!r} in row {row + 1:,} of the column {column.name!r} could be "
            f"{point[row]:g} or {comma[row]:g}. Say which with --decimal point or --decimal comma."
        )
    first, second = (comma, point) if lead < 0 or (lead == 0 and decimal == "comma") else (point, comma)
    return np.where(np.isinf(first), second, first)


def shown_mark(columns: Iterable[pd.Series]) -> str | None:
    """The decimal mark that the first values of these columns prove: beside 10.000,25, a 10.000 is ten thousand."""
    texts = [as_text(column.head(1000)) for column in columns if not pd.api.types.is_numeric_dtype(column)]
    if not texts:
        return None
    point, comma = (pd.concat(texts).str.fullmatch(spelling) for spelling in SPELLINGS.values())
    shown = [mark for mark, only in zip(SPELLINGS, (point & ~comma, comma & ~point), strict=True) if only.any()]
    return shown[0] if len(shown) == 1 else None


def _floats(text: pd.Series) -> np.ndarray:
    return pa.array(text.mask(text == ""), pa.large_string()).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _read(text: pd.Series, mark: str) -> np.ndarray:
    readable = (text.str.fullmatch(SPELLINGS[mark]) & text.str.contains(r"^[-+]?[.,]?\d")) | (text == "")
    plain = text.str.replace(",", "") if mark == "point" else text.str.replace(".", "").str.replace(",", ".")
    return np.where(readable, _floats(plain.where(readable, "")), np.inf)


def refuse_values(column: pd.Series, marked: np.ndarray, problem: str, remedy: str) -> None:
    if marked.any():
        row = int(marked.argmax())
        raise InputError(
            f"The value {str(column.iloc[row])!r} in row {row + 1:,} of the column {column.name!r} {problem} "
            f"({int(marked.sum()):,} in all). {remedy}"
        )


def as_quantities(column: pd.Series, marks: Marks, notes: Notes, whole: bool = False) -> np.ndarray:
    """`as_numbers` for counts and amounts, in which thousands are far likelier than in coordinates."""
    if marks.stated or pd.api.types.is_numeric_dtype(column):
        return as_numbers(column, marks.stated)
    text = as_text(column)
    doubtful = text.str.fullmatch(DOUBTFUL)
    # Any other number with a separator shows by itself which mark is the decimal one.
    if not doubtful.any() or text[~doubtful].str.fullmatch(r"[-+]?[\d.,]*\d[.,]\d+").any():
        return as_numbers(column, marks.hinted)
    row = int(doubtful.to_numpy().argmax())
    mark, other = ("point", "comma") if "." in text.iloc[row] else ("comma", "point")
    where = f"{text.iloc[row]!r} in row {row + 1:,} of the column {column.name!r}"
    is_mixed = text.str.fullmatch(r"[-+]?\d{1,3}").any()
    if text.str.fullmatch(r"[-+]?\d{4,}").any():  # thousands are not set apart
        return as_numbers(column, marks.hinted or "point")
    # Whoever writes decimals gives all numbers three of them, or none a zero at its end.
    groups = marks.hinted == other or (is_mixed and text[doubtful].str.endswith("0").any())
    if marks.hinted is None:
        groups |= mark == "comma" or (whole and not text[doubtful].str.endswith("000").all())
    if groups:
        notes.assume(f"The {mark} in {where} separates thousands (--decimal).")
        return as_numbers(column, other)
    if is_mixed:
        doubt = f"The {mark} in {where} could be a decimal mark or separate thousands"
        if marks.hinted is None or whole:
            raise InputError(f"{doubt}. Say which with --decimal point or --decimal comma.")
        notes.warn(
            f"{doubt}. It was read as the former, like the file's other numbers; if not, give --decimal {other}."
        )
    return as_numbers(column, mark)


def as_counts(column: pd.Series, marks: Marks, wanted: np.ndarray, notes: Notes, whole: bool = True) -> np.ndarray:
    """Counts, with NaN where there is none or it is suppressed. Only the `wanted` rows need to make sense."""
    counts = as_quantities(column, marks, notes, whole)
    unread = np.isinf(counts)
    if unread.any():
        counts = np.where(unread & (suppressed_limits(column) >= 0), np.nan, counts)
    remedy = f"Correct it to a {'whole ' if whole else ''}number of zero or more."
    refuse_values(column, np.isinf(counts) & wanted, "is not a number", remedy)
    refuse_values(column, (counts < 0) & wanted, "is negative", remedy)
    if whole:
        fractional = (counts != np.floor(counts)) & ~np.isnan(counts)
        refuse_values(
            column, fractional & wanted, "is fractional", f"{remedy} If that mark separates thousands, see --decimal."
        )
    return counts


def suppressed_limits(column: pd.Series) -> np.ndarray:
    """The most that each suppressed count can be: infinite where it does not say, and NaN for any other value."""
    if pd.api.types.is_numeric_dtype(column):
        return np.full(len(column), np.nan)
    codes, distinct = pd.factorize(trimmed(column))
    limits = np.full(len(distinct), np.nan)
    for number, match in enumerate(re.fullmatch(SUPPRESSED, text) for text in distinct):
        if match:
            is_strict = match["sign"] not in (None, "<=", "≤")
            limits[number] = max(int(match["limit"]) - is_strict, 0) if match["limit"] else np.inf
    return limits[codes]
