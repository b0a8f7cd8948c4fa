"""A nightly config, checked in full before any work starts."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from email.errors import MessageError
from email.headerregistry import Address
from pathlib import Path
from typing import Any, TypeVar

from hotscan.analyses.nightly.key import key_of
from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import either
from hotscan.models.protocol import model_named
from hotscan.read.text import paths_beside, read_config
from hotscan.results.hotspots import GUMBEL_TRIALS
from hotscan.search.combination import Combination
from hotscan.settings.common import Conditions, RunSettings, SourceSettings
from hotscan.settings.models import MODELS
from hotscan.settings.network import NetworkSettings
from hotscan.settings.nightly import Job, Mail, Outbreak, Watch
from hotscan.settings.options import declared, parse_options
from hotscan.settings.scan import Settings

Options = TypeVar("Options")

ScanSettings = Settings | NetworkSettings

SOURCE_KEYS = {*declared(SourceSettings), "study_area", "bounds", "regions", "region"}
SOURCE_KEYS -= {*declared(RunSettings), "start", "end"}
COMMON_KEYS = {"model", "max_share", "min_duration", "max_duration", "adjust_weekday", "min_risk", "trials", "seed"}
COMMON_KEYS |= {"max_hotspots", "places", "place_name"}
CIRCLE_KEYS = {"method", "min_radius", "max_radius", "keep_outliers"}
MODEL_KEYS = {"direction", "case", "control", "population", "population_layer", "stream", "adjust_streams"}
MODEL_KEYS |= {"adjust_time", "adjust_space"}
STREET_KEYS = {"network", "step", "min_buffer", "max_buffer", "max_path", "tolerance", "max_snap"}
FILE_KEYS = ["places", "population_layer", "network"]
CHOICES = {
    "window",
    "adjust_weekday",
    "trials",
    "alert_days",
    "candidates",
}  # that hotscan makes unless they are stated
SCAN = {"model": "permutation", "time": "day", "time_unit": "day", "prospective": True}


@dataclass(frozen=True)
class Series:
    name: str
    where: Conditions
    watch: Watch
    scan: ScanSettings
    outbreaks: list[Outbreak]
    unstated: tuple[str, ...] = field(compare=False)  # of the CHOICES

    @property
    def seeks_high(self) -> bool:
        return not isinstance(self.scan, Settings) or self.scan.directions[0]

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
        later = self.job.alerts_per_week, self.job.holidays
        return key_of((*parts, later) if any(later) else parts)

    @property
    def unstated(self) -> dict[str, list[str]]:
        """The key cannot tell a stated default from a choice that is left to hotscan. This does."""
        return {series.name: list(series.unstated) for series in self.series}


def read_plan(path: Path) -> Plan:
    keys = read_config(path)
    keys |= paths_beside(path, keys, ["events", "study_area", "regions", "out", "checkpoint", *FILE_KEYS])
    if keys.pop("command", "nightly") != "nightly" or not isinstance(keys.get("events"), str) or "time" not in keys:
        raise InputError(f'{path} is no nightly config. It needs events = "FILE" and time = "COL"; see the guide.')
    shared = {*declared(Watch), *COMMON_KEYS, *CIRCLE_KEYS, *MODEL_KEYS, *STREET_KEYS}
    tables = {"events", "series", "outbreaks", "mail"}
    _check_keys(str(path), keys, {*tables, *SOURCE_KEYS, *shared, *declared(Job), *declared(RunSettings)})
    outbreaks = [_outbreak(path, table) for table in _tables(path, keys, "outbreaks")]
    source = _parse(path, Settings, _some(keys, SOURCE_KEYS))
    series = []
    for table in _tables(path, keys, "series") or [{"name": "All events"}]:
        name = table.get("name")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'A series in {path} has no name. Give each a line name = "...".')
        _check_keys(f"The series {name!r} in {path}", table, {"name", "where", *shared})
        own = [outbreak for outbreak in outbreaks if name in outbreak.series or not outbreak.series]
        table |= paths_beside(path, table, FILE_KEYS)
        series.append(_series(f"{path}, series {name!r}", _some(keys, shared), table, source, own))
    names = [one.name for one in series]
    if len({one.folder for one in series}) < len(series):
        raise InputError(f"Two series in {path} have names that are too alike to name folders. Rename one.")
    for name in (name for outbreak in outbreaks for name in outbreak.series if name not in names):
        raise InputError(f"An outbreak in {path} names the unknown series {name!r}. {suggest(name, names)}")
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


def _series(
    place: str, shared: dict[str, Any], own: dict[str, Any], source: Settings, outbreaks: list[Outbreak]
) -> Series:
    keys = shared | own
    watch = _parse(place, Watch, _some(keys, declared(Watch)))
    # With no candidates to show, the trials may stop as soon as nothing can alert.
    alpha = 1 if watch.candidates else max(1 / watch.alert_days, 0.01)
    usual = {"max_duration": min(30, watch.window // 2), "max_hotspots": 6, "alpha": alpha, "where": keys.get("where")}
    with _within(place):
        scan = _streets(usual, keys, own) if "network" in keys else _circles(usual, keys, own, source)
    if scan.trials < min(watch.alert_days - 1, GUMBEL_TRIALS):
        raise InputError(f"In {place}: {scan.trials} trials can never reach alert_days. Give trials = {GUMBEL_TRIALS}.")
    return Series(
        keys["name"], scan.where, watch, replace(scan, where=()), outbreaks, tuple(sorted(CHOICES - set(keys)))
    )


def _circles(usual: dict[str, Any], keys: dict[str, Any], own: dict[str, Any], source: Settings) -> Settings:
    """Each model allows for all that it can of each place's and each day's own level."""
    for key in sorted(own.keys() & STREET_KEYS):
        raise InputError(f'{key} is for streets. Give network = "FILE", or drop it.')
    name = parse_options(Settings, _some(SCAN | keys, {"model"})).model
    served = [one for one in MODELS if (kind := model_named(one)).counts_cases and kind.in_time and kind.across_places]
    if name not in served:
        raise InputError(f"A series cannot have the {name} model. Give {either(served)}.")
    takes = model_named(name).takes
    adjustments = _some({"adjust_time": "stratified", "adjust_space": True}, takes) or {"adjust_weekday": True}
    scan = parse_options(Settings, SCAN | usual | adjustments | _some(keys, COMMON_KEYS | CIRCLE_KEYS | MODEL_KEYS))
    if not Combination.of(replace(scan, count=source.count, regions=source.regions)).shape.is_round:
        raise InputError(f"A series has circles, rings or streets. For shape {scan.shape}, use `hotscan scan`.")
    return scan


def _streets(usual: dict[str, Any], keys: dict[str, Any], own: dict[str, Any]) -> NetworkSettings:
    """The job's sizes of circles are meant for its other series."""
    for key in sorted((own.keys() & CIRCLE_KEYS) | (keys.keys() & MODEL_KEYS)):
        raise InputError(f"{key} does not go with network. Give it only to the series that have circles.")
    return parse_options(
        NetworkSettings, SCAN | usual | {"adjust_weekday": True} | _some(keys, COMMON_KEYS | STREET_KEYS)
    )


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
