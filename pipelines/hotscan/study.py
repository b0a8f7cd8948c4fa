"""From checked rows to a study: sites on a plane, a study area, a range of radii and a null model."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from hotscan.errors import InputError
from hotscan.execution import Runner, chunks
from hotscan.models import Model
from hotscan.models.uniform import Uniform
from hotscan.notes import Notes
from hotscan.plane import LON_LAT, XY, Plane, convert, densify
from hotscan.read.events import Events
from hotscan.region import Region, polygons_in
from hotscan.settings import Settings
from hotscan.units import length_text, rounded
from hotscan_kernels.refine import Box
from hotscan_kernels.sites import Sites, number_sites, unsettled_ties

WARN_DISTORTION, MOST_DISTORTION = 0.005, 0.05


@dataclass(frozen=True)
class Study:
    plane: Plane
    region: Region
    sites: Sites
    site_of_row: np.ndarray  # for each row that is used
    model: Model
    min_radius: float
    max_radius: float

    @property
    def slack(self) -> float:
        """The share by which a radius may grow when it is measured on the ground and padded."""
        return self.plane.distortion(self.region.bounds) + 2e-9

    @property
    def circles(self) -> Box:
        """All circles that may be searched."""
        left, bottom, right, top = self.region.bounds
        largest = min(self.max_radius / (1 + self.slack), math.hypot(right - left, top - bottom))
        return Box(left, right, bottom, top, self.min_radius, max(largest, self.min_radius))

    def text(self, length: float) -> str:
        return length_text(length, self.plane.on_earth)


def prepare(events: Events, settings: Settings, notes: Notes) -> Study:
    plane, x, y = _project(events, Runner(settings.workers))
    region = _region(events, plane, x, y, notes)
    sites, site_of_row = merge_sites(x, y, events.cases)
    radii = _radii(region, plane.on_earth, settings, notes)
    model = Uniform.fit(region, float(sites.cases.sum()), radii, settings.max_share, settings.edge_correction)
    return Study(plane, region, sites, site_of_row, model, *radii)


def _project(events: Events, threads: Runner) -> tuple[Plane, np.ndarray, np.ndarray]:
    if events.crs is None:
        return Plane(), events.x, events.y

    def joined(parts: list[XY]) -> XY:
        return np.concatenate([x for x, _ in parts]), np.concatenate([y for _, y in parts])

    parts = chunks(len(events.x), 300_000)
    lon, lat = joined(threads.map(convert, [(events.x[p], events.y[p], events.crs, LON_LAT) for p in parts]))
    if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
        raise InputError(f"Some coordinates are impossible in {events.crs.name}. Check --crs.")
    if events.area is None:
        plane = Plane.around(events.crs, lon, lat)
    else:
        corner_x, corner_y = shapely.get_coordinates(densify(events.area)).T
        plane = Plane.around(events.crs, *convert(corner_x, corner_y, events.crs, LON_LAT))
    return plane, *joined(threads.map(plane.from_lon_lat, [(lon[p], lat[p]) for p in parts]))


def _region(events: Events, plane: Plane, x: np.ndarray, y: np.ndarray, notes: Notes) -> Region:
    polygon = shapely.box(x.min(), y.min(), x.max(), y.max()) if events.area is None else plane.project(events.area)
    distortion = plane.distortion(polygon.bounds)
    if distortion > WARN_DISTORTION:
        message = f"The study is too large for one projection: it distorts distances by up to {min(distortion, 1):.1%}."
        if distortion > MOST_DISTORTION:
            raise InputError(f"{message} Scan one region at a time, with --study-area, --bounds or --where.")
        notes.warn(f"{message} Circles far from its middle are fitted less well; consider one scan a region.")
    if events.area is not None:
        return Region(polygon if polygon.is_valid else polygons_in(shapely.make_valid(polygon, method="structure")))
    _require_area(events.x, events.y)
    _require_area(x, y)
    width, height = (length_text(float(np.ptp(values)), plane.on_earth) for values in (x, y))
    notes.assume(f"The study area is the events' bounding rectangle, {width} by {height}.")
    # Rows that count no event may define the rectangle too; then the events need not touch it.
    some = events.cases > 0
    return Region(polygon, fitted=(np.ptp(x[some]), np.ptp(y[some])) == (np.ptp(x), np.ptp(y)))


def _require_area(x: np.ndarray, y: np.ndarray) -> None:
    remedy = "Say where events could have occurred with --study-area or --bounds."
    far = np.argmax(np.abs(x - x[0]) + np.abs(y - y[0]))
    dx, dy = x[far] - x[0], y[far] - y[0]
    if dx == dy == 0:
        raise InputError(f"All events are in one place, so they span no study area. {remedy}")
    if np.abs((x - x[0]) * dy - (y - y[0]) * dx).max() <= 1e-6 * (dx * dx + dy * dy):
        raise InputError(f"All events lie on one line, so they span no study area. {remedy}")


def merge_sites(x: np.ndarray, y: np.ndarray, cases: np.ndarray) -> tuple[Sites, np.ndarray]:
    """The distinct locations, and each row's number among them."""
    order = np.argsort(y)  # several times faster than sorting by both keys
    mixed = unsettled_ties(x, y, order)
    rows = order[mixed]
    order[mixed] = rows[np.lexsort((x[rows], y[rows]))]
    site = number_sites(x, y, order)
    size = int(site[order[-1]]) + 1
    site_x, site_y = np.empty(size), np.empty(size)
    site_x[site], site_y[site] = x, y
    return Sites(site_x, site_y, np.bincount(site, cases), np.zeros(size)), site


def _radii(region: Region, on_earth: bool, settings: Settings, notes: Notes) -> tuple[float, float]:
    """Defaults follow from the study area alone, which the null hypothesis does not shuffle."""
    smallest = settings.min_radius.resolve(on_earth) if settings.min_radius else None
    largest = settings.max_radius.resolve(on_earth) if settings.max_radius else None
    side = math.sqrt(region.area)
    if smallest == 0 or largest == 0:
        raise InputError("A radius must be above zero. Leave the flag out for a default that fits the data.")
    if smallest is None:
        usual = max(side / 50, math.sqrt(region.polygon.envelope.area) / 250)
        smallest = rounded(min(usual, max((largest or math.inf) / 2, min(usual / 4, largest or 0))), 2)
        smallest = min(smallest, largest or math.inf)
        notes.assume(f"The minimum radius is {length_text(smallest, on_earth)} (--min-radius).")
    if largest is None:
        largest = rounded(max(side / 4, 2 * smallest), 2)
        notes.assume(f"The maximum radius is {length_text(largest, on_earth)} (--max-radius).")
    if smallest > largest:
        raise InputError(
            f"The minimum radius ({length_text(smallest, on_earth)}) is above the maximum radius "
            f"({length_text(largest, on_earth)}). Lower --min-radius or raise --max-radius."
        )
    return smallest, largest
