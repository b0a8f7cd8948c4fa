"""The sites around a centre, nearest first: they make its nested circles."""

import math
from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.zones.engine import OPEN, Zones


class Layout(NamedTuple):
    """Places and centres in three dimensions, where straight distances order as those on the ground do."""

    places: np.ndarray  # 3 rows
    people: np.ndarray
    centres: np.ndarray  # 3 rows
    flat_centres: np.ndarray  # 2 rows: the centres on the study's plane, where outlines lie
    smallest: float  # the range of radii, as straight distances
    largest: float
    same: float  # distances closer than this are equal
    listed: Zones = Zones(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))  # the neighbours, if known


@kernel
def neighbours(layout: Layout, centre: int) -> tuple[np.ndarray, np.ndarray]:
    """The sites within the largest radius of a centre, nearest first, and their distances.

    Of sites at one distance, the lowest number comes first.
    """
    listed = layout.listed
    if len(listed.starts):
        start, end = listed.starts[centre], listed.starts[centre + 1]
        return listed.sites[start:end], listed.reach[start:end]
    xs, ys, zs = layout.places[0], layout.places[1], layout.places[2]
    x, y, z = layout.centres[0, centre], layout.centres[1, centre], layout.centres[2, centre]
    distance = np.empty(len(xs))
    for i in range(len(xs)):
        distance[i] = math.sqrt((xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2)
    keys = np.empty(len(xs) + 1, np.int64)
    size = 0
    farthest = 0.0
    for i in range(len(xs)):
        keys[size] = i
        near = distance[i] <= layout.largest + layout.same
        size = size + near
        farthest = max(farthest, distance[i] if near else 0.0)

    # A radix sort on the leading bits, several times faster than comparing, leaves little for insertion.
    keys = keys[:size]
    spare = np.empty(size, np.int64)
    bits = min(max(int(math.log2(size + 1)) - 2, 4), 10)
    mask = (1 << bits) - 1
    scale = ((1 << 3 * bits) - 1) / max(farthest, 1e-200)
    starts = np.zeros((3, mask + 2), np.int32)
    for i in range(size):
        key = np.int64(distance[keys[i]] * scale)
        keys[i] |= key << 32
        for digit in range(3):
            starts[digit, np.uint64((key >> digit * bits & mask) + 1)] += 1
    for digit in range(3):
        for value in range(mask):
            starts[digit, value + 1] += starts[digit, value]
        for i in range(size):
            bucket = np.uint64(keys[i] >> 32 + digit * bits & mask)
            spare[np.uint32(starts[digit, bucket])] = keys[i]
            starts[digit, bucket] += 1
        keys, spare = spare, keys
    order = spare
    ordered = np.empty(size)
    for i in range(size):
        place = keys[i] & 0xFFFFFFFF
        j = i
        while j and ordered[j - 1] > distance[place]:
            order[j] = order[j - 1]
            ordered[j] = ordered[j - 1]
            j = j - 1
        order[j] = place
        ordered[j] = distance[place]
    return order, ordered


@kernel
def closes(distances: np.ndarray, i: int, smallest: float, same: float) -> bool:
    """Whether an allowed circle holds neighbour i and not the next."""
    return i + 1 == len(distances) or distances[i + 1] >= max(distances[i], smallest) + same


@kernel
def nearest_member(layout: Layout, members: np.ndarray) -> np.ndarray:
    """The distance from each centre to the nearest of these places."""
    xs, ys, zs = layout.centres[0], layout.centres[1], layout.centres[2]
    nearest = np.full(len(xs), np.inf)
    for place in members:
        x, y, z = layout.places[0, place], layout.places[1, place], layout.places[2, place]
        for i in range(len(xs)):
            nearest[i] = min(nearest[i], (x - xs[i]) ** 2 + (y - ys[i]) ** 2 + (z - zs[i]) ** 2)
    return np.sqrt(nearest)


@kernel
def nested_circles(layout: Layout, most: float, start: int, end: int) -> Zones:
    """The circles around centres start:end that hold at most `most` people, for the zone engine."""
    starts = np.zeros(end - start + 1, np.int64)
    sites = np.empty((end - start) * len(layout.people), np.int32)
    reach = np.empty(len(sites))
    size = 0
    for centre in range(start, end):
        order, distances = neighbours(layout, centre)
        held = 0.0
        for i in range(len(order)):
            held += layout.people[order[i]]
            if held > most:
                break
            sites[size] = order[i]
            reach[size] = (
                max(distances[i], layout.smallest) if closes(distances, i, layout.smallest, layout.same) else OPEN
            )
            size += 1
        starts[centre - start + 1] = size
    return Zones(starts, sites[:size], reach[:size])
