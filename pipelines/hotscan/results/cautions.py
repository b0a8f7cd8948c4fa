"""Warnings where a correct result would still mislead its reader."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from hotscan.messages.notes import Notes, counted
from hotscan.models.protocol import Model
from hotscan.models.study import Candidate, Study
from hotscan.read.events import Events
from hotscan.settings.scan import Settings

MOST_TAKEN = 0.25  # of the differences between places, by strata, without a warning


def before_the_scan(model: Model, study: Study, settings: Settings, notes: Notes) -> None:
    if settings.significance == "nni":
        notes.warn(
            "NNI > 1 holds false alarms to α for one area at a time, so over all areas they are several times as "
            "common. Judge each hotspot by its p-value."
        )
    model.warn(study, settings, notes)
    if settings.in_time_alone:
        notes.warn(
            "A scan in time alone takes the rate as otherwise steady: a season, a trend, a holiday or a backlog in "
            "reporting stands out as much as an outbreak does."
        )
    if study.time and settings.prospective:
        _about_the_end(study.time.totals[0], notes)


def _about_the_end(cases: np.ndarray, notes: Notes) -> None:
    """From the cases in each period. An export often stops in the middle of its last day."""
    if quiet := len(cases) - len(np.trim_zeros(cases, "b")):
        notes.warn(
            f"The study ends with {counted(quiet, 'period')} without any case. Check that the data are up to date."
        )
        return
    least = cases[-8:-1].min()
    if cases[-1] < min(0.75 * least, least - 3 * math.sqrt(least)):
        notes.warn(
            f"The last period has {counted(cases[-1], 'case')}, and those just before it at least {least:,.0f}. "
            "If it is incomplete, places that report early look hot: leave it out with --end."
        )


def about_strata(study: Study, events: Events, notes: Notes) -> None:
    """A stratum at k places has its own rate, which takes up one kth of the differences between them."""
    if events.strata is None:
        return
    layer = events.population
    homes = pd.Series(study.site_of_row, events.strata) if layer is None else pd.Series(layer.home, layer.strata)
    places = homes.groupby(level=0).nunique()
    notes.assume(f"The expected cases allow for {len(places):,} strata (--covariate).")
    taken = np.average(1 / places.reindex(events.strata, fill_value=1), weights=events.cases) - 1 / homes.nunique()
    if taken > MOST_TAKEN:
        notes.warn(
            f"Most strata of --covariate lie at very few places, so they explain away {taken:.0%} of any hotspot. "
            "Each value is a stratum of its own: group a number into a few bands first."
        )


def about_the_best(
    study: Study, settings: Settings, hotspots: Sequence[Candidate], has_cores: bool, notes: Notes
) -> None:
    if not hotspots:
        return
    best = hotspots[0]
    if best.llr_bound and best.llr_bound > best.llr * 1.001:
        gap = best.llr_bound / best.llr - 1
        notes.warn(f"Certifying ran out of its work budget; the bound is {gap:.1%} above the best LLR.")
    if not (settings.max_radius or has_cores) and best.radius / best.form.stretch > 0.95 * study.max_radius:
        notes.warn("Hotspot 1 is as large as the default allows, and may reach farther (--max-radius).")


def about_opposites(hotspots: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    if not settings.iterative and "direction" in hotspots and hotspots["direction"].nunique() > 1:
        notes.warn(
            "A strong high hotspot makes all other places look low, and the other way round. To test each without "
            "those before it, give --iterative."
        )


def about_shared_places(
    study: Study,
    settings: Settings,
    hotspots: Sequence[Candidate],
    cores: Sequence[Candidate],
    events: Events,
    notes: Notes,
) -> None:
    if not hotspots or settings.in_time_alone:
        return
    if events.areas or settings.control or (settings.population and not len(study.rules.outline)):
        return  # rows are places by design
    once = events.cases * ~events.is_repeat if events.repeats and not events.repeats.is_bare else events.cases

    @cache
    def incidents(first: int, last: int) -> np.ndarray:
        period = study.period_of_row
        during = once * ((period >= first) & (period <= last)) if study.time else once
        return np.bincount(study.site_of_row, during, len(study.sites.x))

    for noun, windows in (("hotspot", hotspots), ("core", cores)):
        most = [
            0 if study.is_low(one) else incidents(one.first, one.last)[one.members].max(initial=0) for one in windows
        ]
        piles = [(pile, one.cases) for pile, one in zip(most, windows, strict=True)]
        about_piles(piles, notes, noun)


def about_piles(hotspots: list[tuple[float, float]], notes: Notes, noun: str = "hotspot") -> None:
    """From each hotspot's most cases at one place, and all its cases."""
    if piles := [(rank, pile, cases) for rank, (pile, cases) in enumerate(hotspots, 1) if pile > max(cases / 2, 2)]:
        listed = ", ".join(f"{rank} ({pile:,.0f} of {cases:,.0f})" for rank, pile, cases in piles[:10])
        notes.warn(
            f"Most events share one coordinate in {noun}{'s' * (len(piles) > 1)} {listed}"
            f"{f' and {len(piles) - 10} more' if len(piles) > 10 else ''}. Such a place may be a police station, "
            "a hospital or a geocoder's default rather than where the events happened."
        )
