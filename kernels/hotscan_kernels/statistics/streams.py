"""The LLR of counts in one or more streams, each against its own baseline (Kulldorff and others, 2007).

A window adds up the LLRs of the streams that depart in its direction. To adjust for the streams instead, it also
subtracts those of the others.
"""

from typing import NamedTuple

import numpy as np

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.ceilings import Curve, add_ceilings, curve
from hotscan_kernels.statistics.counts import Totals, departs, llr
from hotscan_kernels.statistics.protocol import FIRST, LAST, STREAMS, Statistic

CASES, BASELINE = range(2)


class Streams(NamedTuple):
    # Streams by CASES and BASELINE by periods + 1. A run is compared with the entry after it less the one before it;
    # with just two entries, any run is compared with the whole study.
    margins: np.ndarray
    bernoulli: np.ndarray  # for each stream
    sought: Totals  # its floors and directions hold for the streams together
    adjusts: bool


@kernel
def _totals(streams: Streams, stream: int, window: np.ndarray) -> Totals:
    margins = streams.margins
    before, after = (int(window[FIRST]), int(window[LAST]) + 1) if margins.shape[2] > 2 else (0, 1)
    cases = max(margins[stream, CASES, after] - margins[stream, CASES, before], 1e-9)
    baseline = max(margins[stream, BASELINE, after] - margins[stream, BASELINE, before], 1e-9)
    return Totals(cases, baseline, streams.bernoulli[stream], 0.0, 1.0, True, True, False)


@kernel
def _one_way(streams: Streams, window: np.ndarray, sums: np.ndarray, lane: int, low: bool) -> float:
    value = 0.0
    cases = 0.0
    expected = 0.0
    everywhere = 0.0
    for stream in range(len(sums)):
        totals = _totals(streams, stream, window)
        baseline = window[STREAMS + stream]
        due = totals.cases * baseline / totals.baseline
        found = sums[stream, lane]
        agrees = found < due if low else found > due
        if baseline > 0 and (agrees or streams.adjusts):
            value += llr(totals, found, baseline) * (1 if agrees else -1)
            cases += found
            expected += due
            everywhere += totals.cases
    sought = streams.sought
    if sought.risk > 1:
        together = Totals(everywhere, 1.0, False, sought.fewest, sought.risk, not low, low, sought.risk_of_all)
        is_allowed = departs(together, cases, expected)
    else:
        is_allowed = low or cases >= sought.fewest
    return max(value, 0.0) * is_allowed


@kernel
def _score(streams: Streams, window: np.ndarray, sums: np.ndarray, lane: int) -> float:
    value = 0.0
    for low in (False, True):
        if streams.sought.low if low else streams.sought.high:
            value = max(value, _one_way(streams, window, sums, lane, low))
    return value


@kernel
def _screen(streams: Streams, window: np.ndarray, sums: np.ndarray, levels: np.ndarray, hopes: np.ndarray) -> None:
    for lane in range(np.uint64(len(hopes))):
        hopes[lane] = -levels[lane]
    for stream in range(len(sums)):
        totals = _totals(streams, stream, window)
        baseline = window[STREAMS + stream]
        expected = totals.cases * baseline / totals.baseline
        bound = curve(expected, totals.cases)
        if totals.bernoulli:  # a case too many is a control too few
            controls = curve(baseline - expected, totals.baseline - totals.cases)
            bound = Curve(bound.square + controls.square, bound.above + controls.below, bound.below + controls.above)
        add_ceilings(sums, stream, expected, bound, streams.sought.high, streams.sought.low, hopes)


COUNTS = Statistic(_score, _screen)
