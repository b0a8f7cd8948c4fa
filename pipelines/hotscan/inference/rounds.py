"""The iterative scan: a strong hotspot raises what all other places expect, so remove it and test the rest again."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from hotscan.execution.runner import Runner
from hotscan.inference.significance import Search, Verdict, judge
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.settings.common import WindowTestSettings

State = TypeVar("State")


def judge_in_rounds(
    runner: Runner,
    whole: State,
    search_of: Callable[[State], Search[Any]],
    without: Callable[[State, Any], State | None],
    settings: WindowTestSettings,
    notes: Notes,
) -> list[tuple[State, Verdict[Any]]]:
    """What each round scanned, and its verdict. One round finds all hotspots, unless the scan is iterative."""
    if not settings.iterative:
        return [(whole, judge(runner, search_of(whole), settings, notes))]
    one_at_a_time = replace(settings, max_hotspots=1)
    rounds = [(whole, judge(runner, search_of(whole), one_at_a_time, notes))]
    while len(rounds) < settings.hotspot_limit:
        state, verdict = rounds[-1]
        rest = without(state, verdict.hotspots[0]) if verdict.hotspots else None
        if rest is None:
            return rounds
        try:
            search = search_of(rest)
        except InputError:  # no window fits into what remains
            return rounds
        verdict = judge(runner, search, one_at_a_time, notes)
        if not verdict.hotspots:
            return rounds
        rounds.append((rest, verdict))
    if settings.trials and settings.alpha < 1 and settings.max_hotspots is None:
        notes.warn(f"The scan stopped after {len(rounds)} hotspots, and more may be significant. Raise --max-hotspots.")
    return rounds
