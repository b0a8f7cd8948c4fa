"""Counts at fixed sites as sums for the zone engine, in one stream or in several."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hotscan.models.fits import AtSites, Draw, Entries, Fit
from hotscan.models.study import Study
from hotscan.models.timeline import Timeline
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.protocol import Statistic
from hotscan_kernels.statistics.streams import COUNTS, Streams


def draw_at_sites(fit: Fit, time: Timeline | None, sites: int) -> Draw:
    """Draws counts by site; in time, by slab and site, as `Timeline.scanned` lays them out."""
    if time:
        return time.draw_in(time.scanned(sites))
    assert isinstance(fit, AtSites)
    return fit.draw_at(np.arange(sites), sites)


class _Table(NamedTuple):
    """A stream's pairs of a site and a scanned period that have any baseline."""

    site: np.ndarray  # among those of all streams
    period: np.ndarray
    baseline: np.ndarray
    cases: np.ndarray
    drawn: np.ndarray  # where it stands among the counts that are drawn
    draw: Draw


class Stream(NamedTuple):
    """One kind of event, fitted on its own."""

    name: str
    sites: Sites
    fit: Fit
    time: Timeline | None
    numbers: np.ndarray  # of its sites, among those of all streams

    def table(self) -> _Table:
        size = len(self.sites.x)
        time = self.time
        baseline = time.scanned(size).spread(time.terms)[1:] if time else self.sites.people[None]
        cases = time.cases_in(time.scanned(size)).ravel() if time else self.sites.cases
        site, slab = np.nonzero(baseline.T)
        index = len(cases) - baseline.size + slab * size + site  # past the slab of what is too old
        period = slab + (time.durations.too_old if time else 0)
        draw = draw_at_sites(self.fit, time, size)
        return _Table(self.numbers[site], period, baseline[slab, site], cases[index], index, draw)

    def margins(self) -> np.ndarray:
        if self.time and self.time.by_period:
            return self.time.margins[:, self.time.durations.too_old :]
        totals = self.fit.rules.totals
        return np.array([[0, totals.cases], [0, totals.baseline]])


@dataclass(frozen=True)
class SummedCounts(Fit):
    streams: list[Stream]
    adjusts: bool = False  # the streams that depart the other way count against a window

    @classmethod
    def of(cls, study: Study) -> "SummedCounts":
        return cls(study.rules, [Stream("", study.sites, study.fit, study.time, np.arange(len(study.sites.x)))])

    @property
    def statistic(self) -> Statistic:
        return COUNTS

    @cached_property
    def totals(self) -> Streams:
        bernoulli = np.array([stream.fit.rules.totals.bernoulli for stream in self.streams])
        return Streams(np.array([one.margins() for one in self.streams]), bernoulli, self.rules.totals, self.adjusts)

    @property
    def entries(self) -> Entries:
        return self._laid_out[0]

    def sums(self, rng: np.random.Generator | None) -> np.ndarray:
        entries, tables = self._laid_out
        sums = np.zeros((len(entries.site), len(tables)), np.int32)
        for stream, (table, entry) in enumerate(tables):
            sums[entry, stream] = table.cases if rng is None else table.draw(rng)[table.drawn]
        return sums

    @cached_property
    def _laid_out(self) -> tuple[Entries, list[tuple[_Table, np.ndarray]]]:
        """With each stream's table, and the entries of its rows."""
        tables = [stream.table() for stream in self.streams]
        periods = max(table.period.max(initial=0) for table in tables) + 1
        keys = [table.site * periods + table.period for table in tables]
        distinct = np.unique(np.concatenate(keys))
        rows = [(table, np.searchsorted(distinct, own)) for table, own in zip(tables, keys, strict=True)]
        by_stream = [np.bincount(entry, table.baseline, len(distinct)) for table, entry in rows]
        return Entries(*np.divmod(distinct, periods), np.sum(by_stream, axis=0), by_stream), rows
