"""How many alerts each threshold gives, and the thresholds for the workload that a unit can follow up."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hotscan.analyses.nightly.cards import signs
from hotscan.analyses.nightly.plan import Plan, Series
from hotscan.analyses.nightly.series import Watcher
from hotscan.analyses.nightly.state import Record
from hotscan.analyses.nightly.tracking import is_signal, track
from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError

LOWEST = 20.0  # days: p = 0.05
THRESHOLDS = [step * 10.0**power for power in range(1, 13) for step in (1, 1.5, 2, 3, 5, 7)][2:]
TUNING_NIGHTS = 182
FEWEST_NIGHTS = 28
LEAST_HISTORY = 56  # days of records before the first night that is replayed
RENEWAL = 365  # days
RETRIAL = 7  # days, after which a series that could not be replayed is tried again


class Past(NamedTuple):
    """The hotspots of a series on each night that it was scanned, as `signs` gives them."""

    series: Series
    nights: dict[dt.date, list[Record]]

    def alerts(self, alert_days: float) -> Iterator[Record]:
        memory: list[Record] = []
        for night, hotspots in self.nights.items():
            signals: list[Record] = [
                dict(one, events=[]) for one in hotspots if is_signal(one, self.series, alert_days)
            ]
            tracked = track(self.series, night, alert_days, signals, memory)
            memory = tracked["memory"]
            yield from tracked["alerts"]

    def new_alerts(self, thresholds: Sequence[float]) -> list[int]:
        return [sum(one["status"] == "new" for one in self.alerts(days)) for days in thresholds]


def unreplayed(thresholds: Record) -> list[str]:
    """The series that keep at least their own `alert_days`."""
    return [name for name in thresholds["alert_days"] if name not in thresholds["nights"]]


def still_hold(thresholds: Record | None, plan: Plan, night: dt.date) -> bool:
    if not thresholds or (thresholds["plan"], thresholds["unstated"]) != (plan.key, plan.unstated):
        return False
    return (night - dt.date.fromisoformat(thresholds["date"])).days < (RETRIAL if unreplayed(thresholds) else RENEWAL)


def set_thresholds(runner: Runner, plan: Plan, watchers: Sequence[Watcher], began: dt.date, night: dt.date) -> Record:
    """From the nights before this one: the lowest threshold, common to all series, that keeps to the workload."""
    budget = plan.job.alerts_per_week or 0.0
    nights = [night - dt.timedelta(back) for back in range(TUNING_NIGHTS, 0, -1)]
    nights = [one for one in nights if (one - began).days >= LEAST_HISTORY]
    if len(nights) < FEWEST_NIGHTS:
        raise InputError(
            f"alerts_per_week needs {FEWEST_NIGHTS + LEAST_HISTORY} days of records to replay, and they begin on "
            f"{began}. Export more, or drop the key and set alert_days."
        )
    pasts = [_replay(runner, watcher, nights) for watcher in watchers]
    pasts = [one for one in pasts if len(one.nights) >= FEWEST_NIGHTS]
    curves = {one.series.name: one.new_alerts(THRESHOLDS) for one in pasts}
    weekly = np.zeros(len(THRESHOLDS))
    for past in pasts:
        floored = past.new_alerts([max(days, _floor(past.series)) for days in THRESHOLDS])
        weekly += 7 * np.array(floored) / len(past.nights)
    too_many = np.flatnonzero(weekly[:-1] > budget)
    chosen = too_many[-1] + 1 if len(too_many) else 0
    floors = {one.name: _floor(one) if one.name in curves else one.watch.alert_days for one in plan.series}
    return {
        "plan": plan.key,
        "unstated": plan.unstated,
        "date": str(night),
        "alerts_per_week": budget,
        "start": str(nights[0]),
        "end": str(nights[-1]),
        "replayed_per_week": float(weekly[chosen]),
        "alert_days": {name: max(THRESHOLDS[chosen], floor) for name, floor in floors.items()},
        "nights": {one.series.name: len(one.nights) for one in pasts},
        "curves": curves,
    }


def observed_interval(thresholds: Record | None, series: str, nominal: float) -> float | None:
    """The days between a series' new alerts of at least that nominal interval, in the replay; None if it had none."""
    if not thresholds or series not in thresholds["curves"] or nominal < LOWEST:
        return None
    alerts = thresholds["curves"][series][np.searchsorted(THRESHOLDS, nominal * (1 + 1e-9), "right") - 1]
    return thresholds["nights"][series] / alerts if alerts else None


def _floor(series: Series) -> float:
    return LOWEST if "alert_days" in series.unstated else series.watch.alert_days


def _replay(runner: Runner, watcher: Watcher, nights: Sequence[dt.date]) -> Past:
    """Without the nights on which the series cannot be scanned."""
    found = {}
    with runner.progress(f"Replaying {watcher.series.name}", len(nights)) as bar:
        for night in nights:
            with suppress(Exception):  # whatever befalls one series, the job must run
                window = watcher.window(night)
                found[night] = signs(watcher.scan(runner, window, LOWEST, LOWEST), window.kept)
            bar.update()
    return Past(watcher.series, found)
