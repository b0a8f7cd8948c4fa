"""Hotspots on a street network, from end to end."""

from typing import Any

import numpy as np

from hotscan.analyses.delivery import deliver
from hotscan.analyses.description import described
from hotscan.analyses.network.ground import Ground, roads_for
from hotscan.analyses.network.nulls import Placed, in_space, in_time
from hotscan.execution.runner import Runner
from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.snapping import incidents_at
from hotscan.output.result import Result
from hotscan.read.events import Events, read_events, require_events
from hotscan.read.ledger import Account
from hotscan.read.repeats import about_repeats
from hotscan.read.rows import Request
from hotscan.results import cautions
from hotscan.results.findings import provenance
from hotscan.results.hotspots import in_order
from hotscan.settings.keywords import takes_options
from hotscan.settings.network import NetworkSettings
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings


@takes_options(NetworkSettings)
def network(events: Any, network: Any = None, *, client: Any = None, **options: Any) -> Result:
    """Find significant hotspots along streets, with or without a hole, in space or in space and time.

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
    return deliver(lambda runner: analyse(runner, events, settings, Notes()), settings, client)


def analyse(
    runner: Runner, source: Any, settings: NetworkSettings, notes: Notes, ground: Ground | None = None
) -> Result:
    """Scans that share their streets may bring the `ground`."""
    roads = None if ground else roads_for(settings, notes)
    request = Request(in_time=settings.in_time, trusts_places=True, time_unit=settings.time_unit, tags=settings.tags)
    events = read_events(source, Settings(**settings.source_options), request, notes)
    if ground is None:
        assert roads
        ground = Ground.of(roads, events.crs, settings, notes)
    placed, account = _place(events, ground)
    found = (in_time if settings.in_time else in_space)(runner, ground, placed, settings, notes)

    bands = [band for verdict in found.verdicts for band in verdict.hotspots]
    ranks = np.zeros(len(placed.piece_of_row), np.int32)
    for rank, band in reversed(list(enumerate(bands, 1))):
        during = (found.period_of_row >= band.first) & (found.period_of_row <= band.last)
        ranks[np.isin(placed.piece_of_row, band.members) & during] = rank
    members = account.members(ranks)
    about_repeats(events.repeats, members, notes, found.snapped)
    cautions.about_piles([(_pile(placed, ranks == rank), band.cases) for rank, band in enumerate(bands, 1)], notes)

    graph = ground.graph
    crs = ground.plane.crs
    followed = ground.lengths._asdict() | found.settings | {"crs": crs and crs.to_string(), "unit": crs and "m"}
    extent = {"length": float(graph.lengths.sum()), "components": graph.chains.components}
    result = Result(
        analysis="network",
        hotspots=in_order(found.frames),
        members=members,
        null=found.verdicts[0].trials(),
        settings=settings.echo() | events.echo() | followed,
        test=found.verdicts[0].summary(found.totals) | extent,
        backdrop=ground.backdrop(placed.sites, bands, settings, notes),
        charts=found.charts,
        **provenance(account, notes),
    )
    return described(result, events, account, ground.gazetteer, settings, notes)


def _place(events: Events, ground: Ground) -> tuple[Placed, Account]:
    """With the account of the rows that remain."""
    x, y = np.nan_to_num(ground.plane.from_input(events.x, events.y), posinf=1e15)
    sites, site_of_row = merge_sites(x, y, events.cases)
    along = ground.graph.locate(sites.x, sites.y, ground.lengths.max_snap)
    piece_of_site = ground.graph.piece_at(along)
    is_near = piece_of_site >= 0
    if not is_near.any():
        raise InputError(
            f"No event of {events.name} is near a road of {ground.name}. Check --crs, or raise --max-snap."
        )
    require_events(events.name, sites.cases[is_near].sum(), "event")
    incidents = incidents_at(events, site_of_row, len(along))
    rows = np.flatnonzero(is_near[site_of_row])
    placed = Placed(
        events.take(rows),
        sites.take(is_near),
        along[is_near],
        None if incidents is None else incidents[is_near],
        piece_of_site[is_near],
        (np.cumsum(is_near) - 1)[site_of_row[rows]],
    )
    return placed, events.account.without(~is_near[site_of_row], "too far from a road", {"x": events.x, "y": events.y})


def _pile(placed: Placed, rows: np.ndarray) -> float:
    """The most incidents that these rows have at one place."""
    events = np.bincount(placed.site_of_row[rows], placed.events.cases[rows], len(placed.along))
    return float((events if placed.incidents is None else np.minimum(events, placed.incidents)).max())
