"""Change after a date: the Bernoulli model, with the later events as cases and the earlier ones as controls.

The city's own rise or fall is the overall share of cases, so only a place that changed otherwise stands out.
"""

import numpy as np

from hotscan.inference.significance import Verdict
from hotscan.messages.errors import ColumnError, InputError
from hotscan.messages.notes import Notes
from hotscan.models.bernoulli import Bernoulli
from hotscan.models.protocol import Fields, Model
from hotscan.models.study import Candidate, Fitted, Scene, Study
from hotscan.read.counts import Amounts, Counts
from hotscan.read.ledger import Ledger
from hotscan.settings.common import Conflicts
from hotscan.settings.options import flag
from hotscan.settings.scan import Settings
from hotscan.settings.units import number_text


class Change(Bernoulli):
    in_time = False
    in_time_alone = False
    words = Bernoulli.words._replace(
        noun="later event",
        trial="shuffles which events came before and which after",
        figures={
            "Before": ("before", "{:,}".format),
            "After": ("after", "{:,}".format),
            "Expected after": ("expected_after", number_text),
            "Rel. change": ("relative_change", number_text),
        },
        legend="Relative change is a place's after ÷ before, against that of all other places.",
        meaning="recorded events rose against the rest",
        low_meaning="recorded events fell against the rest",
        directions=("high (rise)", "low (fall)"),
    )

    def conflicts(self, settings: Settings) -> Conflicts:
        yield not settings.time, ColumnError("--split needs dates: give --time.", "time")
        for name in ("case", "control", "controls", "population"):
            yield (
                getattr(settings, name) is not None,
                f"With --split, the earlier events are the controls: drop {flag(name)}.",
            )
        has_runs = settings.asks_for_runs or settings.adjust_time != "none"
        yield (
            has_runs,
            "--split compares two periods. Choose them with --start and --end, and drop other flags of time.",
        )

    def amounts(self, counts: Counts, ledger: Ledger) -> Amounts:
        events = counts.cases(ledger)
        return Amounts(events * counts.is_later(ledger), events)

    def fit(self, scene: Scene, notes: Notes) -> Fitted:
        events = scene.events
        assert events.people is not None
        if events.cases.sum() == events.people.sum():
            raise InputError(f"No usable event is before {scene.settings.split}. Check --split and --start.")
        return super().fit(scene, notes)

    def warn(self, study: Study, settings: Settings, notes: Notes) -> None:
        notes.warn(
            "A place that was picked for action because it was high tends to fall afterwards by chance alone "
            "(regression to the mean), so a fall there does not show that the action worked. Compare with a period "
            "from before the one that it was picked on. Ordinary drift, and changes in recording, are changes too."
        )

    def fields(self, study: Study, verdict: Verdict[Candidate]) -> Fields:
        totals = study.rules.totals
        after = verdict.column("cases")
        before = verdict.column("baseline") - after
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = before * (totals.cases - after) / (totals.baseline - totals.cases - before)
            change = after / np.where(expected > 0, expected, np.nan)
        counts = {"before": before.astype(np.int64), "after": after.astype(np.int64)}
        return super().fields(study, verdict) | counts | {"expected_after": expected, "relative_change": change}

    def comparison(self, hotspot: Fields, settings: Fields) -> str:
        text = f"against {hotspot['before']:,} before {settings['split']}"
        if not hotspot["expected_after"]:
            return text
        rest = f"the rest of hotspot {hotspot['parent']}" if "parent" in hotspot else "all other places"
        return f"{text}; had it changed as {rest} did, there would be {number_text(hotspot['expected_after'])} after"

    def detail(self, settings: Fields) -> str:
        return f", comparing events before {settings['split']} with those from that day on"


def variant(model: Model) -> Change:
    return Change()
