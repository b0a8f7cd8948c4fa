"""Test a search's candidates against its trials, and say in numbers what the test found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd

from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import Null, Observed, Simulator, simulate_null
from hotscan.messages.notes import Notes
from hotscan.settings.common import TrialSettings
from hotscan_kernels.statistics.counts import Totals


class Scored(Protocol):
    """A window of any shape, with exactly what it holds."""

    @property
    def cases(self) -> float: ...
    @property
    def baseline(self) -> float: ...
    @property
    def llr(self) -> float: ...
    @property
    def score(self) -> float: ...


Window = TypeVar("Window", bound=Scored, covariant=True)


class Search(Observed, Protocol[Window]):
    """A search that has scored the real data."""

    @property
    def simulator(self) -> Simulator: ...

    def candidates(self, lowest_score: float, limit: int) -> Sequence[Window]:
        """The best candidates that do not overlap: one more than `limit`, if there are that many."""


@dataclass(frozen=True)
class Verdict(Generic[Window]):
    hotspots: Sequence[Window]
    score: float  # of the data set as a whole
    null: Null | None

    def column(self, name: str) -> np.ndarray:
        return np.array([getattr(hotspot, name) for hotspot in self.hotspots], float)

    def labels(self, shape: str) -> dict[str, Any]:
        """The first fields of every table of hotspots."""
        return {"rank": np.arange(1, len(self.hotspots) + 1), "shape": pd.array([shape] * len(self.hotspots), "str")}

    def evidence(self) -> dict[str, Any]:
        """The fields that every model has."""
        p_values = np.array([self.null and self.null.p_value(one.score) for one in self.hotspots], float)
        return {"llr": self.column("llr"), "score": self.column("score"), "p_value": p_values}

    def trials(self) -> pd.DataFrame:
        scores = self.null.scores if self.null else np.empty(0)
        return pd.DataFrame({"trial": np.arange(len(scores)), "score": scores})

    def summary(self, totals: Totals) -> dict[str, Any]:
        return {
            "events": int(totals.cases),
            "score": self.score,
            "p_value": self.null and self.null.p_value(self.score),
            "trials_run": len(self.null.scores) if self.null else 0,
            "stopped_early": bool(self.null and self.null.stopped_early),
        }


def judge(runner: Runner, search: Search[Window], settings: TrialSettings, notes: Notes) -> Verdict[Window]:
    """Keep the candidates that pass α and the minimum LLR: a certified one first, then by p-value and LLR."""
    _check_trials(settings, notes)
    null = simulate_null(runner, search.simulator, search, settings) if settings.trials else None

    def p_value(one: Scored) -> float:
        return null.p_value(one.score) if null else 0.0

    limit = settings.hotspot_limit
    found = search.candidates(null.lowest_significant(settings.level) if null else 0.0, limit)
    found = [one for one in found if p_value(one) <= settings.level and one.llr >= settings.min_llr]
    found.sort(key=lambda one: (getattr(one, "llr_bound", None) is None, p_value(one), -_penalised(one)))
    if len(found) > limit and null and settings.alpha < 1 and settings.max_hotspots is None:
        notes.warn(f"Only the best {limit} hotspots are listed, and more are significant. Raise --max-hotspots.")
    return Verdict(found[:limit], search.score, null)


def _penalised(window: Scored) -> float:
    return window.llr * getattr(window, "penalty", 1.0)


def _check_trials(settings: TrialSettings, notes: Notes) -> None:
    if settings.trials == 0:
        notes.warn("No test was run (--trials 0): these are the best candidates, and may all be chance.")
    elif settings.alpha * (settings.trials + 1) < 1 - 1e-9:
        notes.warn(
            f"There are too few trials for α = {settings.alpha:g}: with {settings.trials}, no p-value can be that "
            f"small, so nothing can be significant. Give --trials {math.ceil(1 / settings.alpha - 1 - 1e-9)} or more."
        )
