"""What the sweep through time needs of a study, and the trials in the form of lists of cases."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hotscan.geometry.periods import Durations
from hotscan.models.draws.shuffle import Shuffle
from hotscan.models.fits import Draw
from hotscan.models.timeline import Bins, Timeline
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.zones.cylinders import Cases
from hotscan_kernels.zones.engine import TINY, Zones
from hotscan_kernels.zones.sweep import Allowed, Terms, raise_maxima

LANES = 64
SIZES = ((1, 12), (13, 2**31))  # sites in a zone
MOST_ROWS = 2**23  # of the trials that share a sweep
Listed = tuple[np.ndarray, np.ndarray, np.ndarray]  # places, periods and counts


def listed(counts: np.ndarray, places: int) -> Listed:
    """From flat counts by slab and place. Slab 0 is too old to be scanned."""
    index = np.flatnonzero(counts[places:] != 0)
    return index % places, index // places, counts[places + index]


def drawn(draw: Draw, rng: np.random.Generator, places: int) -> Listed:
    """A shuffle can list its events without a table of all places and periods."""
    if isinstance(draw, Shuffle):
        return draw.newest_first(rng), draw.slabs - 1, np.ones(len(draw.slabs), np.int32)
    return listed(draw(rng), places)


def as_cases(trials: Iterable[Listed], places: int) -> Cases:
    parts = list(trials)
    place, period, count = (np.concatenate(column, dtype=np.int32) for column in zip(*parts, strict=True))
    trial = np.repeat(np.arange(len(parts), dtype=np.int32), [len(part[0]) for part in parts])
    order = np.argsort(place.astype(np.uint16) if places < 2**16 else place, kind="stable")  # short keys sort by radix
    starts = np.append(0, np.cumsum(np.bincount(place, minlength=places)))
    return Cases(starts, np.column_stack([trial[order], period[order], count[order]]), len(parts))


def can_sweep(totals: Totals, time: Timeline) -> bool:
    """Its lines hold for high windows and one pair of totals."""
    return not (totals.low or time.by_period)


@dataclass(frozen=True)
class Sweep:
    totals: Totals
    terms: Terms
    allowed: Allowed
    lanes: int

    @classmethod
    def of(cls, totals: Totals, time: Timeline, bins: Bins, ladder: np.ndarray | None = None) -> "Sweep":
        """`ladder` has the runs that count, in slabs from slab 1 on; without it, all that the durations allow."""
        runs = np.empty((0, 2), np.int64) if ladder is None else ladder
        lanes = min(max(MOST_ROWS // min(int(totals.cases), int(np.prod(bins.shape))), 1), LANES)
        return cls(totals, _terms(time, bins), _allowed(runs, time.durations, bins.shape[0] - 1), lanes)

    def maxima(self, zones: Iterable[Zones], cases: Cases) -> np.ndarray:
        best = np.full(cases.trials, TINY)
        self.raise_best(zones, cases, best)
        return np.where(best > TINY, best, 0.0)

    def raise_best(self, zones: Iterable[Zones], cases: Cases, best: np.ndarray) -> None:
        """Small zones go first. They are cheap and mostly hold the best, which then rules out the large ones."""
        for some in zones:
            for fewest, most in SIZES:
                raise_maxima(self.totals, some, self.terms, self.allowed, cases, best, fewest, most)


def _allowed(ladder: np.ndarray, durations: Durations, periods: int) -> Allowed:
    lengths = ladder[:, 1] + 1 - ladder[:, 0]
    run = np.repeat(np.arange(len(ladder)), lengths)
    period = np.repeat(ladder[:, 1] + 1 - np.cumsum(lengths), lengths) + np.arange(len(run))
    starts = np.append(0, np.cumsum(np.bincount(period, minlength=periods)))
    return Allowed(ladder, starts, run[np.lexsort((-ladder[run, 0], period))], durations.shortest, durations.longest)


def _terms(time: Timeline, bins: Bins) -> Terms:
    entries = []
    spans: list[tuple[int, int, int]] = []
    timings: list[np.ndarray] = []
    done = 0
    for site, weight, timing, first in time.terms:
        shares = np.bincount(bins.slab_of_period[first : first + len(timing)], timing, minlength=2)[1:]
        if spans and not shares.any():  # one term stays, even if no case is recent
            continue
        start = int((shares > 0).argmax())
        place, row = np.unique(bins.place_of_site[site], return_inverse=True)
        merged = np.bincount(row, weight)
        entries.append((place, np.full(len(place), len(spans)), merged, merged * shares.sum()))
        spans.append((start, done, done + len(shares) - start))
        timings.append(shares[start:])
        done += len(shares) - start
    place, term, weight, total = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(place, kind="stable")
    starts = np.searchsorted(place[order], np.arange(bins.places + 1))
    totals = np.bincount(place, total, bins.places)
    return Terms(
        starts, term[order], weight[order], np.array(spans), np.concatenate(timings), totals, bins.shape[0] - 1
    )
