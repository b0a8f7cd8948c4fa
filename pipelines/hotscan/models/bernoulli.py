"""The Bernoulli model: without a hotspot, the cases are a random choice among cases and controls."""

from dataclasses import dataclass

import numpy as np

from hotscan.geometry.extent import Extent
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import ColumnError, InputError, TooFewError
from hotscan.messages.notes import Notes, counted
from hotscan.models.counting import COUNTED, STREAMED, CountModel
from hotscan.models.draws.adjusted import ByPeriod
from hotscan.models.draws.hypergeometric import Hypergeometric
from hotscan.models.fits import Draw, Fit, Raster
from hotscan.models.protocol import Fields
from hotscan.models.residents import settle
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.models.timeline import Bins, Tally, Timeline, terms_by_period
from hotscan.models.trends import about_trends
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan_kernels.geometry.grid import Grid, cells_of
from hotscan_kernels.geometry.sites import Sites

MOST_PEOPLE = 999_999_999


class Bernoulli(CountModel):
    takes: tuple[str, ...] = ("case", "control", "controls", "population", "adjust_time", "split", *STREAMED)
    words = COUNTED._replace(noun="case", low_meaning="few cases are recorded")
    expectation = "if cases were as common here, against controls, as everywhere"

    def conflicts(self, settings: Settings) -> Conflicts:
        two_files = settings.controls is not None
        by_place = settings.counts_by_place
        yield (
            not (settings.case or two_files or (settings.count and by_place)),
            ColumnError(
                "--model bernoulli needs to know the cases: give --case, or the controls' file as --controls.", "case"
            ),
        )
        yield two_files and (settings.case or by_place), "With --controls, drop --case, --control and --population."
        yield settings.control and settings.population, "Give --control or --population, not both."
        yield settings.case and settings.count and by_place, "--case and --count would both count the cases; drop one."
        yield settings.adjust_time != "none" and not settings.time, "--adjust-time needs the date column: give --time."
        yield settings.adjust_time == "log-linear", "Under --model bernoulli, give --adjust-time stratified."

    def columns(self, settings: Settings) -> tuple[str, ...]:
        return ("case", "count", "control", "population") if settings.population_layer is None else ("case", "count")

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        if counts.has_population_layer:
            return Amounts(counts.cases(ledger))
        if "control" in counts.named:
            cases = counts.cases(ledger)
            return Amounts(cases, cases + counts.required("control", ledger))
        if "population" not in counts.named:
            people = counts.required("count", ledger)
            return Amounts(people * counts.labels(ledger), people)
        cases = counts.cases(ledger)
        people = counts.required("population", ledger, "no population")
        excess = ledger.used & (cases > people)
        if excess.any():
            raise InputError(
                f"Row {excess.argmax() + 1:,} has more cases than population. Under the Bernoulli model, "
                "--population counts cases and controls together; for controls alone, use --control."
            )
        return Amounts(cases, people)

    def fits_on_cells(self, settings: Settings) -> bool:
        return settings.controls is None and not (settings.time and settings.counts_by_place)

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        events = scene.events
        sites, site_of_row, residents = settle(scene, notes)
        sites = sites._replace(people=np.bincount(residents.home, residents.people, len(sites.x)))
        if events.population and (scene.calendar or (sites.cases > sites.people).any() or (sites.people % 1).any()):
            raise InputError(
                f"With the people in {events.population.name}, the Bernoulli model takes no dates, and needs whole "
                "numbers that include the cases. Use --model poisson."
            )
        cases, people = float(sites.cases.sum()), float(sites.people.sum())
        if people == cases:
            remedy = "Check --case and --where."
            if unlabelled := events.account.summary["dropped"].get("no case label"):
                remedy = f"{counted(unlabelled, 'row')} had no label; if those are the controls, give --blank zero."
            raise TooFewError(f"{events.name} has cases but no controls to compare them with. {remedy}")
        if people > MOST_PEOPLE:
            raise InputError(f"The Bernoulli model takes at most {MOST_PEOPLE:,} people. Use --model poisson.")
        fit = Labelled(scene.rules(cases, people, 1.0, bernoulli=True), sites)
        if scene.calendar is None:
            return Fitted(sites, site_of_row, fit)
        period = scene.calendar.period_of_row
        tally = Tally.of(site_of_row, period, np.zeros(len(period), int), events.cases)
        terms = terms_by_period(site_of_row, period, residents.people)
        time = LabelledInTime(*scene.calendar, tally, [terms], by_period=scene.settings.adjust_time == "stratified")
        if not (time.by_period or scene.settings.in_time_alone):
            share = cases / people
            found, at_risk = time.totals
            about_trends(found / (1 - share), at_risk * share / (1 - share), notes)  # so that they vary as counts do
        return Fitted(sites, site_of_row, fit, time)

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        return super().fields(study, verdict) | {"population": verdict.column("baseline").astype(np.int64)}


MODEL = Bernoulli()


class LabelledInTime(Timeline):
    def draw_in(self, bins: Bins) -> Draw:
        if self.by_period:
            cases = self.totals[0].astype(int).tolist()
            rows = bins.each_period(self.terms)
            return ByPeriod({t: Hypergeometric(row, cases[t]) for t, row in rows.items() if cases[t]}, bins)
        return Hypergeometric(bins.spread(self.terms).ravel(), int(self.tally.cases.sum()))


@dataclass(frozen=True)
class Labelled(Fit):
    sites: Sites

    def draw_at(self, places: np.ndarray, size: int) -> Draw:
        """Draws counts at `size` places, given each site's place."""
        return Hypergeometric(np.bincount(places, self.sites.people, size), int(self.rules.totals.cases))

    def raster(self, grid: Grid) -> Raster:
        cells = cells_of(grid, self.sites.x, self.sites.y)
        size = grid.rows * grid.columns
        people = np.bincount(cells, self.sites.people, size).astype(np.int64)
        return Raster(people.reshape(grid.rows, grid.columns), 1.0, self.draw_at(cells, size))

    def on(self, sites: Sites, extent: Extent) -> "Labelled":
        return Labelled(self.rules.among(sites.cases.sum(), sites.people.sum()), sites)
