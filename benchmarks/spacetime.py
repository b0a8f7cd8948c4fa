"""The prospective permutation scan and a whole night of Chicago, against SaTScan."""

import json

from common import (
    FOLDER,
    HOTSCAN,
    Run,
    burglaries,
    header,
    hotscan_timed,
    nightly_config,
    ratio,
    row,
    satscan_timed,
    statistic_of,
    timed,
)

FEET = 6562
PROSPECTIVE = ["--x", "x_ft", "--y", "y_ft", "--time", "datetime", "--model", "permutation", "--prospective"]
PROSPECTIVE += ["--max-duration", 30, "--max-radius", FEET]


def satscan(trials: int, scaled: bool = True) -> Run | None:
    crimes = burglaries().assign(place=lambda rows: rows.groupby(["x_ft", "y_ft"]).ngroup(), one=1)
    files = {"CoordinatesFile": FOLDER / "burglary.geo", "CaseFile": FOLDER / "burglary.cas"}
    text = {"sep": " ", "header": False, "index": False, "date_format": "%Y/%m/%d"}
    crimes[["place", "x_ft", "y_ft"]].drop_duplicates().to_csv(files["CoordinatesFile"], **text)
    crimes[["place", "one", "datetime"]].to_csv(files["CaseFile"], **text)
    changes = {"StartDate": "2017/1/1", "EndDate": "2017/12/31", "ProspectiveStartDate": "2017/12/31"}
    changes |= {"CoordinatesType": 0, "MaxSpatialSizeInDistanceFromCenter": FEET, "MaxTemporalSize": 30}
    return satscan_timed("NYCSpaceTimePermutation.prm", trials, scaled, **files, **changes)


def night() -> Run:
    (FOLDER / "nightly.toml").write_text(nightly_config())
    command = [*HOTSCAN, "nightly", FOLDER / "nightly.toml", "--date", "2017-12-31", "--out"]
    timed(*command, FOLDER / "warming")
    return timed(*command, FOLDER / "night")


def main(their_trials: str = "999") -> None:
    """With fewer trials, SaTScan's time is scaled."""
    burglaries().to_parquet(FOLDER / "burglary.parquet")
    header("Burglaries of 2017, prospective permutation", "Score", "Time", "Peak memory")
    theirs = satscan(int(their_trials))
    for method, target in (("centered", 20), ("auto", 150)):
        ours = hotscan_timed("scan", FOLDER / "burglary.parquet", *PROSPECTIVE, "--method", method, "--json")
        row(f"{method}, 999 trials", f"{json.loads(ours.output)['test']['score']:.6f}", ours)
        if theirs:
            ratio(f"SaTScan ÷ {method}, Chicago's permutation scan", theirs.seconds / ours.seconds, least=target)
    row("A night: eight series, 999 trials each", "", ours := night())
    ratio("Peak memory for a night, GB", ours.megabytes / 1024, most=2)
    if theirs:
        row("SaTScan, 999 trials", statistic_of(theirs), theirs)
        row("SaTScan, 99 trials", "", short := satscan(99, scaled=False))
        ratio("SaTScan's 99 trials of burglary ÷ a night of eight series", short.seconds / ours.seconds, least=1)
