"""A scan from end to end: read, prepare, search, test, report."""

import math
from collections.abc import Callable
from typing import Any

from hotscan import cautions
from hotscan.execution import Runner, open_runner
from hotscan.findings import Finding, hotspot_frame, member_frame, null_frame, test_summary
from hotscan.montecarlo import Null, simulate_null
from hotscan.notes import Notes
from hotscan.options import parse_options
from hotscan.output.backdrop import Backdrop, read_overlay
from hotscan.output.folder import check_folder
from hotscan.read.events import read_events
from hotscan.result import Result
from hotscan.search import Search
from hotscan.search.auto import AutoSearch
from hotscan.search.centered import CenteredSearch
from hotscan.search.cgc import CgcSearch
from hotscan.settings import Settings
from hotscan.study import Study, prepare

SEARCHES: dict[str, Callable[[Runner, Study, Settings], Search]] = {
    "auto": AutoSearch,
    "centered": CenteredSearch,
    "cgc": CgcSearch,
}


def scan(events: Any, *, client: Any = None, **options: Any) -> Result:
    """Find significant circular hotspots.

    `events` is a path (a file, a folder or a glob), an array with the columns x and y, or a pandas,
    GeoPandas, Dask or dask-geopandas frame. `client` is a `distributed.Client` whose workers do the work.
    The options are the flags of `hotscan scan --help` with underscores, such as `min_radius="200m"`,
    `study_area="city.gpkg"`, `where={"type": "BURGLARY"}` or `edge_correction=False`.

    Raises InputError for bad input or settings.
    """
    settings = parse_options(Settings, options)
    if settings.out:
        check_folder(settings.out)
    result = analyse(events, settings, Notes(), client)
    if settings.out:
        result.save(settings.out)
    return result


def analyse(events: Any, settings: Settings, notes: Notes, client: Any) -> Result:
    with open_runner(settings, client) as runner:
        data = read_events(events, settings, notes)
        study = prepare(data, settings, notes)
        overlay = read_overlay(settings.overlay, study.plane, notes)
        search = SEARCHES[settings.method](runner, study, settings)
        cautions.before_the_scan(study, settings, notes)
        null = simulate_null(runner, search.simulator, search, settings) if settings.trials else None
        findings = _significant(search, null, settings, notes)
    cautions.about_hotspots(study, settings, [finding.candidate for finding in findings], notes)

    used = {
        "crs": study.plane.crs.to_string() if study.plane.crs else None,
        "min_radius": study.min_radius,
        "max_radius": study.max_radius if math.isfinite(study.max_radius) else None,
        "unit": "m" if study.plane.on_earth else None,
    }
    if len(data.columns) == 2:
        used["x"], used["y"] = data.columns
    return Result(
        hotspots=hotspot_frame(study, findings, null, settings),
        members=member_frame(study, findings, data),
        null=null_frame(null),
        set_aside=data.set_aside,
        source=data.name,
        input=data.summary,
        settings=settings.echo() | used,
        test=test_summary(study, search, null),
        assumptions=notes.assumptions,
        warnings=notes.warnings,
        backdrop=Backdrop.of(study, overlay, settings.show_points),
    )


def _significant(search: Search, null: Null | None, settings: Settings, notes: Notes) -> list[Finding]:
    """The candidates that pass α and the minimum LLR: a certified one first, then by p-value and LLR."""
    limit = settings.hotspot_limit
    candidates = search.candidates(null.lowest_significant(settings.alpha) if null else 0.0, limit)
    findings = [Finding(one, null.p_value(one.score) if null else None) for one in candidates]
    findings = [
        finding
        for finding in findings
        if (finding.p_value or 0) <= settings.alpha and finding.candidate.llr >= max(settings.min_llr, 1e-12)
    ]
    findings.sort(key=lambda one: (one.candidate.llr_bound is None, one.p_value or 0, -one.candidate.llr))
    if len(findings) > limit and null and settings.alpha < 1 and settings.max_hotspots is None:
        notes.warn(f"Only the best {limit} hotspots are listed, and more are significant. Raise --max-hotspots.")
    if findings and (bound := (best := findings[0].candidate).llr_bound) and bound > best.llr * 1.001:
        notes.warn(
            f"Certifying ran out of its work budget; the bound is {bound / best.llr - 1:.1%} above the best LLR."
        )
    return findings[:limit]
