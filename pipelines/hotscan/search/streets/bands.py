"""SmartNHHG (Eftelioglu, Li, Tang, Shekhar, Kang and Farah): every band around every short enough shortest path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hotscan.execution.runner import Runner, chunks
from hotscan.models.draws.multinomial import Multinomial
from hotscan.search.selection import select
from hotscan.search.streets.graph import Graph
from hotscan_kernels.sampling.counts import draw_places
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.streets.bands import band_maxima, best_bands
from hotscan_kernels.streets.lanes import BLOCK, LaneEvents, list_by_piece
from hotscan_kernels.streets.paths import STEP, Streets, surroundings

WHOLE = 2**40  # the weights of all pieces together; a piece with twice that fits into no band
LANES = 1024
LANE_BYTES = 2**28
CLOSE = 0.8  # of the leading LLR
STRETCHES = 32  # to a group of sources
MARKED = 16  # events to a piece in all lanes, from which marks beat lists of lanes
DENSE = 1 / 4  # and in one lane, from which a table beats both


class Band(NamedTuple):
    source: int
    arcs: np.ndarray  # of the centre path
    inner: int  # steps
    outer: int
    members: np.ndarray  # pieces
    cases: float
    baseline: float
    llr: float
    hole: np.ndarray  # the pieces within the inner buffer
    score: float
    first: int = 0  # periods, in a space-time scan
    last: int = 0


def band_of(graph: Graph, source: int, best: np.ndarray) -> Band:
    """From a row that `best_bands` gives."""
    llr, end, inner, outer, cases, baseline = best.tolist()
    arcs, levels = surroundings(graph.streets, len(graph.pieces), source, int(end))
    in_the_hole = levels <= (int(inner) or -1)
    members = np.flatnonzero((levels <= int(outer)) & ~in_the_hole)
    return Band(source, arcs, int(inner), int(outer), members, cases, baseline, llr, np.flatnonzero(in_the_hole), llr)


@dataclass(frozen=True)
class Bands:
    rules: Rules
    streets: Streets
    weights: np.ndarray
    sampler: Multinomial
    sources: list[np.ndarray]  # in groups of about equal work

    @property
    def is_sparse(self) -> bool:
        return self.sampler.events < DENSE * len(self.weights)

    @property
    def lanes(self) -> int:
        each = 6 * self.sampler.events if self.is_sparse else 4 * len(self.weights)
        return min(LANES, BLOCK * max(LANE_BYTES // (each * BLOCK), 1))

    @property
    def parts(self) -> int:
        return len(self.sources)

    def part(self, number: int) -> "Bands":
        return replace(self, sources=[self.sources[number]])

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """The piece of each event if they are sparse, else the count on each piece."""
        if self.is_sparse:
            return draw_places(self.sampler.places, self.sampler.events, rng.bit_generator.random_raw(4))
        return self.sampler(rng)

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        scores = []
        count = np.int16 if self.sampler.events < 2**15 else np.int32
        sources = np.concatenate(self.sources)
        for block in chunks(len(streams), self.lanes):
            drawn = [self.draw(rng) for rng in streams[block]]
            lanes = BLOCK * math.ceil(len(drawn) / BLOCK)
            rows = np.array([drawn[i % len(drawn)] for i in range(lanes)], None if self.is_sparse else count)
            if self.is_sparse:
                marked = rows.size >= MARKED * len(self.weights)
                trials = LaneEvents(np.empty((0, 0), count), *list_by_piece(rows, len(self.weights), marked))
            else:
                trials = LaneEvents(rows.T.copy(), *list_by_piece(np.empty((0, 0), np.uint32), 0, False))
            scores.append(
                band_maxima(self.rules, self.streets, self.weights, trials, lanes, sources, count)[: len(drawn)]
            )
        return np.concatenate(scores)

    def counts(self, rng: np.random.Generator) -> np.ndarray:
        drawn = self.draw(rng)
        return np.bincount(drawn, minlength=len(self.weights)) if self.is_sparse else drawn.astype(np.int64)

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over each source's best band."""
        sources = np.concatenate(self.sources)
        nothing = np.empty(0, int)
        return np.array([walk_sources(self, self.counts(rng), nothing, sources)[:, 0].mean() for rng in streams])


def walk_sources(bands: Bands, cases: np.ndarray, taken: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The best band of each source that has none of the pieces `taken`."""
    weights = bands.weights.copy()
    weights[taken] = 2 * WHOLE
    return best_bands(bands.rules, bands.streets, weights, cases, sources)


def _grouped(nodes: np.ndarray, reach: float) -> list[np.ndarray]:
    """The nodes along a Z-shaped curve, cut into stretches that are dealt out to groups.

    A source costs about as much as it has neighbours, and dealing evens out the errors of that guess.
    """
    cells = ((nodes - nodes.min(axis=0)) / max(reach / 4, np.ptp(nodes, axis=0).max() / 2**15)).astype(np.int64)
    curve = sum((cells[:, axis] >> bit & 1) << 2 * bit + axis for bit in range(16) for axis in (0, 1))
    order = np.argsort(curve, kind="stable")
    _, square, crowd = np.unique(np.right_shift(curve, 6)[order], return_inverse=True, return_counts=True)
    work = np.cumsum(crowd[square])
    parts = math.ceil(math.sqrt(work[-1]) / 2000)
    parts += parts % 2 * (work[-1] > 1e5)
    group = (work - 1) * (STRETCHES * parts) // work[-1] % parts
    return [order[group == number] for number in np.unique(group)]


class BandSearch:
    def __init__(
        self, runner: Runner, graph: Graph, step: float, rules: Rules, weights: np.ndarray, cases: np.ndarray
    ) -> None:
        self.runner = runner
        self.graph = graph
        streets = graph.streets
        self.reach = 1.1 * step * (streets.longest / STEP + streets.steps + 1)
        groups = _grouped(graph.nodes, self.reach)
        self.simulator = Bands(rules, streets, weights, Multinomial(weights, int(rules.totals.cases)), groups)
        self.shared = (runner.share(self.simulator), runner.share(cases))
        self.sources = np.concatenate(groups)
        with runner.progress("Paths", len(self.sources)) as bar:
            tasks = [(*self.shared, np.empty(0, int), group) for group in groups]
            self.best = np.concatenate(runner.map(walk_sources, tasks, lambda rows: bar.update(len(rows))))
        self.score = float(self.best[:, 0].max())
        self.tie_break = float(self.best[:, 0].mean())

    def candidates(self, lowest_score: float, limit: int) -> list[Band]:
        return select(self.runner, BestBands(self, lowest_score), max(lowest_score, 1e-9), limit)


class BestBands:
    """The best band of each source. Two overlap if they share a piece.

    A source near a new hotspot is walked again, but only once its old LLR, now a bound, would lead.
    Its neighbours that come close go with it, as they share their surroundings.
    """

    def __init__(self, search: BandSearch, lowest_score: float) -> None:
        hopeful = search.best[:, 0] >= max(lowest_score, 1e-9)
        self.search = search
        self.lowest_score = lowest_score
        self.sources = search.sources[hopeful]
        self.best = search.best[hopeful]
        self.places = search.graph.nodes[self.sources]
        self.stale = np.zeros(len(self.sources), bool)

    def reaches(self, score: float) -> bool:
        return bool((self.best[:, 0] >= score).any())

    def claim(self, found: list[Band]) -> Band | None:
        top = int(self.best[:, 0].argmax())
        if self.stale[top]:
            self._walk_again(top, np.concatenate([band.members for band in found]))
            return None
        graph = self.search.graph
        band = band_of(graph, int(self.sources[top]), self.best[top])
        corners = graph.chains.at(graph.pieces[band.members, 0])
        gaps = np.maximum(np.maximum(corners.min(axis=0) - self.places, self.places - corners.max(axis=0)), 0)
        self.stale |= np.hypot(*gaps.T) <= self.search.reach
        return band

    def _walk_again(self, top: int, taken: np.ndarray) -> None:
        search = self.search
        again = np.flatnonzero(self.stale & (self.best[:, 0] >= max(CLOSE * self.best[top, 0], self.lowest_score)))
        again = again[np.hypot(*(self.places[again] - self.places[top]).T) <= search.reach]
        shares = [again[first :: search.runner.workers] for first in range(min(search.runner.workers, len(again)))]
        tasks = [(*search.shared, taken, self.sources[share]) for share in shares]
        for share, rows in zip(shares, search.runner.map(walk_sources, tasks), strict=True):
            self.best[share] = rows
        self.stale[again] = False
