"""The forecast for a circle on every node, tile by tile, and the best circles that do not overlap."""

import itertools
from typing import NamedTuple

import numpy as np
import shapely

from hotscan.execution.runner import Runner
from hotscan.search.forecast.history import BLURS, RADIUS, History
from hotscan_kernels.forecast.cover import greedy_cover
from hotscan_kernels.forecast.smoothing import stamp

TILE = 1024  # nodes; like the margin, a multiple of every blur's step
MARGIN = 64  # in which a tile repeats its neighbours' picks, so that they nearly always agree
APART = 2 * RADIUS


class Layer(NamedTuple):
    """One blur's part of the forecast."""

    x: np.ndarray
    y: np.ndarray
    mass: np.ndarray


def layers_of(histories: list[History], mixture: np.ndarray, weights: np.ndarray) -> list[Layer]:
    """From the share of each blur and the weight of each block."""
    return [
        Layer(history.x, history.y, share * (history.masses * weights).sum(axis=1))
        for history, share in zip(histories, mixture, strict=True)
    ]


def surface(layers: list[Layer], left: int, bottom: int, size: int) -> np.ndarray:
    """Rows by columns. The widest blur goes on the coarsest nodes, which are then doubled for the next."""
    step = BLURS[-1].step
    nodes = np.zeros((size // step + 1, size // step + 1))
    for blur, (x, y, mass) in zip(BLURS[::-1], layers[::-1], strict=True):
        while step > blur.step:
            nodes = _doubled(_doubled(nodes).T).T
            step //= 2
        nodes = np.ascontiguousarray(nodes)
        near = slice(*np.searchsorted(y, [bottom - blur.reach, bottom + size + blur.reach]))
        stamp((x[near] - left) / step, (y[near] - bottom) / step, mass[near], blur.profile, blur.reach / step, nodes)
    return nodes[:size, :size].copy()


def _doubled(nodes: np.ndarray) -> np.ndarray:
    """With a row midway between any two."""
    doubled = np.empty((2 * len(nodes) - 1, nodes.shape[1]))
    doubled[::2] = nodes
    doubled[1::2] = (nodes[:-1] + nodes[1:]) / 2
    return doubled


def cover_tile(layers: list[Layer], column: int, row: int, most: int) -> np.ndarray:
    """Rows of x, y and the forecast."""
    left, bottom = column * TILE - MARGIN, row * TILE - MARGIN
    picks = greedy_cover(surface(layers, left, bottom, TILE + 2 * MARGIN), APART, MARGIN, most)
    return picks[:, [1, 0, 2]] + (left, bottom, 0)


def best_circles(runner: Runner, layers: list[Layer], wanted: int, ground: shapely.Geometry) -> np.ndarray:
    """Rows of x, y and the forecast, highest first; fewer than `wanted` where no `ground` near an event is left."""
    x, y, _ = layers[-1]
    around = itertools.product((-MARGIN, MARGIN), repeat=2)
    tiles = np.unique([(x + east) // TILE + 1j * ((y + north) // TILE) for east, north in around])
    shared = runner.share(layers)
    tasks = [(shared, int(tile.real), int(tile.imag), 2 * wanted) for tile in tiles]
    with runner.progress("Tiles", len(tasks)) as bar:
        picks = np.concatenate(runner.map(cover_tile, tasks, lambda _: bar.update()))
    picks = picks[np.argsort(-picks[:, 2], kind="stable")[: 3 * wanted]]
    shapely.prepare(ground)
    return _clear_of_each_other(picks[shapely.dwithin(ground, shapely.points(picks[:, :2]), RADIUS / 2)])[:wanted]


def _clear_of_each_other(picks: np.ndarray) -> np.ndarray:
    """Where two tiles disagree, the better pick stands."""
    from scipy.spatial import KDTree

    stands = np.ones(len(picks), bool)
    for better, worse in sorted(KDTree(picks[:, :2]).query_pairs(APART - 1e-6)):
        stands[worse] &= not stands[better]
    return picks[stands]
