"""Zones that grow through a network, against a plain loop."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hotscan_kernels.zones.engine import Zones
from hotscan_kernels.zones.growth import grown_zones


def grown(lengths, people, centre, most, largest):
    reached, zone = {centre: 0.0}, {}
    while waiting := reached.keys() - zone.keys():
        node = min(waiting, key=lambda one: (reached[one], one))
        if people[[*zone, node]].sum() > most or reached[node] > largest:
            break
        zone[node] = reached[node]
        for other in np.flatnonzero(lengths[node]):
            reached.setdefault(other, zone[node] + lengths[node, other])
    return zone


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(9, 60), st.integers(0, 30))
def test_a_node_keeps_the_distance_by_which_it_is_first_reached(seed, nodes, most, largest):
    rng = np.random.default_rng(seed)
    lengths = np.triu(rng.integers(1, 9, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.4), 1).astype(float)
    lengths += lengths.T
    people = rng.integers(0, 10, nodes).astype(float)
    origin, target = np.nonzero(lengths)
    links = Zones(np.searchsorted(origin, np.arange(nodes + 1)), target.copy(), lengths[origin, target])
    starts, order, distances = grown_zones(links, people, float(most), float(largest))
    for centre in range(nodes):
        own = slice(*starts[centre : centre + 2])
        expected = grown(lengths, people, centre, most, largest)
        assert list(zip(order[own], distances[own], strict=True)) == list(expected.items())
