"""Account for every input row: it is used, or set aside for exactly one reason."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError


@dataclass(frozen=True)
class Account:
    """What became of a source's rows."""

    name: str
    rows: np.ndarray  # the positions of those in use, from 0
    ids: pd.Series | None  # of all rows
    summary: dict[str, Any]
    set_aside: Any  # a frame of pandas; of Dask, out of core

    def members(self, ranks: np.ndarray, cores: np.ndarray | None = None) -> pd.DataFrame:
        """From the hotspot of each row in use, or zero; and likewise from its core."""
        inside = np.flatnonzero(ranks)
        frame = _with_ids(pd.DataFrame({"row": self.rows[inside], "rank": ranks[inside].astype(np.int32)}), self.ids)
        if cores is None:
            return frame
        return frame.assign(core=pd.arrays.IntegerArray(cores[inside].astype(np.int32), cores[inside] == 0))

    def without(self, marked: np.ndarray, reason: str, shown: dict[str, np.ndarray]) -> "Account":
        """Set aside more of the rows in use."""
        count = int(marked.sum())
        if not count:
            return self
        listing = _with_ids(pd.DataFrame({"row": self.rows[marked], "reason": reason}), self.ids)
        listing = listing.assign(**{label: values[marked].astype(str) for label, values in shown.items()})
        listing = pd.concat([self.set_aside, listing]).sort_values("row", ignore_index=True)
        summary = self.summary | {"used": len(marked) - count, "dropped": self.summary["dropped"] | {reason: count}}
        return Account(self.name, self.rows[~marked], self.ids, summary, listing)


def _with_ids(frame: pd.DataFrame, ids: pd.Series | None) -> pd.DataFrame:
    if ids is None:
        return frame
    chosen = ids.iloc[frame["row"]]
    return frame.assign(id=(chosen.astype("str").str.strip() if chosen.dtype.kind == "O" else chosen).array)


def reasons(dropped: dict[str, int]) -> str:
    listed = ", ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
    return listed and f" ({listed})"


class Ledger:
    def __init__(self, rows: int, is_whole: bool = True) -> None:
        """A piece of a source is not whole: it may lack any label, and have no usable row."""
        self.used = np.ones(rows, bool)
        self.is_whole = is_whole
        self.dropped: dict[str, int] = {}
        self._listed: dict[str, np.ndarray] = {}

    def set_aside(self, reason: str, marked: np.ndarray, listed: bool = True) -> None:
        """`marked` covers all rows. Those that the user's own filters leave out are counted but not listed."""
        rows = np.flatnonzero(marked & self.used)
        if len(rows):
            self.used[rows] = False
            self.dropped[reason] = self.dropped.get(reason, 0) + len(rows)
            if listed:
                self._listed[reason] = np.append(self.rows_for(reason), rows)

    def rows_for(self, reason: str) -> np.ndarray:
        return self._listed.get(reason, np.empty(0, np.int64))

    def kept(self, values: np.ndarray) -> np.ndarray:
        """Those of the rows in use."""
        return values[self.used] if self.dropped else values

    def spread(self, marked: np.ndarray) -> np.ndarray:
        """A mask over the rows in use, as one over all rows."""
        spread = np.zeros(len(self.used), bool)
        spread[self.used] = marked
        return spread

    def require_some(self, name: str, remedy: str) -> None:
        if self.is_whole and not self.used.any():
            raise InputError(f"{name} has no usable events{reasons(self.dropped)}. {remedy}")

    def summary(self) -> dict[str, Any]:
        return {"rows": len(self.used), "used": int(np.count_nonzero(self.used)), "dropped": dict(self.dropped)}

    def close(self, name: str, ids: pd.Series | None, shown: dict[str, pd.Series]) -> Account:
        """The rows set aside are listed with their values in the columns `shown`."""
        rows = np.concatenate([np.empty(0, np.int64), *self._listed.values()])
        codes = np.repeat(np.arange(len(self._listed)), [len(some) for some in self._listed.values()])
        why = pd.array(list(self._listed), "str").take(codes)
        listing = _with_ids(pd.DataFrame({"row": rows, "reason": why}).sort_values("row", ignore_index=True), ids)
        for label, column in shown.items():
            listing[label] = column.iloc[listing["row"]].astype(object).astype("str").array
        return Account(name, np.flatnonzero(self.used), ids, self.summary(), listing)
