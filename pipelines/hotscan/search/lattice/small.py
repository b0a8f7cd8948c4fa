"""Circles too small for the lattice, where the null leaves places fixed and they lie close together.

One minimum radius cannot suit town and countryside. So each site is also the centre of circles through its few nearest
neighbours; every fourth site goes on to four times as many, and so on up to the lattice's smallest radius. The score
of a data set is the higher of theirs and the lattice's. All of this follows from the places alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import Simulator, anew
from hotscan.messages.notes import Notes
from hotscan.models.draws.shuffle import Shuffle
from hotscan.models.fits import AtSites, Draw
from hotscan.models.study import Study
from hotscan.models.summed import draw_at_sites
from hotscan.models.timeline import Bins
from hotscan.search.lattice.passed import Discs
from hotscan.search.zones.cylinders import Cylinders
from hotscan.search.zones.search import Bests, choose_walk
from hotscan.settings.scan import Settings
from hotscan.settings.units import rounded
from hotscan.shapes.circle import CentredCircles
from hotscan_kernels.geometry.digest import lots
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.zones.engine import LLR, Zones
from hotscan_kernels.zones.neighbours import Layout

NEAREST = 16
THINNING = 4
FEW_SITES = 500
FINEST = 1e-3  # of the lattice's smallest radius
MOST_SITES = 100_000
MOST_ENTRIES = 4_000_000  # sites times the periods that are scanned
MOST_CYLINDERS = 10_000_000  # sites times runs; more than the entries, so that no prospective run is cut short
COST_OF_LOW = 25  # a search for low windows cannot pass over the cylinders that gain no case


def with_small_circles(study: Study, settings: Settings, notes: Notes) -> Study:
    """With a minimum radius that tells the closest two sites apart, if the trials can afford it."""
    from scipy.spatial import KDTree

    if study.snapped or not isinstance(study.fit, AtSites) or len(study.sites.x) < 2:
        return study
    if not _longest(study):
        notes.assume("There are too many places to try smaller circles by default.")
        return study
    if settings.min_radius:  # they are there for their bonus alone
        return replace(study, lattice_radius=study.min_radius)
    points = np.column_stack(study.sites[:2])
    closest = KDTree(points).query(points, [2])[0].min()
    smallest = min(rounded(max(closest / 2, FINEST * study.min_radius), 2), study.min_radius)
    if smallest < study.min_radius:
        notes.assume(f"Where places lie close together, circles go on down to {study.text(smallest)}.")
    elif not (has_few_sites(study) or settings.small_bonus):
        return study
    if has_few_sites(study) and settings.max_radius is None:
        study = replace(study, max_radius=2 * study.max_radius)
        notes.assume(f"Among so few places, circles go on up to {study.text(study.max_radius)}.")
    return replace(study, min_radius=smallest, lattice_radius=study.min_radius)


def has_few_sites(study: Study) -> bool:
    return not study.time and len(study.sites.x) <= FEW_SITES


def _longest(study: Study) -> int:
    """The most periods that a small circle may last; zero where none can be afforded."""
    sites = len(study.sites.x)
    durations = study.durations
    if sites > MOST_SITES or sites * (durations.periods - durations.too_old) > MOST_ENTRIES:
        return 0
    most = MOST_CYLINDERS // (COST_OF_LOW if study.rules.totals.low else 1)
    longest = min(durations.longest, most // (sites * durations.ends))
    return longest if longest >= durations.shortest else 0


def nearest_sites(x: np.ndarray, y: np.ndarray, largest: float, same: float, fewest: int) -> Zones:
    """Each site's neighbours within `largest`, nearest first, and their distances. Equidistant ones stay together."""
    from scipy.spatial import KDTree

    points = np.column_stack([x, y])
    tree = KDTree(points)
    luck = (lots(x + 0.0, y + 0.0) >> np.uint64(11)) / 2**53
    centres = np.arange(len(x))
    most = fewest
    parts = []
    while len(centres):
        distances, sites = tree.query(points[centres], most + 1, distance_upper_bound=largest)
        goes_on = np.isfinite(distances[:, -1]) & (luck[centres] < fewest / most / THINNING)
        row, column = np.nonzero((distances < distances[:, -1:] - same) & ~goes_on[:, None])
        parts.append((centres[row], sites[row, column], distances[row, column]))
        centres = centres[goes_on]
        most *= THINNING
    centre, site, distance = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(centre, kind="stable")
    return Zones(np.searchsorted(centre[order], np.arange(len(x) + 1)), site[order].astype(np.int64), distance[order])


@dataclass(frozen=True)
class Binned:
    """A draw, added up in coarser bins."""

    draw: Draw
    bin_of: np.ndarray
    size: int

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        counts = self.draw(rng)
        some = np.flatnonzero(counts != 0)
        return np.bincount(self.bin_of[some], counts[some], self.size).astype(np.int32)


def _lifted(llrs: np.ndarray, bonus: float) -> np.ndarray:
    return np.where(llrs > 0, llrs + bonus, 0.0)


@dataclass(frozen=True)
class Together:
    """Two simulators that draw the same data set from the same unused stream. A trial scores the higher."""

    lattice: Simulator
    small: Simulator
    lanes: int
    bonus: float

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        scores = self.lattice.scores(anew(streams))
        if isinstance(self.small, Cylinders):
            return np.maximum(scores, _lifted(self.small.scores_above(streams, scores - self.bonus), self.bonus))
        return np.maximum(scores, _lifted(self.small.scores(streams), self.bonus))

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        return self.lattice.tie_breaks(streams)


class SmallCircles:
    @classmethod
    def of(cls, runner: Runner, study: Study, bonus: float = 0.0) -> "SmallCircles | None":
        return cls(runner, study, bonus) if study.lattice_radius else None

    def __init__(self, runner: Runner, study: Study, bonus: float) -> None:
        self.study = study
        self.bonus = bonus
        x, y, _, people = study.sites
        places = np.array([x, y, np.zeros(len(x))])
        same = 1e-6 * study.min_radius
        largest = min(study.lattice_radius, study.circles.largest)
        layout = Layout(places, people, places, places[:2], study.min_radius, largest, same)
        self.layout = layout._replace(listed=nearest_sites(x, y, largest, same, NEAREST))
        if study.time:
            study = replace(
                study, time=replace(study.time, durations=replace(study.durations, longest=_longest(study)))
            )
        self.walk, data = choose_walk(study, CentredCircles(self.layout, study.space, study.min_radius, largest))
        self.draw = draw_at_sites(study.fit, study.time, len(x))
        self.bests = Bests(runner, self.walk, data, len(x), 5000)
        self.score = float(_lifted(np.array(self.bests.score), bonus))

    def draw_on(self, grid: Grid) -> Draw:
        """Its own trials, counted in cells."""
        return Binned(self.draw, cells_of(grid, *self.study.sites[:2]), grid.rows * grid.columns)

    def draw_in(self, bins: Bins) -> Draw:
        """Its own trials, counted by slab and place."""
        time = self.study.time
        assert time
        if isinstance(self.draw, Shuffle):  # which deals the same dates whatever the bins, and is quicker
            return time.draw_in(bins)
        slabs = np.append(0, bins.slab_of_period[time.durations.too_old :])
        return Binned(self.draw, np.add.outer(slabs * bins.places, bins.place_of_site).ravel(), math.prod(bins.shape))

    def beside(self, lattice: Simulator) -> Simulator:
        """Many trials share the cost of a long walk, and few let the test stop early."""
        return Together(lattice, self.walk, min(self.walk.lanes, 32 * (self.bests.centres // 3000 + 1)), self.bonus)

    def passed(self, lowest_score: float) -> tuple[Discs, np.ndarray]:
        """The best circle of each centre and last period, if above that score; and the runs that they name."""
        floor = max(lowest_score - self.bonus, 0.0)
        discs, runs = best_discs(self.study, self.layout, self.bests.above(floor), floor)
        return discs._replace(score=discs.score + self.bonus), runs


def best_discs(study: Study, layout: Layout, best: np.ndarray, lowest_score: float) -> tuple[Discs, np.ndarray]:
    """From what a walk gives."""
    centre, end = np.nonzero(best[..., LLR] > lowest_score)
    score, reach, duration, _ = best[centre, end].T
    last = study.durations.first_end + end
    runs, run = np.unique(np.column_stack([last + 1 - duration.astype(int), last]), axis=0, return_inverse=True)
    radius = np.maximum(reach, study.min_radius)
    none = np.zeros(len(centre), np.int32)
    x, y = layout.flat_centres[:, centre]
    zero = 0 * radius
    return Discs(score, x, y, radius, zero, radius, zero, none, none, zero, run.ravel().astype(np.int32)), runs
