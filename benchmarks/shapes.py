"""Ellipses and connected sets: their power against circles, and their speed."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import naive
import records
from common import (
    DATA,
    FOLDER,
    RADII,
    header,
    hotscan_timed,
    processes,
    ratio,
    row,
    run_parts,
    satscan_timed,
    sized,
    statistic_of,
)
from hotscan.analyses.scan.analysis import open_source
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import run_trials
from hotscan.messages.notes import Notes
from hotscan.search.combination import Combination
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings

SETS = sized(200, 1)
NULL_TRIALS = sized(4999, 19)
NORTHEAST = DATA / "northeast"
FLEXIBLE = {"shape": "flexible", "neighbours": NORTHEAST / "neighbours.csv", "id": "county"}
SHAPES = {
    "Circles": {},
    "Ellipses": {"shape": "ellipse"},
    "No penalty": {"shape": "ellipse", "penalty": "none"},
    "Flexible": FLEXIBLE,
    "Restricted, 50": FLEXIBLE | {"max_regions": 50, "region_alpha": 0.2},
}


def outcomes(name: str) -> pd.DataFrame:
    """For each model: the power, and the mean shares of people that the top cluster finds and finds rightly.

    All sets have the same counties and number of cases, so that one null serves them.
    """
    counties = pd.read_csv(NORTHEAST / "counties.csv")
    clusters = pd.read_csv(NORTHEAST / "clusters.csv").groupby("model")["county"].agg(list)
    sets = pd.read_parquet(NORTHEAST / "cases.parquet").groupby("model").head(SETS)
    options = records.POISSON | {"population": "population", "method": "centered", "trials": 0} | SHAPES[name]
    combination = Combination.of(parse_options(Settings, options))
    runner = Runner(1)
    study = open_source(runner, counties.assign(cases=sets["cases"][0]), combination, Notes()).study

    def search_of(cases: np.ndarray) -> Any:
        sites = study.sites._replace(cases=np.bincount(study.site_of_row, cases))
        return combination.method.search(runner, replace(study, sites=sites), combination.shape, combination.settings)

    def outcome(model: str, cases: np.ndarray) -> tuple[bool, float, float]:
        search = search_of(cases)
        found, true = search.candidates(search.score * (1 - 1e-9), 0)[0].members, study.site_of_row[clusters[model]]
        both, found, true = (study.sites.people[one].sum() for one in (np.intersect1d(found, true), found, true))
        return search.score > null[-(len(null) + 1) // 20], both / true, both / found

    null = np.sort(run_trials(runner, search_of(sets["cases"][0]).simulator, 0, np.arange(NULL_TRIALS)))
    rows = pd.DataFrame(map(outcome, sets["model"], sets["cases"]), sets["model"], ["power", "found", "right"])
    return rows.groupby("model", sort=False).mean()


def northeast() -> None:
    with processes() as pool:
        table = pd.concat(dict(zip(SHAPES, pool.map(outcomes, SHAPES), strict=True)), axis=1)
    compact, irregular = table[:9].mean(), table[9:].mean()
    table.loc["Mean, compact"], table.loc["Mean, a to k"] = compact, irregular
    header(f"{SETS} sets: power; share found; share right", *SHAPES)
    for model, own in table.iterrows():
        row(model, *("{:.2f}; {:.2f}; {:.2f}".format(*own[name]) for name in SHAPES))
    power = irregular[:, "power"]
    ratio("Northeast a to k: best new shape's power ÷ circles'", power[1:].max() / power["Circles"], least=1)


def corridor() -> None:
    events, planted = records.corridor(sized(10**6, 5000), 35, share=0.05)
    events.to_parquet(FOLDER / "corridor.parquet")
    scan = partial(hotscan_timed, "scan", FOLDER / "corridor.parquet", *RADII, "--json")
    runs = {shape: scan("--shape", shape) for shape in ("circle", "ellipse")}
    header(f"A 5:1 corridor among {len(events):,} points", "Time", "Memory", "Hotspots", "Overlap of the first")
    for shape, run in runs.items():
        found = json.loads(run.output)["hotspots"]
        top = {"semi_major": 1, "semi_minor": 1, "angle": 0} | found[0]
        form = top["semi_major"] / top["semi_minor"], np.radians(top["angle"])
        drawn = naive.ellipse(top["x"], top["y"], top["radius"], *form)
        overlap = (drawn & planted).area / (drawn | planted).area
        row(f"`{shape}`", run, len(found), f"{overlap:.3f}")
    ratio("A corridor: the ellipse's overlap", overlap, least=0.9)
    ratio("A million points: ellipses ÷ circles", runs["ellipse"].seconds / runs["circle"].seconds, most=8)


def centred() -> None:
    rng = np.random.default_rng(0)
    size = sized(3000, 60)
    table = pd.DataFrame(rng.uniform(0, 1000, (size, 2)).round(3), columns=["x", "y"]).assign(year=1980)
    table["people"] = rng.integers(200, 2000, size)
    is_hot = naive.elliptic_distances(table.to_numpy(), 500, 500, 4, 0.6) < 100
    table["cases"] = rng.poisson(table["people"] / 500 * (1 + is_hot))
    files = {"CoordinatesFile": ["x", "y"], "CaseFile": ["cases"], "PopulationFile": ["year", "people"]}
    for key, columns in files.items():
        table[columns].to_csv(FOLDER / key, sep=" ", header=False)
    table.to_csv(FOLDER / "places.csv")
    ours = hotscan_timed(
        *("scan", FOLDER / "places.csv", "--model", "poisson", "--count", "cases", "--population", "people"),
        *("--crs", "none", "--shape", "ellipse", "--method", "centered", "--no-cores", "--json"),
        *sized([], ["--alpha", 1]),
    )
    header(f"Centred ellipses on {size:,} places", "Time", "Memory", "Top LLR")
    row("hotscan", ours, f"{json.loads(ours.output)['hotspots'][0]['llr']:.6f}")
    in_space = {"AnalysisType": 1, "PrecisionCaseTimes": 0, "CoordinatesType": 0, "TimeAggregationUnits": 0}
    ellipses = {"SpatialWindowShapeType": 1, "NonCompactnessPenalty": 1, "ReportGiniClusters": "n"}
    paths = {key: FOLDER / key for key in files}
    if theirs := satscan_timed("NewMexicoSpaceTimePoisson.prm", 99, **in_space, **ellipses, **paths):
        row("SaTScan", theirs, statistic_of(theirs))
        ratio("Centred ellipses: SaTScan ÷ hotscan", theirs.seconds / ours.seconds, least=20)


def main(*chosen: str) -> None:
    run_parts([northeast, corridor, centred], chosen)
