"""The table of models, and the options that they choose from.

Model NAME is the object MODEL in models/NAME.py, which says which of these options it takes. They are declared
here because models share them, and so that --help need not load NumPy or Numba.
"""

from dataclasses import dataclass
from typing import Any

from hotscan.messages.notes import either
from hotscan.settings.common import RunSettings, case_column
from hotscan.settings.options import anything, one_of, option, switch, text, texts

# Each model, with what it expects by.
MODELS = {
    "uniform": "area",
    "bernoulli": "controls",
    "poisson": "population",
    "permutation": "each place's and each date's own total",
    "normal": "the mean of a measured value",
}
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
    value: str | None = option(None, "Model", "COL", "Each row's measured value, such as a price or a weight.", text)
    edge_correction: bool = switch(True, "Study area", "Expect events in a window's whole area, as SaTScan does.")
    adjust_weekday: bool = switch(
        False, "Time", "Allow for a weekly rhythm: each place's own, or under poisson the overall one."
    )
    adjust_time: str = option(
        "none", "Time", "|".join(ADJUSTMENTS), "Allow for the overall rate's season or trend.", one_of(*ADJUSTMENTS)
    )
    overdispersion: bool = switch(False, "Model", "Test against rates that vary from place to place by mere noise.")
