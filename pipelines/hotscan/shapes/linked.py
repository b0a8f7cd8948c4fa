"""Circles along a network of places: around each, the others by their distance along the links."""

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.messages.errors import InputError
from hotscan.models.protocol import Fields
from hotscan.models.study import Study
from hotscan.settings.scan import Settings
from hotscan.shapes.adjoining import Adjoining, InOrder
from hotscan.shapes.protocol import Lengths

MOST_ENTRIES = 100_000_000  # sites, in the largest zones of all centres together
AT_ONCE = 2**22  # distances


class Linked(Adjoining):
    takes = ("neighbours",)

    def families(self, study: Study, settings: Settings) -> list[InOrder]:
        from scipy.sparse.csgraph import dijkstra

        assert study.links
        graph = study.links.graph()
        size = len(study.sites.x)
        orders, reaches = [], []
        for some in chunks(size, AT_ONCE // graph.shape[0] + 1):
            for distances in dijkstra(graph, False, np.arange(size)[some], limit=study.max_radius)[:, :size]:
                near = np.flatnonzero(np.isfinite(distances))
                near = near[np.argsort(distances[near], kind="stable")]
                # One site more shows whether the last that fits lies as far away as the next.
                near = near[: np.searchsorted(np.cumsum(study.sites.people[near]), study.rules.most, "right") + 1]
                orders.append(near)
                reaches.append(distances[near])
            if sum(map(len, orders)) / len(orders) * size > MOST_ENTRIES:
                raise InputError(
                    f"The zones along these links would hold more than {MOST_ENTRIES:,} places in all. "
                    "Give --max-radius, or lower --max-share."
                )
        return [InOrder.of(study.sites, orders, reaches, study.min_radius)]

    def windows(self, settings: Fields, length: Lengths) -> str:
        return f"{super().windows(settings, length)}, along the links between places"


SHAPE = Linked()
