"""What the shapes share whose zones follow links between places, and not straight lines."""

from dataclasses import dataclass

import numpy as np
import shapely

from hotscan.geometry.plane import Plane
from hotscan.geometry.space import Space
from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Fields, Model
from hotscan.models.study import Candidate, Study
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.shapes.circle import CentredCircles
from hotscan.shapes.protocol import Lengths, Shape
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.zones.engine import Zones
from hotscan_kernels.zones.neighbours import Layout


class Adjoining(Shape):
    """A hotspot is drawn as its areas. Its radius is the straight distance from its centre to the farthest."""

    is_round = False
    follows_links = True

    def suits(self, model: Model) -> bool:
        return model.across_places and not model.by_area

    def conflicts(self, settings: Settings) -> Conflicts:
        yield settings.centers is not None, f"Under --shape {settings.shape} every place is a centre. Drop --centers."

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        return {"radius": verdict.column("radius")}

    def polygon(self, study: Study, hotspot: Candidate) -> shapely.Geometry:
        assert study.links
        return study.plane.unproject(study.links.ground_of(hotspot.members, study.sites, study.region))

    def sizes(self, hotspot: Fields, length: Lengths) -> dict[str, str]:
        return {"Reach": length(hotspot["radius"])}

    def around(self, hotspot: Fields, length: Lengths) -> str:
        radius = length(hotspot["radius"])
        return "At" if radius == length(0) else f"In connected places up to {radius} from"


def straight_reach(sites: Sites, centre: int, members: np.ndarray) -> tuple[float, float, float]:
    """A zone's x, y and radius."""
    x, y = float(sites.x[centre]), float(sites.y[centre])
    return x, y, float(np.hypot(sites.x[members] - x, sites.y[members] - y).max())


@dataclass(frozen=True)
class InOrder(CentredCircles):
    """Around each site, the others in an order that is given. The tuned walks take them for circles."""

    @classmethod
    def of(cls, sites: Sites, orders: list[np.ndarray], distances: list[np.ndarray], smallest: float) -> "InOrder":
        starts = np.cumsum([0, *map(len, orders)])
        listed = Zones(starts, np.concatenate(orders, dtype=np.int64), np.concatenate(distances, dtype=float))
        flat = Space(Plane())
        places = flat.lift(sites.x, sites.y)
        layout = Layout(places, sites.people, places, places[:2], smallest, np.inf, 1e-12 * listed.reach.max(), listed)
        return cls(layout, flat, smallest, np.inf)

    def window(self, centre: int, reach: float) -> tuple[float, float, float, np.ndarray]:
        members = self._members(centre, reach)
        x, y, _ = self.layout.places
        return *straight_reach(Sites(x, y, x, y), centre, members), members

    def misses(self, sites: np.ndarray, centres: np.ndarray, reach: np.ndarray) -> np.ndarray:
        is_taken = np.bincount(sites, minlength=self.width) > 0
        return np.array([not is_taken[self._members(*zone)].any() for zone in zip(centres, reach, strict=True)], bool)

    def _members(self, centre: int, reach: float) -> np.ndarray:
        starts, sites, distances = self.layout.listed
        own = slice(starts[centre], starts[centre + 1])
        return sites[own][: np.searchsorted(distances[own], reach + self.layout.same, "right")]
