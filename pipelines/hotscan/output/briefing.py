"""What a report's first screen answers: where, how much, how sure, and what to be careful of."""

import re

from hotscan.models.protocol import Fields
from hotscan.output.claims import claim_of
from hotscan.output.prose import leading, wording
from hotscan.results.findings import Findings
from hotscan.settings.units import share_text

CHIEF_WARNINGS = 3


def briefing(result: Findings) -> dict[str, str]:
    """Where, how much and how sure, of the findings that someone would act on. What may be chance is not named."""
    claim = claim_of(result)
    found = [one for one in leading(result) if not one.get("cores")]
    sure = {"How sure": claim.overall_certainty(found)}
    firm = list(filter(claim.is_firm, found))
    if not firm:
        return {"Where": "No place is shown to stand out."} | sure
    words = wording(result)

    def name(one: Fields) -> str:
        direction = words.direction(one)
        return (one.get("place") or words.whereabouts(one)) + words.when(one) + f", {direction}" * bool(direction)

    names = list(dict.fromkeys(map(name, firm)))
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
        which = "Both" if len(found) == 2 else f"All {len(found):,}"
        text += f" {which} findings have {share(sum(one['observed'] for one in found))}{extent}."
    return text


def chief_warnings(result: Findings) -> list[str]:
    """The first sentence of the last few. Those about the findings come after those about reading the data."""
    return [re.split(r"(?<=\.) (?=[A-Z])", warning)[0] for warning in result.warnings[::-1][:CHIEF_WARNINGS]]
