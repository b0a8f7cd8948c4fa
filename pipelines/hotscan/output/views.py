"""Maps for notebooks."""

import html
import importlib.util
from typing import Any

import numpy as np

from hotscan.messages.errors import InputError
from hotscan.output import prose
from hotscan.output.terminal import TERMINAL_ROWS
from hotscan.results.backdrop import Backdrop
from hotscan.results.findings import Findings

HOT = "#c2271d"
CORE = "#7b1fa2"
LOW = {HOT: "#0b57d0", CORE: "#00727a"}  # what stands for each where it is low
PATH = "#0b7a53"


def _require(*packages: str) -> None:
    if missing := [package for package in packages if importlib.util.find_spec(package) is None]:
        raise ImportError(f"This view needs more packages: pip install {' '.join(missing)}")


def plot(result: Findings, ax: Any) -> Any:
    _require("matplotlib")
    from matplotlib import pyplot

    ax = ax or pyplot.subplots(figsize=(7, 7))[1]
    if result.backdrop and result.backdrop.areas:
        _plot_areas(ax, _colours(result.hotspots, HOT) + _colours(result.cores, CORE), **result.backdrop.areas)
    elif result.backdrop:
        _plot_map(ax, result.backdrop, result.hotspots)
        for found, colour in ((result.hotspots, HOT), (result.cores, CORE)):
            _plot_windows(ax, result.backdrop, found, colour, prose.wording(result).has_outlines)
    elif "history" in result.charts:
        _plot_history(ax, **result.charts["history"])
    elif "heat" in result.charts:
        _plot_heat(ax, **result.charts["heat"])
    else:
        raise InputError("These locations lie on no map. Go by hotspots['locations'].")
    ax.set(title=prose.headline(result))
    return ax


def _plot_history(ax: Any, edges: list[str], series: list[dict[str, Any]]) -> None:
    """In a scan in time alone, all hotspots have the first one's history."""
    times = np.array(edges, "datetime64[D]" if "-" in edges[0] else float)
    for one in series[:1]:
        ax.stairs(np.array(one["observed"], float), times, fill=True, color="#9aa3ad")
        ax.stairs(one["expected"], times, baseline=None, color="#30363d")
    for one in series:
        first, last = one["run"]
        ax.axvspan(times[first], times[last + 1], color=LOW[HOT] if one["low"] else HOT, alpha=0.2)


def _colours(hotspots: Any, colour: str) -> list[str]:
    return [LOW[colour] if one == "low" else colour for one in hotspots.get("direction", [""] * len(hotspots))]


def _plot_heat(
    ax: Any, regions: list[str], periods: list[str], observed: Any, expected: Any, rank: Any, **_: Any
) -> None:
    shape = len(regions), len(periods)
    departure = 2 * (np.sqrt(np.add(observed, 0.375)) - np.sqrt(np.add(expected, 0.375)))
    ax.imshow(departure.reshape(shape), cmap="RdBu_r", vmin=-4.5, vmax=4.5, aspect="auto")
    ax.scatter(*np.nonzero(np.reshape(rank, shape))[::-1], marker="x", color="black")
    stride = -(-len(periods) // 20)
    ax.set_xticks(range(0, len(periods), stride), periods[::stride], rotation=45, ha="right", parse_math=False)
    ax.set_yticks(range(len(regions)), regions, fontsize="small", parse_math=False)


def _plot_areas(
    ax: Any, colours: list[str], polygons: Any, risk: Any, hotspots: Any, cores: Any = (), **_: Any
) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.colors import LogNorm

    parts = [(np.transpose(part[0]), value) for area, value in zip(polygons, risk, strict=True) for part in area]
    parts.sort(key=lambda part: -np.ptp(part[0], axis=0).prod())  # an area in another's hole is drawn over it
    risks = np.array([value for _, value in parts], float).clip(1 / 3, 3)
    shaded = PolyCollection(
        [ring for ring, _ in parts], array=risks, cmap="coolwarm", norm=LogNorm(1 / 3, 3), edgecolors="#9aa3ad"
    )
    ax.figure.colorbar(ax.add_collection(shaded), label="Relative risk")
    for outline, colour in zip([*hotspots, *cores], colours, strict=True):
        ax.add_collection(LineCollection(list(map(np.transpose, outline)), colors=colour, linewidths=2.5))
    ax.set_aspect("equal")
    ax.autoscale()


def _plot_map(ax: Any, backdrop: Backdrop, hotspots: Any) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import PowerNorm

    left, bottom, cell, rows, columns = backdrop.grid
    density = np.ma.masked_equal(np.reshape(backdrop.density, (rows, columns)), 0)
    extent = (left, left + columns * cell, bottom, bottom + rows * cell)
    ax.imshow(
        density,
        origin="lower",
        extent=extent,
        cmap="Blues",
        norm=PowerNorm(0.5, 0, max(*backdrop.density, 1)),
    )
    layers = [(backdrop.lines, "#9aa3ad", 0.8), (backdrop.outline, "#30363d", 0.8)]
    for band, path in backdrop.streets(hotspots):
        layers += [(band, HOT, 2.5), (path, PATH, 1.5)]
    for lines, colour, width in layers:
        ax.add_collection(LineCollection([np.transpose(line) for line in lines], colors=colour, linewidths=width))
    ax.scatter(*backdrop.points, s=4, color="#30363d")
    ax.scatter([mark[0] for mark in backdrop.marks], [mark[1] for mark in backdrop.marks], marker="^", color=PATH)
    labels = ("x", "y") if backdrop.centre is None else ("metres east of the middle", "metres north of the middle")
    ax.set(xlabel=labels[0], ylabel=labels[1], xlim=extent[:2], ylim=extent[2:])


def _plot_windows(ax: Any, backdrop: Backdrop, hotspots: Any, usual: str, has_outlines: bool) -> None:
    from matplotlib.patches import Circle

    rows = hotspots.to_dict("records")
    outlines = backdrop.outlines(hotspots) if has_outlines else [[]] * len(rows)
    colours = _colours(hotspots, usual)
    for x, y, hotspot, lines, colour in zip(*backdrop.place(hotspots), rows, outlines, colours, strict=True):
        for line in lines:
            ax.plot(*line, color=colour, linewidth=1.5)
        for radius in () if lines else filter(None, map(hotspot.get, ("radius", "inner_radius"))):
            ax.add_patch(Circle((x, y), radius, fill=False, color=colour, linewidth=1.5))
        if hotspot["rank"] <= TERMINAL_ROWS:
            ax.annotate(prose.label(hotspot), (x, y), color=colour, ha="center", va="center", weight="bold")


def explore(result: Findings, tiles: str | None, **options: Any) -> Any:
    _require("folium", "mapclassify", "matplotlib")
    import folium

    backdrop = result.backdrop
    if backdrop is None:
        raise InputError("This result has a chart rather than a map. Use plot(), or hotspots.explore() for polygons.")
    if tiles and backdrop.centre is None:
        raise InputError("Street tiles need to know where the events are. Scan with crs=, or leave tiles out.")
    view = options.pop("m", None) or folium.Map(
        tiles=tiles,
        crs="Simple" if backdrop.centre is None else "EPSG3857",
        control_scale=bool(backdrop.centre),
        min_zoom=-20,
    )
    outlines = [np.column_stack(backdrop.plane.to_input(*np.array(line))[::-1]) for line in backdrop.outline]
    for outline in outlines:
        folium.PolyLine(outline.tolist(), color="#30363d", weight=1.5).add_to(view)
    left, bottom, cell, rows, columns = backdrop.grid
    corners = backdrop.plane.to_input(np.array([left, left + columns * cell]), np.array([bottom, bottom + rows * cell]))
    view.fit_bounds(np.column_stack(corners[::-1]).tolist())
    for frame, colour in ((result.hotspots, HOT), (result.cores, CORE)):
        if len(frame):
            _as_text(frame).explore(m=view, **{"color": _colours(frame, colour), "tiles": None} | options)
    return view


def _as_text(hotspots: Any) -> Any:
    """Folium's tooltips would run any markup in a name."""
    names = [name for name in ("place", "locations", "excess", "streams") if name in hotspots]
    lists = [name for name, column in hotspots.items() if column.dtype == object]
    return hotspots.drop(columns=lists).assign(
        **{name: hotspots[name].map(html.escape, na_action="ignore") for name in names}
    )
