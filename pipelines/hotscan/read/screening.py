"""Tell real places from placeholders, swaps, geocoding errors and places outside the study area."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyproj
import shapely

from hotscan.geometry.plane import LON_LAT, convert, wrap
from hotscan.geometry.region import Region
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.coordinates import Places
from hotscan.read.ledger import Ledger, reasons
from hotscan.read.selection import UNSELECTED
from hotscan.read.strays import strays
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.grid import Grid, cells_of, cover

OUTSIDE = "outside the study area"
STRAY = "far-off outlier"
MOST_UNPLACED = 0.1  # of the rows, without a warning
FAR_OUTSIDE = 2.0  # degrees; a zone is often used somewhat beyond its edge


@dataclass(frozen=True)
class Screen:
    """Which places are real: learnt from the whole source, and then applied to all of it or to any piece."""

    degrees: bool
    area: shapely.Geometry | None
    has_placeholders: bool = False
    swapped: bool = False
    strays: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    extent: tuple[float, ...] | None = None  # where only a digest was seen: any place beyond is a stray too

    @classmethod
    def learn(
        cls,
        name: str,
        places: Places,
        area: shapely.Geometry | None,
        settings: Settings,
        trusted: bool,
        notes: Notes,
    ) -> "Screen":
        """No place that is `trusted` is a stray."""
        x, y, crs, _ = places
        degrees = crs is not None and crs.is_geographic
        x, y = _only(readable(x, y), x, y)
        screen = cls(degrees, area, degrees or not (trusted or _reach_the_origin(x, y)))
        x, y = _only(~placeholders(x, y), x, y) if screen.has_placeholders else (x, y)
        if degrees and len(x):
            if reason := _swap_evidence(x, y, area, settings, notes):
                notes.warn(f"Latitude and longitude are swapped: {reason}. They were exchanged.")
                x, y = y, x
                screen = replace(screen, swapped=True)
            nowhere = impossible(x, y)
            if nowhere.mean() > 0.5:
                raise InputError(
                    f"The coordinates of {name} are not degrees. Name their CRS with --crs, or give --crs none."
                )
            x, y = _only(~nowhere, x, y)
        if crs is not None and len(x):
            step = len(x) // 1000 + 1
            _check_area_of_use(crs, float(np.median(x[::step])), float(np.median(y[::step])), notes)
        if area is not None or trusted:
            return screen
        stray = strays(x, y, crs)
        return replace(screen, strays=np.unique(x[stray] + 1j * y[stray]))

    def apply(self, places: Places, ledger: Ledger) -> Places:
        x, y, crs, columns = places
        real = readable(x, y)
        if not real.all():
            ledger.set_aside("no coordinates", np.isnan(x) | np.isnan(y))
            ledger.set_aside("unreadable coordinates", ~real)
        if self.has_placeholders:
            ledger.set_aside("placeholder coordinates", placeholders(x, y))
        if self.swapped:
            x, y = y, x
            columns = columns[::-1]
        if self.degrees:
            ledger.set_aside("impossible coordinates", impossible(x, y))
        if self.area is not None:
            ledger.set_aside(OUTSIDE, ledger.spread(~inside(self.area, ledger.kept(x), ledger.kept(y), self.degrees)))
        if len(self.strays):
            stray = np.isin(x, self.strays.real) & ledger.used
            stray[stray] = np.isin(x[stray] + 1j * y[stray], self.strays)
            ledger.set_aside(STRAY, stray | ~_within(self.extent, x, y) if self.extent else stray)
        return Places(x, y, crs, columns)

    def review(self, name: str, columns: tuple[str, ...], rows: dict[str, Any], notes: Notes) -> None:
        """Say what the screen did to the whole source, from the summary of its `rows`."""
        if not rows["used"]:
            remedy = f"Check that {' and '.join(map(repr, columns))} hold decimal coordinates, or give --x and --y."
            if UNSELECTED in rows["dropped"]:
                remedy += " Publishers withhold the places of some offences: select others, or give --regions."
            if OUTSIDE in rows["dropped"]:
                remedy = "Check --crs, and that the study area and the events cover the same ground."
            raise InputError(f"{name} has no usable events{reasons(rows['dropped'])}. {remedy}")
        unplaced = sum(count for reason, count in rows["dropped"].items() if reason.endswith(" coordinates"))
        if (share := unplaced / (unplaced + rows["used"])) > MOST_UNPLACED:
            notes.warn(
                f"{share:.0%} of the chosen rows have no real place, and are set aside. If they differ from the "
                "others, as where the places of some offences are withheld, the result says nothing of them."
            )
        if far := rows["dropped"].get(STRAY):
            notes.warn(f"Set aside {counted(far, 'row')} far from all others as geocoding errors (--keep-outliers).")


def _only(kept: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (x, y) if kept.all() else (x[kept], y[kept])


def _within(bounds: tuple[float, ...], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x >= bounds[0]) & (x <= bounds[2]) & (y >= bounds[1]) & (y <= bounds[3])


def readable(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return _within((-1e15, -1e15, 1e15, 1e15), x, y)


def placeholders(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (x == y) & ((x == 0) | (x == -1))


def _reach_the_origin(x: np.ndarray, y: np.ndarray) -> bool:
    """On a plane, 0/0 and -1/-1 are real places if the other events reach them."""
    others = _only(~placeholders(x, y), x, y)
    return len(others[0]) > 0 and all(abs(np.clip(0, v.min(), v.max())) <= np.ptp(v) for v in others)


def _swap_evidence(
    lon: np.ndarray, lat: np.ndarray, area: shapely.Geometry | None, settings: Settings, notes: Notes
) -> str | None:
    if impossible(lon, lat).mean() > 0.5 > impossible(lat, lon).mean():
        return "the latitudes exceed 90 degrees"
    if area is not None:
        only_swapped = not _within(area.bounds, lon, lat).any() and _within(area.bounds, lat, lon).mean() > 0.5
        return "only the other way round do the events lie in the study area" if only_swapped else None
    if on_the_ice(lon, lat):
        if settings.x is None or settings.crs is None:
            return "as given, the events lie on polar ice (if they truly do, give --x, --y and --crs)"
        notes.warn("The events lie on polar ice. If latitude and longitude are swapped, exchange --x and --y.")
    return None


def _check_area_of_use(crs: pyproj.CRS, x: float, y: float, notes: Notes) -> None:
    """Coordinates in another zone or unit still convert, to a place far from where the CRS is meant for."""
    if crs.is_geographic or not crs.area_of_use:
        return
    west, south, east, north = crs.area_of_use.bounds
    east += 360 * (east < west)

    def place(x: float, y: float) -> tuple[float, float]:
        lon, lat = convert(np.array([x]), np.array([y]), crs, LON_LAT)
        return float(wrap(lon, (west + east) / 2)[0]), float(lat[0])

    def fits(x: float, y: float, margin: float) -> bool:
        lon, lat = place(x, y)
        return west - margin <= lon <= east + margin and south - margin <= lat <= north + margin

    if not np.isfinite(convert(np.array([x]), np.array([y]), crs, LON_LAT)).all() or fits(x, y, FAR_OUTSIDE):
        return
    lon, lat = place(x, y)
    other = ("feet", 0.3048) if crs.axis_info[0].unit_conversion_factor == 1 else ("metres", 1 / 0.3048)
    readings = {f"if they were in {other[0]}": (x * other[1], y * other[1]), "with x and y exchanged": (y, x)}
    with np.errstate(invalid="ignore"):
        hint = next((f" They would fit {words}." for words, point in readings.items() if fits(*point, 0)), "")
    notes.warn(
        f"In {crs.name} the events lie around latitude {lat:.2f}, longitude {lon:.2f}, far outside the area of use of "
        f"that CRS (latitude {south:g} to {north:g}, longitude {west:g} to {east:g}).{hint} "
        "Check --crs: with a wrong one, all places and lengths are wrong."
    )


def impossible(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (np.abs(lat) > 90) | (lon < -180) | (lon > 360)


def on_the_ice(lon: np.ndarray, lat: np.ndarray) -> bool:
    """Whether the events lie where nobody lives, as those of many cities do when their axes are swapped."""
    return bool(((lat < -66) | (lat > 84)).mean() > 0.9 and ((lon > -56) & (lon < 72)).mean() > 0.9)


def inside(area: shapely.Geometry, x: np.ndarray, y: np.ndarray, degrees: bool) -> np.ndarray:
    """The boundary counts as inside. A grid settles most points, so that few need the exact test."""
    left, bottom, right, top = area.bounds
    x = wrap(x, (left + right) / 2) if degrees else x
    within = _within(area.bounds, x, y)
    cell = max(right - left, top - bottom) / 512
    grid = Grid(left, bottom, cell, math.ceil((top - bottom) / cell), math.ceil((right - left) / cell))
    covered = cover(grid, Region(area).edges().rows).ravel() > 1 - 1e-10
    doubtful = np.flatnonzero(within & ~covered[cells_of(grid, x, y)])
    shapely.prepare(area)
    within[doubtful] = shapely.intersects_xy(area, x[doubtful], y[doubtful])
    return within
