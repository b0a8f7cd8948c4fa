"""Seeded data with planted hotspots."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options
from hotscan.settings.simulate import Recipe

# The patterns that have an inner radius, with its default in radii.
HOLES = dict(ring=0.75)  # noqa: C408
HOLLOW = 0.5  # the empty centre's radius, in radii
RIVER = 0.2  # half the river's width, in radii


@takes_options(Recipe)
def simulate(**options: Any) -> pd.DataFrame:
    """Make seeded events in a square, with planted hotspots.

    Parameters
    ----------

    Returns
    -------
    DataFrame
        With the columns x, y and planted (the hotspot's number, or 0). Its `attrs["planted"]` lists the true circles.
    """
    recipe = parse_options(Recipe, options)
    if recipe.out and not recipe.out.lower().endswith((".csv", ".csv.gz", ".parquet")):
        raise InputError(f"--out {recipe.out} must end in .csv or .parquet.")
    rng = np.random.default_rng(recipe.seed)
    radius = recipe.radius or recipe.size / 10
    inner = recipe.inner_radius or HOLES.get(recipe.pattern, 0.0) * radius
    if inner >= radius or (inner and recipe.pattern not in ("disc", *HOLES)):
        raise InputError("--inner-radius must be below --radius, and goes with --pattern ring.")
    centres = _centres(rng, recipe, radius) if recipe.share else []
    planted = np.zeros(recipe.points, np.int16)
    for number_, rows in enumerate(np.array_split(np.arange(round(recipe.share * recipe.points)), len(centres) or 1)):
        planted[rows] = number_ + 1 if centres else 0
    rng.shuffle(planted)

    places = np.empty(recipe.points, complex)
    pending = np.arange(recipe.points)
    while len(pending):  # draw again whatever fell outside the square, or into an empty centre or a river
        drawn = recipe.size * (rng.random(len(pending)) + 1j * rng.random(len(pending)))
        for number_, centre in enumerate(centres, 1):
            mine = planted[pending] == number_
            drawn[mine] = centre + radius * _offsets(rng, int(mine.sum()), recipe.pattern, inner / radius)
        good = (np.minimum(drawn.real, drawn.imag) >= 0) & (np.maximum(drawn.real, drawn.imag) <= recipe.size)
        for centre in centres if recipe.pattern in ("hollow", "river") else []:
            offset = (drawn - centre) / radius
            near = np.abs(offset) < (HOLLOW if recipe.pattern == "hollow" else 1.5)
            good &= ~(near & ((recipe.pattern == "hollow") | (np.abs(offset.real) < RIVER)))
        places[pending] = drawn
        pending = pending[~good]

    frame = pd.DataFrame({"x": places.real, "y": places.imag, "planted": planted})
    size = {"radius": radius, "inner_radius": inner} if inner else {"radius": radius}
    frame.attrs["planted"] = [{"x": centre.real, "y": centre.imag, **size} for centre in centres]
    if recipe.out:
        _write(frame, Path(recipe.out).expanduser())
    return frame


def _centres(rng: np.random.Generator, recipe: Recipe, radius: float) -> list[complex]:
    """Of circles that lie in the square and do not overlap."""
    if recipe.center and not all(0 <= value <= recipe.size for value in recipe.center):
        raise InputError(f"--center lies outside the square. Give coordinates from 0 to {recipe.size:g}.")
    centres = [complex(*recipe.center)] if recipe.center else []
    for _ in range(20_000 if 2 * radius <= recipe.size else 0):
        if len(centres) >= recipe.hotspots:
            return centres[: recipe.hotspots]
        centre = complex(*rng.uniform(radius, recipe.size - radius, 2))
        if all(abs(centre - other) > 2.5 * radius for other in centres):
            centres.append(centre)
    raise InputError("The hotspots do not fit into the square. Lower --radius or --hotspots, or raise --size.")


def _offsets(rng: np.random.Generator, size: int, pattern: str, hole: float) -> np.ndarray:
    if pattern == "gaussian":  # the radius is two standard deviations
        return (rng.normal(size=size) + 1j * rng.normal(size=size)) / 2
    return np.sqrt(rng.uniform(hole**2, 1, size)) * np.exp(2j * math.pi * rng.random(size))


def _write(frame: pd.DataFrame, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        (frame.to_parquet if path.suffix.lower() == ".parquet" else frame.to_csv)(path, index=False)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error}). Choose another --out.") from None
