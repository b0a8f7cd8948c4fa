"""The normal model: where a measured value is high, or low."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hotscan.messages.notes import Notes
from hotscan.models.observations import ObservationModel, Observations, elsewhere, fit_of
from hotscan.models.protocol import Fields, Words
from hotscan.models.study import Candidate, Scene, Study
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.scan import Settings
from hotscan.settings.units import measure_text
from hotscan_kernels.statistics.normal import NORMAL, SUM
from hotscan_kernels.statistics.protocol import Statistic

LEAST_RISE = 0.5  # of a core's mean over the rest's, in standard deviations


@dataclass(frozen=True)
class Measurements(Observations):
    """A value, and its weight if they have any."""

    @property
    def statistic(self) -> Statistic:
        return NORMAL

    @cached_property
    def weights(self) -> np.ndarray:
        weights = self.values[:, 1] if self.values.shape[1] > 1 else np.ones(len(self.values))
        return weights / (weights @ self.count)

    @cached_property
    def scaled(self) -> np.ndarray:
        """In standard deviations from the mean."""
        value = self.values[:, 0]
        shifted = (value - value.min()) / np.ptp(value)  # first, or large values would lose their last digits
        centred = shifted - (shifted * self.weights) @ self.count
        return centred / np.sqrt((centred**2 * self.weights) @ self.count)

    @cached_property
    def terms(self) -> np.ndarray:
        return np.column_stack([self.scaled * self.weights, self.weights][: self.values.shape[1]])

    def gauge(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.values[:, 0] * self.weights, self.weights


class Normal(ObservationModel):
    takes = ("value", "weight")
    holds = "measured values"
    drift_remedy = "Subtract each period's mean from them first."
    words = Words(
        noun="observation",
        trial="shuffles the values",
        figures={
            "Observations": ("observed", "{:,}".format),
            "Mean inside": ("mean_inside", measure_text),
            "Mean outside": ("mean_outside", measure_text),
        },
        legend="The means are those of the values inside a hotspot, and of all the others.",
        meaning="the values are high",
        low_meaning="the values are low",
        chart="Bars are the mean of the values in each hotspot's circle; the line is the mean of all values.",
        chart_labels=("Mean", "Mean of all"),
        contrast="The share of the observations in each range of values.",
    )

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        measures = {"value": counts.measured("value", ledger)}
        if "weight" in counts.named:
            measures["weight"] = counts.required("weight", ledger, "no weight", whole=False)
            ledger.set_aside("weight of zero", measures["weight"] == 0)
        return Amounts(counts.cases(ledger), measures=measures)

    def observe(self, scene: Scene, notes: Notes) -> tuple[np.ndarray, Any]:
        if scene.events.cases.max() > 1:
            notes.warn(
                "A row counts as that many separate observations (--count), all with its value. If the value is "
                "rather their mean, the p-values are too small: drop --count, and give that column as --weight."
            )
        return np.column_stack(list(scene.events.measures.values())), Measurements

    def stands_out(self, study: Study, core: Candidate) -> bool:
        fit = fit_of(study)
        assert isinstance(fit, Measurements)
        inside = fit.within(core)
        weight = (fit.weights * fit.count)[inside].sum()
        return bool(abs((fit.terms[:, SUM] * fit.count)[inside].sum()) >= LEAST_RISE * weight * (1 - weight))

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        super().warn(study, settings, notes)
        fit = fit_of(study)
        assert isinstance(fit, Measurements)
        shares = fit.scaled**2 * fit.weights
        if fit.count.sum() >= 30 and shares.max() > 0.5:
            notes.warn(
                f"One value, {measure_text(fit.values[shares.argmax(), 0])}, makes up most of the variance, and can "
                "hide any hotspot. Check it, or scan the values' logarithms or ranks."
            )

    def describe(self, fit: Measurements, insides: list[np.ndarray]) -> Fields:
        inside, outside = np.reshape(list(map(fit.means, insides)), (-1, 2)).T
        return {"mean_inside": inside, "mean_outside": outside}

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        inside, outside = measure_text(hotspot["mean_inside"]), measure_text(hotspot["mean_outside"])
        return f"with a mean {settings['value']} of {inside}, against {outside} {elsewhere(hotspot)}"

    def detail(self, settings: Fields) -> str:
        return super().detail(settings) + (f", weighted by {settings['weight']}" if settings.get("weight") else "")


MODEL = Normal()
