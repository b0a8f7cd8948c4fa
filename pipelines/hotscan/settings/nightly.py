"""The flags of `hotscan nightly`, and the keys of its config that are not those of a scan."""

import datetime as dt
import ipaddress
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hotscan.settings.common import Conflicts, RunSettings, date
from hotscan.settings.options import number, numbers, one_of, option, switch, text, texts, whole
from hotscan.settings.units import Length


@dataclass(frozen=True)
class NightlySettings(RunSettings):
    from_: dt.date | None = option(None, "Nights", "DATE", "Replay history from this night, without mail.", date)
    to: dt.date | None = option(None, "Nights", "DATE", "The last night of the replay.", date)
    date: dt.date | None = option(None, "Nights", "DATE", "The night to run; today if not given.", date)

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield (self.from_ is None) != (self.to is None), "A replay needs both --from and --to."
        yield self.date and self.to, "Give --date for one night, or --from and --to for a replay; not both."
        yield self.from_ and self.to and self.from_ > self.to, "--from is after --to; swap them."


@dataclass(frozen=True)
class Watch:
    """Set for all series, or for one."""

    window: int = option(
        365, "Series", "DAYS", "The days of history; if not given, fewer for common events.", whole(14, 10_000)
    )
    lag: int = option(1, "Series", "DAYS", "The last day scanned lies this far before the night.", whole(0, 365))
    alert_days: float = option(
        100.0, "Series", "DAYS", "The nominal recurrence interval that alerts.", number(1, above=True)
    )
    min_cases: int = option(3, "Series", "N", "The fewest events in an alert.", whole(1, 10**9))
    candidates: int = option(2, "Series", "N", "Hotspots to show from below the threshold.", whole(0, 100))


def _holidays(value: str | Sequence[str | dt.date]) -> tuple[str, ...]:
    days = [str(day) for day in (value if isinstance(value, list | tuple) else [value])]
    return tuple(str(date(f"2000-{day}"))[5:] if len(day) == 5 else str(date(day)) for day in days)


def _sizes(value: int | Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(set(map(whole(2, 10_000), value if isinstance(value, Sequence) else [value]))))


@dataclass(frozen=True)
class Job:
    name: str = option("hotscan", "Job", "TEXT", "Heads the digest.", text)
    line_list: tuple[str, ...] = option((), "Job", "COL", "More columns for the line lists.", texts)
    min_delivered: float = option(0.55, "Job", "SHARE", "Of a usual day; less is a failed feed.", number(0, 1))
    catch_up: int = option(60, "Job", "NIGHTS", "The most missed nights to make up for.", whole(0, 10_000))
    holidays: tuple[str, ...] = option(
        (), "Job", "DATE", "Days that may have no rows: 2025-04-18, or 07-04.", _holidays
    )
    alerts_per_week: float | None = option(
        None, "Job", "N", "Set the thresholds from a replay, for this many new alerts.", number(0, 1000, above=True)
    )
    planted: tuple[int, ...] = option((3, 5, 10, 20), "Job", "[N]", "The sizes of the outbreaks in a replay.", _sizes)


@dataclass(frozen=True)
class Outbreak:
    """Events that meet all of these are left out."""

    series: tuple[str, ...] = option((), "Outbreak", "NAME", "The series; all if not given.", texts)
    start: dt.date | None = option(None, "Outbreak", "DATE", "Its first day.", date)
    end: dt.date | None = option(None, "Outbreak", "DATE", "Its last day.", date)
    center: tuple[float, ...] | None = option(None, "Outbreak", "X,Y", "In the events' coordinates.", numbers("X,Y"))
    radius: Length | None = option(None, "Outbreak", "LENGTH", "Around the centre.", Length.parse)
    ids: tuple[str, ...] = option((), "Outbreak", "ID", "The events, by their ids.", texts)


@dataclass(frozen=True)
class Mail:
    host: str = option("", "Mail", "HOST", "The SMTP server.", text)
    port: int | None = option(None, "Mail", "N", "587, or 465 for tls and 25 for none.", whole(1, 65535))
    security: str | None = option(
        None, "Mail", "starttls|tls|none", "starttls, or none on this machine.", one_of("starttls", "tls", "none")
    )
    from_: str = option("", "Mail", "ADDRESS", "The sender.", text)
    to: tuple[str, ...] = option((), "Mail", "ADDRESS", "The recipients.", texts)
    attach: bool = switch(False, "Mail", "Attach the digest page, whose line lists disclose addresses.")

    @property
    def is_local(self) -> bool:
        with suppress(ValueError):
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"
