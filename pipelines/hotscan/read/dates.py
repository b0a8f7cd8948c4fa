"""The day of each event.

An event falls on the day that is written, whatever offset follows it. With a time zone, times that carry
an offset are first converted to that zone.
"""

import re
import zoneinfo

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.read.values import as_text, narrowed

MONTHS = {name: str(i + 1) for i, name in enumerate(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"))}
EXCEL_EPOCH = np.datetime64("1899-12-30")
TIME_OF_DAY = r"(?i)(?:,?\s+(?:at )?\d\d?(?:[:h]\d\d.*|\.\d\d(?:\.\d\d)?$|\s*[ap]\.?m.*)|(\d)T\d\d.*)"
OFFSET = r"\d:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
YEAR_FIRST = r"^(?P<year>\d{4})(?:[-/. ](?P<month>\d\d?)(?:[-/. ](?P<day>\d\d?))?)?$"
COMPACT = r"^(?P<year>(?:18|19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:\d{6})?$"
YEAR_LAST = r"^(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)$"
NAMED = (
    r"(?i)^(?:[a-z]+,? )?(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3})[a-z]*[-/., ]*(?P<year>\d{4}|\d\d)$",
    r"(?i)^(?:[a-z]+,? )?(?P<month>[a-z]{3})[a-z]*[-. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{4}|\d\d)$",
)


def as_days(column: pd.Series, order: str | None, timezone: str | None, notes: Notes) -> np.ndarray:
    """datetime64[D] values, with NaT where there is no date."""
    if timezone is not None and timezone not in zoneinfo.available_timezones():
        known = sorted(zoneinfo.available_timezones())
        raise InputError(f"There is no time zone {timezone!r}. {suggest(timezone, known)}")
    if pd.api.types.is_datetime64_any_dtype(column):
        return _local_days(column, timezone)
    text = narrowed(as_text(column)).str.replace("[\u00a0\u202f]", " ", regex=True)
    codes, distinct = pd.factorize(text.str.replace(TIME_OF_DAY, r"\1", regex=True))
    days = _written_days(pd.Series(distinct), str(column.name), order, timezone, notes)[codes]
    if timezone and (aware := text.str.contains(OFFSET)).any():
        moments = pd.to_datetime(
            text[aware].str.replace(r"\s*UTC", "Z", regex=True), format="ISO8601", utc=True, errors="coerce"
        )
        days[aware] = _local_days(moments, timezone)
    unread = np.isnat(days) & (text != "").to_numpy()
    if unread.any():
        row = int(unread.argmax())
        message = f"The value {text.iloc[row]!r} in row {row + 1:,} of the column {column.name!r} is not a date"
        if unread.sum() > max(len(text) / 20, 1) or np.isnat(days).all():
            remedy = "Check --date-order." if order else "Write dates as YYYY-MM-DD."
            raise InputError(f"{message} ({int(unread.sum()):,} in all). {remedy}")
        notes.warn(f"{message}; such rows ({int(unread.sum()):,}) are set aside.")
    return days


def _local_days(moments: pd.Series, timezone: str | None) -> np.ndarray:
    if isinstance(moments.dtype, pd.ArrowDtype):
        moments = pd.to_datetime(moments.astype(object))
    if moments.dt.tz is not None:
        moments = (moments.dt.tz_convert(timezone) if timezone else moments).dt.tz_localize(None)
    return moments.to_numpy().astype("datetime64[D]")


def _written_days(dates: pd.Series, name: str, order: str | None, timezone: str | None, notes: Notes) -> np.ndarray:
    parts = dates.str.extract(YEAR_FIRST).fillna(dates.str.extract(COMPACT))
    parts = parts.fillna({"month": "1", "day": "1"}).where(parts["year"].notna())
    for pattern in NAMED:
        named = dates.str.extract(pattern)
        parts = parts.fillna(named.assign(month=named["month"].str.lower().map(MONTHS)))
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
