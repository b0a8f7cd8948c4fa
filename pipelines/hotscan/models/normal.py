"""The normal model: without a hotspot, any measured value could as well belong to any other place and date.

Trials shuffle the values, so the p-value holds whatever their distribution. Only the power rests on its shape.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from hotscan.geometry.extent import Extent
from hotscan.geometry.sites import merge_sites
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes
from hotscan.models.fits import Entries, Fit
from hotscan.models.protocol import Fields, Model, Words
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.models.timeline import Tally, Timeline, groups, terms_by_period
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.settings.units import measure_text
from hotscan_kernels.statistics.normal import NORMAL, Sample
from hotscan_kernels.statistics.protocol import Statistic
from hotscan_kernels.statistics.rules import Rules

MOST_VALUES = 50_000_000
LEAST_RISE = 0.5  # of a core's mean over the rest's, in standard deviations
STRETCHES = 12  # of the study period, whose values are compared for a drift
DRIFT_LEVEL = 0.005  # how often steady values draw the warning


class Normal(Model):
    takes = ("value",)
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
        chart="Bars are the mean of the values in each hotspot's circle; the line is the mean of all values.",
        chart_labels=("Mean", "Mean of all"),
    )

    def conflicts(self, settings: Settings) -> Conflicts:
        yield (
            not settings.value,
            ColumnError("--model normal needs the column of measured values: give --value.", "value"),
        )
        yield settings.min_risk > 1, "--min-risk compares rates, and --model normal has none. Drop it."

    def columns(self, settings: Settings) -> tuple[str, ...]:
        return "count", "value"

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        return Amounts(counts.cases(ledger), measures={"value": counts.measured("value", ledger)})

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        events = scene.events
        size = float(events.cases.sum())
        if size > MOST_VALUES:
            raise InputError(f"The normal model takes at most {MOST_VALUES:,} values. Check --count.")
        sites, site_of_row = merge_sites(scene.x, scene.y, events.cases)
        sites = sites._replace(people=sites.cases)
        period_of_row = scene.calendar.period_of_row if scene.calendar else np.zeros(len(site_of_row), int)
        rows = np.lexsort((events.measures["value"], period_of_row, site_of_row))  # so that their order changes nothing
        rows = rows.repeat(events.cases[rows].astype(np.int64))
        values = events.measures["value"][rows]
        if np.ptp(values) == 0:
            raise InputError(
                f"Every value of {scene.settings.value!r} is {values[0]:g}, so no place can differ from another. "
                "Check --value and --where."
            )
        if events.cases.max() > 1:
            notes.warn(
                "A row counts as that many separate observations (--count), all with its value. If the value is "
                "rather their mean, the p-values are too small: drop --count."
            )
        fit = Values.of(scene.rules(size, size, 1.0), site_of_row[rows], period_of_row[rows], values)
        if scene.calendar is None:
            return Fitted(sites, site_of_row, fit)
        site, period, observations = fit.entries
        tally = Tally(site, period, np.zeros(len(site), int), observations)
        return Fitted(sites, site_of_row, fit, Timeline(*scene.calendar, tally, [terms_by_period(*fit.entries)]))

    def without(self, study: Study, hotspot: Candidate) -> Study | None:
        fit = cast(Values, study.fit)
        is_left = ~fit.within(hotspot)
        values = fit.values[is_left]
        if len(values) < 2 or np.ptp(values) == 0:
            return None
        site = fit.entries.site[fit.entry][is_left]
        observations = np.bincount(site, minlength=len(study.sites.x)).astype(float)
        return replace(
            study,
            sites=study.sites._replace(cases=observations, people=observations),
            fit=Values.of(fit.rules.among(len(values), len(values)), site, fit.period[is_left], values),
            time=study.time and study.time.without(hotspot),
        )

    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        fit = cast(Values, study.fit)
        inside = fit.within(hotspot)
        values = fit.values[inside]
        if len(values) < 2 or np.ptp(values) == 0:
            return None
        site = np.searchsorted(hotspot.members, fit.entries.site[fit.entry][inside])
        sites = study.during(hotspot.first, hotspot.last).take(hotspot.members)
        return study.part(extent, sites, Values.of(fit.rules.among(len(values), len(values)), site, 0 * site, values))

    def llr(self, study: Study, window: Candidate) -> float:
        fit = cast(Values, study.fit)
        return fit.statistic.score(fit.totals, window.baseline, fit.scaled[fit.within(window)].sum().reshape(1, 1), 0)

    def stands_out(self, study: Study, core: Candidate) -> bool:
        fit = cast(Values, study.fit)
        inside = fit.within(core)
        return bool(fit.values[inside].mean() - fit.values[~inside].mean() >= LEAST_RISE * fit.values.std())

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        fit = cast(Values, study.fit)
        extreme = np.abs(fit.scaled).argmax()
        if len(fit.values) >= 30 and fit.scaled[extreme] ** 2 > 0.5:
            notes.warn(
                f"One value, {measure_text(fit.values[extreme])}, makes up most of the variance, and can hide any "
                "hotspot. Check it, or scan the values' logarithms or ranks."
            )
        if study.time and _drifts(fit):
            notes.warn(
                "The values rise or fall over time in the study area as a whole, which alone makes hotspots in "
                "space and time. Subtract each period's mean from them first."
            )

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        fit = cast(Values, study.fit)
        held = map(fit.within, verdict.hotspots)
        means = np.reshape([(fit.values[inside].mean(), fit.values[~inside].mean()) for inside in held], (-1, 2))
        observed = verdict.column("cases").astype(np.int64)
        return {"observed": observed, "mean_inside": means[:, 0], "mean_outside": means[:, 1]} | verdict.evidence()

    def history(self, study: Study, hotspot: Candidate) -> tuple[list[Any], list[Any]]:
        fit = cast(Values, study.fit)
        inside = fit.at(hotspot.members)
        means = pd.Series(fit.values[inside]).groupby(fit.period[inside]).mean().to_dict()
        periods = study.durations.periods
        return [means.get(period) for period in range(periods)], [float(fit.values.mean())] * periods

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        inside, outside = measure_text(hotspot["mean_inside"]), measure_text(hotspot["mean_outside"])
        where = f"in the rest of hotspot {hotspot['parent']}" if "parent" in hotspot else "elsewhere"
        return f"with a mean {settings['value']} of {inside}, against {outside} {where}"

    def detail(self, settings: Fields) -> str:
        return f" of {settings['value']}"


MODEL = Normal()


@dataclass(frozen=True)
class Values(Fit):
    """One for each observation, in the order of their entries."""

    entries: Entries
    entry: np.ndarray
    values: np.ndarray
    scaled: np.ndarray  # as the statistic takes them

    @classmethod
    def of(cls, rules: Rules, site: np.ndarray, period: np.ndarray, values: np.ndarray) -> "Values":
        is_first = (np.diff(site, prepend=-1) != 0) | (np.diff(period, prepend=-1) != 0)
        entry = np.cumsum(is_first) - 1
        shifted = (values - values.min()) / np.ptp(values)  # first, or large values would lose their last digits
        centred = shifted - shifted.mean()
        entries = Entries(site[is_first], period[is_first], np.bincount(entry).astype(float))
        return cls(rules, entries, entry, values, centred / math.sqrt(np.square(centred).sum()))

    @property
    def statistic(self) -> Statistic:
        return NORMAL

    @property
    def totals(self) -> Sample:
        return Sample(float(len(self.values)), self.rules.totals.fewest)

    @property
    def period(self) -> np.ndarray:
        return self.entries.period[self.entry]

    def at(self, sites: np.ndarray) -> np.ndarray:
        """Marks the observations at these sites."""
        return np.isin(self.entries.site, sites)[self.entry]

    def within(self, hotspot: Candidate) -> np.ndarray:
        return self.at(hotspot.members) & (self.period >= hotspot.first) & (self.period <= hotspot.last)

    def sums(self, rng: np.random.Generator | None) -> np.ndarray:
        return np.bincount(self.entry, self.scaled if rng is None else rng.permutation(self.scaled))[:, None]


def _drifts(fit: Values) -> bool:
    """By Kruskal and Wallis's test, between a few stretches of the study."""
    from scipy.stats import kruskal

    stretches = groups(fit.period * STRETCHES // (fit.period.max() + 1))
    return len(stretches) > 1 and kruskal(*(fit.values[rows] for rows in stretches)).pvalue < DRIFT_LEVEL
