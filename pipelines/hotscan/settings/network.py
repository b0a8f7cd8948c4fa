"""The settings of `hotscan network`."""

from dataclasses import dataclass
from typing import Any

from hotscan.messages.errors import ColumnError
from hotscan.settings.common import Conflicts, DurationSettings, MapSettings, NameSettings, WindowTestSettings
from hotscan.settings.models import STREET_MODELS
from hotscan.settings.options import anything, flag, number, one_of, option, switch, text, whole
from hotscan.settings.units import Length


def _length(help: str) -> Any:
    return option(None, "Network", "LENGTH", help, Length.parse)


@dataclass(frozen=True)
class NetworkSettings(MapSettings, NameSettings, WindowTestSettings, DurationSettings):
    usual = ("network", "where", "step", "max_buffer", "max_path", "model", "time", "out")

    network: Any = option(None, "Network", "FILE", "The roads: a layer of lines, or GraphML.", anything)
    exposure: str | None = option(None, "Network", "COL", "Each road's traffic volume, or the like.", text)
    step: Length | None = _length("By how much buffers grow; 100m if not given.")
    min_buffer: Length | None = _length("The smallest inner buffer; above 0, every hotspot has a hole.")
    max_buffer: Length | None = _length("The largest outer buffer; 5 steps if not given.")
    max_path: Length | None = _length("The longest centre path; 20 steps if not given.")
    tolerance: Length | None = _length("Roads meet if one ends this near another; 1m if not given.")
    max_snap: Length | None = _length("Set aside events farther than this from any road.")
    max_share: float = option(
        0.5, "Network", "SHARE", "The most of the baseline in one band.", number(0, 1, above=True)
    )
    min_cases: int = option(2, "Network", "N", "The fewest events in a hotspot.", whole(1, 10**9))
    model: str = option(
        "uniform", "Model", "uniform|permutation", "Expect by street length, or in time by each street's own total.",
        one_of(*STREET_MODELS),
    )  # fmt: skip
    adjust_weekday: bool = switch(False, "Time", "Allow for each street's own weekly rhythm.")

    @property
    def in_time(self) -> bool:
        return STREET_MODELS[self.model]

    def conflicts(self) -> Conflicts:
        yield from super().conflicts()
        yield self.network is None, "Say where the roads are, as in --network roads.gpkg."
        for name in ("step", "tolerance", "max_snap"):
            yield getattr(self, name) and not getattr(self, name).value, f"{flag(name)} must be above zero."
        yield self.in_time and not self.time, ColumnError("--model permutation needs dates: give --time.", "time")
        yield (
            (self.asks_for_runs or self.adjust_weekday) and not self.in_time,
            "Streets in time need --model permutation.",
        )
        yield (
            self.in_time and (self.exposure or self.snapped == "yes"),
            "--model permutation compares each street with its own past, wherever events are recorded. "
            "Drop --exposure and --snapped.",
        )
