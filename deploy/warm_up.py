"""Compiles the kernels of every analysis by running each on a little data, so that no later run waits for that."""

import tempfile

import geopandas as gpd
import numpy as np
import shapely

import hotscan

QUICK = {"trials": 19, "alpha": 1, "max_hotspots": 2, "quiet": True}
CIRCLES = QUICK | {"min_radius": 100, "max_radius": 300}

events = hotscan.simulate(points=300)
events = events.assign(case=events.index % 3 == 0, people=10, day=np.datetime64("2024-01-01") + np.arange(300) % 60)
models = [
    {},
    {"model": "bernoulli", "case": "case"},
    {"model": "poisson", "case": "case", "population": "people"},
    {"model": "permutation", "time": "day", "max_duration": 2},
    {"model": "permutation", "time": "day", "max_duration": 2, "prospective": True},
]

hotscan.demo(quiet=True)
for model in models:
    for search in ({}, {"method": "centered"}, {"shape": "ring", "min_width": 100}):
        hotscan.scan(events, **CIRCLES, **model, **search)
hotscan.scan(events, model="normal", value="x", method="centered", **QUICK)
for search in ({"statistic": "nni"}, {"method": "cgc"}, {"method": "dgplmr", "shape": "ring", "min_width": 100}):
    hotscan.scan(events, **CIRCLES | {"trials": 1}, **search)
with tempfile.TemporaryDirectory() as folder:
    hotscan.simulate(points=200_000, out=f"{folder}/points.parquet")
    for out_of_core in ("yes", "no"):
        hotscan.scan(f"{folder}/points.parquet", out_of_core=out_of_core, out=f"{folder}/result", **CIRCLES)

roads = gpd.GeoSeries([shapely.box(0, 0, side, side).exterior for side in (300, 600, 1000)])
for some in (events[:10], events):  # few events are drawn one by one, many by the piece
    hotscan.network(some, roads, step=100, max_snap=500, **QUICK)
hotscan.eigenspot(np.random.default_rng(0).poisson(5, (20, 10)), baseline=np.ones((20, 10)), **QUICK)
