"""How many cases each row stands for, and how many people."""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.read.ledger import Ledger
from hotscan.read.numbers import as_counts, as_quantities, refuse_values, suppressed_limits
from hotscan.read.table import Table
from hotscan.read.values import as_text, label_key, matches, trimmed
from hotscan.settings.options import flag
from hotscan.settings.scan import Settings

IS_CASE = "(in the file of cases)"  # the column that tells two stacked files apart
LABELS = dict.fromkeys(("1", "true", "t", "yes", "y", "case", "cases"), 1.0)
LABELS |= dict.fromkeys(("0", "false", "f", "no", "n", "control", "controls"), 0.0) | {"": np.nan}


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
        self.case_values: tuple[str, ...] = ()
        if "=" in names.get("case", "") and names["case"] not in table.columns:
            names["case"], _, values = names["case"].partition("=")
            self.case_values = tuple(values.split("|"))
        self.named = {option: table.find(name, flag(option)) for option, name in names.items()}
        if settings.controls is not None:
            self.named["case"] = IS_CASE
        self.covariates = [table.find(name, "--covariate") for name in settings.covariate]

    @property
    def columns(self) -> list[str]:
        return [*self.named.values(), *self.covariates]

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

    def labels(self, ledger: Ledger) -> np.ndarray:
        """1 for a case and 0 for a control."""
        column = self.named["case"]
        codes, distinct = pd.factorize(self.table[column], use_na_sentinel=False)
        text = as_text(pd.Series(distinct))
        if self.case_values:
            named = matches(pd.Series(distinct, name=column), self.case_values, ledger.is_whole)
            labels = np.where(named | (text != ""), named, np.nan)[codes]
        else:
            labels = np.array([LABELS.get(label_key(label), -1) for label in text])[codes]
            unknown = ledger.used & (labels < 0)
            if unknown.any():
                raise InputError(
                    f"The value {text[codes[unknown][0]]!r} in row {unknown.argmax() + 1:,} of the column "
                    f"{column!r} is neither a case (1, true, yes) nor a control (0, false, no). Name the cases' "
                    f"label as in --case '{column}=VALUE'; for counts, add --population or --control."
                )
        if self.blank_is_zero:
            return np.nan_to_num(labels)
        ledger.set_aside("no case label", np.isnan(labels))
        ledger.require_some(self.table.name, f"Check the column {column!r}.")
        return labels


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
