"""Answers to act on: how often a flat hotspot gets a core, what cores and names cost, and how well `rank` forecasts."""

import json
import math
import statistics
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

import hotscan
import records
from common import (
    BOUNDARY,
    CRIMES,
    DATA,
    HOTSCAN,
    RADII,
    header,
    planted,
    processes,
    ratio,
    row,
    run_parts,
    sized,
    timed,
)
from hotscan.models.protocol import model_named
from hotscan.settings.models import MODELS

SETS = sized(200, 2)
TURNS = sized(7, 1)
OFFENCES = ("ROBBERY", "BURGLARY", "MOTOR VEHICLE THEFT", "ASSAULT", "BATTERY", "THEFT")
BUDGETS = ("1%", "2.5%", "5%")
AREAS = DATA / "chicago" / "community_areas.gpkg"
CITY = [CRIMES, "--x", "longitude", "--y", "latitude", "--study-area", BOUNDARY]


def core_outcomes(model: str, seed: int) -> list[bool]:
    options = {"seed": seed, "trials": sized(99, 19), "max_hotspots": 1}
    flat = records.flat_disc(seed, model).run(**options)
    job = records.flat_disc(seed, model, spot=30)
    members = job.run(**options).members
    is_found = "core" in members and job.is_hot[members.dropna()["row"]].sum() >= 20
    return [len(flat.hotspots) > 0, len(flat.cores) > 0, is_found]


def cores() -> None:
    header(f"{SETS} sets", "The disc is found", "A flat one gets a core", "A spot in it is a core")
    with processes() as pool:
        for model in (name for name in MODELS if model_named(name).across_places):
            rates = np.mean(list(pool.map(partial(core_outcomes, model), range(SETS), chunksize=10)), axis=0)
            row(f"`{model}`", *(f"{rate:.3f}" for rate in rates))
            ratio(f"A flat disc gets a core, {model}", rates[1], most=0.08)


def hit_rates(offence: str, year: int, budget: str) -> list[float]:
    """Of hotscan, the busiest squares and the kernel density; and what came in hotscan's places ÷ their forecast."""
    crimes = pd.read_parquet(
        CRIMES, columns=["datetime", "longitude", "latitude"], filters=[("primary_type", "=", offence)]
    )
    period = {"start": f"{year}-01-01", "holdout": f"{year + 1}-01-01", "end": f"{year + 1}-12-31"}
    options = {"time": "datetime", "study_area": BOUNDARY, "radius": 85, "workers": 1, "quiet": True}
    result = hotscan.rank(crimes, budget=budget, **options, **period)
    rates = [one["hit_rate"] for one in result.test["holdout"]["methods"]]
    return [*rates, rates[0] * result.test["events"] / result.hotspots["forecast"].sum()]


def forecasts() -> None:
    jobs = pd.MultiIndex.from_product([sized(OFFENCES, OFFENCES[:1]), sized((2014, 2015, 2016), (2016,)), BUDGETS])
    with processes() as pool:
        rates = pd.DataFrame(pool.map(hit_rates, *zip(*jobs, strict=True)), jobs, ["own", "squares", "density", "came"])
    gain = rates.own / rates[["squares", "density"]].max(axis=1)
    header("Hit rates of `rank`, squares and density; means of three years", *BUDGETS, "`rank` ÷ the better")
    for offence, own in rates.groupby(level=0, sort=False):
        means = own.groupby(level=2).mean()
        cells = (", ".join(f"{rate:.1%}" for rate in means.loc[budget][:3]) for budget in BUDGETS)
        row(offence.capitalize(), *cells, f"{gain[offence].mean():.2f}")
    print(f"\nThe places' later share was {rates.came.min():.2f} to {rates.came.max():.2f} times their forecast one.")
    ratio("`rank` ÷ the better baseline, mean", gain.mean(), least=1.08)
    ratio("`rank` ÷ the better baseline, at worst", gain.min(), least=0.97)


def in_turns(*commands: list[object]) -> list[float]:
    """Median seconds, after a run that compiles."""
    turns = [[timed(*HOTSCAN, *one, "--quiet").seconds for one in commands] for _ in range(sized(1, 0) + TURNS)]
    return [statistics.median(seconds[-TURNS:]) for seconds in zip(*turns, strict=True)]


def costs() -> None:
    header(f"Medians of {TURNS}", "Seconds")
    million = ["scan", planted(10**6), *RADII]
    ranking = ["rank", *CITY, "--time", "datetime", "--radius", "85m", "--budget", "2.5%"]
    commands = {
        "A million points, with cores": million,
        "The same with `--no-cores`": [*million, "--no-cores"],
        "Chicago's million, with cores": ["scan", *CITY],
        "The same with `--no-cores` ": ["scan", *CITY, "--no-cores"],
        "`rank` of them, with 85 m and 2.5%": ranking,
    }
    seconds = in_turns(*commands.values())
    for label, median in zip(commands, seconds, strict=True):
        row(label.strip(), f"{median:.2f}")
    ratio("A million points: with cores ÷ without", seconds[0] / seconds[1], most=1.3)
    ratio("Chicago: `rank` ÷ a scan without cores", seconds[4] / seconds[3], most=3)


def names() -> None:
    result = json.loads(timed(*HOTSCAN, "scan", CRIMES, "--places", AREAS, "--json", "--quiet").output)
    city = gpd.read_file(BOUNDARY).to_crs("ESRI:102003").area.sum()
    within = [
        [core for core in result["cores"] if core["parent"] == one["rank"]] or [one] for one in result["hotspots"]
    ]
    first = [one for some in within for one in some if not one["part_of"]][:10]
    header("Chicago's first findings", "Events", "Share of the city")
    shares = [math.pi * one["radius"] ** 2 / city for one in first]
    for one, share in zip(first, shares, strict=True):
        row(one["place"], f"{one['observed']:,}", f"{share:.3%}")
    ratio("The largest of Chicago's first ten findings, in % of the city", 100 * max(shares), most=1)


def main(*chosen: str) -> None:
    run_parts([cores, forecasts, costs, names], chosen)
