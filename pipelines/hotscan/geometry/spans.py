"""What a date stands for. In a table of totals it names a whole week, month, quarter or year, by any of its days."""

from dataclasses import dataclass, replace

import numpy as np

from hotscan.messages.notes import counted

MEAN_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25, "period": 1.0}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
NUMBERED = "period"  # the unit of periods that have numbers for labels; period n is kept as day n


@dataclass(frozen=True)
class Span:
    """Stretches of `size` days or months, numbered from one that starts at `origin`."""

    size: int = 1
    in_months: bool = False
    origin: int = 0  # days or months since 1970
    precision: str = "day"  # the unit in which the dates are written

    @classmethod
    def of(cls, unit: str, first_day: int = 0, precision: str = "day") -> "Span":
        if unit in MONTHS_IN:
            return cls(MONTHS_IN[unit], True, 0, precision)
        return cls(int(MEAN_DAYS[unit]), False, first_day, precision)

    @property
    def is_a_day(self) -> bool:
        return self.size == 1 and not self.in_months and self.precision != NUMBERED

    @property
    def days(self) -> float:
        return self.size * MEAN_DAYS["month" if self.in_months else "day"]

    @property
    def unit(self) -> str:
        """The largest of which it is a whole number."""
        if self.in_months:
            return next(unit for unit in ("year", "quarter", "month") if self.size % MONTHS_IN[unit] == 0)
        return NUMBERED if self.precision == NUMBERED else "day" if self.size % 7 else "week"

    @property
    def words(self) -> str:
        return counted(round(self.days / MEAN_DAYS[self.unit]), self.unit).replace(
            "1 ", "one ", self.days == MEAN_DAYS[self.unit]
        )

    def number(self, days: np.ndarray) -> np.ndarray:
        """Of the span that holds each day."""
        return (days.astype(self._kind).astype(np.int64) - self.origin) // self.size

    def first_day(self, numbers: np.ndarray) -> np.ndarray:
        return (numbers * self.size + self.origin).astype(self._kind).astype("datetime64[D]")

    @property
    def _kind(self) -> str:
        return "datetime64[M]" if self.in_months else "datetime64[D]"


def span_of(dates: np.ndarray, rows: int, precision: str) -> Span:
    """From the sorted distinct `dates` of so many `rows`.

    A few events can fall on one weekday by chance, so a pattern needs either many dates or many rows to each.
    """
    months = dates.astype("datetime64[M]").astype(np.int64)
    day_of_month = dates - dates.astype("datetime64[M]")
    if precision == "day" and not day_of_month.any():
        precision = "month" if (months % 12).any() else "year"
    as_written = Span.of(precision, int(dates[0].astype(np.int64)), precision)
    if len(dates) < 2 or (len(dates) < 5 and rows < 2 * len(dates)):
        return as_written

    gaps = np.diff(dates).astype(np.int64)
    days = int(np.gcd.reduce(gaps))
    at_month_ends = ((dates + 1).astype("datetime64[M]") == dates + 1).all()
    by_month = precision != NUMBERED and (at_month_ends or not np.ptp(day_of_month))
    if by_month and precision != "week":
        return _in_months(months, int(np.gcd.reduce(np.diff(months))), precision)
    if days > 1 and len(dates) > 2 and np.median(gaps) <= 2 * days:
        return replace(as_written, size=days)
    if precision != "day" or len(dates) < 3 or rows < 3 * len(dates):
        return as_written

    # Labels may wander by a few days, as the first Monday of a month does, or a report that a holiday delays.
    step = round(float(np.median(gaps)) / MEAN_DAYS["month"])
    nearly = [_in_months(months, step, precision)] if step else []
    nearly += [Span(7, False, as_written.origin - shift) for shift in range(7)]
    for span in nearly:
        numbers = span.number(dates)
        if np.diff(numbers).all() and len(dates) >= 0.75 * (np.ptp(numbers) + 1) and gaps.min() >= span.days / 2:
            return span
    return as_written


def _in_months(months: np.ndarray, size: int, precision: str) -> Span:
    """Those of the calendar, where it has any of that size."""
    follows_the_year = 12 % size == 0 or size % 12 == 0
    return Span(size, True, int(months[0] // 12 * 12 if follows_the_year else months[0]), precision)
