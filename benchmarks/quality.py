"""How close each search comes to the certified optimum: its top LLR as a share of `llr_bound`."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import hotscan
from common import BOUNDARY, CRIMES, header, row, sized

SEEDS = sized({300: 10, 3_000: 5, 30_000: 2, 1_000_000: 1}, {300: 1})
ALL_CENTRES = 35_000
OFFENCES = ["HOMICIDE", "PROSTITUTION", "ROBBERY", "BURGLARY", "NARCOTICS", "THEFT"]


def top(events: object, **options: object) -> pd.Series:
    hotspots = hotscan.scan(events, max_hotspots=1, quiet=True, **options).hotspots
    return hotspots.iloc[0] if len(hotspots) else pd.Series({"llr": 0.0})


def centres(events: pd.DataFrame, best: pd.Series) -> pd.DataFrame:
    """Every event's place; of more than ALL_CENTRES, only the thousand nearest to the optimum's centre."""
    places = events[["x", "y"] if "x" in events else ["longitude", "latitude"]].dropna().drop_duplicates()
    nearest = np.hypot(*(places.to_numpy() - (best.x, best.y)).T).argsort()
    return places if len(places) <= ALL_CENTRES else places.iloc[nearest[:1000]]


def cases() -> Iterator[tuple[str, list[pd.DataFrame], dict]]:
    for pattern in ("disc", "hollow", "river", "gaussian"):
        for points, seeds in SEEDS.items():
            sets = [hotscan.simulate(points=points, pattern=pattern, seed=seed) for seed in range(seeds)]
            yield pattern, sets, {"min_radius": 20, "max_radius": 250}
    crimes = pd.read_parquet(CRIMES, columns=["primary_type", "longitude", "latitude"]).dropna()
    options = {"study_area": BOUNDARY, "min_radius": 200, "max_radius": 2000}
    yield "Chicago, samples", [crimes.sample(300, random_state=seed) for seed in range(sized(10, 1))], options
    for offence in sized(OFFENCES, OFFENCES[:1]):
        yield f"Chicago, {offence.lower()}", [crimes[crimes.primary_type == offence]], options
    yield "Chicago, all", [crimes[:: sized(1, 100)]], options


def main() -> None:
    header("Data", "Points", "Significant sets", "auto, worst", "cgc", "centered", "Certified gap", "Certifying")
    for name, sets, options in cases():
        shares = []
        for events in sets:
            if (auto := top(events, trials=99, **options).llr) == 0:
                continue
            began = time.perf_counter()
            best = top(events, certify=True, trials=0, **options)
            seconds = time.perf_counter() - began
            centred = top(events, method="centered", centers=centres(events, best), trials=0, **options)
            others = top(events, method="cgc", trials=0, **options).llr, centred.llr
            shares.append([*(llr / best.llr_bound for llr in (auto, *others)), best.llr_bound / best.llr - 1, seconds])
        auto, cgc, centred, gap, seconds = np.transpose(shares)
        row(
            *(name, f"{len(sets[0]):,}", f"{len(shares)} of {len(sets)}", f"{auto.min():.2%}"),
            *(f"{cgc.mean():.1%}", f"{centred.mean():.1%}", f"{gap.max():.3%}", f"{seconds.mean():.1f} s"),
        )
