"""One self-contained HTML page. Its map and chart are drawn by BokehJS, taken from the installed Bokeh."""

import importlib.util
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hotscan import __version__
from hotscan.output import prose
from hotscan.output.briefing import briefing, chief_warnings
from hotscan.output.claims import claim_of
from hotscan.output.maps import map_data
from hotscan.results.backdrop import FEWEST_SHOWN
from hotscan.results.findings import Findings, records
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.network import NetworkSettings
from hotscan.settings.options import declared
from hotscan.settings.scan import Settings
from hotscan.settings.units import number_text, share_text

if TYPE_CHECKING:
    import jinja2

TEMPLATES = Path(__file__).parent / "templates"
FILE_SETTINGS = {
    name
    for kind in (Settings, NetworkSettings, EigenSettings)
    for name, (option, _) in declared(kind).items()
    if option.metavar == "FILE"
}
SCRIPTS = ("common.js", "map.js", "charts.js", "report.js")
MOST_DRAWN = 2000  # hotspots


@cache
def template(name: str) -> "jinja2.Template":
    import jinja2

    loader = jinja2.FileSystemLoader(TEMPLATES)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name)


def _scripts() -> list[str]:
    spec = importlib.util.find_spec("bokeh")  # importing it would take longer than most scans
    assert spec and spec.origin
    library = Path(spec.origin).parent / "server" / "static" / "js"
    paths = [library / "bokeh.min.js", library / "bokeh-api.min.js", *(TEMPLATES / name for name in SCRIPTS)]
    return [path.read_text("utf-8") for path in paths]


def render_summary(result: Findings) -> str:
    return template("summary.html").render(result=result, prose=prose)


def render(result: Findings) -> str:
    hotspots = records(result.hotspots[:MOST_DRAWN]) + records(result.cores)
    findings = [one for one in prose.findings(result) if one["rank"] <= MOST_DRAWN]
    leading = [one for one in prose.leading(result) if one["rank"] <= MOST_DRAWN]
    settings = {name: value for name, value in result.settings.items() if value not in (None, {}, [])}
    settings |= {name: Path(settings[name]).name for name in FILE_SETTINGS if name in settings}  # reports get passed on
    wording = prose.wording(result)
    drawn = result.backdrop and map_data(result, result.backdrop, hotspots)
    return template("report.html").render(
        result=result,
        prose=prose,
        wording=wording,
        words=wording.model.words,
        claim=claim_of(result),
        briefing=briefing(result),
        chief_warnings=chief_warnings(result),
        hotspot_rows=prose.table(result)[: len(findings)],
        core_rows=prose.core_table(result),
        leading=leading,
        share_text=share_text,
        number_text=number_text,
        fewest=FEWEST_SHOWN,
        settings=settings,
        data={
            "map": drawn,
            "null": _histogram(result, findings),
            "labels": wording.model.words.chart_labels,
            "order": [one["label"] for one in leading],
            **result.charts,
        },
        scripts=_scripts(),
        version=__version__,
    )


def _histogram(result: Findings, hotspots: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The trials' scores and the observed ones; on a log axis where the observed are far out."""
    scores = result.null["score"].to_numpy()
    if not len(scores):
        return None
    observed = [one["score"] for one in hotspots] or [result.test["score"]]
    logarithmic = min(scores.min(), *observed) > 0 and max(observed) > 4 * scores.max() and np.ptp(scores) > 0
    counts, edges = np.histogram(np.log(scores) if logarithmic else scores, 12 if logarithmic else 30)
    return {
        "counts": counts.tolist(),
        "edges": (np.exp(edges) if logarithmic else edges).tolist(),
        "observed": observed,
        "labels": [str(one["rank"]) for one in hotspots] or ["best window"],
        "logarithmic": bool(logarithmic),
    }
