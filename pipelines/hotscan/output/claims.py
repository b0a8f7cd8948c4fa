"""What a result claims, and how firmly: a scan has tested its hotspots, and a ranking only forecasts."""

from hotscan.messages.notes import counted
from hotscan.models.protocol import Fields
from hotscan.results.findings import Findings
from hotscan.settings.units import rounded, share_text


def interval(days: float) -> str:
    if days > 365_250:  # the tail was never checked this far out
        return "over 1,000 years"
    return counted(round(days), "day") if days < 1000 else f"{rounded(days / 365.25, 2):g} years"


def how_often(days: float) -> str:
    return "most days" if days < 1.5 else f"once in {interval(days)}"


class Claim:
    noun = "hotspot"
    legend = (
        "LLR, the log likelihood ratio, weighs the evidence. "
        "p is how often chance alone gives so strong a cluster anywhere in the study area."
    )

    def __init__(self, result: Findings) -> None:
        self.result = result
        self.settings = result.settings
        self.test = result.test

    @property
    def is_filtered(self) -> bool:
        """Whether only significant hotspots are listed."""
        settings = self.settings
        return bool(settings["trials"]) and settings["alpha"] < 1 and settings.get("significance") != "nni"

    def is_firm(self, hotspot: Fields) -> bool:
        """Significant at the chosen α, or at the customary level where the list is unfiltered."""
        p_value = hotspot["p_value"]
        return p_value is not None and p_value <= (self.settings["alpha"] if self.is_filtered else 0.05)

    def headline(self, found: int, events: str) -> str:
        cores = f"{counted(len(self.result.cores), 'core')} in " if len(self.result.cores) else ""
        if not self.is_filtered:
            return f"{cores}{counted(found, 'candidate')} among {events}, significant or not"
        noun = "significant cold spot" if self.settings.get("direction") == "low" else "significant hotspot"
        return f"{cores}{counted(found, noun) if found else f'No {noun}'} among {events}"

    def method(self, windows: str) -> str:
        settings = self.settings
        test = self.test
        if settings.get("min_risk", 1) > 1:
            risks = {"high": f"from {settings['min_risk']:g}", "low": f"up to {1 / settings['min_risk']:.3g}"}
            windows += f"; relative risks {risks.get(settings.get('direction', 'high')) or ' or '.join(risks.values())}"
        if settings.get("iterative"):
            windows += "; each hotspot removed before the next was tested"
        if test.get("flagged") is False:
            return f"{windows}; the chart flagged nothing, so there was nothing to test."
        if not test["trials_run"]:
            return f"{windows}; not tested."
        trials = counted(test["trials_run"], "trial")
        if test["stopped_early"]:
            trials += f" of {settings['trials']:,}, stopped once nothing could be significant"
        overall = "" if len(self.result.hotspots) else f" The best window has p = {test['p_value']:.3g}."
        return f"{windows}; α = {settings['alpha']:g}; {trials}.{overall}"

    def certainty(self, hotspot: Fields) -> str:
        """Of one hotspot or core."""
        p_value = hotspot["p_value"]
        trials = self.test["trials_run"]
        if p_value is None:
            return "It was not tested, and may be chance."
        rivals = round(p_value * (trials + 1)) - 1
        text = f"{f'{rivals:,}' if rivals else 'None'} of {counted(trials, 'random trial')} gave so strong a cluster"
        text += " within it" * ("parent" in hotspot)
        days = hotspot.get("recurrence_days")
        chance = "Extrapolating from the trials, chance" if p_value < 0.01 and hotspot.get("p_gumbel") else "Chance"
        rarity = f" {chance} would raise such a signal {how_often(days)} (nominal)." if days else ""
        doubt = "" if self.is_firm(hotspot) else ", so this may well be chance"
        return f"{text} (p\u00a0=\u00a0{p_value:.3g}){doubt}.{rarity}"

    def overall_certainty(self, findings: list[Fields]) -> str:
        if not self.test["trials_run"]:
            return "Nothing was tested: all of this may be chance."
        if not findings:
            return f"The best window may well be chance, with p\u00a0=\u00a0{self.test['p_value']:.3g}."
        if len(findings) == 1:
            return self.certainty(findings[0])
        firm = [one["p_value"] for one in findings if self.is_firm(one)]
        if not firm:
            return "None is significant: all of them may well be chance."
        which = "All are" if len(firm) == len(findings) else f"Only {len(firm):,} of {len(findings):,} can be called"
        trials = counted(self.test["trials_run"], "random trial")
        return f"{which} unlikely to be chance, with p\u00a0≤\u00a0{max(firm):.3g} from {trials}."

    def caution(self, meaning: str) -> str:
        return (
            f"A hotspot shows where {meaning}, not why. "
            "Its edge is approximate, and says nothing about any one address."
        )


class Forecast(Claim):
    noun = "place"
    legend = "The forecast is the number of events that a place should have in a period as long as the one observed."

    def is_firm(self, hotspot: Fields) -> bool:
        return True

    def headline(self, found: int, events: str) -> str:
        ground = share_text(self.test["area_share"])
        return f"The {counted(found, 'place')} that should hold the most, on {ground} of the area, from {events}"

    def method(self, windows: str) -> str:
        return f"{windows}. A forecast, with no claim of significance."

    def certainty(self, hotspot: Fields) -> str:
        return ""

    def overall_certainty(self, findings: list[Fields]) -> str:
        holdout = self.test.get("holdout")
        if not holdout:
            return "This is a forecast, not a test. To see how well it would have done, give --holdout."
        own, *others = holdout["methods"]
        low, high = map(share_text, own["hit_rate_interval"])
        rivals = " and ".join(f"{one['method']} {share_text(one['hit_rate'])}" for one in others)
        return (
            f"From {holdout['start']} to {holdout['end']} they held {share_text(own['hit_rate'])} of what came "
            f"(95% interval {low} to {high}), a PAI of {own['pai']:.3g}; on as much ground, {rivals}."
        )

    def caution(self, meaning: str) -> str:
        return "A place ranks by what was recorded in and around it. That says nothing about any one address or person."


def claim_of(result: Findings) -> Claim:
    return Forecast(result) if result.analysis == "rank" else Claim(result)
