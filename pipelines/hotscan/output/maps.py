"""What the report's map draws, on the study's plane or on the street tiles' Web Mercator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hotscan.geometry.plane import XY, wrap
from hotscan.output import prose
from hotscan.output.claims import claim_of
from hotscan.results.backdrop import FEWEST_SHOWN, Backdrop
from hotscan.results.findings import Findings
from hotscan.settings.units import length_text
from hotscan.shapes.ring import HOLLOW
from hotscan_kernels.geometry.grid import Grid

TILE_SERVER = "https://tile.openstreetmap.org"
MERCATOR_RADIUS = 6_378_137.0


def map_data(result: Findings, backdrop: Backdrop, hotspots: list[dict[str, Any]]) -> dict[str, Any]:
    """`hotspots` are the first of the result's, and then all its cores."""
    tiles = result.settings["tiles"] and backdrop.centre is not None
    shown = result.hotspots[: len(hotspots) - len(result.cores)]
    claim = claim_of(result)
    parents = set(result.cores["parent"])
    stretch = 1 / math.cos(math.radians(backdrop.plane.centre[1])) if tiles else 1.0

    def drawn(x: Any, y: Any) -> list[Any]:
        return [np.round(v, 1).tolist() for v in _mercator(backdrop, x, y)] if tiles else [list(x), list(y)]

    def lengths(field: str) -> list[float]:
        return [one.get(field, 0) / (math.cos(math.radians(one["lat"])) if tiles else 1) for one in hotspots]

    x, y = drawn(*np.hstack([backdrop.place(frame) for frame in (shown, result.cores)]))
    mark_x, mark_y = drawn([mark[0] for mark in backdrop.marks], [mark[1] for mark in backdrop.marks])
    rows = [prose.row(result, one) for one in hotspots]
    wording = prose.wording(result)
    wanted = "Direction", "Place", *wording.model.words.figures, *wording.outlook, "p"
    figures = [name for name in wanted if rows and name in rows[0]]
    is_outlined = wording.has_outlines and not backdrop.areas
    outlines = backdrop.outlines(shown) + backdrop.outlines(result.cores) if is_outlined else []
    return {
        "outlines": [[drawn(*line) for line in lines] for lines in outlines],
        "density": _warped_density(backdrop, stretch) if tiles else {"grid": backdrop.grid, "counts": backdrop.density},
        "cell": length_text(backdrop.grid[2], backdrop.centre is not None),
        "fewest": FEWEST_SHOWN,
        "outline": [drawn(*line) for line in backdrop.outline],
        "lines": [drawn(*line) for line in backdrop.lines],
        "points": drawn(*backdrop.points),
        "marks": {"x": mark_x, "y": mark_y, "name": [mark[2] for mark in backdrop.marks]},
        "hotspots": {
            "x": x,
            "y": y,
            "radius": lengths("radius"),
            "inner": lengths("inner_radius"),
            "hollow": [one.get("hole_ratio") is not None and one["hole_ratio"] <= HOLLOW for one in hotspots],
            "low": [one.get("direction") == "low" for one in hotspots],
            "part_of": [one.get("part_of") or 0 for one in hotspots],
            "significant": list(map(claim.is_firm, hotspots)),
            "has_cores": [one["rank"] in parents and "parent" not in one for one in hotspots],
            **{name: [row[name] for row in rows] for name in ("Rank", *figures)},
        },
        "figures": figures,
        "areas": backdrop.areas and _areas(backdrop.areas, len(shown), drawn),
        "streets": [[[drawn(*line) for line in lines] for lines in pair] for pair in backdrop.streets(shown)],
        "metres": backdrop.centre and 1 / stretch,  # in one unit of the map
        "tiles": TILE_SERVER if tiles else None,
    }


def _areas(areas: dict[str, Any], shown: int, drawn: Callable[[Any, Any], list[Any]]) -> dict[str, Any]:
    left, bottom, right, top = areas["bounds"]
    outlines = areas["hotspots"][:shown] + areas.get("cores", [])
    return areas | {
        "bounds": drawn([left, right], [bottom, top]),
        "polygons": [[[drawn(*ring) for ring in part] for part in area] for area in areas["polygons"]],
        "hotspots": [[drawn(*line) for line in lines] for lines in outlines],
        "cores": None,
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
    lon = np.degrees(east / MERCATOR_RADIUS)
    lat = np.degrees(np.arctan(np.sinh(north / MERCATOR_RADIUS)))
    plane_x, plane_y = backdrop.plane.from_lon_lat(lon, lat)
    framed = np.pad(np.reshape(backdrop.density, (grid.rows, grid.columns)), 1)
    row = np.clip((plane_y - grid.y) // grid.cell + 1, 0, grid.rows + 1).astype(int)
    column = np.clip((plane_x - grid.x) // grid.cell + 1, 0, grid.columns + 1).astype(int)
    return {"grid": (x.min(), y.min(), cell, *east.shape), "counts": framed[row, column].ravel().tolist()}
