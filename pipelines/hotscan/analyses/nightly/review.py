"""A replay on one page: alerts a week against the threshold, how long they last, and the planted outbreaks."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from hotscan import __version__
from hotscan.analyses.nightly.digest import Night
from hotscan.analyses.nightly.plan import Plan, Series
from hotscan.analyses.nightly.planting import DAYS, plant
from hotscan.analyses.nightly.series import Watcher
from hotscan.analyses.nightly.state import Record
from hotscan.analyses.nightly.workload import Past
from hotscan.execution.runner import Runner
from hotscan.output import claims, report

LEAST = 50  # days; a long replay spends no trials on weaker candidates
THRESHOLDS = (LEAST, 100, 200, 365.25, 1000, 3652.5, 10_000, 36_525, 365_250)
LENGTHS = {"1 night": 1, "2 or 3": 3, "4 to 7": 7, "8 to 14": 14, "15 to 28": 28, "Longer": np.inf}


def plant_outbreaks(runner: Runner, plan: Plan, watchers: Sequence[Watcher], nights: Sequence[Night]) -> list[Record]:
    """One of each size in each whole week, in the series that seek high rates by turns."""
    watchers = [one for one in watchers if one.series.seeks_high]
    weeks = [nights[start : start + DAYS] for start in range(0, len(nights) + 1 - DAYS, DAYS)] if watchers else []
    turns = []
    for number, week in enumerate(weeks):
        watcher = watchers[number % len(watchers)]
        scans = [night.scan_of(watcher.series.name) for night in week]
        if all(scans):
            turns.append((watcher, [night.date for night in week], scans[0]["alert_days"]))
    tasks = [
        (runner, watcher.apart(), dates, size, alert_days)
        for watcher, dates, alert_days in turns
        for size in plan.job.planted
    ]
    outbreaks = []
    with runner.side_by_side(plant, tasks) as plantings, runner.progress("Planted outbreaks", len(tasks)) as bar:
        for planted in plantings:
            with suppress(Exception):  # it is then not counted as planted
                outbreaks.append(planted())
            bar.update()
    return list(filter(None, outbreaks))


def review(plan: Plan, nights: Sequence[Night], outbreaks: Sequence[Record]) -> Record:
    """The figures of the page."""
    pasts = [_past(series, nights) for series in plan.series]
    scans = [scan for night in nights for scan in night.scans if scan["status"] == "ok"]
    has_candidates = all(series.watch.candidates for series in plan.series)
    lowest = 0 if has_candidates else max((scan["alert_days"] for scan in scans), default=0)
    return {
        "thresholds": [_at(days, pasts) for days in THRESHOLDS if days >= lowest],
        "lengths": _lengths(nights),
        "planted": [_found(size, outbreaks) for size in sorted({one["size"] for one in outbreaks})],
    }


def page(plan: Plan, nights: Sequence[Night], figures: Record, tally: Sequence[Record]) -> bytes:
    failed = [night.record["date"] for night in nights if night.status != "ok"]
    facts = {"name": plan.job.name, "first": nights[0], "last": nights[-1], "failed": failed, "tally": tally}
    text = report.template("replay.html").render(**facts, **figures, claims=claims, version=__version__)
    return text.encode(errors="replace")


def _past(series: Series, nights: Sequence[Night]) -> Past:
    found: dict[dt.date, list[Record]] = {}
    for night in nights:
        if scan := night.scan_of(series.name):
            hotspots = sorted(scan["alerts"] + scan["ongoing"] + scan["candidates"], key=lambda one: one["rank"])
            marks = [one["drawing"].get("marks") or [event["id"] for event in one["events"]] for one in hotspots]
            found[night.date] = [one | {"marks": own} for one, own in zip(hotspots, marks, strict=True)]
    return Past(series, found)


def _at(days: float, pasts: Sequence[Past]) -> Record:
    weekly = {"alerts": 0.0, "new": 0.0, "by_chance": 0.0}
    for past in (one for one in pasts if one.nights):
        alerts = list(past.alerts(days))
        weekly["alerts"] += 7 * len(alerts) / len(past.nights)
        weekly["new"] += 7 * sum(one["status"] == "new" for one in alerts) / len(past.nights)
        weekly["by_chance"] += 7 / days
    return {"alert_days": days} | weekly


def _lengths(nights: Sequence[Night]) -> dict[str, int]:
    """How many hotspots were above the threshold for how many nights."""
    lasted = Counter(one["id"] for night in nights for one in night.listed("alerts") + night.listed("ongoing"))
    band = np.searchsorted(list(LENGTHS.values()), list(lasted.values()))
    return dict(zip(LENGTHS, np.bincount(band, minlength=len(LENGTHS)).tolist(), strict=True))


def _found(size: int, outbreaks: Sequence[Record]) -> Record:
    own = [one["delay"] for one in outbreaks if one["size"] == size]
    delays = sorted(delay for delay in own if delay is not None)
    return {"size": size, "planted": len(own), "found": len(delays), "delays": delays}
