"""The streets and landmarks that a user wants on the map."""

from typing import Any

import numpy as np
import shapely

from hotscan.geometry.plane import Plane
from hotscan.messages.notes import Notes
from hotscan.read.layers import open_layer, shapes_of
from hotscan.read.wanted import LINES

Overlay = tuple[np.ndarray, list[str]]  # shapes on the plane, and their labels


def read_overlay(source: Any, plane: Plane, notes: Notes) -> Overlay:
    """The user's streets and landmarks on the plane, with the labels of a column called 'name'."""
    if source is None:
        return np.empty(0, object), []
    table = open_layer(source, "--overlay", notes, LINES)
    shapes, row = shapely.get_parts(shapes_of(table, plane.crs, notes), return_index=True)
    shapes = shapely.transform(shapes, plane.from_input, interleaved=False)
    name = next((column for column in table.columns if column.lower() == "name"), None)
    labels = table[name].astype("str").fillna("").to_numpy()[row] if name else np.full(len(row), "")
    drawable = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    return shapes[drawable], labels[drawable].tolist()
