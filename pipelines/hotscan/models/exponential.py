"""The exponential model: where an event, such as death or an arrest, comes sooner or later than in the rest.

As in SaTScan, high means a high rate of events, and so short times.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.models.observations import ObservationModel, Observations, elsewhere, fit_of
from hotscan.models.protocol import Contrast, Fields, Words
from hotscan.models.study import Candidate, Scene, Study
from hotscan.read.counts import Amounts, Counts
from hotscan.read.guessing import words_of
from hotscan.read.ledger import Ledger
from hotscan.settings.units import measure_text, number_text, rounded
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.exponential import EXPONENTIAL
from hotscan_kernels.statistics.protocol import Statistic

LEAST_RATIO = 1.2  # of a core's rate and the rest's, either way
MARKS_EVENTS = {"event", "status", "dead", "death", "died", "deceased", "observed", "failed", "failure"}


@dataclass(frozen=True)
class Waits(Observations):
    """A time, and 1 if the event ended it."""

    @property
    def statistic(self) -> Statistic:
        return EXPONENTIAL

    @cached_property
    def totals(self) -> Totals:
        time, events = self.count @ self.values
        return self.rules.totals._replace(cases=float(events), baseline=float(time))

    @cached_property
    def terms(self) -> np.ndarray:
        return self.values[:, ::-1].copy()

    @property
    def varies(self) -> bool:
        return bool(self.values[:, 1].any() and np.ptp(self.values, axis=0).any())

    def gauge(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.values[:, 1], self.values[:, 0]

    def still_waiting(self, rows: np.ndarray, times: np.ndarray) -> list[float]:
        """Kaplan and Meier's estimate, at each of the `times`."""
        ends, end = np.unique(self.values[rows, 0], return_inverse=True)
        at_risk = np.cumsum(np.bincount(end, self.count[rows])[::-1])[::-1]
        events = np.bincount(end, (self.count * self.values[:, 1])[rows])
        return np.append(1, np.cumprod(1 - events / at_risk))[np.searchsorted(ends, times, "right")].tolist()


class Exponential(ObservationModel):
    takes = ("value", "censored")
    holds = "survival or waiting times"
    drift_remedy = "If later rows were followed for less long, censor all times at the shortest follow-up."
    words = Words(
        noun="observation",
        trial="shuffles the times",
        figures={
            "Observations": ("observed", "{:,}".format),
            "Events": ("uncensored", "{:,}".format),
            "Mean time inside": ("mean_inside", measure_text),
            "Mean time outside": ("mean_outside", measure_text),
            "Hazard ratio": ("hazard_ratio", number_text),
        },
        legend="A mean time is all time waited ÷ the events. The hazard ratio is the rate inside ÷ the rate outside.",
        meaning="events come soon",
        low_meaning="events come late",
        directions=("high (sooner)", "low (later)"),
        chart="Bars are the events per unit of time waited, in each hotspot's circle; the line is the rate of all.",
        chart_labels=("Rate", "Rate of all"),
        contrast="The share that is still waiting after each time, allowing for censoring (Kaplan–Meier).",
    )

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        times = counts.required("value", ledger, "no value", whole=False)
        censored = counts.labels(ledger, "censored") if "censored" in counts.named else np.zeros(len(times))
        column = counts.named.get("censored", "")
        words = set(words_of(column))
        if words & MARKS_EVENTS and "censored" not in counts.marked and not any("cens" in word for word in words):
            counts.notes.warn(
                f"A 1 in {column!r} was taken to mean censored, with no event. If it marks the event, every result is "
                f"wrong: give --censored '{column}=0'."
            )
        return Amounts(counts.cases(ledger), measures={"value": times, "event": 1 - censored})

    def observe(self, scene: Scene, notes: Notes) -> tuple[np.ndarray, Any]:
        count = scene.events.cases
        times, events = scene.events.measures.values()
        if events @ count < 2:
            raise InputError("Fewer than two times ended in an event; the others are censored. Check --censored.")
        notes.assume(
            f"Of {counted(count.sum(), 'time')}, {(1 - events) @ count:,.0f} ended without the event (--censored)."
        )
        if not times.all():  # an event that takes no time has an endless rate
            least = times[times > 0].min(initial=np.inf) / 2 if times.any() else 1.0
            notes.assume(f"A time of zero counts as {measure_text(least)}, half the shortest other one.")
            times = np.maximum(times, least)
        return np.column_stack([times, events]), Waits

    def stands_out(self, study: Study, core: Candidate) -> bool:
        rates = fit_of(study).means(fit_of(study).within(core))
        return max(rates) >= LEAST_RATIO * min(rates)

    def describe(self, fit: Waits, insides: list[np.ndarray]) -> Fields:
        time, events = np.reshape([(fit.count * inside) @ fit.values for inside in insides], (-1, 2)).T
        totals = fit.totals
        inside, outside = np.reshape(list(map(fit.means, insides)), (-1, 2)).T
        known_inside, known_outside = (np.where(rate > 0, rate, np.nan) for rate in (inside, outside))
        return {
            "uncensored": events.astype(np.int64),
            "expected_uncensored": time * totals.cases / totals.baseline,
            "mean_inside": 1 / known_inside,
            "mean_outside": 1 / known_outside,
            "hazard_ratio": inside / known_outside,
        }

    def contrast(self, study: Study, hotspot: Candidate) -> Contrast:
        fit = fit_of(study)
        assert isinstance(fit, Waits)
        inside = fit.within(hotspot)
        quantiles = np.quantile(fit.values[:, 0].repeat(fit.count), [0.1, 0.25, 0.5, 0.75, 0.9])
        times = np.unique([rounded(time, 2) for time in quantiles])
        labels = [f"after {measure_text(time)}" for time in times]
        return Contrast(labels, fit.still_waiting(inside, times), fit.still_waiting(~inside, times))

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        events = f"with {counted(hotspot['uncensored'], 'event')}"
        if hotspot["mean_inside"] is None or hotspot["mean_outside"] is None:
            return f"{events}, against {number_text(hotspot['expected_uncensored'])} expected in the time waited"
        inside, outside = measure_text(hotspot["mean_inside"]), measure_text(hotspot["mean_outside"])
        return f"{events} and a mean {settings['value']} of {inside}, against {outside} {elsewhere(hotspot)}"


MODEL = Exponential()
