"""How a circle or a ring is scored, and which ones are allowed."""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.statistics.counts import Totals


class Rules(NamedTuple):
    """A circle's baseline is the mass of the polygons inside it, or else the people at its sites."""

    totals: Totals
    least: float  # no candidate has a smaller baseline
    most: float  # or a larger one
    outline: np.ndarray = np.empty((0, 10))  # the polygons that carry baseline
    peak: float = 0.0  # their highest density
    ground: np.ndarray = np.empty((0, 10))  # the study area
    sliver: float = 0.0  # a candidate has at least this much of it
    width: float = 0.0  # the least that a ring may have; zero for circles

    def facing(self, low: bool) -> "Rules":
        return self._replace(totals=self.totals.facing(low))

    def among(self, cases: float, baseline: float) -> "Rules":
        """For a part of the study. A window may hold the same share of it."""
        totals = self.totals._replace(cases=float(cases), baseline=float(baseline))
        return self._replace(totals=totals, most=self.most * totals.baseline / self.totals.baseline)
