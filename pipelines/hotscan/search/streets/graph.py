"""Cut chains into edges and pieces of even length, and find the piece that each event lies on."""

from dataclasses import dataclass

import numpy as np
import shapely

from hotscan.messages.errors import InputError
from hotscan.search.streets.topology import Chains
from hotscan_kernels.streets.paths import STEP, Streets

MOST_EDGES = 2**24


@dataclass(frozen=True)
class Graph:
    chains: Chains
    streets: Streets
    nodes: np.ndarray  # rows of x and y
    pieces: np.ndarray  # rows of where each starts and ends along the chains
    forward: np.ndarray  # marks the arcs that run the way their chain does

    @classmethod
    def cut(cls, chains: Chains, step: float, buffers: tuple[float, float], max_path: float) -> "Graph":
        """No edge is longer than a step, and no piece longer than half a step."""
        begins = chains.along[chains.firsts]
        lengths = chains.along[chains.lasts] - chains.along[chains.firsts]
        if (lengths / step + 1).sum() > MOST_EDGES:
            raise InputError(f"With this step, the network has more than {MOST_EDGES:,} edges. Raise --step.")
        counts = np.maximum(np.ceil(lengths / step - 1e-6), 1).astype(int)
        chain = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(chain)) - (np.cumsum(counts) - counts)[chain]
        length = (lengths / counts)[chain]
        start = begins[chain] + place * length

        # Nodes are numbered from south to north, which lets a source leave out half of its tree.
        cuts = chains.vertex.max() + 1 + np.arange(len(chain))
        tail = np.where(place == 0, chains.vertex[chains.firsts][chain], cuts - 1)
        head = np.where(place == counts[chain] - 1, chains.vertex[chains.lasts][chain], cuts)
        _, first, ends = np.unique(np.column_stack([tail, head]).ravel(), return_index=True, return_inverse=True)
        nodes = chains.at(np.column_stack([start, start + length]).ravel()[first])
        order = np.lexsort((nodes / step).round(5).T)
        nodes = nodes[order]
        ends = order.argsort()[ends].reshape(-1, 2)

        halves = 1 + (length > step / 2 * (1 + 1e-6))
        edge = np.repeat(np.arange(len(chain)), halves)
        last = np.cumsum(halves) - 1
        size = (length / halves)[edge]
        begin = start[edge] + size * (np.arange(len(edge)) - (last - halves + 1)[edge])
        own = np.column_stack([last - halves + 1, last])
        whole = np.maximum(np.rint(length / step * STEP), 1).repeat(2)
        arcs = np.column_stack([ends[:, ::-1].ravel(), whole, own.ravel(), own[:, ::-1].ravel()]).astype(np.int32)
        order = np.argsort(ends.ravel(), kind="stable")
        starts = np.searchsorted(ends.ravel()[order], np.arange(len(nodes) + 1)).astype(np.int32)
        least_hole = int(np.ceil(buffers[0] / step - 1e-6))
        steps = int(buffers[1] / step + 1e-6)
        streets = Streets(starts, arcs[order], steps, least_hole, int(max_path / step * STEP * (1 + 1e-4)))
        return cls(chains, streets, nodes, np.column_stack([begin, begin + size]), order % 2 == 0)

    @property
    def lengths(self) -> np.ndarray:
        return self.pieces[:, 1] - self.pieces[:, 0]

    @property
    def exposures(self) -> np.ndarray:
        return np.diff(np.interp(self.pieces, self.chains.along, self.chains.exposure)).ravel()

    def piece_at(self, along: np.ndarray) -> np.ndarray:
        """-1 for NaN."""
        return np.where(np.isnan(along), -1, np.searchsorted(self.pieces[:, 0], along, "right") - 1)

    def locate(self, x: np.ndarray, y: np.ndarray, farthest: float) -> np.ndarray:
        """How far along the chains each point's nearest road is, the first of equals; NaN if none is near enough."""
        chains = self.chains
        found = np.full(len(x), np.nan)
        tails = np.delete(np.arange(len(chains.x)), chains.lasts)
        corners = np.column_stack([chains.x, chains.y])
        segments = shapely.linestrings(np.stack([corners[tails], corners[tails + 1]], axis=1))
        points = shapely.points(x, y)
        point, segment = shapely.STRtree(segments).query_nearest(points, max_distance=farthest)
        order = np.lexsort((segment, point))
        point, first = np.unique(point[order], return_index=True)
        segment = segment[order][first]
        share = np.nan_to_num(shapely.line_locate_point(segments[segment], points[point], normalized=True))
        start, end = chains.along[tails[segment]], chains.along[tails[segment] + 1]
        found[point] = start + share * (end - start)
        return found

    def band(self, pieces: np.ndarray) -> shapely.Geometry:
        starts, ends = self.pieces[pieces].T
        gaps = np.flatnonzero(starts[1:] - ends[:-1] > 1e-6 * (ends - starts)[1:])
        stretches = zip(starts[np.append(0, gaps + 1)], ends[np.append(gaps, -1)], strict=True)
        return shapely.MultiLineString([self.chains.between(*stretch) for stretch in stretches])

    def path(self, source: int, arcs: np.ndarray) -> shapely.Geometry:
        if not len(arcs):
            return shapely.Point(self.nodes[source])
        near, far, forward = *self.streets.arcs[arcs, 2:].T, self.forward[arcs].astype(int)
        parts = map(self.chains.between, self.pieces[near, 1 - forward], self.pieces[far, forward])
        return shapely.LineString(np.vstack([self.nodes[source], *(part[1:] for part in parts)]))
