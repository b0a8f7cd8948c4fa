"""What every model says of itself, and the way from a name in the table to that model."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple, Protocol

from hotscan.geometry.extent import Extent
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.common import Conflicts
from hotscan.settings.models import MODELS, VARIANTS
from hotscan.settings.scan import Settings

Fields = dict[str, Any]
Figures = dict[str, tuple[str, Callable[[float], str]]]  # by heading: the field, and how it is written


class Words(NamedTuple):
    """How results speak of a model."""

    noun: str  # what is counted
    trial: str  # completes "Each trial ... at random"
    figures: Figures  # for the table of hotspots
    legend: str  # explains them
    meaning: str  # completes "A hotspot shows where ..."
    chart: str  # explains the bars and the line of `history`
    chart_labels: tuple[str, str]  # and names them
    low_meaning: str = ""  # as `meaning`, for a low one
    directions: tuple[str, str] = ("high", "low")
    contrast: str = ""  # explains the pairs of bars of `contrast`
    contrast_labels: tuple[str, str] = ("Inside", "Elsewhere")


class Contrast(NamedTuple):
    """Pairs of bars that show how a hotspot differs."""

    labels: list[str]
    first: list[float]
    second: list[float]
    are_shares: bool = True


class Model(Protocol):
    """What is expected without a hotspot. It does not know which search runs it."""

    takes: tuple[str, ...]  # its options, among those of ModelSettings
    words: Words
    in_space: bool = True
    in_time: bool = True
    across_places: bool = True  # it can compare some places with the rest
    in_time_alone: bool = True  # and some periods with the rest, in all places together
    has_direction: bool = True
    counts_cases: bool = False  # its statistic is Kulldorff's for counts, which the lattice and the tuned kernels have
    by_area: bool = False  # its baseline is the study area itself

    def conflicts(self, settings: Settings) -> Conflicts:
        """Among the options that it takes."""
        yield from ()

    def columns(self, settings: Settings) -> tuple[str, ...]:
        """The options that name columns of the events."""
        return ("count",)

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        """What each row adds."""
        return Amounts(counts.cases(ledger))

    def fits_on_cells(self, settings: Settings) -> bool:
        """Whether the totals of a fine grid's cells are all that it needs, as out of core."""
        return False

    @abstractmethod
    def fit(self, scene: Scene, notes: Notes) -> Fitted: ...

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        """Of what it assumes, and where the data do not bear that out."""
        return None

    @abstractmethod
    def without(self, study: Study, hotspot: Candidate) -> Study | None:
        """What an iterative scan tests next; None where too little remains."""

    @abstractmethod
    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        """A hotspot's sites, in its periods, as a study in space alone; None where it holds too little."""

    @abstractmethod
    def llr(self, study: Study, window: Candidate) -> float: ...

    def is_low(self, study: Study, window: Candidate) -> bool:
        return study.is_low(window)

    def stands_out(self, study: Study, core: Candidate) -> bool:
        """Whether a core differs enough from the rest to matter, where no floor on the risk sees to that."""
        return True

    @abstractmethod
    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        """Its columns in the table of hotspots, with the verdict's evidence."""

    @abstractmethod
    def history(self, study: Study, hotspot: Candidate) -> tuple[list[Any], list[Any]]:
        """For each period: what the hotspot's sites had, and what was to be expected of them."""

    def contrast(self, study: Study, hotspot: Candidate) -> Contrast | None:
        return None

    @abstractmethod
    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        """Completes "Here lie 20 events, ..."."""

    def detail(self, settings: Fields) -> str:
        """Follows the model's name where a report says what was done."""
        return ""


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r} in this hotscan. {suggest(name, MODELS)}")
    return import_module(f"hotscan.models.{name}").MODEL


def model_for(settings: Mapping[str, Any]) -> Model:
    """The one that is named, as the options that it takes vary it."""
    model = model_named(settings["model"])
    for option, module in VARIANTS.items():
        if settings.get(option) and option in model.takes:
            model = import_module(f"hotscan.models.{module}").variant(model)
    return model
