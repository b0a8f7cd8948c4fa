"""From a history to the best circles, each with a forecast that can be taken at its word."""

from typing import NamedTuple

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.search.forecast.cover import best_circles, layers_of
from hotscan.search.forecast.history import History
from hotscan.search.forecast.tuning import Tuning, probe, recency, tune

POWERS = np.linspace(0.3, 2, 35)
FEWEST_COUNTED = 30  # events in a rehearsal's circles, to learn from


class Ranking(NamedTuple):
    centres: np.ndarray  # rows of x and y, in nodes
    forecast: np.ndarray  # of a future with as much mass as the history has
    tuning: Tuning


def rank_circles(
    runner: Runner, history: History, wanted: int, circle_share: float, events: float, is_dated: bool
) -> Ranking:
    """Smoothing orders circles well, but takes too much from the busiest. A rehearsal shows by how much.

    It chooses circles without every fourth block, and counts those blocks in them.
    """
    histories = history.by_blur()
    tuning = tune(runner, histories, circle_share, events, is_dated)
    totals = history.masses.sum(axis=0)

    def weights(blocks: np.ndarray) -> np.ndarray:
        some = recency(tuning.half_life, len(totals)) * blocks
        return some * (totals.sum() / (some * totals).sum())

    def chosen(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        picks = best_circles(runner, layers_of(histories, tuning.mixture, weights(blocks)), wanted)
        return picks[:, :2].copy(), picks[:, 2] + tuning.even * circle_share * totals.sum()

    centres, smoothed = chosen(np.ones(len(totals), bool))
    is_counted = np.arange(len(totals))[::-1] % 4 == 0
    if not (totals[is_counted].any() and totals[~is_counted].any()):
        return Ranking(centres, smoothed, tuning)
    rehearsed, promised = chosen(~is_counted)
    held = probe(history, 0, rehearsed) * is_counted
    if held.sum() / totals.sum() * events < FEWEST_COUNTED:
        return Ranking(centres, smoothed, tuning)
    factor, power = _power_law(promised, (held * weights(is_counted)).sum(axis=1))
    return Ranking(centres, factor * smoothed**power, tuning)


def _power_law(promised: np.ndarray, counted: np.ndarray) -> tuple[float, float]:
    """The factor and the power that fit best, by Poisson likelihood. Such a law keeps the order."""
    sums = (promised ** POWERS[:, None]).sum(axis=1)
    best = (POWERS * (counted * np.log(promised)).sum() - counted.sum() * np.log(sums)).argmax()
    return float(counted.sum() / sums[best]), float(POWERS[best])
