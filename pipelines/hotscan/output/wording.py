"""How each analysis speaks of its windows."""

from typing import Any

from hotscan.messages.notes import counted
from hotscan.settings.units import length_text

Fields = dict[str, Any]

BASELINES = {
    "uniform": "if events were spread evenly over the study area",
    "bernoulli": "if cases were as common here, against controls, as everywhere",
    "poisson": "from the population",
    "permutation": "from this area's usual share of the events",
}
HOLLOW = 0.5  # the most that the hole of a true ring has of its rate
TRIALS = {"uniform": "scatters the events", "permutation": "swaps the dates of the events"}


class Wording:
    def __init__(self, settings: Fields) -> None:
        self.settings = settings
        self.noun = "case" if settings["model"] in ("bernoulli", "poisson") else "event"
        self.baseline = BASELINES[settings["model"]]
        self.trial = TRIALS.get(settings["model"], "shares out the cases")

    def windows(self) -> str:
        """What was searched."""
        raise NotImplementedError

    def columns(self, hotspot: Fields) -> dict[str, str]:
        """Where a hotspot is, for a table."""
        raise NotImplementedError

    def opening(self, hotspot: Fields) -> str:
        """Where a hotspot is and what it holds, to begin a sentence."""
        raise NotImplementedError

    def advice(self, hotspot: Fields) -> str:
        return ""

    def length(self, value: float) -> str:
        on_earth = self.settings["unit"] is not None
        return length_text(round(value, 3) if on_earth else value if value > 1e-9 else 0, on_earth)

    def events(self, hotspot: Fields) -> str:
        return counted(hotspot["observed"], self.noun)


def _point(hotspot: Fields) -> str:
    if "lat" in hotspot:
        return f"{hotspot['lat']:.5f}, {hotspot['lon']:.5f}"
    return f"{hotspot['x']:.7g}, {hotspot['y']:.7g}"


def _axes(hotspot: Fields) -> str:
    return "(lat, lon)" if "lat" in hotspot else "(x, y)"


class Circles(Wording):
    def windows(self) -> str:
        settings = self.settings
        largest = self.settings["max_radius"]
        limit = f"{settings['max_share']:.0%} of the baseline" if largest is None else self.length(largest)
        text = f"Radii from {self.length(settings['min_radius'])} to {limit}"
        if settings["shape"] == "ring":
            text += f", in rings at least {self.length(settings['min_width'])} wide"
        if settings["time_unit"]:
            runs = f"runs of {settings['min_duration']} to {counted(settings['max_duration'], settings['time_unit'])}"
            text += f"; {runs} {'up' if settings['prospective'] else 'from ' + settings['start']} to {settings['end']}"
        cases = f", with cases by {settings['case']}" if settings["case"] else ""
        return f"{text}; {settings['model']} model{cases}"

    def columns(self, hotspot: Fields) -> dict[str, str]:
        return {
            f"Centre {_axes(hotspot)}": _point(hotspot),
            **({"Inner radius": self.length(hotspot["inner_radius"])} if "inner_radius" in hotspot else {}),
            "Radius": self.length(hotspot["radius"]),
            **({"From": hotspot["start"], "To": hotspot["end"]} if "start" in hotspot else {}),
        }

    def opening(self, hotspot: Fields) -> str:
        radius = self.length(hotspot["radius"])
        where = f"Within {radius} of" if radius != self.length(0) else "At"
        if "inner_radius" in hotspot:
            where = f"Between {self.length(hotspot['inner_radius'])} and {radius} from"
        when = ""
        if "start" in hotspot:
            start, end = hotspot["start"], hotspot["end"]
            when = f" on {start}" if start == end else f" from {start} to {end}"
        return f"{where} {_point(hotspot)} lie {self.events(hotspot)}{when}"

    def advice(self, hotspot: Fields) -> str:
        if "hole_ratio" not in hotspot:
            return ""
        hole = f" The hole has {hotspot['hole_ratio']:.0%} of the ring's rate"
        if hotspot["hole_ratio"] > HOLLOW:
            return f"{hole}, so this is a solid patch rather than a ring around a source."
        return f"{hole}. If the events have one source, the inner circle is the place to search."


class Streets(Wording):
    def __init__(self, settings: Fields) -> None:
        super().__init__(settings)
        self.baseline = (
            "from the exposure" if settings["exposure"] else "if events were spread evenly along all streets"
        )

    def windows(self) -> str:
        path, buffer, step = (self.length(self.settings[name]) for name in ("max_path", "max_buffer", "step"))
        paths = f"paths up to {path}" if self.settings["max_path"] else "single points"
        if not self.settings["max_buffer"]:
            return f"Routes up to {path}"
        return f"Buffers up to {buffer}, in steps of {step}, around {paths}"

    def columns(self, hotspot: Fields) -> dict[str, str]:
        inner, outer = self.length(hotspot["inner_buffer"]), self.length(hotspot["outer_buffer"])
        return {
            f"Middle {_axes(hotspot)}": _point(hotspot),
            "Path": self.length(hotspot["path_length"]),
            "Buffer": f"{inner} to {outer}" if hotspot["inner_buffer"] else outer,
            "Streets": self.length(hotspot["length"]),
        }

    def opening(self, hotspot: Fields) -> str:
        inner, outer, path = (self.length(hotspot[name]) for name in ("inner_buffer", "outer_buffer", "path_length"))
        middle = f"a path of {path} through {_point(hotspot)}" if hotspot["path_length"] else _point(hotspot)
        band = f"between {inner} and {outer} from" if hotspot["inner_buffer"] else f"within {outer} of"
        where = f"the {self.length(hotspot['length'])} of streets {band} " if hotspot["outer_buffer"] else ""
        return f"On {where}{middle} lie {self.events(hotspot)}"


def _some(labels: list[str], most: int) -> str:
    return ", ".join(labels[:most]) + (f" and {len(labels) - most:,} more" if len(labels) > most else "")


class Blocks(Wording):
    def windows(self) -> str:
        return f"EigenSpot, with a {self.settings['tails']}-tailed control chart at {self.settings['chart_alpha']:g}"

    def columns(self, hotspot: Fields) -> dict[str, str]:
        listed = {axis.title(): _some(hotspot[axis], 3) for axis in ("regions", "periods")}
        return listed | {"Direction": hotspot["direction"]}

    def opening(self, hotspot: Fields) -> str:
        regions, periods = (
            _some(list(map("{} ({})".format, hotspot[f"{axis}s"], hotspot[f"{axis}_directions"])), 12)
            for axis in ("region", "period")
        )
        noun = "regions" if len(hotspot["regions"]) > 1 else "region"
        return f"In {noun} {regions} during {periods} there are {self.events(hotspot)}"


WORDINGS = {"scan": Circles, "network": Streets, "eigenspot": Blocks}
