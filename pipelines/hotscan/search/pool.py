"""The lattice windows that passed the filter, best first, and which of them deserve refining."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hotscan_kernels.refine import Box


class Discs(NamedTuple):
    """Lattice windows on the plane."""

    score: np.ndarray
    x: np.ndarray
    y: np.ndarray
    radius: np.ndarray
    reach: np.ndarray  # from the centre to the farthest corner of a cell
    run: np.ndarray  # in a space-time scan, the number of the run of periods

    def take(self, which: np.ndarray) -> "Discs":
        return Discs(*(values[which] for values in self))

    @classmethod
    def merge(cls, parts: Iterable["Discs"]) -> "Discs":
        pool = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return pool.take(np.argsort(-pool.score, kind="stable"))

    def head(self, size: int) -> "Discs":
        return Discs(*(values[:size] for values in self))

    def reaches(self, score: float) -> bool:
        return len(self.score) > 0 and bool(self.score[0] >= score)

    @property
    def top(self) -> tuple[float, float, float]:
        return float(self.x[0]), float(self.y[0]), float(self.radius[0])

    def contenders(self) -> "Discs":
        return self.take(np.flatnonzero(self.score >= close_to(self.score[0])))

    def same_cluster(self) -> "Discs":
        """The contenders that hold the top window's centre, or whose centre it holds."""
        close, (x, y, radius) = self.contenders(), self.top
        return close.take(np.hypot(close.x - x, close.y - y) <= np.maximum(close.radius, radius))

    def neighbourhood(self, allowed: Box, fineness: int) -> Box:
        """The allowed circles that are like one of these windows."""
        step, stretch = self.radius * 4 / 3 / fineness, 1 + 1.6 / fineness
        return Box(
            max(float((self.x - step).min()), allowed.left),
            min(float((self.x + step).max()), allowed.right),
            max(float((self.y - step).min()), allowed.bottom),
            min(float((self.y + step).max()), allowed.top),
            max(float(self.radius.min()) / stretch, allowed.smallest),
            min(float(self.radius.max()) * stretch, allowed.largest),
        )


def close_to(score: float) -> float:
    """A window from this score up may overtake one with `score` once both are refined.

    The lattice loses a few per cent of a strong cluster's LLR, and more of a weak one's.
    """
    return max(0.85 * score - 10, 0.6 * score)
