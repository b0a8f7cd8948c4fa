"""Which clusters SaTScan lists beside the most likely one: by their overlap, or by the Gini index."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from hotscan.analyses.satscan.candidates import Cluster


class Criterion(IntEnum):
    NO_OVERLAP = 0
    NO_CENTRE_IN_ANOTHER = 1
    NO_CENTRE_IN_A_BETTER = 2
    NO_CENTRE_IN_A_WORSE = 3
    NO_CENTRES_IN_EACH_OTHER = 4
    ANY = 5


def retained(candidates: Iterable[Cluster], criterion: int, most: int) -> list[Cluster]:
    """Purely temporal clusters clash with none, and do not count towards `most`."""
    kept: list[Cluster] = []
    spatial: list[Cluster] = []
    for one in candidates:
        # A period must lie between two clusters for them to be apart in time.
        at_once = (other for other in spatial if other.first <= one.last + 1 and one.first <= other.last + 1)
        if one.is_everywhere:
            kept.append(one)
        elif criterion == Criterion.ANY or not any(_clash(other, one, criterion) for other in at_once):
            kept.append(one)
            spatial.append(one)
        if len(spatial) == most:
            break
    return kept


def overlap(better: Cluster, worse: Cluster) -> bool:
    """A place on the rim of a circle counts as in it, even where it has not joined."""
    if not better.place_set.isdisjoint(worse.place_set):
        return True
    circle, other = sorted((worse, better), key=lambda one: (not one.family.form.is_round, -one.size))
    return bool(circle.rim) and not circle.rim.isdisjoint(other.place_set)


def _clash(better: Cluster, worse: Cluster, criterion: int) -> bool:
    match criterion:
        case Criterion.NO_CENTRE_IN_ANOTHER:
            return _holds_centre(better, worse) or _holds_centre(worse, better)
        case Criterion.NO_CENTRE_IN_A_BETTER:
            return _holds_centre(better, worse)
        case Criterion.NO_CENTRE_IN_A_WORSE:
            return _holds_centre(worse, better)
        case Criterion.NO_CENTRES_IN_EACH_OTHER:
            return _holds_centre(better, worse) and _holds_centre(worse, better)
    return overlap(better, worse)


def _holds_centre(cluster: Cluster, other: Cluster) -> bool:
    if len(cluster.family.layout.listed.starts):
        return other.places[0] in cluster.place_set
    return cluster.family.holds(cluster.centre, cluster.distance, other.centre)


def gini_index(observed: np.ndarray, expected: np.ndarray) -> float:
    """Of the parts of a study, from their shares of all that is observed and expected (Han and others, 2016)."""
    order = np.argsort(-observed / np.maximum(expected, 1e-300), kind="stable")[:-1]
    heights, bases = (np.append(1 - np.cumsum([0, *shares[order]]), 0) for shares in (observed, expected))
    return float(1 + np.diff(bases) @ (heights[1:] + heights[:-1]))
