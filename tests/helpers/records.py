"""Counts as real records have them, without any hotspot unless one is planted: seasonal, trending or noisy."""

import numpy as np
import pandas as pd

import hotscan

MONTH = np.tile(np.arange(60), 20)
RATES = {"flat": 1, "season": 1 + 0.3 * np.sin(2 * np.pi * MONTH / 12), "trend": 1.03 ** (MONTH / 12)}
POISSON = {"model": "poisson", "count": "cases", "population": "people", "crs": "none", "workers": 1, "quiet": True}


def monthly(seed, rate, risk=1.0):
    """20 places in 60 months. The first place has this relative risk for half a year."""
    rng = np.random.default_rng(seed)
    places = pd.DataFrame(rng.uniform(0, 1000, (20, 2)), columns=["x", "y"]).assign(
        people=rng.integers(6000, 60000, 20)
    )
    table = places.merge(pd.Series(pd.date_range("2015-01-01", periods=60, freq="MS"), name="date"), how="cross")
    is_hot = (table.index >= 30) & (table.index < 36)
    means = table.people * 4e-4 * RATES[rate] * table.date.dt.days_in_month / 30 * np.where(is_hot, risk, 1)
    return table.assign(cases=rng.poisson(means), is_hot=is_hot)


def tracts(seed, noise, risk=1.0):
    """300 tracts that expect 30 cases each. The ten nearest to the middle have this relative risk."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 1e4, (2, 300))
    is_hot = np.hypot(x - 5000, y - 5000).argsort().argsort() < 10
    rates = rng.gamma(noise**-2, noise**2, 300) if noise else 1
    cases = rng.poisson(30 * rates * np.where(is_hot, risk, 1))
    return pd.DataFrame({"x": x, "y": y, "people": 4000, "cases": cases, "is_hot": is_hot})


def scan(table, **options):
    in_time = {"time": "date", "method": "centered", "max_duration": 12} if "date" in table else {}
    return hotscan.scan(table, **POISSON | in_time | {"trials": 19, "max_hotspots": 1} | options)


def is_warned(result):
    return any("--adjust-time" in text or "--overdispersion" in text for text in result.warnings)
