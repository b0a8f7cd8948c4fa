"""A night for its readers: the digest page, alerts.json, the line list, and the words of the mail."""

import datetime as dt
import json
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hotscan import __version__
from hotscan.analyses.nightly.publishing import MANIFEST, publish
from hotscan.analyses.nightly.state import Record
from hotscan.messages.notes import counted
from hotscan.output import claims, exports, report
from hotscan.settings.units import length_text, number_text

FORMAT = 1
LISTS = ("alerts", "ongoing", "ended", "candidates")
SERIES_FACTS = ("name", "status", "message", "start", "end", "alert_days", "input", "p_value", "warnings", "folder")
THRESHOLD_FACTS = ("date", "alerts_per_week", "start", "end", "replayed_per_week", "alert_days")


@dataclass(frozen=True, repr=False)
class Night:
    """What one night found."""

    record: Record
    scans: list[Record]  # one for each series, failed or not

    @property
    def date(self) -> dt.date:
        return dt.date.fromisoformat(self.record["date"])

    def scan_of(self, series: str) -> Record:
        """Empty unless it was scanned."""
        return next((scan for scan in self.scans if (scan["name"], scan["status"]) == (series, "ok")), {})

    def listed(self, name: str) -> list[Record]:
        """Over all series, the rarest first."""
        return sorted(
            (one for scan in self.scans for one in scan.get(name, [])), key=lambda one: -one["recurrence_days"]
        )

    @property
    def failures(self) -> list[Record]:
        return [scan for scan in self.scans if scan["status"] != "ok"]

    @property
    def status(self) -> str:
        return (
            "failed"
            if self.record["problem"] or len(self.failures) == len(self.scans)
            else "partial"
            if self.failures
            else "ok"
        )

    def to_dict(self) -> Record:
        """The object of alerts.json."""
        facts = {name: self.record[name] for name in ("name", "date", "problem", "false_alerts_per_year", "warnings")}
        thresholds = self.record.get("thresholds")
        facts["thresholds"] = thresholds and {name: thresholds[name] for name in THRESHOLD_FACTS}
        lists = {
            name: [{k: v for k, v in one.items() if k != "drawing"} for one in self.listed(name)] for name in LISTS
        }
        series = [{name: scan.get(name) for name in SERIES_FACTS} for scan in self.scans]
        return {"format": FORMAT, "status": self.status, **facts, "series": series, **lists}

    @property
    def headline(self) -> str:
        if self.status == "failed":
            return "FAILED: nothing was scanned"
        alerts = self.listed("alerts")
        failed = f"; {len(self.failures)} of {len(self.scans)} series FAILED" if self.failures else ""
        return f"{counted(len(alerts), 'alert') if alerts else 'No alerts'}{failed}"

    @property
    def expectation(self) -> str:
        rate = self.record["false_alerts_per_year"]
        text = f"By chance alone, expect about {number_text(rate)} false alerts a year over all series (nominal)."
        if not (set_ := self.record.get("thresholds")):
            return text
        return (
            f"The thresholds were set on {set_['date']} for {set_['alerts_per_week']:g} new alerts a week. In a replay "
            f"of {set_['start']} to {set_['end']} they gave {set_['replayed_per_week']:.1f} (observed). {text}"
        )

    def observed(self, hotspot: Record) -> str:
        """How often the replay that set the thresholds had such a signal, to follow other sentences."""
        days = hotspot.get("observed_recurrence_days")
        if days is None:
            return " The replay of this series had none so strong." * bool(
                self.record.get("thresholds") and hotspot["id"]
            )
        return f" The replay of this series had such a signal {claims.how_often(days)} (observed)."

    def __repr__(self) -> str:
        lines = [f"{self.record['date']}: {self.headline}.", *filter(None, [self.record["problem"]])]
        lines += [f"{scan['name']}: {scan['status']}. {scan['message']}" for scan in self.failures]
        for one in self.listed("alerts") + self.listed("ongoing"):
            counts = f"{counted(one['new_events'], 'new event')}, {one['old_events']} seen before"
            label = one["id"] if one.get("direction") == "low" else f"{one['id']}; {counts}"
            lines.append(f"{one['series']}, {one['status']} ({label}): {one['sentence']}{self.observed(one)}")
        for one in self.listed("ended"):
            lines.append(f"{one['series']}, ended ({one['id']}){': ' + one['place'] if one.get('place') else ''}.")
        return "\n".join(lines)

    def warnings(self) -> dict[str, list[str]]:
        """Each warning of the scans, with the series that it is about."""
        series: dict[str, list[str]] = {}
        for scan in self.scans:
            for warning in scan.get("warnings", []):
                series.setdefault(warning, []).append(scan["name"])
        return series

    def page(self) -> str:
        scans = {scan["name"]: scan for scan in self.scans}
        helpers = {"claims": claims, "length_text": length_text, "version": __version__}
        return report.template("digest.html").render(night=self, scans=scans, **helpers)

    def line_list(self) -> str:
        rows = [
            {name: one[name] for name in ("series", "status", "rank")}
            | {"hotspot": one["id"] or ""}
            | {name: value for name, value in event.items() if name != "columns"}
            | {f"source {name}": value for name, value in event["columns"].items()}
            for name in LISTS
            for one in self.listed(name)
            for event in one.get("events", [])
        ]
        return exports.as_csv(
            pd.DataFrame(rows or dict.fromkeys(["series", "status", "rank", "hotspot", "id", "date"], ()))
        )

    def files(self) -> dict[str, bytes]:
        """The manifest comes last."""
        manifest = json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        texts = {"digest.html": self.page(), "line_list.csv": self.line_list(), MANIFEST: manifest}
        return {name: text.encode(errors="replace") for name, text in texts.items()}

    def publish(self, folder: Path, earlier: "Night | None" = None) -> None:
        """`earlier` is the failed attempt at this night that it mends."""
        publish(folder, self.files(), earlier.files() if earlier and earlier != self else None)


@dataclass(frozen=True, repr=False)
class Nights:
    """What a run of `hotscan nightly` went through: one night, those that it caught up on, or a replay."""

    nights: list[Night]
    folder: Path
    is_replay: bool
    mail_problems: list[str]
    review: Record | None = None  # the figures of a replay's page
    page: Path | None = None

    @property
    def ok(self) -> bool:
        return all(night.status == "ok" for night in self.nights) and not self.mail_problems

    @property
    def alerts(self) -> pd.DataFrame:
        """One row for each alert of each night."""
        rows = [{"date": one.record["date"], **alert} for one in self.nights for alert in one.to_dict()["alerts"]]
        return pd.DataFrame(rows or dict.fromkeys(["date", "series", "id", "status"], ()))

    def tally(self) -> pd.DataFrame:
        """For each series: the nights scanned, its alerts, the new hotspots among them, and what chance would give."""
        scans = pd.DataFrame(
            [
                (
                    scan["name"],
                    1,
                    len(scan["alerts"]),
                    sum(one["status"] == "new" for one in scan["alerts"]),
                    1 / scan["alert_days"],
                )
                for night in self.nights
                for scan in night.scans
                if scan["status"] == "ok"
            ],
            columns=["series", "nights", "alerts", "new", "by_chance"],
        )
        return scans.groupby("series", sort=False).sum().round(2)

    def weekly(self) -> list[Record]:
        """The tally's rows, with the new alerts of a week."""
        rows: list[Any] = self.tally().reset_index().to_dict("records")
        return [row | {"new_per_week": 7 * row["new"] / row["nights"]} for row in rows]

    def to_dict(self) -> Record:
        """The last night's alerts.json; for a replay, every night's, the tally and the review."""
        if not self.is_replay:
            return self.nights[-1].to_dict()
        nights = [night.to_dict() for night in self.nights]
        return {"format": FORMAT, "tally": self.weekly(), "review": self.review, "nights": nights}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)

    def __repr__(self) -> str:
        lines = [repr(night) for night in self.nights if not self.is_replay or night.status != "ok"]
        if self.is_replay:
            dates = ", ".join(night.record["date"] for night in self.nights if night.listed("alerts"))
            lines += [self.tally().to_string(), *textwrap.wrap(f"Nights with alerts: {dates or 'none'}.", 100)]
            lines.append(f"The replay on one page: {self.page}")
        return "\n".join([*lines, self.nights[-1].expectation])
