"""A scan is a shape, a model and a search. What goes with what follows from their three tables alone."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from hotscan.geometry.periods import Durations
from hotscan.messages.errors import ColumnError
from hotscan.messages.notes import either
from hotscan.models.protocol import Model, model_for, model_named
from hotscan.read.rows import Request
from hotscan.search.kinds import nearest_to
from hotscan.search.lattice.in_time import MOST_CYLINDERS
from hotscan.search.methods import METHODS, Method
from hotscan.settings.common import Conflicts, RunSettings, refuse
from hotscan.settings.models import MODELS, VARIANTS, ModelSettings
from hotscan.settings.options import declared, flag, is_given
from hotscan.settings.scan import Settings
from hotscan.settings.shapes import SHAPES, ShapeSettings
from hotscan.shapes.protocol import Bounded, Nested, Shape, shape_named

MANY_EVENTS = 5_000_000
WINDOWS_PER_SQUARE = 11  # of the coarsest lattice of circles, on a square as wide as the smallest radius


@dataclass(frozen=True)
class Combination:
    settings: Settings
    shape: Shape
    model: Model
    method: Method

    @classmethod
    def of(cls, settings: Settings) -> "Combination":
        """Refuses, before any data are read, what cannot be run."""
        settings = _completed(settings)
        shape, model = shape_named(settings.shape), model_for(vars(settings))
        refuse(_with_remedy(_unserved(settings, shape, model), settings))
        combination = cls(settings, shape, model, METHODS[settings.method, settings.statistic])
        refuse(combination._conflicts())
        return combination

    @property
    def in_time(self) -> bool:
        """Under a model that has no space-time scan, --time only selects a period."""
        return self.settings.time is not None and self.model.in_time

    @property
    def uses_area(self) -> bool:
        """Whether the study area's size and shape matter, to the model or to the search."""
        return self.model.by_area or self.method.free_centres

    @property
    def fewest_cases(self) -> int:
        return self.settings.min_cases or (1 if self.method.free_centres and not self.in_time else 2)

    @property
    def runs_on_cells(self) -> bool:
        """Whether counts on a fine grid, and the points near each rim, are all that the scan needs."""
        settings = self.settings
        simple = not (settings.certify or settings.distinct or settings.regions is not None)
        simple &= not settings.iterative and settings.snapped != "yes" and not (settings.tags or settings.small_bonus)
        return simple and self.method.on_cells and self.model.fits_on_cells(self.settings)

    @property
    def takes_sites(self) -> bool:
        return self.method.takes_sites and self.settings.edge_correction

    @property
    def has_small_circles(self) -> bool:
        """Whether circles may get as small as the places warrant. A stated minimum radius holds everywhere."""
        is_wanted = self.settings.min_radius is None or self.settings.small_bonus > 0
        return self.method.adapts and isinstance(self.shape, Nested) and is_wanted

    @property
    def has_checked_tail(self) -> bool:
        searched = self.settings.prospective or (self.method.has_checked_tail and self.model.by_area)
        searched &= not self.settings.small_bonus
        return searched and self.shape.has_checked_tail and self.model.counts_cases and not self.seeks_low

    @property
    def seeks_low(self) -> bool:
        return self.settings.directions[1]

    @property
    def request(self) -> Request:
        # A remote place in a table of populations is real, and one does no harm where area plays no part.
        trusts_places = self.settings.keep_outliers or self.settings.counts_by_place or not self.uses_area
        model = self.model
        return Request(
            model.words.noun,
            self.in_time,
            trusts_places,
            self.settings.time_unit,
            model.columns(self.settings),
            model.amounts,
            self.settings.tags,
        )

    def affordable_radius(self, rectangle: float, durations: Durations, events: float) -> float:
        """The least for a default, where a table of all cylinders is needed.

        It is for low windows, and if each period keeps its total. It is also if events are too many to sweep, and then
        it must fit a small worker too.
        """
        runs = len(durations.ladder()) if self.in_time else 1
        if self.in_time and events > MANY_EVENTS:
            runs = max(runs, 2 * (durations.periods - durations.too_old))
            return math.sqrt(WINDOWS_PER_SQUARE * rectangle * runs / (MOST_CYLINDERS / 10))
        is_swept = not (self.settings.adjust_time == "stratified" or self.seeks_low)
        needs_table = self.in_time and not (is_swept or self.shape.is_hollow)
        return math.sqrt(WINDOWS_PER_SQUARE * rectangle * runs / MOST_CYLINDERS) if needs_table else 0.0

    def echo(self) -> dict[str, Any]:
        direction = (self.settings.direction or "high") if self.model.has_direction else None
        return self.settings.echo() | {"min_cases": self.fewest_cases, "direction": direction}

    def _conflicts(self) -> Conflicts:
        yield from self._unused(ShapeSettings, "shape", SHAPES, shape_named)
        yield from self._unused(ModelSettings, "model", MODELS, model_named)
        yield from self.shape.conflicts(self.settings)
        yield from self.model.conflicts(self.settings)
        yield from self._time_conflicts()
        settings = self.settings
        yield settings.adjust_streams and not settings.stream, "--adjust-streams needs their column: give --stream."
        yield (
            self.seeks_low and not self.model.has_direction,
            f"--model {settings.model} has no high or low. Drop --direction, or give --model ordinal.",
        )
        yield (
            self.seeks_low and not self.method.seeks_low,
            "Low windows need --method auto or centered, with the LLR. Give those, or drop --direction.",
        )
        yield (
            settings.certify and not (self.method.certifies and isinstance(self.shape, Bounded)),
            "--certify works with --method auto only, with the LLR and for one stream of counts in circles or rings. "
            "Drop it.",
        )
        yield (
            settings.snapped == "yes" and not self.takes_sites,
            "--snapped yes works with --method auto or centered, with the LLR and with edge correction. Drop it.",
        )
        yield settings.centers is not None and self.method.free_centres, "--centers needs --method centered."
        yield (
            settings.out_of_core == "yes" and not self.runs_on_cells,
            "--out-of-core yes takes --method auto, with no --certify, --covariate, --controls, "
            "--distinct, --regions, --iterative, --label, --profile, --small-bonus or --snapped yes, and a "
            "population only as --population-layer. Drop it.",
        )

    def _unused(
        self, kind: type, choice: str, table: Iterable[str], named: Callable[[str], Model | Shape]
    ) -> Conflicts:
        """An option that only another model or shape takes would be ignored."""
        taken = {choice, "direction", *named(getattr(self.settings, choice)).takes, *declared(RunSettings)}
        for name, (_, default) in declared(kind).items():
            if name not in taken and is_given(getattr(self.settings, name), default):
                takers = either(one for one in table if name in named(one).takes)
                yield True, f"{flag(f'no_{name}' if default is True else name)} needs --{choice} {takers}."

    def _untimed(self) -> Conflicts:
        settings = self.settings
        yield settings.asks_for_runs and not self.model.in_time, f"The {settings.model} model has no space-time scan"
        yield self.in_time and not self.shape.in_time, f"--shape {settings.shape} has no space-time scan"
        is_served = self.method.scans_in_time(self.shape)
        yield self.in_time and not is_served, f"--method {settings.method} has no space-time scan"

    def _time_conflicts(self) -> Conflicts:
        settings = self.settings
        yield (
            not (self.shape.has_place or settings.time),
            ColumnError(f"--shape {settings.shape} needs dates: give --time.", "time"),
        )
        yield (
            not (self.model.in_space or settings.time),
            ColumnError(f"--model {settings.model} needs dates: give --time.", "time"),
        )
        yield from _with_remedy(self._untimed(), settings)
        yield (
            settings.small_bonus and not (self.in_time and self.has_small_circles),
            "--small-bonus is for space-time scans of circles with free centres. Drop it.",
        )
        yield self.in_time and settings.certify, "--certify is not available for space-time scans; drop it."


def _unserved(settings: Settings, shape: Shape, model: Model) -> Conflicts:
    named = f"--model {settings.model}" + "".join(f" {flag(name)}" for name in VARIANTS if getattr(settings, name))
    is_served = shape.suits(model) and any(one.scores(model) and one.scans(shape) for one in METHODS.values())
    yield not is_served, f"{named} cannot be scanned with --shape {settings.shape}"
    asked = f"--method {settings.method}" if settings.statistic == "llr" else f"--statistic {settings.statistic}"
    yield (settings.method, settings.statistic) not in METHODS, f"{asked} does not go with --method {settings.method}"
    method = METHODS[settings.method, settings.statistic]
    yield not method.scores(model), f"{asked} does not go with {named}"
    yield not method.scans(shape), f"{asked} does not go with --shape {settings.shape}"


def _with_remedy(faults: Conflicts, settings: Settings) -> Conflicts:
    return ((True, f"{fault}. {nearest_to(settings)}") for is_so, fault in faults if is_so)


def _completed(settings: Settings) -> Settings:
    """With the model, the direction and the search that the other settings imply."""
    settings = replace(settings, shape=settings.meant_shape)
    if settings.split:
        settings = replace(settings, direction=settings.direction or "both")
    if model_named(settings.model).by_area:
        implied = "bernoulli" if settings.split else "steady" if settings.in_time_alone else settings.model
        settings = replace(settings, model=implied)
    model, shape = model_for(vars(settings)), shape_named(settings.shape)
    in_time = (settings.time is not None or not model.in_space) and model.in_time and shape.in_time
    serving = [
        name
        for (name, _), method in METHODS.items()
        if method.scores(model) and method.scans(shape) and (method.scans_in_time(shape) or not in_time)
    ]
    gives_way = (settings.method, settings.statistic) == ("auto", "llr") and serving == ["centered"]
    return replace(settings, method="centered") if gives_way else settings
