"""Counts in zones and runs of periods, at a cost that follows the cases rather than the runs.

One sweep through the periods that have cases tells whether any run of a zone may beat a trial's best: see
statistics/lines.py. Nested zones are swept in groups, with the cases of the largest against the baseline of the
smallest, and a group is halved only for the trials that it lets through.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr, may_exceed
from hotscan_kernels.statistics.lines import lay_lines, lines_for
from hotscan_kernels.zones.cylinders import Cases
from hotscan_kernels.zones.engine import OPEN, Zones

GROUP = 1.25  # the baseline of a group's largest zone, against that of its smallest
DEEPEST = 34  # halvings


class Terms(NamedTuple):
    """The baseline as a sum of products. Place p has the weights starts[p]:starts[p + 1], each in one term."""

    starts: np.ndarray
    term: np.ndarray
    weight: np.ndarray
    spans: np.ndarray  # for each term: its first period, and where its timing starts and ends
    timing: np.ndarray
    totals: np.ndarray  # of each place
    periods: int


class Allowed(NamedTuple):
    """The runs that count: those of `ladder`, as rows of a first and a last period; or if it is empty, by length."""

    ladder: np.ndarray
    starts: np.ndarray  # period t lies in the ladder's runs holding[starts[t]:starts[t + 1]], the latest to start first
    holding: np.ndarray
    shortest: int
    longest: int


class _Held(NamedTuple):
    """The cases in the zone at hand."""

    counts: np.ndarray  # trials by periods
    bits: np.ndarray  # trials by words, with a bit for each period that has any
    totals: np.ndarray


@kernel
def _empty(trials: int, periods: int) -> _Held:
    words = (periods + 63) // 64
    return _Held(
        np.zeros((trials, periods), np.int32), np.zeros((trials, words), np.uint64), np.zeros(trials, np.int64)
    )


@kernel
def _move(held: _Held, cases: Cases, sites: np.ndarray, size: int, wanted: int) -> None:
    """From the first `size` of the `sites` to the first `wanted`."""
    counts, bits, totals = held
    rows = cases.rows
    sign = 1 if wanted > size else -1
    for site in sites[min(size, wanted) : max(size, wanted)]:
        for row in range(np.uint64(cases.starts[site]), np.uint64(cases.starts[site + 1])):
            trial = np.uint64(rows[row, 0])
            period = np.uint64(rows[row, 1])
            before = counts[trial, period]
            after = before + sign * rows[row, 2]
            counts[trial, period] = after
            totals[trial] += after - before
            bits[trial, period >> np.uint64(6)] ^= np.uint64((before == 0) | (after == 0)) << (period & np.uint64(63))


@kernel
def _accumulate(terms: Terms, sites: np.ndarray, weights: np.ndarray, before: np.ndarray) -> None:
    """Fill `before` with the baseline of these sites before each period, and after the last."""
    weights[:] = 0.0
    before[:] = 0.0
    for site in sites:
        for i in range(np.uint64(terms.starts[site]), np.uint64(terms.starts[site + 1])):
            weights[np.uint64(terms.term[i])] += terms.weight[i]
    timing = terms.timing
    for term in range(len(weights)):
        weight = weights[term]
        first = np.uint64(terms.spans[term, 0] + 1)
        start = np.uint64(terms.spans[term, 1])
        for t in range(np.uint64(terms.spans[term, 2] - terms.spans[term, 1] if weight else 0)):
            before[first + t] += weight * timing[start + t]
    running = 0.0
    for period in range(len(before)):
        running += before[period]
        before[period] = running


@kernel
def _lay_out(held: _Held, trials: np.ndarray, before: np.ndarray, steps: np.ndarray) -> int:
    """Fill `steps`, three quantities by steps by lanes, with the periods that have cases; and say how many steps.

    The quantities are the baseline since the step before, that of the period itself, and its cases.
    """
    counts, bits, _ = held
    one = np.uint64(1)
    most = np.uint64(0)
    for lane in range(np.uint64(len(trials))):
        trial = np.uint64(trials[lane])
        step = np.uint64(0)
        reached = 0.0
        for word in range(np.uint64(bits.shape[1])):
            left = bits[trial, word]
            while left:
                period = np.uint64(64) * word + np.uint64(trailing_zeros(left))  # type: ignore[call-arg]
                left &= left - one
                steps[0, step, lane] = before[period] - reached
                reached = before[period + one]
                steps[1, step, lane] = reached - before[period]
                steps[2, step, lane] = counts[trial, period]
                step += one
        for idle in range(step, most):
            steps[2, idle, lane] = 0.0
        for new in range(most, step):  # the lanes before have no cases left; their stale baselines can only subtract
            steps[2, new, :lane] = 0.0
        most = max(most, step)
    return int(most)


@kernel
def _sweep(steps: np.ndarray, length: int, lanes: int, state: np.ndarray) -> None:
    """The maximum subarray of cases - slope × baseline. `state` has rows of slopes, running sums and maxima."""
    for step in range(np.uint64(length)):
        for lane in range(np.uint64(lanes)):
            slope = state[0, lane]
            carried = state[1, lane] - slope * steps[0, step, lane]
            total = (carried if carried > 0 else 0.0) + steps[2, step, lane] - slope * steps[1, step, lane]
            state[1, lane] = total
            state[2, lane] = total if total > state[2, lane] else state[2, lane]


@kernel
def _let_through(
    steps: np.ndarray,
    length: int,
    lines: int,
    slopes: np.ndarray,
    intercepts: np.ndarray,
    trials: np.ndarray,
    state: np.ndarray,
) -> int:
    """Move the `trials` in which some run reaches one of the first `lines` to the front, and say how many they are."""
    lanes = len(trials)
    reached = state[3]
    reached[:lanes] = 0.0
    for line in range(lines):
        for lane in range(lanes):
            state[0, lane] = slopes[trials[lane], line]
            state[1, lane] = state[2, lane] = 0.0
        _sweep(steps, length, lanes, state)
        for lane in range(lanes):
            reached[lane] += state[2, lane] >= intercepts[trials[lane], line]
    passed = 0
    for lane in range(lanes):
        trials[passed] = trials[lane]
        passed += reached[lane] > 0
    return passed


@kernel
def _cases_before(counts: np.ndarray) -> np.ndarray:
    cases = np.zeros(len(counts) + 1)
    for period in range(len(counts)):
        cases[period + 1] = cases[period] + counts[period]
    return cases


@kernel
def _better(totals: Totals, cases: float, baseline: float, best: float) -> float:
    may_beat = cases >= totals.fewest and may_exceed(totals, cases, baseline, best)
    return max(llr(totals, cases, baseline), best) if may_beat else best


@kernel
def _best_run(totals: Totals, allowed: Allowed, counts: np.ndarray, before: np.ndarray, best: float) -> float:
    """One zone's highest LLR, or `best` if that is higher.

    A run of a ladder is tried at its first case. Off a ladder, a best run starts and ends on a case, unless it is as
    short as is allowed.
    """
    cases = _cases_before(counts)
    busy = np.flatnonzero(counts)
    ladder = allowed.ladder
    shortest = allowed.shortest
    for i in range(len(busy)):
        period = busy[i]
        previous = busy[i - 1] if i else -1
        if len(ladder):
            for run in allowed.holding[allowed.starts[period] : allowed.starts[period + 1]]:
                first, end = ladder[run, 0], ladder[run, 1] + 1
                if first <= previous:
                    break
                best = _better(totals, cases[end] - cases[first], before[end] - before[first], best)
            continue
        for first in range(max(period - shortest, previous) + 1, min(period, len(counts) - shortest) + 1):
            end = first + shortest
            best = _better(totals, cases[end] - cases[first], before[end] - before[first], best)
        for last in busy[i + 1 :]:
            if last - period >= allowed.longest:
                break
            if last - period >= shortest:
                best = _better(totals, cases[last + 1] - cases[period], before[last + 1] - before[period], best)
    return best


@kernel
def _groups(
    terms: Terms, sites: np.ndarray, reach: np.ndarray, fewest: int, sizes: np.ndarray, stack: np.ndarray
) -> int:
    """Fill `sizes` with the sites in each zone, and `stack` with groups: a first zone, a last one and a depth of 0."""
    zones = 0
    groups = 0
    baseline = 0.0
    limit = -1.0
    for i in range(len(sites)):
        baseline += terms.totals[sites[i]]
        if reach[i] == OPEN or i + 1 < fewest:
            continue
        if baseline > limit:
            limit = GROUP * baseline
            stack[groups, 0] = zones
            stack[groups, 2] = 0
            groups += 1
        stack[groups - 1, 1] = zones
        sizes[zones] = i + 1
        zones += 1
    return groups


@kernel
def raise_maxima(
    totals: Totals, zones: Zones, terms: Terms, allowed: Allowed, cases: Cases, best: np.ndarray, fewest: int, most: int
) -> None:
    """Raise each trial's `best` to its highest LLR in any allowed run of the zones with `fewest` to `most` sites."""
    trials = cases.trials
    held = _empty(trials, terms.periods)
    slopes = np.empty((trials, max(lines_for(totals, totals.cases), 1)))
    intercepts = np.empty_like(slopes)
    for trial in range(trials):
        lay_lines(totals, best[trial], slopes[trial], intercepts[trial])
    weights = np.empty(len(terms.spans))
    before = np.empty(terms.periods + 1)
    steps = np.zeros((3, terms.periods, trials + 8))  # the odd width keeps a lane's steps out of one cache set
    state = np.empty((4, trials))
    sizes = np.empty(len(terms.totals), np.int64)
    stack = np.empty((len(sizes) + DEEPEST, 3), np.int64)
    waiting = np.empty((DEEPEST, trials), np.int64)  # at each depth, the trials that the group above let through
    waiting[0] = np.arange(trials)
    number = np.full(DEEPEST, trials)
    for centre in range(len(zones.starts) - 1):
        sites = zones.sites[zones.starts[centre] : min(zones.starts[centre + 1], zones.starts[centre] + most)]
        open_groups = _groups(terms, sites, zones.reach[zones.starts[centre] :], fewest, sizes, stack)
        size = 0
        while open_groups:
            open_groups -= 1
            first, last, depth = stack[open_groups, 0], stack[open_groups, 1], stack[open_groups, 2]
            _move(held, cases, sites, size, sizes[last])
            size = sizes[last]
            own = waiting[depth + 1]
            lanes = 0
            fullest = 0
            for trial in waiting[depth, : number[depth]]:
                own[lanes] = trial
                lanes += held.totals[trial] >= totals.fewest
                fullest = max(fullest, held.totals[trial])
            if not lanes:
                continue
            _accumulate(terms, sites[: sizes[first]], weights, before)
            length = _lay_out(held, own[:lanes], before, steps)
            lines = lines_for(totals, float(fullest))
            passed = _let_through(steps, length, lines, slopes, intercepts, own[:lanes], state)
            if first == last:
                for trial in own[:passed]:
                    value = _best_run(totals, allowed, held.counts[trial], before, best[trial])
                    if value > best[trial]:
                        best[trial] = value
                        lay_lines(totals, value, slopes[trial], intercepts[trial])
            elif passed:
                number[depth + 1] = passed
                middle = (first + last) // 2
                for low, high in ((first, middle), (middle + 1, last)):
                    stack[open_groups, 0], stack[open_groups, 1], stack[open_groups, 2] = low, high, depth + 1
                    open_groups += 1
        _move(held, cases, sites, size, 0)


@kernel
def ladder_scores(
    totals: Totals, zones: Zones, terms: Terms, allowed: Allowed, cases: Cases, start: int, end: int, floor: float
) -> np.ndarray:
    """For one trial, rows of the LLR, zone, run and cases of each cylinder of zones start:end that is above `floor`.

    Each centre is one zone, of all its sites.
    """
    ladder, holding = allowed.ladder, allowed.holding
    found = np.empty(((end - start) * len(ladder), 4))
    size = 0
    held = _empty(1, terms.periods)
    weights = np.empty(len(terms.spans))
    before = np.empty(terms.periods + 1)
    for zone in range(start, end):
        sites = zones.sites[zones.starts[zone] : zones.starts[zone + 1]]
        _move(held, cases, sites, 0, len(sites))
        if held.totals[0] >= totals.fewest:
            _accumulate(terms, sites, weights, before)
            counted = _cases_before(held.counts[0])
            previous = -1
            for period in np.flatnonzero(held.counts[0]):
                for entry in range(np.uint64(allowed.starts[period]), np.uint64(allowed.starts[period + 1])):
                    run = np.uint64(holding[entry])
                    if ladder[run, 0] <= previous:
                        break
                    first, stop = np.uint64(ladder[run, 0]), np.uint64(ladder[run, 1] + 1)
                    inside = counted[stop] - counted[first]
                    value = _better(totals, inside, before[stop] - before[first], floor)
                    if value > floor:
                        found[size, 0], found[size, 1], found[size, 2], found[size, 3] = value, zone, run, inside
                        size += 1
                previous = int(period)
        _move(held, cases, sites, len(sites), 0)
    return found[:size]
