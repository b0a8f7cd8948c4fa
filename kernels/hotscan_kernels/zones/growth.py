"""Zones that grow through a network, where a node's distance is settled by the first link that reaches it.

That is SaTScan's order. It differs from that of shortest paths where a long link is met before a shorter way round.
"""

import heapq

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.zones.engine import Zones


@kernel
def grown_zones(links: Zones, people: np.ndarray, most: float, largest: float) -> Zones:
    """Around each node, up to `most` people and a distance of `largest`. `links` has lengths for reaches."""
    nodes = len(people)
    starts = np.zeros(nodes + 1, np.int64)
    order = []
    distances = []
    reached_from = np.full(nodes, -1)
    for centre in range(nodes):
        reached_from[centre] = centre
        waiting = [(0.0, centre)]
        held = 0.0
        while waiting:
            distance, node = heapq.heappop(waiting)
            held += people[node]
            if held > most or distance > largest:
                break
            order.append(node)
            distances.append(distance)
            for link in range(links.starts[node], links.starts[node + 1]):
                if reached_from[links.sites[link]] != centre:
                    reached_from[links.sites[link]] = centre
                    heapq.heappush(waiting, (distance + links.reach[link], links.sites[link]))
        starts[centre + 1] = len(order)
    return Zones(starts, np.array(order), np.array(distances))
