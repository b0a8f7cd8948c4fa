"""The settings of `hotscan scan`."""

from dataclasses import dataclass
from typing import Any

from hotscan.settings.common import (
    AreaSettings,
    Conflicts,
    DurationSettings,
    MapSettings,
    NameSettings,
    WindowTestSettings,
)
from hotscan.settings.models import ModelSettings
from hotscan.settings.options import anything, number, one_of, option, switch, text, whole
from hotscan.settings.shapes import ShapeSettings
from hotscan.settings.units import Length


@dataclass(frozen=True)
class Settings(
    ModelSettings, ShapeSettings, AreaSettings, MapSettings, NameSettings, WindowTestSettings, DurationSettings
):
    # The options that most people need, which lead in --help and in QGIS.
    usual = ("where", "study_area", "min_radius", "max_radius", "model", "case", "population", "count", "time", "out")

    regions: Any = option(None, "Columns", "FILE", "The polygons of the areas that rows name by a code.", anything)
    region: str | None = option(
        None,
        "Columns",
        "COL[=COL]",
        "Each row's area code, and its column in --regions if that is named otherwise.",
        text,
    )

    min_radius: Length | None = option(
        None, "Window", "LENGTH", "Such as 200m or 500ft; a ring's inner one.", Length.parse
    )
    max_radius: Length | None = option(
        None, "Window", "LENGTH", "Such as 2km or 1mi; an ellipse's short one.", Length.parse
    )
    max_share: float = option(
        0.5, "Window", "SHARE", "The most of the baseline in one window.", number(0, 1, above=True)
    )
    min_cases: int | None = option(
        None, "Window", "N", "The fewest cases in a high hotspot: 2 if centered or in time, else 1.", whole(1, 10**9)
    )

    method: str = option(
        "auto", "Search", "NAME", "Free centres where the model allows (auto), SaTScan's windows (centered), or the "
        "papers' searches for circles (cgc) and for rings (dgplmr).", one_of("auto", "centered", "cgc", "dgplmr"),
    )  # fmt: skip
    centers: Any = option(None, "Search", "FILE", "Centre the circles on these points (centered).", anything)
    out_of_core: str = option(
        "auto", "Search", "auto|yes|no", "Leave the points with the workers; auto does so above 5 million rows.",
        one_of("auto", "yes", "no"),
    )  # fmt: skip
    certify: bool = switch(False, "Search", "Prove a bound that no allowed circle exceeds.")

    statistic: str = option("llr", "Test", "llr|nni", "With nni, all areas get an equal chance.", one_of("llr", "nni"))
    small_bonus: float = option(
        0.0,
        "Test",
        "LLR",
        "In time, add this to the score of the smallest circles, as for one building.",
        number(0, 10),
    )
    cores: bool = switch(True, "Test", "Do not look inside large hotspots for the places that stand out.")
    significance: str = option(
        "p", "Test", "p|nni", "List by p-value, or by NNI > 1, which raises false alarms.", one_of("p", "nni")
    )

    def conflicts(self) -> Conflicts:
        """Those that hold for any model, shape and search. search/combination.py has the others."""
        yield from super().conflicts()
        yield self.place_name and self.places is None, "--place-name is a column of --places: give that file too."
        yield self.significance == "nni" and self.statistic != "nni", "--significance nni needs --statistic nni."
        yield self.statistic == "nni" and not self.trials, "--statistic nni needs trials; give --trials above 0."

    @property
    def counts_by_place(self) -> bool:
        """Whether a row is a place with its people, rather than an event."""
        return bool(self.control or (self.population and self.population_layer is None))

    @property
    def level(self) -> float:
        return 1.0 if self.significance == "nni" else self.alpha
