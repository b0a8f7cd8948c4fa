"""How much to smooth, and how fast to forget, learnt by forecasting some blocks of the history from the others.

A probe is a circle that holds one event. The mixture of blurs is the one under which the probes are likeliest, which is
the Poisson likelihood of the counts in all circles. The event's own block is left out, and with it any repeat of it.
"""

import math
from typing import NamedTuple

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.search.forecast.history import BLURS, RADIUS, History
from hotscan_kernels.forecast.smoothing import sums_at

PROBES = 12_000
PROBES_PER_TASK = 3000
ROUNDS = 60
LEAST_SHARE = 1e-4  # of any blur, so that the others' ties are broken, and the fewest events still give a ranking
HALF_LIVES = (8.0, 4.0, 2.0, 1.0)  # blocks
CONVINCING = 3.0  # standard errors by which forgetting must beat remembering


class Tuning(NamedTuple):
    mixture: np.ndarray  # the share of each blur
    even: float  # and of events that may fall anywhere
    half_life: float  # in blocks; infinite where all count alike


def recency(half_life: float, blocks: int) -> np.ndarray:
    return 0.5 ** (np.arange(blocks)[::-1] / half_life)


def probe(history: History, blur: int, points: np.ndarray) -> np.ndarray:
    return sums_at(*history, BLURS[blur].profile, BLURS[blur].reach, points)


def tune(runner: Runner, histories: list[History], circle_share: float, events: float, is_dated: bool) -> Tuning:
    """`histories` has one for each blur, and `circle_share` is a circle's share of the study area."""
    points, block = _probes(histories[0])
    parts = chunks(len(points), PROBES_PER_TASK)
    tasks = [(history, blur, points[part]) for blur, history in enumerate(histories) for part in parts]
    totals = histories[0].masses.sum(axis=0)
    sums = np.concatenate(runner.map(probe, tasks)).reshape(len(BLURS), len(points), len(totals))
    sums = np.concatenate([sums, np.broadcast_to(circle_share * totals, sums[:1].shape)])
    half_life = _half_life(sums, totals, block, events) if is_dated else math.inf
    weights = recency(half_life, len(totals))
    others = weights * (np.arange(len(totals)) != block[:, None])
    if not (others @ totals).all():  # there is no other block to learn from
        return Tuning(np.full(len(BLURS), 1 / len(BLURS)), 0.0, half_life)
    mixture = _likeliest(_shares(sums, totals, others), weights[block])
    return Tuning(np.maximum(mixture[:-1], LEAST_SHARE), float(mixture[-1]), half_life)


def _probes(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Their centres and their blocks. Events are taken at even steps through their mass."""
    rng = np.random.default_rng(0)
    running = np.cumsum(history.masses)
    taken = np.searchsorted(running, (np.arange(PROBES) + rng.random(PROBES)) / PROBES * running[-1])
    site, block = np.divmod(taken, history.masses.shape[1])
    offset = RADIUS * np.sqrt(rng.random(PROBES)) * np.exp(2j * np.pi * rng.random(PROBES))
    return np.column_stack([history.x[site] + offset.real, history.y[site] + offset.imag]), block


def _shares(sums: np.ndarray, totals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Blurs by probes: the share of all events that each forecasts for the probe, with these weights for its blocks."""
    return (sums * weights).sum(axis=2) / (weights * totals).sum(axis=-1)


def _likeliest(shares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By expectation and maximisation."""
    mixture = np.full(len(shares), 1 / len(shares))
    for _ in range(ROUNDS):
        parts = mixture[:, None] * shares
        mixture = (parts * (weights / parts.sum(axis=0))).sum(axis=1) / weights.sum()
    return mixture


def _half_life(sums: np.ndarray, totals: np.ndarray, block: np.ndarray, events: float) -> float:
    """The one that best forecasts the last third of the blocks from those before it, if it clearly beats none."""
    earlier = 2 * len(totals) // 3
    is_later = block >= earlier
    if earlier < 2 or is_later.sum() < 30 or not totals[:earlier].any():
        return math.inf

    def likelihoods(half_life: float) -> np.ndarray:
        shares = _shares(sums[:, is_later, :earlier], totals[:earlier], recency(half_life, earlier))
        return np.log((_likeliest(shares, np.ones(shares.shape[1]))[:, None] * shares).sum(axis=0))

    steady = likelihoods(math.inf)
    gains = {half_life: likelihoods(half_life) - steady for half_life in HALF_LIVES}
    best = max(gains, key=lambda half_life: gains[half_life].mean())
    independent = is_later.mean() * min(PROBES, events)
    return best if gains[best].mean() > CONVINCING * gains[best].std() / math.sqrt(independent) else math.inf
