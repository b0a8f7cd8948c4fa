"""Numbers and labels, however they were typed."""

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa

from hotscan.messages.errors import InputError, suggest

NULLS = [
    "",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "nat",
    "null",
    "(null)",
    "<null>",
    "<na>",
    "none",
    "nil",
    r"\n",
]
NULLS += ["-", "--", "–", "—", ".", "?", "unknown", "missing"]
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x3000: 0x20}
SPELLINGS = {
    "point": r"[-+]?([1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|\d*)(\.\d*)?([eE][-+]?\d+)?",
    "comma": r"[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?",
}


def as_text(column: pd.Series) -> pd.Series:
    """Trimmed text, with every spelling of 'no value' as the empty string."""
    text = trimmed(column)
    return text.mask(text.str.lower().isin(NULLS), "")


def trimmed(column: pd.Series) -> pd.Series:
    return column.astype("str").fillna("").str.strip()


def narrowed(text: pd.Series) -> pd.Series:
    """With plain digits and signs in place of the full-width ones that East Asian keyboards type."""
    wide = text.str.contains("[\uff01-\uff5e]")
    return text.mask(wide, text[wide].str.translate(FULL_WIDTH)) if wide.any() else text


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
    text = narrowed(text).str.replace("[−–]", "-", regex=True).str.replace(r"^=|[\"'’°]", "", regex=True).str.strip()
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


def _floats(text: pd.Series) -> np.ndarray:
    return pa.array(text.mask(text == ""), pa.large_string()).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _read(text: pd.Series, mark: str) -> np.ndarray:
    readable = (text.str.fullmatch(SPELLINGS[mark]) & text.str.contains(r"^[-+]?[.,]?\d")) | (text == "")
    plain = text.str.replace(",", "") if mark == "point" else text.str.replace(".", "").str.replace(",", ".")
    return np.where(readable, _floats(plain.where(readable, "")), np.inf)


def as_counts(column: pd.Series, decimal: str | None, wanted: np.ndarray, whole: bool = True) -> np.ndarray:
    """Counts, with NaN where there is none. Only the `wanted` rows need to make sense."""
    counts = as_numbers(column, decimal)
    problems = [("is not a number", np.isinf(counts)), ("is negative", counts < 0)]
    if whole:
        problems.append(("is fractional", (counts != np.floor(counts)) & ~np.isnan(counts)))
    remedy = f"Correct it to a {'whole ' if whole else ''}number of zero or more."
    for problem, rows in problems:
        refuse_values(column, rows & wanted, problem, remedy)
    return counts


def refuse_values(column: pd.Series, marked: np.ndarray, problem: str, remedy: str) -> None:
    if marked.any():
        row = int(marked.argmax())
        raise InputError(
            f"The value {str(column.iloc[row])!r} in row {row + 1:,} of the column {column.name!r} {problem} "
            f"({int(marked.sum()):,} in all). {remedy}"
        )


def matches(column: pd.Series, values: tuple[str, ...], must_occur: bool = True) -> np.ndarray:
    """The rows that hold one of `values`, whatever their letter case and padding."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = trimmed(pd.Series(distinct))
    keys = np.array([label_key(value) for value in text])
    for value in values:
        if must_occur and label_key(value) not in keys:
            raise InputError(f"No row has {value!r} in the column {column.name!r}. {_instead(value, text)}")
    return np.isin(keys, [label_key(value) for value in values])[codes]


def _instead(value: str, labels: pd.Series) -> str:
    if "|" in value:
        return "To keep several values, repeat --where."
    holding = sorted(label for label in labels if value.strip("*%").casefold() in label.casefold())
    if len(holding) < 2:
        return suggest(value, holding or labels)
    listed = ", ".join(map(repr, holding[:30])) + ", ..." * (len(holding) > 30)
    return f"Name each whole value that you want; {len(holding):,} contain it: {listed}."


def label_key(value: str) -> str:
    """The same for 7, 007 and 7.0, as a spreadsheet turns one into another."""
    digits = value.removesuffix(".0")
    return str(int(digits)) if digits.isdecimal() else unicodedata.normalize("NFKC", value).casefold()
