"""The null model on streets: without a hotspot, events follow length or exposure."""

from typing import NamedTuple

import numpy as np

from hotscan.messages.errors import InputError
from hotscan.messages.notes import counted
from hotscan.models.snapping import FEWEST_SHARED, seem_snapped
from hotscan.search.streets.bands import WHOLE, Band
from hotscan.search.streets.catchments import share_at_junctions
from hotscan.search.streets.graph import Graph
from hotscan.settings.network import NetworkSettings
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules

AT_A_JUNCTION = 0.03  # of a step


class Load(NamedTuple):
    """What each piece holds, and the rules for bands."""

    rules: Rules
    weights: np.ndarray  # shares of the baseline as whole numbers, so that sums are exact
    cases: np.ndarray

    @classmethod
    def of(
        cls, graph: Graph, exposures: np.ndarray, cases: np.ndarray, step: float, settings: NetworkSettings
    ) -> "Load":
        scale = WHOLE / exposures.sum()
        weights = np.rint(exposures * scale).astype(np.int64)
        if stranded := cases[weights == 0].sum():
            raise InputError(
                f"Roads with no exposure have {counted(stranded, 'event')}; their risk would be infinite. "
                f"Give those roads a small {settings.exposure!r}."
            )
        # Half a step of the quietest road: a scrap between two close junctions is no hotspot.
        own = np.rint(graph.exposures * scale)
        least = (own / graph.lengths)[own > 0].min() * step / 2 * (1 - 1e-4)
        totals = Totals(float(cases.sum()), float(weights.sum()), False, float(settings.min_cases), settings.min_risk)
        return cls(Rules(totals, least, settings.max_share * totals.baseline), weights, cases)

    def without(self, band: Band) -> "Load | None":
        """What an iterative scan tests next; None where too little remains."""
        is_left = ~np.isin(np.arange(len(self.cases)), band.members)
        weights = self.weights * is_left
        cases = self.cases * is_left
        return Load(self.rules.among(cases.sum(), weights.sum()), weights, cases) if cases.sum() > 1 else None

    def hole_ratio(self, band: Band) -> float:
        """The rate in the hole over that in the band; NaN without a hole. One that expects nothing counts as empty."""
        if not band.inner:
            return np.nan
        baseline = self.weights[band.hole].sum()
        rate = band.cases / self.weights[band.members].sum()
        return float(self.cases[band.hole].sum() / baseline / rate) if baseline else 0.0


def is_snapped(graph: Graph, sites: Sites, along: np.ndarray, incidents: np.ndarray | None, step: float) -> bool:
    """Of `sites` that lie so far `along` the chains."""
    at_junctions = share_at_junctions(graph, along, AT_A_JUNCTION * step)
    by_chance = 2 * AT_A_JUNCTION * step * len(graph.chains.firsts) / graph.lengths.sum()
    return (len(along) >= FEWEST_SHARED and at_junctions > (1 + by_chance) / 2) or seem_snapped(sites, incidents)
