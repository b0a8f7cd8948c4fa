"""The case, control and population files of each data set."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.reading.calendar import UNIT_NAMES, Date, StudyPeriod
from hotscan.analyses.satscan.reading.keys import ModelType, Unit
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.places import Places, read_places
from hotscan.analyses.satscan.reading.sheets import UNSPECIFIED, Sheet, read_sheet
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted

MOST_COUNTED = 2**31 - 1


@dataclass(frozen=True, eq=False)
class DataSet:
    number: int
    name: str
    source: str  # the case file
    cases: pd.DataFrame  # location, count and day, and the stratum or the values that the model takes
    controls: pd.DataFrame | None = None
    censuses: pd.DataFrame | None = None  # location, stratum, day, is_daily and people

    @property
    def is_empty(self) -> bool:
        return not all(table["count"].any() for table in (self.cases, self.controls) if table is not None)

    def only(self, is_kept: np.ndarray) -> "DataSet":
        """At the locations that are marked, which are numbered anew."""
        tables = {name: getattr(self, name) for name in ("cases", "controls", "censuses")}
        kept = {name: table[is_kept[table["location"]]] for name, table in tables.items() if table is not None}
        number = np.cumsum(is_kept) - 1
        return replace(self, **{name: table.assign(location=number[table["location"]]) for name, table in kept.items()})


@dataclass(frozen=True)
class Data:
    period: StudyPeriod
    places: Places
    sets: list[DataSet]

    def only(self, places: np.ndarray) -> "Data":
        sets = [one.only(np.isin(self.places.place, places)) for one in self.sets]
        return Data(self.period, self.places.only(places), [one for one in sets if not one.is_empty])


def read_data(parameters: Parameters, notes: Notes) -> Data:
    reader = _Reader(parameters, StudyPeriod.of(parameters), read_places(parameters), notes)
    sets = [reader.data_set(number, suffix) for number, suffix in enumerate(parameters.data_sets, 1)]
    lacks = "no cases or no controls" if parameters.model == ModelType.BERNOULLI else "no cases"
    if all(one.is_empty for one in sets):
        raise InputError(f"The data of {sets[0].source} have {lacks} in the study. Check the files and the dates.")
    for one in (one for one in sets if one.is_empty):
        notes.warn(f"The data of {one.source} have {lacks} in the study, and are left out.")
    return Data(reader.period, reader.places, [one for one in sets if not one.is_empty])


@dataclass(frozen=True)
class _Reader:
    parameters: Parameters
    period: StudyPeriod
    places: Places
    notes: Notes

    def data_set(self, number: int, suffix: str) -> DataSet:
        parameters = self.parameters
        name = parameters.text(f"DataSet{number}-Name") or f"Data Set #{number}"
        if parameters.is_continuous:
            events = pd.DataFrame({"location": np.arange(len(self.places.ids)), "count": 1.0, "day": 0})
            return DataSet(number, name, parameters.file("CoordinatesFile").name, events)
        cases, sheet = self._counts(f"CaseFile{suffix}")
        controls = censuses = None
        if parameters.model == ModelType.BERNOULLI:
            controls = self._counts(f"ControlFile{suffix}")[0]
        elif parameters.model == ModelType.POISSON and (parameters["PopulationFile"] or not parameters.in_time_alone):
            censuses = self._censuses(f"PopulationFile{suffix}")
        is_counted = cases["count"].to_numpy() > 0
        further = self._further(sheet.take(is_counted), cases["count"][is_counted], censuses)
        cases = cases.join(pd.DataFrame(further, cases.index[is_counted]))
        return DataSet(number, name, sheet.name, cases, controls, censuses)

    def _located(self, key: str) -> tuple[np.ndarray, Sheet]:
        sheet = read_sheet(self.parameters, key)
        ids = sheet.text(0, "location")
        location = np.zeros(len(ids), int)
        if not self.parameters.in_time_alone:
            location = pd.Index(self.places.ids).get_indexer(ids)
        is_known = self._kept(
            sheet,
            location >= 0,
            "GeographicalCoordinatesCheckType",
            "names the location {}, which has no coordinates. Add them, or",
            "whose location has no coordinates",
        )
        return location[is_known], sheet.take(is_known)

    def _kept(self, sheet: Sheet, is_good: np.ndarray, key: str, problem: str, which: str) -> np.ndarray:
        if not self.parameters[key]:
            sheet.refuse(~is_good, f"{problem} set {key}=1 to set such lines aside.")
        if not is_good.all():
            self.notes.warn(f"Set aside {counted((~is_good).sum(), 'line')} of {sheet.name} {which}.")
        return is_good

    def _dates(self, sheet: Sheet, column: int, is_census: bool = False) -> np.ndarray:
        """Rows of a day and its precision."""
        codes, texts = pd.factorize(sheet.text(column, "date"))
        first = Date(self.period.first, Unit.GENERIC if self.period.is_generic else Unit.DAY)
        parsed = [first if text == UNSPECIFIED else self.period.parse(text, is_census) for text in texts]
        dates = np.array([date or (0, Unit.NONE) for date in parsed], int).reshape(-1, 2)[codes]
        remedy = "Give a whole number." if self.period.is_generic else "Write it as year/month/day."
        sheet.refuse(dates[:, 1] == Unit.NONE, f"has {{}} for its date. {remedy}", column)
        return dates

    def _counts(self, key: str) -> tuple[pd.DataFrame, Sheet]:
        """Nothing more is read from a line that counts nobody."""
        location, sheet = self._located(key)
        count = sheet.numbers(1, "count", 0, MOST_COUNTED)
        sheet.refuse(count % 1, "has {} for its count. Give a whole number.", 1)
        day = np.full(len(sheet), self.period.first)
        if precision := self.parameters["PrecisionCaseTimes"]:
            dated = sheet.take(count > 0)
            day[count > 0], written = self._dates(dated, 2).T
            dated.refuse(
                written < precision,  # on its first day, a coarser date would make a cluster
                f"has the date {{}}, which names no {UNIT_NAMES[precision]}. Complete it, or lower PrecisionCaseTimes.",
                2,
            )
        is_timely = self._kept(
            sheet,
            (self.period.first <= day) & (day <= self.period.last),
            "StudyPeriodCheckType",
            "is dated outside the study period. Correct it, or",
            "dated outside the study period",
        )
        table = pd.DataFrame({"location": location, "count": count, "day": day})
        return table[is_timely].reset_index(drop=True), sheet.take(is_timely)

    def _further(self, sheet: Sheet, count: pd.Series, censuses: pd.DataFrame | None) -> dict[str, np.ndarray]:
        """What follows the date."""
        first = 3 if self.parameters["PrecisionCaseTimes"] else 2
        match self.parameters.model:
            case ModelType.POISSON | ModelType.PERMUTATION:
                return {"stratum": self._strata(sheet, first, censuses)}
            case ModelType.ORDINAL:
                return {"value": sheet.numbers(first, "category")}
            case ModelType.MULTINOMIAL:
                return {"value": sheet.text(first, "category").to_numpy(object)}
            case ModelType.EXPONENTIAL:
                is_censored = sheet.optional(first + 1).fillna("0")
                sheet.refuse(~is_censored.isin(["0", "1"]), "has {} for being censored. Give 0 or 1.", first + 1)
                times = sheet.numbers(first, "survival time, which must be above zero", 1e-300)
                return {"value": times, "event": (is_censored == "0").to_numpy(float)}
            case ModelType.NORMAL if len(sheet) and sheet.widths[0] > first + 1:
                sheet.refuse(sheet.widths > first + 2, "has covariates, which hotscan does not support. Remove them.")
                if self.parameters.has_gini:
                    raise self.parameters.refuse("ReportGiniClusters", "Weighted values have no Gini index: give n.")
                sheet.refuse(count > 1, "has a weight, and so must count one observation. Give each its own line.")
                return {"value": sheet.numbers(first, "value"), "weight": sheet.numbers(first + 1, "weight", 1e-300)}
            case ModelType.NORMAL:
                return {"value": sheet.numbers(first, "value")}
        return {}

    def _strata(self, sheet: Sheet, first: int, censuses: pd.DataFrame | None) -> np.ndarray:
        strata = sheet.rest(first)
        if self.parameters.model == ModelType.PERMUTATION:
            sheet.refuse(sheet.widths != sheet.widths[:1], "has other covariates than the first line. Correct it.")
            return strata
        peopled = [""] if censuses is None else censuses["stratum"][censuses["people"] > 0].unique()
        sheet.refuse(
            ~pd.Series(strata, dtype=object).isin(peopled),
            "has covariates that nobody in the population has, or lacks them. Correct it, or PrecisionCaseTimes.",
        )
        return strata

    def _censuses(self, key: str) -> pd.DataFrame:
        location, sheet = self._located(key)
        if not len(sheet):
            raise InputError(f"{sheet.name} has no population. Check the file.")
        day, precision = self._dates(sheet, 1, is_census=True).T
        people = sheet.numbers(2, "population", 0)
        sheet.refuse(sheet.widths != sheet.widths[0], "has other covariates than the first line. Correct it.")
        columns = {"stratum": sheet.rest(3), "day": day, "is_daily": precision == Unit.DAY, "people": people}
        return pd.DataFrame({"location": location} | columns)
