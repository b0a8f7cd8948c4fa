"""One self-contained HTML page. Its map and chart are drawn by BokehJS, taken from the installed Bokeh."""

import importlib.util
import math
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hotscan import __version__
from hotscan.options import declared
from hotscan.output import prose
from hotscan.output.backdrop import FEWEST_SHOWN, Backdrop
from hotscan.plane import XY, wrap
from hotscan.settings import Settings
from hotscan.units import length_text
from hotscan_kernels.grid import Grid

if TYPE_CHECKING:
    import jinja2

    from hotscan.result import Result

TEMPLATES = Path(__file__).parent / "templates"
TILE_SERVER = "https://tile.openstreetmap.org"
MERCATOR_RADIUS = 6_378_137.0
MOST_DRAWN = 2000  # hotspots


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    loader = jinja2.FileSystemLoader(TEMPLATES)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _scripts() -> list[str]:
    spec = importlib.util.find_spec("bokeh")  # importing it would take longer than most scans
    assert spec and spec.origin
    library = Path(spec.origin).parent / "server" / "static" / "js"
    paths = [library / "bokeh.min.js", library / "bokeh-api.min.js", TEMPLATES / "report.js"]
    return [path.read_text("utf-8") for path in paths]


def render_summary(result: "Result") -> str:
    return _templates().get_template("summary.html").render(result=result, prose=prose, rows=prose.table(result))


def render(result: "Result") -> str:
    hotspots = result.to_dict()["hotspots"][:MOST_DRAWN]
    tiles = result.settings["tiles"] and result.backdrop.centre is not None
    settings = {name: value for name, value in result.settings.items() if value not in (None, {}, [])}
    files = [name for name, (option, _) in declared(Settings).items() if option.metavar == "FILE"]
    settings |= {name: Path(settings[name]).name for name in files if name in settings}  # a report gets passed on
    return (
        _templates()
        .get_template("report.html")
        .render(
            result=result,
            prose=prose,
            rows=prose.table(result)[:MOST_DRAWN],
            sentences=[prose.sentence(result, hotspot) for hotspot in hotspots],
            settings=settings,
            cell=length_text(result.backdrop.grid[2], result.backdrop.centre is not None),
            fewest=FEWEST_SHOWN,
            tile_server=TILE_SERVER if tiles else None,
            data={"map": _map(result, hotspots, tiles), "null": _histogram(result, hotspots)},
            scripts=_scripts(),
            version=__version__,
        )
    )


def _map(result: "Result", hotspots: list[dict[str, Any]], tiles: bool) -> dict[str, Any]:
    backdrop = result.backdrop
    stretch = 1 / math.cos(math.radians(backdrop.centre[1])) if tiles and backdrop.centre else 1.0

    def drawn(x: Any, y: Any) -> list[Any]:
        return [np.round(v, 1).tolist() for v in _mercator(backdrop, x, y)] if tiles else [list(x), list(y)]

    x, y = drawn(*(values[:MOST_DRAWN] for values in backdrop.place(result.hotspots)))
    mark_x, mark_y = drawn([mark[0] for mark in backdrop.marks], [mark[1] for mark in backdrop.marks])
    rows = prose.table(result)[:MOST_DRAWN]
    return {
        "density": _warped_density(backdrop, stretch) if tiles else {"grid": backdrop.grid, "counts": backdrop.density},
        "outline": [drawn(*line) for line in backdrop.outline],
        "lines": [drawn(*line) for line in backdrop.lines],
        "points": drawn(*backdrop.points),
        "marks": {"x": mark_x, "y": mark_y, "name": [mark[2] for mark in backdrop.marks]},
        "hotspots": {
            "x": x,
            "y": y,
            "radius": [one["radius"] * (1 / math.cos(math.radians(one["lat"])) if tiles else 1) for one in hotspots],
            "significant": [prose.is_significant(result, one["p_value"]) for one in hotspots],
            **{name: [row[name] for row in rows] for name in ("Rank", "Radius", "Observed", "Expected", "p")},
        },
        "metres": backdrop.centre and 1 / stretch,  # in one unit of the map
        "tiles": TILE_SERVER if tiles else None,
    }


def _mercator(backdrop: Backdrop, x: Any, y: Any) -> XY:
    lon, lat = backdrop.plane.to_lon_lat(np.asarray(x, float), np.asarray(y, float))
    lon = wrap(lon, backdrop.plane.centre[0])
    return MERCATOR_RADIUS * np.radians(lon), MERCATOR_RADIUS * np.arcsinh(np.tan(np.radians(lat)))


def _warped_density(backdrop: Backdrop, stretch: float) -> dict[str, Any]:
    """The density grid, sampled on the tiles' Web Mercator."""
    grid = Grid(*backdrop.grid)
    edge = np.linspace(0, 1, 9)
    x, y = _mercator(
        backdrop,
        *(
            v.ravel()
            for v in np.meshgrid(grid.x + edge * grid.columns * grid.cell, grid.y + edge * grid.rows * grid.cell)
        ),
    )
    cell = max(np.ptp(x), np.ptp(y), stretch * grid.cell) / 400
    east, north = np.meshgrid(
        np.arange(x.min() + cell / 2, x.max(), cell), np.arange(y.min() + cell / 2, y.max(), cell)
    )
    lon, lat = np.degrees(east / MERCATOR_RADIUS), np.degrees(np.arctan(np.sinh(north / MERCATOR_RADIUS)))
    plane_x, plane_y = backdrop.plane.from_lon_lat(lon, lat)
    framed = np.pad(np.reshape(backdrop.density, (grid.rows, grid.columns)), 1)
    row = np.clip((plane_y - grid.y) // grid.cell + 1, 0, grid.rows + 1).astype(int)
    column = np.clip((plane_x - grid.x) // grid.cell + 1, 0, grid.columns + 1).astype(int)
    return {"grid": (x.min(), y.min(), cell, *east.shape), "counts": framed[row, column].ravel().tolist()}


def _histogram(result: "Result", hotspots: list[dict[str, Any]]) -> dict[str, Any] | None:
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
