"""The table of models, and the options that they choose from.

Model NAME is the object MODEL in models/NAME.py, which says which of these options it takes. They are declared
here because models share them, and so that --help need not load NumPy or Numba.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from hotscan.messages.notes import either
from hotscan.settings.common import RunSettings, case_column, date
from hotscan.settings.options import anything, one_of, option, switch, text, texts

# Each model, with what it expects by.
MODELS = {
    "uniform": "area",
    "bernoulli": "controls",
    "poisson": "population",
    "permutation": "each place's and each date's own total",
    "normal": "the mean of a measured value",
    "ordinal": "the overall mix of ranked categories",
    "multinomial": "that of unranked ones",
    "exponential": "the overall waiting time",
    "steady": "the length of each period",
}
# Those that streets take, with whether they scan in time.
STREET_MODELS = {"uniform": False, "permutation": True}
# An option that turns a model into another, with the module whose `variant` does so.
VARIANTS = {"split": "change", "stream": "streams"}
DIRECTIONS = ("high", "low", "both")
ADJUSTMENTS = ("none", "stratified", "log-linear")
EXPECT_BY = "Expect by " + either(f"{baseline} ({name})" for name, baseline in MODELS.items()) + "."


@dataclass(frozen=True)
class ModelSettings(RunSettings):
    model: str = option("uniform", "Model", "NAME", EXPECT_BY, one_of(*MODELS))
    case: str | None = option(None, "Model", "COL[=A|B]", "Marks the cases, or counts them.", case_column)
    control: str | None = option(None, "Model", "COL", "Counts the controls at each place.", text)
    controls: Any = option(None, "Model", "FILE", "The controls, when EVENTS holds only cases.", anything)
    population: str | None = option(None, "Model", "COL", "Counts all people at each place.", text)
    population_layer: Any = option(None, "Model", "FILE", "Polygons or points that hold --population.", anything)
    census: str | None = option(None, "Model", "COL", "The date of each row of --population-layer.", text)
    covariate: tuple[str, ...] = option((), "Model", "COL", "Adjust for this category, such as age group.", texts)
    value: str | None = option(None, "Model", "COL", "Each row's measurement, category or waiting time.", text)
    weight: str | None = option(
        None, "Model", "COL", "How much each measurement counts, such as its sample size.", text
    )
    order: tuple[str, ...] = option((), "Model", "A,B,C", "The categories, from the lowest to the highest.", texts)
    censored: str | None = option(
        None, "Model", "COL[=A|B]", "Marks the waiting times that ended without the event.", case_column
    )
    direction: str | None = option(
        None, "Model", "|".join(DIRECTIONS), "What to look for: high if not given, or both with --split.",
        one_of(*DIRECTIONS),
    )  # fmt: skip
    split: dt.date | None = option(None, "Model", "DATE", "Find where events rose or fell from this day on.", date)
    stream: str | None = option(None, "Model", "COL", "Kinds of event, each with its own baseline.", text)
    adjust_streams: bool = switch(False, "Model", "Let the streams that depart the other way count against a window.")
    edge_correction: bool = switch(True, "Study area", "Expect events in a window's whole area, as SaTScan does.")
    adjust_weekday: bool = switch(
        False, "Time", "Allow for a weekly rhythm: each place's own, or under poisson the overall one."
    )
    adjust_time: str = option(
        "none", "Time", "|".join(ADJUSTMENTS), "Allow for the overall rate's season or trend.", one_of(*ADJUSTMENTS)
    )
    adjust_space: bool = switch(False, "Time", "Allow for each place's own overall rate.")
    overdispersion: bool = switch(False, "Model", "Test against rates that vary from place to place by mere noise.")

    @property
    def directions(self) -> tuple[bool, bool]:
        """Whether high windows are sought, and whether low ones are."""
        return self.direction != "low", self.direction in ("low", "both")
