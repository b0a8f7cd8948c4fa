"""Nightly scans: rare events, Chicago's drift and bursts, planted outbreaks, a workload, and the time of a night."""

import datetime as dt
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hotscan
from common import CRIMES, FOLDER, HOTSCAN, header, nightly_config, processes, ratio, row, run_parts, sized, timed

FIRST, LAST = dt.date(2017, 10, 3), sized(dt.date(2017, 12, 31), dt.date(2017, 10, 7))
OUTBREAKS, DAYS, RADIUS = 12, 7, 400  # of each size, one after another
TRIES = sized(100, 1)
QUIET_TRIES = sized(500, 1)
SHUFFLED_NIGHTS = pd.date_range(FIRST, LAST, freq="2D").date
RARE = 'events = "cases.csv"\nout = "out"\ntime = "date"\nid = "id"\ncrs = "none"\nbounds = [0, 0, 30000, 30000]\n'


def rare_night(events: int, planted: int, seed: int) -> bool:
    """Whether a job with default settings alerts: on the planted cases, if there are any. The last came yesterday."""
    rng = np.random.default_rng([events, planted, seed])
    places = np.vstack([rng.uniform(0, 3e4, (events, 2)), rng.uniform(5e3, 25e3, 2) + rng.uniform(0, 50, (planted, 2))])
    ago = np.concatenate([rng.integers(0, 365, events), [0, *rng.integers(0, 7, 2)][:planted]])
    cases = pd.DataFrame(places, columns=["x", "y"]).assign(date=np.datetime64("2023-12-31") - ago.astype(int))
    with tempfile.TemporaryDirectory() as folder:
        cases.to_csv(Path(folder, "cases.csv"), index_label="id")
        Path(folder, "job.toml").write_text(f"{RARE}seed = {seed}\ncandidates = 0\n")
        nights = hotscan.nightly(Path(folder, "job.toml"), date="2024-01-01", workers=1, quiet=True)
    assert nights.ok, nights
    return any(sum(int(one["id"]) >= events for one in listed) >= planted for listed in nights.alerts.get("events", []))


def rare() -> None:
    header(
        "Events a year", f"Three at one building alert, of {TRIES}", f"Nights with a false alert, of {QUIET_TRIES:,}"
    )
    with processes() as pool:
        for events, least in sized(((25, 85), (50, 85), (200, 70)), ((50, 85),)):
            found = sum(pool.map(partial(rare_night, events, 3), range(TRIES), chunksize=5))
            row(events, found, sum(pool.map(partial(rare_night, events, 0), range(QUIET_TRIES), chunksize=20)))
            ratio(f"Three cases at one building among {events} a year: alerts in 100", 100 * found / TRIES, least=least)


def chicago() -> pd.DataFrame:
    return pd.read_parquet(CRIMES, filters=[("datetime", ">=", pd.Timestamp("2016-01-01"))])


def config(name: str, crimes: pd.DataFrame, series: int = 8, keys: str = "") -> Path:
    """The shipped one, without the candidates below the threshold, so that quiet nights stop early."""
    crimes.to_parquet(FOLDER / f"{name}.parquet")
    head, *tables = nightly_config().split("[[series]]")
    head = head.replace(CRIMES.as_posix(), f"{name}.parquet") + f"candidates = 0\nplanted = []\n{keys}\n"
    (path := FOLDER / f"{name}.toml").write_text("[[series]]".join([head, *tables[:series]]))
    return path


def replay(path: Path, first: dt.date = FIRST, last: dt.date = LAST) -> Any:
    shutil.rmtree(FOLDER / "replay", ignore_errors=True)
    nights = hotscan.nightly(path, from_=first, to=last, out=FOLDER / "replay", quiet=True)
    assert nights.ok, nights
    return nights


def without_bursts(keys: str, night: dt.date) -> int:
    """The alerts of one night, with each offence's last 91 days shuffled, weekday by weekday. Only drift survives."""
    crimes = chicago()
    crimes = crimes[
        crimes.datetime.between(*(pd.Timestamp(night) - pd.Timedelta(days=back) for back in (372, 0)), "left")
    ]
    recent = crimes[crimes.datetime >= pd.Timestamp(night) - pd.Timedelta(days=91)].sort_values("id")
    kinds = recent.groupby(["primary_type", recent.datetime.dt.day_of_week], observed=True)
    crimes.loc[recent.index, "datetime"] = kinds.datetime.transform(
        np.random.default_rng(night.toordinal()).permutation
    )
    return len(replay(config("shuffled", crimes, keys=keys), night, night).alerts)


def drift() -> None:
    header("Bursts shuffled away", "Nights", "Alerts", "Promised")
    promised = 0.01 * nightly_config().count("[[series]]")
    for label, keys, nights in (
        ("Default", "", SHUFFLED_NIGHTS),
        ("`window = 365`", "window = 365", SHUFFLED_NIGHTS[::5]),
    ):
        alerts = sum(without_bursts(keys, night) for night in nights)
        row(label, len(nights), alerts, f"{promised * len(nights):.1f}")
        if not keys:
            ratio("Alerts with the bursts shuffled away ÷ those promised", alerts / promised / len(nights), most=2)


def delays(crimes: pd.DataFrame, size: int) -> list[int]:
    """Extra burglaries over a week, near a past one. Returns each outbreak's days to its first alert, if any."""
    rng, extra = np.random.default_rng(size), []
    burglaries = crimes[(crimes.primary_type == "BURGLARY") & (crimes.datetime >= "2016-09-01")].dropna()
    for number, seat in enumerate(burglaries.sample(OUTBREAKS, random_state=size).itertuples()):
        offsets = RADIUS * np.sqrt(rng.random(size)) * np.exp(2j * np.pi * rng.random(size)) / 111_200
        days = DAYS * number + rng.integers(0, DAYS, size)
        fields = {"longitude": seat.longitude + offsets.real / 0.745, "latitude": seat.latitude + offsets.imag}
        fields |= {"datetime": pd.Timestamp(FIRST) + pd.to_timedelta(days, "D"), "primary_type": "BURGLARY"}
        extra.append(pd.DataFrame(fields | {"id": -(1000 * (number + 1) + np.arange(size))}))
    found: dict[int, int] = {}
    for alert in replay(config("outbreaks", pd.concat([crimes, *extra]), series=1)).alerts.itertuples():
        numbers = [-int(event["id"]) // 1000 - 1 for event in alert.events if event["id"].startswith("-")]
        for number in {number for number in numbers if numbers.count(number) >= 3}:
            found.setdefault(number, (dt.date.fromisoformat(alert.date) - FIRST).days - DAYS * number)
    return list(found.values())


def outbreaks() -> None:
    header(f"Extra burglaries in {DAYS} days within {RADIUS} m", "Found", "Median days from the first day to the alert")
    for size in sized((5, 10, 20), (10,)):
        found = delays(chicago(), size)
        row(size, f"{len(found)} of {OUTBREAKS}", f"{np.median(found):g}" if found else "–")
        if size == 10:
            ratio("Outbreaks of ten burglaries that are found, of 12", len(found), least=11)


def workload() -> None:
    """Thresholds are set on the first half of 2017, and the second half is replayed with them."""
    first = dt.date(2017, 7, 2)
    crimes = chicago()
    crimes = sized(crimes, crimes[crimes.datetime >= "2017-04-08"])
    nights = replay(config("workload", crimes, keys="alerts_per_week = 3"), first, sized(LAST, first))
    thresholds = nights.nights[0].to_dict()["thresholds"]
    weekly = sum(one["new_per_week"] for one in nights.weekly())
    header(
        "`alerts_per_week = 3`: threshold", "New alerts a week in the first half", "In the second", "All alerts in it"
    )
    every = 7 * len(nights.alerts) / len(nights.nights)
    row(
        f"{max(thresholds['alert_days'].values()):g} days",
        *(f"{n:.2f}" for n in (thresholds["replayed_per_week"], weekly, every)),
    )
    ratio("New alerts a week for a workload of 3, at least", weekly, least=2)
    ratio("New alerts a week for a workload of 3, at most", weekly, most=4.5)


def speed() -> None:
    """The shipped config as it is: with candidates, every file, and the planted outbreaks of the replay's page."""
    (FOLDER / "shipped.toml").write_text(nightly_config())
    command = [*HOTSCAN, "nightly", FOLDER / "shipped.toml"]
    timed(*command, "--date", LAST, "--out", FOLDER / "first-night")
    singles = [timed(*command, "--date", LAST, "--out", FOLDER / f"night-{number}") for number in range(sized(3, 1))]
    single = sorted(singles)[len(singles) // 2]
    nights = sized(28, 2)
    many = timed(*command, "--from", LAST - dt.timedelta(nights - 1), "--to", LAST, "--out", FOLDER / "nights")
    header("Eight series", "Time", "Peak memory")
    row("One night", single)
    row(f"A replay of {nights}", many)
    ratio("A replayed night ÷ a single one", many.seconds / nights / single.seconds, most=0.333)


def main(*chosen: str) -> None:
    run_parts([rare, drift, outbreaks, workload, speed], chosen)
