"""A result in words and in a short table, for the terminal, the notebook and the report alike."""

import textwrap
from typing import Any

from hotscan.messages.notes import counted
from hotscan.models.protocol import Fields, Figures
from hotscan.output.wording import WORDINGS, Wording
from hotscan.results.findings import Findings
from hotscan.settings.units import rounded

TERMINAL_ROWS = 10


def wording(result: Findings) -> Wording:
    return WORDINGS[result.analysis](result.settings)


def interval(days: float) -> str:
    if days > 365_250:  # the tail was never checked this far out
        return "over 1,000 years"
    return counted(round(days), "day") if days < 1000 else f"{rounded(days / 365.25, 2):g} years"


def how_often(days: float) -> str:
    return "most days" if days < 1.5 else f"once in {interval(days)}"


def is_filtered(result: Findings) -> bool:
    """Whether only significant hotspots are listed."""
    settings = result.settings
    return bool(settings["trials"]) and settings["alpha"] < 1 and settings.get("significance") != "nni"


def findings(result: Findings) -> list[Fields]:
    """The hotspots that are no shoulder of another, each with its `shoulders`."""
    hotspots = result.to_dict()["hotspots"]
    own = {one["rank"]: one | {"shoulders": []} for one in hotspots if not one.get("part_of")}
    for one in hotspots:
        if one.get("part_of"):
            own[one["part_of"]]["shoulders"].append(one)
    return list(own.values())


def headline(result: Findings) -> str:
    found = len(findings(result))
    events = counted(result.test["events"], wording(result).model.words.noun)
    if not is_filtered(result):
        return f"{counted(found, 'candidate')} among {events}, significant or not"
    return f"{counted(found, 'significant hotspot') if found else 'No significant hotspot'} among {events}"


def method(result: Findings) -> str:
    settings = result.settings
    test = result.test
    windows = wording(result).windows()
    if settings.get("min_risk", 1) > 1:
        windows += f"; relative risks from {settings['min_risk']:g}"
    if settings.get("iterative"):
        windows += "; each hotspot removed before the next was tested"
    if test.get("flagged") is False:
        return f"{windows}; the chart flagged nothing, so there was nothing to test."
    if not test["trials_run"]:
        return f"{windows}; not tested."
    trials = counted(test["trials_run"], "trial")
    if test["stopped_early"]:
        trials += f" of {settings['trials']:,}, stopped once nothing could be significant"
    overall = "" if len(result.hotspots) else f" The best window has p = {test['p_value']:.3g}."
    return f"{windows}; α = {settings['alpha']:g}; {trials}.{overall}"


def account(result: Findings) -> str:
    rows = result.input
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in rows["dropped"].items())
    return f"Used {rows['used']:,} of {counted(rows['rows'], 'row')}{f' ({reasons})' if reasons else ''}."


# The table's last columns, each where the hotspots have its field.
EVIDENCE: Figures = {
    "LLR": ("llr", "{:,.2f}".format),
    "LLR bound": ("llr_bound", "{:,.2f}".format),
    "NNI": ("nni", "{:.2f}".format),
    "p": ("p_value", "{:.3g}".format),
    "Recurrence": ("recurrence_days", interval),
}


def table(result: Findings) -> list[dict[str, str]]:
    """A row for each finding."""
    found = findings(result)
    has_shoulders = len(found) < len(result.hotspots)
    return [row(result, one) | ({"Shoulders": str(len(one["shoulders"]))} if has_shoulders else {}) for one in found]


def row(result: Findings, hotspot: Fields) -> dict[str, str]:
    words = wording(result)
    figures = {
        name: "–" if hotspot[field] is None else form(hotspot[field])
        for name, (field, form) in (words.figures | words.model.words.figures | EVIDENCE).items()
        if field in hotspot
    }
    return {"Rank": str(hotspot["rank"])} | words.columns(hotspot) | figures


def sentence(result: Findings, hotspot: dict[str, Any]) -> str:
    words = wording(result)
    text = f"{words.opening(hotspot)}, {words.comparison(hotspot)}.{words.advice(hotspot)}"
    if shoulders := hotspot.get("shoulders"):
        more = words.events({"observed": sum(one["observed"] for one in shoulders)})
        text += f" It fades out through {counted(len(shoulders), 'shoulder')} beside it, with another {more}."
    p_value = hotspot["p_value"]
    trials = result.test["trials_run"]
    if p_value is None:
        return f"{text} It was not tested, and may be chance."
    rivals = round(p_value * (trials + 1)) - 1
    text += f" {f'{rivals:,}' if rivals else 'None'} of {counted(trials, 'random trial')} gave so strong a cluster"
    days = hotspot.get("recurrence_days")
    chance = "Extrapolating from the trials, chance" if p_value < 0.01 and hotspot.get("p_gumbel") else "Chance"
    rarity = f" {chance} would raise such a signal {how_often(days)}." if days else ""
    doubt = "" if is_significant(result, p_value) else ", so this may well be chance"
    return f"{text} (p\u00a0=\u00a0{p_value:.3g}){doubt}.{rarity}"


def is_significant(result: Findings, p_value: float | None) -> bool:
    """At the chosen α, or at the customary level where the list is unfiltered."""
    return p_value is not None and p_value <= (result.settings["alpha"] if is_filtered(result) else 0.05)


def terminal_text(result: Findings) -> str:
    lines = [
        f"{headline(result)}.",
        *textwrap.wrap(method(result), 100),
        *textwrap.wrap(account(result), 100),
    ]
    every_row = table(result)
    if rows := every_row[:TERMINAL_ROWS]:
        widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
        lines.append("")
        lines += [
            "  ".join(row[name].rjust(width) for name, width in widths.items())
            for row in [{n: n for n in widths}, *rows]
        ]
    if len(every_row) > TERMINAL_ROWS:
        lines.append(f"... and {len(every_row) - TERMINAL_ROWS} more")
    return "\n".join(lines)
