"""The ordinal model: where ranked categories, such as stages or severities, are higher or lower than in the rest."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from hotscan.messages.notes import Notes, some_of
from hotscan.models.multinomial import Categories, Multinomial
from hotscan.models.study import Scene
from hotscan.read.categories import in_order
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan_kernels.statistics.categories import Mix

CODES_FOR_UNKNOWN = ("9", "99", "999", "-1", "-9", "-99")


@dataclass(frozen=True)
class Grades(Categories):
    """The `names` run from the lowest to the highest."""

    @cached_property
    def totals(self) -> Mix:
        return Mix(np.bincount(self.category, self.count), True, self.rules.totals)

    def excess(self, inside: np.ndarray) -> tuple[str, np.ndarray]:
        """All on one side of the cut that parts the inside best from the rest, in a direction that is sought."""
        names = self.bands()[0]
        observed = self.observed(inside)
        share = np.cumsum(self.totals.sizes)[:-1] / self.totals.sizes.sum()
        lower = (np.cumsum(observed)[:-1] / observed.sum() - share) / np.sqrt(share * (1 - share))
        sought = self.rules.totals
        cut = int(np.maximum(lower if sought.low else -np.inf, -lower if sought.high else -np.inf).argmax())
        is_above = np.arange(len(names)) > cut
        if sought.low and (lower[cut] > 0 or not sought.high):
            return names[cut] + " or lower" * (cut > 0), ~is_above
        return names[cut + 1] + " or higher" * (cut + 2 < len(names)), is_above


class Ordinal(Multinomial):
    takes = ("value", "order")
    has_direction = True
    holds = "ranked categories"
    words = Multinomial.words._replace(meaning="the categories are high", low_meaning="the categories are low")

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        amounts = super().amounts(counts, ledger)
        labels, label = np.unique(amounts.measures["value"], return_inverse=True)
        in_use = labels[np.unique(ledger.kept(label))].tolist()
        order = in_order(in_use, counts.settings.order, counts.table[counts.named["value"]]) if in_use[1:] else in_use
        counts.notes.assume(f"From low to high, the categories are {some_of(order, 12)} (--order).")
        if not counts.settings.order and (code := _stray_code(order)):
            counts.notes.warn(
                f"The category {code} stands apart from the others. If it means 'unknown', leave it out with "
                f"--where '{counts.named['value']}!={code}'."
            )
        ranks = np.array([order.index(one) if one in order else -1 for one in labels])
        return amounts._replace(measures={**amounts.measures, "rank": ranks[label]})

    def observe(self, scene: Scene, notes: Notes) -> tuple[np.ndarray, Any]:
        measures = scene.events.measures
        _, first, numbers = np.unique(measures["rank"], return_index=True, return_inverse=True)
        return numbers[:, None], partial(Grades, names=measures["value"][first])


MODEL = Ordinal()


def _stray_code(order: list[str]) -> str | None:
    if len(order) < 3 or not all(label.lstrip("-").isdecimal() for label in order):
        return None
    ends = (order[0], order[1]), (order[-1], order[-2])
    return next((end for end, beside in ends if end in CODES_FOR_UNKNOWN and abs(int(end) - int(beside)) > 1), None)
