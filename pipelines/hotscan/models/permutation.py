"""The space-time permutation model: without a hotspot, an event's place says nothing about its date."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.bernoulli import Labelled
from hotscan.models.counting import COUNTED, STREAMED, CountModel, can_scan
from hotscan.models.draws.shuffle import shuffle_of
from hotscan.models.expected import with_margin
from hotscan.models.fits import Draw
from hotscan.models.residents import stratum_codes
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.models.timeline import Bins, Cylinder, Lens, Tally, Term, Timeline, groups
from hotscan.models.trends import require_weekdays
from hotscan.settings.scan import Settings

MOST_SHUFFLED = 999_999_999


class Permutation(CountModel):
    takes = ("covariate", "adjust_weekday", *STREAMED)
    words = COUNTED._replace(trial="swaps the dates of the events")
    expectation = "from this area's usual share of the events"
    in_space = False
    in_time_alone = False

    def fits_on_cells(self, settings: Settings) -> bool:
        return not settings.covariate

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        events = scene.events
        assert scene.calendar and events.days is not None
        periods, _, period_of_row = scene.calendar
        if events.cases.sum() > MOST_SHUFFLED:
            raise InputError(f"The permutation model takes at most {MOST_SHUFFLED:,} events. Use --model poisson.")
        stratum = stratum_codes(events, None)[1]
        if scene.settings.adjust_weekday and not periods.are_labels:  # totals have no weekday
            require_weekdays(periods)
            stratum = 7 * stratum + events.days.astype(int) % 7
        sites, site_of_row = merge_sites(scene.x, scene.y, events.cases)
        tally = Tally.of(site_of_row, period_of_row, stratum, events.cases)
        time = Permuted(*scene.calendar, tally, _independent(tally, len(periods)))
        return with_margin(scene, time.margin(sites), site_of_row, time)

    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        """Shuffling dates among a hotspot's own events picks which fall in its periods, as cases among controls.

        With several strata the expected counts stand in for that, which errs on the side of no core.
        """
        if study.time is None or len(study.time.strata) > 1:
            return super().within(study, hotspot, extent, settings)
        during = study.cases_during(hotspot.first, hotspot.last)
        sites = study.sites._replace(cases=during, people=study.sites.cases).take(hotspot.members)
        rules = study.rules._replace(totals=study.rules.totals._replace(bernoulli=True), least=1.0)
        if not can_scan(sites, rules.totals):
            return None
        lens = study.time.lens(hotspot.first, hotspot.last)._replace(baseline=np.ones(len(study.time.periods)))
        return study.part(extent, sites, Labelled(rules, sites).on(sites, extent), lens)

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        notes.warn(
            "The permutation model takes each place's share of the events as steady: where people, patrols or "
            "reporting have grown faster than elsewhere, a hotspot appears without any rise in risk."
        )


MODEL = Permutation()


class Permuted(Timeline):
    def draw_in(self, bins: Bins) -> Draw:
        return shuffle_of(self.tally, bins)

    def lens(self, first: int, last: int) -> Lens:
        """Every event adds the share of its stratum's events that fall in the run. The dates must fix the strata."""
        tally = self.tally
        during = super().lens(first, last).cases
        within, whole = (np.bincount(tally.stratum, tally.cases * some) for some in (during[tally.period], 1))
        shares = np.zeros(len(during))
        shares[tally.period] = (within / np.maximum(whole, 1))[tally.stratum]
        return Lens(during, shares)

    def without(self, hotspot: Cylinder) -> Self:
        """As in SaTScan, its sites go for the whole study: dates cannot be shuffled around a hole."""
        tally = self.tally.take(~np.isin(self.tally.site, hotspot.members))
        return replace(self, tally=tally, strata=_independent(tally, len(self.periods)))

    def baseline_despite(self, hotspot: Cylinder, others: Sequence[Cylinder]) -> float:
        """An outbreak swells its own places' and periods' totals, so that all the rest expects too little.

        Its events are thinned to what the rest suggests. A gap is filled up likewise.
        """
        tally = self.tally
        weights = tally.cases.copy()
        here, now = self._marks(hotspot)
        filled = np.zeros(3)  # in the hotspot's sites, in its periods, and in all
        for other in others:
            there, then = self._marks(other)
            rest, at_other_times, elsewhere, inside = np.bincount(there + 2 * then, tally.cases, 4)
            if other.cases > other.baseline:
                weights[there & then] *= min(at_other_times * elsewhere / max(rest * inside, 1), 1)
            elif rest and at_other_times and elsewhere:
                shares = [
                    np.average(own[some], weights=tally.cases[some]) for own, some in ((here, there), (now, then))
                ]
                filled += max(at_other_times * elsewhere / rest - inside, 0) * np.array([*shares, 1])
        sums = np.array([np.bincount(tally.stratum, weights * some) for some in (here, now, True)])
        zone, run, whole = sums + np.outer(filled, sums[2] / sums[2].sum())
        return float((zone * run / np.maximum(whole, 1e-300)).sum())

    def _marks(self, hotspot: Cylinder) -> tuple[np.ndarray, np.ndarray]:
        """Of the tally's rows: those at its sites, and those in its periods."""
        tally = self.tally
        return np.isin(tally.site, hotspot.members), (tally.period >= hotspot.first) & (tally.period <= hotspot.last)


def _independent(tally: Tally, periods: int) -> list[list[Term]]:
    """In each stratum, a site expects its own events, timed as everybody's are."""
    strata = []
    for rows in filter(len, groups(tally.stratum)):
        timing = np.bincount(tally.period[rows], tally.cases[rows], periods)
        strata.append([Term(tally.site[rows], tally.cases[rows], timing / timing.sum())])
    return strata
