"""`hotscan-satscan` against SaTScan: the same clusters, files and trials, and the time that they take."""

import json
import os
import re
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

import parameter_files as studies
from common import CRIMES, DATA, FOLDER, ROOT, header, processes, ratio, row, run_parts, sized, timed

STUDIES = sized(1000, 2)
NULL_STUDIES = sized(100, 1)
OURS = str(Path(sys.executable).with_name("hotscan-satscan"))
USERS = DATA / "satscan" / "users.json"
PROGRAMS = studies.run_ours, studies.run_theirs
AGREED = ("same", "tie", "both refuse")


def judged(file: Path) -> str:
    ours, theirs = (studies.output_of(run, file, *studies.UNTESTED) for run in PROGRAMS)
    if ours and theirs:
        return studies.verdict(ours, theirs)
    return "only SaTScan refuses" if ours else "only hotscan refuses" if theirs else "both refuse"


def of_a_study(seed: int, sections: dict | None = None) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return judged(studies.write_study(Path(folder), seed, sections))


def tally(title: str, verdicts: dict[Any, str]) -> None:
    header(title, "Number", "Which")
    for verdict, count in Counter(verdicts.values()).most_common():
        row(verdict, count, *[", ".join(str(key) for key, own in verdicts.items() if own == verdict not in AGREED)])


def random() -> None:
    with processes() as pool:
        verdicts = dict(enumerate(pool.map(of_a_study, range(STUDIES), chunksize=10)))
    tally(f"{STUDIES:,} random studies", verdicts)
    ratio("Random studies that agree with SaTScan", np.isin(list(verdicts.values()), AGREED).mean(), least=1)


def sections_of(user: dict) -> dict[str, dict[str, str]]:
    """A script for rsatscan states only what differs from that package's defaults."""
    own = user["sections"]
    if "rsatscan" in own:
        defaults = {"TimeAggregationUnits": 1, "TimeAggregationLength": 1, "ReportGiniClusters": "y"}
        defaults |= {"StartDate": "2000/1/1", "EndDate": "2000/12/31", "Version": "9.2.0"}
        own = studies.in_sections(defaults | own["rsatscan"])
    if own["Analysis"]["AnalysisType"] == "4":  # for its graphs, SaTScan now refuses the p-value that it once asked for
        own = own | {"Temporal Output": own.get("Temporal Output", {}) | {"TemporalGraphSignificanceCutoff": 100}}
    is_shapefile = [key.partition("-")[0] for key, value in own["Input"].items() if (key[-4:], value) == ("Type", "2")]
    return own | {"Input": own["Input"] | {key: f"{key}.shp" for key in is_shapefile if key.endswith("File")}}


def users() -> None:
    sets = list(map(sections_of, json.loads(USERS.read_text())))[: sized(None, 2)]
    with processes() as pool:
        verdicts = dict(enumerate(pool.map(of_a_study, range(len(sets)), sets)))
    tally("Users' settings, on made-up data", verdicts)
    accepted = [one for one in verdicts.values() if one not in ("both refuse", "only SaTScan refuses")]
    ratio("Users' settings that run and agree", np.isin(accepted, AGREED).mean(), least=0.95)


def samples() -> None:
    folder = shutil.copytree(DATA / "satscan", FOLDER / "samples")
    tally("SaTScan's samples", {file.stem: judged(file) for file in sorted(folder.glob("*.prm"))})


def same_null(seed: int) -> float:
    """The p-value of a test that both draw their 999 trials from one distribution; NaN where either refuses."""
    settings = ("--MonteCarloReps", "999", "--PValueReportType", "1", "--IterativeScan", "n", "--SaveSimLLRsASCII", "y")
    scores = []
    with tempfile.TemporaryDirectory() as folder:
        file = studies.write_study(Path(folder), seed)
        for run in PROGRAMS:
            if run(file, "--ResultsFile", "out.txt", "--RandomSeed", str(1 + 1000 * seed), *settings):
                trials = file.with_name("out.llr.txt")
                scores += [np.loadtxt(trials).round(3)] if trials.exists() else []
    return ks_2samp(*scores, method="asymp").pvalue if len(scores) == 2 else np.nan


def nulls() -> None:
    with processes() as pool:
        found = pd.Series(pool.map(same_null, range(NULL_STUDIES))).dropna()
    header("Studies whose 999 trials were compared", "With p < 0.05", "With p < 0.001")
    row(len(found), (found < 0.05).sum(), found.index[found < 0.001].tolist())


def new_york() -> None:
    """The template for daily surveillance of reportable diseases, on the burglaries of 2017 at their own addresses."""
    crimes = pd.read_parquet(CRIMES, filters=[("primary_type", "=", "BURGLARY")]).dropna()
    crimes = crimes[crimes.datetime.dt.year == 2017]
    crimes = crimes.assign(
        id=crimes.groupby(["x_ft", "y_ft"]).ngroup(), one=1, day=crimes.datetime.dt.strftime("%Y/%m/%d")
    )
    crimes[["id", "x_ft", "y_ft"]].drop_duplicates().to_csv(FOLDER / "s.geo", sep=" ", header=False, index=False)
    crimes[["id", "one", "day"]].to_csv(FOLDER / "s.cas", sep=" ", header=False, index=False)
    file = FOLDER / "s.prm"
    file.write_text(studies.parameter_text(sections_of(json.loads(USERS.read_text())[1])))
    year = [
        "--StartDate",
        "2017/1/1",
        "--EndDate",
        "2017/12/31",
        "--LaunchMapViewer",
        "n",
        "--LogRunToHistoryFile",
        "n",
    ]
    year += ["--PValueReportType", "1", "--PrintAsciiColumnHeaders", "y"]

    def run(program: str, trials: int) -> tuple[Any, Any]:
        return timed(program, file, *year, "--MonteCarloReps", trials), studies.read_output(file)

    run(OURS, 9)
    ours, _ = run(OURS, 999)
    none, their_clusters = run(os.environ["SATSCAN_BIN"], 0)
    some, _ = run(os.environ["SATSCAN_BIN"], 9)
    theirs = some._replace(seconds=none.seconds + (some.seconds - none.seconds) * 500 / 5)
    header(f"New York's template, {crimes.id.nunique():,} addresses, 999 trials", "Time", "Memory")
    row("hotscan", ours)
    row(f"SaTScan, from {none.seconds:.0f} s with no trials and {some.seconds:.0f} s with 9", theirs)
    print(f"\nThe ten best clusters: {studies.verdict(run(OURS, 0)[1], their_clusters)}.")
    ratio("New York's template: SaTScan ÷ hotscan", theirs.seconds / ours.seconds, least=30)


def rsatscan() -> None:
    """RSATSCAN names a checkout of that package, whose vignettes have their calls of SaTScan commented out."""
    if "RSATSCAN" not in os.environ:
        print("\nrsatscan is skipped: set RSATSCAN to a checkout of it.")
        return
    library = FOLDER / "library"
    library.mkdir()
    timed("R", "CMD", "INSTALL", "--library", library, os.environ["RSATSCAN"])
    chunks = [
        re.sub(r"(?m)^#+ (\w+) = satscan\(td, ?(\"\w+\").*", r"\1 = compared(td, \2)", chunk)
        for vignette in sorted(Path(os.environ["RSATSCAN"]).glob("vignettes/*.Rmd"))
        for chunk in re.findall(r"(?s)```\{r.*?\n(.*?)```", vignette.read_text())
    ]
    opening = f'.libPaths("{library}"); programs = c("{OURS}", "{os.environ["SATSCAN_BIN"]}")'
    script = FOLDER / "vignettes.R"
    script.write_text("\n".join([opening, (ROOT / "benchmarks" / "compared.R").read_text(), *chunks]))
    header("rsatscan's example", "Table", "Rows compared", "Alike")
    print("\n".join(line for line in timed("Rscript", script).output.splitlines() if line.startswith("| ")))


def main(*chosen: str) -> None:
    if "SATSCAN_BIN" not in os.environ:
        print("\nThis is skipped: set SATSCAN_BIN to SaTScan's batch program.")
        return
    run_parts([samples, users, random, nulls, rsatscan, new_york], chosen)
