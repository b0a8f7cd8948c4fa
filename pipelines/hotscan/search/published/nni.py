"""NN-scan (Xie and Shekhar): judge a window against the best that chance achieves with windows of its own area.

The published index is NNI = n / n*, with n* the count that the fullest window of an area reaches in a share α
of null data sets. The score that is tested lifts each area's LLR by what its chance maximum usually lacks against
the luckiest area's, so that all areas have about the same chance to lead, and one p-value covers them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import run_trials
from hotscan.messages.notes import log
from hotscan.models.fits import OnGrid
from hotscan.models.study import Candidate, Study
from hotscan.search.lattice.filter import Lattice
from hotscan.search.lattice.in_space import AutoSearch, Refining
from hotscan.search.lattice.passed import Discs
from hotscan.search.selection import select
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import Shape
from hotscan_kernels.lattice.windows import fullest
from hotscan_kernels.statistics.counts import llrs

PILOTS = 99
# Trial numbers of their own keep both sets of draws apart from the test's.
FIRST_PILOT = 2**40
FIRST_CRITICAL = 2**41


@dataclass(frozen=True)
class Fullest:
    lattice: Lattice
    lanes: int = 1

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """Trials by rungs."""
        lattice = self.lattice
        return np.array([fullest(lattice.windows, lattice.sums(lattice.draw(rng))) for rng in streams])


class Critical:
    """Each area's n*, simulated only when it is asked for, and DILA's lower bounds on the others."""

    def __init__(self, search: "NniSearch") -> None:
        self.search = search
        self.known = np.full(len(search.areas), np.nan)

    def simulate(self, rungs: Sequence[int]) -> None:
        search = self.search
        settings = self.search.settings
        if wanted := sorted({rung for rung in rungs if np.isnan(self.known[rung])}):
            whole = search.lattice
            study = search.study
            assert isinstance(study.fit, OnGrid)
            some = Lattice.build(whole.grid, study.circles, study.fit, [whole.rungs[rung] for rung in wanted])
            most = run_trials(search.runner, Fullest(some), settings.seed, FIRST_CRITICAL + np.arange(settings.trials))
            alpha = settings.alpha if settings.alpha < 1 else 0.05
            self.known[wanted] = -np.sort(-most, axis=0)[math.ceil(alpha * settings.trials - 1e-9) - 1]

    def lower_bounds(self) -> np.ndarray:
        """n* is concave in the area, so chords lie below it. Estimates are only roughly so, hence the margin."""
        areas = self.search.areas
        known = np.flatnonzero(~np.isnan(self.known))
        known = known[np.argsort(areas[known])]
        chords = np.interp(areas, areas[known], self.known[known], left=0)
        return np.where(np.isnan(self.known), np.floor(chords - np.maximum(self.search.spread, 1)), self.known)


class NniSearch(AutoSearch):
    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings, dila: bool = True) -> None:
        super().__init__(runner, study, shape, settings)
        self.critical = Critical(self)
        self.dila = dila

    def _weigh(self, lattice: Lattice) -> Lattice:
        self.areas = np.zeros(len(lattice.rungs))
        np.maximum.at(self.areas, lattice.locate(np.arange(len(lattice.windows.baseline)))[0], lattice.windows.baseline)
        most = run_trials(self.runner, Fullest(lattice), self.settings.seed, FIRST_PILOT + np.arange(PILOTS))
        usual = np.mean([llrs(lattice.totals, counts.astype(float), self.areas) for counts in most], axis=0)
        self.spread = most.std(axis=0)
        return replace(lattice, windows=lattice.windows._replace(bonus=usual.max() - usual))

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        if self.score < lowest_score or self.score == 0:
            return []
        published = self.settings.significance == "nni"
        pool = (AboveCritical if published else EachAlone)(self, lowest_score)
        found = select(self.runner, pool, lowest_score, limit)
        critical = self.critical
        critical.simulate([rung for rung, _ in pool.scored_by])
        log.info("n* was simulated for %d of %d areas.", np.isfinite(critical.known).sum(), len(self.areas))
        indices = (cases / max(critical.known[rung], 1) for rung, cases in pool.scored_by)
        found = [one._replace(nni=nni) for one, nni in zip(found, indices, strict=True)]
        return [one for one in found if one.llr > 0 and (one.nni > 1 or not published)]


class EachAlone(Refining):
    """A window is refined with no regard to the others, so that it keeps about its area."""

    at_once = 1

    def _alike(self, windows: Discs) -> Discs:
        return windows.head(1)


class AboveCritical(EachAlone):
    """Only the windows with more cases than their area's n*, which is simulated once such a window leads."""

    def __init__(self, search: NniSearch, lowest_score: float) -> None:
        super().__init__(search, lowest_score)
        self.critical = search.critical
        order = [rung for rung in np.argsort(search.areas).tolist() if search.areas[rung]]
        self._simulate([order[0], order[len(order) // 2], order[-1]] if search.dila else order)

    def claim(self, found: list[Candidate]) -> Candidate | None:
        rung = int(self.passed.rung[0])
        if not np.isnan(self.critical.known[rung]):
            return super().claim(found)
        self._simulate([rung])
        return None

    def _simulate(self, rungs: Sequence[int]) -> None:
        self.critical.simulate(rungs)
        self.passed = self.passed.take(self.passed.cases > self.critical.lower_bounds()[self.passed.rung])
