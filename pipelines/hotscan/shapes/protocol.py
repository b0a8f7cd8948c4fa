"""What every shape says of itself, and the way from a name in the table to that shape."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Protocol, runtime_checkable

import numpy as np
import shapely

from hotscan.geometry.extent import Extent
from hotscan.geometry.forms import Form
from hotscan.geometry.windows import polygon_of
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.models.protocol import Fields, Figures, Model
from hotscan.models.study import Candidate, Study
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.settings.shapes import SHAPES
from hotscan.shapes.ladder import Ladder
from hotscan_kernels.ahead import Ahead
from hotscan_kernels.zones.connected import Neighbourhoods
from hotscan_kernels.zones.engine import Zones

Lengths = Callable[[float], str]  # writes a length with its unit


class Family(Protocol):
    """Nested sets of fixed sites: around each centre, zones of growing reach."""

    @property
    def form(self) -> Form: ...

    @property
    def penalty(self) -> float:
        """What a score keeps of an LLR."""

    @property
    def centres(self) -> int: ...

    @property
    def width(self) -> int:
        """How many sites take up room for each centre while its zones are listed."""

    def zones(self, centres: slice, most: float) -> Zones:
        """Up to a baseline of `most`."""

    def window(self, centre: int, reach: float) -> tuple[float, float, float, np.ndarray]:
        """One zone's x, y, radius and sites."""

    def misses(self, sites: np.ndarray, centres: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """Marks those of the zones, each given by its centre and reach, that hold none of `sites`."""


class Shape(Protocol):
    """Which windows there are, and how to draw and describe one. It does not know which model scores it."""

    takes: tuple[str, ...] = ()  # its options, among those of ShapeSettings
    is_hollow: bool = False
    is_round: bool = True  # so that its radii are all that a map needs
    follows_links: bool = False  # it needs a study with `links`
    in_time: bool = True
    has_place: bool = True  # else a hotspot is a run of periods and no more
    has_checked_tail: bool = False  # the Gumbel tail has been checked against a long simulation
    figures: Figures = {}
    legend: str = ""  # names the map's shading of its hole

    def suits(self, model: Model) -> bool:
        return model.across_places

    def conflicts(self, settings: Settings) -> Conflicts:
        yield from ()

    def complete(self, extent: Extent, notes: Notes) -> Extent:
        """With the defaults of its own sizes."""
        return extent

    def least_span(self, rectangle: float, runs: int) -> float:
        """From the smallest radius to the largest, for its lattice to be affordable on a rectangle of this area."""
        return 0.0

    @abstractmethod
    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        """Its columns in the table of hotspots."""

    def polygon(self, study: Study, hotspot: Candidate) -> shapely.Geometry:
        """In the input's coordinates."""
        if hotspot.form.is_round:
            return polygon_of(study.space, *hotspot[:4])
        return study.plane.unproject(hotspot.outline)

    def windows(self, settings: Fields, length: Lengths) -> str:
        """What was searched, where a report says what was done."""
        largest = settings["max_radius"]
        limit = f"{settings['max_share']:.0%} of the baseline" if largest is None else length(largest)
        return f"Radii from {length(settings['min_radius'])} to {limit}"

    @abstractmethod
    def sizes(self, hotspot: Fields, length: Lengths) -> dict[str, str]:
        """By heading, for a table."""

    @abstractmethod
    def around(self, hotspot: Fields, length: Lengths) -> str:
        """Opens a sentence, and is followed by the centre."""

    def advice(self, hotspot: Fields) -> str:
        return ""


@runtime_checkable
class Nested(Protocol):
    """A shape that the zone engine can scan."""

    def families(self, study: Study, settings: Settings) -> Sequence[Family]:
        """If there are several, they have the same centres."""


@runtime_checkable
class Connected(Protocol):
    """A shape whose zones are all connected sets of sites within some neighbourhoods."""

    def neighbourhoods(self, study: Study, settings: Settings) -> Neighbourhoods: ...


@runtime_checkable
class Free(Protocol):
    """A shape that the lattice can scan, with free centres."""

    def ladder(self, extent: Extent, runs: int) -> Ladder:
        """The finest lattice whose trials stay quick, when each scans this many `runs` of periods."""


@runtime_checkable
class Bounded(Free, Protocol):
    """A free shape whose windows are given by a centre and radii, over which the LLR can be bounded."""

    @property
    def branch_and_bound(self) -> Ahead:
        """A kernel with the arguments of `search_circles`."""


def shape_named(name: str) -> Shape:
    if name not in SHAPES:
        raise InputError(f"There is no shape {name!r} in this hotscan. {suggest(name, SHAPES)}")
    return import_module(f"hotscan.shapes.{name}").SHAPE
