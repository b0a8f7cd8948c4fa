"""The links between a study's sites: from a table of neighbours, or from the polygons that the sites stand for."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hotscan.geometry.links import Links, bridges, touching
from hotscan.geometry.region import polygons_in
from hotscan.geometry.sites import homes_of
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes, counted, some_of
from hotscan.models.residents import projected
from hotscan.models.study import Study
from hotscan.read.events import Events
from hotscan.read.neighbours import read_neighbours
from hotscan.read.values import trimmed
from hotscan.results.areas import on_the_plane
from hotscan.settings.scan import Settings


class _Places(NamedTuple):
    """What users name, and links join."""

    codes: np.ndarray | None
    x: np.ndarray
    y: np.ndarray
    site: np.ndarray  # -1 for an area that has neither rows nor people
    polygons: np.ndarray | None

    def some_names(self, which: np.ndarray) -> str:
        return "" if self.codes is None else f": {some_of(self.codes[which].tolist(), 5)}"


def links_of(study: Study, events: Events, settings: Settings, notes: Notes) -> Links:
    places = _places(study, events, settings)
    if settings.neighbours is None:
        pairs, lengths = _from_polygons(places, settings, notes), None
    else:
        pairs, lengths = _from_table(places, "--region" if events.areas else "--id", settings, notes)
    if lengths is None:
        lengths = np.hypot(*(values[pairs[:, 0]] - values[pairs[:, 1]] for values in (places.x, places.y)))
    sites = len(study.sites.x)
    node = np.append(places.site, np.full(max(pairs.max(initial=0) + 1 - len(places.site), 0), -1))
    node[node < 0] = sites + np.arange((node < 0).sum())
    alone = np.setdiff1d(np.arange(sites), node[pairs[pairs[:, 0] != pairs[:, 1]]])
    if len(alone):
        notes.warn(
            f"No neighbour is known for {counted(len(alone), 'place')}, which can only be a hotspot alone"
            f"{places.some_names(np.isin(places.site, alone))}. If that is wrong, add rows to --neighbours."
        )
    return Links(node[pairs], lengths, max(int(node.max()) + 1, sites), _by_site(places, sites))


def _places(study: Study, events: Events, settings: Settings) -> _Places:
    plane = study.plane
    layer = events.population
    if events.areas:
        polygons = shapely.make_valid(shapely.transform(events.areas.shapes, plane.from_input, interleaved=False))
        return _Places(events.areas.codes, *on_the_plane(study, events.areas), polygons)
    if layer and layer.is_areal and settings.neighbours is None:
        polygons = projected(layer, plane)
        x, y = shapely.get_coordinates(shapely.centroid(polygons)).T.copy()
        return _Places(None, x, y, homes_of(shapely.points(*study.sites[:2]), x, y)[0], shapely.make_valid(polygons))
    if events.account.ids is None or settings.neighbours is None:
        return _Places(None, *study.sites[:2], np.arange(len(study.sites.x)), None)
    codes = trimmed(events.account.ids.iloc[events.account.rows]).to_numpy(object)
    named = pd.DataFrame({"code": codes, "site": study.site_of_row})[codes != ""].drop_duplicates().sort_values("code")
    if (is_twice := named["code"].duplicated()).any():
        raise InputError(
            f"The --id {named['code'][is_twice].iloc[0]!r} stands for two places, so its neighbours are unclear. "
            "Give each place an id of its own."
        )
    site = named["site"].to_numpy()
    return _Places(named["code"].to_numpy(object), study.sites.x[site], study.sites.y[site], site, None)


def _from_polygons(places: _Places, settings: Settings, notes: Notes) -> np.ndarray:
    if places.polygons is None:
        raise InputError(
            f"--shape {settings.shape} needs to know which places adjoin. Give their polygons (--regions), or a table "
            "of two columns with values of --id (--neighbours)."
        )
    pairs = touching(places.polygons)
    built = bridges(places.polygons, pairs)
    notes.assume("Areas are neighbours where they share a border or a corner (--neighbours).")
    if len(built):
        named = places.some_names(np.unique(built))
        notes.assume(f"Islands count as adjoining the nearest area, by {counted(len(built), 'link')}{named}.")
    return np.vstack([pairs, built])


def _from_table(places: _Places, flag: str, settings: Settings, notes: Notes) -> tuple[np.ndarray, np.ndarray | None]:
    """A place that the data lack can only lead from one to another, and only where distances are given."""
    if places.codes is None:
        raise ColumnError("--neighbours names places by their id. Give that column as --id.", "id")
    name, pairs, unknown, lengths = read_neighbours(settings.neighbours, places.codes, flag, notes)
    named = f"{name} names {counted(len(unknown), 'place')} not in the data: {some_of(unknown, 5)}."
    if lengths is not None:
        if unknown:
            notes.warn(f"{named} Only distances along the links pass through them. If they are misspelt, correct them.")
        return pairs, lengths
    is_known = (pairs < len(places.codes)).all(axis=1)
    if unknown:
        notes.warn(f"{named} Set aside {counted((~is_known).sum(), 'row')} with them; correct any that are misspelt.")
    return pairs[is_known], None


def _by_site(places: _Places, sites: int) -> np.ndarray | None:
    if places.polygons is None:
        return None
    polygons = np.full(sites, shapely.Polygon(), object)
    for site, polygon in zip(places.site, places.polygons, strict=True):
        if site >= 0:
            polygons[site] = polygon if polygons[site].is_empty else polygons_in(polygons[site] | polygon)
    return polygons
