"""False-alarm rates of whole scans on null data."""

import math
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import hotscan
from combinations import SUPPORTED, VARIATIONS, VARIED, Kind
from common import BOUNDARY, CRIMES, DATA, burglaries, header, new_mexico, processes, row, sized
from streets import along, dated_along, grid_of

SETS, TRIALS, LEVELS = sized(1000, 1), sized(99, 9), (0.01, 0.05, 0.1)
VARIED_SETS = sized(100, 1)  # for each combination that an option varies
Maker = Callable[[np.random.Generator], tuple[pd.DataFrame, dict]]

OPTIONS = [
    ("default radii", "bernoulli", "space", {"min_radius": None}),
    ("default radii", "poisson", "space", {"min_radius": None}),
    ("default radii", "poisson", "prospective", {"min_radius": None}),
    ("default radii", "permutation", "prospective", {"min_radius": None}),
    ("a risk of at least 2", "bernoulli", "space", {"min_risk": 2}),
    ("a bonus for small circles", "permutation", "prospective", {"small_bonus": 2.5}),
    ("stratified", "bernoulli", "prospective", {"adjust_time": "stratified"}),
]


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


def shuffled_dates(options: dict, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    frame = burglaries() if "method" not in options else burglaries()[::10]
    usual = {"model": "permutation", "time": "datetime", "prospective": True, "max_duration": 30, "crs": "none"}
    sizes = {"min_radius": 2000, "max_radius": 6562}
    return frame.assign(datetime=rng.permutation(frame.datetime)), usual | sizes | options


@cache
def districts() -> gpd.GeoDataFrame:
    return gpd.read_file(DATA / "chicago" / "community_areas.gpkg").to_crs("EPSG:3435")[:12]


def residents(rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    counts = rng.multinomial(500, districts().pop2010 / districts().pop2010.sum())
    points = districts().sample_points(counts, rng=rng).explode()
    options = {"model": "poisson", "population_layer": districts(), "population": "pop2010"}
    return points, options | {"min_radius": 700, "max_radius": 2000}


def small(combination: Kind, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    return combination.events(rng), combination.options() | (
        {"trials": sized(19, 1)} if combination.method == "dgplmr" else {}
    )


def varied(combination: Kind, options: dict, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    return combination.events(rng), combination.options() | options


@cache
def montreal() -> gpd.GeoDataFrame:
    return gpd.read_parquet(DATA / "networks" / "montreal_roads.parquet")


def crashes(rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    options = {"network": montreal(), "crs": montreal().crs, "max_buffer": 300, "max_path": 300}
    return along(montreal(), 347, rng), options | {"analysis": "network"}


def dated_crashes(options: dict, rng: np.random.Generator) -> tuple[pd.DataFrame, dict]:
    """Crashes crowd in the west, and grow more numerous."""
    roads = grid_of(6)
    days = np.repeat(np.arange(28), np.arange(28) // 7 + 1)
    events = pd.concat([dated_along(roads, 100, days, rng), dated_along(roads[:20], 50, days, rng)])
    streets = {"network": roads, "step": 100, "max_path": 500, "max_buffer": 200, "analysis": "network"}
    return events, streets | {"model": "permutation", "time": "day", "max_duration": 7} | options


def null_counts(options: dict, rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    people = new_mexico().to_numpy()
    return rng.poisson(people * 1175 / people.sum()), {"baseline": people, "analysis": "eigenspot"} | options


def cases() -> Iterator[tuple[str, Maker]]:
    for points in (20, 300, 20_000):
        yield f"uniform, auto, fitted rectangle, {points:,} points", partial(rectangle, points, {})
    yield "uniform, auto, no edge correction, 300 points", partial(rectangle, 300, {"edge_correction": False})
    yield "uniform, auto, Chicago's boundary, 5,000 points", partial(chicago, 5000)
    for model in ("bernoulli", "poisson"):
        for method in ("auto", "centered"):
            yield f"{model}, {method}, the Loop's crimes of 2017", partial(real_places, "loop", model, method)
        yield f"{model}, auto, Chicago's prostitution offences", partial(real_places, "city", model, "auto")
    yield "poisson, auto, twelve community areas as polygons", residents
    for label, options in [
        ("auto", {}),
        ("auto, by weekday", {"adjust_weekday": True}),
        ("centered, a tenth", {"method": "centered"}),
    ]:
        yield f"permutation, {label}, burglaries with shuffled dates", partial(shuffled_dates, options)
    yield "network, Montréal, 347 events", crashes
    yield "streets in time, retrospective", partial(dated_crashes, {})
    yield "streets in time, prospective", partial(dated_crashes, {"prospective": True})
    yield "eigenspot, New Mexico's population", partial(null_counts, {"chart_alpha": 0.05})
    yield "eigenspot, the same with the residual chart", partial(null_counts, {"chart": "residual"})
    for label, model, time, options in OPTIONS:
        yield f"{label}: {model}, {time}", partial(varied, Kind("circle", "auto", "llr", model, time), options)
    for combination in SUPPORTED:
        yield f"small: {combination}" + " (19 trials)" * (combination.method == "dgplmr"), partial(small, combination)


def p_value(make: Maker, seed: int) -> float:
    """Of the top hotspot that a user would be shown; 1 if there is none."""
    events, options = make(np.random.default_rng([1, seed]))
    options = {"trials": TRIALS} | options
    options |= {"alpha": max(LEVELS), "seed": seed, "max_hotspots": 1, "workers": 1}
    analysis = getattr(hotscan, options.pop("analysis", "scan"))
    options |= {"cores": False} if analysis is hotscan.scan else {}
    return min(analysis(events, quiet=True, **options).hotspots.p_value, default=1.0)


def p_values(pool: Executor, name: str, make: Maker, sets: int) -> np.ndarray:
    seeds = zlib.crc32(name.encode()) * SETS + np.arange(sets)
    return np.array(list(pool.map(partial(p_value, make), seeds.tolist(), chunksize=10)))


def rates(found: np.ndarray) -> list[str]:
    return [f"{(found <= level).mean():.3f}" for level in LEVELS]


def variations(pool: Executor) -> None:
    """All combinations of each option together, and then each on its own."""
    found = {kind: p_values(pool, str(kind), partial(small, kind), VARIED_SETS) for kind in VARIED}
    names = [name for name in VARIATIONS if name]
    header("Variation", "Sets", *(f"α = {level}" for level in LEVELS))
    for name in names:
        together = np.concatenate([own for kind, own in found.items() if kind.variation == name])
        row(name, f"{len(together):,}", *rates(together))
    header(f"False alarms in {VARIED_SETS} sets at α = 0.05", *names)
    for plain in dict.fromkeys(kind._replace(variation="") for kind in VARIED):
        own = [found.get(plain._replace(variation=name)) for name in names]
        row(str(plain).replace(" llr,", ""), *("" if one is None else (one <= 0.05).sum() for one in own))


def main(*words: str) -> None:
    """Only the rows that contain one of the `words`, if any are given; or "variations". A number gives fewer sets."""
    sets = next((int(word) for word in words if word.isdecimal()), SETS)
    words = tuple(word for word in words if not word.isdecimal())
    header(f"{sets:,} null data sets, {TRIALS} trials each", *(f"α = {level}" for level in LEVELS))
    row("95% binomial range", *(f"± {1.96 * math.sqrt(level * (1 - level) / sets):.3f}" for level in LEVELS))
    with processes() as pool:
        for name, make in cases():
            if not words or any(word in name for word in words):
                row(name, *rates(p_values(pool, name, make, sets)))
        if not words or "variations" in words:
            variations(pool)
