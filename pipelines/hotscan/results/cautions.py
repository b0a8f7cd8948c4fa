"""Warnings where a correct result would still mislead its reader."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from hotscan.analyses.scan.preparation import Study
from hotscan.geometry.windows import Candidate
from hotscan.messages.notes import Notes, counted
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.grid import Grid, cells_of, cover
from hotscan_kernels.geometry.sites import Sites


def before_the_scan(study: Study, settings: Settings, notes: Notes) -> None:
    if settings.significance == "nni":
        notes.warn(
            "NNI > 1 holds false alarms to α for one area at a time, so over all areas they are several times as "
            "common. Judge each hotspot by its p-value."
        )
    if settings.model == "permutation":
        notes.warn(
            "The permutation model takes each place's share of the events as steady: where people, patrols or "
            "reporting have grown faster than elsewhere, a hotspot appears without any rise in risk."
        )
    if study.time and settings.prospective:
        _about_the_end(np.bincount(study.time.tally.period, study.time.tally.cases, len(study.time.periods)), notes)
    if settings.model != "uniform":
        return
    notes.warn(
        "The uniform model ignores where people live and work: a hotspot has more events than its share of "
        "the area, which need not mean more risk for each person."
    )
    spacing = snapping_distance(study.sites)
    if study.min_radius < spacing:
        notes.warn(
            f"Events seem snapped to places about {study.text(spacing)} apart, and the minimum radius "
            f"({study.text(study.min_radius)}) is below that distance. Snapping alone then makes small hotspots: "
            "raise --min-radius."
        )
    if settings.study_area is None and (empty := _empty_share(study)) > 0.5:
        notes.warn(
            f"About {empty:.0%} of the study rectangle has no events. If none could occur there, every inhabited "
            "part will look like a hotspot: give the true outline with --study-area."
        )


def _about_the_end(cases: np.ndarray, notes: Notes) -> None:
    """From the cases in each period. An export often stops in the middle of its last day."""
    if quiet := len(cases) - len(np.trim_zeros(cases, "b")):
        notes.warn(
            f"The study ends with {counted(quiet, 'period')} without any case. Check that the data are up to date."
        )
    elif len(cases) > 1 and cases[-1] < min(0.75 * (least := cases[-8:-1].min()), least - 3 * math.sqrt(least)):
        notes.warn(
            f"The last period has {counted(cases[-1], 'case')}, and those just before it at least {least:,.0f}. "
            "If it is incomplete, places that report early look hot: leave it out with --end."
        )


def about_hotspots(study: Study, settings: Settings, hotspots: Sequence[Candidate], notes: Notes) -> None:
    if hotspots and (bound := (best := hotspots[0]).llr_bound) and bound > best.llr * 1.001:
        notes.warn(
            f"Certifying ran out of its work budget; the bound is {bound / best.llr - 1:.1%} above the best LLR."
        )
    if hotspots and not settings.max_radius and hotspots[0].radius > 0.95 * study.max_radius:
        notes.warn("Hotspot 1 is as large as the default allows. To see what lies within it, lower --max-radius.")
    if settings.control or (settings.population and not len(study.model.rules.outline)):
        return  # rows are places by design

    def largest_pile(one: Candidate) -> float:
        cases = study.time.during(one.first, one.last, len(study.sites.x))[0] if study.time else study.sites.cases
        return cases[one.members].max(initial=0)

    about_piles([(largest_pile(one), one.cases) for one in hotspots], notes)


def about_piles(hotspots: list[tuple[float, float]], notes: Notes) -> None:
    """From each hotspot's most cases at one place, and all its cases."""
    if piles := [(rank, pile, cases) for rank, (pile, cases) in enumerate(hotspots, 1) if pile > max(cases / 2, 2)]:
        listed = ", ".join(f"{rank} ({pile:,.0f} of {cases:,.0f})" for rank, pile, cases in piles[:10])
        notes.warn(
            f"Most events share one coordinate in hotspot{'s' * (len(piles) > 1)} {listed}"
            f"{f' and {len(piles) - 10} more' if len(piles) > 10 else ''}. Such a place may be a police station, "
            "a hospital or a geocoder's default rather than where the events happened."
        )


def snapping_distance(sites: Sites) -> float:
    """The usual distance between neighbouring places, if many events repeat a place; else zero."""
    repeated = np.flatnonzero(sites.cases > 1)
    if len(repeated) < 5 or sites.cases[repeated].sum() < 0.3 * sites.cases.sum():
        return 0.0
    # Sites are sorted by y, so these form a strip across the middle.
    strip = repeated[max(len(repeated) // 2 - 2000, 0) :][:4000]
    points = shapely.points(sites.x[strip], sites.y[strip])
    sample = points[:: max(len(points) // 400, 1)]
    _, distances = shapely.STRtree(points).query_nearest(sample, return_distance=True, exclusive=True)
    return float(np.median(distances))


def _empty_share(study: Study) -> float:
    """The share of the study area in coarse cells that hold nothing, though each should hold several events."""
    x, y, cases, _ = study.sites
    left, bottom, right, top = study.region.bounds
    cell = max(math.sqrt(study.region.area / min(cases.sum() / 8, 400)), max(right - left, top - bottom) / 400)
    grid = Grid(left, bottom, cell, math.ceil((top - bottom) / cell), math.ceil((right - left) / cell))
    shares = cover(grid, study.region.edges().rows).ravel()
    return float(shares[np.bincount(cells_of(grid, x, y), cases, len(shares)) == 0].sum() / shares.sum())
