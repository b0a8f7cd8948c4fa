"""How much of what came later fell on the chosen ground, beside what two simple methods would have caught."""

import math
from typing import Any, NamedTuple

import numpy as np

from hotscan.settings.units import rounded

MOST_CELLS = 16_000_000  # of the kernel density
FEWEST_WEEKS = 8  # from which the weeks' own scatter widens an interval
CURVE_POINTS = 60
Z = 1.96


class Placed(NamedTuple):
    """Rows of events on the plane."""

    x: np.ndarray
    y: np.ndarray
    cases: np.ndarray
    mass: np.ndarray  # their cases times their weight
    days: np.ndarray | None


class Choice(NamedTuple):
    """A method's ground, in equal pieces, best first."""

    method: str
    pieces: int
    area: float  # of each
    ranks: np.ndarray  # of the piece that holds each later row; zero for none


def busiest_squares(past: Placed, later: Placed, radius: float, places: int) -> Choice:
    """As many as there are circles, and as large. Equals are taken in a fixed random order."""
    side = math.sqrt(math.pi) * radius
    squares, square = np.unique(np.append(_cells(past, side), _cells(later, side)), return_inverse=True)
    mass = np.bincount(square[: len(past.x)], past.mass, len(squares))
    busy = np.random.default_rng(0).permutation(np.flatnonzero(mass))
    ranks = _ranks(busy[np.argsort(-mass[busy], kind="stable")][:places], len(squares))
    return Choice("busiest squares", places, side**2, ranks[square[len(past.x) :]])


def kernel_density(past: Placed, later: Placed, radius: float, places: int) -> Choice:
    """The highest cells of a Gaussian density, whose sigma is two thirds of a square's side."""
    from scipy.ndimage import gaussian_filter

    side = math.sqrt(math.pi) * radius
    left, bottom = past.x.min() - 2 * side, past.y.min() - 2 * side
    width, height = np.ptp(past.x) + 4 * side, np.ptp(past.y) + 4 * side
    cell = max(side / 3, math.sqrt(width * height / MOST_CELLS))
    shape = math.ceil(height / cell), math.ceil(width / cell)

    def cells(events: Placed) -> np.ndarray:
        """The number after the last for an event beyond the grid."""
        row, column = (events.y - bottom) // cell, (events.x - left) // cell
        is_within = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
        return np.where(is_within, row * shape[1] + column, math.prod(shape)).astype(np.int64)

    counts = np.bincount(cells(past), past.mass, math.prod(shape)).reshape(shape)
    density = gaussian_filter(counts, 2 / 3 * side / cell, mode="constant").ravel()
    pieces = max(round(places * side**2 / cell**2), 1)
    some = np.flatnonzero(density)
    ranks = _ranks(some[np.argsort(-density[some], kind="stable")][:pieces], len(density) + 1)
    return Choice("kernel density", pieces, cell**2, ranks[cells(later)])


def _cells(events: Placed, side: float) -> np.ndarray:
    return events.x // side + 1j * (events.y // side)


def _ranks(chosen: np.ndarray, size: int) -> np.ndarray:
    ranks = np.zeros(size, np.int64)
    ranks[chosen] = np.arange(1, len(chosen) + 1)
    return ranks


def scored(choice: Choice, later: Placed, area: float) -> dict[str, Any]:
    """The PAI, or predictive accuracy index, is the hit rate divided by the share of the study `area`."""
    share = choice.pieces * choice.area / area
    is_hit = choice.ranks > 0
    rate = float(later.mass[is_hit].sum() / later.mass.sum())
    interval = _wilson(rate, _effective_events(later, is_hit, rate))
    return {
        "method": choice.method,
        "area_share": share,
        "hit_rate": rate,
        "hit_rate_interval": interval,
        "pai": rate / share,
        "pai_interval": [end / share for end in interval],
    }


def curve(choice: Choice, later: Placed, area: float) -> dict[str, Any]:
    """The hit rate of the best pieces, against their share of the area."""
    hits = np.cumsum(np.bincount(choice.ranks, later.mass * (choice.ranks > 0), choice.pieces + 1)) / later.mass.sum()
    pieces = np.unique(np.linspace(0, choice.pieces, CURVE_POINTS).round().astype(int))
    return {
        "method": choice.method,
        "area": [rounded(share, 4) for share in pieces * choice.area / area],
        "hits": [rounded(rate, 4) for rate in hits[pieces]],
    }


def _effective_events(later: Placed, is_hit: np.ndarray, rate: float) -> float:
    """As many independent, equal events would pin the hit rate down as well. Real ones come in bursts."""
    assert later.days is not None
    total = later.mass.sum()
    events = total**2 / (later.mass**2 / np.maximum(later.cases, 1)).sum()
    week = np.unique((later.days - later.days.min()).astype(int) // 7, return_inverse=True)[1]
    excess = np.bincount(week, later.mass * (is_hit - rate)) / total
    variance = np.square(excess).sum() * len(excess) / max(len(excess) - 1, 1)
    return float(min(events, rate * (1 - rate) / variance) if len(excess) >= FEWEST_WEEKS and variance else events)


def _wilson(rate: float, events: float) -> list[float]:
    middle = rate + Z**2 / (2 * events)
    half = Z * math.sqrt(rate * (1 - rate) / events + Z**2 / (4 * events**2))
    return [min(max(end / (1 + Z**2 / events), 0.0), 1.0) for end in (middle - half, middle + half)]
