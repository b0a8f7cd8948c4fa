"""Connected sets of areas among the nearest to one of them (Tango and Takahashi, 2005; restricted by Tango, 2008)."""

import numpy as np

from hotscan.models.protocol import Fields, Model
from hotscan.models.study import Study
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.shapes.adjoining import Adjoining
from hotscan.shapes.protocol import Lengths
from hotscan_kernels.zones.connected import Neighbourhoods


class Flexible(Adjoining):
    takes = ("neighbours", "max_regions", "region_alpha")
    in_time = False

    def suits(self, model: Model) -> bool:
        return super().suits(model) and model.counts_cases and model.in_space

    def conflicts(self, settings: Settings) -> Conflicts:
        yield from super().conflicts(settings)
        yield settings.min_radius, "--shape flexible starts from single areas. Drop --min-radius."

    def neighbourhoods(self, study: Study, settings: Settings) -> Neighbourhoods:
        from scipy.spatial import KDTree

        assert study.links
        size = len(study.sites.x)
        places = study.space.lift(study.sites.x, study.sites.y).T
        nearest = list(range(1, min(settings.max_regions, size) + 1))
        near = KDTree(places).query(places, nearest, distance_upper_bound=study.space.chord(study.max_radius) + 1e-9)[1]
        pairs = study.links.between(size)
        site, adjacent = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).T
        starts = np.searchsorted(site, np.arange(size + 1))
        limits = _standing_out(study, settings.region_alpha)
        return Neighbourhoods(np.where(near < size, near, -1), starts, adjacent.copy(), study.sites.people, *limits)

    def windows(self, settings: Fields, length: Lengths) -> str:
        level = settings["region_alpha"]
        restriction = f", each with a mid-p-value below {level:g}" if level else ""
        return f"Connected sets among the {settings['max_regions']} nearest areas{restriction}"


SHAPE = Flexible()


def _standing_out(study: Study, level: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The fewest cases that give each site a mid-p-value below `level`; and the most, for a low rate.

    They follow from the baseline alone, so each trial is restricted by its own cases just as the data are.
    """
    from scipy import stats

    people = study.sites.people
    if level is None or level == 1:
        return np.zeros(len(people)), np.full(len(people), np.inf)
    totals = study.rules.totals
    rate = totals.cases / totals.baseline
    counts = stats.binom(np.rint(people), rate) if totals.bernoulli else stats.poisson(people * rate)
    high, low = counts.isf(level), counts.ppf(level)
    fewest = high + (counts.sf(high) + counts.pmf(high) / 2 >= level)
    most = low - (counts.cdf(low) - counts.pmf(low) / 2 >= level)
    return np.nan_to_num(fewest, nan=np.inf), np.nan_to_num(most, nan=-1)
