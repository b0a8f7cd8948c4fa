"""The tuned walk for counts in nested zones and runs of periods.

A case updates only the runs that hold it, in its own trial.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr, most_below, surely_below, totals_during
from hotscan_kernels.zones.engine import OPEN, Zones


class Runs(NamedTuple):
    """The runs of periods that are scanned. Periods too old for any run are left out."""

    baseline: np.ndarray  # places by periods + 1: what has accumulated before each period
    first_end: int  # the earliest period in which a run may end
    shortest: int
    longest: int
    margins: np.ndarray  # as `totals_during` takes them


class Cases(NamedTuple):
    """The cases of several trials. Those of place p are rows starts[p]:starts[p + 1]."""

    starts: np.ndarray
    rows: np.ndarray  # trial, period, count
    trials: int


@kernel
def _raise_row(
    totals: Totals, accumulated: np.ndarray, last: int, level: float, harmless: np.ndarray, runs: int
) -> None:
    """For all runs that end in `last`, by a cheap bound. One trial would not repay a search for the very most."""
    for d in range(np.uint64(runs)):
        baseline = accumulated[last + 1] - accumulated[np.uint64(last) - d]
        harmless[d] = max(harmless[d], surely_below(totals, baseline, level))


@kernel
def walk_cylinders(whole: Totals, zones: Zones, runs: Runs, cases: Cases, best: np.ndarray, found: np.ndarray) -> None:
    """Raise each trial's `best` to its highest LLR.

    Or, for one trial, fill `found`, if it has a row for each centre, with the best LLR, reach, duration and baseline
    for every last period. `best` then has an entry for each of those, and an LLR up to its first counts as none.

    As a zone grows, a run that gains no case has only gained baseline, and scores less than it did. So only the runs
    that hold a new case are looked at, and only those with more cases than are `harmless` cost a logarithm.
    """
    periods = runs.baseline.shape[1] - 1
    longest = runs.longest
    rows = cases.rows
    ends = periods - runs.first_end
    each_centre = len(found) > 0
    floor = best[0]
    # Run (e, d) ends in period first_end + e and lasts d + 1 periods. Up to `harmless` cases improve nothing.
    inside = np.zeros(cases.trials * ends * longest, np.int32)
    harmless = np.zeros(ends * longest, np.int32)
    accumulated = np.zeros(periods + 1)
    for centre in range(len(zones.starts) - 1):
        order = zones.sites[zones.starts[centre] : zones.starts[centre + 1]]
        reach = zones.reach[zones.starts[centre] :]
        inside[:] = 0
        harmless[:] = 0
        accumulated[:] = 0.0
        added = 0
        if each_centre:
            best[:] = floor
        lowest = best.min()
        for i in range(len(order)):
            for t in range(periods + 1):
                accumulated[t] += runs.baseline[order[i], t]
            if reach[i] == OPEN:
                continue
            for j in range(added, i + 1):
                for row in range(cases.starts[order[j]], cases.starts[order[j] + 1]):
                    trial = rows[row, 0]
                    period = rows[row, 1]
                    count = rows[row, 2]
                    for e in range(max(period - runs.first_end, 0), min(period + longest - runs.first_end, ends)):
                        last = runs.first_end + e
                        low, high = max(last - period, runs.shortest - 1), min(longest, last + 1)
                        run = np.uint64(e * longest)
                        own = np.uint64((trial * ends + e) * longest)
                        signs = np.int32(0)
                        for d in range(np.uint64(low), np.uint64(high)):
                            inside[own + d] += count
                            signs = np.int32(signs | np.int32(harmless[run + d] - inside[own + d]))
                        if signs < 0 and each_centre and not runs.margins.size:
                            _raise_row(whole, accumulated, last, best[e], harmless[run:], min(longest, last + 1))
                        for d in range(np.uint64(low), np.uint64(high if signs < 0 else 0)):
                            if inside[own + d] <= harmless[run + d]:
                                continue
                            first = last - np.int64(d).item()
                            baseline = accumulated[last + 1] - accumulated[first]
                            totals = totals_during(whole, runs.margins, first, last)
                            slot = e if each_centre else trial
                            level = best[slot] if each_centre else lowest
                            value = llr(totals, float(inside[own + d]), baseline)
                            if value <= level:
                                most = np.int32(most_below(totals, baseline, level))
                                # A longer run has more baseline, unless each is compared with its own totals.
                                for longer in range(d, d + np.uint64(1) if runs.margins.size else np.uint64(high)):
                                    harmless[run + longer] = max(harmless[run + longer], most)
                            elif value > best[slot]:
                                best[slot] = value
                                if each_centre:
                                    found[centre, e] = value, reach[i], d + 1.0, baseline
            added = i + 1
