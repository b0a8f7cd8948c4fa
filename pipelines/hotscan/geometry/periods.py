"""The periods into which a study's days are grouped, and the runs of them that a hotspot may last."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotscan.geometry.spans import MEAN_DAYS, MONTHS_IN, NUMBERED, Span
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.settings.scan import Settings

DAY = np.timedelta64(1, "D")
MOST_PERIODS = 10_000
ONE_DAY = Span()


@dataclass(frozen=True)
class Periods:
    edges: np.ndarray  # the first day of each period, and the day after the last
    unit: str
    step: int = 1  # units in a period
    are_labels: bool = False  # the dates stand for more than a day each

    @classmethod
    def covering(
        cls,
        days: np.ndarray,
        start: object,
        end: object,
        unit: str | None,
        step: int,
        notes: Notes,
        span: Span = ONE_DAY,
    ) -> "Periods":
        """Of whole spans, counted back from the last; those left over at the start join the first period."""
        if unit is None or span.unit == NUMBERED:
            unit = span.unit
            notes.assume(f"Time is counted in {unit}s (--time-unit).")
        elif span.precision in MONTHS_IN and MEAN_DAYS[unit] < MEAN_DAYS[span.precision] and len(np.unique(days)) > 2:
            written = span.precision
            raise InputError(f"The dates name only {written}s, too coarse for {unit}s. Give --time-unit {written}.")
        first, last = span.number(np.array([days.min(), days.max()]))
        if start:
            first = min(first, span.number(np.array([start], "datetime64[D]") - DAY)[0] + 1)
        if end:
            last = max(last, span.number(np.array([end], "datetime64[D]") + DAY)[0] - 1)
        edges = span.first_day(np.arange(first, last + 2))
        if unit in MONTHS_IN and span.days < MEAN_DAYS[unit]:
            middles = edges[:-1] + np.diff(edges) // 2
            edges = edges[[0, *np.flatnonzero(np.diff(Span.of(unit).number(middles))) + 1, -1]]
            together = step
        else:
            together = max(round(step * MEAN_DAYS[unit] / span.days), 1)
            step = max(int(together * span.days / MEAN_DAYS[unit] + 1e-9), 1)
        whole = edges[[0, -1]]
        edges = np.concatenate([whole[:1], edges[::-together][::-1][1:]])
        if not 2 <= len(edges) - 1 <= MOST_PERIODS:
            raise InputError(
                f"From {whole[0]} to {whole[1] - DAY} there are {counted(len(edges) - 1, 'period')}; the number must "
                f"be from 2 to {MOST_PERIODS:,}. Change --time-unit, --start or --end."
            )
        return cls(edges, unit, step, not span.is_a_day)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def days(self) -> np.ndarray:
        return np.diff(self.edges).astype(float)

    def of(self, days: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, days, "right") - 1

    def dates(self, first: int, last: int) -> tuple[str, str]:
        """The first and the last day of a run of periods."""
        start, end = self.labels(np.array([self.edges[first], self.edges[last + 1] - DAY]))
        return start, end

    def labels(self, days: np.ndarray) -> list[str]:
        return (days.astype(np.int64) if self.unit == NUMBERED else days).astype(str).tolist()

    def census_weights(self, censuses: np.ndarray) -> np.ndarray:
        """The days that each census stands for in each period."""
        return census_weights(censuses.astype("datetime64[D]").astype(int), self.edges.astype(int))


def census_weights(censuses: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Censuses by periods. Population is linear between censuses, and constant before and after them."""
    knots = np.unique(np.clip([*censuses, *edges], edges[0], edges[-1]))
    heights = np.array([np.interp(knots, censuses, one) for one in np.eye(len(censuses))])
    areas = (heights[:, 1:] + heights[:, :-1]) / 2 * np.diff(knots)
    return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1]), axis=1)


@dataclass(frozen=True)
class Durations:
    """In periods. A prospective run ends with the last period."""

    periods: int
    shortest: int
    longest: int
    prospective: bool

    @classmethod
    def of(cls, periods: Periods, settings: Settings, notes: Notes) -> "Durations":
        shortest = -(-settings.min_duration // periods.step)
        if settings.max_duration is None:
            longest = max(len(periods) // 2, shortest)
            notes.assume(f"A hotspot lasts at most {counted(longest * periods.step, periods.unit)} (--max-duration).")
        else:
            longest = max(settings.max_duration // periods.step, int(periods.are_labels))
        if shortest > min(longest, len(periods) - 1):
            raise InputError(
                f"No duration is allowed: the study has {counted(len(periods) * periods.step, periods.unit)}. "
                "Lower --min-duration, or raise --max-duration to at least one period."
            )
        return cls(len(periods), shortest, min(longest, len(periods)), settings.prospective)

    @property
    def too_old(self) -> int:
        """How many periods at the start lie in no run."""
        return self.periods - self.longest if self.prospective else 0

    @property
    def first_end(self) -> int:
        """The earliest period in which a run may end."""
        return self.periods - 1 if self.prospective else 0

    @property
    def ends(self) -> int:
        """In how many periods a run may end."""
        return self.periods - self.first_end

    def runs(self) -> np.ndarray:
        """Rows of the first and the last period of every allowed run."""
        ends = [self.periods - 1] if self.prospective else np.arange(self.periods)
        last, duration = np.meshgrid(ends, np.arange(self.shortest, self.longest + 1), indexing="ij")
        return np.column_stack([(last - duration + 1).ravel(), last.ravel()])[(last >= duration - 1).ravel()]

    def ladder(self) -> np.ndarray:
        """Few enough runs to scan in every trial: durations climb by about √2, and long runs take long strides."""
        steps = max(round(2 * np.log2(self.longest / self.shortest)), 1)
        durations = np.unique(np.geomspace(self.shortest, self.longest, steps + 1).round().astype(int))
        runs = []
        for duration in durations.tolist():
            stride = self.periods if self.prospective else max(duration // 4, 1)
            runs += [(last - duration + 1, last) for last in range(self.periods - 1, duration - 2, -stride)]
        return np.array(runs)


ONE_PERIOD = Durations(1, 1, 1, False)  # a scan in space alone


class Calendar(NamedTuple):
    """Time, as a space-time scan counts it."""

    periods: Periods
    durations: Durations
    period_of_row: np.ndarray

    @classmethod
    def of(cls, days: np.ndarray, span: Span, settings: Settings, notes: Notes) -> "Calendar":
        unit = settings.time_unit
        if (
            not unit
            and span.precision != span.unit
            and (settings.max_duration or 0) * MEAN_DAYS[span.precision] >= 0.9 * span.days
        ):
            unit = span.precision  # a duration that spans a period in the dates' own unit is meant in that unit
            notes.warn(
                f"--max-duration {settings.max_duration} counts {unit}s. "
                f"For {span.unit}s, give --time-unit {span.unit}."
            )
        periods = Periods.covering(days, settings.start, settings.end, unit, settings.time_step, notes, span)
        return cls(periods, Durations.of(periods, settings, notes), periods.of(days))
