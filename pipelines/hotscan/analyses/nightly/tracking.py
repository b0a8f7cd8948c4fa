"""Follow hotspots from night to night through the events that they share."""

import datetime as dt

from hotscan.analyses.nightly.cards import is_low
from hotscan.analyses.nightly.plan import Series
from hotscan.analyses.nightly.state import Record

REMEMBERED: tuple[str, ...] = (
    "id",
    "series",
    "since",
    "x",
    "y",
    "lon",
    "lat",
    "radius",
    "start",
    "end",
    "observed",
    "recurrence_days",
)
REMEMBERED += ("place", "direction")


def is_signal(hotspot: Record, series: Series, alert_days: float) -> bool:
    has_enough = is_low(hotspot) or hotspot["observed"] >= series.watch.min_cases
    return bool(has_enough and hotspot["recurrence_days"] >= alert_days * (1 - 1e-9))


def track(series: Series, night: dt.date, alert_days: float, hotspots: list[Record], memory: list[Record]) -> Record:
    """Tonight's alerts, quiet ongoing and ended hotspots and candidates, and the `memory` for the next night.

    It takes the hotspots' `marks` from them.
    """
    watch = series.watch
    seen = {mark for old in memory for mark in old["seen"]}
    signals = []
    members = []
    for hotspot in hotspots:
        marks = set(hotspot.pop("marks"))
        events = set() if is_low(hotspot) else marks
        hotspot |= {"series": series.name, "id": None, "status": "candidate", "since": None}
        hotspot |= {"old_events": len(events & seen), "new_events": len(events - seen)}
        for event in hotspot["events"]:
            event["new"] = event["id"] in events and event["id"] not in seen
        if is_signal(hotspot, series, alert_days):
            signals.append(hotspot)
            members.append(marks)

    # Where hotspots split or merge, the pair that shares the most events keeps the identity.
    pairs = [
        (-len(ids.intersection(old["seen"])), i, j) for i, ids in enumerate(members) for j, old in enumerate(memory)
    ]
    heir: dict[int, int] = {}
    for shared, i, j in sorted(pairs):
        if shared and i not in heir and j not in heir.values():
            heir[i] = j
    remembered = []
    for i, one in enumerate(signals):
        old = (
            memory[heir[i]]
            if i in heir
            else {"id": f"{series.folder[7:]}-{night}-{i + 1}", "since": str(night), "seen": []}
        )
        one |= {"id": old["id"], "since": old["since"], "status": "ongoing" if i in heir else "new"}
        facts = {name: one[name] for name in REMEMBERED if name in one}
        remembered.append(
            {
                "hotspot": facts,
                "id": one["id"],
                "since": one["since"],
                "seen": sorted(members[i].union(old["seen"])),
                "active": True,
            }
        )

    # An ended hotspot may return for as long as its events can be in a window.
    lost = [old for j, old in enumerate(memory) if j not in heir.values()]
    horizon = str(night - dt.timedelta(watch.lag + (series.scan.max_duration or watch.window)))
    return {
        "alerts": [one for one in signals if _is_news(one)],
        "ongoing": [one for one in signals if not _is_news(one)],
        "ended": [old["hotspot"] | {"status": "ended"} for old in lost if old["active"]],
        "candidates": [one for one in hotspots if one["status"] == "candidate"][: watch.candidates],
        "memory": remembered + [old | {"active": False} for old in lost if old["hotspot"]["end"] >= horizon],
    }


def _is_news(signal: Record) -> bool:
    """A low hotspot gains no events, and alerts once."""
    return signal["status"] == "new" if is_low(signal) else bool(signal["new_events"])
