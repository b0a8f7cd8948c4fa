"""Account for every input row: it is used, or set aside for exactly one reason."""

import numpy as np
import pandas as pd

from hotscan.errors import InputError


class Ledger:
    def __init__(self, rows: int) -> None:
        self.used = np.ones(rows, bool)
        self.dropped: dict[str, int] = {}
        self._listed: dict[str, np.ndarray] = {}

    def set_aside(self, reason: str, marked: np.ndarray, listed: bool = True) -> None:
        """`marked` covers all rows. Those that the user's own filters leave out are counted but not listed."""
        rows = np.flatnonzero(marked & self.used)
        if len(rows):
            self.used[rows] = False
            self.dropped[reason] = len(rows)
            if listed:
                self._listed[reason] = rows

    def spread(self, marked: np.ndarray) -> np.ndarray:
        """A mask over the rows in use, as one over all rows."""
        spread = np.zeros(len(self.used), bool)
        spread[self.used] = marked
        return spread

    def require_some(self, name: str, remedy: str) -> None:
        if not self.used.any():
            raise InputError(f"{name} has no usable events{self.reasons()}. {remedy}")

    def reasons(self) -> str:
        listed = ", ".join(f"{reason}: {count:,}" for reason, count in self.dropped.items())
        return listed and f" ({listed})"

    def summary(self) -> dict[str, object]:
        return {"rows": len(self.used), "used": int(self.used.sum()), "dropped": dict(self.dropped)}

    def listing(self) -> pd.DataFrame:
        rows = np.concatenate([np.empty(0, np.int64), *self._listed.values()])
        codes = np.repeat(np.arange(len(self._listed)), [len(some) for some in self._listed.values()])
        reasons = pd.array(list(self._listed), "str").take(codes)
        return pd.DataFrame({"row": rows, "reason": reasons}).sort_values("row", ignore_index=True)
