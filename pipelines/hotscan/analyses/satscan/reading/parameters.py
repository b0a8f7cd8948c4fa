"""A parameter file, read as SaTScan reads it: the first of equal keys, in its own section, if its version knew it."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from hotscan.analyses.satscan.reading import keys
from hotscan.analyses.satscan.reading.keys import DEFAULTS, Analysis, ModelType, PValues, Trend, Unit, Version
from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes, some_of
from hotscan.read.text import read_text

SWITCHES = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(("n", "no", "false", "0"), False)
LEADING = {int: re.compile(r"[-+]?\d+"), float: re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")}
FEWEST_TRIALS = 99  # for SaTScan to report a p-value
Lines = dict[tuple[str, str], tuple[str, str]]  # by section and key in lower case: the key as written, and its value


@dataclass(frozen=True)
class Parameters:
    path: Path
    values: Mapping[str, str]  # of the keys that count, in lower case
    folders: tuple[Path, ...]  # from which a path that names a folder is tried

    @classmethod
    def read(
        cls, path: Path | None, overrides: Mapping[str, str], notes: Notes, folders: tuple[Path, ...]
    ) -> "Parameters":
        lines = _lines(path) if path else {}
        path = path or Path("The command")
        values = _counted(path, lines, notes)
        for key, value in overrides.items():
            if not is_known(key):
                raise InputError(f"SaTScan has no setting {key}. {suggest(key, list(DEFAULTS))}")
            values[key.lower()] = value
        return cls(path, values, folders)

    def changed(self, **values: object) -> "Parameters":
        return replace(self, values={**self.values, **{key.lower(): str(value) for key, value in values.items()}})

    def as_text(self) -> str:
        """A parameter file of the latest version, with the settings that count and are not SaTScan's defaults."""
        sections: dict[str, list[str]] = {}
        for key in (key for key in DEFAULTS if self.text(key) and self[key] != DEFAULTS[key] and key != "Version"):
            sections.setdefault(str(keys.home_of(key, keys.LATEST)[0]), []).append(self.said(key))
        for key in filter(keys.OPEN_ENDED.fullmatch, self.values):
            sections.setdefault(_home_of_numbered(key).title(), []).append(self.said(key))
        sections["System"] = ["Version={}.{}.0".format(*keys.LATEST)]
        return "\n".join(f"[{section}]\n" + "".join(f"{line}\n" for line in own) for section, own in sections.items())

    def text(self, key: str) -> str:
        return self.values.get(key.lower(), "")

    def said(self, key: str) -> str:
        return f"{key}={self.text(key) or DEFAULTS.get(key, '')}"

    def refuse(self, key: str, remedy: str) -> InputError:
        return InputError(f"{self.path.name} sets {self.said(key)}. {remedy}")

    def __getitem__(self, key: str) -> Any:
        default, text = DEFAULTS[key], self.text(key)
        if not text or isinstance(default, str):
            return text or default
        if isinstance(default, bool):
            if text.lower() not in SWITCHES:
                raise self.refuse(key, "Give y or n.")
            return SWITCHES[text.lower()]
        if isinstance(default, tuple):
            return tuple(self._number(key, one, type(default[0])) for one in text.split("," if "," in text else None))
        value = self._number(key, text, type(default))
        if key in keys.CHOICES and value not in keys.CHOICES[key]:
            raise self.refuse(key, f"Give a number from {keys.CHOICES[key][0]} to {keys.CHOICES[key][-1]}.")
        return value

    def _number(self, key: str, text: str, kind: type) -> Any:
        """Whatever follows it is ignored, so that 0,05 is zero."""
        match = LEADING[kind].match(text.strip())
        if not (match and math.isfinite(float(match[0]))):
            raise self.refuse(key, "Give a whole number." if kind is int else "Give a number.")
        return kind(match[0])

    def file(self, key: str) -> Path:
        """A path from another machine is looked for beside the parameter file too."""
        if not self.text(key):
            raise InputError(f"{self.path.name} lacks {key}, which this analysis needs. Name the file there.")
        name = _dated(self.text(key), dt.date.today())
        beside = self.path.parent / PureWindowsPath(name).name
        if beside.name == name:
            return beside
        named = [folder / name.replace("\\", "/") for folder in self.folders]
        return next((path for path in (*named, beside) if path.exists()), named[0])

    @property
    def results_file(self) -> Path:
        if not self["ResultsFile"]:
            raise InputError(f"{self.path.name} lacks ResultsFile, which says where the results go. Name it there.")
        name = _dated(self["ResultsFile"], dt.date.today())
        own = Path(name.replace("\\", "/"))
        is_foreign = PureWindowsPath(name).drive != own.drive
        return self.path.parent / own.name if own.name == name or is_foreign else self.folders[0] / own

    @property
    def model(self) -> ModelType:
        return ModelType(self["ModelType"])

    @property
    def in_time(self) -> bool:
        return bool(self["AnalysisType"] != Analysis.SPATIAL)

    @property
    def in_time_alone(self) -> bool:
        return self["AnalysisType"] in (Analysis.TEMPORAL, Analysis.PROSPECTIVE_TEMPORAL)

    @property
    def is_prospective(self) -> bool:
        return self["AnalysisType"] in (Analysis.PROSPECTIVE_SPACE_TIME, Analysis.PROSPECTIVE_TEMPORAL)

    @property
    def is_continuous(self) -> bool:
        return self["ModelType"] == ModelType.CONTINUOUS

    @property
    def counts_cases(self) -> bool:
        return self["ModelType"] in (ModelType.POISSON, ModelType.BERNOULLI, ModelType.PERMUTATION)

    @property
    def has_categories(self) -> bool:
        return self["ModelType"] in (ModelType.ORDINAL, ModelType.MULTINOMIAL)

    @property
    def directions(self) -> tuple[bool, bool]:
        """Whether high clusters are sought, and whether low ones are."""
        areas = 1 if self["ModelType"] == ModelType.MULTINOMIAL else self["ScanAreas"]
        return areas != 2, areas != 1

    @property
    def is_generic(self) -> bool:
        return bool(self["PrecisionCaseTimes"] == Unit.GENERIC)

    @property
    def in_degrees(self) -> bool:
        return bool(self["CoordinatesType"] == 1)

    @property
    def has_lists(self) -> bool:
        return self["UseNeighborsFile"] and not self.in_time_alone

    @property
    def has_network(self) -> bool:
        return self["UseLocationsNetworkFile"] and not self.in_time_alone

    @property
    def has_grid(self) -> bool:
        follows_links = self.has_lists or self.has_network
        return bool(self["UseGridFile"] and self["GridFile"]) and not (follows_links or self.in_time_alone)

    @property
    def has_ellipses(self) -> bool:
        return self["SpatialWindowShapeType"] == 1 and not (self.in_time_alone or self.has_lists)

    @property
    def has_gini(self) -> bool:
        return self["ReportGiniClusters"] and not self.in_time

    @property
    def trend(self) -> Trend:
        is_heeded = self.in_time and self["ModelType"] in (ModelType.POISSON, ModelType.BERNOULLI)
        return Trend(self["TimeTrendAdjustmentType"] * is_heeded)

    @property
    def by_weekday(self) -> bool:
        return self["AdjustForWeeklyTrends"] and self.in_time

    @property
    def p_values(self) -> PValues:
        is_early = self["EarlySimulationTermination"] and not self.text("PValueReportType")
        return PValues.SEQUENTIAL if is_early else PValues(self["PValueReportType"])

    @property
    def has_p_values(self) -> bool:
        return bool(self["MonteCarloReps"] >= FEWEST_TRIALS)

    @property
    def data_sets(self) -> list[str]:
        """What follows CaseFile, ControlFile and PopulationFile in the keys of each."""
        suffixes = [""]
        while any(f"{kind}file{len(suffixes) + 1}" in self.values for kind in ("case", "control", "population")):
            suffixes.append(str(len(suffixes) + 1))
        return suffixes


def is_known(key: str) -> bool:
    is_fixed = key.lower() in map(str.lower, DEFAULTS)
    return is_fixed or bool(keys.OPEN_ENDED.fullmatch(key) or keys.INERT.fullmatch(key))


def _lines(path: Path) -> Lines:
    lines: Lines = {}
    section = ""
    for number, line in enumerate(map(str.strip, read_text(path).splitlines()), 1):
        key, equals, value = map(str.strip, line.partition("="))
        if line.startswith("["):
            section = line[1:].partition("]")[0].strip().lower()
        elif equals and line[0] not in ";#":
            lines.setdefault((section, key.lower()), (key, value))
        elif line and line[0] not in ";#" and not section:
            raise InputError(f"Line {number} of {path.name} is not Setting=value. Give a SaTScan .prm file.")
    return lines


def _version(path: Path, lines: Lines) -> Version:
    numbers = _stated(lines)
    if numbers and (len(numbers) < 3 or numbers[:2] < keys.OLDEST):
        given = ".".join(map(str, numbers))
        raise InputError(f"{path.name} sets Version={given}. Give 7.0.0 or later; SaTScan converts an older file.")
    is_listed = numbers[:2] in keys.VERSIONS and not (9, 2, 0) < numbers < (9, 3)
    return (numbers[0], numbers[1]) if is_listed else keys.LATEST


def _counted(path: Path, lines: Lines, notes: Notes) -> dict[str, str]:
    """SaTScan cannot run a file without sections. There, every key counts."""
    version = _version(path, lines)
    is_flat = len({section for section, _ in lines}) < 2
    anywhere = {key: value for (_, key), (_, value) in reversed(lines.items())}
    values = {}
    heeded = set()
    for key in DEFAULTS:
        section, name = keys.home_of(key, version)
        place = (section or "").lower(), name.lower()
        if section and (place in lines or (is_flat and place[1] in anywhere)):
            values[key.lower()] = anywhere[place[1]] if is_flat else lines[place][1]
            heeded.add(place[1])
            if not (values[key.lower()] or is_flat or isinstance(DEFAULTS[key], str | tuple)):
                raise InputError(f"{path.name} leaves {name} empty. Give a value, or remove the line.")
    for (section, key), (_, value) in lines.items():
        if keys.OPEN_ENDED.fullmatch(key) and (is_flat or section == _home_of_numbered(key)):
            values.setdefault(key, value)
    if () < _stated(lines) < (9, 2):
        values.pop("reportginiclusters", None)

    unheeded = [(key, value) for (_, own), (key, value) in lines.items() if own not in {*heeded, *values} and value]
    if unknown := [key for key, _ in unheeded if not is_known(key)]:
        notes.warn(f"SaTScan has no setting {some_of(unknown, 5)}, and ignores it. {suggest(unknown[0], [*DEFAULTS])}")
    if astray := [f"{key}={value}" for key, value in unheeded if is_known(key) and _would_matter(key, value)]:
        notes.warn(
            f"As in SaTScan, {some_of(astray, 5)} of {path.name} is ignored: it is outside its own section, or newer "
            "than the file's Version. Save the file in SaTScan again, and check that setting."
        )
    return values


def _stated(lines: Lines) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", lines.get(("system", "version"), ("", ""))[1])))


def _would_matter(key: str, value: str) -> bool:
    default = next((default for name, default in DEFAULTS.items() if name.lower() == key.lower()), None)
    if isinstance(default, bool):
        return SWITCHES.get(value.lower()) != default
    return value != f"{default:g}" if isinstance(default, int | float) else not keys.INERT.fullmatch(key)


def _home_of_numbered(key: str) -> str:
    if key.startswith("polygon"):
        return "polygons"
    if re.match(r"[a-z]+\d", key):
        return "multiple data sets"
    return "locations network" if key.startswith("locationsnetwork") else "input"


def _dated(name: str, today: dt.date) -> str:
    """With today's date for <y>, <0m>, <d>, <B> and the like."""
    numbers = {"y": today.year, "year": today.year, "m": today.month, "month": today.month}
    numbers |= {"d": today.day, "day": today.day}

    def filled(match: re.Match[str]) -> str:
        if match[2] in ("a", "A", "b", "B"):
            return today.strftime(f"%{match[2]}")
        if match[2].lower() not in numbers:
            raise InputError(f"{name} has {match[0]} for a part of the date. Write <y>, <m>, <0m>, <d> or <0d>.")
        return str(numbers[match[2].lower()]).zfill(2 * len(match[1]))

    return re.sub(r"<(0?)([^<>]*)>", filled, name)
