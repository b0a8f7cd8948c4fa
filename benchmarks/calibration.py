"""False-alarm rates of whole scans on null data. Give words to run only the rows that contain one."""

import math
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import hotscan
from common import BOUNDARY, CRIMES, header, row

SETS, TRIALS, LEVELS = 1000, 99, (0.01, 0.05, 0.1)
Maker = Callable[[np.random.Generator], tuple[pd.DataFrame, dict]]


def rectangle(points: int, options: dict, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    frame = pd.DataFrame(rng.uniform(0, 1000, (points, 2)), columns=["x", "y"])
    return frame, {"min_radius": 20, "max_radius": 250} | options


@cache
def city() -> gpd.GeoSeries:
    return gpd.read_file(BOUNDARY).geometry


def chicago(points: int, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    """Uniform on the sphere, by a route that shares nothing with the trials."""
    west, south, east, north = city().total_bounds
    lon = rng.uniform(west, east, 4 * points)
    lat = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([south, north])), 4 * points)))
    frame = pd.DataFrame({"lon": lon, "lat": lat})[shapely.contains_xy(city()[0], lon, lat)][:points]
    return frame, {"study_area": city(), "min_radius": 500, "max_radius": 2000}


@cache
def crimes(part: str) -> pd.DataFrame:
    """Real places, where many events share one."""
    wanted = ("community_area", "=", 32) if part == "loop" else ("primary_type", "=", "PROSTITUTION")
    frame = pd.read_parquet(CRIMES, filters=[wanted]).dropna()
    return frame[(frame.datetime.dt.year == 2017) | (part == "city")][["longitude", "latitude"]]


def real_places(part: str, model: str, method: str, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    frame, options = crimes(part), {"model": model, "method": method, "case": "cases"}
    options |= {"min_radius": 60, "max_radius": 400} if part == "loop" else {"min_radius": 800, "max_radius": 3000}
    if model == "bernoulli":
        return frame.assign(cases=rng.random(len(frame)) < 0.07), options
    return frame.assign(cases=rng.poisson(0.07, len(frame)), people=1), options | {"population": "people"}


def cases() -> Iterator[tuple[str, Maker]]:
    given = {"bounds": (0, 0, 1000, 1000)}
    for points in (20, 300, 20_000):
        yield f"uniform, auto, fitted rectangle, {points:,} points", partial(rectangle, points, {})
    yield "uniform, auto, given rectangle, 300 points", partial(rectangle, 300, given)
    yield "the same, no edge correction", partial(rectangle, 300, given | {"edge_correction": False})
    yield "uniform, auto, Chicago's boundary, 5,000 points", partial(chicago, 5000)
    yield "uniform, cgc, 100 points", partial(rectangle, 100, {"method": "cgc", "min_radius": 150})
    yield "uniform, centered, 50 points", partial(rectangle, 50, {"method": "centered"})
    for model in ("bernoulli", "poisson"):
        for method in ("auto", "centered"):
            yield f"{model}, {method}, the Loop's crimes of 2017", partial(real_places, "loop", model, method)
        yield f"{model}, auto, Chicago's prostitution offences", partial(real_places, "city", model, "auto")


def p_value(make: Maker, seed: int) -> float:
    """Of the top hotspot that a user would be shown; 1 if there is none."""
    events, options = make(np.random.default_rng([1, seed]))
    options |= {"trials": TRIALS, "alpha": max(LEVELS), "seed": seed, "max_hotspots": 1, "workers": 1}
    return min(hotscan.scan(events, quiet=True, **options).hotspots.p_value, default=1.0)


def main(words: list[str]) -> None:
    header(f"{SETS:,} null data sets, {TRIALS} trials each", *(f"α = {level}" for level in LEVELS))
    row("95% binomial range", *(f"± {1.96 * math.sqrt(level * (1 - level) / SETS):.3f}" for level in LEVELS))
    with ProcessPoolExecutor() as pool:
        for index, (name, make) in enumerate(cases()):
            if not words or any(word in name for word in words):
                seeds = range(index * SETS, (index + 1) * SETS)
                p_values = np.array(list(pool.map(partial(p_value, make), seeds, chunksize=20)))
                row(name, *(f"{(p_values <= level).mean():.3f}" for level in LEVELS))


if __name__ == "__main__":
    main(sys.argv[1:])
