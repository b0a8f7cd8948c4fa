"""The study area of a continuous Poisson analysis: convex polygons, each written as linear inequalities."""

import itertools
import re

import numpy as np
import shapely

from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.messages.errors import InputError

TERM = re.compile(r"([-+]?)(\d+\.?\d*)?([xy]?)")


def read_polygons(parameters: Parameters) -> shapely.Geometry:
    keys = [key for key, value in parameters.values.items() if re.fullmatch(r"polygon\d+", key) and value]
    if not keys:
        raise InputError(f"{parameters.path.name} lacks Polygon1, which bounds the study area. Add it.")
    polygons = [_polygon(key.capitalize(), parameters.text(key)) for key in keys]
    area = shapely.union_all(polygons)
    if shapely.area(polygons).sum() > area.area * (1 + 1e-9):
        raise InputError(f"The polygons of {parameters.path.name} overlap. Redraw them so that they only touch.")
    return area


def _side(text: str) -> np.ndarray:
    """The coefficients of x, y and 1."""
    coefficients = np.zeros(3)
    for term in re.split(r"(?<=.)(?=[-+])", text):
        match = TERM.fullmatch(term)
        if not match or not (match[2] or match[3]):
            raise ValueError(term)
        coefficients[("x", "y", "").index(match[3])] += float(f"{match[1]}{match[2] or 1}")
    return coefficients


def _polygon(key: str, text: str) -> shapely.Geometry:
    lines = []  # a x + b y + c <= 0
    for inequality in text.split(","):
        try:
            left, sign, right = re.split("([<>])=", "".join(inequality.lower().split()))
            lines.append((_side(left) - _side(right)) * (1 if sign == "<" else -1))
        except ValueError:
            raise InputError(f"Cannot read {inequality.strip()!r} in {key}. Write it like y <= 2x + 100.") from None
    sides = np.array(lines)
    corners = []
    for one, other in itertools.combinations(sides, 2):
        point = np.cross(one, other)
        if point[2] != 0:
            point = point / point[2]
            if (sides @ point <= 1e-9 * np.abs(sides) @ np.abs(point)).all():
                corners.append(point[:2])
    polygon = shapely.MultiPoint(corners).convex_hull
    directions = np.sort(np.arctan2(sides[:, 1], sides[:, 0]))
    if polygon.area == 0 or np.diff(directions, append=directions[0] + 2 * np.pi).max() >= np.pi - 1e-12:
        raise InputError(f"The inequalities of {key} enclose no bounded area. Check their signs.")
    return polygon
