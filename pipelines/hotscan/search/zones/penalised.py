"""Several families of zones as one search, where each has its own penalty."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hotscan.inference.montecarlo import Divisible, Simulator, anew


@dataclass(frozen=True)
class Penalised:
    """Its simulators draw the same data set from the same unused stream. A trial scores the highest of them."""

    simulators: list[Simulator]
    penalties: list[float]

    @property
    def lanes(self) -> int:
        return self.simulators[0].lanes

    @property
    def parts(self) -> int:
        return len(self.simulators) * self._each

    @property
    def _each(self) -> int:
        first = self.simulators[0]
        return first.parts if isinstance(first, Divisible) else 1

    def part(self, number: int) -> "Penalised":
        which, part = divmod(number, self._each)
        simulator: Any = self.simulators[which]
        return Penalised([simulator.part(part) if self._each > 1 else simulator], [self.penalties[which]])

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        copies = [streams, *(anew(streams) for _ in self.simulators[1:])]
        each = zip(self.simulators, self.penalties, copies, strict=True)
        return np.max([penalty * simulator.scores(own) for simulator, penalty, own in each], axis=0)

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return self.simulators[0].tie_breaks(streams)
