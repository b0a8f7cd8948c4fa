"""From events on the plane to circles on it, and back from the circles to the events that they hold."""

import math
from typing import Any

import numpy as np
import shapely

from hotscan.analyses.rank.holdout import Placed
from hotscan.execution.runner import Runner
from hotscan.geometry.extent import Extent
from hotscan.models.timeline import groups
from hotscan.search.forecast.history import BLOCKS, BLURS, RADIUS, History
from hotscan.search.forecast.ranking import rank_circles

CLEARANCE = 2e-4  # of a radius, so that not even the polygons that enclose two circles touch


def choose(runner: Runner, past: Placed, extent: Extent, wanted: int) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The centres as rows of x and y, their forecasts, and what was tuned."""
    node = extent.min_radius * (1 + extent.slack + CLEARANCE) / RADIUS
    some = past.mass > 0
    x, y, mass = past.x[some] / node, past.y[some] / node, past.mass[some]
    block, days_in_block = _blocks(past.days[some]) if past.days is not None else (None, 0.0)
    history = History.by_lot(x, y, mass, past.cases[some]) if block is None else History.in_time(x, y, mass, block)
    events = float(past.cases.sum())
    ground = shapely.transform(extent.region.polygon, lambda corners: corners / node)
    centres, forecast, tuning = rank_circles(runner, history, wanted, ground, events, block is not None)
    tuned = {
        "half_life": math.ceil(tuning.half_life * days_in_block) if math.isfinite(tuning.half_life) else None,
        "smoothing": {
            extent.text(blur.sigma * extent.min_radius): round(float(share), 3)
            for blur, share in zip(BLURS, tuning.mixture, strict=True)
        },
    }
    return centres * node, forecast, tuned


def _blocks(days: np.ndarray) -> tuple[np.ndarray | None, float]:
    """Each row's block of time, and a block's days. None where all rows have one date."""
    day = (days - days.min()).astype(np.int64)
    dates = np.flatnonzero(np.bincount(day))
    if len(dates) == 1:
        return None, 0.0
    if len(dates) <= BLOCKS:
        return np.searchsorted(dates, day), dates[-1] / (len(dates) - 1)
    return day * BLOCKS // (dates[-1] + 1), (dates[-1] + 1) / BLOCKS


def ranks_at(extent: Extent, centres: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of the circle that holds each point on the ground, or zero."""
    from scipy.spatial import KDTree

    radius = extent.min_radius
    doubt = 3 * extent.slack * radius
    distance, nearest = KDTree(centres).query(np.column_stack([x, y]), distance_upper_bound=radius + doubt)
    on_a_rim = np.flatnonzero(np.abs(distance - radius) <= doubt)
    for rows in (on_a_rim[some] for some in groups(nearest[on_a_rim]) if len(some)):
        at_x, at_y = centres[nearest[rows[0]]]
        distance[rows] = extent.plane.ground_distances(at_x, at_y, x[rows], y[rows])
    return np.where(distance <= radius, nearest + 1, 0)
