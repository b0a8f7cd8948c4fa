"""The walk for any statistic of sums in any family of zones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import chunks
from hotscan.models.fits import Summed
from hotscan.models.study import Study
from hotscan.models.summed import SummedCounts
from hotscan.shapes.protocol import Family
from hotscan_kernels.zones.engine import LLR, TINY, Slots, Zones, walk_for

LANES = 256
LANE_BYTES = 2**28  # for the sums of the trials that share a walk
CACHE_BYTES = 2**24  # more sums are walked in two blocks of lanes, or each site would be fetched from main memory
ZONES_AT_ONCE = 2**21  # centres times sites; zones are listed a few centres at a time, and forgotten
VECTOR = 32  # lanes are padded to a multiple of this, or the last few would be walked one by one


def few_at_a_time(family: Family, centres: slice) -> Iterator[slice]:
    step = max(ZONES_AT_ONCE // family.width, 1)
    return (slice(start, min(start + step, centres.stop)) for start in range(centres.start, centres.stop, step))


@dataclass(frozen=True)
class Engine:
    summed: Summed
    family: Family
    most: float  # baseline, in a zone
    slots: Slots
    scanned: np.ndarray  # the entries that lie in any run, one for each slot
    lanes: int

    @classmethod
    def of(cls, study: Study, family: Family) -> tuple["Engine", np.ndarray]:
        """The walk, and the data in its form."""
        summed = study.fit if isinstance(study.fit, Summed) else SummedCounts.of(study)
        site, period, baseline, by_stream = summed.entries
        durations = study.durations
        scanned = np.flatnonzero(period >= durations.too_old)
        slots = Slots(
            starts=np.searchsorted(site[scanned], np.arange(len(study.sites.x) + 1)),
            period=period[scanned] - durations.too_old,
            baseline=np.column_stack([baseline, *by_stream])[scanned],
            periods=durations.periods - durations.too_old,
            first_end=durations.first_end - durations.too_old,
            shortest=durations.shortest,
            longest=durations.longest,
        )
        data = summed.sums(None)[scanned]
        lanes = min(max(LANE_BYTES // max(data.nbytes, 1), 1), LANES)
        return cls(summed, family, study.rules.most, slots, scanned, lanes), data

    def over(self, family: Family) -> "Engine":
        return replace(self, family=family)

    def during(self, first: int, last: int, sums: np.ndarray) -> tuple["Engine", np.ndarray]:
        """For the data's runs within these periods."""
        slots = self.slots
        kept = np.flatnonzero((first <= slots.period) & (slots.period <= last))
        slots = slots._replace(starts=np.searchsorted(kept, slots.starts), period=slots.period[kept])
        slots = slots._replace(baseline=slots.baseline[kept], periods=last + 1, first_end=first, first_start=first)
        return replace(self, slots=slots), sums[kept]

    def best(self, sums: np.ndarray, centres: slice) -> np.ndarray:
        lane = sums[..., None].copy()
        return np.concatenate([self._each_centre(lane, some)[..., 0] for some in few_at_a_time(self.family, centres)])

    def tie_break(self, sums: np.ndarray, best: np.ndarray) -> float:
        return float(best[..., LLR].mean())

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return np.concatenate([self._highest(streams[block]) for block in chunks(len(streams), self.lanes)])

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The mean is over the best window of each centre and last period."""
        everywhere = slice(0, self.family.centres)
        return np.array([self.best(self._draw(rng), everywhere)[..., LLR].mean() for rng in streams])

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        return self.summed.sums(rng)[self.scanned]

    def _walk(self, sums: np.ndarray, zones: Zones, best: np.ndarray) -> None:
        walk_for(self.summed.statistic)(self.summed.totals, zones, self.slots, sums, best)

    def _each_centre(self, sums: np.ndarray, centres: slice) -> np.ndarray:
        best = np.full((centres.stop - centres.start, self.slots.periods - self.slots.first_end, 4, 1), TINY)
        self._walk(sums, self.family.zones(centres, self.most), best)
        return np.where(best > TINY, best, 0.0)

    def _highest(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        drawn = [self._draw(rng) for rng in streams]
        padding = -len(drawn) % VECTOR if self.lanes >= VECTOR else 0
        padded = drawn + drawn[:1] * padding
        width = LANES if len(padded) * drawn[0].nbytes <= CACHE_BYTES else LANES // 2
        blocks = [np.stack(padded[start : start + width], axis=-1) for start in range(0, len(padded), width)]
        bests = [np.full((1, 1, 4, sums.shape[-1]), TINY) for sums in blocks]
        for centres in few_at_a_time(self.family, slice(0, self.family.centres)):
            zones = self.family.zones(centres, self.most)
            for sums, best in zip(blocks, bests, strict=True):
                self._walk(sums, zones, best)
        highest = np.concatenate([best[0, 0, LLR] for best in bests])[: len(drawn)]
        return np.where(highest > TINY, highest, 0.0)
