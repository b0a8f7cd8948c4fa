"""What each hotspot's ground holds in every period, counted on the real points."""

import numpy as np

from hotscan.analyses.scan.out_of_core.listing import Membership
from hotscan.read.pieces import Piece, Reader
from hotscan_kernels.geometry.sites import Sites


def tally_pieces(reader: Reader, memberships: list[Membership], *pieces: Piece) -> np.ndarray:
    """For each of them and then for all rows: the cases and the people in each period."""
    assert reader.diary
    periods = len(reader.diary.periods)
    tallies = np.zeros((len(memberships) + 1, 2, periods))
    for sites, period in reader.all_rows(pieces):
        insides = [np.flatnonzero(one.ranks(sites.x, sites.y)) for one in memberships]
        for tally, rows in zip(tallies, [*insides, np.arange(len(period))], strict=True):
            tally += [np.bincount(period[rows], amounts[rows], periods) for amounts in sites[2:]]
    return tallies


def in_and_out(inside: np.ndarray, whole: np.ndarray) -> tuple[Sites, np.ndarray]:
    """Rows at two made-up places, of which the first is the hotspot; and their periods."""
    periods = whole.shape[1]
    place = np.repeat([0.0, 1.0], periods)
    return Sites(place, place, *np.hstack([inside, whole - inside])), np.tile(np.arange(periods), 2)
