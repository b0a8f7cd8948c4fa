"""Searches: which windows are tried, on the data and on every trial alike."""

from typing import NamedTuple

import numpy as np


class Candidate(NamedTuple):
    """A circle on the study's plane, with exactly what it holds."""

    x: float
    y: float
    radius: float
    members: np.ndarray  # site numbers
    cases: float
    baseline: float
    llr: float
    score: float
    llr_bound: float | None = None
    first: int = 0  # periods, in a space-time scan
    last: int = 0


def clear_of(circle: tuple[float, ...], x: np.ndarray, y: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The one overlap rule: two circles may touch, but share no area."""
    return (x - circle[0]) ** 2 + (y - circle[1]) ** 2 >= (radius + circle[2]) ** 2


def overlaps(circle: tuple[float, ...], others: list[Candidate]) -> bool:
    return not clear_of(circle, *np.array([other[:3] for other in others]).reshape(-1, 3).T).all()
