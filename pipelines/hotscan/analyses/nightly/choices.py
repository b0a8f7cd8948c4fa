"""What a config leaves to hotscan. Each choice rests on the number of events a day, which no trial changes."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from hotscan.analyses.nightly.plan import ScanSettings, Series
from hotscan.output.result import Result
from hotscan.settings.scan import Settings

SHORTEST_HISTORY = 91  # days, and at least three times the longest hotspot
ENOUGH = 500  # events of history
RARE = 1.5  # events a day
SMALL_BONUS = 2.5
RARE_TRIALS = 9_999
MOST_TRIALS = 99_999
RIVALS = 10  # trials that should beat a hotspot at the threshold, for its interval to be known well enough


def history_days(series: Series, rows: pd.DataFrame, last: dt.date) -> int:
    """The fewest whole weeks that hold enough events.

    Each area's share of the events drifts, and the more events there are, the less drift it takes to alert.
    """
    window = series.watch.window
    if "window" not in series.unstated:
        return window
    age = (np.datetime64(last) - rows["day"].to_numpy().astype("datetime64[D]")).astype(int)
    held = np.cumsum(np.bincount(age, rows["count"] * (np.isfinite(rows["x"]) & (rows["unusable"] == "")), window))
    days = max(SHORTEST_HISTORY, 3 * (series.scan.max_duration or 0), int(np.searchsorted(held, ENOUGH)) + 1)
    return min(7 * math.ceil(days / 7), window)


def for_its_rate(series: Series, is_rare: bool) -> ScanSettings:
    """Among rare events, weekdays leave few dates to swap, and chance pairs would outscore a true cluster of three.

    Nor can the LLR tell three events at one building from any three that a wide circle has to itself.
    """
    settings = series.scan
    if not (is_rare and "adjust_weekday" in series.unstated):
        return settings
    settings = replace(settings, adjust_weekday=False, min_cases=max(series.watch.min_cases, 2))
    if isinstance(settings, Settings) and settings.method == "auto" and not (settings.stream or settings.directions[1]):
        return replace(settings, small_bonus=SMALL_BONUS)
    return settings


def trials_needed(series: Series, result: Result, alert_days: float, is_rare: bool) -> int:
    """Where no fitted tail holds, only more trials can tell how rare a strong signal is."""
    trials = series.scan.trials
    is_strong = len(result.hotspots) and result.test["p_value"] <= max(2 / alert_days, 3 / (trials + 1))
    may_grow = "trials" in series.unstated or alert_days > trials + 1
    if not (is_strong and may_grow) or "p_gumbel" in result.hotspots:
        return trials
    plenty = min(math.ceil(RIVALS * alert_days) - 1, MOST_TRIALS)
    return max(trials, plenty, math.ceil(alert_days) - 1, RARE_TRIALS * is_rare)
