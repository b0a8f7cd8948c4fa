"""After any analysis: name its hotspots and cores, and say what their events are like."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan.messages.notes import Notes
from hotscan.output import prose
from hotscan.output.result import Result
from hotscan.read.dates import as_hours
from hotscan.read.events import Events
from hotscan.read.ledger import Account
from hotscan.read.places import Gazetteer
from hotscan.results import profiles
from hotscan.results.names import place_names
from hotscan.results.profiles import Categories
from hotscan.settings.common import NameSettings

MOST_CHARTED = 12


class Inside(NamedTuple):
    """By rank, the members' positions among the rows in use."""

    hotspots: dict[int, np.ndarray]
    cores: dict[int, np.ndarray]

    @classmethod
    def of(cls, members: pd.DataFrame, account: Account) -> "Inside":
        position = np.searchsorted(account.rows, members["row"])

        def by(key: str) -> dict[int, np.ndarray]:
            groups: dict[Any, np.ndarray] = members.groupby(key).indices if key in members else {}
            return {int(rank): position[rows] for rank, rows in groups.items()}

        return cls(by("rank"), by("core"))

    def rows(self, finding: dict[str, Any]) -> np.ndarray:
        return (self.cores if "parent" in finding else self.hotspots).get(finding["rank"], np.empty(0, int))


def described(
    result: Result, events: Events, account: Account, gazetteer: Gazetteer | None, settings: NameSettings, notes: Notes
) -> Result:
    """`account` has the rows that the analysis used, which may be fewer than those of `events`."""
    if not (settings.tags or events.times is not None):
        return result if gazetteer is None else _named(result, gazetteer, None)
    used = np.searchsorted(events.account.rows, account.rows)
    cases = events.cases[used]
    inside = Inside.of(result.members, account)
    columns = {name: Categories.read(column.iloc[account.rows], cases) for name, column in events.tags.items()}
    for name, flag in settings.tags:
        names_places = flag == "--label" and (events.areas or events.people is not None)
        if flaw := columns[name].flaw(may_be_unique=bool(names_places)):
            notes.warn(f"The column {name!r} {flaw}, so it describes no hotspot. Give {flag} a column of categories.")
    if settings.label or gazetteer:
        result = _named(result, gazetteer, (columns[settings.label], inside) if settings.label else None)
    if settings.profile:
        result = replace(result, profiles=_profiles(result, {name: columns[name] for name in settings.profile}, inside))
    if events.times is not None and events.days is not None and len(result.hotspots):
        hours = as_hours(events.times.iloc[account.rows], result.settings["timezone"])
        rhythms = dict(_rhythms(result, events.days[used], hours, cases, inside))
        result = replace(result, charts=result.charts | {"rhythms": rhythms})
    return result


def _named(result: Result, gazetteer: Gazetteer | None, labels: tuple[Categories, Inside] | None) -> Result:
    def with_place(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        names = place_names(frame, gazetteer) if gazetteer and len(frame) else [""] * len(frame)
        if labels:
            values, inside = labels
            own = [profiles.commonest(values, inside.rows(one)) for one in frame.to_dict("records")]
            names = [
                f"{label} ({name})" if label and name else label or name for label, name in zip(own, names, strict=True)
            ]
        return frame.assign(place=pd.array([name or None for name in names], "str"))

    return replace(result, hotspots=with_place(result.hotspots), cores=with_place(result.cores))


def _profiles(result: Result, columns: dict[str, Categories], inside: Inside) -> pd.DataFrame:
    printed = result.to_dict()
    rows = [
        {"rank": one.get("parent", one["rank"]), "core": one["rank"] if "parent" in one else None, "column": name} | row
        for one in printed["hotspots"] + printed["cores"]
        for name, values in columns.items()
        for row in profiles.over_represented(values, inside.rows(one))
    ]
    return profiles.as_table(rows)


def _rhythms(
    result: Result, days: np.ndarray, hours: np.ndarray, cases: np.ndarray, inside: Inside
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A hotspot in time has a chart of its history for a trend, and may be too short for weekdays to tell anything."""
    clocks = {"Hours": profiles.by_hour(hours, cases), "Weekdays": profiles.by_weekday(days, cases)}
    if "history" not in result.charts:
        clocks["Trend"] = profiles.by_period(days, cases)
    for one in prose.leading(result)[:MOST_CHARTED]:
        first, last = np.array([one.get("start", days.min()), one.get("end", days.max())], "datetime64[D]")
        is_short = (last - first).astype(int) < 6
        shown = {name: clock for name, clock in clocks.items() if clock and not (is_short and name == "Weekdays")}
        if shown and one["observed"]:
            yield one["label"], {name: profiles.rhythm(clock, inside.rows(one)) for name, clock in shown.items()}
