"""A nightly config, checked in full before any work starts."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from email.errors import MessageError
from email.headerregistry import Address
from pathlib import Path
from typing import Any, TypeVar

from hotscan.analyses.nightly.key import key_of
from hotscan.messages.errors import InputError, suggest
from hotscan.read.text import paths_beside, read_config
from hotscan.results.hotspots import GUMBEL_TRIALS
from hotscan.search.combination import Combination
from hotscan.settings.common import Conditions, RunSettings, SourceSettings
from hotscan.settings.nightly import Job, Mail, Outbreak, Watch
from hotscan.settings.options import declared, parse_options
from hotscan.settings.scan import Settings

Options = TypeVar("Options")

SOURCE_KEYS = {*declared(SourceSettings), "study_area", "bounds"} - {*declared(RunSettings), "start", "end"}
SCAN_KEYS = {"method", "min_radius", "max_radius", "max_share", "min_duration", "max_duration", "adjust_weekday"}
SCAN_KEYS |= {"trials", "seed", "max_hotspots", "keep_outliers", "places", "place_name"}
SCAN = {"model": "permutation", "time": "day", "time_unit": "day", "prospective": True, "adjust_weekday": True}


@dataclass(frozen=True)
class Series:
    name: str
    where: Conditions
    watch: Watch
    scan: Settings
    outbreaks: list[Outbreak]

    @property
    def folder(self) -> str:
        return "series-" + re.sub(r"[\W_]+", "-", self.name.casefold()).strip("-")[:60]


@dataclass(frozen=True)
class Plan:
    events: str
    source: Settings
    job: Job
    series: list[Series]
    mail: Mail | None
    run: dict[str, Any]

    @property
    def key(self) -> str:
        """Changes with anything that would change a night's result."""
        parts = self.events, self.source, self.job.line_list, self.job.min_delivered, self.series
        return key_of(parts)

    @property
    def false_alerts_per_year(self) -> float:
        return sum(365.25 / series.watch.alert_days for series in self.series)


def read_plan(path: Path) -> Plan:
    keys = read_config(path)
    keys |= paths_beside(path, keys, ["events", "study_area", "places", "out", "checkpoint"])
    if keys.pop("command", "nightly") != "nightly" or not isinstance(keys.get("events"), str) or "time" not in keys:
        raise InputError(f'{path} is no nightly config. It needs events = "FILE" and time = "COL"; see the guide.')
    shared = {*declared(Watch), *SCAN_KEYS}
    tables = {"events", "series", "outbreaks", "mail"}
    _check_keys(str(path), keys, {*tables, *SOURCE_KEYS, *shared, *declared(Job), *declared(RunSettings)})
    outbreaks = [_outbreak(path, table) for table in _tables(path, keys, "outbreaks")]
    series = []
    for table in _tables(path, keys, "series") or [{"name": "All events"}]:
        name = table.get("name")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'A series in {path} has no name. Give each a line name = "...".')
        _check_keys(f"The series {name!r} in {path}", table, {"name", "where", *shared})
        own = [outbreak for outbreak in outbreaks if name in outbreak.series or not outbreak.series]
        series.append(
            _series(
                f"{path}, series {name!r}", _some(keys, shared) | table | paths_beside(path, table, ["places"]), own
            )
        )
    names = [one.name for one in series]
    if len({one.folder for one in series}) < len(series):
        raise InputError(f"Two series in {path} have names that are too alike to name folders. Rename one.")
    for name in (name for outbreak in outbreaks for name in outbreak.series if name not in names):
        raise InputError(f"An outbreak in {path} names the unknown series {name!r}. {suggest(name, names)}")
    source = _parse(path, Settings, _some(keys, SOURCE_KEYS))
    job = _parse(path, Job, _some(keys, declared(Job)))
    return Plan(keys["events"], source, job, series, _mail(path, keys.get("mail")), _some(keys, declared(RunSettings)))


def _some(keys: dict[str, Any], wanted: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key in wanted}


def _check_keys(place: str, keys: dict[str, Any], known: set[str]) -> None:
    for key in keys.keys() - known:
        raise InputError(f"{place} has the unknown key {key!r}. {suggest(key, sorted(known))}")


def _parse(place: object, kind: type[Options], keys: dict[str, Any]) -> Options:
    with _within(place):
        return parse_options(kind, keys)


@contextmanager
def _within(place: object) -> Iterator[None]:
    """Says where in the config an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from None


def _tables(path: Path, keys: dict[str, Any], name: str) -> list[dict[str, Any]]:
    tables = keys.get(name, [])
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"In {path}, begin each of the {name} with a line [[{name}]].")
    return [{key.replace("-", "_"): value for key, value in table.items()} for table in tables]


def _series(place: str, keys: dict[str, Any], outbreaks: list[Outbreak]) -> Series:
    watch = _parse(place, Watch, _some(keys, declared(Watch)))
    # With no candidates to show, the trials may stop as soon as nothing can alert.
    alpha = 1 if watch.candidates else max(1 / watch.alert_days, 0.01)
    usual = {"max_duration": min(30, watch.window // 2), "max_hotspots": 6, "alpha": alpha, "where": keys.get("where")}
    scan = _parse(place, Settings, SCAN | usual | _some(keys, SCAN_KEYS))
    with _within(place):
        Combination.of(scan)
    if scan.trials < min(watch.alert_days - 1, GUMBEL_TRIALS):
        raise InputError(f"In {place}: {scan.trials} trials can never reach alert_days. Give trials = {GUMBEL_TRIALS}.")
    return Series(keys["name"], scan.where, watch, replace(scan, where=()), outbreaks)


def _outbreak(path: Path, keys: dict[str, Any]) -> Outbreak:
    outbreak = _parse(f"an outbreak of {path}", Outbreak, keys)
    dated = outbreak.start and outbreak.end and outbreak.start <= outbreak.end
    if not (dated or outbreak.ids) or (outbreak.center is None) != (outbreak.radius is None):
        raise InputError(f"An outbreak in {path} needs ids, or a start and an end; and a center goes with a radius.")
    return outbreak


def _mail(path: Path, keys: Any) -> Mail | None:
    if keys is None:
        return None
    if not isinstance(keys, dict) or any(word in key for key in keys for word in ("pass", "user", "token")):
        raise InputError(
            f"In {path}, [mail] takes host, from and to. Credentials belong in the environment, as "
            "HOTSCAN_SMTP_USER and HOTSCAN_SMTP_PASSWORD."
        )
    mail = _parse(f"[mail] of {path}", Mail, keys)
    if not (mail.host and mail.from_ and mail.to):
        raise InputError(f"In {path}, [mail] needs host, from and to.")
    for address in (mail.from_, *mail.to):
        try:
            Address(addr_spec="" if "=?" in address else address)  # an encoded word could hold a line break
        except (ValueError, IndexError, MessageError):
            raise InputError(f"In {path}, {address!r} is no mail address. Write one name@domain to a string.") from None
    return mail
