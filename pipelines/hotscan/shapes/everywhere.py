"""The whole study area as the only zone, which makes a scan in time alone."""

from dataclasses import dataclass

import numpy as np
import shapely

from hotscan.geometry.forms import ROUND, Form
from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Fields, Model
from hotscan.models.study import Candidate, Study
from hotscan.settings.common import Conflicts
from hotscan.settings.options import flag
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import Lengths, Shape
from hotscan_kernels.zones.engine import OPEN, Zones

ABOUT_PLACES = ("min_radius", "max_radius", "centers", "places", "overlay", "adjust_space", "overdispersion")


class Everywhere(Shape):
    has_place = False

    def suits(self, model: Model) -> bool:
        return model.in_time_alone

    def conflicts(self, settings: Settings) -> Conflicts:
        for name in ABOUT_PLACES:
            is_given = getattr(settings, name) is not None and getattr(settings, name) is not False
            yield is_given, f"--shape everywhere scans time alone, and has no use for {flag(name)}. Drop it."
        yield (
            settings.adjust_time == "stratified",
            "--adjust-time stratified would leave a scan in time alone nothing to find. Give log-linear, or drop it.",
        )

    def families(self, study: Study, settings: Settings) -> list["AllSites"]:
        return [AllSites(len(study.sites.x), *study.region.polygon.centroid.coords[0])]

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        return {}

    def polygon(self, study: Study, hotspot: Candidate) -> shapely.Geometry:
        return shapely.Polygon()

    def windows(self, settings: Fields, length: Lengths) -> str:
        return "All places together"

    def sizes(self, hotspot: Fields, length: Lengths) -> dict[str, str]:
        return {}

    def around(self, hotspot: Fields, length: Lengths) -> str:
        return "In all places together"


SHAPE = Everywhere()


@dataclass(frozen=True)
class AllSites:
    sites: int
    x: float
    y: float
    centres: int = 1
    form: Form = ROUND
    penalty: float = 1.0

    @property
    def width(self) -> int:
        return self.sites

    def zones(self, centres: slice, most: float) -> Zones:
        return Zones(np.array([0, self.sites]), np.arange(self.sites), np.append(np.full(self.sites - 1, OPEN), 0.0))

    def window(self, centre: int, reach: float) -> tuple[float, float, float, np.ndarray]:
        return self.x, self.y, 0.0, np.arange(self.sites)

    def misses(self, sites: np.ndarray, centres: np.ndarray, reach: np.ndarray) -> np.ndarray:
        return np.zeros(len(centres), bool)
