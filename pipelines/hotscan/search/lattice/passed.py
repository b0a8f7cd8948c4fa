"""The lattice windows that passed the filter, best first, and which of them deserve refining."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hotscan.geometry.windows import clear_of
from hotscan_kernels.lattice.boxes import Box


class Discs(NamedTuple):
    """Lattice windows on the plane."""

    score: np.ndarray
    x: np.ndarray
    y: np.ndarray
    radius: np.ndarray
    inner: np.ndarray
    reach: np.ndarray  # from the centre to the farthest corner of a cell
    hole: np.ndarray  # and to the nearest
    rung: np.ndarray
    cases: np.ndarray
    baseline: np.ndarray  # zero where it is not known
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
    def top(self) -> tuple[float, float, float, float]:
        return float(self.x[0]), float(self.y[0]), float(self.radius[0]), float(self.inner[0])

    def clear_of(self, window: tuple[float, ...]) -> np.ndarray:
        return clear_of(window, self.x, self.y, self.reach, self.hole)

    def beside_top(self) -> np.ndarray:
        """Marks the windows whose centre is no farther from the top one's than that is wide."""
        x, y, radius, inner = self.top
        return ~clear_of((x, y, radius - inner, 0.0), self.x, self.y, 0.0, 0.0)

    def contenders(self) -> "Discs":
        return self.head(int((self.score >= close_to(self.score[0])).sum()))

    def same_hotspot(self) -> "Discs":
        """The contenders that share most of their ground with the top window, or it with them."""
        close = self.contenders()
        (x, y, radius, inner) = self.top
        near = np.hypot(close.x - x, close.y - y) <= np.maximum(close.radius - close.inner, radius - inner)
        return close.take(near & (close.inner < radius) & (close.radius > inner))

    def neighbourhood(self, allowed: Box, fineness: int) -> Box:
        """The allowed windows that are like one of these."""
        width = self.radius - self.inner
        is_ring = allowed.hole_largest > 0
        step = width * 4 / 3 / fineness
        growth = width * 1.6 / fineness
        # A ring may be far thinner than its cells.
        smallest = self.inner - growth if is_ring else self.radius / (1 + 1.6 / fineness)
        lows = self.x - step, self.y - step, smallest, self.inner - growth
        highs = self.x + step, self.y + step, self.radius + growth, self.radius + growth
        ends = [end for low, high in zip(lows, highs, strict=True) for end in (low.min(), high.max())]
        return Box(*np.clip(ends, np.repeat(allowed[::2], 2), np.repeat(allowed[1::2], 2)).tolist())


def close_to(score: float) -> float:
    """A window from this score up may overtake one with `score` once both are refined.

    The lattice loses a few per cent of a strong hotspot's LLR, and more of a weak one's.
    """
    return max(0.85 * score - 10, 0.6 * score)
