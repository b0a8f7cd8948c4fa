"""From checked rows to a study: sites on a plane, a study area, a range of radii and a null model."""

import math
from dataclasses import replace

import numpy as np
import shapely

from hotscan.analyses.scan.linking import links_of
from hotscan.execution.runner import Runner, chunks
from hotscan.geometry.extent import Extent
from hotscan.geometry.periods import ONE_PERIOD, Calendar
from hotscan.geometry.plane import LON_LAT, XY, Plane, convert, densify
from hotscan.geometry.region import Region, polygons_in
from hotscan.geometry.space import Space
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.study import Scene, Study
from hotscan.read.events import Events
from hotscan.read.population import read_points
from hotscan.search.combination import Combination
from hotscan.search.lattice.small import with_small_circles
from hotscan.settings.units import length_text, rounded

WARN_DISTORTION = 0.005
MOST_DISTORTION = 0.05


def prepare(events: Events, combination: Combination, notes: Notes) -> Study:
    plane, x, y = project(events, Runner(combination.settings.workers))
    region = study_region(events, plane, x, y, combination, notes)
    calendar = None
    if combination.in_time and events.days is not None:
        calendar = Calendar.of(events.days, events.span, combination.settings, notes)
    extent = extent_of(plane, region, combination, notes, calendar, len(x))
    study = fit_study(events, (x, y), extent, combination, notes, calendar=calendar)
    if combination.shape.follows_links:
        study = replace(study, links=links_of(study, events, combination.settings, notes))
    return with_small_circles(study, combination.settings, notes) if combination.has_small_circles else study


def fit_study(
    events: Events,
    places: XY,
    extent: Extent,
    combination: Combination,
    notes: Notes,
    grain: float = 0.0,
    calendar: Calendar | None = None,
) -> Study:
    settings = combination.settings
    free_centres = combination.method.free_centres
    scene = Scene(
        events,
        *places,
        extent,
        calendar,
        settings,
        combination.fewest_cases,
        free_centres,
        combination.takes_sites,
        grain,
    )
    sites, site_of_row, fit, time, snapped = combination.model.fit(scene, notes)
    centres = None
    if settings.centers is not None:
        centres = np.array(extent.plane.from_input(*read_points(settings.centers, settings, events.crs, notes).T))
    great_circles = not free_centres and events.crs is not None and events.crs.is_geographic
    return Study(
        **vars(extent),
        sites=sites,
        site_of_row=site_of_row,
        fit=replace(fit, rules=fit.rules._replace(width=extent.width)),
        time=time,
        space=Space(extent.plane, great_circles),
        centres=centres,
        snapped=snapped,
    )


def project(events: Events, threads: Runner) -> tuple[Plane, np.ndarray, np.ndarray]:
    if events.crs is None:
        return Plane(), events.x, events.y

    def joined(parts: list[XY]) -> XY:
        return np.concatenate([x for x, _ in parts]), np.concatenate([y for _, y in parts])

    parts = chunks(len(events.x), 300_000)
    lon, lat = joined(threads.map(convert, [(events.x[p], events.y[p], events.crs, LON_LAT) for p in parts]))
    if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
        raise InputError(f"Some coordinates are impossible in {events.crs.name}. Check --crs.")
    if events.area is None and events.population is None:
        plane = Plane.around(events.crs, lon, lat)
    else:
        extent = events.population.shapes if events.area is None and events.population else densify(events.area)
        corner_x, corner_y = shapely.get_coordinates(extent).T
        plane = Plane.around(events.crs, *convert(corner_x, corner_y, events.crs, LON_LAT))
    return plane, *joined(threads.map(plane.from_lon_lat, [(lon[p], lat[p]) for p in parts]))


def study_region(
    events: Events, plane: Plane, x: np.ndarray, y: np.ndarray, combination: Combination, notes: Notes
) -> Region:
    if events.population is not None and not events.population.is_areal:  # where all events will be counted
        x, y = plane.from_input(*shapely.get_coordinates(events.population.shapes).T)
    polygon = shapely.box(x.min(), y.min(), x.max(), y.max()) if events.area is None else plane.project(events.area)
    if combination.uses_area or not combination.shape.is_round:  # else the plane serves the map alone
        check_distortion(plane.distortion(polygon.bounds), notes)
    if events.area is not None:
        return Region(polygon if polygon.is_valid else polygons_in(shapely.make_valid(polygon, method="structure")))
    if not combination.model.by_area:
        return rectangle_around(x, y)
    _require_area(events.x, events.y)
    if plane.on_earth:
        _require_area(x, y)
    left, bottom, right, top = polygon.bounds
    width, height = (length_text(side, plane.on_earth) for side in (right - left, top - bottom))
    notes.assume(f"The study area is the events' bounding rectangle, {width} by {height}.")
    # Rows that count no event may define the rectangle too; then the events need not touch it.
    some = events.cases > 0
    return Region(
        polygon, fitted=bool(some.all()) or (np.ptp(x[some]), np.ptp(y[some])) == (right - left, top - bottom)
    )


def rectangle_around(x: np.ndarray, y: np.ndarray) -> Region:
    """Where the area plays no part, and may as well have some width."""
    size = max(np.ptp(x), np.ptp(y))
    if size == 0:
        raise InputError("All rows are in one place, so no place can differ from another. Check --x and --y.")
    corners = shapely.multipoints(shapely.get_coordinates(shapely.box(x.min(), y.min(), x.max(), y.max())))
    is_thin = min(np.ptp(x), np.ptp(y)) < size / 100
    return Region(corners.buffer(size / 20).envelope if is_thin else shapely.box(*corners.bounds))


def check_distortion(distortion: float, notes: Notes) -> None:
    message = f"The study is too large for one projection: it distorts distances by up to {min(distortion, 1):.1%}."
    if distortion > MOST_DISTORTION:
        raise InputError(f"{message} Scan one region at a time, with --study-area, --bounds or --where.")
    if distortion > WARN_DISTORTION:
        notes.warn(f"{message} Circles far from its middle are fitted less well; consider one scan a region.")


def _require_area(x: np.ndarray, y: np.ndarray) -> None:
    remedy = "Say where events could have occurred with --study-area or --bounds."
    size = math.hypot(np.ptp(x), np.ptp(y))
    if size == 0:
        raise InputError(f"All events are in one place, so they span no study area. {remedy}")
    for some in (slice(1000), slice(None)):  # the first few usually settle it
        dx, dy = x[some] - x[0], y[some] - y[0]
        far = np.argmax(np.abs(dx) + np.abs(dy))
        if np.abs(dx * dy[far] - dy * dx[far]).max() > 1e-6 * size**2:
            return
    raise InputError(f"All events lie on one line, so they span no study area. {remedy}")


def extent_of(
    plane: Plane, region: Region, combination: Combination, notes: Notes, calendar: Calendar | None, rows: int
) -> Extent:
    """Default sizes follow from the study area, the periods and the number of rows, which the null does not shuffle."""
    settings = combination.settings
    durations = calendar.durations if calendar else ONE_PERIOD
    runs = len(durations.ladder()) if calendar else 1
    on_earth = plane.on_earth
    smallest = settings.min_radius.resolve(on_earth) if settings.min_radius else None
    largest = settings.max_radius.resolve(on_earth) if settings.max_radius else None
    side = math.sqrt(region.area)
    width = settings.min_width.resolve(on_earth) if settings.min_width else 0.0
    if not combination.method.free_centres:
        smallest, largest = smallest or 0.0, math.inf if largest is None else largest
    elif smallest == 0 or largest == 0:
        raise InputError("A radius must be above zero. Leave the flag out for a default that fits the data.")
    if smallest is None:
        usual = max(side / (100 if combination.in_time else 50), math.sqrt(region.polygon.envelope.area) / 250)
        usual = max(usual, combination.affordable_radius(region.polygon.envelope.area, durations, rows))
        smallest = rounded(min(usual, max((largest or math.inf) / 2, min(usual / 4, largest or 0))), 2)
        smallest = min(smallest, largest or math.inf)
        notes.assume(f"The minimum radius is {length_text(smallest, on_earth)} (--min-radius).")
    if largest is None:
        largest = max(side / (8 if combination.in_time else 4), 2 * (smallest + width))
        largest = rounded(max(largest, smallest + combination.shape.least_span(region.polygon.envelope.area, runs)), 2)
        notes.assume(f"The maximum radius is {length_text(largest, on_earth)} (--max-radius).")
    if smallest > largest:
        raise InputError(
            f"The minimum radius ({length_text(smallest, on_earth)}) is above the maximum radius "
            f"({length_text(largest, on_earth)}). Lower --min-radius or raise --max-radius."
        )
    return combination.shape.complete(Extent(plane, region, smallest, largest, width), notes)
