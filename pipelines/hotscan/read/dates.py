"""The day of each event.

An event falls on the day that is written, whatever offset follows it. With a time zone, times that carry
an offset are first converted to that zone.
"""

import zoneinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.geometry.spans import NUMBERED
from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.read.period_labels import month_number, read_labels
from hotscan.read.values import as_text, narrowed

PRECISIONS = ("day", "week", "month", "quarter", "year", NUMBERED)
EXCEL_EPOCH = np.datetime64("1899-12-30")
TIME_OF_DAY = r"(?i)(?:,?\s+(?:at )?\d\d?(?:[:h]\d\d.*|\.\d\d(?:\.\d\d)?$|\s*[ap]\.?m.*)|(\d)T\d\d.*)"
HOUR = r"(?i)(?:\s|\dT)(?P<hour>\d\d?)(?:[:h]\d\d[:.\d]*|(?=\s*[ap]\.?m))\s*(?:(?P<half>[ap])\.?m)?"
OFFSET = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
YEAR_FIRST = r"^(?P<year>\d{4})[-/. 年년] ?(?P<month>\d\d?)[-/. 月월] ?(?P<day>\d\d?)[.日일]?$"
COMPACT = r"^(?P<year>(?:18|19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:\d{6})?$"
YEAR_LAST = r"^(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)$"
NAMED = (
    r"(?i)^(?:[a-z]+,? )?(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-zäéû]{3,})[-/., ]*(?P<year>\d{4}|\d\d)$",
    r"(?i)^(?P<year>\d{4})[-/ ](?P<month>[a-zäéû]{3,})[-/ ](?P<day>\d\d?)$",
    r"(?i)^(?:[a-z]+,? )?(?P<month>[a-zäéû]{3,})[-. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{4}|\d\d)$",
)


class Dates(NamedTuple):
    days: np.ndarray  # datetime64[D]: the first day of what is written, or NaT
    precision: np.ndarray  # each one's place in PRECISIONS

    @property
    def ends(self) -> np.ndarray:
        """The day after what is written."""
        months = np.array([0, 0, 1, 3, 12, 0])[self.precision]
        later = (self.days.astype("datetime64[M]") + months).astype("datetime64[D]")
        return np.where(months > 0, later, self.days + np.array([1, 7, 0, 0, 0, 1])[self.precision])


def as_days(column: pd.Series, order: str | None, timezone: str | None, notes: Notes) -> np.ndarray:
    return as_dates(column, order, timezone, np.ones(len(column), bool), notes).days


def as_dates(column: pd.Series, order: str | None, timezone: str | None, wanted: np.ndarray, notes: Notes) -> Dates:
    """Only the `wanted` rows need to hold dates."""
    if timezone is not None and timezone not in zoneinfo.available_timezones():
        raise InputError(
            f"There is no time zone {timezone!r}. {suggest(timezone, sorted(zoneinfo.available_timezones()))}"
        )
    if pd.api.types.is_datetime64_any_dtype(column):
        if not timezone and str(column.dt.tz) in ("UTC", "Etc/UTC", "GMT", "+00:00"):
            notes.assume(f"The times in {column.name!r} are stored in UTC, and so are its days (--timezone).")
        return Dates(_local_days(column, timezone), np.zeros(len(column), np.int8))
    text = narrowed(as_text(column)).str.replace("[\u00a0\u202f]", " ", regex=True)
    codes, distinct = pd.factorize(text.str.replace(TIME_OF_DAY, r"\1", regex=True))
    days, precision = (
        values[codes] for values in _written_dates(pd.Series(distinct), str(column.name), order, timezone, notes)
    )
    if not timezone and text.head(100).str.contains(r"\d(?:Z| ?UTC|\+00:?00)$").any():
        notes.assume(f"The times in {column.name!r} are written in UTC, and so are its days (--timezone).")
    if timezone:
        aware = text.str.contains(OFFSET)
        days[aware] = _local_days(_instants(text[aware]), timezone)
    unread = np.isnat(days) & (text != "").to_numpy() & wanted
    if unread.any():
        row = int(unread.argmax())
        message = f"The value {text.iloc[row]!r} in row {row + 1:,} of the column {column.name!r} is not a date"
        if unread.sum() > max(len(text) / 20, 1) or np.isnat(days).all():
            remedy = (
                "Check --date-order."
                if order
                else "Write dates as YYYY-MM-DD, or periods as 2024-W09, 2024-03 or 2024Q1."
            )
            raise InputError(f"{message} ({int(unread.sum()):,} in all). {remedy}")
        notes.warn(f"{message}; such rows ({int(unread.sum()):,}) are set aside.")
    return Dates(days, precision)


def as_hours(column: pd.Series, timezone: str | None) -> np.ndarray:
    """The hour of the day, by the clock that tells the day; NaN where none is written."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return _local(column, timezone).dt.hour.to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = as_text(pd.Series(distinct))
    parts = text.str.extract(HOUR)
    hours = parts["hour"].astype(float)
    half = parts["half"].fillna("").str.lower()
    hours = hours.mask(half != "", hours % 12 + 12 * (half == "p"))
    if timezone:
        aware = text.str.contains(OFFSET)
        hours[aware] = _local(_instants(text[aware]), timezone).dt.hour
    return hours.where(hours < 24).to_numpy(float)[codes]


def _instants(text: pd.Series) -> pd.Series:
    return pd.to_datetime(text.str.replace(r"\s*UTC", "Z", regex=True), format="ISO8601", utc=True, errors="coerce")


def _written_dates(texts: pd.Series, name: str, order: str | None, timezone: str | None, notes: Notes) -> Dates:
    """Of distinct texts: whole dates, and else the labels of periods."""
    days = _written_days(texts, name, order, timezone, notes)
    precision = np.zeros(len(days), np.int8)
    others = np.flatnonzero(np.isnat(days))
    for row, label in zip(others, read_labels(texts.iloc[others], name), strict=True):
        if label and (label[1] != NUMBERED or len(others) == len(days)):  # among dates, a small number is a mistake
            days[row] = label[0]
            precision[row] = PRECISIONS.index(label[1])
    return Dates(days, precision)


def _local_days(moments: pd.Series, timezone: str | None) -> np.ndarray:
    return _local(moments, timezone).to_numpy().astype("datetime64[D]")


def _local(moments: pd.Series, timezone: str | None) -> pd.Series:
    if isinstance(moments.dtype, pd.ArrowDtype):
        moments = pd.to_datetime(moments.astype(object))
    if moments.dt.tz is not None:
        moments = (moments.dt.tz_convert(timezone) if timezone else moments).dt.tz_localize(None)
    return moments


def _written_days(dates: pd.Series, name: str, order: str | None, timezone: str | None, notes: Notes) -> np.ndarray:
    parts = dates.str.extract(YEAR_FIRST).fillna(dates.str.extract(COMPACT))
    for pattern in NAMED:
        named = dates.str.extract(pattern)
        parts = parts.fillna(named.assign(month=named["month"].map(month_number, na_action="ignore")))
    loose = dates.str.extract(YEAR_LAST)
    if loose["year"].notna().any():
        day, month = (
            ("first", "second") if (order or _order(dates, loose, name, notes)) == "dmy" else ("second", "first")
        )
        parts = parts.fillna(loose.rename(columns={day: "day", month: "month"}))
    parts = parts.astype(float)
    parts["year"] += np.select([parts["year"] < 69, parts["year"] < 100], [2000, 1900], 0)
    days = pd.to_datetime(parts, errors="coerce").to_numpy().astype("datetime64[D]")

    number = pd.to_numeric(dates.str.replace(",", ".").where(np.isnat(days)), errors="coerce").to_numpy(float)
    serial = (number >= 1e4) & (number < 1e5)
    if serial.any():
        notes.assume(f"The numbers in {name!r} are Excel dates.")
        days[serial] = EXCEL_EPOCH + number[serial].astype("timedelta64[D]")
    epoch = (number >= 1e8) & (number < 5e12)
    if epoch.any():
        notes.assume(f"The numbers in {name!r} are Unix times, with days in {timezone or 'UTC'} (--timezone).")
        seconds = np.where(number < 5e9, number, number / 1000)[epoch]
        days[epoch] = _local_days(pd.Series(pd.to_datetime(seconds, unit="s", utc=True)), timezone)
    return days


def _order(dates: pd.Series, loose: pd.DataFrame, name: str, notes: Notes) -> str:
    """Whether the day or the month comes first, where the column proves it."""
    first, second = loose["first"].astype(float), loose["second"].astype(float)
    day_first = (first > 12) & (second <= 12)
    month_first = (second > 12) & (first <= 12)
    if day_first.any() and month_first.any():
        raise InputError(
            f"The column {name!r} mixes day-first dates ({dates[day_first].iloc[0]}) with month-first ones "
            f"({dates[month_first].iloc[0]}). Write them one way, best as YYYY-MM-DD, or choose with --date-order."
        )
    if day_first.any() or month_first.any() or (loose["mark"].dropna() == ".").all():
        notes.assume(f"Dates in {name!r} have the {'month' if month_first.any() else 'day'} first (--date-order).")
        return "mdy" if month_first.any() else "dmy"
    doubtful = first.notna() & (first != second)
    if doubtful.any():
        raise InputError(
            f"The date {dates[doubtful].iloc[0]} in the column {name!r} is ambiguous: no row shows whether the day "
            "or the month comes first. Say which with --date-order dmy or --date-order mdy."
        )
    return "mdy"
