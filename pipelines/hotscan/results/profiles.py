"""What the events in a hotspot are like, against all the others. This describes, and tests nothing.

Counts that the map would leave blank are left out here too.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hotscan.read.values import label_key, trimmed
from hotscan.results.backdrop import FEWEST_SHOWN
from hotscan.results.names import MOST_NAMES, listed

MOST_VALUES = 5  # of one column, for one hotspot
LEAST_RATIO = 1.1
RARE = 0.01  # a value with a smaller share of a hotspot's events does not describe it
LEAST_SHARE = 0.25  # of the commonest label's events, which any other in a name has
BLANK = "(blank)"
FIELDS: dict[str, Any] = {
    "value": "str",
    "inside": "int64",
    "share_inside": float,
    "share_outside": float,
    "ratio": float,
}
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class Categories(NamedTuple):
    """A value for each row in use."""

    codes: np.ndarray  # -1 where a row has none
    names: list[str]
    cases: np.ndarray
    totals: np.ndarray  # the cases of each value

    @classmethod
    def of(cls, codes: np.ndarray, names: list[str], cases: np.ndarray) -> "Categories":
        return cls(codes, names, cases, np.bincount(codes + 1, cases, len(names) + 1)[1:])

    @classmethod
    def read(cls, column: pd.Series, cases: np.ndarray) -> "Categories":
        """Spellings that differ in letter case or spacing are one value, written as most rows write it."""
        plain = column.map(str, na_action="ignore") if column.dtype == object else column  # it may hold lists
        codes, distinct = pd.factorize(plain, use_na_sentinel=False)
        text = trimmed(pd.Series(distinct)).str.replace(r"\s+", " ", regex=True)
        text = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True).replace("", BLANK)
        spellings = pd.DataFrame({"text": text, "rows": np.bincount(codes)})
        spellings["value"] = pd.factorize(text.map(label_key), sort=True)[0]
        usual = spellings.sort_values(["value", "rows", "text"]).groupby("value")["text"].last()
        return cls.of(spellings["value"].to_numpy()[codes], usual.tolist(), cases)

    def flaw(self, may_be_unique: bool) -> str:
        """Why its values cannot describe anything, if they cannot."""
        if self.names == [BLANK]:
            return "is empty"
        is_unique = len(self.names) > max(0.9 * len(self.codes), 20)
        return "has another value in most rows" * (is_unique and not may_be_unique)

    def among(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.codes[rows] + 1, self.cases[rows], len(self.names) + 1)[1:]


def commonest(labels: Categories, rows: np.ndarray) -> str:
    counts = labels.among(rows)
    present = np.flatnonzero(counts)
    order = present[np.argsort(-counts[present], kind="stable")]
    named = [value for value in order if labels.names[value] != BLANK]
    names = [labels.names[value] for value in named if counts[value] >= LEAST_SHARE * counts[named[0]]]
    return listed(names[:MOST_NAMES], (len(named) - MOST_NAMES) * (len(names) > MOST_NAMES)) if names else ""


def over_represented(values: Categories, rows: np.ndarray) -> list[dict[str, Any]]:
    """By how many standard deviations each exceeds its share of all events, so that a rare value does not lead."""
    inside = values.among(rows)
    outside = values.totals - inside
    due = values.totals * inside.sum() / values.totals.sum()
    share_inside = inside / max(inside.sum(), 1)
    share_outside = outside / max(outside.sum(), 1)
    shown = np.flatnonzero(
        (inside >= max(FEWEST_SHOWN, RARE * inside.sum()))
        & (share_inside > LEAST_RATIO * share_outside)
        & outside.any()
    )
    shown = shown[np.argsort((due - inside)[shown] / np.sqrt(due[shown]), kind="stable")][:MOST_VALUES]
    share_outside[(outside > 0) & (outside < FEWEST_SHOWN)] = np.nan
    ratio = share_inside / np.where(share_outside > 0, share_outside, np.nan)
    columns: tuple[Any, ...] = values.names, inside, share_inside, share_outside, ratio
    return [{name: column[value] for name, column in zip(FIELDS, columns, strict=True)} for value in shown]


def as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    kinds = {"rank": "int64", "core": "Int64", "column": "str"} | FIELDS
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def rhythm(times: Categories, rows: np.ndarray) -> dict[str, Any]:
    """For a chart: the counts inside, and what they would be if they were timed as those outside are."""
    inside = times.among(rows)
    outside = times.totals - inside
    outside[outside < FEWEST_SHOWN] = 0
    return {
        "labels": times.names,
        "inside": [None if 0 < count < FEWEST_SHOWN else int(count) for count in inside],
        "usual": (outside * inside.sum() / max(outside.sum(), 1)).round(2).tolist(),
    }


def by_hour(hours: np.ndarray, cases: np.ndarray) -> Categories | None:
    """None where the times are mostly missing, or midnight as a stand-in."""
    if np.mean(hours > 0) < 0.5:
        return None
    return Categories.of(np.nan_to_num(hours, nan=-1).astype(int), [f"{hour}:00" for hour in range(24)], cases)


def by_weekday(days: np.ndarray, cases: np.ndarray) -> Categories:
    return Categories.of((days.astype(int) + 3) % 7, WEEKDAYS, cases)


def by_period(days: np.ndarray, cases: np.ndarray) -> Categories:
    """In days, weeks, months or years: the finest that give a short chart."""
    length = np.ptp(days).astype(int)
    unit = "D" if length <= 200 else "M" if length <= 1500 else "Y"
    step = 7 if 31 < length <= 200 else 1
    periods = days.astype(f"datetime64[{unit}]")
    codes = (periods - periods.min()).astype(int) // step
    return Categories.of(codes, (periods.min() + step * np.arange(codes.max() + 1)).astype(str).tolist(), cases)
