"""How many cases each row stands for, and how many people."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.dates import Dates
from hotscan.read.ledger import Ledger
from hotscan.read.numbers import as_counts, as_quantities, refuse_values, suppressed_limits
from hotscan.read.table import Table
from hotscan.read.values import as_text, label_key, matches, trimmed
from hotscan.settings.options import flag
from hotscan.settings.scan import Settings

IS_CASE = "(in the file of cases)"  # the column that tells two stacked files apart
YES = ("1", "true", "t", "yes", "y")
NO = ("0", "false", "f", "no", "n")


class Marks(NamedTuple):
    """The values of a column that marks some rows."""

    yes: tuple[str, ...]
    no: tuple[str, ...]
    neither: str  # completes "The value is neither ...", for a column


MARKS = {
    "case": Marks(
        (*YES, "case", "cases"),
        (*NO, "control", "controls"),
        "a case (1, true, yes) nor a control (0, false, no). Name the cases' label as in --case '{}=VALUE'; "
        "for counts, add --population or --control.",
    ),
    "censored": Marks(
        (*YES, "censored"),
        (*NO, "uncensored", "event"),
        "censored (1, true, yes) nor uncensored (0, false, no). Name the censored rows' label as in "
        "--censored '{}=VALUE'.",
    ),
}


class Amounts(NamedTuple):
    """What each row adds to a window."""

    cases: np.ndarray
    people: np.ndarray | None = None  # cases included, where the rows themselves hold the baseline
    measures: Mapping[str, np.ndarray] = {}  # anything else that a model reads, by its option


class Counts:
    """The columns that these `options` name. Their names are checked before any data is loaded."""

    def __init__(self, table: Table, settings: Settings, options: Iterable[str], notes: Notes) -> None:
        self.table = table
        self.notes = notes
        self.marks = table.marks(settings.decimal)
        self.blank_is_zero = settings.blank == "zero"
        self.has_population_layer = settings.population_layer is not None
        self.estimates: np.ndarray | None = None  # of the suppressed counts of cases, once they have been made
        self.people: np.ndarray | None = None  # of each row, where a layer of areas holds them
        self.is_dated = bool(settings.time)
        names = {option: getattr(settings, option) for option in options if getattr(settings, option)}
        self.dates: Dates | None = None  # of the rows, once they have been read
        self.settings = settings
        self.marked: dict[str, tuple[str, ...]] = {}  # by option, the values that it names as in COL=A|B
        for option in MARKS.keys() & names.keys():
            if "=" in names[option] and names[option] not in table.columns:
                names[option], _, values = names[option].partition("=")
                self.marked[option] = tuple(values.split("|"))
        self.named = {option: table.find(name, flag(option)) for option, name in names.items()}
        if settings.controls is not None:
            self.named["case"] = IS_CASE
        self.covariates = [table.find(name, "--covariate") for name in settings.covariate]

    @property
    def columns(self) -> list[str]:
        return [*self.named.values(), *self.covariates]

    @property
    def case_values(self) -> tuple[str, ...]:
        return self.marked.get("case", ())

    @property
    def counting(self) -> str | None:
        """The option whose column counts the cases, if any does."""
        counts_people = self.named.keys() & {"control", "population"} or self.has_population_layer
        if "case" in self.named and counts_people and not self.case_values:
            return "case"
        return "count" if "count" in self.named else None

    def numbers(self, option: str, ledger: Ledger, whole: bool = True) -> np.ndarray:
        """Of zero or more, with NaN where a row has none."""
        column = self.table[self.named[option]]
        values = as_counts(column, self.marks, ledger.used, self.notes, whole)
        if option == "population" or not np.isnan(values).any():
            return values
        is_suppressed = suppressed_limits(column) >= 0
        if option == self.counting:
            values = np.where(is_suppressed, 0 if self.estimates is None else self.estimates, values)
        return np.where(np.isnan(values) & ~is_suppressed, 0, values) if self.blank_is_zero else values

    def required(self, option: str, ledger: Ledger, reason: str = "no count", whole: bool = True) -> np.ndarray:
        """`numbers`, with the rows that have none set aside. Without the option, each row counts once."""
        if option not in self.named:
            return np.ones(len(ledger.used))
        values = self.numbers(option, ledger, whole)
        ledger.set_aside(reason, np.isnan(values))
        ledger.require_some(self.table.name, f"Check the column {self.named[option]!r}.")
        return values

    def measured(self, option: str, ledger: Ledger) -> np.ndarray:
        """Numbers of any sign, with the rows that have none set aside."""
        column = self.table[self.named[option]]
        values = as_quantities(column, self.marks, self.notes)
        refuse_values(column, np.isinf(values) & ledger.used, "is not a number", "Correct it, or leave it empty.")
        ledger.set_aside(f"no {option}", np.isnan(values))
        ledger.require_some(self.table.name, f"Check the column {column.name!r}.")
        return values

    def cases(self, ledger: Ledger) -> np.ndarray:
        if self.case_values:
            return self.labels(ledger)
        return self.required("case" if "case" in self.named else "count", ledger)

    def labels(self, ledger: Ledger, option: str = "case") -> np.ndarray:
        """1 for a row that the option's column marks, such as a case, and 0 for one that it does not."""
        column = self.named[option]
        codes, distinct = pd.factorize(self.table[column], use_na_sentinel=False)
        text = as_text(pd.Series(distinct))
        if option in self.marked:
            named = matches(pd.Series(distinct, name=column), self.marked[option], ledger.is_whole)
            labels = np.where(named | (text != ""), named, np.nan)[codes]
        else:
            marks = MARKS[option]
            known = dict.fromkeys(marks.yes, 1.0) | dict.fromkeys(marks.no, 0.0) | {"": np.nan}
            labels = np.array([known.get(label_key(label), -1) for label in text])[codes]
            unknown = ledger.used & (labels < 0)
            if unknown.any():
                raise InputError(
                    f"The value {text[codes[unknown][0]]!r} in row {unknown.argmax() + 1:,} of the column "
                    f"{column!r} is neither {marks.neither.format(column)}"
                )
        if self.blank_is_zero:
            return np.nan_to_num(labels)
        ledger.set_aside(f"no {option} label", np.isnan(labels))
        ledger.require_some(self.table.name, f"Check the column {column!r}.")
        return labels

    def is_later(self, ledger: Ledger) -> np.ndarray:
        """Marks the rows from the day of --split on."""
        assert self.dates and self.settings.split
        split = np.datetime64(self.settings.split)
        days = self.dates.days
        ledger.set_aside("date spans the split", (days < split) & (self.dates.ends > split))
        is_later = days >= split
        if ledger.is_whole and len(np.unique(ledger.kept(is_later))) == 1:
            first, last = ledger.kept(days).min(), ledger.kept(days).max()
            raise InputError(
                f"The dates run from {first} to {last}, so --split {split} leaves one side empty. Move it."
            )
        return is_later


def read_strata(table: Table, columns: list[str], names: tuple[str, ...]) -> np.ndarray | None:
    """A label for each row, such as 'age 3, sex f'; empty where a covariate is missing."""
    if not columns:
        return None
    labels = []
    missing = np.zeros(len(table[columns[0]]), bool)
    for column, name in zip(columns, names, strict=True):
        codes, distinct = pd.factorize(table[column], use_na_sentinel=False)
        text = trimmed(pd.Series(distinct))
        labels.append(pd.Series([f"{name} {label_key(value)}" for value in text], dtype="str").take(codes).array)
        missing |= (text == "").to_numpy()[codes]
    return np.where(missing, "", functools.reduce(lambda a, b: a + ", " + b, labels).to_numpy(str))
