"""How soon a job would find an outbreak: plant some among the real events, one at a time, and scan each night."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hotscan.analyses.nightly.cards import signs
from hotscan.analyses.nightly.series import FEW, Watcher
from hotscan.analyses.nightly.state import Record
from hotscan.analyses.nightly.tracking import is_signal
from hotscan.execution.runner import Runner

DAYS = 7
SPREAD = 0.01  # of the diagonal of the series' events
FEWEST_HELD = 3  # of its events, in an alert that finds it


def plant(runner: Runner, watcher: Watcher, nights: Sequence[dt.date], size: int, alert_days: float) -> Record | None:
    """An outbreak at the places around a past event, over the days that these `nights` see in turn.

    Its `delay` runs from its first event to the night of the alert, and is None if there was no alert.
    """
    cases = watcher.window(nights[0]).cases
    if cases.empty:
        return None
    rng = np.random.default_rng([nights[0].toordinal(), size])
    places = cases.sort_values(["x", "y"])
    points = places[["x", "y"]].to_numpy()
    distances = np.hypot(*(points - points[rng.integers(len(points))]).T)
    near = np.flatnonzero(distances <= SPREAD * np.hypot(*np.subtract(*np.quantile(points, [0.99, 0.01], axis=0))))
    days = pd.to_datetime(list(nights)) - pd.Timedelta(days=watcher.series.watch.lag)
    is_open = days.day_of_week.isin(cases["day"].dt.day_of_week) | (len(cases) < FEW)  # a weekly table has one day
    turn = np.sort(rng.choice(np.flatnonzero(is_open), size))  # the night that first sees each event
    extra = places.iloc[rng.choice(near, size)].set_axis(-1 - np.arange(size))
    extra = extra.assign(
        day=days[turn].astype(cases["day"].dtype),
        id=[f"planted {number}" for number in range(size)],
        is_repeat=False,
        **{name: 1.0 for name in ("count", "people") if name in cases},
    )
    outbreak: Record = {"series": watcher.series.name, "size": size, "delay": None}
    fewest = min(FEWEST_HELD, size)
    for number in np.unique(turn[fewest - 1 :]).tolist():
        window = watcher.window(nights[number])
        window = window._replace(rows=pd.concat([window.rows, extra[turn <= number]]))
        result = watcher.scan(runner, window, alert_days, alert_days)
        for one in signs(result, window.kept):
            is_alert = is_signal(one, watcher.series, watcher.threshold(result, alert_days))
            if is_alert and extra["id"].isin(one["marks"]).sum() >= fewest:
                return outbreak | {"delay": number - int(turn[0]) + watcher.series.watch.lag}
    return outbreak
