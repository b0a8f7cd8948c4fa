"""A ranking from end to end: read, tune, choose, and count what came later."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.delivery import deliver
from hotscan.analyses.description import described
from hotscan.analyses.rank import holdout
from hotscan.analyses.rank.budget import places_allowed, radius_of, share_of_one
from hotscan.analyses.rank.choice import choose, ranks_at
from hotscan.analyses.rank.holdout import Choice, Placed
from hotscan.analyses.rank.reading import placed, read_periods
from hotscan.analyses.scan.preparation import project, study_region
from hotscan.execution.runner import Runner
from hotscan.geometry.extent import Extent
from hotscan.geometry.plane import Plane
from hotscan.geometry.region import Region
from hotscan.geometry.sites import merge_sites
from hotscan.geometry.space import Space
from hotscan.geometry.windows import circles_at
from hotscan.messages.notes import Notes, counted
from hotscan.models.snapping import incidents_at, repeats_are_snapped
from hotscan.output.result import Result
from hotscan.read.events import Events
from hotscan.read.overlay import read_overlay
from hotscan.read.places import read_places
from hotscan.read.repeats import about_repeats
from hotscan.results import cautions
from hotscan.results.backdrop import Backdrop
from hotscan.results.findings import provenance
from hotscan.results.hotspots import centre_fields
from hotscan.search.combination import Combination
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options
from hotscan.settings.rank import RankSettings
from hotscan.settings.scan import Settings

LEAST_PILE = 10  # events at one coordinate; so small a place often has most of a handful at one


@takes_options(RankSettings)
def rank(events: Any, *, client: Any = None, **options: Any) -> Result:
    """Choose the circles that should hold the most future events, within a budget. This forecasts, and tests nothing.

    Parameters
    ----------
    events : path, array or frame
        Anything that `scan` takes.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Its `hotspots` are the places, best first. Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.rank("crimes.csv", budget="2.5%", radius="85m", time="date", holdout="2024-01-01")
    """
    settings = parse_options(RankSettings, options)
    return deliver(lambda runner: _analyse(runner, events, settings, Notes()), settings, client)


def _analyse(runner: Runner, source: Any, settings: RankSettings, notes: Notes) -> Result:
    events, held_out = read_periods(source, settings, notes)
    plane, x, y = project(events, Runner(settings.workers))
    region = study_region(events, plane, x, y, Combination.of(Settings()), notes)
    radius = radius_of(settings, plane, region, notes)
    extent = Extent(plane, region, radius, radius, 0.0)
    wanted = places_allowed(settings, extent, notes)
    overlay = read_overlay(settings.overlay, plane, notes)
    gazetteer = read_places(settings, plane, region.bounds, notes)
    past = placed(events, (x, y))

    centres, forecast, tuned = choose(runner, past, extent, wanted)
    if len(centres) < wanted:
        notes.warn(f"Only {len(centres):,} of the budget's {wanted:,} places fit in the study area near any event.")
    sites, site_of_row = merge_sites(x, y, events.cases)
    rank_of_site = ranks_at(extent, centres, sites.x, sites.y)
    ranks = rank_of_site[site_of_row]
    members = events.account.members(ranks)
    observed = _by_rank(ranks, past.cases, len(centres))
    fields = {"observed": observed.astype(np.int64)}
    fields |= {"weight": _by_rank(ranks, past.mass, len(centres))} if settings.weight else {}
    fields |= {"forecast": forecast}
    test: dict[str, Any] = {"events": int(past.cases.sum()), "area": region.area}
    test["area_share"] = len(centres) * share_of_one(extent)
    charts = {}
    if held_out:
        later = placed(held_out, plane.from_input(held_out.x, held_out.y))
        _about_later(past, later, region, notes)
        own = Choice("hotscan", len(centres), math.pi * radius**2, ranks_at(extent, centres, later.x, later.y))
        fields["later"] = _by_rank(own.ranks, later.mass, len(centres))
        test["holdout"], charts["curves"] = _held_out(held_out, past, later, own, extent, settings)

    incidents = incidents_at(events, site_of_row, len(sites.x))
    piles = np.zeros(len(centres) + 1)
    np.maximum.at(piles, rank_of_site, sites.cases if incidents is None else incidents)
    _warn(settings, notes)
    about_repeats(events.repeats, members, notes, repeats_are_snapped(events))
    cautions.about_piles(list(zip(piles[1:] * (piles[1:] >= LEAST_PILE), observed, strict=True)), notes, "place")
    result = Result(
        analysis="rank",
        hotspots=_frame(plane, centres, radius, fields),
        members=members,
        null=pd.DataFrame({"trial": np.empty(0, np.int64), "score": np.empty(0)}),
        settings=settings.echo() | events.echo() | {"radius": radius, "shape": "circle", "model": "uniform"} | tuned,
        test=test,
        backdrop=Backdrop.of(plane, region, sites, overlay, settings.show_points),
        charts=charts,
        **provenance(events.account, notes),
    )
    return described(result, events, events.account, gazetteer, settings, notes)


def _by_rank(ranks: np.ndarray, amounts: np.ndarray, places: int) -> np.ndarray:
    return np.bincount(ranks, amounts, places + 1)[1:]


def _held_out(
    events: Events, past: Placed, later: Placed, own: Choice, extent: Extent, settings: RankSettings
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The figures, and the curves."""
    assert later.days is not None
    rivals = holdout.busiest_squares, holdout.kernel_density
    choices = [own, *(rival(past, later, extent.min_radius, own.pieces) for rival in rivals)]
    area = extent.region.area
    figures = {
        "start": str(settings.holdout),
        "end": str(later.days.max()),
        "events": int(later.cases.sum()),
        "input": events.account.summary,
        "methods": [holdout.scored(choice, later, area) for choice in choices],
    }
    return figures, [holdout.curve(choice, later, area) for choice in choices]


def _about_later(past: Placed, later: Placed, region: Region, notes: Notes) -> None:
    assert past.days is not None and later.days is not None
    before, after = (counted(np.ptp(days).astype(int) + 1, "day") for days in (past.days, later.days))
    notes.assume(f"A forecast is for {before}, as were observed; the events that were held out span {after}.")
    beyond = later.cases[~shapely.intersects_xy(region.polygon, later.x, later.y)].sum() / later.cases.sum()
    if beyond > 0.05:
        notes.warn(
            f"Of the later events, {beyond:.0%} lie beyond the earlier ones' rectangle, and count as misses. "
            "If the records now cover more ground, give the part that both periods share as --study-area."
        )


def _warn(settings: RankSettings, notes: Notes) -> None:
    notes.warn(
        "Drug, weapon, vice and traffic offences are mostly found by officers, so a ranking of them maps past "
        "patrols. Sending more there makes more records, which then seem to confirm it. Rank what the public reports."
    )
    if settings.study_area is None and not settings.bounds:
        notes.warn(
            "Shares of the area are of the events' bounding rectangle, which may be far larger than the city. "
            "Give its outline with --study-area."
        )


def _frame(plane: Plane, centres: np.ndarray, radius: float, fields: dict[str, np.ndarray]) -> gpd.GeoDataFrame:
    size = len(centres)
    first = {"rank": np.arange(1, size + 1), "shape": pd.array(["circle"] * size, "str")}
    x, y = centres.T.copy()
    first |= centre_fields(plane, x, y) | {"radius": np.full(size, radius)}
    return gpd.GeoDataFrame(first | fields, geometry=circles_at(Space(plane), x, y, radius), crs=plane.crs)
