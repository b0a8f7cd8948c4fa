"""The streets of a scan: read, joined and cut, and the way back from bands to fields and shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from hotscan.analyses.scan.preparation import check_distortion
from hotscan.geometry.plane import LON_LAT, Plane, convert
from hotscan.geometry.region import Region
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.overlay import read_overlay
from hotscan.read.places import Gazetteer, read_places
from hotscan.read.roads import Roads, read_roads
from hotscan.results.backdrop import Backdrop, as_lines
from hotscan.results.hotspots import centre_fields
from hotscan.search.streets.bands import Band
from hotscan.search.streets.graph import Graph
from hotscan.search.streets.topology import build_chains
from hotscan.settings.network import NetworkSettings
from hotscan.settings.options import flag
from hotscan.settings.units import length_text, rounded
from hotscan_kernels.geometry.sites import Sites

MOST_STEPS = 60  # in a buffer
LONGEST_PATH = 1000  # steps


class Sizes(NamedTuple):
    step: float
    min_buffer: float
    max_buffer: float
    max_path: float
    tolerance: float
    max_snap: float


@dataclass(frozen=True)
class Ground:
    name: str
    plane: Plane
    lengths: Sizes
    graph: Graph
    gazetteer: Gazetteer | None

    @classmethod
    def of(cls, roads: Roads, crs: pyproj.CRS | None, settings: NetworkSettings, notes: Notes) -> "Ground":
        """`crs` is that of the events."""
        plane = _plane(roads, crs, settings, notes)
        lengths = _lengths(roads, plane.on_earth, settings, notes)
        graph = Graph.cut(build_chains(roads, plane, lengths.tolerance), lengths.step, lengths[1:3], lengths.max_path)
        total = length_text(graph.lengths.sum(), plane.on_earth)
        components = graph.chains.components
        notes.assume(f"The network is {total} long and has {counted(components, 'connected component')}.")
        if components > max(len(graph.chains.firsts) / 4, 10):
            notes.warn("The roads hardly connect. Raise --tolerance, or split the lines where they meet.")
        return cls(roads.name, plane, lengths, graph, _gazetteer(roads, plane, graph, settings, notes))

    def frame(self, verdict: Verdict[Band], hole_ratios: Sequence[float], own: dict[str, Any]) -> gpd.GeoDataFrame:
        """The table of hotspots, with the model's `own` fields."""
        graph = self.graph
        plane = self.plane
        step = self.lengths.step

        def as_input(shapes: list[shapely.Geometry]) -> np.ndarray:
            return shapely.transform(np.array(shapes, object), plane.to_input, interleaved=False)

        bands = verdict.hotspots
        lengths = graph.lengths
        paths = [graph.path(band.source, band.arcs) for band in bands]
        middles = [path.interpolate(0.5, normalized=True) if path.length else path for path in paths]
        fields = verdict.labels("network") | centre_fields(plane, *shapely.get_coordinates(middles).T)
        fields |= {
            "inner_buffer": verdict.column("inner") * step,
            "outer_buffer": verdict.column("outer") * step,
            "hole_ratio": np.array(hole_ratios, float),
            "length": np.array([lengths[band.members].sum() for band in bands], float),
            "path_length": np.array(
                [lengths[np.unique(graph.streets.arcs[band.arcs, 2:])].sum() for band in bands], float
            ),
        }
        fields |= own | {"path": pd.array(shapely.to_wkt(as_input(paths), 8), "str")}
        return gpd.GeoDataFrame(
            fields, geometry=gpd.GeoSeries(as_input([graph.band(one.members) for one in bands])), crs=plane.crs
        )

    def backdrop(self, sites: Sites, bands: Sequence[Band], settings: NetworkSettings, notes: Notes) -> Backdrop:
        """The streets around the hotspots in full, and as many others as a report can take."""
        graph = self.graph
        plane = self.plane
        lengths = self.lengths
        lines = graph.chains.lines()
        extent = shapely.box(*shapely.total_bounds(lines)).buffer(lengths.max_snap + lengths.step, join_style="mitre")
        backdrop = Backdrop.of(
            plane, Region(extent), sites, read_overlay(settings.overlay, plane, notes), settings.show_points
        )
        places = graph.nodes[[band.source for band in bands]]
        reach = lengths.max_path + 2 * lengths.max_buffer
        near = np.zeros(len(lines), bool)
        near[shapely.STRtree(lines).query(shapely.box(*(places - reach).T, *(places + reach).T))[1]] = True
        streets = as_lines(lines[near], 50 * lengths.step) + as_lines(lines[~near], extent.length / 4)
        return replace(backdrop, outline=[], lines=backdrop.lines + streets)


def roads_for(settings: NetworkSettings, notes: Notes) -> Roads:
    return read_roads(
        settings.network, settings.exposure, notes, settings.place_name if settings.places is None else None
    )


def _gazetteer(roads: Roads, plane: Plane, graph: Graph, settings: NetworkSettings, notes: Notes) -> Gazetteer | None:
    """The user's places, and the roads if they have names."""
    places = read_places(settings, plane, (*graph.nodes.min(axis=0), *graph.nodes.max(axis=0)), notes)
    if roads.names is None or not roads.names.any():
        return places
    lines = shapely.transform(roads.lines, partial(convert, source=roads.crs, target=plane.crs), interleaved=False)
    return Gazetteer.of(plane, lines, roads.names).joined(places)


def _plane(roads: Roads, stated: pyproj.CRS | None, settings: NetworkSettings, notes: Notes) -> Plane:
    if (roads.crs is None) != (stated is None):
        notes.assume(f"{roads.name} and the events are in the same coordinates; only one of them has a CRS.")
    crs = stated or (None if settings.crs else roads.crs)
    if crs is None:
        return Plane()
    x, y = shapely.get_coordinates(roads.lines).T
    lon, lat = convert(x, y, roads.crs or crs, LON_LAT)
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise InputError(f"The coordinates of {roads.name} do not fit {(roads.crs or crs).name}. Save it with its CRS.")
    plane = Plane.around(crs, lon, lat)
    x, y = plane.from_lon_lat(lon, lat)
    check_distortion(plane.distortion((x.min(), y.min(), x.max(), y.max())), Notes())  # lengths stay true regardless
    return plane


def _lengths(roads: Roads, on_earth: bool, settings: NetworkSettings, notes: Notes) -> Sizes:
    def length(name: str, label: str, default: float) -> float:
        given = getattr(settings, name)
        if given is not None:
            return given.resolve(on_earth)
        if label:
            notes.assume(f"{label} {length_text(default, on_earth)} ({flag(name)}).")
        return default

    step = length(
        "step", "Buffers grow in steps of", 100.0 if on_earth else rounded(np.median(shapely.length(roads.lines)), 1)
    )
    lengths = Sizes(
        step,
        length("min_buffer", "", 0.0),
        length("max_buffer", "The largest buffer is", 5 * step),
        length("max_path", "The longest path is", 20 * step),
        length("tolerance", "Roads meet if they end within", min(1.0, step / 10) if on_earth else step / 100),
        length("max_snap", "An event belongs to the nearest road within", max(step / 2, 50.0 * on_earth)),
    )
    if lengths.max_buffer > MOST_STEPS * step or lengths.max_path > LONGEST_PATH * step:
        raise InputError(f"A buffer has at most {MOST_STEPS} steps and a path {LONGEST_PATH:,}. Raise --step.")
    if lengths.min_buffer and np.ceil(lengths.min_buffer / step - 1e-6) >= int(lengths.max_buffer / step + 1e-6):
        raise InputError("No band fits: --max-buffer must be at least one --step above --min-buffer.")
    if 0 < lengths.max_buffer < step * (1 - 1e-6) or (not lengths.max_buffer and lengths.max_path < step):
        raise InputError("No band fits: raise --max-buffer or --max-path to at least one --step.")
    return lengths
