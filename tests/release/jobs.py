"""Small seeded jobs whose results at the release are pinned. Neither their data nor their settings may change.

They use the public API alone, so that the release itself can run them: see record.py.
"""

import itertools
import json
from functools import partial
from pathlib import Path

import fsspec
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import hotscan

FIRST_DAY = np.datetime64("2024-01-01")
LISTING = {"trials": 19, "alpha": 1, "max_hotspots": 3, "quiet": True}
SQUARE = {"crs": "none", "bounds": (0, 0, 100, 100), "min_radius": 12, "max_radius": 36}
COLUMNS = {
    "uniform": {},
    "bernoulli": {"case": "case"},
    "poisson": {"count": "cases", "population": "people"},
    "permutation": {},
}
TIMES = {
    "space": {},
    "retrospective": {"time": "day", "max_duration": 3},
    "prospective": {"time": "day", "max_duration": 3, "prospective": True},
}
NIGHTS = ("2024-03-01", "2024-03-02", "2024-03-03")
FEED = "memory://pins/feed.csv"  # a state remembers its feed's path, which must be the same on every machine


def is_hot(frame, shape="circle"):
    distance = np.hypot(frame.x - 40, frame.y - 60)
    return distance.between(14, 26) if shape == "ring" else distance < 18


def events(size, shape="circle"):
    """Over ten days. Around (40, 60) there are more of them, more cases among them, and most on the last two days."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.uniform(0, 100, (4 * size, 2)).round(3), columns=["x", "y"])
    frame = frame[is_hot(frame, shape) | (rng.random(len(frame)) < 0.4)][:size].reset_index(drop=True)
    late = is_hot(frame, shape) & (rng.random(size) < 0.5)
    day = np.where(late, rng.integers(8, 10, size), rng.integers(0, 10, size))
    return frame.assign(day=FIRST_DAY + day, case=rng.random(size) < np.where(late, 0.6, 0.15))


def panel(shape="circle"):
    """Forty places with their people and cases on each of ten days."""
    rng = np.random.default_rng(2)
    places = pd.DataFrame(rng.uniform(0, 100, (40, 2)).round(3), columns=["x", "y"])
    places = places.assign(name=[f"P{i}" for i in range(40)], people=rng.integers(50, 500, 40))
    frame = places.merge(pd.DataFrame({"day": FIRST_DAY + np.arange(10)}), how="cross")
    risk = np.where(is_hot(frame, shape) & (frame.day >= "2024-01-09"), 0.012, 0.002)
    return frame.assign(cases=rng.poisson(frame.people * risk), east=frame.x > 70)


def streets():
    corners = itertools.product(range(0, 100, 20), range(0, 101, 20))
    sides = [side for a, b in corners for side in ([(a, b), (a + 20, b)], [(b, a), (b, a + 20)])]
    return gpd.GeoDataFrame(geometry=shapely.linestrings(sides))


def tracts():
    x, y = np.mgrid[0:100:25, 0:100:25].reshape(2, -1)
    return gpd.GeoDataFrame({"people": 500.0 + 5 * x}, geometry=shapely.box(x, y, x + 25, y + 25))


def in_degrees(frame):
    return frame.assign(lon=11 + frame.x / 1000, lat=60 + frame.y / 2000).drop(columns=["x", "y"])


def combination(shape, method, statistic, model, time, folder):
    rows = panel(shape) if model == "poisson" else events(300, shape)
    options = {"shape": shape, "method": method, "statistic": statistic, "model": model}
    options |= {"min_width": 8} if shape == "ring" else {}
    options |= {"trials": 3} if method == "dgplmr" else {}
    return hotscan.scan(rows, **LISTING | SQUARE | COLUMNS[model] | TIMES[time] | options)


def combinations():
    """The release's table."""
    for shape, method in (("circle", "auto"), ("circle", "centered"), ("ring", "auto")):
        for model, time in itertools.product(COLUMNS, TIMES):
            if (model, time == "space") not in (("uniform", False), ("permutation", True)):
                yield shape, method, "llr", model, time
    for searched in ("circle cgc llr", "circle auto nni", "ring dgplmr llr", "ring auto nni"):
        yield *searched.split(), "uniform", "space"


def out_of_core(folder):
    in_degrees(events(3000)).to_parquet(folder / "events.parquet", row_group_size=1000)
    options = {"model": "bernoulli", "case": "case", "min_radius": 600, "max_radius": 1500}
    return hotscan.scan(folder / "events.parquet", out_of_core="yes", **LISTING, **options)


def write_study(folder, model, analysis):
    """SaTScan's files for the panel, with its ModelType and AnalysisType."""
    rows = panel().assign(date=lambda frame: frame.day.dt.strftime("%Y/%m/%d"), year=2024)
    places = rows.drop_duplicates("name")
    files = {
        "geo": places[["name", "x", "y"]],
        "pop": places[["name", "year", "people"]],
        "cas": rows[["name", "cases", "date"]],
        "ctl": rows.assign(controls=rows.people // 50)[["name", "controls", "date"]],
    }
    for suffix, table in files.items():
        table.to_csv(folder / f"study.{suffix}", sep=" ", header=False, index=False)
    settings = """
        CaseFile=study.cas ControlFile=study.ctl PopulationFile=study.pop CoordinatesFile=study.geo CoordinatesType=0
        PrecisionCaseTimes=3 StartDate=2024/1/1 EndDate=2024/1/10 TimeAggregationUnits=3 MonteCarloReps=19
        Polygon1=x>=0,x<=100,y>=0,y<=100
    """
    (folder / "study.prm").write_text("\n".join([*settings.split(), f"ModelType={model}", f"AnalysisType={analysis}"]))
    return folder / "study.prm"


def satscan(model, analysis, folder):
    return hotscan.satscan(write_study(folder, model, analysis), quiet=True)


def scan_of(rows, **options):
    return lambda folder: hotscan.scan(rows(), **LISTING | options)


def network(folder, **options):
    return hotscan.network(events(150), streets(), step=10, max_snap=8, max_path=60, **LISTING, **options)


def eigenspot(folder, **options):
    columns = {"region": "name", "time": "day", "count": "cases", "population": "people"}
    return hotscan.eigenspot(panel(), chart_alpha=0.3, **LISTING | columns | options)


SMALL = partial(events, 300)
JOBS = {"-".join(parts): partial(combination, *parts) for parts in combinations()} | {
    "on the earth": scan_of(lambda: in_degrees(events(300)), min_radius="300m", max_radius="1.5km"),
    "certified": scan_of(SMALL, certify=True, **SQUARE),
    "significant only": scan_of(SMALL, alpha=0.05, trials=99, **SQUARE),
    "stopped early": scan_of(lambda: SMALL()[lambda rows: ~is_hot(rows)], alpha=0.05, trials=99, **SQUARE),
    "listed by nni": scan_of(SMALL, statistic="nni", significance="nni", **SQUARE),
    "covariate": scan_of(panel, model="poisson", covariate="east", **COLUMNS["poisson"], **SQUARE),
    "polygons": scan_of(SMALL, model="poisson", population_layer=tracts(), population="people", **SQUARE),
    "gumbel": scan_of(SMALL, trials=999, model="permutation", **TIMES["prospective"], **SQUARE),
    "out of core": out_of_core,
    "network": network,
    "network with holes": partial(network, min_buffer=10),
    "eigenspot": eigenspot,
    "eigenspot untested": partial(eigenspot, trials=0),
    **{f"satscan {m} {a}": partial(satscan, m, a) for m, a in [(0, 1), (1, 1), (6, 1), (0, 3), (1, 4), (2, 4)]},
}


def write_inputs(folder: Path):
    """The files that the stored configs name."""
    events(300).assign(id=lambda rows: rows.index + 1000).to_csv(folder / "events.csv", index=False)
    panel().to_csv(folder / "panel.csv", index=False)
    streets().to_parquet(folder / "streets.parquet")
    write_study(folder, 0, 3)
    rng = np.random.default_rng(3)
    days = np.append(np.arange(-30, 66).repeat(20), [59] * 12 + [60] * 3 + [62] * 2)
    x, y = rng.uniform(0, 100, (2, len(days))).round(2)
    x[-17:], y[-17:] = 30 + x[-17:] / 20, 70
    feed = pd.DataFrame({"id": range(len(days)), "date": FIRST_DAY + days, "x": x, "y": y})
    feed["kind"] = np.where((feed.id % 2 == 0) | (y == 70), "theft", "arson")
    with fsspec.open(FEED, "w") as stream:
        feed.to_csv(stream, index=False)


def facts(result):
    """All that a program can read off a result, but for its prose."""

    def table(frame):
        frame = frame.compute() if hasattr(frame, "compute") else frame
        return json.loads(frame.to_json(orient="split", index=False, double_precision=15))

    printed = result.to_dict()
    ranks = pd.DataFrame(table(result.members)["data"], columns=result.members.columns).groupby("rank")["row"]
    shapes = np.asarray(result.hotspots.geometry)
    return {name: printed[name] for name in ("format", "analysis", "input", "settings", "test", "hotspots")} | {
        "columns": list(result.hotspots.columns),
        "shapes": np.column_stack([shapely.area(shapes), shapely.length(shapes)]).tolist(),
        "members": {str(rank): " ".join(map(str, rows)) for rank, rows in ranks},
        "null": result.null["score"].tolist(),
        "set_aside": table(result.set_aside)["data"],
        "components": None if result.components is None else table(result.components)["data"],
        "charts": result.charts,
    }


def without_prose(value):
    """Of a night's alerts.json."""
    if isinstance(value, dict):
        return {key: without_prose(one) for key, one in value.items() if key not in ("warnings", "sentence")}
    return list(map(without_prose, value)) if isinstance(value, list) else value
