"""What the default search finds, against SaTScan's circles; and whether it lists each hotspot once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import records
from common import DATA, header, processes, ratio, row, run_parts, sized
from hotscan.analyses.scan.analysis import open_source
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import run_trials
from hotscan.messages.notes import Notes
from hotscan.search.combination import Combination
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings

SETS = sized(200, 2)
NORTHEAST_SETS = sized(1000, 2)
NULL_TRIALS = sized(9999, 19)
TRIALS = sized(99, 19)
# Each with what SaTScan's circles are given, and the level at which it is to be found.
MISSED = {
    "Eight cases at one address": (records.tight_cluster, {"max_radius": 3000}, 0.05),
    "A two-day outbreak, at p ≤ 0.01": (records.short_outbreak, {"max_radius": 1000}, 0.01),
    "Cases around a lake": (records.hollow_cluster, {}, 0.05),
}


def mean_of(outcomes: Callable[[int], Any]) -> Any:
    with processes() as pool:
        return np.mean(list(pool.map(outcomes, range(SETS), chunksize=10)), axis=0)


def found_by_both(name: str, seed: int) -> list[bool]:
    make, limits, alpha = MISSED[name]
    job = make(seed)
    options = {"seed": seed, "trials": TRIALS, "alpha": alpha, "max_hotspots": 2}
    return [job.is_found(job.run(**options, **own), 0.75) for own in ({}, {"method": "centered"} | limits)]


def missed() -> None:
    header(f"Found in {SETS} sets", "`auto`", "`centered`")
    for name in MISSED:
        auto, centered = mean_of(partial(found_by_both, name))
        row(name, f"{auto:.3f}", f"{centered:.3f}")
        ratio(f"{name}: `auto` − `centered`", auto - centered, least=-0.05)


def northeast_power(method: str) -> pd.Series:
    """All sets have the same counties and number of cases, so that one null serves them, and no circle is refined."""
    counties = pd.read_csv(DATA / "northeast" / "counties.csv")
    sets = pd.read_parquet(DATA / "northeast" / "cases.parquet").groupby("model").head(NORTHEAST_SETS)
    combination = Combination.of(
        parse_options(Settings, records.POISSON | {"population": "population", "method": method})
    )
    runner = Runner(1)
    study = open_source(runner, counties.assign(cases=sets["cases"][0]), combination, Notes()).study

    def search_of(cases: np.ndarray) -> Any:
        sites = study.sites._replace(cases=np.bincount(study.site_of_row, cases))
        return combination.method.search(runner, replace(study, sites=sites), combination.shape, combination.settings)

    null = np.sort(run_trials(runner, search_of(sets["cases"][0]).simulator, 0, np.arange(NULL_TRIALS)))
    scores = sets["cases"].map(lambda cases: search_of(cases).score)
    return (scores > null[-(len(null) + 1) // 20]).groupby(sets["model"], sort=False).mean()


def northeast() -> None:
    with processes() as pool:
        auto, centered = pool.map(northeast_power, ("auto", "centered"))
    for models in (auto.index[:9], auto.index[9:]):
        header(f"{NORTHEAST_SETS:,} sets", *models)
        row("`auto`", *auto[models].map("{:.3f}".format))
        row("`centered`", *centered[models].map("{:.3f}".format))
    ratio("Northeast: `auto` − `centered`, at worst", (auto - centered).min(), least=-0.05)


def second_found(seed: int) -> list[bool]:
    alone, masked = records.second_hotspot(seed, 0), records.second_hotspot(seed, 1500)
    scans = (alone, False), (masked, False), (masked, True)
    return [job.is_found(job.run(seed=seed, trials=TRIALS, iterative=iterative)) for job, iterative in scans]


def has_echo(size: int, seed: int) -> bool:
    job = records.one_outbreak(seed, size)
    result = job.run(seed=seed, trials=TRIALS)
    return result.members["rank"][job.is_hot[result.members["row"]]].nunique() < len(result.hotspots)


def is_one_finding(size: int, seed: int) -> bool:
    return records.bump(seed, size).run(seed=seed, trials=TRIALS).hotspots["part_of"].isna().sum() == 1


def listing() -> None:
    header("Listing", f"Share of {SETS} sets")
    alone, masked, iterative = mean_of(second_found)
    row("A weak hotspot is found alone", f"{alone:.3f}")
    row("Beside a strong one", f"{masked:.3f}")
    row("Beside a strong one, with `--iterative`", f"{iterative:.3f}")
    ratio("A second hotspot: `--iterative` ÷ alone", iterative / alone, least=0.9)
    for size in (150, 600):
        label = f"An outbreak of {size} is listed with an echo"
        share = mean_of(partial(has_echo, size))
        row(label, f"{share:.3f}")
        ratio(label, share, most=0.1)
    for size in sized((1000, 10_000, 200_000), (1000,)):
        share = mean_of(partial(is_one_finding, size))
        label = f"A Gaussian bump among {size:,} events is one finding"
        row(label, f"{share:.3f}")
        ratio(label, share, least=0.9)


def main(*chosen: str) -> None:
    run_parts([missed, northeast, listing], chosen)
