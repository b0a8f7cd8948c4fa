"""The default search among a few hundred fixed places, such as a state's counties, which need no lattice.

They have fewer distinct circles than a lattice has windows. So the trials walk all circles around each site, and around
the middle of each gap between sites, where a hollow hotspot has its centre. The best are refined as on the lattice.
"""

from functools import cached_property

import numpy as np
import shapely

from hotscan.execution.runner import Runner
from hotscan.models.study import Study
from hotscan.search.lattice.in_space import FreeSearch
from hotscan.search.lattice.passed import Discs, close_to
from hotscan.search.lattice.refinement import SPARING
from hotscan.search.lattice.small import best_discs
from hotscan.search.zones.search import choose_walk
from hotscan.settings.scan import Settings
from hotscan.shapes.circle import CentredCircles
from hotscan.shapes.protocol import Shape
from hotscan_kernels.zones.engine import LLR
from hotscan_kernels.zones.neighbours import Layout


def gaps_between(study: Study) -> np.ndarray:
    """Rows x and y: the centre of each empty circle through three sites, moved into the study's rectangle."""
    box = study.circles
    points = np.column_stack(study.sites[:2])
    triangles = shapely.get_coordinates(shapely.delaunay_triangles(shapely.multipoints(points))).reshape(-1, 4, 2)
    corner = triangles[:, 0, 0] + 1j * triangles[:, 0, 1]
    a, b = (triangles[:, i, 0] + 1j * triangles[:, i, 1] - corner for i in (1, 2))
    across = (a.conj() * b).imag
    centres = corner + (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * np.where(across, across, np.inf))
    return np.unique([centres.real.clip(box.left, box.right), centres.imag.clip(box.bottom, box.top)], axis=1)


class FewPlacesSearch(FreeSearch):
    efforts = SPARING, SPARING

    def __init__(self, runner: Runner, study: Study, shape: Shape, settings: Settings) -> None:
        super().__init__(runner, study, shape, settings)
        x, y, _, people = study.sites
        flat = np.hstack([[x, y], gaps_between(study)])
        centres = np.vstack([flat, np.zeros(flat.shape[1])])
        radii = study.min_radius, study.circles.largest
        self.layout = Layout(centres[:, : len(x)].copy(), people, centres, flat, *radii, 1e-6 * study.min_radius)
        self.simulator, self.data = choose_walk(study, CentredCircles(self.layout, study.space, *radii))
        self.best = self.simulator.best(self.data, slice(0, flat.shape[1]))
        self.score = float(self.best[..., LLR].max())

    @cached_property
    def tie_break(self) -> float:
        return self.simulator.tie_break(self.data, self.best)

    def filter(self, lowest_score: float) -> Discs:
        floor = close_to(min(lowest_score, self.score))
        return Discs.merge([best_discs(self.study, self.layout, self.best, floor)[0]])
