"""What the models of a value on each row share. Without a hotspot, any value could belong to any place and date.

Trials shuffle the values, so the p-value holds whatever their distribution. Only the power rests on its shape.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.sites import merge_sites
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes
from hotscan.models.fits import Entries, Fit
from hotscan.models.protocol import Contrast, Fields, Model
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.models.timeline import Tally, Timeline, terms_by_period
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.settings.units import measure_text
from hotscan_kernels.statistics.protocol import Statistic

MOST_OBSERVATIONS = 50_000_000
BANDS = 5  # of measured values, for a chart and for the test of a drift
STRETCHES = 12  # of the study period, whose values are compared for a drift
FEWEST_EXPECTED = 5  # of a band in a stretch, for the chi-square test to hold
DRIFT_LEVEL = 0.005  # how often steady values draw the warning


@dataclass(frozen=True)
class Observations(Fit):
    """Rows of `count` observations that are alike, sorted by site and period."""

    site: np.ndarray
    period: np.ndarray
    count: np.ndarray
    values: np.ndarray  # rows by whatever belongs to an observation, its main value first

    @property
    def statistic(self) -> Statistic:
        raise NotImplementedError

    @property
    def totals(self) -> Any:
        return self.rules.totals

    @cached_property
    def terms(self) -> np.ndarray:
        """What one observation of each row adds to the statistic's sums."""
        return self.values

    def gauge(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, a numerator and a denominator, whose sums show best how the rows `inside` differ."""
        raise NotImplementedError

    def bands(self) -> tuple[list[str], np.ndarray]:
        """A few ranges of the values, and each row's."""
        value = self.values[:, 0]
        cuts = np.unique(np.quantile(value.repeat(self.count), np.arange(1, BANDS) / BANDS, method="lower"))
        cuts = cuts[cuts < value.max()] if cuts[0] < value.max() else value[value < value.max()].max(keepdims=True)
        labels = [f"up to {measure_text(cut)}" for cut in cuts] + [f"over {measure_text(cuts[-1])}"]
        return labels, np.searchsorted(cuts, value)

    @property
    def varies(self) -> bool:
        return len(self.values) > 0 and bool(np.ptp(self.values[:, 0]))

    @cached_property
    def entry(self) -> np.ndarray:
        return np.cumsum((np.diff(self.site, prepend=-1) != 0) | (np.diff(self.period, prepend=-1) != 0)) - 1

    @cached_property
    def entries(self) -> Entries:
        first = np.flatnonzero(np.diff(self.entry, prepend=-1))
        return Entries(self.site[first], self.period[first], np.bincount(self.entry, self.count))

    def sums(self, rng: np.random.Generator | None) -> np.ndarray:
        if rng is None:
            return self.added(self.entry, slice(None))
        entry, row = self.singly
        return np.column_stack([np.bincount(entry, column) for column in self.terms[rng.permutation(row)].T])

    def added(self, group: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        """The sums of each `group` of these `rows`."""
        return np.column_stack([np.bincount(group, column[rows] * self.count[rows]) for column in self.terms.T])

    @cached_property
    def singly(self) -> tuple[np.ndarray, np.ndarray]:
        """The entry and the row of each observation."""
        return self.entry.repeat(self.count), np.arange(len(self.count)).repeat(self.count)

    def within(self, window: Candidate) -> np.ndarray:
        return np.isin(self.site, window.members) & (self.period >= window.first) & (self.period <= window.last)

    def take(self, rows: np.ndarray) -> Self:
        size = self.count[rows].sum()
        columns = {name: getattr(self, name)[rows] for name in ("site", "period", "count", "values")}
        return replace(self, rules=self.rules.among(size, size), **columns)

    def llr(self, inside: np.ndarray) -> float:
        sums = self.added(np.zeros(inside.sum(), int), inside).T.copy()
        return self.statistic.score(self.totals, np.array([0.0, 0.0, self.count[inside].sum()]), sums, 0)

    def means(self, inside: np.ndarray) -> tuple[float, float]:
        """Of the gauge, inside and outside."""
        above, below = (np.bincount(inside, part * self.count, 2) for part in self.gauge(inside))
        return above[1] / below[1], above[0] / below[0]


class ObservationModel(Model):
    holds: str  # completes "needs the column of ..."
    drift_remedy: str

    @abstractmethod
    def observe(self, scene: Scene, notes: Notes) -> tuple[np.ndarray, Any]:
        """The rows' values, and what makes the fit from the fields of `Observations`."""

    @abstractmethod
    def describe(self, fit: Any, insides: list[np.ndarray]) -> Fields:
        """Its own fields, from each hotspot's rows."""

    def conflicts(self, settings: Settings) -> Conflicts:
        model = f"--model {settings.model}"
        yield not settings.value, ColumnError(f"{model} needs the column of {self.holds}: give --value.", "value")
        yield settings.min_risk > 1, f"--min-risk compares counts with what is expected, and {model} has none. Drop it."

    def columns(self, settings: Settings) -> tuple[str, ...]:
        return "count", *(option for option in self.takes if option != "order")

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        count = scene.events.cases
        size = float(count.sum())
        if size > MOST_OBSERVATIONS:
            raise InputError(
                f"--model {scene.settings.model} takes at most {MOST_OBSERVATIONS:,} values. Check --count."
            )
        shown = scene.events.measures["value"][count > 0]
        sites, site = merge_sites(scene.x, scene.y, count)
        sites = sites._replace(people=sites.cases)
        period = scene.calendar.period_of_row if scene.calendar else np.zeros(len(site), int)
        values, kind = self.observe(scene, notes)
        rows = np.lexsort((count, *values.T[::-1], period, site))  # so that their order changes nothing
        rows = rows[count[rows] > 0]
        fit = kind(scene.rules(size, size, 1.0), site[rows], period[rows], count[rows].astype(np.int64), values[rows])
        if not fit.varies:
            value = repr(str(shown[0])) if isinstance(shown[0], str) else f"{shown[0]:g}"
            raise InputError(
                f"Every value of {scene.settings.value!r} is {value}, so no place can differ from another. "
                "Check --value and --where."
            )
        if scene.calendar is None:
            return Fitted(sites, site, fit)
        entries = fit.entries[:3]
        tally = Tally(entries[0], entries[1], 0 * entries[0], entries[2])
        return Fitted(sites, site, fit, Timeline(*scene.calendar, tally, [terms_by_period(*entries)]))

    def without(self, study: Study, hotspot: Candidate) -> Study | None:
        rest = fit_of(study).take(~fit_of(study).within(hotspot))
        if not rest.varies:
            return None
        observations = np.bincount(rest.site, rest.count, len(study.sites.x))
        sites = study.sites._replace(cases=observations, people=observations)
        return replace(study, sites=sites, fit=rest, time=study.time and study.time.without(hotspot))

    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        part = fit_of(study).take(fit_of(study).within(hotspot))
        if not part.varies:
            return None
        part = replace(part, site=np.searchsorted(hotspot.members, part.site), period=0 * part.period)
        return study.part(extent, study.during(hotspot.first, hotspot.last).take(hotspot.members), part)

    def llr(self, study: Study, window: Candidate) -> float:
        return fit_of(study).llr(fit_of(study).within(window))

    def is_low(self, study: Study, window: Candidate) -> bool:
        if not study.is_two_sided:
            return study.rules.totals.low
        fit = fit_of(study)
        high, low = (replace(fit, rules=fit.rules.facing(side)).llr(fit.within(window)) for side in (False, True))
        return low > high

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        if study.time and not settings.in_time_alone and _drifts(fit_of(study)):
            notes.warn(
                "The values change over time in the study area as a whole, which alone makes hotspots in space and "
                f"time. {self.drift_remedy}"
            )

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        fit = fit_of(study)
        own = self.describe(fit, list(map(fit.within, verdict.hotspots)))
        return {"observed": verdict.column("cases").astype(np.int64)} | own | verdict.evidence()

    def history(self, study: Study, hotspot: Candidate) -> tuple[list[Any], list[Any]]:
        fit = fit_of(study)
        parts = np.array(fit.gauge(fit.within(hotspot))) * fit.count
        here = np.isin(fit.site, hotspot.members)
        sums = zip(
            *(np.bincount(fit.period, part * here, study.durations.periods).tolist() for part in parts), strict=True
        )
        means = [above / below if below else None for above, below in sums]
        return means, [float(parts[0].sum() / parts[1].sum())] * len(means)

    def contrast(self, study: Study, hotspot: Candidate) -> Contrast:
        fit = fit_of(study)
        labels, band = fit.bands()
        inside = fit.within(hotspot)
        counts = (np.bincount(band, fit.count * some, len(labels)) for some in (inside, ~inside))
        first, second = ((own / own.sum()).tolist() for own in counts)
        return Contrast(labels, first, second)

    def detail(self, settings: Fields) -> str:
        return f" of {settings['value']}"


def fit_of(study: Study) -> Observations:
    return cast(Observations, study.fit)


def elsewhere(hotspot: Fields) -> str:
    if "parent" in hotspot:
        return f"in the rest of hotspot {hotspot['parent']}"
    return "elsewhere" if "x" in hotspot else "at other times"


def _drifts(fit: Observations) -> bool:
    """By a chi-square test of the bands in a few stretches of the study, which hold about as many observations each."""
    from scipy.stats import chi2_contingency

    labels, band = fit.bands()
    by_period = np.bincount(fit.period, fit.count)
    stretches = int(min(STRETCHES, by_period.sum() // (2 * FEWEST_EXPECTED * min(len(labels), BANDS))))
    stretch = ((np.cumsum(by_period) - by_period) * stretches // by_period.sum()).astype(int)[fit.period]
    table = np.zeros((stretch.max() + 1, len(labels)))
    np.add.at(table, (stretch, band), fit.count)
    table = table[:, table.sum(axis=0) >= FEWEST_EXPECTED * len(table)]
    table = table[table.any(axis=1)]
    return min(table.shape) > 1 and chi2_contingency(table).pvalue < DRIFT_LEVEL
