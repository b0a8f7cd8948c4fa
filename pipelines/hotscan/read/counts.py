"""How many cases each row stands for, and how many people."""

import functools

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.read.ledger import Ledger
from hotscan.read.table import Table
from hotscan.read.values import as_counts, as_text, label_key, matches, trimmed
from hotscan.settings.scan import Settings

IS_CASE = "(in the file of cases)"  # the column that tells two stacked files apart
LABELS = dict.fromkeys(("1", "true", "t", "yes", "y", "case", "cases"), 1.0)
LABELS |= dict.fromkeys(("0", "false", "f", "no", "n", "control", "controls"), 0.0) | {"": np.nan}


class Counts:
    """The columns that the model needs. Their names are checked before any data is loaded."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table = table
        self.decimal = settings.decimal or table.decimal
        self.bernoulli = settings.model == "bernoulli"
        self.in_time = settings.in_time
        case = settings.case
        self.case_values = None
        if case and case not in table.columns and "=" in case:
            case, _, values = case.partition("=")
            self.case_values = tuple(values.split("|"))
        self.case = IS_CASE if settings.controls is not None else case and table.find(case, "--case")
        self.count = settings.count and table.find(settings.count, "--count")
        self.control = settings.control and table.find(settings.control, "--control")
        own_population = settings.population if settings.population_layer is None else None
        self.population = own_population and table.find(own_population, "--population")
        self.covariates = [table.find(name, "--covariate") for name in settings.covariate]

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.case, self.count, self.control, self.population, *self.covariates) if name]

    def read(self, ledger: Ledger) -> tuple[np.ndarray, np.ndarray | None]:
        """The cases of every row, and its people (cases included) where the model counts people."""

        def numbers(column: str | None, reason: str, whole: bool = True) -> np.ndarray:
            if not column:
                return np.ones(len(ledger.used))
            values = as_counts(self.table[column], self.decimal, ledger.used, whole)
            ledger.set_aside(reason, np.isnan(values))
            ledger.require_some(self.table.name, f"Check the column {column!r}.")
            return values

        if self.bernoulli and not (self.control or self.population):
            people = numbers(self.count, "no count")
            labels = self._labels(ledger)
            return people * labels, people
        cases = numbers(self.case or self.count, "no count")
        if self.control:
            return cases, cases + numbers(self.control, "no count")
        if not self.population:
            return cases, None
        if self.in_time and not self.bernoulli:  # a row without population gets it from the rows before and after
            return cases, as_counts(self.table[self.population], self.decimal, ledger.used, whole=False)
        people = numbers(self.population, "no population", whole=self.bernoulli)
        if self.bernoulli and (excess := ledger.used & (cases > people)).any():
            raise InputError(
                f"Row {excess.argmax() + 1:,} has more cases than population. Under the Bernoulli model, "
                "--population counts cases and controls together; for controls alone, use --control."
            )
        return cases, people

    def _labels(self, ledger: Ledger) -> np.ndarray:
        assert self.case
        codes, distinct = pd.factorize(self.table[self.case], use_na_sentinel=False)
        text = as_text(pd.Series(distinct))
        if self.case_values:
            named = matches(pd.Series(distinct, name=self.case), self.case_values, ledger.is_whole)
            labels = np.where(named | (text != ""), named, np.nan)[codes]
        else:
            labels = np.array([LABELS.get(label_key(label), -1) for label in text])[codes]
            unknown = ledger.used & (labels < 0)
            if unknown.any():
                raise InputError(
                    f"The value {text[codes[unknown][0]]!r} in row {unknown.argmax() + 1:,} of the column "
                    f"{self.case!r} is neither a case (1, true, yes) nor a control (0, false, no). Name the cases' "
                    f"label as in --case '{self.case}=VALUE'; for counts, add --population or --control."
                )
        ledger.set_aside("no case label", np.isnan(labels))
        ledger.require_some(self.table.name, f"Check the column {self.case!r}.")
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
