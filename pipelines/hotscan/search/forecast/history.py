"""Past events, by site and by block of time, and as each of several blurs sees them.

Lengths here are in nodes: the steps of the lattice on which circles are centred.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from hotscan.geometry.sites import merge_sites

RADIUS = 8  # nodes
BLOCKS = 12
ENTRIES = 4096  # of a profile


class Blur(NamedTuple):
    """A future event lies at a past one, moved by a normal error."""

    sigma: float  # in radii
    step: int  # between the nodes on which it is worked out; above one, sites are moved to them too

    @property
    def reach(self) -> float:
        return RADIUS * (1 + 3.2 * self.sigma)

    @property
    def profile(self) -> np.ndarray:
        """The chance that it lands in a circle, by the squared distance to that circle's centre."""
        return _profile(self.sigma, self.reach / RADIUS)


BLURS = Blur(0, 1), Blur(0.15, 1), Blur(0.4, 2), Blur(1, 4), Blur(2, 8), Blur(4, 16), Blur(8, 32)


@cache
def _profile(sigma: float, reach: float) -> np.ndarray:
    from scipy.special import chndtr

    squared = (np.arange(ENTRIES) + 0.5) / ENTRIES * reach**2
    return chndtr(1 / sigma**2, 2, squared / sigma**2) if sigma else np.ones(ENTRIES)


class History(NamedTuple):
    x: np.ndarray
    y: np.ndarray  # ascending
    masses: np.ndarray  # sites by blocks

    @classmethod
    def in_time(cls, x: np.ndarray, y: np.ndarray, mass: np.ndarray, block: np.ndarray) -> "History":
        sites, site = merge_sites(x, y, mass)
        blocks = int(block.max()) + 1
        masses = np.bincount(site * blocks + block, mass, len(sites.x) * blocks)
        return cls(sites.x, sites.y, masses.reshape(-1, blocks))

    @classmethod
    def by_lot(cls, x: np.ndarray, y: np.ndarray, mass: np.ndarray, cases: np.ndarray) -> "History":
        """Without dates, each site's events are dealt to the blocks at random."""
        sites, site = merge_sites(x, y, cases)
        dealt = np.random.default_rng(0).multinomial(sites.cases.astype(np.int64), np.full(BLOCKS, 1 / BLOCKS))
        return cls(sites.x, sites.y, dealt * (np.bincount(site, mass) / sites.cases)[:, None])

    def coarsened(self, step: int) -> "History":
        sites, site = merge_sites(np.rint(self.x / step) * step, np.rint(self.y / step) * step, np.zeros(len(self.x)))
        return History(sites.x, sites.y, np.column_stack([np.bincount(site, block) for block in self.masses.T]))

    def by_blur(self) -> list["History"]:
        """Each is coarsened from the sites themselves, since rounding twice would shift them."""
        return [self if blur.step == 1 else self.coarsened(blur.step) for blur in BLURS]
