"""The zone engine: any statistic of sums, over any nested sets of sites, with any runs of periods.

A scan in space alone has one period. Each centre's sites are added one by one, for many trials at once in vector
lanes. Only a run that has just gained a site can have a new score, and only a lane that may beat its best is scored.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hotscan_kernels.jit import specialised
from hotscan_kernels.statistics.protocol import FIRST, LAST, SIZE, Statistic

TINY = 1e-9  # a lower LLR is rounding
OPEN = -1.0  # the reach of a site that ends no zone, as the next one lies equally far
LLR, REACH, DURATION, BASELINE = range(4)  # the fields of a best window, here and in the tuned walks


class Zones(NamedTuple):
    """Centre c adds sites[starts[c]:starts[c + 1]] in that order."""

    starts: np.ndarray
    sites: np.ndarray
    reach: np.ndarray  # the size of the zone that each site completes, or OPEN


class Slots(NamedTuple):
    """Site s adds to the sums in slots starts[s]:starts[s + 1], one for each period in which it has any baseline."""

    starts: np.ndarray
    period: np.ndarray
    baseline: np.ndarray  # a row for each slot: its own, and then that of each stream
    periods: int
    first_end: int  # the earliest period in which a run may end
    shortest: int
    longest: int
    first_start: int = 0  # the earliest in which one may start


# These stand for the statistic's kernels, which `walk_for` puts in their place.
score: Any = None
screen: Any = None


@cache
def walk_for(statistic: Statistic) -> Callable[[Any, Zones, Slots, np.ndarray, np.ndarray], None]:
    return specialised(_walk, score=statistic.score, screen=statistic.screen)


def _walk(totals: Any, zones: Zones, slots: Slots, sums: np.ndarray, best: np.ndarray) -> None:
    """Raise `best` to the best windows of `sums` (slots by quantities by lanes).

    `best` is centres by last periods by fields by lanes, and starts at TINY. Where one of its first two axes has
    length one, all centres or all last periods compete for that entry, which rules out far more windows unscored.
    """
    quantities, lanes = np.uint64(sums.shape[1]), np.uint64(sums.shape[2])
    baselines = slots.baseline.shape[1]
    held = np.empty((slots.periods, sums.shape[1], sums.shape[2]))  # by the growing zone, in each period
    held_baseline = np.empty((slots.periods, baselines))
    is_new = np.zeros(slots.periods, np.bool_)  # since the last zone that was scored
    has_runs = slots.periods > 1
    in_run = np.empty(sums.shape[1:]) if has_runs else held[0]
    window = np.empty(SIZE + baselines)
    hopes = np.empty(sums.shape[2])
    for centre in range(len(zones.starts) - 1):
        held[:] = 0.0
        held_baseline[:] = 0.0
        own = np.uint64(centre % best.shape[0])
        earliest = slots.periods
        latest = -1
        for i in range(zones.starts[centre], zones.starts[centre + 1]):
            for slot in range(np.uint64(slots.starts[zones.sites[i]]), np.uint64(slots.starts[zones.sites[i] + 1])):
                period = np.uint64(slots.period[slot])
                for column in range(baselines):
                    held_baseline[period, column] += slots.baseline[slot, column]
                is_new[period] = True
                earliest = min(earliest, slots.period[slot])
                latest = max(latest, slots.period[slot])
                for quantity in range(quantities):
                    for lane in range(lanes):
                        held[period, quantity, lane] += sums[slot, quantity, lane]
            if zones.reach[i] == OPEN or latest < 0:
                continue

            for last in range(max(earliest, slots.first_end), min(latest + slots.longest, slots.periods)):
                end = np.uint64((last - slots.first_end) % best.shape[1]) if has_runs else np.uint64(0)
                levels = best[own, end, LLR]
                # A run that starts or ends on an empty period holds what a shorter one does, if that is allowed.
                longest = slots.shortest if held_baseline[last, 0] == 0 and last > slots.first_end else slots.longest
                for column in range(baselines):
                    window[SIZE + column] = 0.0
                has_new = False
                for duration in range(1, min(longest, last + 1 - slots.first_start) + 1):
                    first = np.uint64(last + 1 - duration)
                    if held_baseline[first, 0] > 0:
                        goes_on = window[SIZE] > 0
                        for quantity in range(quantities if has_runs else np.uint64(0)):
                            for lane in range(lanes):
                                before = in_run[quantity, lane] if goes_on else 0.0
                                in_run[quantity, lane] = before + held[first, quantity, lane]
                        for column in range(baselines):
                            window[SIZE + column] += held_baseline[first, column]
                        has_new |= is_new[first]
                    elif duration > slots.shortest:
                        continue
                    if duration < slots.shortest or not has_new:
                        continue

                    window[FIRST] = first
                    window[LAST] = last
                    screen(totals, window, in_run, levels, hopes)
                    hopeful = False
                    for lane in range(lanes):
                        hopeful |= hopes[lane] > 0
                    for lane in range(lanes if hopeful else np.uint64(0)):
                        value = score(totals, window, in_run, np.int64(lane)) if hopes[lane] > 0 else 0.0
                        if value > levels[lane]:
                            levels[lane] = value
                            best[own, end, REACH, lane] = zones.reach[i]
                            best[own, end, DURATION, lane] = duration
                            best[own, end, BASELINE, lane] = window[SIZE]
            for scored in range(earliest, latest + 1):
                is_new[scored] = False
            earliest = slots.periods
            latest = -1
        is_new[:] = False
