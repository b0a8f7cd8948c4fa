"""From a history to the best circles, each with a forecast that can be taken at its word."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hotscan.execution.runner import Runner
from hotscan.search.forecast.cover import best_circles, layers_of
from hotscan.search.forecast.history import RADIUS, History
from hotscan.search.forecast.tuning import Tuning, probe, recency, tune

FEWEST_COUNTED = 10  # events that a rehearsal promises for its best circles, to learn from


class Ranking(NamedTuple):
    centres: np.ndarray  # rows of x and y, in nodes
    forecast: np.ndarray  # of a future with as much mass as the history has
    tuning: Tuning


def rank_circles(
    runner: Runner, history: History, wanted: int, ground: shapely.Geometry, events: float, is_dated: bool
) -> Ranking:
    """Smoothing orders circles well, but takes too much from the busiest. A rehearsal shows by how much.

    It chooses circles without every fourth block, and counts those blocks in them. `ground` is the study area.
    """
    circle_share = math.pi * RADIUS**2 / ground.area
    histories = history.by_blur()
    tuning = tune(runner, histories, circle_share, events, is_dated)
    totals = history.masses.sum(axis=0)

    def weights(blocks: np.ndarray) -> np.ndarray:
        some = recency(tuning.half_life, len(totals)) * blocks
        return some * (totals.sum() / (some * totals).sum())

    def chosen(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        picks = best_circles(runner, layers_of(histories, tuning.mixture, weights(blocks)), wanted, ground)
        return picks[:, :2].copy(), picks[:, 2] + tuning.even * circle_share * totals.sum()

    centres, smoothed = chosen(np.ones(len(totals), bool))
    is_counted = np.arange(len(totals))[::-1] % 4 == 0
    if not (totals[is_counted].any() and totals[~is_counted].any()):
        return Ranking(centres, smoothed, tuning)
    rehearsed, promised = chosen(~is_counted)
    counted = (probe(history, 0, rehearsed) * weights(is_counted)).sum(axis=1)
    least = FEWEST_COUNTED * totals.sum() ** 2 / (events * totals[is_counted].sum())
    return Ranking(centres, _corrected(smoothed, promised, counted, least), tuning)


def _corrected(smoothed: np.ndarray, promised: np.ndarray, counted: np.ndarray, least: float) -> np.ndarray:
    """By what was counted against what was promised, in groups of circles from the best down. The order stays.

    The first group is promised at least `least`, and each further one about as much as all before it.
    """
    group = np.unique(np.log2(np.maximum((np.cumsum(promised) - promised) / least, 0.5)) // 1, return_inverse=True)[1]
    due = np.bincount(group, promised)
    prior = least / 2  # so that a few events, by chance, correct little
    ratio = (np.bincount(group, counted) + prior) / (due + prior)
    middle = due / np.bincount(group)
    return np.minimum.accumulate(smoothed * np.interp(np.log(smoothed), np.log(middle[::-1]), ratio[::-1]))
