"""SaTScan's p-values: sequential where they are large, and from a Gumbel tail where they are small."""

from dataclasses import dataclass
from typing import NamedTuple

from hotscan.analyses.satscan.expectation import DAYS_IN_YEAR
from hotscan.analyses.satscan.reading.checks import has_gumbel
from hotscan.analyses.satscan.reading.keys import PValues, Unit
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import TIE, Null, Simulator, simulate_null
from hotscan.settings.common import RunSettings, TrialSettings

GUMBEL_RANK = 10  # by default, a cluster that ranks better among the trials gets the tail's p-value
LEAST_P = 1e-17
DAYS_IN = {Unit.YEAR: DAYS_IN_YEAR, Unit.MONTH: DAYS_IN_YEAR / 12, Unit.DAY: 1.0, Unit.GENERIC: 1.0}
DAYS_BETWEEN = (None, 1.0, DAYS_IN_YEAR / 52, DAYS_IN_YEAR / 12, DAYS_IN_YEAR / 4, DAYS_IN_YEAR)  # by frequency


class _Observed(NamedTuple):
    score: float
    tie_break: float = 0.0


@dataclass(frozen=True)
class Test:
    parameters: Parameters
    null: Null

    @classmethod
    def run(cls, runner: Runner, simulator: Simulator, score: float, given: Parameters, run: RunSettings) -> "Test":
        """A trial that only ties with the best cluster does not bring the end nearer, but counts in its rank."""
        trials = given["MonteCarloReps"]
        enough = given["EarlyTerminationThreshold"] if given.p_values == PValues.SEQUENTIAL else (trials + 1) // 20
        settings = TrialSettings(
            out=run.out,
            checkpoint=run.checkpoint,
            trials=trials,
            seed=given["RandomSeed"],
            alpha=enough / (trials + 1),
            early_stop=given.has_p_values and given.p_values in (PValues.DEFAULT, PValues.SEQUENTIAL),
            tie_break=False,
        )
        null = simulate_null(runner, simulator, _Observed(score * (1 + 3 * TIE)), settings)
        rivals = null.rivals if null.stopped_early else int((null.scores >= score * (1 - TIE)).sum())
        return cls(given, Null(null.scores, score, rivals, null.stopped_early))

    @property
    def trials(self) -> int:
        return len(self.null.scores)

    @property
    def floor(self) -> float:
        """Every trial reaches a lower score."""
        return float(self.null.scores.min()) * (1 + TIE)

    def rank(self, score: float) -> int:
        return 1 + int((self.null.scores >= score * (1 - TIE)).sum())

    def is_gumbel(self, score: float) -> bool:
        kind = self.parameters.p_values
        is_small = kind == PValues.DEFAULT and has_gumbel(self.parameters) and self.rank(score) < GUMBEL_RANK
        return self.parameters.has_p_values and (is_small or kind == PValues.GUMBEL)

    def gumbel(self, score: float) -> float:
        return max(self.null.p_gumbel(score), LEAST_P)

    def p_value(self, score: float, is_first: bool) -> float:
        if self.is_gumbel(score):
            return self.gumbel(score)
        if self.null.stopped_early:
            return (self.null.rivals if is_first else self.rank(score) - 1) / self.trials
        return self.rank(score) / (self.trials + 1)

    def recurrence(self, p_value: float) -> float:
        """In days, or in generic units."""
        given = self.parameters
        between = None if given.is_generic else DAYS_BETWEEN[given["ProspectiveFrequencyType"]]
        if between is None:
            return max(given["TimeAggregationLength"] * DAYS_IN[given["TimeAggregationUnits"]] / p_value, 1.0)
        return max(max(given["ProspectiveFrequency"], 1) * between / p_value, 1.0)

    def passes(self, score: float, is_first: bool, cutoff: float, by_recurrence: bool) -> bool:
        p_value = self.p_value(score, is_first)
        is_met = round(self.recurrence(p_value)) >= cutoff if by_recurrence else p_value <= cutoff
        return self.parameters.has_p_values and is_met


def adds_gumbel(parameters: Parameters) -> bool:
    """Whether the tail's p-value is reported beside the other."""
    is_plain = parameters.p_values in (PValues.STANDARD, PValues.SEQUENTIAL)
    return parameters["ReportGumbel"] and is_plain and parameters["ScanAreas"] == 1
