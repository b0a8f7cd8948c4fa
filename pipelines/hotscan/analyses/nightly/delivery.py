"""Whether the feed has arrived whole. Holidays, late reports and rare events all look quiet, and are no failure."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import pdtr

from hotscan.analyses.nightly.state import Record
from hotscan.messages.errors import InputError
from hotscan.messages.notes import counted
from hotscan.settings.nightly import Job

WEEKS = 8  # of history that say what a usual day brings
CHANCE = 1e-4  # a shortfall that is likelier than this may be chance
MOST_LOST = 0.1  # of the rows that the last good night had
SLOW_DAYS = ("12-24", "12-25", "12-26", "01-01")  # of which only half is expected
YEAR_AGO = (357, 364, 365, 366, 371)  # days back to the same holiday, whether it keeps its date or its weekday
DIP = 0.8  # of a usual day
FEWEST_SIGHTS = 3  # earlier nights, to learn from them how late reports come
ALL_DUE = np.ones(7)


class Days(NamedTuple):
    """How many usable rows with a place each day has."""

    first: dt.date
    counts: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Days":
        days = rows["day"].to_numpy().astype("datetime64[D]")
        first = days.min() if len(days) else np.datetime64(0, "D")
        return cls(
            first.item(),
            np.bincount(
                (days - first).astype(int), np.isfinite(rows["x"] + rows["y"]) & (rows["unusable"] == "")
            ).astype(int),
        )

    def until(self, last: dt.date, days: int) -> np.ndarray:
        number = (last - self.first).days + np.arange(1 - days, 1)
        return np.append(self.counts, 0)[np.where((number >= 0) & (number < len(self.counts)), number, -1)]

    def silence(self, last: dt.date) -> tuple[int, bool]:
        """The days since its last row, and whether neither rare nor seasonal events explain so many."""
        number = (last - self.first).days
        busy = np.flatnonzero(self.counts[: max(number + 1, 0)])
        if not len(busy):
            return -1, False
        days = int(number - busy[-1])
        year = busy[busy > busy[-1] - 400]
        rate = len(year) / max(year[-1] + 1 - year[0], 7 * WEEKS)  # of days with rows
        return days, bool(days * rate > -np.log(CHANCE) and days > 2 * np.diff(year).max(initial=0))

    def usual_week(self, last: dt.date) -> np.ndarray:
        """For the seven days up to `last`, from the weeks before them."""
        weeks = self.until(last - dt.timedelta(7), 7 * WEEKS).reshape(-1, 7)
        weeks = weeks[np.cumsum(weeks.sum(axis=1)) > 0]  # since the records began
        if not len(weeks):
            return np.zeros(7)
        return np.median(weeks, axis=0) if weeks.mean() > 5 else weeks.mean(axis=0)

    def shortfall(self, last: dt.date, share: float, due: np.ndarray, chance: float = CHANCE) -> str | None:
        """Words for the shortest run of days up to `last` that has at most `share` of what is due, beyond chance."""
        week = self.until(last, 7)
        usual = self.usual_week(last)
        for days in range(1, 8):
            found = week[-days:].sum()
            expected = (usual * due)[-days:].sum()
            if found <= share * expected and pdtr(found, expected) < chance:
                span = f"the {days} days to {last}" if days > 1 else last
                usually = usual[-days:].sum()
                return f"has {counted(found, 'row')} with a place for {span}, where about {usually:,.0f} are usual"
        return None


class Delivery(NamedTuple):
    due: np.ndarray  # of each of the last seven days, the share of its usual rows that should be there
    warnings: list[str]


def check_delivery(
    name: str, days: Days, last: dt.date, job: Job, latest: Record | None, sights: Sequence[Record]
) -> Delivery:
    """`latest` is the last good night, and `sights` are what earlier nights saw at their first attempt."""
    warnings = _check_silence(name, days, last, bool(job.min_delivered))
    holidays = np.array([_holiday_share(days, last - dt.timedelta(age), job) for age in range(6, -1, -1)])
    sights = [one for one in sights if one["daily"][-1]]  # an empty day is an outage, or calls for a longer lag
    arrived = _usually_arrived(days, sights) if len(sights) >= FEWEST_SIGHTS else _tapering(days, last)
    due = holidays * arrived
    if not job.min_delivered:
        return Delivery(due, warnings)
    if words := days.shortfall(last, job.min_delivered, due):
        raise InputError(
            f"The feed is {'incomplete' if days.until(last, 1)[0] else 'stale'}: {name} {words}. Renew the export and "
            "run again. If so few are right, list the day in holidays, raise lag for late reports, or lower "
            "min_delivered."
        )
    if latest:
        _check_history(name, days, last, latest)
    if words := days.shortfall(last, job.min_delivered, ALL_DUE):
        is_late = days.shortfall(last, job.min_delivered, holidays)
        reason = "late reports, which later nights will pick up" if is_late else "a holiday"
        warnings.append(f"{name} {words}. That looks like {reason}; until then, a new outbreak is harder to see.")
    return Delivery(due, warnings)


def sight_of(days: Days, last: dt.date) -> Record:
    return {"last_day": str(last), "daily": days.until(last, 7).tolist()}


def _check_silence(name: str, days: Days, last: dt.date, is_strict: bool) -> list[str]:
    """Over a week without a row is a failure, unless events are so rare or so seasonal that it may be true."""
    silence, is_unheard_of = days.silence(last)
    remedy = "Renew the export, or give --date."
    if silence < 0:
        raise InputError(f"The night needs events up to {last}, but {name} has none with a place by then. {remedy}")
    newest = last - dt.timedelta(silence)
    if is_unheard_of and silence >= (8 if is_strict else 7 * WEEKS):
        raise InputError(f"The night needs events up to {last}, but {name} ends on {newest}. {remedy}")
    return [f"{name} has had no event since {newest}. Check that it is still renewed."] * (silence >= 7 * WEEKS)


def _check_history(name: str, days: Days, last: dt.date, latest: Record) -> None:
    then = dt.date.fromisoformat(latest["last_day"])
    had = np.array(latest["daily"][max((last - then).days, 0) :], int)  # older days may have rolled out of the export
    lost = np.maximum(had - days.until(then, len(had)), 0).sum()
    if lost > max(MOST_LOST * had.sum(), 10):
        raise InputError(
            f"The feed is incomplete: {name} lacks {lost:,} of the {had.sum():,} rows that the last good night "
            "had. Renew the export and run again; if they were removed on purpose, set min_delivered = 0 once."
        )


def _holiday_share(days: Days, day: dt.date, job: Job) -> float:
    if {str(day), str(day)[5:]} & set(job.holidays):
        return 0.0
    shares = [0.5 if str(day)[5:] in SLOW_DAYS else 1.0]
    for then in (day - dt.timedelta(back) for back in YEAR_AGO):
        found, *later = days.until(then + dt.timedelta(28), 29)[::7]
        usual = np.median(later)
        if then > days.first and found < DIP * usual and pdtr(found, usual) < CHANCE:
            shares.append(found / usual)
    return min(shares)


def _usually_arrived(days: Days, sights: Sequence[Record]) -> np.ndarray:
    """By the age of a day: what earlier nights saw of it, against what it has now."""
    seen = np.array([one["daily"] for one in sights])
    now = np.array([days.until(dt.date.fromisoformat(one["last_day"]), 7) for one in sights])
    return np.median(np.where(now > seen, seen / np.maximum(now, 1), 1), axis=0)


def _tapering(days: Days, last: dt.date) -> np.ndarray:
    """Late reports thin the last days gradually, whereas a broken export ends abruptly or thins them alike."""
    found = days.until(last, 7)
    usual = days.usual_week(last)
    shares = np.minimum(found / np.maximum(usual, 1), 1)
    is_short = shares[-2] < 0.9 and pdtr(found[-2], usual[-2]) < 0.01
    is_gradual = 0.05 <= shares[-1] < 0.85 * shares[-2] and shares[-2] < shares[-3]
    return shares if is_short and is_gradual else ALL_DUE
