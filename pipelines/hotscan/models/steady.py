"""The steady model, for a scan in time alone: without a hotspot, an event is equally likely on any day."""

import numpy as np

from hotscan.geometry.sites import merge_sites
from hotscan.messages.notes import Notes
from hotscan.models.counting import COUNTED, STREAMED, CountModel
from hotscan.models.expected import with_margin
from hotscan.models.person_time import PersonTime, scaled_to
from hotscan.models.study import Fitted, Scene
from hotscan.models.timeline import Tally, Term


class Steady(CountModel):
    takes = ("adjust_time", "adjust_weekday", *STREAMED)
    words = COUNTED._replace(trial="spreads the events over time")
    expectation = "at a steady rate"
    in_space = False
    across_places = False

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        assert scene.calendar
        periods, _, period_of_row = scene.calendar
        cases = scene.events.cases
        sites, site_of_row = merge_sites(scene.x, scene.y, cases)
        tally = Tally.of(site_of_row, period_of_row, np.zeros(len(cases), int), cases)
        terms = scaled_to([Term(np.arange(len(sites.x)), sites.cases, periods.days)], float(cases.sum()))
        time = PersonTime(*scene.calendar, tally, [terms]).adjusted(scene.settings, notes)
        return with_margin(scene, time.margin(sites), site_of_row, time)


MODEL = Steady()
