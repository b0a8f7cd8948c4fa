"""A result in words and in a short table, for the terminal, the notebook and the report alike."""

import re
import textwrap

from hotscan.messages.notes import counted
from hotscan.models.protocol import Fields, Figures
from hotscan.output.claims import claim_of, interval
from hotscan.output.wording import WORDINGS, Wording
from hotscan.results.findings import Findings, core_label, records
from hotscan.results.names import listed
from hotscan.settings.units import share_text

TERMINAL_ROWS = 10
TERMINAL_NAME = 40  # letters
TERMINAL_PROFILES = 3
CHIEF_WARNINGS = 3


def wording(result: Findings) -> Wording:
    return WORDINGS[result.analysis](result.settings)


def label(hotspot: Fields) -> str:
    return core_label(hotspot["rank"]) if "parent" in hotspot else str(hotspot["rank"])


def findings(result: Findings) -> list[Fields]:
    """The hotspots that are no shoulder of another, each with its `shoulders` and its `cores`."""
    hotspots = records(result.hotspots)
    own: dict[int, Fields] = {
        one["rank"]: one | {"shoulders": [], "cores": []} for one in hotspots if not one.get("part_of")
    }
    for one in hotspots:
        if one.get("part_of"):
            own[one["part_of"]]["shoulders"].append(one)
    for core in records(result.cores):
        own[core["parent"]]["cores"].append(core)
    return list(own.values())


def leading(result: Findings) -> list[Fields]:
    """In the order to act on them, each with its `label`. Cores take their hotspot's place, which goes to the end."""
    found = findings(result)
    ordered = [part for one in found for part in one["cores"] or [one]] + [one for one in found if one["cores"]]
    return [one | {"label": label(one)} for one in ordered]


def headline(result: Findings) -> str:
    events = counted(result.test["events"], wording(result).model.words.noun)
    return claim_of(result).headline(len(findings(result)), events)


def method(result: Findings) -> str:
    return claim_of(result).method(wording(result).windows())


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
    parts = [name for name in ("shoulders", "cores") if any(one[name] for one in found)]
    return [row(result, one) | {name.title(): str(len(one[name])) for name in parts} for one in found]


def core_table(result: Findings) -> list[dict[str, str]]:
    cores = result.cores.dropna(axis="columns", how="all")
    return [row(result, one) | {"In hotspot": str(one["parent"])} for one in records(cores)]


def row(result: Findings, hotspot: Fields) -> dict[str, str]:
    words = wording(result)
    figures = {
        name: "–" if hotspot[field] is None else form(hotspot[field])
        for name, (field, form) in (words.figures | words.model.words.figures | words.outlook | EVIDENCE).items()
        if field in hotspot
    }
    place = {"Place": hotspot["place"] or "–"} if "place" in hotspot else {}
    return {"Rank": label(hotspot)} | place | words.columns(hotspot) | figures


def sentence(result: Findings, hotspot: Fields, named: bool = True) -> str:
    words = wording(result)
    text = f"{words.opening(hotspot)}, {words.comparison(hotspot)}.{words.advice(hotspot)}"
    if shoulders := hotspot.get("shoulders"):
        more = words.events({"observed": sum(one["observed"] for one in shoulders)})
        text += f" It fades out through {counted(len(shoulders), 'shoulder')} beside it, with another {more}."
    text = f"{text} {claim_of(result).certainty(hotspot)}".rstrip()
    if cores := hotspot.get("cores"):
        text += f" Within it, {counted(len(cores), 'core')} stand{'s' * (len(cores) == 1)} out."
    return f"{hotspot['place']}: {text}" if named and hotspot.get("place") else text


def briefing(result: Findings) -> dict[str, str]:
    """Where, how much and how sure, of the findings that someone would act on. What may be chance is not named."""
    claim = claim_of(result)
    found = [one for one in leading(result) if not one.get("cores")]
    sure = {"How sure": claim.overall_certainty(found)}
    firm = list(filter(claim.is_firm, found))
    if not firm:
        return {"Where": "No place is shown to stand out."} | sure
    words = wording(result)
    names = list(dict.fromkeys((one.get("place") or words.whereabouts(one)) + words.when(one) for one in firm))
    more = f"; and {len(names) - 3:,} more" * (len(names) > 3)
    return {"Where": f"{'; '.join(names[:3])}{more}.", "How much": _how_much(result, firm)} | sure


def _how_much(result: Findings, found: list[Fields]) -> str:
    words = wording(result)
    first = found[0]

    def share(events: float) -> str:
        return f"{share_text(min(events / result.test['events'], 1))} of the {words.model.words.noun}s"

    text = f"{'The first has' if len(found) > 1 else 'It has'} {words.events(first)}, {words.comparison(first)}."
    if "parent" in first:
        text += f" That hotspot has {share(result.hotspots['observed'].iloc[first['parent'] - 1])}."
    if len(found) > 1:
        ground = sum(map(words.ground, found)) / result.test.get("area", 1)
        extent = f", on at most {share_text(ground)} of the study area" if 0 < ground < 1 else ""
        text += f" All {len(found):,} findings have {share(sum(one['observed'] for one in found))}{extent}."
    return text


def chief_warnings(result: Findings) -> list[str]:
    """The first sentence of the last few. Those about the findings come after those about reading the data."""
    return [re.split(r"(?<=\.) (?=[A-Z])", warning)[0] for warning in result.warnings[::-1][:CHIEF_WARNINGS]]


def profile_lines(result: Findings, finding: Fields) -> dict[str, str]:
    """By column, what is over-represented in one hotspot or core."""
    assert result.profiles is not None
    table = result.profiles
    is_own = (
        table["core"] == finding["rank"]
        if "parent" in finding
        else table["core"].isna() & (table["rank"] == finding["rank"])
    )
    lines = {}
    for column in result.settings["profile"]:
        rows = records(table[is_own.fillna(False) & (table["column"] == column)])
        lines[column] = listed(list(map(_against_outside, rows))) if rows else "nothing stands out"
    return lines


def _against_outside(row: Fields) -> str:
    outside = "few" if row["share_outside"] is None else f"{row['share_outside']:.{int(row['share_outside'] < 0.1)}%}"
    return f"{row['value']} ({row['share_inside']:.{int(row['share_inside'] < 0.1)}%}; {outside} outside)"


def terminal_text(result: Findings) -> str:
    lines = [f"{headline(result)}.", *textwrap.wrap(method(result), 100), *textwrap.wrap(account(result), 100)]
    if "holdout" in result.test:
        lines += textwrap.wrap(claim_of(result).overall_certainty([]), 100)
    if cores := core_table(result):
        lines += ["", "Cores, each against its hotspot:", *_aligned(cores), "", "Hotspots:", *_aligned(table(result))]
    elif rows := table(result):
        lines += ["", *_aligned(rows)]
    if result.profiles is not None and len(result.hotspots):
        lines += ["", "Over-represented inside (descriptive, not tested):"]
        for one in leading(result)[:TERMINAL_PROFILES]:
            for column, text in profile_lines(result, one).items():
                lines += textwrap.wrap(_printable(f"{one['label']}, {column}: {text}."), 100, subsequent_indent="  ")
    return "\n".join(lines)


def _printable(text: str) -> str:
    """A user's text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _aligned(every_row: list[dict[str, str]]) -> list[str]:
    rows = [{name: name for name in every_row[0]}, *every_row[:TERMINAL_ROWS]]
    rows = [{name: _printable(text) for name, text in row.items()} for row in rows]
    for row in (row for row in rows if len(row.get("Place", "")) > TERMINAL_NAME):
        row["Place"] = row["Place"][: TERMINAL_NAME - 3] + "..."
    widths = {name: max(len(row[name]) for row in rows) for name in rows[0]}
    lines = [
        "  ".join(
            row[name].ljust(width) if name == "Place" else row[name].rjust(width) for name, width in widths.items()
        )
        for row in rows
    ]
    return lines + [f"... and {len(every_row) - TERMINAL_ROWS} more"] * (len(every_row) > TERMINAL_ROWS)
