"""Maps for notebooks."""

import importlib.util
from typing import TYPE_CHECKING, Any

import numpy as np

from hotscan.errors import InputError
from hotscan.output import prose

if TYPE_CHECKING:
    from hotscan.result import Result

HOT = "#c2271d"


def _require(*packages: str) -> None:
    if missing := [package for package in packages if importlib.util.find_spec(package) is None]:
        raise ImportError(f"This view needs more packages: pip install {' '.join(missing)}")


def plot(result: "Result", ax: Any) -> Any:
    _require("matplotlib")
    from matplotlib import pyplot
    from matplotlib.collections import LineCollection
    from matplotlib.colors import PowerNorm
    from matplotlib.patches import Circle

    backdrop, hotspots = result.backdrop, result.hotspots
    ax = ax or pyplot.subplots(figsize=(7, 7))[1]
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
    for lines, colour in ((backdrop.lines, "#9aa3ad"), (backdrop.outline, "#30363d")):
        ax.add_collection(LineCollection([np.transpose(line) for line in lines], colors=colour, linewidths=0.8))
    ax.scatter(*backdrop.points, s=4, color="#30363d")
    ax.scatter(
        [mark[0] for mark in backdrop.marks],
        [mark[1] for mark in backdrop.marks],
        marker="^",
        color="#0b7a53",
    )
    for x, y, radius, rank in zip(*backdrop.place(hotspots), hotspots["radius"], hotspots["rank"], strict=True):
        ax.add_patch(Circle((x, y), radius, fill=False, color=HOT, linewidth=1.5))
        if rank <= prose.TERMINAL_ROWS:
            ax.annotate(str(rank), (x, y), color=HOT, ha="center", va="center", weight="bold")
    labels = ("x", "y") if backdrop.centre is None else ("metres east of the middle", "metres north of the middle")
    ax.set(title=prose.headline(result), xlabel=labels[0], ylabel=labels[1], xlim=extent[:2], ylim=extent[2:])
    return ax


def explore(result: "Result", tiles: str | None, **options: Any) -> Any:
    _require("folium", "mapclassify", "matplotlib")
    import folium

    backdrop = result.backdrop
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
    corners = np.concatenate(outlines)
    view.fit_bounds([corners.min(axis=0).tolist(), corners.max(axis=0).tolist()])
    if len(result.hotspots):
        result.hotspots.explore(m=view, **{"color": HOT, "tiles": None} | options)
    return view
