"""Corridors as a family of zones: the pieces with events, around the shortest paths between them.

Where events are too many for all such paths, their ends are thinned. That follows from the places alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.geometry.forms import ROUND, Form
from hotscan.search.streets.graph import Graph
from hotscan_kernels.streets.corridors import list_corridors
from hotscan_kernels.zones.engine import OPEN, Zones

MOST_ENTRIES = 8_000_000  # sites, in all corridors together
MOST_BESTS = 10_000_000  # corridors, times the periods in which a run may end
PILOTS = 64  # ends, whose corridors tell how many there would be
TASKS = 8


@dataclass(frozen=True)
class Corridors:
    """Each path is a centre, and a zone's reach is its outer buffer, in steps."""

    paths: np.ndarray  # rows of two nodes
    middles: np.ndarray  # between those
    starts: np.ndarray
    sites: np.ndarray
    levels: np.ndarray
    baseline: np.ndarray  # of each site
    spacing: float  # of the ends; zero if none was left out
    form: Form = ROUND
    penalty: float = 1.0

    @classmethod
    def of(
        cls, runner: Runner, graph: Graph, step: float, pieces: np.ndarray, baseline: np.ndarray, last_periods: int
    ) -> "Corridors":
        """Site s is the piece `pieces[s]`."""
        site_of_piece = np.full(len(graph.pieces), -1)
        site_of_piece[pieces[baseline > 0]] = np.flatnonzero(baseline)
        arcs = graph.streets.arcs
        at_piece = np.append(baseline, 0)[site_of_piece]
        load = np.bincount(arcs[:, 0], at_piece[arcs[:, 2]] + 2 * at_piece[arcs[:, 3]], len(graph.nodes))
        spacing = 0.0
        while True:
            is_end = _busiest(graph.nodes, load, spacing)
            excess = _excess(graph, site_of_piece, is_end, last_periods)
            if excess <= 1:
                break
            spacing = max(spacing, step) * max(excess**0.2, 1.1)
        shared = runner.share(graph.streets), runner.share(site_of_piece), runner.share(is_end)
        tasks = [(*shared, sources) for sources in np.array_split(np.flatnonzero(is_end), TASKS)]
        paths, sites, levels = map(np.concatenate, zip(*runner.map(_listed, tasks), strict=True))
        starts = np.append(0, np.cumsum(paths[:, 2]))
        return cls(paths[:, :2], graph.nodes[paths[:, :2]].mean(axis=1), starts, sites, levels, baseline, spacing)

    @property
    def centres(self) -> int:
        return len(self.paths)

    @property
    def width(self) -> int:
        return math.ceil(len(self.sites) / max(self.centres, 1))

    def zones(self, centres: slice, most: float) -> Zones:
        starts = self.starts[centres.start : centres.stop + 1]
        sites, levels = self.sites[starts[0] : starts[-1]], self.levels[starts[0] : starts[-1]]
        starts = starts - starts[0]
        held = np.cumsum(self.baseline[sites])
        held -= np.repeat(np.append(0, held[starts[1:-1] - 1]), np.diff(starts))
        closes = np.diff(levels, append=-1) != 0
        closes[starts[1:] - 1] = True
        return Zones(starts, sites, np.where(closes & (held <= most * (1 + 1e-9)), levels, OPEN))

    def window(self, centre: int, reach: float) -> tuple[float, float, float, np.ndarray]:
        own = slice(*self.starts[centre : centre + 2])
        x, y = self.middles[centre]
        return x, y, reach, np.sort(self.sites[own][self.levels[own] <= reach])

    def misses(self, sites: np.ndarray, centres: np.ndarray, reach: np.ndarray) -> np.ndarray:
        is_taken = np.bincount(sites, minlength=len(self.baseline)) > 0
        return np.minimum.reduceat(np.where(is_taken[self.sites], self.levels, 127), self.starts[:-1])[centres] > reach


def _listed(*arguments: object) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    paths, sites, levels = list_corridors(*arguments)  # type: ignore[arg-type]
    return paths.reshape(-1, 3), sites, levels.astype(np.int8)


def _busiest(nodes: np.ndarray, load: np.ndarray, spacing: float) -> np.ndarray:
    """Marks, of the nodes with any load, the one with the most in each square of that size."""
    if not spacing:
        return load > 0
    order = np.argsort(-load.round(6), kind="stable")[: np.count_nonzero(load)]
    first = np.unique((nodes[order] - nodes.min(axis=0)) // spacing, axis=0, return_index=True)[1]
    return np.bincount(order[first], minlength=len(nodes)) > 0


def _excess(graph: Graph, site_of_piece: np.ndarray, is_end: np.ndarray, last_periods: int) -> float:
    """About how many times too many the corridors between these ends would be."""
    ends = np.flatnonzero(is_end)
    pilots = ends[:: len(ends) // PILOTS + 1].copy()
    paths, sites, _ = _listed(graph.streets, site_of_piece, is_end, pilots)
    return max(len(sites) / MOST_ENTRIES, len(paths) * last_periods / MOST_BESTS) * len(ends) / len(pilots)
