"""Connected sets of sites. They are not nested, and far too many to list, so each data set has its own search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError
from hotscan.models.fits import Draw
from hotscan.models.study import Candidate, Study
from hotscan.models.summed import draw_at_sites
from hotscan.search.selection import select
from hotscan.settings.scan import Settings
from hotscan.shapes.adjoining import straight_reach
from hotscan.shapes.protocol import Connected
from hotscan_kernels.statistics.counts import llrs
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.connected import Best, Neighbourhoods, best_connected

MOST_SETS = 50_000_000  # that the search of one data set may look at
MOST_IN_ALL = 2_000_000_000  # and those of all trials, as judged from a few
PILOTS = 4


def _too_many() -> InputError:
    return InputError(
        "There are too many connected sets to finish. Lower --max-regions, or keep to areas that stand out by "
        "themselves with --region-alpha 0.2 or less."
    )


@dataclass(frozen=True)
class ConnectedSets:
    rules: Rules
    hoods: Neighbourhoods
    draw: Draw
    lanes: int = 1

    def best(self, cases: np.ndarray, is_free: np.ndarray | None = None, budget: int = MOST_SETS) -> Best:
        is_free = np.ones(len(cases), bool) if is_free is None else is_free
        best = best_connected(self.rules, self.hoods, cases.astype(float), is_free, budget)
        if best.work > budget:
            raise _too_many()
        return best

    def mean(self, cases: np.ndarray) -> float:
        """Of the single sites' LLRs."""
        return float(llrs(self.rules.totals, cases.astype(float), self.hoods.people).mean())

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.best(self.draw(rng)).llr for rng in streams])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.array([self.mean(self.draw(rng)) for rng in streams])


class ConnectedSearch:
    def __init__(self, runner: Runner, study: Study, shape: Connected, settings: Settings) -> None:
        self.runner = runner
        self.study = study
        draw = draw_at_sites(study.fit, None, len(study.sites.x))
        self.simulator = ConnectedSets(study.rules, shape.neighbourhoods(study, settings), draw)
        self.score = self.simulator.best(study.sites.cases).llr
        self.tie_break = self.simulator.mean(study.sites.cases)
        budget = min(PILOTS * MOST_IN_ALL // max(settings.trials, 1), MOST_SETS)
        for seed in range(PILOTS if settings.trials else 0):
            budget -= self.simulator.best(draw(np.random.default_rng(seed)), budget=budget).work

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        return select(self.runner, _Remaining(self.study, self.simulator), lowest_score, limit)


class _Remaining:
    """The sets among the sites that no hotspot has taken."""

    def __init__(self, study: Study, sets: ConnectedSets) -> None:
        self.sites = study.sites
        self.sets = sets
        self.is_free = np.ones(len(study.sites.x), bool)
        self.leader = sets.best(self.sites.cases)

    def reaches(self, score: float) -> bool:
        return self.leader.llr > 0 and self.leader.llr >= score

    def claim(self, found: list[Candidate]) -> Candidate:
        sites = self.sites
        llr, centre, members, _ = self.leader
        self.is_free[members] = False
        self.leader = self.sets.best(sites.cases, self.is_free)
        held = float(sites.cases[members].sum()), float(sites.people[members].sum())
        return Candidate(*straight_reach(sites, centre, members), 0.0, np.sort(members), *held, llr, llr)
