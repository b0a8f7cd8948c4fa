"""SaTScan's coordinates, grid, case, control and population files: fields separated by white space."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.parameters import Parameters
from hotscan.geometry.periods import census_weights
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.text import read_text

NO_TIME = "0"
GENERIC = "4"


class Record(NamedTuple):
    where: str
    fields: list[str]

    def refuse(self, problem: str) -> InputError:
        return InputError(f"{self.where} {problem}")

    def field(self, index: int, what: str) -> str:
        if index >= len(self.fields):
            raise self.refuse(f"lacks its {what}. Add it as field {index + 1}.")
        return self.fields[index]

    def number(self, index: int, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        text = self.field(index, what)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high) or (what == "count" and value % 1):
            raise self.refuse(f"has {text!r} for its {what}. Correct it, or remove the line if it is a header.")
        return value


class Inputs:
    def __init__(self, parameters: Parameters, notes: Notes) -> None:
        self.parameters = parameters
        self.notes = notes
        self.precision = parameters.choice("PrecisionCaseTimes")
        self.year = 1900  # of the study period, which settles two-digit years
        places: dict[object, tuple[str, float, float]] = {}
        for line, record in enumerate(self._records("CoordinatesFile")):
            place = (record.fields[0], *self._place(record, 1))
            # In a continuous analysis every line is an event.
            if places.setdefault(line if parameters.is_continuous else place[0], place) != place:
                raise record.refuse(f"gives {place[0]} a second place. Give each location one.")
        self.locations = pd.DataFrame(places.values(), columns=["id", "x", "y"])
        self.row_of = {name: row for row, name in enumerate(self.locations["id"])}

    def _records(self, key: str) -> Iterator[Record]:
        path = self.parameters.file(key)
        text = read_text(path)
        if not text.strip() and key == "CoordinatesFile":
            raise InputError(f"{path.name} is empty. Export it again, or correct {key}.")
        for number, line in enumerate(text.splitlines(), 1):
            if fields := line.split():
                yield Record(f"Line {number} of {path.name}", fields)

    def _place(self, record: Record, first: int) -> tuple[float, float]:
        if len(record.fields) > first + 2:
            raise record.refuse("has more than two coordinates, which hotscan does not support. Remove the others.")
        if self.parameters.in_degrees:
            latitude = record.number(first, "latitude, which comes first", -90, 90)
            return record.number(first + 1, "longitude", -180, 180), latitude
        return record.number(first, "x"), record.number(first + 1, "y")

    def centres(self) -> pd.DataFrame | None:
        if not self.parameters.yes("UseGridFile"):
            return None
        return pd.DataFrame([self._place(record, 0) for record in self._records("GridFile")], columns=["x", "y"])

    def _day(self, record: Record, index: int, missing: tuple[int, int, int] = (1, 1, 1)) -> int:
        """A day's number. `missing` holds the month and day of a bare year, and the day of a bare month."""
        text = record.field(index, "date")
        try:
            if self.precision == GENERIC:
                return int(text)
            parts = [int(part) for part in re.split(r"[-/.*]", text)]
            if parts[-1] > 999:
                parts = [parts[-1], *parts[:-1]]
            if parts[0] < 100:
                parts[0] = min(range(parts[0], 3000, 100), key=lambda year: abs(year - self.year))
            year, month, day = parts + list({1: missing[:2], 2: missing[2:]}.get(len(parts), ()))
            return dt.date(year, month, day).toordinal()
        except ValueError:
            raise record.refuse(f"has {text!r} for its date. Write it as year/month/day.") from None

    def period(self) -> tuple[int, int]:
        """The first day, and the one after the last."""
        name = self.parameters.path.name
        start, end = (Record(f"{key} in {name}", self.parameters.text(key).split()) for key in ("StartDate", "EndDate"))
        first, last = self._day(start, 0), self._day(end, 0)
        if first > last:
            raise start.refuse("is after EndDate. Swap them.")
        if self.precision != GENERIC:
            self.year = dt.date.fromordinal((first + last) // 2).year
        return first, last + 1

    def _located(self, key: str) -> Iterator[tuple[int, Record]]:
        unknown = 0
        for record in self._records(key):
            if record.fields[0] in self.row_of:
                yield self.row_of[record.fields[0]], record
            elif self.parameters.text("GeographicalCoordinatesCheckType") == "1":
                unknown += 1
            else:
                raise record.refuse(
                    f"names the location {record.fields[0]}, which has no coordinates. Add them, or set "
                    "GeographicalCoordinatesCheckType=1 to set such lines aside."
                )
        if unknown:
            self.notes.warn(f"Set aside {counted(unknown, 'line')} of the {key} whose location has no coordinates.")

    def dated(self, key: str, covariates: int | None) -> pd.DataFrame:
        """The lines of a case or control file. With `covariates` None, the first line shows how many there are."""
        dated = self.precision != NO_TIME
        rows = []
        untimely = 0
        first, end = self.period() if dated else (0, 1)
        for row, record in self._located(key):
            count = record.number(1, "count", 0)
            day = first if not dated or record.fields[2:3] == ["unspecified"] or not count else self._day(record, 2)
            if dated and count:
                self._require_precision(record)
            stratum = record.fields[2 + dated :]
            covariates = len(stratum) if covariates is None and count else covariates
            if len(stratum) != covariates and count:
                raise record.refuse(
                    f"has {counted(len(stratum), 'covariate')} where {covariates} are expected. Check "
                    "PrecisionCaseTimes; the Bernoulli model takes none, and the Poisson model those of its population."
                )
            if first <= day < end:
                rows.append((row, " ".join(stratum), day, count))
            elif self.parameters.text("StudyPeriodCheckType") == "1":
                untimely += 1
            else:
                raise record.refuse("is dated outside the study period. Set StudyPeriodCheckType=1 to set it aside.")
        if untimely:
            self.notes.warn(f"Set aside {counted(untimely, 'line')} of the {key} dated outside the study period.")
        return pd.DataFrame(rows, columns=["row", "stratum", "day", "count"]).astype(
            {"row": int, "day": int, "count": float}
        )

    def _require_precision(self, record: Record) -> None:
        """On its first day, a coarser date would make a hotspot. SaTScan refuses it too."""
        parts = len(re.findall(r"\d+", record.fields[2]))
        if self.precision != GENERIC and 0 < parts < int(self.precision):
            unit = ("year", "month")[parts - 1]
            raise record.refuse(
                f"has the date {record.fields[2]!r}, which names only a {unit}. "
                f"Complete it, or set PrecisionCaseTimes={parts}."
            )

    def _by_location(self, rows: pd.Series, values: pd.Series) -> np.ndarray:
        return np.bincount(rows, values, len(self.locations))

    def counts(self, key: str) -> np.ndarray:
        counts = self.dated(key, 0)
        return self._by_location(counts["row"], counts["count"])

    def censuses(self) -> pd.DataFrame:
        """The people of each location and stratum at each census."""
        first = self.period()[0]
        rows = []
        for row, record in self._located("PopulationFile"):
            unspecified = record.field(1, "date") == "unspecified"
            day = first if unspecified else self._day(record, 1, (7, 1, 15))
            whole_day = self.precision != GENERIC and (unspecified or len(re.findall(r"\d+", record.fields[1])) == 3)
            people = record.number(2, "population", 0)
            stratum = " ".join(record.fields[3:])
            rows += [(row, stratum, census, people) for census in range(day, day + 1 + whole_day)]
        if not rows:
            raise InputError(f"{self.parameters.file('PopulationFile').name} has no population. Check the file.")
        return pd.DataFrame(rows, columns=["row", "stratum", "census", "people"])

    def cases_and_expected(self) -> tuple[np.ndarray, np.ndarray]:
        population = self.censuses()
        censuses, which = np.unique(population["census"], return_inverse=True)
        population["people"] *= census_weights(censuses, np.array(self.period()))[which, 0]
        cases = self.dated("CaseFile", len(population["stratum"][0].split()))
        cases = cases[cases["count"] > 0]
        rates = cases.groupby("stratum")["count"].sum() / population.groupby("stratum")["people"].sum()
        unpeopled = cases["stratum"][~np.isfinite(cases["stratum"].map(rates))]
        if len(unpeopled):
            raise InputError(
                f"Cases have the covariates {unpeopled.iloc[0]!r}, but nobody in the population has. Correct one."
            )
        expected = population["people"] * population["stratum"].map(rates).fillna(0)
        return self._by_location(cases["row"], cases["count"]), self._by_location(population["row"], expected)
