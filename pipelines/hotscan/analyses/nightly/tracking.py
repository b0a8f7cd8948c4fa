"""Follow hotspots from night to night through the events that they share."""

import datetime as dt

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
REMEMBERED += ("place",)


def track(series: Series, night: dt.date, hotspots: list[Record], memory: list[Record]) -> Record:
    """Tonight's alerts, quiet ongoing and ended hotspots and candidates, and the `memory` for the next night."""
    watch = series.watch
    seen = {event for old in memory for event in old["seen"]}
    for hotspot in hotspots:
        ids = {event["id"] for event in hotspot["events"]}
        hotspot |= {"series": series.name, "id": None, "status": "candidate", "since": None}
        hotspot |= {"old_events": len(ids & seen), "new_events": len(ids - seen)}
        for event in hotspot["events"]:
            event["new"] = event["id"] not in seen
    signals = [
        one
        for one in hotspots
        if one["recurrence_days"] >= watch.alert_days * (1 - 1e-9) and one["observed"] >= watch.min_cases
    ]

    # Where hotspots split or merge, the pair that shares the most events keeps the identity.
    members = [{event["id"] for event in one["events"]} for one in signals]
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
        "alerts": [one for one in signals if one["new_events"]],
        "ongoing": [one for one in signals if not one["new_events"]],
        "ended": [old["hotspot"] | {"status": "ended"} for old in lost if old["active"]],
        "candidates": [one for one in hotspots if one["status"] == "candidate"][: watch.candidates],
        "memory": remembered + [old | {"active": False} for old in lost if old["hotspot"]["end"] >= horizon],
    }
