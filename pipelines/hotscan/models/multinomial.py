"""The multinomial model: where the mix of categories, such as offences or variants, differs from the rest."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from hotscan.messages.notes import Notes
from hotscan.models.observations import ObservationModel, Observations, elsewhere
from hotscan.models.protocol import Fields, Words
from hotscan.models.study import Candidate, Scene, Study
from hotscan.read.categories import read_categories
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.units import share_text
from hotscan_kernels.statistics.categories import CATEGORIES, Mix
from hotscan_kernels.statistics.protocol import Statistic

MOST_CATEGORIES = 100
COST_OF_HYPERGEOMETRIC = 10  # NumPy's sampler for one entry and category, against shuffling one observation
LEAST_SHIFT = 0.1  # of a core's observations would have to change category to give it the mix of the rest


@dataclass(frozen=True)
class Categories(Observations):
    """A value is the number of one of the `names`."""

    names: np.ndarray

    @property
    def statistic(self) -> Statistic:
        return CATEGORIES

    @cached_property
    def totals(self) -> Mix:
        return Mix(np.bincount(self.category, self.count), False, self.rules.totals)

    @cached_property
    def category(self) -> np.ndarray:
        """Each row's, among those that occur."""
        return np.unique(self.values[:, 0], return_inverse=True)[1]

    def bands(self) -> tuple[list[str], np.ndarray]:
        return self.names[np.unique(self.values[:, 0]).astype(int)].tolist(), self.category

    def added(self, group: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return self._table(group, self.category[rows], self.count[rows])

    def sums(self, rng: np.random.Generator | None) -> np.ndarray:
        """In narrow integers, which spare the cache."""
        return self._drawn(rng).astype(np.int8 if self.entries.baseline.max() < 2**7 else np.int32)

    def _drawn(self, rng: np.random.Generator | None) -> np.ndarray:
        sizes = self.totals.sizes.astype(np.int64)
        if rng is None:
            return super().sums(None)
        if sizes.sum() < COST_OF_HYPERGEOMETRIC * len(self.entries.site) * (len(sizes) - 1):
            entry, row = self.singly
            return self._table(entry, rng.permutation(self.category[row]))
        left = self.entries.baseline.astype(np.int64)
        columns = []
        for size in sizes[:-1]:
            columns.append(rng.multivariate_hypergeometric(left, size))
            left = left - columns[-1]
        return np.column_stack([*columns, left])

    def _table(self, group: np.ndarray, category: np.ndarray, count: np.ndarray | None = None) -> np.ndarray:
        width = len(self.totals.sizes)
        return np.bincount(group * width + category, count, (group[-1] + 1) * width).reshape(-1, width)

    def observed(self, inside: np.ndarray) -> np.ndarray:
        return np.bincount(self.category, self.count * inside)

    def excess(self, inside: np.ndarray) -> tuple[str, np.ndarray]:
        """The categories that are most over-represented `inside`: in words, and marked."""
        observed = self.observed(inside)
        expected = self.totals.sizes * observed.sum() / self.totals.sizes.sum()
        top = (np.sqrt(observed) - np.sqrt(expected)).argmax()
        return self.bands()[0][top], np.arange(len(observed)) == top

    def gauge(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.excess(inside)[1][self.category].astype(float), np.ones(len(inside))


class Multinomial(ObservationModel):
    takes: tuple[str, ...] = ("value",)
    has_direction = False
    holds = "categories"
    drift_remedy = "Scan a shorter study period, or space alone."
    words = Words(
        noun="observation",
        trial="shuffles the categories",
        figures={
            "Observations": ("observed", "{:,}".format),
            "More of": ("excess", str),
            "Share inside": ("share_inside", share_text),
            "Share outside": ("share_outside", share_text),
        },
        legend="The shares are those of what is most over-represented; the test weighs all categories.",
        meaning="the mix of categories is unusual",
        chart="Bars are the share of what is most over-represented in each hotspot; the line is its share of all.",
        chart_labels=("Share", "Share of all"),
        contrast="The share of the observations in each category.",
    )

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        cases = counts.cases(ledger)
        return Amounts(cases, measures={"value": read_categories(counts, "value", ledger, MOST_CATEGORIES)})

    def observe(self, scene: Scene, notes: Notes) -> tuple[np.ndarray, Any]:
        names, numbers = np.unique(scene.events.measures["value"], return_inverse=True)
        return numbers[:, None], partial(Categories, names=names)

    def stands_out(self, study: Study, core: Candidate) -> bool:
        _, inside, outside, _ = self.contrast(study, core)
        return bool(np.abs(np.subtract(inside, outside)).sum() / 2 >= LEAST_SHIFT)

    def describe(self, fit: Categories, insides: list[np.ndarray]) -> Fields:
        shares = np.reshape(list(map(fit.means, insides)), (-1, 2)).T
        observed = list(map(fit.observed, insides))
        lists = {
            "categories": [np.array(fit.bands()[0])] * len(insides),
            "observed_by_category": [one.astype(np.int64) for one in observed],
            "expected_by_category": [fit.totals.sizes * one.sum() / fit.totals.sizes.sum() for one in observed],
        }
        excess = pd.array([fit.excess(inside)[0] for inside in insides], "str")
        fields = {"excess": excess, "share_inside": shares[0], "share_outside": shares[1]}
        return fields | {name: pd.Series(rows, dtype=object) for name, rows in lists.items()}

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        inside, outside = share_text(hotspot["share_inside"]), share_text(hotspot["share_outside"])
        return f"of which {inside} have {settings['value']} {hotspot['excess']}, against {outside} {elsewhere(hotspot)}"


MODEL = Multinomial()
