"""Hotspots on a street network, from end to end."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.delivery import deliver
from hotscan.analyses.description import described
from hotscan.analyses.scan.preparation import check_distortion
from hotscan.execution.runner import Runner
from hotscan.geometry.plane import LON_LAT, Plane, convert
from hotscan.geometry.region import Region
from hotscan.geometry.sites import merge_sites
from hotscan.inference.rounds import judge_in_rounds
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.models.counting import count_fields
from hotscan.models.snapping import incidents_at, tell_of_snapping
from hotscan.output.result import Result
from hotscan.read.events import Events, read_events, require_events
from hotscan.read.overlay import read_overlay
from hotscan.read.places import Gazetteer, read_places
from hotscan.read.repeats import about_repeats
from hotscan.read.roads import Roads, read_roads
from hotscan.read.rows import Request
from hotscan.results import cautions
from hotscan.results.backdrop import Backdrop, as_lines
from hotscan.results.findings import provenance
from hotscan.results.hotspots import centre_fields, in_order
from hotscan.search.streets.bands import Band, BandSearch
from hotscan.search.streets.catchments import gathered_exposures
from hotscan.search.streets.graph import Graph
from hotscan.search.streets.load import AT_A_JUNCTION, Load, is_snapped
from hotscan.search.streets.topology import build_chains
from hotscan.settings.keywords import takes_options
from hotscan.settings.network import NetworkSettings
from hotscan.settings.options import flag, parse_options
from hotscan.settings.scan import Settings
from hotscan.settings.units import length_text, rounded
from hotscan_kernels.geometry.sites import Sites

MOST_STEPS = 60  # in a buffer
LONGEST_PATH = 1000  # steps


@takes_options(NetworkSettings)
def network(events: Any, network: Any = None, *, client: Any = None, **options: Any) -> Result:
    """Find significant hotspots along streets, with or without a hole.

    Parameters
    ----------
    events : path, array or frame
        Anything that `scan` takes.
    network : path, GeoDataFrame or graph
        A layer of lines, an OSMnx graph or a GraphML file.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.network("crashes.csv", "roads.gpkg", step="100m")
    """
    settings = parse_options(NetworkSettings, options | {"network": network})
    return deliver(lambda runner: _analyse(runner, events, settings, Notes()), settings, client)


class Sizes(NamedTuple):
    step: float
    min_buffer: float
    max_buffer: float
    max_path: float
    tolerance: float
    max_snap: float


def _analyse(runner: Runner, source: Any, settings: NetworkSettings, notes: Notes) -> Result:
    roads = read_roads(
        settings.network, settings.exposure, notes, settings.place_name if settings.places is None else None
    )
    events = read_events(
        source, Settings(**settings.source_options), Request(trusts_places=True, tags=settings.tags), notes
    )
    plane = _plane(roads, events, settings, notes)
    lengths = _lengths(roads, plane.on_earth, settings, notes)
    graph = Graph.cut(build_chains(roads, plane, lengths.tolerance), lengths.step, lengths[1:3], lengths.max_path)
    total = length_text(graph.lengths.sum(), plane.on_earth)
    components = graph.chains.components
    notes.assume(f"The network is {total} long and has {counted(components, 'connected component')}.")
    if components > max(len(graph.chains.firsts) / 4, 10):
        notes.warn("The roads hardly connect. Raise --tolerance, or split the lines where they meet.")
    gazetteer = _gazetteer(roads, plane, graph, settings, notes)

    x, y = np.nan_to_num(plane.from_input(events.x, events.y), posinf=1e15)
    sites, site_of_row = merge_sites(x, y, events.cases)
    along = graph.locate(sites.x, sites.y, lengths.max_snap)
    piece_of_site = graph.piece_at(along)
    incidents = incidents_at(events, site_of_row, len(along))
    far = piece_of_site[site_of_row] < 0
    account = events.account.without(far, "too far from a road", {"x": events.x, "y": events.y})
    if far.all():
        raise InputError(f"No event of {events.name} is near a road of {roads.name}. Check --crs, or raise --max-snap.")
    is_near = piece_of_site >= 0
    sites = sites.take(is_near)
    piece_of_row = piece_of_site[site_of_row][~far]
    require_events(events.name, sites.cases.sum(), "event")
    piece_of_site = piece_of_site[is_near]
    cases = np.bincount(piece_of_site, sites.cases, len(graph.pieces)).astype(np.int64)
    incidents = None if incidents is None else incidents[is_near]
    snapped = settings.snapped == "yes" or (
        settings.snapped == "auto" and is_snapped(graph, sites, along[is_near], incidents, lengths.step)
    )
    exposures = gathered_exposures(graph, along[is_near], AT_A_JUNCTION * lengths.step) if snapped else graph.exposures
    load = Load.of(graph, exposures, cases, lengths.step, settings)
    _about_the_null(snapped, len(sites.x), settings, notes)

    rounds = judge_in_rounds(
        runner, load, lambda left: BandSearch(runner, graph, lengths.step, *left), Load.without, settings, notes
    )
    verdict = replace(rounds[0][1], hotspots=[band for _, own in rounds for band in own.hotspots])
    rank_of_piece = np.zeros(len(cases), np.int32)
    for rank, band in reversed(list(enumerate(verdict.hotspots, 1))):
        rank_of_piece[band.members] = rank
    piles = np.zeros(len(verdict.hotspots) + 1)
    np.maximum.at(piles, rank_of_piece[piece_of_site], sites.cases if incidents is None else incidents)
    members = account.members(rank_of_piece[piece_of_row])
    about_repeats(events.repeats, members, notes, snapped)
    cautions.about_piles(list(zip(piles[1:], verdict.column("cases"), strict=True)), notes)
    found = {"crs": plane.crs and plane.crs.to_string(), "unit": plane.crs and "m", "model": "uniform"}
    result = Result(
        analysis="network",
        hotspots=in_order([_hotspots(graph, plane, lengths.step, *one) for one in rounds]),
        members=members,
        null=verdict.trials(),
        settings=settings.echo() | events.echo() | lengths._asdict() | found,
        test=verdict.summary(load.rules.totals) | {"length": float(graph.lengths.sum()), "components": components},
        backdrop=_backdrop(graph, plane, sites, verdict, lengths, settings, notes),
        **provenance(account, notes),
    )
    return described(result, events, account, gazetteer, settings, notes)


def _gazetteer(roads: Roads, plane: Plane, graph: Graph, settings: NetworkSettings, notes: Notes) -> Gazetteer | None:
    """The user's places, and the roads if they have names."""
    places = read_places(settings, plane, (*graph.nodes.min(axis=0), *graph.nodes.max(axis=0)), notes)
    if roads.names is None or not roads.names.any():
        return places
    lines = shapely.transform(roads.lines, partial(convert, source=roads.crs, target=plane.crs), interleaved=False)
    return Gazetteer.of(plane, lines, roads.names).joined(places)


def _plane(roads: Roads, events: Events, settings: NetworkSettings, notes: Notes) -> Plane:
    if (roads.crs is None) != (events.crs is None):
        notes.assume(f"{roads.name} and the events are in the same coordinates; only one of them has a CRS.")
    crs = events.crs or (None if settings.crs else roads.crs)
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


def _about_the_null(snapped: bool, places: int, settings: NetworkSettings, notes: Notes) -> None:
    if snapped:
        tell_of_snapping(f"{places:,} places", "street", settings.snapped, notes)
    if not settings.exposure:
        notes.warn(
            "Events are compared with street length alone: a hotspot has more than its share by length, which need "
            "not mean more risk for each traveller. Give traffic volumes with --exposure."
        )


def _hotspots(graph: Graph, plane: Plane, step: float, load: Load, verdict: Verdict[Band]) -> gpd.GeoDataFrame:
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
        "hole_ratio": np.array(list(map(load.hole_ratio, bands)), float),
        "length": np.array([lengths[band.members].sum() for band in bands], float),
        "path_length": np.array([lengths[np.unique(graph.streets.arcs[band.arcs, 2:])].sum() for band in bands], float),
    }
    fields |= count_fields(verdict, load.rules.totals) | {"path": pd.array(shapely.to_wkt(as_input(paths), 8), "str")}
    return gpd.GeoDataFrame(
        fields, geometry=gpd.GeoSeries(as_input([graph.band(one.members) for one in bands])), crs=plane.crs
    )


def _backdrop(
    graph: Graph,
    plane: Plane,
    sites: Sites,
    verdict: Verdict[Band],
    lengths: Sizes,
    settings: NetworkSettings,
    notes: Notes,
) -> Backdrop:
    """The streets around the hotspots in full, and as many others as a report can take."""
    lines = graph.chains.lines()
    extent = shapely.box(*shapely.total_bounds(lines)).buffer(lengths.max_snap + lengths.step, join_style="mitre")
    backdrop = Backdrop.of(
        plane, Region(extent), sites, read_overlay(settings.overlay, plane, notes), settings.show_points
    )
    places = graph.nodes[[band.source for band in verdict.hotspots]]
    reach = lengths.max_path + 2 * lengths.max_buffer
    near = np.zeros(len(lines), bool)
    near[shapely.STRtree(lines).query(shapely.box(*(places - reach).T, *(places + reach).T))[1]] = True
    streets = as_lines(lines[near], 50 * lengths.step) + as_lines(lines[~near], extent.length / 4)
    return replace(backdrop, outline=[], lines=backdrop.lines + streets)
