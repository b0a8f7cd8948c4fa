"""The sites around shortest paths, as nested zones: first those on a path, and then those of each buffer."""

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.streets.paths import END, FIRST, PARENT, STOP, Streets, roomy, trace, unpack, walker_for


@kernel
def _of_sites(rows: np.ndarray, changes: np.ndarray, site_of_piece: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Path r brings the sites of moves[starts[r]:starts[r + 1]] nearer. A move is a site and its new level."""
    starts = np.zeros(len(rows) + 1, np.int64)
    moves = np.empty((rows[-1, STOP], 2), np.int64)
    size = 0
    for row in range(len(rows)):
        for k in range(rows[row, FIRST], rows[row, STOP]):
            piece, _, level = unpack(changes[k])
            moves[size, 0] = site_of_piece[piece]
            moves[size, 1] = level
            size += site_of_piece[piece] >= 0
        starts[row + 1] = size
    return starts, moves


@kernel
def list_corridors(
    streets: Streets, site_of_piece: np.ndarray, is_end: np.ndarray, sources: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paths from `sources` to nodes that `is_end` marks, and the sites in their bands, by level.

    A path is a row of its source, its end and its number of sites. `site_of_piece` is -1 where a piece has no site.
    A path is left out if it brings no site nearer than a shorter one that is listed.
    """
    walker = walker_for(streets, len(site_of_piece))
    around = np.ones(1, np.int32)
    changes = np.empty(0, np.int64)
    paths = np.empty(0, np.int64)
    sites = np.empty(0, np.int32)
    levels = np.empty(0, np.int32)
    listed = size = 0
    seen_for = np.full(site_of_piece.max() + 1, -1)
    near = np.empty((len(seen_for), 2), np.int64)
    turn = 0
    for source in sources:
        rows, around, changes = trace(streets, walker, source, around, changes)
        starts, moves = _of_sites(rows, changes, site_of_piece)
        has_news = np.zeros(len(rows), np.bool_)
        for row in range(len(rows)):
            has_news[row] = has_news[rows[row, PARENT]] or starts[row + 1] > starts[row]
            if not (has_news[row] and is_end[rows[row, END]] and rows[row, END] >= source):
                continue
            has_news[row] = False
            turn += 1
            count = 0
            back = row
            while back >= 0:  # a site's latest move is its nearest
                for k in range(starts[back], starts[back + 1]):
                    if seen_for[moves[k, 0]] != turn:
                        seen_for[moves[k, 0]] = turn
                        near[count, 0] = moves[k, 0]
                        near[count, 1] = moves[k, 1]
                        count += 1
                back = int(rows[back, PARENT]) if back else -1
            sites = roomy(sites, size + count)
            levels = roomy(levels, size + count)
            before = size
            for level in range(streets.least_hole + (streets.least_hole > 0), streets.steps + 1):
                for k in range(count):
                    if near[k, 1] == level:
                        sites[size] = near[k, 0]
                        levels[size] = level
                        size += 1
            if size > before:
                paths = roomy(paths, listed + 3)
                paths[listed] = source
                paths[listed + 1] = rows[row, END]
                paths[listed + 2] = size - before
                listed += 3
    return paths[:listed], sites[:size], levels[:size]
