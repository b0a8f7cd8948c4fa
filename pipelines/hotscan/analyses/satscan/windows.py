"""SaTScan's zones. Around each centre the places join one at a time, even where they are equally near."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hotscan.analyses.satscan.reading.checks import reported_share
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.places import Places, lifted
from hotscan.geometry.forms import ROUND, Form
from hotscan.shapes.circle import require_few_pairs
from hotscan_kernels.zones.engine import OPEN, Zones
from hotscan_kernels.zones.growth import grown_zones
from hotscan_kernels.zones.neighbours import Layout, neighbours, nested_circles


class Limits(NamedTuple):
    percent: float  # of the population at risk
    distance: float  # straight, or along a network

    @classmethod
    def scanned(cls, parameters: Parameters) -> "Limits":
        is_near = parameters["UseDistanceFromCenterOption"]
        distance = parameters["MaxSpatialSizeInDistanceFromCenter"] if is_near else math.inf
        return cls(parameters["MaxSpatialSizeInPopulationAtRisk"], distance)

    @classmethod
    def reported(cls, parameters: Parameters) -> "Limits":
        is_near = parameters["UseReportOnlySmallerClusters"] and parameters["UseDistanceFromCenterOption_Reported"]
        distance = parameters["MaxSpatialSizeInDistanceFromCenter_Reported"] if is_near else math.inf
        return cls(reported_share(parameters), min(distance, cls.scanned(parameters).distance))


@dataclass(frozen=True)
class Nearest:
    """A family for the zone engine, in which a zone's reach is its number of places."""

    layout: Layout  # of the places, whose distances are an ellipse's short semi-axis
    site_of_place: np.ndarray
    most: float
    form: Form = ROUND
    penalty: float = 1.0

    @property
    def centres(self) -> int:
        return self.layout.centres.shape[1]

    @property
    def width(self) -> int:
        return len(self.site_of_place)

    def zones(self, centres: slice, most: float) -> Zones:
        starts, places, _ = nested_circles(self.layout, self.most, centres.start, centres.stop)
        sizes = np.arange(1.0, len(places) + 1) - starts[:-1].repeat(np.diff(starts))
        return Zones(starts, self.site_of_place[places], sizes)

    def around(self, centre: int, size: int) -> tuple[np.ndarray, float, np.ndarray]:
        """A zone's places, nearest first; the distance of the last; and, of a circle, the others that are as near."""
        places, distances = neighbours(self.layout, centre)
        is_circle = self.form.is_round and not len(self.layout.listed.starts)
        end = np.searchsorted(distances, distances[size - 1] + 1e-9, "right") if is_circle else size
        return places[:size].copy(), float(distances[size - 1]), places[size:end].copy()

    def holds(self, centre: int, distance: float, other: int) -> bool:
        """Whether another centre lies within that distance of one, as SaTScan tells in single precision."""
        apart = math.dist(self.layout.centres[:, centre], self.layout.centres[:, other])
        return bool(np.float32(apart) <= np.float32(distance))


def families_of(
    parameters: Parameters, places: Places, site_of_place: np.ndarray, people: np.ndarray, limits: Limits
) -> list[Nearest]:
    """`people` are those of each site."""
    people = people[site_of_place]
    most = people.sum() * limits.percent / 100 * (1 + 1e-12)
    follows_links = places.lists is not None or places.links is not None
    if follows_links or places.written is None:
        listed = _listed(places, people, most, limits.distance)
        points, centres = np.zeros((3, len(people))), np.zeros((3, len(listed.starts) - 1))
        layout = Layout(points, people, centres, centres[:2], 0.0, math.inf, 0.0, listed)
        return [Nearest(layout, site_of_place.astype(np.int32), math.inf if parameters.in_time_alone else most)]
    points, centres = (lifted(written, places.in_degrees).T.copy() for written in (places.coordinates, places.centres))
    layout = Layout(points, people, centres, centres[:2], 0.0, limits.distance, 0.0)
    circles = Nearest(layout, site_of_place.astype(np.int32), most)
    forms = _forms(parameters) if parameters.has_ellipses else []
    require_few_pairs(circles.centres * circles.width * (1 + len(forms)))
    return [circles, *(_squeezed(circles, form, parameters["NonCompactnessPenalty"] / 2) for form in forms)]


def all_places(site_of_place: np.ndarray) -> Nearest:
    """With one zone."""
    size = len(site_of_place)
    listed = Zones(np.array([0, size]), np.arange(size), np.zeros(size))
    layout = Layout(np.zeros((3, size)), np.zeros(size), np.zeros((3, 1)), np.zeros((2, 1)), 0.0, math.inf, 1.0, listed)
    return _Whole(layout, site_of_place.astype(np.int32), math.inf)


class _Whole(Nearest):
    def zones(self, centres: slice, most: float) -> Zones:
        starts, sites, sizes = super().zones(centres, most)
        return Zones(starts, sites, np.where(sizes == self.width, sizes, OPEN))


def _forms(parameters: Parameters) -> list[Form]:
    pairs = zip(parameters["EllipseShapes"], parameters["EllipseAngles"], strict=True)
    return [Form(float(ratio), math.pi * step / count) for ratio, count in pairs for step in range(count)]


def _squeezed(circles: Nearest, form: Form, power: float) -> Nearest:
    def squeezed(points: np.ndarray) -> np.ndarray:
        return np.array([*form.squeezed(*points[:2]), points[2]]) / form.stretch

    layout = circles.layout._replace(places=squeezed(circles.layout.places), centres=squeezed(circles.layout.centres))
    return replace(circles, layout=layout, form=form, penalty=form.penalty(power))


def _listed(places: Places, people: np.ndarray, most: float, largest: float) -> Zones:
    if places.links is None:
        lists = [places.place[own] for own in places.lists or [np.zeros(1, int)]]
        return Zones(np.cumsum([0, *map(len, lists)]), np.concatenate(lists), np.zeros(sum(map(len, lists))))
    start, end = (places.place[places.links[side]] for side in ("start", "end"))
    both_ways = places.links.assign(start=np.minimum(start, end), end=np.maximum(start, end))
    lengths = both_ways.groupby(["start", "end"])["length"].mean()
    ends = np.array(lengths.index.tolist(), np.int64).reshape(-1, 2)
    origin, target = np.vstack([ends, ends[:, ::-1]]).T
    order = np.argsort(origin, kind="stable")
    links = Zones(np.searchsorted(origin[order], np.arange(len(people) + 1)), target[order], np.tile(lengths, 2)[order])
    return grown_zones(links, people, most, largest)
