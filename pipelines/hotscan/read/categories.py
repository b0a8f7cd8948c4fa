"""A column of categories in users' words, and the order that they stand in."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import some_of
from hotscan.read.counts import Counts
from hotscan.read.ledger import Ledger
from hotscan.read.totals import set_aside_labelled
from hotscan.read.values import NULLS, label_key, trimmed
from hotscan.settings.options import flag

MISSING = sorted(set(NULLS) - {"none", "nil"})  # which may well be the lowest grade of harm
SCALES = (
    "none, nil, minimal, very mild, mild, moderate, severe, very severe, critical, fatal",
    "none, very low, low, medium, moderate, high, very high, extreme",
    "none, no injury, slight, minor, moderate, serious, major, severe, fatal",
    "very poor, poor, fair, good, very good, excellent",
    "in situ, localised, localized, regional, distant",
)
ROMAN = {
    numeral: value for value, numeral in enumerate(["0", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"])
}
GRADE = re.compile(r"(?P<kind>[^\W\d]+ |[^\W\d]*(?=\d)|)(?P<number>\d+|[ivx]+)(?P<part>[a-d]?\d?)")
BAND = re.compile(
    r"(?P<below><|≤|under |less than )?[>≥= ]*(?P<number>-?\d+(?:\.\d+)?)(?:\s*(?:\+|(?:-|–|to)\s*[\d.]+))?"
)


def read_categories(counts: Counts, option: str, ledger: Ledger, most: int) -> np.ndarray:
    """Each row's category in its commonest spelling. Rows without one, and rows of totals, are set aside."""
    name = counts.named[option]
    if counts.counting:
        set_aside_labelled(counts.table, [name], ledger, counts.notes)
    codes, distinct = pd.factorize(counts.table[name], use_na_sentinel=False)
    text = trimmed(pd.Series(distinct)).str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)
    ledger.set_aside(f"no {option}", text.str.lower().isin(MISSING).to_numpy()[codes])
    ledger.require_some(counts.table.name, f"Check the column {name!r}.")
    spellings = pd.DataFrame(
        {"text": text, "key": text.map(_key), "rows": np.bincount(ledger.kept(codes), None, len(text))}
    )
    in_use = spellings[spellings["rows"] > 0].sort_values(["rows", "text"], ascending=[False, True])
    commonest = in_use.drop_duplicates("key").set_index("key")["text"]
    if len(commonest) > most:
        raise InputError(
            f"The column {name!r} has {len(commonest):,} different values, and {flag(option)} takes at most {most}. "
            "Group them, or choose some with --where."
        )
    return spellings["key"].map(commonest).fillna("").to_numpy(str)[codes]


def _key(label: str) -> str:
    return label_key(" ".join(label.split()))


def in_order(labels: Sequence[str], given: Sequence[str], column: pd.Series) -> list[str]:
    """From the lowest to the highest: as `given`, as the column's type says, or as their numbers or words do."""
    if given:
        return _as_given(labels, given[0].split(",") if len(given) == 1 else given, str(column.name))
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return _as_given(labels, [str(label) for label in column.dtype.categories], str(column.name))
    keys = list(map(_key, labels))
    for ranks in (_by_band(keys), _by_grade(keys), *(_on_scale(keys, scale) for scale in SCALES)):
        if ranks and len(set(ranks)) == len(keys):
            return [label for _, label in sorted(zip(ranks, labels, strict=True))]
    raise InputError(
        f"The categories of {column.name!r} ({some_of(list(labels), 8)}) have no order that hotscan knows. List them "
        "from the lowest to the highest, as in --order A,B,C; or if they have none, give --model multinomial."
    )


def _as_given(labels: Sequence[str], order: Sequence[str], column: str) -> list[str]:
    keys = list(map(_key, order))
    if len(set(keys)) < len(keys):
        raise InputError("--order names a category twice. Name each once, from the lowest to the highest.")
    for label in labels:
        if _key(label) not in keys:
            raise InputError(
                f"The column {column!r} has {label!r}, which --order lacks. {suggest(label, order)} "
                "Add it, or leave its rows out with --where."
            )
    return sorted(labels, key=lambda label: keys.index(_key(label)))


def _by_band(keys: list[str]) -> list[tuple[float, bool]] | None:
    """Numbers, and ranges such as <5, 5-9 and 10+."""
    found = [one for key in keys if (one := BAND.fullmatch(key))]
    return [(float(one["number"]), not one["below"]) for one in found] if len(found) == len(keys) else None


def _by_grade(keys: list[str]) -> list[tuple[float, str]] | None:
    """Such as Stage IIb, T3 or IV, if all are of one kind."""
    found = [
        one for key in keys if (one := GRADE.fullmatch(key)) and (one["number"].isdecimal() or one["number"] in ROMAN)
    ]
    if len(found) < len(keys) or len({one["kind"] for one in found}) > 1:
        return None
    return [(ROMAN[one["number"]] if one["number"] in ROMAN else int(one["number"]), one["part"]) for one in found]


def _on_scale(keys: list[str], scale: str) -> list[int] | None:
    steps = scale.split(", ")
    return list(map(steps.index, keys)) if set(keys) <= set(steps) else None
