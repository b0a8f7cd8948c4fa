"""The space-time permutation model: without a hotspot, an event's place says nothing about its date."""

import numpy as np

from hotscan.geometry.sites import merge_sites
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.counting import COUNTED, CountModel
from hotscan.models.draws.shuffle import Shuffle
from hotscan.models.expected import with_margin
from hotscan.models.fits import Draw
from hotscan.models.residents import stratum_codes
from hotscan.models.study import Fitted, Scene, Study
from hotscan.models.timeline import Bins, Tally, Term, Timeline, groups
from hotscan.models.trends import require_weekdays
from hotscan.settings.scan import Settings

MOST_SHUFFLED = 200_000_000


class Permutation(CountModel):
    takes = ("covariate", "adjust_weekday")
    words = COUNTED._replace(trial="swaps the dates of the events")
    expectation = "from this area's usual share of the events"
    in_space = False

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
        strata = [[_independent(tally, rows, len(periods))] for rows in groups(tally.stratum)]
        return with_margin(scene, sites, site_of_row, Permuted(*scene.calendar, tally, strata))

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        notes.warn(
            "The permutation model takes each place's share of the events as steady: where people, patrols or "
            "reporting have grown faster than elsewhere, a hotspot appears without any rise in risk."
        )


MODEL = Permutation()


class Permuted(Timeline):
    def draw_in(self, bins: Bins) -> Draw:
        return Shuffle(self.tally, bins)


def _independent(tally: Tally, rows: np.ndarray, periods: int) -> Term:
    """In the stratum with these `rows`, a site expects its own events, timed as everybody's are."""
    timing = np.bincount(tally.period[rows], tally.cases[rows], periods)
    return Term(tally.site[rows], tally.cases[rows], timing / timing.sum())
