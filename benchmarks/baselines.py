"""The Bernoulli and Poisson models on Chicago: `centered` against SaTScan, `auto` against the uniform scan."""

import json

from common import (
    CHICAGO,
    DATA,
    FOLDER,
    burglaries,
    header,
    hotscan_timed,
    ratio,
    row,
    satscan_timed,
    sized,
    statistic_of,
)

FEW = sized([], ["--max-hotspots", 2])


def against_satscan(their_trials: int) -> None:
    crimes = burglaries().assign(case=lambda rows: rows.datetime.dt.month == 12)
    crimes.to_parquet(FOLDER / "burglary.parquet")
    flags = ["--x", "x_ft", "--y", "y_ft", "--model", "bernoulli", "--case", "case", "--method", "centered"]
    flags += sized([], ["--alpha", 1])
    ours = hotscan_timed("scan", FOLDER / "burglary.parquet", *flags, "--json")
    header("December's burglaries of 2017, centered", "LLR", "999 trials", "Peak memory")
    row("hotscan", f"{json.loads(ours.output)['hotspots'][0]['llr']:.6f}", ours)
    places = crimes.groupby(["x_ft", "y_ft"]).case.agg(cases="sum", everyone="size").reset_index()
    files = {"Coordinates": places[["x_ft", "y_ft"]], "Case": places.cases, "Control": places.everyone - places.cases}
    for name, table in files.items():
        table.to_csv(FOLDER / name, sep=" ", header=False)
    paths = {f"{name}File": FOLDER / name for name in files}
    if theirs := satscan_timed("NHumbersideSpatialBernoulli.prm", their_trials, **paths):
        row("SaTScan", statistic_of(theirs), theirs)
        ratio("SaTScan ÷ centered, Chicago's Bernoulli scan", theirs.seconds / ours.seconds, least=40)


def against_uniform() -> None:
    header("All of Chicago, auto", "999 trials", "Peak memory")
    row("uniform", uniform := hotscan_timed("scan", *CHICAGO, *FEW))
    narcotics = hotscan_timed("scan", *CHICAGO, *FEW, "--model", "bernoulli", "--case", "primary_type=NARCOTICS")
    row("Bernoulli, narcotics against the rest", narcotics)
    ratio("Bernoulli ÷ uniform, all of Chicago", narcotics.seconds / uniform.seconds, most=3)
    areas = ["--population-layer", DATA / "chicago" / "community_areas.gpkg", "--population", "pop2010"]
    row(
        "Poisson, community areas' population",
        hotscan_timed("scan", *CHICAGO, *FEW, "--model", "poisson", *areas, repeats=1),
    )


def main(their_trials: str = "999") -> None:
    """With fewer trials, SaTScan's time is scaled."""
    against_satscan(int(their_trials))
    against_uniform()
