"""Every combination of shape, method, statistic, model and time, and small data for each."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from hotscan.search.combination import TIMES, supported
from hotscan.search.methods import METHODS
from hotscan.settings.models import MODELS
from hotscan.settings.shapes import SHAPES


class Kind(NamedTuple):
    shape: str
    method: str
    statistic: str
    model: str
    time: str

    def options(self):
        options = {"shape": self.shape, "method": self.method, "statistic": self.statistic, "model": self.model}
        options |= {"crs": "none", "bounds": (0, 0, 100, 100), "min_radius": 12, "max_radius": 36}
        options |= {"min_width": 12} if self.shape == "ring" else {}
        options |= {"case": "case"} if self.model in ("bernoulli", "poisson") else {}
        options |= {"population": "people"} if self.model == "poisson" else {}
        options |= {"value": "value"} if self.model == "normal" else {}
        in_time = {"time": "day", "max_duration": 3, "prospective": self.time == "prospective"}
        return options if self.time == "space" else options | in_time

    def events(self, rng, risk=1.0):
        """Null data; or with a higher `risk` around (40, 60), on the last two of ten days."""
        size = 600 if self.model in ("bernoulli", "poisson", "normal") else 80 if self.model == "uniform" else 200
        x, y = rng.uniform(0, 100, (2, 40 * size))
        day, distance = rng.integers(0, 10, len(x)), np.hypot(x - 40, y - 60)
        if self.model != "uniform":  # people crowd in the west, and grow more numerous
            x, day = 100 * (x / 100) ** 1.5, np.maximum(day, rng.integers(0, 5, len(x)))
            distance = np.hypot(x - 40, y - 60)
        inside = (distance > 14) & (distance < 26) if self.shape == "ring" else distance < 18
        risks = np.where(inside & ((day >= 8) | (self.time == "space")), risk, 1.0)
        frame = pd.DataFrame({"x": x, "y": y, "day": np.datetime64("2024-01-01") + day})
        if self.model == "bernoulli":
            return frame.assign(case=rng.random(len(x)) < 0.15 * risks)[:size]
        if self.model == "normal":  # skewed, which must not matter
            return frame.assign(value=rng.exponential(size=len(x)) + (risks - 1) / 2)[:size]
        if self.model == "poisson":  # the same places on every day
            frame = frame[:60].drop(columns="day").merge(pd.Series(np.unique(frame.day), name="day"), how="cross")
            late = (frame.day >= "2024-01-09") | (self.time == "space")
            people = np.repeat(rng.integers(50, 500, 60), 10)
            risks = np.where(np.repeat(inside[:60], 10) & late, risk, 1.0)
            return frame.assign(people=people, case=rng.poisson(people * risks / 1000))
        return frame[rng.random(len(x)) < risks / risk][:size]


SUPPORTED = [Kind(*parts) for parts in supported()]
METHOD_NAMES, STATISTICS = map(set, zip(*METHODS, strict=True))
ALL = [Kind(*parts) for parts in itertools.product(SHAPES, METHOD_NAMES, STATISTICS, MODELS, TIMES)]
