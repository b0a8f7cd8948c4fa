"""The table of searches for `scan`, with the models and shapes that each can serve."""

from collections.abc import Callable
from dataclasses import dataclass

from hotscan.execution.runner import Runner
from hotscan.inference.significance import Search
from hotscan.models.protocol import Model
from hotscan.models.study import Candidate, Study
from hotscan.search.lattice.few import FewPlacesSearch
from hotscan.search.lattice.in_space import AutoSearch, EllipseSearch
from hotscan.search.lattice.in_time import AutoTimeSearch
from hotscan.search.lattice.small import has_few_sites
from hotscan.search.published.cgc import CgcSearch
from hotscan.search.published.dgplmr import DgplmrSearch
from hotscan.search.published.nni import NniSearch
from hotscan.search.zones.search import search_zones
from hotscan.settings.scan import Settings
from hotscan.shapes.protocol import Bounded, Connected, Free, Nested, Shape


@dataclass(frozen=True)
class Method:
    search: Callable[[Runner, Study, Shape, Settings], Search[Candidate]]
    scores: Callable[[Model], bool]
    scans: Callable[[Shape], bool]
    scans_in_time: Callable[[Shape], bool] = lambda shape: False
    free_centres: bool = True
    on_cells: bool = False  # its score needs only the counts on a grid, as out of core
    takes_sites: bool = False  # it can do with a baseline that lies at the sites
    adapts: bool = False  # it chooses its smallest circles by the places, tightens circles and marks shoulders
    certifies: bool = False
    seeks_low: bool = False
    has_checked_tail: bool = False  # the Gumbel tail has been checked, in space, against an area


def _with_free_centres(runner: Runner, study: Study, shape: Shape, settings: Settings) -> Search[Candidate]:
    if not isinstance(shape, Bounded):
        return EllipseSearch(runner, study, shape, settings)
    if study.lattice_radius and has_few_sites(study):
        return FewPlacesSearch(runner, study, shape, settings)
    return (AutoTimeSearch if study.time else AutoSearch)(runner, study, shape, settings)


def _by_area(model: Model) -> bool:
    return model.by_area


def _bounded(shape: Shape) -> bool:
    return isinstance(shape, Bounded)


# By --method and --statistic.
METHODS = {
    ("auto", "llr"): Method(
        _with_free_centres,
        scores=lambda model: model.counts_cases,
        scans=lambda shape: isinstance(shape, Free),
        scans_in_time=_bounded,
        on_cells=True,
        takes_sites=True,
        adapts=True,
        certifies=True,
        seeks_low=True,
        has_checked_tail=True,
    ),
    ("centered", "llr"): Method(
        search_zones,
        scores=lambda model: True,
        scans=lambda shape: isinstance(shape, Nested | Connected),
        scans_in_time=lambda shape: shape.in_time,
        free_centres=False,
        seeks_low=True,
        takes_sites=True,
    ),
    ("cgc", "llr"): Method(CgcSearch, _by_area, scans=lambda shape: _bounded(shape) and not shape.is_hollow),
    ("dgplmr", "llr"): Method(DgplmrSearch, _by_area, scans=lambda shape: _bounded(shape) and shape.is_hollow),
    ("auto", "nni"): Method(NniSearch, _by_area, scans=_bounded, on_cells=True),
}
