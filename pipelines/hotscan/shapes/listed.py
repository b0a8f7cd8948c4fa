"""Zones by given lists: each place, then its first neighbour, then its second, and so on."""

import numpy as np

from hotscan.models.protocol import Fields
from hotscan.models.study import Study
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.shapes.adjoining import Adjoining, InOrder
from hotscan.shapes.protocol import Lengths


class Listed(Adjoining):
    takes = ("neighbours",)

    def conflicts(self, settings: Settings) -> Conflicts:
        yield from super().conflicts(settings)
        yield settings.neighbours is None, "--shape listed needs each place's neighbours in order: give --neighbours."
        yield (
            settings.min_radius or settings.max_radius,
            "--shape listed knows no distances. Drop --min-radius and --max-radius, and shorten the lists instead.",
        )

    def families(self, study: Study, settings: Settings) -> list[InOrder]:
        assert study.links
        lists = [{site: None} for site in range(len(study.sites.x))]  # as sets that keep their order
        for site, neighbour in study.links.between(len(lists)).tolist():
            lists[site][neighbour] = None
        orders = [np.array(list(own)) for own in lists]
        return [InOrder.of(study.sites, orders, [np.arange(len(own)) for own in orders], 0.0)]

    def windows(self, settings: Fields, length: Lengths) -> str:
        return f"Each place with its listed neighbours, up to {settings['max_share']:.0%} of the baseline"


SHAPE = Listed()
