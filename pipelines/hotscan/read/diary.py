"""The dates of a source that is read in pieces: the rows of each, which are believed, and their periods."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hotscan.geometry.periods import Calendar, Periods
from hotscan.messages.notes import Notes
from hotscan.read.dates import PRECISIONS, Dates
from hotscan.read.ledger import Ledger
from hotscan.read.timing import FAR_OFF, TOO_COARSE, settle_dates
from hotscan.settings.scan import Settings

WATCHED = 8  # last periods, which tell whether the data stop short


def _keys(dates: Dates) -> np.ndarray:
    return dates.days.astype(np.int64) * len(PRECISIONS) + dates.precision


def rows_by_date(dates: Dates, ledger: Ledger) -> Counter[int]:
    keys, rows = np.unique(ledger.kept(_keys(dates)), return_counts=True)
    return Counter(dict(zip(keys.tolist(), rows.tolist(), strict=True)))


@dataclass(frozen=True)
class Diary:
    """Learnt from the whole source, and then applied to any piece."""

    calendar: Calendar
    refused: dict[str, np.ndarray]  # dates, by the reason
    kept_as: np.ndarray  # the period that stands for each one

    @classmethod
    def learn(cls, rows: Counter[int], settings: Settings, notes: Notes, folds: bool) -> "Diary":
        """If it `folds`, one period stands for all that are too old for any run; or one for each weekday."""
        keys, counts = np.array(sorted(rows.items())).T
        day, precision = np.divmod(keys, len(PRECISIONS))
        dates = Dates(day.astype("datetime64[D]"), precision)
        ledger = Ledger(len(keys))
        span = settle_dates(dates, settings.time_unit, settings, ledger, notes, counts)
        calendar = Calendar.of(ledger.kept(dates.days), span, settings, notes)
        period = np.arange(len(calendar.periods))
        old = min(calendar.durations.too_old, len(period) - WATCHED) if folds else 0
        kept_as = np.where(period < old, period % (7 if settings.adjust_weekday else 1), period)
        return cls(calendar, {reason: keys[ledger.rows_for(reason)] for reason in (TOO_COARSE, FAR_OFF)}, kept_as)

    @property
    def periods(self) -> Periods:
        return self.calendar.periods

    def apply(self, dates: Dates, ledger: Ledger) -> None:
        for reason, keys in self.refused.items():
            if len(keys):
                ledger.set_aside(reason, np.isin(_keys(dates), keys))

    def period_of(self, days: np.ndarray) -> np.ndarray:
        """A table of all days is quicker than a search."""
        edges = self.periods.edges
        return self.periods.of(np.arange(edges[0], edges[-1]))[(days - edges[0]).astype(np.int64)]
