"""The locations of a study, and what makes some nearer than others: coordinates, a network or lists."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.reading.sheets import Sheet, read_sheet
from hotscan.messages.errors import InputError

EARTH = 6367.0  # kilometres
MAPS = ("OutputGoogleEarthKML", "OutputShapefiles", "OutputCartesianGraph", "OutputGoogleMaps")


@dataclass(frozen=True)
class Places:
    """Locations with the same coordinates are one place. Of places that are equally near, the lowest number leads."""

    ids: np.ndarray  # of the locations, in the order of their file
    place: np.ndarray  # of each location
    written: np.ndarray | None = None  # a row of coordinates for each location, with latitude first
    in_degrees: bool = False
    grid: np.ndarray | None = None  # the centres, as written
    links: pd.DataFrame | None = None  # of a network: the locations `start` and `end`, and a `length`
    lists: list[np.ndarray] | None = None  # of a neighbors file: locations, nearest first

    @classmethod
    def at(cls, ids: np.ndarray, written: np.ndarray, in_degrees: bool, by_name: bool = False) -> "Places":
        """Places are numbered by their coordinates, or else by their names."""
        place = np.unique(lifted(written, in_degrees), axis=0, return_inverse=True)[1]
        if by_name:
            place = np.unique(pd.Series(ids).groupby(place).transform("min"), return_inverse=True)[1]
        return cls(ids, place, written, in_degrees)

    @classmethod
    def named(cls, ids: np.ndarray) -> "Places":
        return cls(ids, np.unique(ids, return_inverse=True)[1])

    def __len__(self) -> int:
        return int(self.place.max()) + 1

    @cached_property
    def locations(self) -> list[np.ndarray]:
        """Of each place, in the order of their ids."""
        order = np.lexsort((self.ids.astype(str), self.place))
        return np.split(order, np.flatnonzero(np.diff(self.place[order])) + 1)

    @cached_property
    def names(self) -> np.ndarray:
        return self.ids[[own[0] for own in self.locations]]

    @cached_property
    def coordinates(self) -> np.ndarray:
        """Of each place, as written."""
        assert self.written is not None
        return self.written[[own[0] for own in self.locations]]

    @property
    def centres(self) -> np.ndarray:
        """As written."""
        return self.coordinates if self.grid is None else self.grid

    def ids_of(self, places: np.ndarray) -> list[str]:
        return [name for place in places for name in self.ids[self.locations[place]]]

    def only(self, places: np.ndarray) -> "Places":
        """Its locations are numbered anew, in their old order."""
        is_kept = np.isin(self.place, places)
        number = np.cumsum(is_kept) - 1
        links = self.links
        if links is not None:
            links = links[is_kept[links["start"]] & is_kept[links["end"]]]
            links = links.assign(start=number[links["start"]], end=number[links["end"]])
        return replace(
            self,
            ids=self.ids[is_kept],
            place=np.unique(self.place[is_kept], return_inverse=True)[1],
            written=None if self.written is None else self.written[is_kept],
            links=links,
            lists=self.lists and [number[own[is_kept[own]]] for own in self.lists if is_kept[own].any()],
        )


def lifted(written: np.ndarray, in_degrees: bool) -> np.ndarray:
    """Rows of three coordinates. They are rounded as SaTScan's are, so that the same distances tie."""
    if not in_degrees:
        return np.pad(written, ((0, 0), (0, 3 - written.shape[1]))) + 0.0
    return np.array(
        [
            (EARTH * math.cos(lon) * math.cos(lat), EARTH * math.sin(lon) * math.cos(lat), EARTH * math.sin(lat))
            for lat, lon in (written * math.pi / 180).tolist()
        ]
    )


def along_the_earth(chord: float) -> float:
    return 2 * EARTH * math.asin(min(chord / 2 / EARTH, 1))


def read_places(parameters: Parameters) -> Places:
    if parameters.in_time_alone:
        return Places.named(np.array(["All"], object))
    if parameters.has_lists:
        return _listed(_filled(parameters, "NeighborsFilename"))
    if parameters.has_network:
        return _networked(parameters, _filled(parameters, "LocationsNetworkFilename"))
    places = Places.at(*_located(parameters), parameters.in_degrees)
    if parameters.has_ellipses and places.coordinates.shape[1] != 2:
        raise parameters.refuse("SpatialWindowShapeType", "Ellipses need two coordinates for each location: give 0.")
    if not parameters.has_grid:
        return places
    sheet = _filled(parameters, "GridFile")
    width = places.coordinates.shape[1]
    is_wide = (sheet.widths > width) & (parameters.in_time or not parameters.in_degrees)
    sheet.refuse(is_wide, f"has more than {width} fields. Remove the others: hotscan takes no dates with a centre.")
    return replace(places, grid=np.unique(_coordinates(parameters, sheet, 0, width), axis=0))


def _filled(parameters: Parameters, key: str) -> Sheet:
    sheet = read_sheet(parameters, key)
    if not len(sheet):
        raise InputError(f"{sheet.name} is empty. Export it again, or correct {key}.")
    return sheet


def _coordinates(parameters: Parameters, sheet: Sheet, first: int, width: int) -> np.ndarray:
    if parameters.in_degrees:
        latitude = sheet.numbers(first, "latitude, which comes first", -90, 90)
        return np.column_stack([latitude, sheet.numbers(first + 1, "longitude", -180, 180)])
    sheet.refuse(sheet.widths > first + 3, "has more than three coordinates, which hotscan does not support.")
    sheet.refuse(sheet.widths > first + width, f"has more than the {width} coordinates of the first. Correct it.")
    return np.column_stack([sheet.numbers(first + axis, "xyz"[axis]) for axis in range(width)])


def _located(parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The ids and the coordinates. In a continuous analysis every line is an event."""
    sheet = _filled(parameters, "CoordinatesFile")
    ids = sheet.text(0, "id").to_numpy(object)
    written = _coordinates(parameters, sheet, 1, 2 if parameters.is_continuous else max(sheet.widths[0] - 1, 2))
    if parameters.is_continuous:
        return ids, written
    is_new = ~pd.DataFrame(written).assign(id=ids).duplicated().to_numpy()
    sheet.take(is_new).refuse(pd.Series(ids[is_new]).duplicated(), "gives {} a second place. Give each location one.")
    return ids[is_new], written[is_new]


def _listed(sheet: Sheet) -> Places:
    named = sheet.fields.stack().dropna()
    location, ids = pd.factorize(named)
    line = named.index.get_level_values(0)
    is_twice = pd.DataFrame({"line": line, "location": location}).duplicated().groupby(line.to_numpy()).any()
    sheet.refuse(is_twice, "names a location twice. Name each once.")
    lists = np.split(location, np.flatnonzero(np.diff(line)) + 1)
    return replace(Places.named(ids.to_numpy(object)), lists=lists)


def _networked(parameters: Parameters, sheet: Sheet) -> Places:
    """SaTScan reads coordinates only if a link lacks its length, or a map needs them."""
    sheet.refuse(sheet.widths > 3, "has more than two locations and a distance. Remove the rest.")
    nodes = pd.concat([sheet.text(0, "location"), sheet.optional(1)]).dropna().unique().astype(object)
    places = Places.named(nodes)
    sheet = sheet.take(sheet.widths > 1)
    is_measured = sheet.widths == 3
    if parameters["CoordinatesFile"] and (not is_measured.all() or any(parameters[key] for key in MAPS)):
        ids, written = _located(parameters)
        if set(nodes) <= set(ids):
            places = Places.at(ids, written, parameters.in_degrees, by_name=True)
    start, end = (pd.Index(places.ids).get_indexer(sheet.optional(side)) for side in (0, 1))
    sheet.refuse(places.place[start] == places.place[end], "links {} to itself. Remove the line.")
    length = np.empty(len(sheet))
    length[is_measured] = sheet.take(is_measured).numbers(2, "distance", 1e-300)
    if places.written is None:
        sheet.refuse(~is_measured, "lacks a distance. Add it, or give every location of the network coordinates.")
    else:
        points = lifted(places.written, places.in_degrees)
        length[~is_measured] = np.sqrt(((points[start] - points[end]) ** 2).sum(axis=1))[~is_measured]
    return replace(places, links=pd.DataFrame({"start": start, "end": end, "length": length}))
