"""Rings: what lies between two circles around one centre."""

import math
from dataclasses import replace

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.windows import sites_near
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.protocol import Fields
from hotscan.models.study import Candidate, Study
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.settings.units import rounded
from hotscan.shapes.ladder import AFFORDABLE, FINENESS, MOST_CELLS, Ladder, Rung, lay_grid
from hotscan.shapes.protocol import Lengths, Shape
from hotscan_kernels.ahead import Ahead
from hotscan_kernels.geometry.grid import Grid
from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.lattice.boxes import Box
from hotscan_kernels.lattice.rings import search_rings

RING_WIDTHS = range(3, 6)  # in cells; the next level goes on with 6, 8 and 10
RING_WORK = 1e8  # rows of cells that a trial may add up
HOLLOW = 0.5  # the most that the hole of a true ring has of its rate


class Rings(Shape):
    takes = ("min_width",)
    is_hollow = True
    branch_and_bound = Ahead(search_rings)
    figures = {"Hole ÷ ring": ("hole_ratio", "{:.2f}".format)}
    legend = "where to search for a source"

    def conflicts(self, settings: Settings) -> Conflicts:
        yield settings.min_width and not settings.min_width.value, "--min-width must be above zero."

    def complete(self, extent: Extent, notes: Notes) -> Extent:
        room = extent.max_radius - extent.min_radius
        if not extent.width:
            extent = replace(extent, width=rounded(min(math.sqrt(extent.region.area) / 50, room / 2), 2))
            notes.assume(f"A ring is at least {extent.text(extent.width)} wide (--min-width).")
        if not 0 < extent.width <= room:
            raise InputError(
                "No ring fits between the two radii. Lower --min-radius or --min-width, or raise --max-radius."
            )
        return extent

    def least_span(self, rectangle: float, runs: int) -> float:
        """Many runs make the cells coarse, and a ring is two cells wide. There is room for the radii to be rounded."""
        return 1.06 * math.sqrt(32 * rectangle * runs / AFFORDABLE)

    def ladder(self, extent: Extent, runs: int) -> Ladder:
        rectangle = extent.region.polygon.envelope.area
        largest = extent.circles.largest
        span = largest - extent.min_radius
        rows = (largest + extent.min_radius) * runs
        cell = max(
            extent.width / RING_WIDTHS[0],
            (rectangle * span * rows / RING_WORK) ** 0.25,
            math.sqrt(2 * rectangle / MOST_CELLS),
            (4 * rectangle * span * runs / AFFORDABLE) ** (1 / 3),
        )
        if 2 * cell > span:
            raise InputError(
                "There are too many rings to scan. Raise --min-width or --max-radius, or scan a smaller study area"
                + (", a longer --time-unit or --prospective." if runs > 1 else ".")
            )
        grid = lay_grid(extent, extent.min_radius / cell, MOST_CELLS)
        return Ladder(grid, ring_rungs(grid, extent.min_radius, largest, extent.width), FINENESS)

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        ratios = np.array([_hole_ratio(study, one) for one in verdict.hotspots], float)
        return {"inner_radius": verdict.column("inner"), "hole_ratio": ratios, "radius": verdict.column("radius")}

    def windows(self, settings: Fields, length: Lengths) -> str:
        return f"{super().windows(settings, length)}, in rings at least {length(settings['min_width'])} wide"

    def sizes(self, hotspot: Fields, length: Lengths) -> dict[str, str]:
        return {"Inner radius": length(hotspot["inner_radius"]), "Radius": length(hotspot["radius"])}

    def around(self, hotspot: Fields, length: Lengths) -> str:
        return f"Between {length(hotspot['inner_radius'])} and {length(hotspot['radius'])} from"

    def advice(self, hotspot: Fields) -> str:
        if hotspot["hole_ratio"] is None:
            return ""
        hole = f" The hole has {hotspot['hole_ratio']:.0%} of the ring's rate"
        if hotspot["hole_ratio"] > HOLLOW:
            return f"{hole}, so this is a solid patch rather than a ring around a source."
        return f"{hole}. If the events have one source, the inner circle is the place to search."


SHAPE = Rings()


def ring_rungs(grid: Grid, smallest: float, largest: float, width: float) -> list[Rung]:
    """Both radii climb by one cell, and the cell grows with the ring's width."""
    rungs = []
    for level in range(32):
        cell = grid.cell * 2**level
        steps = int((largest - smallest) / cell + 1e-6)
        for cells in range(max(math.ceil(width / cell - 1e-6), 2) if level == 0 else RING_WIDTHS[0], RING_WIDTHS.stop):
            rungs += [
                Rung.of(smallest + (k + cells) * cell, smallest + k * cell, level, grid)
                for k in range(steps - cells + 1)
            ]
    return rungs


def _hole_ratio(study: Study, ring: Candidate) -> float:
    """The rate in the hole over that in a high ring. A hole where nothing is expected counts as empty."""
    if study.is_low(ring):
        return math.nan
    sites = study.during(ring.first, ring.last)
    strip, first = sites_near(sites, Box(ring.x, ring.x, ring.y, ring.y, 0.0, ring.inner))
    inside = first + np.flatnonzero((strip.x - ring.x) ** 2 + (strip.y - ring.y) ** 2 < ring.inner**2)
    inside = inside[~np.isin(inside, ring.members)]
    baseline = sites.people[inside].sum() + mass_inside(study.rules.outline, ring.x, ring.y, ring.inner)
    return float(sites.cases[inside].sum() / baseline / (ring.cases / ring.baseline)) if baseline > 0 else 0.0
