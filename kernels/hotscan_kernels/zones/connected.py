"""The best connected set of sites near a centre (Tango and Takahashi, 2005), by branch and bound.

A set is a mask of bits, which are numbered by their sites' rates. The LLR is convex in cases and baseline, so of all
ways to add some sites to a set, connected or not, the best adds the first few in that order. That bounds a branch.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr, may_exceed
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.zones.engine import TINY

MOST_SITES = 62  # that may form sets around one centre
ENDLESS = 2**62  # the work of more
lowest_bit: Any = trailing_zeros


class Neighbourhoods(NamedTuple):
    near: np.ndarray  # for each site, itself and those that may join it, padded with -1
    starts: np.ndarray  # site s borders on adjacent[starts[s]:starts[s + 1]]
    adjacent: np.ndarray
    people: np.ndarray
    fewest: np.ndarray  # cases with which a site may be part of a high set
    most: np.ndarray  # and of a low one


class Best(NamedTuple):
    llr: float
    centre: int
    members: np.ndarray
    work: int  # sets that were looked at


@kernel
def _reachable(hoods: Neighbourhoods, centre: int, is_allowed: np.ndarray, mark: np.ndarray, found: np.ndarray) -> int:
    """Fill `found` with the allowed sites that connect to the centre within its neighbourhood, and count them.

    `mark` is -1 everywhere, before and after.
    """
    for site in hoods.near[centre]:
        if site >= 0 and is_allowed[site]:
            mark[site] = 0
    found[0] = centre
    mark[centre] = -1
    size = 1
    done = 0
    while done < size:
        for other in hoods.adjacent[hoods.starts[found[done]] : hoods.starts[found[done] + 1]]:
            if mark[other] == 0:
                mark[other] = -1
                found[size] = other
                size += 1
        done += 1
    for site in hoods.near[centre]:
        mark[site] = -1
    return size


@kernel
def _sort(sites: np.ndarray, keys: np.ndarray) -> None:
    for i in range(1, len(sites)):
        site = sites[i]
        j = i
        while j and keys[sites[j - 1]] > keys[site]:
            sites[j] = sites[j - 1]
            j -= 1
        sites[j] = site


@kernel
def _may_beat(totals: Totals, held: np.ndarray, cases: float, people: float, spare: int, level: float) -> bool:
    """Whether adding any of the `spare` sites might. `held` has a row of cases and people for each bit."""
    while spare:
        bit = lowest_bit(spare)
        spare &= spare - 1
        cases += held[bit, 0]
        people += held[bit, 1]
        if may_exceed(totals, cases, people, level) and llr(totals, cases, people) > level:
            return True
    return False


@kernel
def _spare(borders: np.ndarray, front: int, closed: int) -> int:
    """The sites that a set can still grow into, from those on its `front`."""
    spare = waiting = front
    while waiting:
        fresh = borders[lowest_bit(waiting)] & ~(closed | spare)
        waiting = (waiting & (waiting - 1)) | fresh
        spare |= fresh
    return spare


@kernel
def _grow(
    rules: Rules, plain: Totals, held: np.ndarray, borders: np.ndarray, first: int, level: float, budget: int
) -> tuple[float, int, int]:
    """The highest LLR above `level` of a connected set that holds bit `first`; that set, or zero; and the work.

    `plain` are the totals with one direction and no floors, under which the bound holds.
    """
    best = 0
    work = 0
    # The set, the sites that are in it or barred from it, those that border on it, its cases and its people.
    stack = [(0, 0, 1 << first, 0.0, 0.0)]
    while stack and work <= budget:
        inside, closed, front, cases, people = stack.pop()
        work += 1
        if not _may_beat(plain, held, cases, people, _spare(borders, front, closed), level):
            continue
        bit = int(lowest_bit(front))
        closed |= 1 << bit
        if inside:
            stack.append((inside, closed, front & ~closed, cases, people))
        inside |= 1 << bit
        cases += held[bit, 0]
        people += held[bit, 1]
        if people > rules.most:
            continue
        if people >= rules.least and may_exceed(plain, cases, people, level):
            value = llr(rules.totals, cases, people)
            if value > level:
                level = value * (1 + 1e-12)
                best = inside
        stack.append((inside, closed, (front | borders[bit]) & ~closed, cases, people))
    return level, best, work


@kernel
def best_connected(rules: Rules, hoods: Neighbourhoods, cases: np.ndarray, is_free: np.ndarray, budget: int) -> Best:
    """Among the sites that are free. It gives up once its work exceeds `budget`."""
    totals = rules.totals
    size = len(cases)
    mark = np.full(size, -1)
    found = np.empty(hoods.near.shape[1], np.int64)
    held = np.empty((MOST_SITES, 2))
    borders = np.empty(MOST_SITES, np.int64)
    is_allowed = np.empty(size, np.bool_)
    keys = np.empty(size)
    level = TINY
    best = Best(0.0, 0, found[:0].copy(), 0)
    work = 0
    for low in (False, True):
        plain = Totals(totals.cases, totals.baseline, totals.bernoulli, 0.0, 1.0, not low, low, False)
        for site in range(size):
            is_allowed[site] = is_free[site] and (
                totals.low and cases[site] <= hoods.most[site]
                if low
                else totals.high and cases[site] >= hoods.fewest[site]
            )
            keys[site] = cases[site] / max(hoods.people[site], 1e-300) * (1 if low else -1)
        for centre in range(size):
            if not is_allowed[centre]:
                continue
            sites = found[: _reachable(hoods, centre, is_allowed, mark, found)]
            if len(sites) > MOST_SITES or work > budget:
                return Best(*best[:3], ENDLESS)
            _sort(sites, keys)
            for bit in range(len(sites)):
                mark[sites[bit]] = bit
                held[bit, 0] = cases[sites[bit]]
                held[bit, 1] = hoods.people[sites[bit]]
            for bit in range(len(sites)):
                borders[bit] = 0
                for other in hoods.adjacent[hoods.starts[sites[bit]] : hoods.starts[sites[bit] + 1]]:
                    borders[bit] |= 1 << mark[other] if mark[other] >= 0 else 0
            level, inside, more = _grow(rules, plain, held, borders, mark[centre], level, budget - work)
            work += more
            for site in sites:
                mark[site] = -1
            if inside:
                members = np.array([sites[bit] for bit in range(len(sites)) if inside >> bit & 1])
                best = Best(level / (1 + 1e-12), centre, members, 0)
    return Best(*best[:3], work)
