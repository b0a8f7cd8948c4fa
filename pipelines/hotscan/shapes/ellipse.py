"""Ellipses: with free centres on the lattice, or as SaTScan's, around fixed centres."""

import math
from dataclasses import replace

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.forms import Form, turned
from hotscan.geometry.plane import WGS84, Plane
from hotscan.geometry.space import Space
from hotscan.inference.significance import Verdict
from hotscan.models.protocol import Fields
from hotscan.models.study import Candidate, Study
from hotscan.settings.scan import Settings
from hotscan.shapes.circle import CentredCircles, centred_circles, circle_rungs, require_few_pairs
from hotscan.shapes.ladder import FINENESS, MOST_CELLS, Ladder, Rung, lay_grid
from hotscan.shapes.protocol import Lengths, Shape

CENTRED = turned({1.5: 4, 2: 6, 3: 9, 4: 12, 5: 15})  # SaTScan's, beside the circle
ON_THE_LATTICE = turned({2: 6, 4: 12})  # the refinement finds the forms between and beyond
SIZES = 2  # of each form, to a doubling
POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


class Ellipses(Shape):
    takes = ("penalty",)
    is_round = False

    def ladder(self, extent: Extent, runs: int) -> Ladder:
        grid = lay_grid(extent, FINENESS, MOST_CELLS // 10)
        smallest, largest = extent.circles.smallest, extent.circles.largest
        rungs = circle_rungs(grid, smallest, largest, FINENESS)
        for form in ON_THE_LATTICE:
            steps = int(SIZES * math.log2(max(largest, min(largest * form.stretch, _roomy(extent, form))) / smallest))
            rungs += [Rung.of(smallest * 2 ** (k / SIZES), 0.0, k // SIZES, grid, form) for k in range(steps + 1)]
        return Ladder(grid, sorted(rungs, key=lambda rung: rung.level), FINENESS)

    def families(self, study: Study, settings: Settings) -> list[CentredCircles]:
        circles = centred_circles(study)
        require_few_pairs(circles.centres * circles.width * (1 + len(CENTRED)))
        return [circles, *(_squeezed(circles, study, form, settings.penalty_power) for form in CENTRED)]

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        radius = verdict.column("radius")
        stretch = np.array([one.form.stretch for one in verdict.hotspots], float)
        angles = np.array([_bearing(study.plane, one) for one in verdict.hotspots], float)
        return {"radius": radius, "semi_major": radius * stretch, "semi_minor": radius / stretch, "angle": angles}

    def windows(self, settings: Fields, length: Lengths) -> str:
        penalty = "no" if settings["penalty"] == "none" else f"a {settings['penalty']}"
        return f"{super().windows(settings, length)}, in ellipses with {penalty} penalty on long ones"

    def sizes(self, hotspot: Fields, length: Lengths) -> dict[str, str]:
        return {
            "Length": length(2 * hotspot["semi_major"]),
            "Width": length(2 * hotspot["semi_minor"]),
            "Angle": f"{round(hotspot['angle'])}°",
        }

    def around(self, hotspot: Fields, length: Lengths) -> str:
        long, wide = length(2 * hotspot["semi_major"]), length(2 * hotspot["semi_minor"])
        if long == wide:
            return "At" if long == length(0) else f"Within {length(hotspot['radius'])} of"
        point = round(hotspot["angle"] / 45) % 4
        return f"In an ellipse {long} long from {POINTS[point + 4]} to {POINTS[point]} and {wide} wide, around"


SHAPE = Ellipses()


def _roomy(extent: Extent, form: Form) -> float:
    """The radius at which the long semi-axis spans half of the study area's rectangle."""
    left, bottom, right, top = extent.region.bounds
    return math.hypot(right - left, top - bottom) / 2 / form.stretch


def _squeezed(circles: CentredCircles, study: Study, form: Form, power: float) -> CentredCircles:
    """As in SaTScan, the maximum radius limits the short semi-axis."""
    flat = Space(Plane())
    places = flat.lift(*form.squeezed(study.sites.x, study.sites.y))
    largest = study.max_radius * form.stretch
    layout = circles.layout._replace(
        places=places,
        centres=flat.lift(*form.squeezed(*circles.layout.flat_centres)),
        smallest=study.min_radius,
        largest=largest,
        same=max(circles.layout.same, 2e-14 * float(np.abs(places).max())),
    )
    return replace(circles, layout=layout, space=flat, max_radius=largest, form=form, penalty=form.penalty(power))


def _bearing(plane: Plane, hotspot: Candidate) -> float:
    """Of the long axis: degrees anticlockwise from the east, above -90 and up to 90."""
    degrees = math.degrees(hotspot.form.angle)
    if plane.on_earth and not hotspot.form.is_round:
        along = np.array([0.0, 100.0])
        x, y = hotspot.x + along * math.cos(hotspot.form.angle), hotspot.y + along * math.sin(hotspot.form.angle)
        lon, lat = plane.to_lon_lat(x, y)
        degrees = 90 - WGS84.inv(lon[0], lat[0], lon[1], lat[1])[0]
    return 90 - round(90 - degrees, 9) % 180
