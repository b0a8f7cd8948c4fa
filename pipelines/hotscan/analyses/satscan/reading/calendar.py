"""SaTScan's dates and periods. Days are numbered from 1970, and generic times stand for themselves."""

import datetime as dt
import math
import re
from calendar import isleap, monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotscan.analyses.satscan.reading.keys import ModelType, Trend, Unit
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.geometry.periods import MOST_PERIODS, Durations, Periods
from hotscan.geometry.spans import NUMBERED

EPOCH = dt.date(1970, 1, 1)
DATE = re.compile(r"(\d+)(?:[-/.*](\d+))?(?:[-/.*](\d+))?[^-/.*]*")  # a time of day may follow
UNIT_NAMES = {Unit.YEAR: "year", Unit.MONTH: "month", Unit.DAY: "day", Unit.GENERIC: NUMBERED}
FIRST_YEAR = 1400
MOST_GENERIC = 2_900_000


class Date(NamedTuple):
    day: int
    precision: Unit


def date_of(day: int) -> dt.date:
    return EPOCH + dt.timedelta(int(day))


@dataclass(frozen=True)
class StudyPeriod:
    first: int
    last: int
    is_generic: bool

    @classmethod
    def of(cls, parameters: Parameters) -> "StudyPeriod":
        if parameters.is_continuous:
            return cls(0, 0, False)
        first, last = (_bound(parameters, key) for key in ("StartDate", "EndDate"))
        if first > last:
            raise parameters.refuse("StartDate", "That is after EndDate; swap them.")
        precision = parameters["PrecisionCaseTimes"]
        for key, day in (("StartDate", first), ("EndDate", last + 1)) if precision in (Unit.YEAR, Unit.MONTH) else ():
            if date_of(day).day > 1 or (precision == Unit.YEAR and date_of(day).month > 1):
                unit = UNIT_NAMES[precision]
                raise parameters.refuse(key, f"Cases are dated by the {unit}, so the study must cover whole {unit}s.")
        return cls(first, last, parameters.is_generic)

    @property
    def days(self) -> int:
        return self.last + 1 - self.first

    def text(self, day: int) -> str:
        return str(day) if self.is_generic else "{0.year}/{0.month}/{0.day}".format(date_of(day))

    def parse(self, text: str, is_census: bool = False) -> Date | None:
        """A bare year or month stands for its first day; in a census, for its middle."""
        if self.is_generic:
            is_whole = re.fullmatch(r"[-+]?\d+", text) and abs(int(text)) < MOST_GENERIC
            return Date(int(text), Unit.GENERIC) if is_whole else None
        match = DATE.fullmatch(text)
        if not match:
            return None
        parts = [int(part) for part in match.groups() if part]
        year, *rest = [parts[-1], *parts[:-1]] if parts[-1] > 999 else parts
        year += date_of(self.first).year // 100 * 100 * (year < 100)
        missing = {0: (7, 1), 1: (15,), 2: ()}[len(rest)] if is_census else (1, 1)[len(rest) :]
        try:
            day = dt.date(year, *rest, *missing)
        except (ValueError, OverflowError):
            return None
        return Date((day - EPOCH).days, Unit(len(parts))) if year >= FIRST_YEAR else None

    def starts(self, unit: int, step: int) -> Iterator[int]:
        """Of the periods, from the last one back, until one starts no later than the study."""
        day = self.last + 1
        after = date_of(day) if unit in (Unit.YEAR, Unit.MONTH) else EPOCH
        is_month_end = after.day == monthrange(after.year, after.month)[1] and (after.month, after.day) != (2, 29)
        wanted = 31 if is_month_end else after.day
        month = 12 * after.year + after.month - 1
        while day > self.first:
            if unit in (Unit.YEAR, Unit.MONTH):
                month -= step * (12 if unit == Unit.YEAR else 1)
                year, number = max(month // 12, 1), month % 12 + 1
                day = (dt.date(year, number, 1) - EPOCH).days + min(wanted - 1, monthrange(year, number)[1])
            else:
                day -= step
            yield day

    def units(self, unit: int) -> float:
        """How long it is. What is left over at its start counts as a fraction."""
        if unit in (Unit.DAY, Unit.GENERIC):
            return self.days
        starts = list(self.starts(unit, 1))
        first = date_of(self.first)
        length = 365 + isleap(first.year) if unit == Unit.YEAR else monthrange(first.year, first.month)[1]
        return len(starts) - (self.first - starts[-1]) / length


def _bound(parameters: Parameters, key: str) -> int:
    date = StudyPeriod(0, 0, parameters.is_generic).parse(parameters[key])
    if date is None or date.precision < Unit.DAY:
        remedy = "Give a whole number, as times are generic." if parameters.is_generic else "Write year/month/day."
        raise parameters.refuse(key, remedy)
    return date.day


def periods_of(parameters: Parameters, study: StudyPeriod) -> tuple[Periods, Durations]:
    """Counted back from the end. What is left over at the start joins the first period."""
    unit, step = parameters["TimeAggregationUnits"], parameters["TimeAggregationLength"]
    precision = parameters["PrecisionCaseTimes"]
    if not 0 < unit <= precision or (precision == Unit.GENERIC != unit):
        raise parameters.refuse("TimeAggregationUnits", "Give a unit, and none that is finer than PrecisionCaseTimes.")
    starts = list(study.starts(unit, step)) if step > 0 else []
    inner = starts[: -1 if starts[-1:] == [study.first] else -2]
    if not 0 < len(inner) < MOST_PERIODS:
        raise parameters.refuse("TimeAggregationLength", f"The study must have from 2 to {MOST_PERIODS:,} periods.")
    if parameters.by_weekday and ((unit, step) != (Unit.DAY, 1) or study.days < 14):
        raise parameters.refuse("AdjustForWeeklyTrends", "That needs periods of one day, and at least 14 of them.")
    edges = np.array([study.first, *inner[::-1], study.last + 1]).astype("datetime64[D]")
    shortest, longest = _durations(parameters, study.units(unit), step)
    is_alive = parameters.is_prospective or parameters["IncludeClusters"] == 1
    size = len(edges) - 1
    return Periods(edges, UNIT_NAMES[unit], step), Durations(size, shortest, min(longest, size), is_alive)


def _durations(parameters: Parameters, units: float, step: int) -> tuple[int, int]:
    """The fewest and the most periods in a run."""
    size = parameters["MaxTemporalSize"]
    most = _most_percent(parameters)
    is_percentage = parameters["MaxTemporalSizeInterpretation"] == 0
    allowed = most if is_percentage else math.ceil(units) * most // 100
    if size > allowed:
        raise parameters.refuse("MaxTemporalSize", f"That is over {most}% of the study period. Give {allowed} or less.")
    longest = int((units * size / 100 if is_percentage else size) // step)
    if longest < 1:
        raise parameters.refuse("MaxTemporalSize", "That is less than one period. Raise it.")
    shortest = -(-parameters["MinimumTemporalClusterSize"] // step)
    if not 1 <= shortest <= longest:
        raise parameters.refuse("MinimumTemporalClusterSize", f"Give a number from 1 to {longest * step}.")
    return shortest, longest


def _most_percent(parameters: Parameters) -> int:
    """Of the study period, that a cluster may last."""
    if parameters["SpatialAdjustmentType"] or parameters.in_time_alone or parameters.model == ModelType.PERMUTATION:
        return 50
    return 100 if parameters.trend == Trend.STRATIFIED else 90
