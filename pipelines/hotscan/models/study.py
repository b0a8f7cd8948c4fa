"""What a model is fitted to, what comes of that, and a window with exactly what it holds there."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from hotscan.geometry.extent import Extent
from hotscan.geometry.forms import ROUND, Form
from hotscan.geometry.links import Links
from hotscan.geometry.periods import ONE_PERIOD, Calendar, Durations
from hotscan.geometry.space import Space
from hotscan.geometry.windows import flat_polygon
from hotscan.models.fits import Fit
from hotscan.models.timeline import Lens, Timeline
from hotscan.read.events import Events
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.counts import Totals, totals_during
from hotscan_kernels.statistics.rules import Rules


class Scene(NamedTuple):
    """The events on the plane, before any model."""

    events: Events
    x: np.ndarray
    y: np.ndarray
    extent: Extent
    calendar: Calendar | None  # in a space-time scan
    settings: Settings
    fewest_cases: int  # in a hotspot
    free_centres: bool  # so that a window can cut through a polygon
    takes_sites: bool = True  # the search can do with a baseline that lies at the sites
    grain: float = 0.0  # the size of the cells that the rows stand for; zero if they are the real places

    def take(self, rows: np.ndarray) -> "Scene":
        calendar = self.calendar and self.calendar._replace(period_of_row=self.calendar.period_of_row[rows])
        return self._replace(events=self.events.take(rows), x=self.x[rows], y=self.y[rows], calendar=calendar)

    def totals(self, cases: float, baseline: float, bernoulli: bool = False) -> Totals:
        settings = self.settings
        return Totals(cases, baseline, bernoulli, float(self.fewest_cases), settings.min_risk, *settings.directions)

    def rules(self, cases: float, baseline: float, least: float, bernoulli: bool = False) -> Rules:
        """For a baseline that lies at the sites, of which a window holds at least `least`."""
        return Rules(self.totals(cases, baseline, bernoulli), least, self.settings.max_share * baseline * (1 + 1e-12))


class Fitted(NamedTuple):
    sites: Sites
    site_of_row: np.ndarray  # for each row that is used
    fit: Fit
    time: Timeline | None = None  # in a space-time scan; `sites` and `fit` then cover the whole study period
    snapped: bool = False  # each site stands for the ground around it


class Candidate(NamedTuple):
    """A circle, a ring or an ellipse on the study's plane, with exactly what it holds."""

    x: float
    y: float
    radius: float
    inner: float
    members: np.ndarray  # site numbers
    cases: float
    baseline: float
    llr: float
    score: float
    llr_bound: float | None = None
    first: int = 0  # periods, in a space-time scan
    last: int = 0
    nni: float = 0.0
    part_of: int | None = None  # the rank of the hotspot whose shoulder it is
    form: Form = ROUND
    penalty: float = 1.0  # what its score keeps of an LLR

    @property
    def reach(self) -> float:
        """From its centre to its farthest point."""
        return self.radius * self.form.stretch

    @property
    def outline(self) -> shapely.Polygon:
        return flat_polygon(self.x, self.y, self.radius, self.inner, self.form)

    def distances(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The radius at which it would reach these points."""
        return self.form.distances(x - self.x, y - self.y)


@dataclass(frozen=True)
class Study(Extent):
    sites: Sites
    site_of_row: np.ndarray
    fit: Fit
    time: Timeline | None
    space: Space
    centres: np.ndarray | None  # rows x and y, where the user gave some
    snapped: bool = False
    lattice_radius: float = 0.0  # the lattice's smallest, where circles around the sites go on down to `min_radius`
    lens: Lens | None = None  # where it is one run of a study in time
    links: Links | None = None  # where zones follow them

    @property
    def on_the_lattice(self) -> "Study":
        return replace(self, min_radius=self.lattice_radius or self.min_radius)

    @property
    def rules(self) -> Rules:
        return self.fit.rules

    @property
    def durations(self) -> Durations:
        return self.time.durations if self.time else ONE_PERIOD

    @property
    def period_of_row(self) -> np.ndarray | int:
        return self.time.period_of_row if self.time else 0

    def part(self, extent: Extent, sites: Sites, fit: Fit, lens: Lens | None = None) -> "Study":
        """Some of its sites, in space alone. It does not know its rows."""
        centres = self.centres
        if centres is not None:
            centres = centres[:, shapely.intersects_xy(extent.region.polygon, *centres)]
        return Study(
            **vars(extent),
            sites=sites,
            site_of_row=np.empty(0, int),
            fit=fit,
            time=None,
            space=self.space,
            centres=centres,
            snapped=self.snapped,
            lens=lens,
        )

    def lens_on(self, window: Candidate) -> Lens | None:
        return self.time.lens(window.first, window.last) if self.time else self.lens

    def in_run(self, first: int, last: int) -> "Study":
        """A run of its periods as a study in space, whose windows score and are limited as in the whole."""
        if self.time is None:
            return self
        sites = self.during(first, last)
        most = self.rules.most * sites.people.sum() / self.rules.totals.baseline
        rules = self.rules._replace(totals=self.totals_during(first, last), most=most)
        return replace(self, sites=sites, fit=Fit(rules), time=None)

    def totals_during(self, first: int, last: int) -> Totals:
        """What a window in these periods is compared with."""
        totals = self.rules.totals
        return totals_during(totals, self.time.margins, first, last) if self.time else totals

    @property
    def is_two_sided(self) -> bool:
        return self.rules.totals.high and self.rules.totals.low

    def is_low(self, window: Candidate) -> bool:
        """Whether it has fewer cases than expected, where such windows are sought."""
        if not self.rules.totals.low:
            return False
        totals = self.totals_during(window.first, window.last)
        return bool(window.cases * totals.baseline < window.baseline * totals.cases)

    def cases_during(self, first: int, last: int) -> np.ndarray:
        """At each site, in a run of periods."""
        return self.time.cases_during(first, last, len(self.sites.x)) if self.time else self.sites.cases

    def during(self, first: int, last: int) -> Sites:
        """The sites with the cases and the baseline of a run of periods."""
        people = self.time.baseline_during(first, last, len(self.sites.x)) if self.time else self.sites.people
        return self.sites._replace(cases=self.cases_during(first, last), people=people)

    def echo(self) -> dict[str, Any]:
        """The settings that followed from the data."""
        radii = {"min_radius": self.min_radius, "max_radius": self.max_radius if self.max_radius < math.inf else None}
        radii["min_width"] = self.width or None
        if self.time is None:
            return radii
        periods = self.time.periods
        longest = self.time.durations.longest
        start, end = periods.dates(0, len(periods) - 1)
        return radii | {"start": start, "end": end, "time_unit": periods.unit, "max_duration": longest * periods.step}
