"""The ground that each of some places stands for: all that is nearer to it than to any other."""

from typing import NamedTuple

import numpy as np
import shapely

from hotscan.geometry.region import Region
from hotscan.geometry.sites import homes_of, merge_sites
from hotscan_kernels.geometry.sites import Sites

SAMPLE = 400  # places whose neighbours are measured
STRIP = 2000  # places on either side of each, in the order of y, among which those are sought
AT_A_CENTROID = 0.01  # of a polygon's side


def nearest_two(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Two rows: the distances from a sample of three or more places, sorted by y, to their two nearest others."""
    distances = []
    for i in np.unique(np.linspace(0, len(x) - 1, SAMPLE).astype(int)).tolist():
        strip = slice(max(i - STRIP, 0), i + STRIP)
        squared = (x[strip] - x[i]) ** 2 + (y[strip] - y[i]) ** 2
        distances.append(np.partition(squared, (1, 2))[1:3])
    return np.sqrt(distances).T


def at_centroids(polygons: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray | None:
    """If most points lie at a polygon's centroid: that polygon for each, or -1."""
    places, place = merge_sites(x, y, np.zeros(len(x)))
    if len(places.x) > 2 * len(polygons):
        return None
    nearest, distances = homes_of(shapely.centroid(polygons), places.x, places.y)
    is_at = distances <= AT_A_CENTROID * np.sqrt(shapely.area(polygons))[nearest]
    return np.where(is_at, nearest, -1)[place] if is_at.mean() > 0.5 else None


def voronoi_cells(x: np.ndarray, y: np.ndarray, frame: shapely.Geometry) -> np.ndarray:
    """The places are moved by a hair, since four on one circle can upset the triangulation."""
    hair = 1e-9 * frame.length * np.random.default_rng(0).uniform(-1, 1, (len(x), 2))
    places = shapely.multipoints(np.column_stack([x, y]) + hair)
    return shapely.get_parts(shapely.voronoi_polygons(places, extend_to=frame.buffer(frame.length), ordered=True))


class Shares(NamedTuple):
    """A row for each place and each polygon that its catchment meets."""

    place: np.ndarray
    polygon: np.ndarray
    share: np.ndarray  # of the polygon's area
    places: int

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, polygons: np.ndarray) -> "Shares":
        cells = voronoi_cells(x, y, shapely.box(*shapely.total_bounds(polygons)))
        shapely.prepare(polygons)
        polygon, place = shapely.STRtree(cells).query(polygons, "intersects")
        parts = cells[place]
        is_cut = ~shapely.contains(polygons[polygon], parts)
        parts[is_cut] = shapely.intersection(parts[is_cut], polygons[polygon[is_cut]])
        return cls(place, polygon, shapely.area(parts) / shapely.area(polygons)[polygon], len(x))

    def gather(self, amounts: np.ndarray) -> np.ndarray:
        """From what each polygon holds, spread evenly, to what each place stands for."""
        return np.bincount(self.place, self.share * amounts[self.polygon], self.places)


def ground_of(sites: Sites, region: Region) -> np.ndarray:
    """The area that each site stands for."""
    if region.fitted:
        cells = voronoi_cells(sites.x, sites.y, region.polygon)
        return shapely.area(shapely.clip_by_rect(cells, *_widened(sites, cells, region.bounds)))
    areas = Shares.of(sites.x, sites.y, np.array([region.polygon])).gather(np.array([region.area]))
    return np.maximum(areas, 1e-3 * np.median(areas))  # a site on the outline may have next to none


def _widened(sites: Sites, cells: np.ndarray, bounds: tuple[float, ...]) -> np.ndarray:
    """A rectangle that was fitted to the sites cuts through the outermost ones' ground, nobody knows how deeply.

    Each side moves until those sites are as busy as the inner ones: out by one site's width at most, and in no
    farther than leaves each of them some ground.
    """
    cells = shapely.clip_by_rect(cells, *bounds)
    areas = shapely.area(cells)
    width = np.sqrt(np.median(areas))
    touches = np.abs(shapely.bounds(cells) - bounds) < 1e-6 * width
    is_inner = ~touches.any(axis=1)
    outwards = np.array([-1, -1, 1, 1])
    if not sites.cases[is_inner].any():
        return bounds + outwards * width / 2
    density = sites.cases[is_inner].sum() / areas[is_inner].sum()
    on_one_side = touches & (touches.sum(axis=1) == 1)[:, None]
    left, bottom, right, top = shapely.bounds(cells).T
    lengths = np.column_stack([top - bottom, right - left] * 2)
    lacking = (sites.cases / density - areas) @ on_one_side
    margins = lacking / np.maximum((lengths * on_one_side).sum(axis=0), 1e-300)
    depths = np.where(touches, lengths[:, ::-1], np.inf).min(axis=0)
    return bounds + outwards * margins.clip(-0.45 * np.minimum(2 * depths, width), width)
