"""The Gumbel tail against a long simulation: how often is a null score's p_gumbel at most a given level?"""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

import hotscan
from combinations import Kind
from common import BOUNDARY, CRIMES, burglaries, header, row, sized
from hotscan.inference.montecarlo import Null

TRIALS, FIT, LEVELS = sized(100_000, 80), sized(999, 2), (1e-2, 1e-3, 1e-4)


def cases() -> Iterator[tuple[str, pd.DataFrame, dict]]:
    for points in sized((30, 300, 1_000_000), (30,)):
        yield f"square, {points:,} points", hotscan.simulate(points=points), {"min_radius": 20, "max_radius": 250}
    yield "square, 300 points, one radius", hotscan.simulate(points=300), {"min_radius": 30, "max_radius": 30}
    labelled = hotscan.simulate(points=5000).assign(case=np.arange(5000) % 10 == 0)
    for method in ("auto", "centered"):
        options = {"model": "bernoulli", "case": "case", "method": method, "min_radius": 30, "max_radius": 100}
        yield f"Bernoulli, {method}, 500 cases among 5,000", labelled, options
    crimes = pd.read_parquet(CRIMES, columns=["longitude", "latitude"]).dropna()
    yield "Chicago, 3,000 points", crimes.sample(3000, random_state=0), {"study_area": BOUNDARY, "min_radius": 800}
    nightly = {"model": "permutation", "time": "datetime", "prospective": True, "max_duration": 30, "crs": "none"}
    nightly |= {"min_radius": 1300, "max_radius": 6562, "adjust_weekday": True}
    for every, method in sized(((1, "auto"), (20, "auto"), (20, "centered"), (300, "centered")), [(1, "centered")]):
        events = burglaries()[::every]
        yield f"prospective permutation, {method}, {len(events):,} burglaries", events, nightly | {"method": method}
    for model, method in itertools.product(("bernoulli", "poisson"), ("auto", "centered")):
        small = Kind("circle", method, "llr", model, "prospective")
        yield f"prospective {model}, {method}, small", small.events(np.random.default_rng(0)), small.options()


def main(*words: str) -> None:
    """Only the rows that contain one of the `words`, if any are given."""
    header(f"True rate ÷ level ({TRIALS:,} trials)", *(f"{level:g}" for level in LEVELS))
    for name, events, options in cases():
        if words and not any(word in name for word in words):
            continue
        result = hotscan.scan(events, trials=TRIALS, early_stop=False, max_hotspots=1, quiet=True, **options)
        scores = np.sort(result.null.score.to_numpy())[::-1]
        # Fit to many separate runs of 999 trials, and judge each fit on the long run.
        runs = result.null.score.to_numpy()[: 40 * FIT].reshape(40, FIT)
        tails = np.array([[Null(run, 0.0, 0, False).p_gumbel(s) for s in scores[: TRIALS // 25]] for run in runs])
        row(name, *(f"{(tails <= level).sum(axis=1).mean() / TRIALS / level:.2f}" for level in LEVELS))
