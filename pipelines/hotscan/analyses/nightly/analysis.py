"""Nightly surveillance from end to end.

A night's files and mail follow from the state alone, and the state only grows by whole scans. So a run that
is killed or repeated simply does whatever is still missing.
"""

import datetime as dt
import os
import zoneinfo
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hotscan.analyses.nightly import mail, review
from hotscan.analyses.nightly.cards import cards, outline
from hotscan.analyses.nightly.delivery import WEEKS, check_delivery, sight_of
from hotscan.analyses.nightly.digest import Night, Nights
from hotscan.analyses.nightly.feed import Feed
from hotscan.analyses.nightly.plan import Plan, Series, read_plan
from hotscan.analyses.nightly.publishing import publish_page
from hotscan.analyses.nightly.series import Watcher, Window
from hotscan.analyses.nightly.state import Record, State, open_state
from hotscan.analyses.nightly.tracking import track
from hotscan.analyses.nightly.workload import TUNING_NIGHTS, observed_interval, set_thresholds, still_hold, unreplayed
from hotscan.execution.cluster import open_runner
from hotscan.execution.runner import Runner
from hotscan.messages.errors import ClusterError, InputError
from hotscan.messages.notes import Notes, counted, log
from hotscan.messages.secrets import redacted
from hotscan.output.exchange import sweep
from hotscan.output.result import Result
from hotscan.settings.keywords import takes_options
from hotscan.settings.nightly import NightlySettings
from hotscan.settings.options import overridden, parse_options

DAY = dt.timedelta(1)
MARGIN = 7  # days more than are needed, for time zones and for days without a row
MAIL_DAYS = 7  # for how long a mail that could not be sent is tried again
SIGHTS = 28  # nights that say how late reports come


@takes_options(NightlySettings)
def nightly(config: str | os.PathLike[str], *, client: Any = None, **options: Any) -> Nights:
    """Run one night of a surveillance job, and any nights missed before it.

    Parameters
    ----------
    config : path
        The job's TOML file.
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Nights
        See its `ok`. A bad config raises InputError, as does a feed that is not whole, once the digest says so.
    """
    plan = read_plan(Path(config).expanduser())
    settings = parse_options(NightlySettings, overridden(plan.run, options, client))
    if not settings.out:
        raise InputError(f'Say where the state and the nights go: give --out, or out = "DIR" in {config}.')
    folder = Path(settings.out).expanduser()
    if settings.from_ and not options.get("out"):  # a replay must not pass for the live job's history
        folder /= f"replay-{settings.from_}-{plan.key}"
    with open_state(folder) as state, ExitStack() as stack:
        job = _Job(plan, settings, state, folder, lambda: stack.enter_context(open_runner(settings, client)))
        job.publish_latest()
        nights = [job.night(date) for date in job.dates]
        run = Nights(nights, folder, bool(settings.from_), [])
        run = job.reviewed(run) if run.is_replay else run
        problems = [*job.unwritten.values(), *([] if settings.from_ else job.send(nights))]
    log.info("The digest is %s", folder / nights[-1].record["date"] / "digest.html")
    for problem in problems:
        log.warning(problem)
    problem = nights[-1].record["problem"]
    if problem and not settings.from_:
        raise InputError(problem)
    return replace(run, mail_problems=problems)


class _Job:
    def __init__(self, plan: Plan, settings: NightlySettings, state: State, folder: Path, connect: Any) -> None:
        self.plan = plan
        self.settings = settings
        self.state = state
        self.folder = folder
        self.connect = connect
        self.notes = Notes()
        self.unwritten = dict[str, str]()  # why, for each date
        self.watchers = dict[str, Watcher]()

    @cached_property
    def runner(self) -> Runner:
        return self.connect()

    @cached_property
    def feed(self) -> Feed | InputError:
        """Read when first needed, and only once, even if that fails."""
        try:
            return Feed.read(self.plan, self._first_day_needed(), self.notes)
        except InputError as error:
            return error
        except Exception as error:  # whatever befalls the feed, its readers must hear of it
            return InputError(f"The feed could not be read ({type(error).__name__}: {error}). Check it, and run again.")

    def _first_day_needed(self) -> dt.date:
        """Of the windows of this run's nights, and of the last good night's, with which the feed is compared."""
        latest = self.state.latest_night()
        first = min(self.dates[0], dt.date.fromisoformat(latest["date"]) if latest else dt.date.max)
        first -= DAY * TUNING_NIGHTS * bool(self.plan.job.alerts_per_week)
        watches = [series.watch for series in self.plan.series]
        return first - DAY * (max(one.lag + max(one.window, 7 * (WEEKS + 1)) for one in watches) + MARGIN)

    @cached_property
    def dates(self) -> list[dt.date]:
        settings = self.settings
        latest = self.state.latest_night()
        zone = None
        with suppress(ValueError, zoneinfo.ZoneInfoNotFoundError):  # reading the dates names a bad zone
            zone = zoneinfo.ZoneInfo(self.plan.source.timezone or "")
        first = last = settings.to or settings.date or dt.datetime.now(zone).date()
        if settings.from_:
            first = settings.from_
            plan = self.plan
            if latest and (latest["plan"], latest.get("unstated", plan.unstated)) != (plan.key, plan.unstated):
                raise InputError(f"{self.folder} holds nights with other settings. Replay into another --out.")
        elif known := latest or self.state.first_night(last):
            first = min(dt.date.fromisoformat(known["date"]) + DAY * (latest is not None), last)
            skipped = (last - first).days - self.plan.job.catch_up
            if skipped > 0:
                self.notes.warn(f"Left out the oldest {counted(skipped, 'missed night')}; raise catch_up to run them.")
                first += skipped * DAY
        dates = [first + i * DAY for i in range((last - first).days + 1)]
        for date in (date for date in dates if latest and str(date) < latest["date"] and not self.state.night(date)):
            raise InputError(
                f"The state in {self.folder} has moved on to {latest and latest['date']}, and {date} cannot be put "
                "before that. Replay it into another --out."
            )
        return dates

    def publish_latest(self) -> None:
        """The last run may have been killed between storing its night and writing the files."""
        if latest := self.state.latest_night():
            self._publish(self._stored(latest))

    def _publish(self, night: Night, earlier: Night | None = None) -> None:
        """The night is in the state, so its mail can go out and a later run can write its files."""
        try:
            night.publish(self.folder / night.record["date"], earlier)
        except InputError as error:
            self.unwritten[night.record["date"]] = str(error)

    def night(self, date: dt.date) -> Night:
        """As it was, if it is whole or later nights build on it; else with whatever is missing."""
        record = self.state.night(date)
        latest = self.state.latest_night()
        is_past = latest is not None and str(date) < latest["date"]
        earlier = self._stored(record) if record else None
        if earlier is None or not (is_past or earlier.status == "ok"):
            fresh = self._run(date, latest, record)
            if fresh != record and (record is None or record["problem"] or not fresh["problem"]):
                record = fresh
                self.state.put_night(record)
        assert record
        night = self._stored(record)
        self._publish(night, earlier)
        return night

    def _stored(self, record: Record) -> Night:
        date = dt.date.fromisoformat(record["date"])
        return Night(record, [self.state.scan(name, date) or record["failures"][name] for name in record["series"]])

    def _run(self, date: dt.date, latest: Record | None, attempt: Record | None) -> Record:
        """`attempt` is an earlier one at this night."""
        plan = self.plan
        feed = self.feed
        record: Record = {"name": plan.job.name, "date": str(date), "plan": plan.key, "problem": None, "series": []}
        record |= {"unstated": plan.unstated, "failures": {}, "mail": plan.mail is not None and not self.settings.from_}
        record |= {"warnings": self.notes.warnings, "sight": attempt and attempt.get("sight")}
        record |= self._with_thresholds(latest and latest.get("thresholds"), date)
        last = date - DAY * min(series.watch.lag for series in plan.series)
        try:
            if isinstance(feed, InputError):
                raise feed
            if record["sight"] is None and date == self.dates[-1] and not self.settings.from_:
                record["sight"] = sight_of(feed.days, last)
            delivery = check_delivery(
                feed.table.name, feed.days, last, plan.job, latest, self.state.sights(date, SIGHTS)
            )
            runner = self.runner
            if plan.job.alerts_per_week and not record["thresholds"]:
                log.info("Replaying the past, to set the thresholds for alerts_per_week.")
                thresholds = set_thresholds(runner, plan, self._sound_watchers(feed), feed.days.first, date)
                record |= self._with_thresholds(thresholds, date)
        except (InputError, ClusterError) as error:
            return record | {"problem": str(error)}
        if feed.undated:
            self.notes.warn(f"Set aside {counted(feed.undated, 'row')} of {feed.table.name} without a date.")

        record["series"] = [series.name for series in plan.series]
        record["failures"] = self._scan_missing(feed, date, delivery.due, record["thresholds"])
        daily = feed.days.until(last, max(series.watch.window for series in plan.series)).tolist()
        warnings = self.notes.warnings + delivery.warnings
        for name in unreplayed(record["thresholds"]) if record["thresholds"] else []:
            warnings.append(f"{name} could not be replayed, and is not held to alerts_per_week until that succeeds.")
        return record | {"last_day": str(last), "daily": daily, "warnings": warnings}

    def _with_thresholds(self, thresholds: Record | None, date: dt.date) -> Record:
        """A night's fields. Thresholds that no longer hold are dropped."""
        thresholds = thresholds if still_hold(thresholds, self.plan, date) else None
        rate = sum(365.25 / _alert_days(series, thresholds) for series in self.plan.series)
        return {"thresholds": thresholds, "false_alerts_per_year": rate}

    def _watcher(self, feed: Feed, series: Series) -> Watcher:
        if series.name not in self.watchers:
            self.watchers[series.name] = Watcher(feed, series)
        return self.watchers[series.name]

    def _sound_watchers(self, feed: Feed) -> list[Watcher]:
        """The others fail by name when their night is scanned."""
        watchers = []
        for series in self.plan.series:
            with suppress(Exception):
                watchers.append(self._watcher(feed, series))
        return watchers

    def _scan_missing(self, feed: Feed, date: dt.date, due: np.ndarray, thresholds: Record | None) -> Record:
        """Store the scans that this night lacks, and give the failures. Only this thread touches state and files."""
        missing = [series for series in self.plan.series if self.state.scan(series.name, date) is None]
        failures = {}
        tasks = [(feed, series, date, due, _alert_days(series, thresholds)) for series in missing]
        with self.runner.side_by_side(self._scan, tasks) as scans:
            for series, scanned in zip(missing, scans, strict=True):
                try:
                    self.state.add_scan(self._record(*scanned(), thresholds))
                except Exception as error:  # whatever befalls one series, the others must run
                    is_ours = isinstance(error, InputError | ClusterError)
                    message = str(error) if is_ours else redacted(f"{type(error).__name__}: {error}")
                    failures[series.name] = {"name": series.name, "status": "failed", "message": message}
                    log.warning("%s, %s: %s", date, series.name, message)
        return failures

    def _scan(
        self, feed: Feed, series: Series, date: dt.date, due: np.ndarray, alert_days: float
    ) -> tuple[Watcher, Window, Result | None]:
        watcher = self._watcher(feed, series)
        log.info("Scanning %s for %s.", series.name, date)
        window = watcher.window(date)
        watcher.require_arrived(window, due, bool(self.plan.job.min_delivered))
        is_brief = self.settings.from_ and len(self.dates) >= 7 and "candidates" in series.unstated
        return watcher, window, watcher.scan(self.runner, window, alert_days, review.LEAST if is_brief else None)

    def _record(self, watcher: Watcher, window: Window, result: Result | None, thresholds: Record | None) -> Record:
        series = watcher.series
        date = window.night
        earlier = self.state.latest_scan(series.name)
        if earlier and earlier["night"] > str(date):
            raise InputError(f"It has been scanned for the later night {earlier['night']} already. Run that date.")
        alert_days = watcher.threshold(result, _alert_days(series, thresholds))
        hotspots = cards(result, window.kept, watcher.feed, self.plan.job.line_list)
        for one in hotspots:
            one["observed_recurrence_days"] = observed_interval(thresholds, series.name, one["recurrence_days"])
        found = track(series, date, alert_days, hotspots, earlier["memory"] if earlier else [])
        found |= {"name": series.name, "night": str(date), "status": "ok", "alert_days": alert_days}
        found |= {"folder": None, "outline": []}
        folder = self.folder / str(date) / series.folder
        sweep(folder)
        if result is None:
            unused = {"too few to scan": len(window.kept)} if len(window.kept) else {}
            rows = {"rows": len(window.rows), "used": 0, "dropped": window.dropped | unused}
            facts = {"start": str(window.first), "end": str(window.last), "unit": None, "input": rows, "p_value": None}
            return found | facts | {"warnings": watcher.warnings(window, False)}
        result = watcher.as_in_the_source(result, window)
        if len(result.hotspots):
            result.save(folder)
            found |= {"folder": series.folder, "outline": outline(result)}
        full = len(found["alerts"] + found["ongoing"]) == series.scan.hotspot_limit
        crowded = ["As many hotspots as may be listed are above the threshold. Raise max_hotspots."] * full
        found |= {name: result.settings[name] for name in ("start", "end", "unit")}
        return found | {"input": result.input, "p_value": result.test["p_value"], "warnings": result.warnings + crowded}

    def reviewed(self, replay: Nights) -> Nights:
        """With its page. The outbreaks are planted once, and kept with the last night."""
        nights = replay.nights
        record = nights[-1].record
        earlier = record.get("review", {})
        made_for = [[str(night.date), night.status] for night in nights], list(self.plan.job.planted)
        outbreaks = earlier.get("outbreaks", [])
        if earlier.get("made_for") != list(made_for) and not isinstance(self.feed, InputError):
            outbreaks = review.plant_outbreaks(self.runner, self.plan, self._sound_watchers(self.feed), nights)
        figures = review.review(self.plan, nights, outbreaks)
        page = review.page(self.plan, nights, figures, replay.weekly())
        path = publish_page(self.folder / "replay.html", page)
        fresh = {"made_for": list(made_for), "outbreaks": outbreaks}
        if fresh != earlier:
            self.state.put_night(record | {"review": fresh})
        return replace(replay, review=figures, page=path)

    def send(self, nights: list[Night]) -> list[str]:
        """These nights' digests, after any recent ones that were meant to go out and did not."""
        if self.plan.mail is None:
            return []
        first = dt.date.fromisoformat(nights[0].record["date"])
        earlier = (self.state.night(first - back * DAY) for back in range(MAIL_DAYS, 0, -1))
        due = [self._stored(record) for record in earlier if record and record["mail"]] + nights
        return [problem for night in due if (problem := mail.send(self.plan.mail, night, self.state))]


def _alert_days(series: Series, thresholds: Record | None) -> float:
    return float(thresholds["alert_days"][series.name] if thresholds else series.watch.alert_days)
