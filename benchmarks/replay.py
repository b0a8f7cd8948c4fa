"""Chicago's last 90 nights of 2017: alerts on the real dates and on shuffled ones, and planted outbreaks."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

import hotscan
from common import CRIMES, FOLDER, header, nightly_config, row, sized

FIRST, LAST = dt.date(2017, 10, 3), sized(dt.date(2017, 12, 31), dt.date(2017, 10, 7))
OUTBREAKS, DAYS, RADIUS = 12, 7, 400  # of each size, one after another


def config(name: str, crimes: pd.DataFrame, series: int = 8) -> Path:
    """The shipped one, without the candidates below the threshold, so that quiet nights stop early."""
    crimes.to_parquet(FOLDER / f"{name}.parquet")
    head, *tables = nightly_config().split("[[series]]")
    head = head.replace(CRIMES.as_posix(), f"{name}.parquet") + "candidates = 0\n"
    head += "min_delivered = 0.5\n"  # Christmas Day has 54% of the usual rows
    (path := FOLDER / f"{name}.toml").write_text("[[series]]".join([head, *tables[:series]]))
    return path


def replay(name: str, crimes: pd.DataFrame, series: int = 8) -> object:
    nights = hotscan.nightly(config(name, crimes, series), from_=FIRST, to=LAST, out=FOLDER / name, quiet=True)
    assert nights.ok, nights
    return nights


def shuffled(crimes: pd.DataFrame) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return crimes.assign(datetime=crimes.groupby("primary_type").datetime.transform(rng.permutation))


def outbreaks(crimes: pd.DataFrame, size: int) -> list[int]:
    """Extra burglaries over a week, near a past one. Returns each outbreak's days to its first alert, if any."""
    rng, extra = np.random.default_rng(size), []
    burglaries = crimes[crimes.primary_type == "BURGLARY"].dropna()
    for number, seat in enumerate(burglaries.sample(OUTBREAKS, random_state=size).itertuples()):
        offsets = RADIUS * np.sqrt(rng.random(size)) * np.exp(2j * np.pi * rng.random(size)) / 111_200
        days = DAYS * number + rng.integers(0, DAYS, size)
        fields = {"longitude": seat.longitude + offsets.real / 0.745, "latitude": seat.latitude + offsets.imag}
        fields |= {"datetime": pd.Timestamp(FIRST) + pd.to_timedelta(days, "D"), "primary_type": "BURGLARY"}
        extra.append(pd.DataFrame(fields | {"id": -(1000 * (number + 1) + np.arange(size))}))
    delays = {}
    for alert in replay(f"outbreaks-{size}", pd.concat([crimes, *extra]), series=1).alerts.itertuples():
        numbers = [-int(event["id"]) // 1000 - 1 for event in alert.events if event["id"].startswith("-")]
        for number in {number for number in numbers if numbers.count(number) >= 3}:
            delays.setdefault(number, (dt.date.fromisoformat(alert.date) - FIRST).days - DAYS * number)
    return list(delays.values())


def main() -> None:
    crimes = pd.read_parquet(CRIMES, filters=[("datetime", ">=", pd.Timestamp("2016-09-01"))])
    real, null = replay("real", crimes).tally(), replay("shuffled", shuffled(crimes)).tally()
    table = pd.concat([real.alerts, real.new, null.alerts, null.new, null.by_chance], axis=1)
    header("90 nights", "Alerts", "New among them", "Alerts, shuffled", "New among them", "Expected by chance")
    for name, figures in [*table.iterrows(), ("All", table.sum())]:
        row(name, *(f"{figure:g}" for figure in figures))
    header(f"Extra burglaries in {DAYS} days within {RADIUS} m", "Found", "Median days from the first day to the alert")
    for size in sized((5, 10, 15, 20), (20,)):
        delays = outbreaks(crimes, size)
        row(size, f"{len(delays)} of {OUTBREAKS}", f"{np.median(delays):g}" if delays else "–")
