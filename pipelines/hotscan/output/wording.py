"""How each analysis speaks of its windows."""

import math

from hotscan.geometry.spans import NUMBERED
from hotscan.messages.notes import counted, some_of
from hotscan.models.counting import against_expected
from hotscan.models.protocol import Fields, Figures, model_for
from hotscan.settings.units import length_text, number_text
from hotscan.shapes.protocol import shape_named
from hotscan.shapes.ring import HOLLOW, Rings


class Wording:
    figures: Figures = {}  # in a table, before the model's
    outlook: Figures = {}  # and after them
    hole_legend = ""
    has_outlines = False  # a map draws each hotspot's geometry, and not its radii

    def __init__(self, settings: Fields) -> None:
        self.settings = settings
        self.model = model_for(settings)

    @property
    def meaning(self) -> str:
        """Completes "A hotspot shows where ..."."""
        words = self.model.words
        meanings = {"low": words.low_meaning, "both": f"{words.meaning}, or where {words.low_meaning}"}
        return meanings.get(self.settings.get("direction", ""), words.meaning)

    def kinds(self, noun: str) -> dict[str, str]:
        """For a map's legend: what the findings of each direction are called."""
        sought = self.settings.get("direction")
        names = dict(zip(("high", "low"), self.model.words.directions, strict=True))
        return names if sought == "both" else {"low": names["low"]} if sought == "low" else {"high": noun}

    def direction(self, hotspot: Fields) -> str:
        """Empty in a scan that seeks only what is high."""
        seeks_low = self.settings.get("direction") in ("low", "both")
        return self.model.words.directions[hotspot["direction"] == "low"] if seeks_low else ""

    def windows(self) -> str:
        """What was searched."""
        raise NotImplementedError

    def columns(self, hotspot: Fields) -> dict[str, str]:
        """Where a hotspot is, for a table."""
        raise NotImplementedError

    def opening(self, hotspot: Fields) -> str:
        """Where a hotspot is and what it holds, to begin a sentence."""
        raise NotImplementedError

    def whereabouts(self, hotspot: Fields) -> str:
        """Stands in for a name."""
        return f"Around {_point(hotspot)}"

    def when(self, hotspot: Fields) -> str:
        """Its dates, to follow other words."""
        if "start" not in hotspot:
            return ""
        start, end = hotspot["start"], hotspot["end"]
        if self.settings["time_unit"] == NUMBERED:
            return f" in period {start}" if start == end else f" in periods {start} to {end}"
        return f" on {start}" if start == end else f" from {start} to {end}"

    def runs(self) -> str:
        """The runs of periods that were searched, to follow other words."""
        settings = self.settings
        if not settings.get("time_unit"):
            return ""
        runs = f"runs of {settings['min_duration']} to {counted(settings['max_duration'], settings['time_unit'])}"
        return f"; {runs} {'up' if settings['prospective'] else 'from ' + settings['start']} to {settings['end']}"

    def ground(self, hotspot: Fields) -> float:
        """The most area that it can cover; zero where that means nothing."""
        return 0.0

    def comparison(self, hotspot: Fields) -> str:
        return self.model.comparison(hotspot, self.settings)

    def advice(self, hotspot: Fields) -> str:
        return ""

    def length(self, value: float) -> str:
        on_earth = self.settings["unit"] is not None
        return length_text(round(value, 3) if on_earth else value if value > 1e-9 else 0, on_earth)

    def events(self, hotspot: Fields) -> str:
        return counted(hotspot["observed"], self.model.words.noun)


def _point(hotspot: Fields) -> str:
    if "lat" in hotspot:
        return f"{hotspot['lat']:.5f}, {hotspot['lon']:.5f}"
    return f"{hotspot['x']:.7g}, {hotspot['y']:.7g}"


def _dates(hotspot: Fields) -> dict[str, str]:
    return {"From": hotspot["start"], "To": hotspot["end"]} if "start" in hotspot else {}


def _axes(hotspot: Fields) -> str:
    return "(lat, lon)" if "lat" in hotspot else "(x, y)"


class Windows(Wording):
    def __init__(self, settings: Fields) -> None:
        super().__init__(settings)
        self.shape = shape_named(settings["shape"])
        self.figures = self.shape.figures
        self.hole_legend = self.shape.legend
        self.has_outlines = not self.shape.is_round

    def windows(self) -> str:
        settings = self.settings
        sought = {"low": "; low only", "both": "; high and low"}.get(settings.get("direction", ""), "")
        zones = self.shape.windows(settings, self.length)
        return f"{zones}{self.runs()}; {settings['model']} model{self.model.detail(settings)}{sought}"

    def columns(self, hotspot: Fields) -> dict[str, str]:
        return (
            {f"Centre {_axes(hotspot)}": _point(hotspot)}
            | self.shape.sizes(hotspot, self.length)
            | self._areas(hotspot, 3)
            | _dates(hotspot)
        )

    def opening(self, hotspot: Fields) -> str:
        held = f"lie {self.events(hotspot)}{self.when(hotspot)}"
        if areas := self._areas(hotspot, 8):
            noun = "areas" if ", " in hotspot["locations"] else "area"
            return f"In {noun} {areas['Areas']} {held}"
        return f"{self.shape.around(hotspot, self.length)} {_point(hotspot)} {held}"

    def whereabouts(self, hotspot: Fields) -> str:
        return self._areas(hotspot, 3).get("Areas") or f"{self.shape.around(hotspot, self.length)} {_point(hotspot)}"

    def ground(self, hotspot: Fields) -> float:
        if "locations" in hotspot:
            return 0.0
        return math.pi * (hotspot["radius"] ** 2 - hotspot.get("inner_radius", 0) ** 2)

    def advice(self, hotspot: Fields) -> str:
        return self.shape.advice(hotspot)

    def _areas(self, hotspot: Fields, most: int) -> dict[str, str]:
        return {"Areas": some_of(hotspot["locations"].split(", "), most)} if self.settings.get("region") else {}


class Runs(Windows):
    """Of a scan in time alone."""

    def columns(self, hotspot: Fields) -> dict[str, str]:
        return _dates(hotspot)

    def opening(self, hotspot: Fields) -> str:
        return f"{self.whereabouts(hotspot)} there are {self.events(hotspot)}{self.when(hotspot)}"

    def whereabouts(self, hotspot: Fields) -> str:
        return self.shape.around(hotspot, self.length)

    def ground(self, hotspot: Fields) -> float:
        return 0.0


class Streets(Wording):
    figures = Rings.figures

    def advice(self, hotspot: Fields) -> str:
        ratio = hotspot.get("hole_ratio")
        solid = ", so this is a solid patch rather than a band around a source" * (ratio is not None and ratio > HOLLOW)
        return "" if ratio is None else f" The hole has {ratio:.0%} of the band's rate{solid}."

    def comparison(self, hotspot: Fields) -> str:
        if "start" in hotspot:
            return against_expected(hotspot, "from these streets' usual share of the events")
        by_length = "if events were spread evenly along all streets"
        return against_expected(hotspot, "from the exposure" if self.settings["exposure"] else by_length)

    def windows(self) -> str:
        path, buffer, step = (self.length(self.settings[name]) for name in ("max_path", "max_buffer", "step"))
        paths = f"paths up to {path}" if self.settings["max_path"] else "single points"
        if not self.settings["max_buffer"]:
            return f"Routes up to {path}{self.runs()}"
        return f"Buffers up to {buffer}, in steps of {step}, around {paths}{self.runs()}"

    def columns(self, hotspot: Fields) -> dict[str, str]:
        inner, outer = self.length(hotspot["inner_buffer"]), self.length(hotspot["outer_buffer"])
        return {
            f"Middle {_axes(hotspot)}": _point(hotspot),
            "Path": self.length(hotspot["path_length"]),
            "Buffer": f"{inner} to {outer}" if hotspot["inner_buffer"] else outer,
            "Streets": self.length(hotspot["length"]),
        } | _dates(hotspot)

    def opening(self, hotspot: Fields) -> str:
        inner, outer, path = (self.length(hotspot[name]) for name in ("inner_buffer", "outer_buffer", "path_length"))
        middle = f"a path of {path} through {_point(hotspot)}" if hotspot["path_length"] else _point(hotspot)
        band = f"between {inner} and {outer} from" if hotspot["inner_buffer"] else f"within {outer} of"
        where = f"the {self.length(hotspot['length'])} of streets {band} " if hotspot["outer_buffer"] else ""
        return f"On {where}{middle} lie {self.events(hotspot)}{self.when(hotspot)}"


class Blocks(Wording):
    def windows(self) -> str:
        if self.settings.get("chart") == "residual":
            return "EigenSpot, with the chart of the residuals"
        return f"EigenSpot, with a {self.settings['tails']}-tailed control chart at {self.settings['chart_alpha']:g}"

    def columns(self, hotspot: Fields) -> dict[str, str]:
        listed = {axis.title(): some_of(hotspot[axis], 3) for axis in ("regions", "periods")}
        return listed | {"Direction": hotspot["direction"]}

    def whereabouts(self, hotspot: Fields) -> str:
        return f"{some_of(hotspot['regions'], 3)} during {some_of(hotspot['periods'], 3)}"

    def opening(self, hotspot: Fields) -> str:
        regions, periods = (
            some_of(list(map("{} ({})".format, hotspot[f"{axis}s"], hotspot[f"{axis}_directions"])), 12)
            for axis in ("region", "period")
        )
        noun = "regions" if len(hotspot["regions"]) > 1 else "region"
        return f"In {noun} {regions} during {periods} there are {self.events(hotspot)}"


class Ranking(Windows):
    outlook = {
        "Weight": ("weight", number_text),
        "Forecast": ("forecast", number_text),
        "Later": ("later", number_text),
    }

    def windows(self) -> str:
        settings = self.settings
        half_life = settings["half_life"]
        recency = f"; an event counts half after {counted(half_life, 'day')}" if half_life else ""
        weights = f"; weighted by {settings['weight']}" if settings["weight"] else ""
        return f"Circles with a radius of {self.length(settings['radius'])} that do not overlap{weights}{recency}"

    def comparison(self, hotspot: Fields) -> str:
        weight = (
            f"with a {self.settings['weight']} of {number_text(hotspot['weight'])}, " if "weight" in hotspot else ""
        )
        later = f"; {number_text(hotspot['later'])} came after the holdout date" if "later" in hotspot else ""
        return f"{weight}and the forecast for as long a period is {number_text(hotspot['forecast'])}{later}"


WORDINGS = {"scan": Windows, "network": Streets, "eigenspot": Blocks, "rank": Ranking}


def wording_for(analysis: str, settings: Fields) -> Wording:
    in_time_alone = analysis == "scan" and not shape_named(settings["shape"]).has_place
    return (Runs if in_time_alone else WORDINGS[analysis])(settings)
