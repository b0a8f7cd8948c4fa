"""The settings of `hotscan scan`."""

from dataclasses import dataclass
from typing import Any

from hotscan.settings.common import UNITS, Conflicts, MapSettings, SourceSettings, TrialSettings, case_column
from hotscan.settings.options import anything, number, numbers, one_of, option, switch, text, texts, whole
from hotscan.settings.units import Length


@dataclass(frozen=True)
class Settings(MapSettings, TrialSettings, SourceSettings):
    study_area: Any = option(None, "Study area", "FILE", "Polygons where events can occur.", anything)
    bounds: tuple[float, ...] | None = option(
        None, "Study area", "XMIN,YMIN,XMAX,YMAX", "A rectangle in the events' coordinates.",
        numbers("XMIN,YMIN,XMAX,YMAX"),
    )  # fmt: skip
    edge_correction: bool = switch(True, "Study area", "Expect events in a window's whole area, as SaTScan does.")
    keep_outliers: bool = switch(False, "Study area", "Keep stray places far from all others.")

    shape: str = option("circle", "Window", "circle|ring", "The shape of a hotspot.", one_of("circle", "ring"))
    min_radius: Length | None = option(
        None, "Window", "LENGTH", "Such as 200m or 500ft; a ring's inner one.", Length.parse
    )
    max_radius: Length | None = option(None, "Window", "LENGTH", "Such as 2km or 1mi.", Length.parse)
    min_width: Length | None = option(None, "Window", "LENGTH", "The least width of a ring.", Length.parse)
    max_share: float = option(
        0.5, "Window", "SHARE", "The most of the baseline in one window.", number(0, 1, above=True)
    )
    min_cases: int | None = option(
        None, "Window", "N", "The fewest cases in a hotspot: 2 if centered or in time, else 1.", whole(1, 10**9)
    )

    method: str = option(
        "auto", "Search", "NAME", "Free centres (auto), SaTScan's circles (centered), or the papers' searches for "
        "circles (cgc) and for rings (dgplmr).", one_of("auto", "centered", "cgc", "dgplmr"),
    )  # fmt: skip
    centers: Any = option(None, "Search", "FILE", "Centre the circles on these points (centered).", anything)
    out_of_core: str = option(
        "auto", "Search", "auto|yes|no", "Leave the points with the workers; auto does so above 5 million rows.",
        one_of("auto", "yes", "no"),
    )  # fmt: skip
    certify: bool = switch(False, "Search", "Prove a bound that no allowed circle exceeds.")

    model: str = option(
        "uniform", "Model", "NAME", "Expect by area (uniform), controls (bernoulli), population (poisson), or "
        "each place's and each date's own total (permutation).",
        one_of("uniform", "bernoulli", "poisson", "permutation"),
    )  # fmt: skip
    case: str | None = option(None, "Model", "COL[=A|B]", "Marks the cases, or counts them.", case_column)
    control: str | None = option(None, "Model", "COL", "Counts the controls at each place.", text)
    controls: Any = option(None, "Model", "FILE", "The controls, when EVENTS holds only cases.", anything)
    population: str | None = option(None, "Model", "COL", "Counts all people at each place.", text)
    population_layer: Any = option(None, "Model", "FILE", "Polygons or points that hold --population.", anything)
    census: str | None = option(None, "Model", "COL", "The date of each row of --population-layer.", text)
    covariate: tuple[str, ...] = option((), "Model", "COL", "Adjust for this category, such as age group.", texts)

    time_unit: str | None = option(None, "Time", "|".join(UNITS), "What durations are counted in.", one_of(*UNITS))
    time_step: int = option(1, "Time", "N", "Group this many units into one period.", whole(1, 10**5))
    min_duration: int = option(1, "Time", "N", "The fewest units that a hotspot lasts.", whole(1, 10**6))
    max_duration: int | None = option(None, "Time", "N", "The most; half the study if not given.", whole(1, 10**6))
    prospective: bool = switch(False, "Time", "Look only for hotspots that last until the end.")
    adjust_weekday: bool = switch(False, "Time", "Allow each place its own weekly rhythm (permutation).")

    statistic: str = option("llr", "Test", "llr|nni", "With nni, all areas get an equal chance.", one_of("llr", "nni"))
    significance: str = option(
        "p", "Test", "p|nni", "List by p-value, or by NNI > 1, which raises false alarms.", one_of("p", "nni")
    )

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield self.study_area is not None and self.bounds, "Give --study-area or --bounds, not both."
        yield from self._search_conflicts()
        yield from self._model_conflicts()
        yield from self._time_conflicts()

    def _search_conflicts(self) -> Conflicts:
        yield self.certify and self.method != "auto", "--certify works with --method auto only; drop one of them."
        yield self.centers is not None and self.method != "centered", "--centers needs --method centered."
        published = self.method in ("cgc", "dgplmr")
        ring = self.shape == "ring"
        nni = self.statistic == "nni"
        yield published and self.model != "uniform", f"--method {self.method} has only the uniform model. Use auto."
        yield ring and self.method in ("centered", "cgc"), f"--method {self.method} has no rings. Use auto or dgplmr."
        yield not ring and (self.method == "dgplmr" or self.min_width), "--min-width and dgplmr need --shape ring."
        yield self.min_width and not self.min_width.value, "--min-width must be above zero."
        yield nni and self.method != "auto", f"--statistic nni works with --method auto only, not {self.method}."
        yield nni and self.model != "uniform", "--statistic nni compares equal areas, so it needs --model uniform."
        yield nni and self.certify, "--certify bounds the LLR, not the NNI. Drop it, or --statistic nni."
        yield nni and not self.trials, "--statistic nni estimates n* from the trials; give --trials above 0."
        yield (
            self.out_of_core == "yes" and not self.can_stream,
            "--out-of-core yes takes --method auto in space alone, with no --certify, --covariate or --controls, "
            "and a population only as --population-layer. Drop it.",
        )
        yield self.significance == "nni" and not nni, "--significance nni needs --statistic nni."

    def _model_conflicts(self) -> Conflicts:
        uniform, bernoulli, poisson = (self.model == name for name in ("uniform", "bernoulli", "poisson"))
        two_files = self.controls is not None
        per_place = self.control or self.population
        yield from [
            (
                not (bernoulli or poisson) and (self.case or per_place),
                "--case, --control and --population need --model bernoulli or poisson.",
            ),
            (not bernoulli and (self.control or two_files), "Controls need --model bernoulli."),
            ((uniform or bernoulli) and self.covariate, "--covariate needs --model poisson or permutation."),
            (not poisson and self.population_layer is not None, "--population-layer needs --model poisson."),
            (poisson and not self.population, "--model poisson needs the population's column: give --population."),
            (
                poisson and self.population_layer is None and not (self.case or self.count),
                "Say which column counts the cases with --count, or give the population as --population-layer.",
            ),
            (
                bernoulli and not (self.case or two_files or (self.count and per_place)),
                "--model bernoulli needs to know the cases: give --case, or the controls' file as --controls.",
            ),
            (two_files and (self.case or per_place), "With --controls, drop --case, --control and --population."),
            (self.control and self.population, "Give --control or --population, not both."),
            (self.case and self.count and per_place, "--case and --count would both count the cases; drop one."),
            (not uniform and not self.edge_correction, "--no-edge-correction applies to the uniform model only."),
        ]

    def _time_conflicts(self) -> Conflicts:
        asked = self.time_unit or self.max_duration or self.prospective or max(self.min_duration, self.time_step) > 1
        yield from [
            ((asked or self.model == "permutation") and not self.time, "A space-time scan needs dates: give --time."),
            (asked and not self.in_time, "The uniform model has no space-time scan. Use --model permutation."),
            (self.adjust_weekday and self.model != "permutation", "--adjust-weekday needs --model permutation."),
            (
                self.census and (self.population_layer is None or not self.time),
                "--census needs --population-layer and --time.",
            ),
            (self.certify and self.in_time, "--certify is not available for space-time scans; drop it."),
        ]

    @property
    def in_time(self) -> bool:
        """With the uniform model, --time only selects a period."""
        return self.time is not None and self.model != "uniform"

    @property
    def counts_by_place(self) -> bool:
        """Whether a row is a place with its people, rather than an event."""
        return bool(self.control or (self.population and self.population_layer is None))

    @property
    def uses_area(self) -> bool:
        """Whether the study area's size and shape matter, to the model or to the search."""
        return self.model == "uniform" or self.method != "centered"

    @property
    def noun(self) -> str:
        return "case" if self.model in ("bernoulli", "poisson") else "event"

    @property
    def can_stream(self) -> bool:
        """Whether counts on a fine grid, and the points near each rim, are all that the scan needs."""
        simple = not (self.in_time or self.certify or self.covariate or self.controls is not None)
        return simple and self.method == "auto" and (self.model != "poisson" or self.population_layer is not None)

    @property
    def fewest_cases(self) -> int:
        return self.min_cases or (2 if self.method == "centered" or self.in_time else 1)

    @property
    def level(self) -> float:
        return 1.0 if self.significance == "nni" else self.alpha

    def echo(self) -> dict[str, Any]:
        return super().echo() | {"min_cases": self.fewest_cases}
