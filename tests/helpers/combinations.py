"""Every combination of shape, method, statistic, model and time, the options that vary it, and small data for each."""

import itertools
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.messages.errors import InputError
from hotscan.search.combination import Combination
from hotscan.search.kinds import TIMES, supported
from hotscan.search.methods import METHODS
from hotscan.settings.models import MODELS
from hotscan.settings.options import parse_options
from hotscan.settings.scan import Settings
from hotscan.settings.shapes import SHAPES

COLUMNS = {
    "bernoulli": {"case": "case"},
    "poisson": {"case": "case", "population": "people"},
    "normal": {"value": "value"},
    "ordinal": {"value": "grade"},
    "multinomial": {"value": "grade"},
    "exponential": {"value": "wait", "censored": "censored"},
}
VARIATIONS = {
    "": {},
    "low": {"direction": "low"},
    "both": {"direction": "both"},
    "split": {"split": "2024-01-09", "time": "day", "case": None},
    "weights": {"weight": "weight"},
    "streams": {"stream": "kind"},
    "adjusted for streams": {"stream": "kind", "adjust_streams": True},
    "adjusted for space": {"adjust_space": True},
    "restricted": {"region_alpha": 0.2, "max_regions": 30},
}

ADJOINING = ("flexible", "linked", "listed")
_ROW, _COLUMN = np.divmod(np.arange(64), 8)
SQUARES = gpd.GeoDataFrame(
    {"square": np.arange(64)}, geometry=shapely.box(*(12.5 * np.array([_COLUMN, _ROW, _COLUMN + 1, _ROW + 1])))
)
_NEAREST = np.argsort(np.hypot(_ROW - _ROW[:, None], _COLUMN - _COLUMN[:, None]), kind="stable")[:, 1:16]
LISTS = pd.DataFrame({"square": np.arange(64).repeat(15), "next": _NEAREST.ravel()})
CENTRES = pd.DataFrame({"x": [40, 20, 75, 60], "y": [60, 20, 30, 85]})


class Kind(NamedTuple):
    shape: str
    method: str
    statistic: str
    model: str
    time: str
    variation: str = ""

    def __str__(self):
        return ", ".join(filter(None, self))

    def options(self):
        options = {"shape": self.shape, "method": self.method, "statistic": self.statistic, "model": self.model}
        options |= {"crs": "none", "bounds": (0, 0, 100, 100)}
        options |= {"min_radius": 12, "max_radius": 36} if self.shape in ("circle", "ring", "ellipse") else {}
        options |= {"regions": SQUARES, "region": "square"} if self.shape in ADJOINING else {}
        options |= {"neighbours": LISTS} if self.shape == "listed" else {}
        options |= {"max_regions": 9} if self.shape == "flexible" else {}
        is_costly = self[:2] == ("ellipse", "centered") and self.model not in ("uniform", "poisson")
        options |= {"centers": CENTRES} if is_costly else {}
        options |= {"min_width": 12} if self.shape == "ring" else {}
        in_time = {"time": "day", "max_duration": 3, "prospective": self.time == "prospective"}
        return (
            options
            | COLUMNS.get(self.model, {})
            | ({} if self.time == "space" else in_time)
            | VARIATIONS[self.variation]
        )

    def events(self, rng, risk=1.0):
        """Null data; or with another `risk` around (40, 60), on the last two of ten days."""
        frame = self._events(rng, risk)
        if self.shape not in ADJOINING:
            return frame
        return frame.assign(square=(frame.y // 12.5 * 8 + frame.x // 12.5).astype(int)).drop(columns=["x", "y"])

    def _events(self, rng, risk):
        size = {"uniform": 80, "permutation": 200, "steady": 200}.get(self.model, 600)
        plenty = 10 if risk < 1 else 1  # a gap shows only where much is expected
        size *= plenty * (4 if self.variation == "split" else 1)
        x, y = rng.uniform(0, 100, (2, 40 * size))
        day = rng.integers(0, 10, len(x))
        if self.model not in ("uniform", "steady"):  # people crowd in the west, and grow more numerous
            x, day = 100 * (x / 100) ** 1.5, np.maximum(day, rng.integers(0, 5, len(x)))
        distance = np.hypot(x - 40, y - 60)
        inside = {"ring": (distance > 14) & (distance < 26), "everywhere": distance >= 0}
        inside |= dict.fromkeys(ADJOINING, (abs(x // 12.5 - 3) < 2) & (abs(y // 12.5 - 4) < 2))
        inside = inside.get(self.shape, distance < 18)
        lasts = self.time == "space" and self.variation != "split"
        risks = np.where(inside & ((day >= 8) | lasts), risk, 1.0)
        frame = pd.DataFrame({"x": x, "y": y, "day": np.datetime64("2024-01-01") + day, "kind": np.arange(len(x)) % 2})
        if self.model == "poisson":  # the same places on every day
            frame = frame[:60].drop(columns="day").merge(pd.Series(np.unique(frame.day), name="day"), how="cross")
            people = np.repeat(rng.integers(50, 500, 60), 10)
            risks = np.where(np.repeat(inside[:60], 10) & ((frame.day >= "2024-01-09") | lasts), risk, 1.0)
            if self.variation == "adjusted for space":
                risks *= np.repeat(rng.uniform(2, 8, 60), 10)
            return frame.assign(people=people, case=rng.poisson(people * risks * plenty**2 / 1000))
        if self.model not in COLUMNS or self.variation == "split":
            return frame[rng.random(len(x)) < risks / max(risk, 1)][:size]
        if self.model == "bernoulli":
            return frame.assign(case=rng.random(len(x)) < 0.15 * risks * min(plenty, 3))[:size]
        return _with_values(frame[:size], risks[:size], rng)


def _with_values(frame, risks, rng):
    """They are skewed, which must not matter."""
    noise = rng.exponential(size=len(frame))
    return frame.assign(
        value=noise + 2 * np.log(risks),
        grade=np.searchsorted([0.5, 1.2, 2.5], noise * risks),
        wait=np.minimum(noise / risks, 2),
        censored=noise / risks > 2,
        weight=rng.uniform(0.5, 4, len(frame)),
    )


def _is_allowed(kind):
    try:
        return Combination.of(parse_options(Settings, kind.options())).settings.method == kind.method
    except InputError:
        return False


SUPPORTED = [Kind(*parts) for parts in supported()]
VARIED = [one._replace(variation=name) for name in VARIATIONS if name for one in SUPPORTED]
VARIED = list(filter(_is_allowed, VARIED))
METHOD_NAMES, STATISTICS = map(set, zip(*METHODS, strict=True))
ALL = [Kind(*parts) for parts in itertools.product(SHAPES, METHOD_NAMES, STATISTICS, MODELS, TIMES)]
