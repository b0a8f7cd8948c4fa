"""Searches: which windows are tried, on the data and on every trial alike."""

from typing import Any, NamedTuple

import numpy as np


class Candidate(NamedTuple):
    """A circle or a ring on the study's plane, with exactly what it holds."""

    x: float
    y: float
    radius: float
    inner: float
    members: np.ndarray  # site numbers
    cases: float
    baseline: float
    llr: float
    score: float
    llr_bound: float | None = None
    first: int = 0  # periods, in a space-time scan
    last: int = 0
    nni: float = 0.0


def clear_of(window: tuple[float, ...], x: Any, y: Any, radius: Any, inner: Any) -> np.ndarray:
    """The one overlap rule: two windows may touch, but share no area. One may lie in the other's hole."""
    squared = (x - window[0]) ** 2 + (y - window[1]) ** 2
    outer, hole = window[2], window[3]
    apart = squared >= (radius + outer) ** 2
    return apart | (squared < np.maximum(np.maximum(hole - radius, inner - outer), 0) ** 2) if hole else apart


def overlaps(window: tuple[float, ...], others: list[Candidate]) -> bool:
    return not clear_of(window, *np.array([other[:4] for other in others]).reshape(-1, 4).T).all()
