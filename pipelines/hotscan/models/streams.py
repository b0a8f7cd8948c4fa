"""Several kinds of event in one scan. Each stream is fitted by the model on its own, and their evidence is added."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from hotscan.geometry.extent import Extent
from hotscan.geometry.sites import merge_sites
from hotscan.inference.significance import Verdict
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.models.counting import CountModel
from hotscan.models.protocol import Contrast, Fields, Model
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.models.summed import Stream, SummedCounts
from hotscan.models.timeline import Tally, Timeline
from hotscan.read.categories import read_categories
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.common import Conflicts
from hotscan.settings.scan import Settings
from hotscan.settings.units import number_text, rounded
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.statistics.counts import llr
from hotscan_kernels.statistics.rules import Rules

MOST_STREAMS = 50
OBSERVED, EXPECTED, EVIDENCE = range(3)


class Streams(Model):
    def __init__(self, each: CountModel) -> None:
        self.each = each
        self.takes = each.takes
        self.in_space = each.in_space
        self.in_time = each.in_time
        self.across_places = each.across_places
        self.in_time_alone = each.in_time_alone
        self.words = each.words._replace(
            figures={
                "Observed": ("observed", "{:,}".format),
                "Expected": ("expected", number_text),
                "Carried by": ("streams", str),
            },
            legend="The counts are of all streams. Those that carry a hotspot are named in order of their evidence.",
            contrast="What each stream had inside, and what was expected of it.",
            contrast_labels=("Observed", "Expected"),
        )

    def conflicts(self, settings: Settings) -> Conflicts:
        yield from self.each.conflicts(settings)

    def columns(self, settings: Settings) -> tuple[str, ...]:
        return *self.each.columns(settings), "stream"

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        amounts = self.each.amounts(counts, ledger)
        names = read_categories(counts, "stream", ledger, MOST_STREAMS)
        ledger.set_aside("stream without cases", ~np.isin(names, names[ledger.used & (amounts.cases > 0)]))
        return amounts._replace(measures={"stream": names})

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        names = scene.events.measures["stream"]
        rows = {str(name): np.flatnonzero(names == name) for name in np.unique(names)}
        if len(rows) == 1:
            notes.warn(f"All rows are of the stream {next(iter(rows))!r}, so --stream changes nothing.")
        fits = [self._fit_one(name, scene.take(own), notes) for name, own in rows.items()]
        sites, numbers = merge_sites(*np.hstack([one.sites[:3] for one in fits]))
        each = np.split(numbers, np.cumsum([len(one.sites.x) for one in fits[:-1]]))
        streams = [
            Stream(name, one.sites, one.fit, one.time, own) for name, one, own in zip(rows, fits, each, strict=True)
        ]
        site_of_row = np.empty(len(names), int)
        for own, one, stream in zip(rows.values(), fits, streams, strict=True):
            site_of_row[own] = stream.numbers[one.site_of_row]
        time = scene.calendar and Timeline(*scene.calendar, Tally(*np.empty((4, 0))), [])
        sites, fit, time = _together(streams, sites, scene.rules(1.0, 1.0, 0.0), time, scene.settings.adjust_streams)
        return Fitted(sites, site_of_row, fit, time)

    def _fit_one(self, name: str, scene: Scene, notes: Notes) -> Fitted:
        own = Notes(silent=True)
        try:
            if not scene.events.cases.any():
                raise InputError("No case is left to scan. Leave the stream out with --where.")
            fitted = self.each.fit(scene, own)
        except InputError as error:
            raise InputError(f"In the stream {name!r}: {error}") from None
        notes.adopt(Notes(own.assumptions, [f"In the stream {name!r}: {warning}" for warning in own.warnings]))
        return fitted

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        self.each.warn(study, settings, notes)
        notes.assume("The streams are independent: no incident is recorded in more than one of them.")

    def without(self, study: Study, hotspot: Candidate) -> Study | None:
        streams = _changed(study, hotspot, self.each.without, lambda numbers: numbers)
        if not streams:
            return None
        sites, fit, time = _together(streams, study.sites, study.rules, study.time, _fit(study).adjusts)
        return replace(study, sites=sites, fit=fit, time=time)

    def within(self, study: Study, hotspot: Candidate, extent: Extent, settings: Settings) -> Study | None:
        streams = _changed(
            study,
            hotspot,
            lambda own, window: self.each.within(own, window, extent, settings),
            lambda numbers: np.searchsorted(hotspot.members, numbers[np.isin(numbers, hotspot.members)]),
        )
        if not streams:
            return None
        sites, fit, _ = _together(streams, study.sites.take(hotspot.members), study.rules, None, _fit(study).adjusts)
        return study.part(extent, sites, fit)

    def llr(self, study: Study, window: Candidate) -> float:
        evidence = _figures(study, window)[EVIDENCE] * (-1 if self.is_low(study, window) else 1)
        return float(evidence.sum() if _fit(study).adjusts else evidence.clip(0).sum())

    def is_low(self, study: Study, window: Candidate) -> bool:
        return bool(_figures(study, window)[EVIDENCE].sum() < 0) if study.is_two_sided else study.rules.totals.low

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        names = np.array([stream.name for stream in _fit(study).streams])
        figures = [_figures(study, one) for one in verdict.hotspots]
        carriers = []
        for hotspot, own in zip(verdict.hotspots, figures, strict=True):
            evidence = own[EVIDENCE] * (-1 if self.is_low(study, hotspot) else 1)
            carriers.append(", ".join(names[np.argsort(-evidence, kind="stable")[: (evidence > 0).sum()]]))
        lists = {
            "stream_names": [names] * len(figures),
            "observed_by_stream": [own[OBSERVED].astype(np.int64) for own in figures],
            "expected_by_stream": [own[EXPECTED] for own in figures],
            "llr_by_stream": [np.abs(own[EVIDENCE]) for own in figures],
        }
        fields = {
            "observed": verdict.column("cases").astype(np.int64),
            "expected": np.array([own[EXPECTED].sum() for own in figures]),
            "streams": pd.array(carriers, "str"),
        }
        return fields | {name: pd.Series(rows, dtype=object) for name, rows in lists.items()} | verdict.evidence()

    def history(self, study: Study, hotspot: Candidate) -> tuple[list[Any], list[Any]]:
        observed, expected = np.sum([self.each.history(*one) for one in _apart(study, hotspot)], axis=0)
        return observed.tolist(), [rounded(value, 4) for value in expected]

    def contrast(self, study: Study, hotspot: Candidate) -> Contrast:
        observed, expected, _ = _figures(study, hotspot).tolist()
        return Contrast([stream.name for stream in _fit(study).streams], observed, expected, are_shares=False)

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        sign = -1 if hotspot["direction"] == "low" else 1
        rows = zip(
            *(hotspot[f"{name}_by_stream"] for name in ("llr", "observed", "expected")),
            hotspot["stream_names"],
            strict=True,
        )
        carriers = [
            f"{name} ({observed:,} against {number_text(expected)} expected)"
            for _, observed, expected, name in sorted(rows, reverse=True)
            if sign * (observed - expected) > 0
        ]
        more = f" and {len(carriers) - 3} more" * (len(carriers) > 3)
        return f"carried by {', '.join(carriers[:3])}{more}"

    def detail(self, settings: Fields) -> str:
        purpose = "adjusted for" if settings["adjust_streams"] else "in streams by"
        return f"{self.each.detail(settings)}, {purpose} {settings['stream']}"


def variant(model: Model) -> Streams:
    return Streams(cast(CountModel, model))


def _fit(study: Study) -> SummedCounts:
    return cast(SummedCounts, study.fit)


def _apart(study: Study, window: Candidate) -> Iterator[tuple[Study, Candidate]]:
    """Each stream as a study of its own, and the window in it."""
    for stream in _fit(study).streams:
        own = replace(study, sites=stream.sites, fit=stream.fit, time=stream.time)
        members = np.flatnonzero(np.isin(stream.numbers, window.members))
        held = own.during(window.first, window.last).take(members)
        yield own, window._replace(members=members, cases=held.cases.sum(), baseline=held.people.sum())


def _figures(study: Study, window: Candidate) -> np.ndarray:
    """Rows OBSERVED, EXPECTED and EVIDENCE, by stream. The last is its LLR, negated where it is low."""
    figures = []
    for own, part in _apart(study, window):
        totals = own.totals_during(part.first, part.last)._replace(fewest=0.0, risk=1.0, high=True, low=True)
        expected = totals.cases * part.baseline / totals.baseline
        figures.append((part.cases, expected, np.sign(part.cases - expected) * llr(totals, part.cases, part.baseline)))
    return np.transpose(figures)


def _changed(
    study: Study,
    window: Candidate,
    change: Callable[[Study, Candidate], Study | None],
    renumber: Callable[[np.ndarray], np.ndarray],
) -> list[Stream]:
    """The streams of which enough remains."""
    changed = (change(*one) for one in _apart(study, window))
    return [
        Stream(stream.name, new.sites, new.fit, new.time, renumber(stream.numbers))
        for stream, new in zip(_fit(study).streams, changed, strict=True)
        if new
    ]


def _together(
    streams: list[Stream], sites: Sites, rules: Rules, time: Timeline | None, adjusts: bool
) -> tuple[Sites, SummedCounts, Timeline | None]:
    """The `sites`, and the periods of `time`, with the cases and the baseline of all streams."""
    numbers = np.concatenate([one.numbers for one in streams])
    cases, people = (np.bincount(numbers, row, len(sites.x)) for row in np.hstack([one.sites[2:] for one in streams]))
    fit = SummedCounts(rules.among(cases.sum(), people.sum()), streams, adjusts)
    if time:
        timed = [(one.time, one.numbers) for one in streams if one.time]
        tallies = [own.tally._replace(site=numbers[own.tally.site]) for own, numbers in timed]
        strata = [[term._replace(site=numbers[term.site]) for term in own.terms] for own, numbers in timed]
        time = replace(time, tally=Tally(*map(np.concatenate, zip(*tallies, strict=True))), strata=strata)
    return sites._replace(cases=cases, people=people), fit, time
