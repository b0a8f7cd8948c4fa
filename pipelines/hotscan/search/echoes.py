"""Windows that stand out only because of a better hotspot.

A high hotspot raises what all other places expect, so that they look low, and the other way round. Where the cases
themselves make the baseline, an outbreak also makes other places look high in other weeks.
"""

from collections.abc import Sequence

import numpy as np

from hotscan.models.study import Candidate, Study
from hotscan.search.lattice.passed import Discs
from hotscan_kernels.statistics.counts import Totals, llr, llrs


def is_echo(study: Study, hotspot: Candidate, found: Sequence[Candidate], lowest_score: float) -> bool:
    if not (found and (study.time or study.is_two_sided)) or hotspot.llr <= 0:
        return False
    is_low = study.is_low(hotspot)
    baseline = study.time.baseline_despite(hotspot, found) if study.time else None
    if baseline is None:
        own = llr(_despite(study, found, is_low, hotspot.first, hotspot.last), hotspot.cases, hotspot.baseline)
    else:
        own = llr(study.rules.totals.facing(is_low), hotspot.cases, baseline)
    return bool(_has_faded(hotspot.score, own / hotspot.llr, lowest_score))


def are_echoes(study: Study, windows: Discs, found: Sequence[Candidate], lowest_score: float) -> np.ndarray:
    """Marks them in a pool in space, which spares refining them."""
    totals = study.rules.totals
    cases = windows.cases.astype(float)
    is_low = cases * totals.baseline < windows.baseline * totals.cases
    high, low = (llrs(_despite(study, found, side, 0, 0), cases, windows.baseline) for side in (False, True))
    return (windows.baseline > 0) & _has_faded(windows.score, np.where(is_low, low, high) / windows.score, lowest_score)


def _has_faded(score: np.ndarray | float, share: np.ndarray | float, lowest_score: float) -> np.ndarray:
    """Whether the `share` of its LLR that is its own would not get it listed; or, where all are, is under half."""
    return np.asarray((share < 1 - 1e-6) & (score * share < lowest_score if lowest_score else share < 0.5))


def _despite(study: Study, found: Sequence[Candidate], is_low: bool, first: int, last: int) -> Totals:
    """What a window in these periods is compared with, less the hotspots of the other direction."""
    totals = study.totals_during(first, last).facing(is_low)
    for other in found:
        if study.is_low(other) != is_low:
            shared = max(min(last, other.last) + 1 - max(first, other.first), 0) / (other.last + 1 - other.first)
            part = shared if study.time and study.time.by_period else 1.0
            cases = max(totals.cases - part * other.cases, 1e-9)
            totals = totals._replace(cases=cases, baseline=totals.baseline - part * other.baseline)
    return totals
