"""A result in words and in a short table, for the terminal, the notebook and the report alike."""

from collections import Counter

from hotscan.messages.notes import counted
from hotscan.models.protocol import Fields, Figures
from hotscan.output.claims import claim_of, interval
from hotscan.output.wording import Wording, wording_for
from hotscan.results.findings import Findings, core_label, records
from hotscan.results.names import listed


def wording(result: Findings) -> Wording:
    return wording_for(result.analysis, result.settings)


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
    found = findings(result)
    directions = Counter(filter(None, map(wording(result).direction, found)))
    tally = ", ".join(f"{count:,} {direction}" for direction, count in sorted(directions.items()))
    return claim_of(result).headline(len(found), events) + f": {tally}" * bool(tally)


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
    "Nominal recurrence": ("recurrence_days", interval),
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
    direction = {"Direction": words.direction(hotspot)} if words.direction(hotspot) else {}
    return {"Rank": label(hotspot)} | direction | place | words.columns(hotspot) | figures


def sentence(result: Findings, hotspot: Fields, named: bool = True) -> str:
    words = wording(result)
    text = f"{words.opening(hotspot)}, {words.comparison(hotspot)}.{words.advice(hotspot)}"
    if direction := words.direction(hotspot):
        text = f"{direction.capitalize()}. {text}"
    if shoulders := hotspot.get("shoulders"):
        more = words.events({"observed": sum(one["observed"] for one in shoulders)})
        text += f" It fades out through {counted(len(shoulders), 'shoulder')} beside it, with another {more}."
    text = f"{text} {claim_of(result).certainty(hotspot)}".rstrip()
    if cores := hotspot.get("cores"):
        text += f" Within it, {counted(len(cores), 'core')} stand{'s' * (len(cores) == 1)} out."
    return f"{hotspot['place']}: {text}" if named and hotspot.get("place") else text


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
