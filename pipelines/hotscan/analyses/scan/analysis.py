"""A scan from end to end: read, prepare, search, test, report."""

import shutil
from collections.abc import Callable
from typing import Any

from hotscan.analyses.scan import out_of_core as streaming
from hotscan.analyses.scan.preparation import Study, prepare
from hotscan.analyses.scan.rims import Polished
from hotscan.execution.cluster import open_runner
from hotscan.execution.runner import Runner
from hotscan.geometry.windows import Candidate
from hotscan.inference.significance import Search, judge
from hotscan.messages.notes import Notes
from hotscan.output.folder import check_folder
from hotscan.output.result import Result, provenance, write_result
from hotscan.read.events import Events, open_events, read_events
from hotscan.results import cautions
from hotscan.results.backdrop import Backdrop, read_overlay
from hotscan.results.hotspots import history_charts, hotspot_frame, ranks_of_rows
from hotscan.search.lattice.in_space import AutoSearch
from hotscan.search.lattice.in_time import AutoTimeSearch
from hotscan.search.published.cgc import CgcSearch
from hotscan.search.published.dgplmr import DgplmrSearch
from hotscan.search.published.nni import NniSearch
from hotscan.search.zones.circles import CenteredSearch
from hotscan.search.zones.cylinders import CenteredTimeSearch
from hotscan.settings.common import RunSettings
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings

# By method or statistic, and by whether the scan runs in time too.
SEARCHES: dict[tuple[str, bool], Callable[[Runner, Study, Settings], Search[Candidate]]] = {
    ("auto", False): AutoSearch,
    ("auto", True): AutoTimeSearch,
    ("centered", False): CenteredSearch,
    ("centered", True): CenteredTimeSearch,
    ("cgc", False): CgcSearch,
    ("dgplmr", False): DgplmrSearch,
    ("nni", False): NniSearch,
}


def scan(events: Any, *, client: Any = None, **options: Any) -> Result:
    """Find significant circles or rings, in space or in space and time.

    `events` is a path (a file, a folder, a glob or an fsspec URL), an array with the columns x and y, or a pandas,
    GeoPandas, Dask or dask-geopandas frame. `client` is a `distributed.Client` whose workers do the work.
    The options are the flags of `hotscan scan --help` with underscores, such as `min_radius="200m"`,
    `study_area="city.gpkg"`, `where={"type": "BURGLARY"}` or `edge_correction=False`.

    Raises InputError for bad input or settings.
    """
    settings = parse_options(Settings, options)
    notes = Notes()

    def work(runner: Runner) -> Result:
        table = open_events(events, settings, notes)
        if streaming.is_wanted(table, settings):
            stream = streaming.Stream(runner, table, settings, notes)
            return _examine(runner, stream.events, stream.study, settings, notes, stream)
        rows = read_events(table, settings, notes)
        del table  # and with it the columns as they were read
        return analyse(runner, rows, settings, notes)

    return deliver(work, settings, client)


def deliver(work: Callable[[Runner], Result], settings: RunSettings, client: Any) -> Result:
    """Run any analysis where the settings say, and write its result where they say."""
    if settings.out:
        check_folder(settings.out)
    with open_runner(settings, client) as runner:
        result = work(runner)
        if settings.out:
            write_result(result, settings.out, runner)
    if settings.checkpoint_folder and not settings.checkpoint:
        shutil.rmtree(settings.checkpoint_folder, ignore_errors=True)
    return result


def analyse(runner: Runner, events: Events, settings: Settings, notes: Notes, hopeless: bool = True) -> Result:
    """`hopeless` says whether to list later candidates that every trial reached."""
    return _examine(runner, events, prepare(events, settings, notes), settings, notes, hopeless=hopeless)


def _examine(
    runner: Runner,
    events: Events,
    study: Study,
    settings: Settings,
    notes: Notes,
    stream: streaming.Stream | None = None,
    hopeless: bool = True,
) -> Result:
    overlay = read_overlay(settings.overlay, study.plane, notes)
    kind = "nni" if settings.statistic == "nni" else settings.method
    search = SEARCHES[kind, settings.in_time](runner, study, settings)
    cautions.before_the_scan(study, settings, notes)
    verdict = judge(runner, Polished(search, stream) if stream else search, settings, notes)
    verdict = verdict if hopeless else verdict.without_hopeless()
    found = verdict.hotspots
    grain = stream.grid.cell if stream else 0.0
    cautions.about_hotspots(study, settings, found, notes)
    return Result(
        analysis="scan",
        hotspots=hotspot_frame(study, verdict, settings),
        members=stream.members(found) if stream else events.account.members(ranks_of_rows(study, found)),
        null=verdict.trials(),
        settings=settings.echo() | events.echo() | study.echo(),
        test=verdict.summary(study.model.rules.totals) | {"area": study.region.area},
        backdrop=Backdrop.of(study.plane, study.region, study.sites, overlay, settings.show_points, grain),
        charts=history_charts(study, found),
        **provenance(events.account, notes),
    )
