"""A scan from end to end: read, prepare, search, test, report."""

from collections.abc import Sequence
from typing import Any, Protocol

from hotscan.analyses.delivery import deliver
from hotscan.analyses.scan.out_of_core import OutOfCore, is_out_of_core
from hotscan.analyses.scan.preparation import prepare
from hotscan.execution.runner import Runner
from hotscan.inference.significance import Search, judge
from hotscan.messages.notes import Notes
from hotscan.models.study import Candidate, Study
from hotscan.output.result import Result
from hotscan.read.events import Events, open_events, read_events
from hotscan.read.overlay import read_overlay
from hotscan.read.table import Table
from hotscan.results import cautions
from hotscan.results.backdrop import Backdrop
from hotscan.results.findings import provenance
from hotscan.results.hotspots import history_charts, hotspot_frame, ranks_of_rows
from hotscan.search.combination import Combination
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings


@takes_options(Settings)
def scan(events: Any, *, client: Any = None, **options: Any) -> Result:
    """Find significant circles or rings, in space or in space and time.

    Parameters
    ----------
    events : path, array or frame
        A file, a folder, a glob or an fsspec URL; an array with the columns x and y; or a pandas, GeoPandas, Dask or
        dask-geopandas frame.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.scan("crimes.csv", study_area="city.gpkg", min_radius="200m", where={"type": "BURGLARY"})
    """
    combination = Combination.of(parse_options(Settings, options))
    return deliver(lambda runner: analyse(runner, events, combination, Notes()), combination.settings, client)


class Source(Protocol):
    """Where the points are kept: in this process, or with the workers."""

    events: Events
    study: Study

    @property
    def grain(self) -> float:
        """The size of the cells that the study's sites stand for; zero if they are the real places."""

    def exactly(self, search: Search[Candidate]) -> Search[Candidate]:
        """The search, with its candidates counted on the real points."""

    def members(self, hotspots: Sequence[Candidate]) -> Any: ...


class InMemory:
    grain = 0.0

    def __init__(self, table: Table, combination: Combination, notes: Notes) -> None:
        self.events = read_events(table, combination.settings, combination.request, notes)
        table.unload()
        self.study = prepare(self.events, combination, notes)

    def exactly(self, search: Search[Candidate]) -> Search[Candidate]:
        return search

    def members(self, hotspots: Sequence[Candidate]) -> Any:
        return self.events.account.members(ranks_of_rows(self.study, hotspots))


def open_source(runner: Runner, events: Any, combination: Combination, notes: Notes) -> Source:
    table = open_events(events, combination.settings, notes)
    if is_out_of_core(table, combination):
        return OutOfCore(runner, table, combination, notes)
    return InMemory(table, combination, notes)


def analyse(runner: Runner, events: Any, combination: Combination, notes: Notes, hopeless: bool = True) -> Result:
    """`hopeless` says whether to list later candidates that every trial reached."""
    settings = combination.settings
    source = open_source(runner, events, combination, notes)
    study = source.study
    overlay = read_overlay(settings.overlay, study.plane, notes)
    search = combination.method.search(runner, study, combination.shape, settings)
    cautions.before_the_scan(combination.model, study, settings, notes)
    verdict = judge(runner, source.exactly(search), settings, notes)
    if not hopeless:
        verdict = verdict.without_hopeless()
    cautions.about_hotspots(study, settings, verdict.hotspots, notes)
    return Result(
        analysis="scan",
        hotspots=hotspot_frame(combination, study, verdict),
        members=source.members(verdict.hotspots),
        null=verdict.trials(),
        settings=combination.echo() | source.events.echo() | study.echo(),
        test=verdict.summary(study.rules.totals) | {"area": study.region.area},
        backdrop=Backdrop.of(study.plane, study.region, study.sites, overlay, settings.show_points, source.grain),
        charts=history_charts(combination.model, study, verdict.hotspots),
        **provenance(source.events.account, notes),
    )
