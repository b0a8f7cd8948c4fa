"""Circles: with free centres on the lattice, or as SaTScan's, around fixed centres."""

import math
from dataclasses import dataclass

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.forms import ROUND, Form
from hotscan.geometry.space import Space
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError
from hotscan.models.protocol import Fields
from hotscan.models.study import Candidate, Study
from hotscan.settings.scan import Settings
from hotscan.shapes.ladder import AFFORDABLE, FINENESS, MOST_CELLS, Ladder, Rung, lay_grid
from hotscan.shapes.protocol import Lengths, Shape
from hotscan_kernels.ahead import Ahead
from hotscan_kernels.geometry.grid import Grid
from hotscan_kernels.lattice.circles import search_circles
from hotscan_kernels.zones.engine import Zones
from hotscan_kernels.zones.neighbours import Layout, nearest_member, neighbours, nested_circles

MOST_PAIRS = 10**11  # of a centre and a site


class Circles(Shape):
    has_checked_tail = True
    branch_and_bound = Ahead(search_circles)

    def ladder(self, extent: Extent, runs: int) -> Ladder:
        rectangle = extent.region.polygon.envelope.area

        def cylinders(fineness: int) -> float:
            return (rectangle / extent.min_radius / extent.min_radius * fineness**2 + 400) * fineness * 4 / 3 * runs

        fineness = next((one for one in (FINENESS, 3) if runs == 1 or cylinders(one) <= AFFORDABLE), 2)
        grid = lay_grid(extent, fineness, MOST_CELLS)
        return Ladder(grid, circle_rungs(grid, extent.circles.smallest, extent.circles.largest, fineness), fineness)

    def families(self, study: Study, settings: Settings) -> list["CentredCircles"]:
        circles = centred_circles(study)
        require_few_pairs(circles.centres * circles.width)
        return [circles]

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        return {"radius": verdict.column("radius")}

    def sizes(self, hotspot: Fields, length: Lengths) -> dict[str, str]:
        return {"Radius": length(hotspot["radius"])}

    def around(self, hotspot: Fields, length: Lengths) -> str:
        radius = length(hotspot["radius"])
        return "At" if radius == length(0) else f"Within {radius} of"


SHAPE = Circles()


@dataclass(frozen=True)
class CentredCircles:
    """Around each centre, through one site after another. A zone's reach is its radius as a straight distance."""

    layout: Layout
    space: Space
    min_radius: float
    max_radius: float
    form: Form = ROUND  # of the ellipses that they are on the study's plane
    penalty: float = 1.0

    @property
    def centres(self) -> int:
        return self.layout.centres.shape[1]

    @property
    def width(self) -> int:
        return len(self.layout.people)

    def zones(self, centres: slice, most: float) -> Zones:
        return nested_circles(self.layout, most, centres.start, centres.stop)

    def window(self, centre: int, reach: float) -> tuple[float, float, float, np.ndarray]:
        sites, distances = neighbours(self.layout._replace(largest=reach), centre)
        radius = self.space.arc(distances[-1] + self.layout.same / 2)
        x, y = self.layout.flat_centres[:, centre]
        return x, y, min(max(radius, self.min_radius), self.max_radius), sites

    def misses(self, sites: np.ndarray, centres: np.ndarray, reach: np.ndarray) -> np.ndarray:
        asked, which = np.unique(centres, return_inverse=True)
        layout = self.layout._replace(centres=self.layout.centres[:, asked].copy())
        return nearest_member(layout, sites)[which] > reach + self.layout.same


def centred_circles(study: Study) -> CentredCircles:
    space = study.space
    centres = np.array(study.sites[:2]) if study.centres is None else np.unique(study.centres, axis=1).copy()
    places = space.lift(study.sites.x, study.sites.y)
    same = 1e-6 if study.plane.on_earth else 4e-15 * float(np.abs(places).max())
    chords = space.chord(study.min_radius), space.chord(study.max_radius)
    layout = Layout(places, study.sites.people, space.lift(*centres), centres, *chords, same)
    return CentredCircles(layout, space, study.min_radius, study.max_radius)


def require_few_pairs(pairs: int) -> None:
    if pairs > MOST_PAIRS:
        raise InputError(
            f"--method centered would compare {pairs:,} pairs of a centre and a place; the limit is "
            f"{MOST_PAIRS:,}. Use --method auto, or give fewer centres with --centers."
        )


def circle_rungs(grid: Grid, smallest: float, largest: float, fineness: int) -> list[Rung]:
    steps = fineness * math.log2(largest / smallest)
    radii = [(smallest * 2 ** (k / fineness), k // fineness) for k in range(int(steps) + 1)]
    radii += [(largest, radii[-1][1])] * (steps % 1 > 0.25)
    return [Rung.of(radius, 0.0, level, grid) for radius, level in radii]
