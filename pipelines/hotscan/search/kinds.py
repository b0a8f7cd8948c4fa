"""The kinds of scan that can be run, and the nearest of them to one that cannot."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from hotscan.messages.notes import either
from hotscan.models.protocol import model_for
from hotscan.search.methods import METHODS
from hotscan.settings.models import MODELS
from hotscan.settings.options import flag
from hotscan.settings.scan import Settings
from hotscan.settings.shapes import SHAPES
from hotscan.shapes.protocol import shape_named

TIMES = ("space", "retrospective", "prospective")
# How far each change is from what was asked. The model is the question; the method only a way to answer it.
DISTANCES = {"method": 1, "statistic": 1, "shape": 4, "model": 8}


class Kind(NamedTuple):
    shape: str
    method: str
    statistic: str
    model: str
    time: str


def supported(options: Mapping[str, Any] = {}) -> Iterator[Kind]:
    """With each model as these options vary it."""
    for shape, ((name, statistic), method), model in itertools.product(SHAPES, METHODS.items(), MODELS):
        kind = model_for({**options, "model": model})
        form = shape_named(shape)
        if method.scans(form) and method.scores(kind) and form.suits(kind):
            in_time = kind.in_time and method.scans_in_time(form)
            times = TIMES[:1] * (kind.in_space and form.has_place) + TIMES[1:] * in_time
            yield from (Kind(shape, name, statistic, model, time) for time in times)


def nearest_to(settings: Settings) -> str:
    """The least that must change, as a sentence. A model that was not chosen gives way before a shape that was."""
    model = model_for(vars(settings))
    needs_time = not (model.in_space and shape_named(settings.shape).has_place)
    in_time = settings.asks_for_runs or needs_time or (settings.time is not None and model.in_time)
    asked = Kind(settings.shape, settings.method, settings.statistic, settings.model, TIMES[in_time])
    distances = DISTANCES | ({"model": 2} if settings.model == Settings.model else {})
    changes = [
        {name: value for name, value in kind._asdict().items() if value != getattr(asked, name)}
        for kind in supported(vars(settings))
        if kind.time == asked.time
    ]
    least = min(changes, key=lambda change: sum(distances[name] for name in change))
    alike = [change for change in changes if change.keys() == least.keys()]
    name, *others = sorted(least, key=distances.__getitem__, reverse=True)
    choices = [change[name] for change in alike if all(change[other] == least[other] for other in others)]
    if settings.asks_for_runs:  # the models that are made for time come first
        choices.sort(key=lambda choice: choice in MODELS and model_for({"model": choice}).in_space)
    beside = "".join(f" {flag(other)} {least[other]}" for other in others)
    return f"Use {flag(name)} {either(choices)}{', with' * bool(others)}{beside}."
