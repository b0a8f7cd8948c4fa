"""Labels and empty values, however they were typed."""

import unicodedata

import numpy as np
import pandas as pd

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


def matches(column: pd.Series, values: tuple[str, ...], must_occur: bool = True) -> np.ndarray:
    """The rows that hold one of `values`, whatever their letter case and padding."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = trimmed(pd.Series(distinct))
    keys = np.array([label_key(value) for value in text])
    for value in values:
        if must_occur and label_key(value) not in keys:
            raise InputError(
                f"No row has {value!r} in the column {column.name!r}. {_instead(str(column.name), value, text)}"
            )
    return np.isin(keys, [label_key(value) for value in values])[codes]


def _instead(column: str, value: str, labels: pd.Series) -> str:
    if "|" in value:
        return "To keep several values, repeat --where."
    if "*" in value:
        return f"For a pattern, write ~ in place of =, as in --where '{column}~{value}'."
    holding = sorted(label for label in labels if value.strip("*%").casefold() in label.casefold())
    if len(holding) < 2:
        return suggest(value, holding or labels)
    listed = ", ".join(map(repr, holding[:30])) + ", ..." * (len(holding) > 30)
    return f"{len(holding):,} contain it: {listed}. Name each, or all of them as in --where '{column}~*{value}*'."


def label_key(value: str) -> str:
    """The same for 7, 007 and 7.0, as a spreadsheet turns one into another."""
    digits = value.removesuffix(".0")
    return str(int(digits)) if digits.isdecimal() else unicodedata.normalize("NFKC", value).casefold()
