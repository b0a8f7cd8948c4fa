"""A result in words and in a short table, for the terminal, the notebook and the report alike."""

import textwrap
from typing import TYPE_CHECKING, Any

from hotscan.notes import counted
from hotscan.units import length_text, rounded

if TYPE_CHECKING:
    from hotscan.result import Result

TERMINAL_ROWS = 10
BASELINES = {
    "uniform": "if events were spread evenly over the study area",
    "bernoulli": "if cases were as common here, against controls, as everywhere",
    "poisson": "from the population",
}


def _noun(result: "Result") -> str:
    return "event" if result.settings["model"] == "uniform" else "case"


def _length(result: "Result", value: float) -> str:
    return length_text(
        round(value, 3) if result.settings["unit"] else value if value > 1e-9 else 0,
        result.settings["unit"] is not None,
    )


def _number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{rounded(value, 3):g}"


def _centre(hotspot: dict[str, Any]) -> str:
    if "lat" in hotspot:
        return f"{hotspot['lat']:.5f}, {hotspot['lon']:.5f}"
    return f"{hotspot['x']:.7g}, {hotspot['y']:.7g}"


def is_filtered(result: "Result") -> bool:
    """Whether only significant hotspots are listed."""
    return bool(result.settings["trials"]) and result.settings["alpha"] < 1


def headline(result: "Result") -> str:
    found, events = len(result.hotspots), counted(result.test["events"], _noun(result))
    if not is_filtered(result):
        return f"{counted(found, 'candidate')} among {events}, significant or not"
    return f"{counted(found, 'significant hotspot') if found else 'No significant hotspot'} among {events}"


def method(result: "Result") -> str:
    settings, test = result.settings, result.test
    largest = settings["max_radius"]
    limit = f"{settings['max_share']:.0%} of the baseline" if largest is None else _length(result, largest)
    radii = f"Radii from {_length(result, settings['min_radius'])} to {limit}"
    if not test["trials_run"]:
        return f"{radii}; {settings['model']} model; not tested."
    trials = counted(test["trials_run"], "trial")
    if test["stopped_early"]:
        trials += f" of {settings['trials']:,}, stopped once nothing could be significant"
    overall = "" if len(result.hotspots) else f" The best window has p = {test['p_value']:.3g}."
    return f"{radii}; {settings['model']} model; α = {settings['alpha']:g}; {trials}.{overall}"


def account(result: "Result") -> str:
    rows = result.input
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in rows["dropped"].items())
    return f"Used {rows['used']:,} of {counted(rows['rows'], 'row')}{f' ({reasons})' if reasons else ''}."


def table(result: "Result") -> list[dict[str, str]]:
    centre = "Centre (lat, lon)" if "lat" in result.hotspots else "Centre (x, y)"
    return [
        {
            "Rank": str(hotspot["rank"]),
            centre: _centre(hotspot),
            "Radius": _length(result, hotspot["radius"]),
            "Observed": f"{hotspot['observed']:,}",
            "Expected": _number(hotspot["expected"]),
            "Rel. risk": _number(hotspot["relative_risk"]),
            "LLR": f"{hotspot['llr']:,.2f}",
            **(
                {"LLR bound": f"{bound:,.2f}" if (bound := hotspot["llr_bound"]) else "–"}
                if "llr_bound" in hotspot
                else {}
            ),
            "p": "–" if hotspot["p_value"] is None else f"{hotspot['p_value']:.3g}",
        }
        for hotspot in result.to_dict()["hotspots"]
    ]


def sentence(result: "Result", hotspot: dict[str, Any]) -> str:
    observed, expected = hotspot["observed"], hotspot["expected"]
    text = (
        f"Within {_length(result, hotspot['radius'])} of {_centre(hotspot)} lie {counted(observed, _noun(result))}, "
        f"{_number(observed / expected)} times the {_number(expected)} expected {BASELINES[result.settings['model']]}."
    )
    p_value, trials = hotspot["p_value"], result.test["trials_run"]
    if p_value is None:
        return f"{text} It was not tested, and may be chance."
    rivals = round(p_value * (trials + 1)) - 1
    text += f" {f'{rivals:,}' if rivals else 'None'} of {counted(trials, 'random trial')} gave so strong a cluster"
    doubt = "" if is_significant(result, p_value) else ", so this may well be chance"
    return f"{text} (p\u00a0=\u00a0{p_value:.3g}){doubt}."


def is_significant(result: "Result", p_value: float | None) -> bool:
    """At the chosen α, or at the customary level where the list is unfiltered."""
    return p_value is not None and (is_filtered(result) or p_value <= 0.05)


def terminal_text(result: "Result") -> str:
    lines = [
        f"{headline(result)}.",
        *textwrap.wrap(method(result), 100),
        *textwrap.wrap(account(result), 100),
    ]
    if rows := table(result)[:TERMINAL_ROWS]:
        widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
        lines.append("")
        lines += [
            "  ".join(row[name].rjust(width) for name, width in widths.items())
            for row in [{n: n for n in widths}, *rows]
        ]
    if len(result.hotspots) > TERMINAL_ROWS:
        lines.append(f"... and {len(result.hotspots) - TERMINAL_ROWS} more")
    return "\n".join(lines)
