"""DGPLMR, the published search for rings, for comparison. Its trials draw and refine real points.

Dual-grid pruning, local maxima elimination, multi-cell refinement, and the best enclosing ring.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import Runner, run_all
from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.models.study import Candidate, Study
from hotscan.models.uniform import EvenSpread
from hotscan.search.lattice.refinement import NOTHING
from hotscan.search.published.pool import Refined
from hotscan.search.selection import select
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import Shape
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import Box, Circle
from hotscan_kernels.published.dgplmr import best_outer_rim, highest_bound

MOST_CENTRES = 250_000  # cells of the first grid
MOST_RADII = 2000
ROUNDS = 4  # of dividing the cells by three
CROWD = 500  # more rounds follow while each drops this many points


@dataclass(frozen=True)
class DualGrid:
    fit: EvenSpread
    rings: Box
    min_llr: float
    lanes: int = 1

    @property
    def cells(self) -> tuple[float, float]:
        """The lengths for the centre and for the width: the longest that the paper allows."""
        return self.rings.hole_smallest / math.sqrt(2), self.fit.rules.width / math.sqrt(2)

    def bounds(self, grid: Sites, cell: float, boxes: list[Box]) -> np.ndarray:
        return np.array([highest_bound(self.fit.rules, grid, cell, box) for box in boxes])

    def around(self, box: Box, inner: float, outer: float, cell: float) -> Box:
        """A parametric cell with its neighbours, since the highest bound need not be at the true centre."""
        side = box.right - box.left
        rings = self.rings
        wide = np.add(box[:4], [-side, side, -side, side]).tolist()
        slack = side + cell
        radii = [outer - slack, outer + cell + slack, inner - slack, inner + cell + slack]
        return Box(*np.clip([*wide, *radii], np.repeat(rings[::2], 2), np.repeat(rings[1::2], 2)).tolist())

    def prune(self, points: Sites, runner: Runner | None) -> list[Box]:
        """The cells whose bound reaches θ and is a local maximum."""
        (side, cell) = self.cells
        rings = self.rings
        grid = _snapped(points, cell)
        rows = _centre_cells(rings, side)
        found = np.array(run_all(runner, bound_row, [(self, grid, row) for row in rows]))
        rank = found[..., 0].ravel().argsort(kind="stable").argsort().reshape(found.shape[:2])  # no two are equal
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(rank, 1), (3, 3)).max(axis=(2, 3))
        kept = np.argwhere((rank == nearby) & (found[..., 0] >= max(self.min_llr, 1e-12)))
        return [self.around(rows[i][j], *found[i, j, 1:].tolist(), cell=cell) for i, j in kept]  # type: ignore[misc]

    def narrow(self, points: Sites, box: Box) -> tuple[Sites, Box] | None:
        """Bound again on ever finer grids, until the pruned set stops shrinking."""
        (side, cell) = self.cells
        points = pruned_set(points, box)
        for done in itertools.count(1):
            side = side / 3
            cell = cell / 3
            before = len(points.x)
            if before < 4:
                return None
            boxes = [one for row in _centre_cells(box, side) for one in row]
            found = self.bounds(_snapped(points, cell), cell, boxes)
            top = found[:, 0].argmax()
            bound, inner, outer = found[top].tolist()
            if bound < max(self.min_llr, 1e-12):
                return None
            box = self.around(boxes[top], inner, outer, cell)
            points = pruned_set(points, box)
            dropped = before - len(points.x)
            if (dropped == 0 and side < self.fit.rules.width / 4) or (done >= ROUNDS and dropped < CROWD):
                break
        return points, box

    def search(self, points: Sites, runner: Runner | None = None) -> list[Circle]:
        shared = runner.share(points) if runner else points
        return run_all(runner, refine_ring, [(self, shared, box) for box in self.prune(points, runner)])

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        draws = (self.fit.points(rng).T for rng in streams)
        found = (self.search(merge_sites(x.copy(), y.copy(), np.ones(len(x)))[0]) for x, y in draws)
        return np.array([max((ring.llr for ring in rings), default=0.0) for rings in found])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.zeros(len(streams))  # scores are continuous


def _snapped(points: Sites, cell: float) -> Sites:
    return merge_sites((points.x // cell + 0.5) * cell, (points.y // cell + 0.5) * cell, points.cases)[0]


def _centre_cells(box: Box, side: float) -> list[list[Box]]:
    xs, ys = (
        np.arange(low, max(high - 1e-6 * side, low + side / 2), side).tolist() for low, high in (box[:2], box[2:4])
    )
    return [[Box(x, x + side, y, y + side, *box[4:]) for x in xs] for y in ys]


def _from_middle(points: Sites, box: Box) -> tuple[np.ndarray, float]:
    """Each point's distance from the middle of the centres, and the farthest centre's."""
    x, y = (box.left + box.right) / 2, (box.bottom + box.top) / 2
    return np.hypot(points.x - x, points.y - y), math.hypot(box.right - x, box.top - y)


def pruned_set(points: Sites, box: Box) -> Sites:
    distance, d = _from_middle(points, box)
    kept = (distance >= box.hole_smallest - d) & (distance <= box.largest + d) & (points.cases > 0)
    return points.take(kept)


def bound_row(dual: DualGrid, grid: Sites, row: list[Box]) -> np.ndarray:
    return dual.bounds(grid, dual.cells[1], row)


def _voronoi_vertices(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of points given as complex numbers: each vertex, and the three points that are nearest to it."""
    from scipy.spatial import Delaunay, QhullError

    try:
        triples = Delaunay(np.column_stack([corners.real, corners.imag])).simplices
    except QhullError:  # they lie on one line
        triples = np.empty((0, 3), int)
    a, b, c = corners[triples].T
    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        return a + (b - a) * (ratio - np.abs(ratio) ** 2) / (2j * ratio.imag), triples


def refine_ring(dual: DualGrid, points: Sites, box: Box) -> Circle:
    """Take each Voronoi vertex among the centres as a ring's, peel off its three points, and start again."""
    narrowed = dual.narrow(points, box)
    if narrowed is None:
        return NOTHING
    (points, box) = narrowed
    best = NOTHING
    (distance, d) = _from_middle(points, box)
    places = points.x + 1j * points.y
    left = np.argsort(distance, kind="stable")
    while len(left) >= 3 and distance[left[0]] <= box.hole_largest + d:
        near = left[
            : max(np.searchsorted(distance[left], distance[left[0]] + 2 * d, "right"), 3)
        ]  # no other can matter
        centres, triples = _voronoi_vertices(places[near])
        x, y = centres.real, centres.imag
        inside = np.flatnonzero((x >= box.left) & (x <= box.right) & (y >= box.bottom) & (y <= box.top))
        for i in inside:
            inner = abs(places[near[triples[i, 0]]] - centres[i])
            if inner >= dual.rings.hole_smallest:
                best = best_outer_rim(dual.fit.rules, points, box, x[i], y[i], inner, best)
        left = np.delete(left, triples[inside].ravel() if len(inside) else 0)
    return best


class DgplmrSearch:
    tie_break = 0.0

    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings) -> None:
        self.runner = runner
        assert isinstance(study.fit, EvenSpread)
        self.study = study
        self.simulator = DualGrid(study.fit, study.circles, settings.min_llr)
        side, cell = self.simulator.cells
        if study.region.polygon.envelope.area > MOST_CENTRES * side**2 or study.circles.largest > MOST_RADII * cell:
            raise InputError(
                "--method dgplmr would need too many cells. Raise --min-radius and --min-width, or use auto."
            )
        self.rings = self.simulator.search(study.sites, runner)
        self.score = max((ring.llr for ring in self.rings), default=0.0)

    def candidates(self, lowest_score: float, limit: int) -> list[Candidate]:
        return select(self.runner, Refined(self.study, self.rings), lowest_score, limit)
