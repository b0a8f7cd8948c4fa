"""Rewrites the tables of flags in reference.md from the settings' own declarations."""

from collections.abc import Iterable
from pathlib import Path

from hotscan.commands.cli import GROUPS
from hotscan.settings.common import MapSettings, RunSettings, SourceSettings, TrialSettings
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.network import NetworkSettings
from hotscan.settings.nightly import Job, Mail, NightlySettings, Outbreak, Watch
from hotscan.settings.options import declared, flag
from hotscan.settings.scan import Settings
from hotscan.settings.simulate import Recipe

PAGE = Path(__file__).with_name("reference.md")
MARK = "<!-- The rest is written by flags.py. -->\n"
SHARED = RunSettings, SourceSettings, TrialSettings, MapSettings
COMMANDS = {
    "Run flags, for every analysis": RunSettings,
    "Reading, for scan, network and eigenspot": SourceSettings,
    "The test, for scan, network and eigenspot": TrialSettings,
    "The map, for scan and network": MapSettings,
    "hotscan scan": Settings,
    "hotscan network": NetworkSettings,
    "hotscan eigenspot": EigenSettings,
    "hotscan nightly": NightlySettings,
    "hotscan simulate": Recipe,
}
KEYS = {"For the job": Job, "For all series, or one": Watch, "In `[[outbreaks]]`": Outbreak, "In `[mail]`": Mail}


def table(kind: type, heading: str, as_flags: bool) -> Iterable[str]:
    bases = [base for base in SHARED if base is not kind and issubclass(kind, base)]
    own = [entry for entry in declared(kind).items() if not any(entry[0] in declared(base) for base in bases)]
    own.sort(key=lambda entry: GROUPS.index(group) if (group := entry[1][0].group) in GROUPS else -1)
    yield f"\n| {heading} | Default | Meaning |\n|---|---|---|"
    for name, (option, default) in own:
        spelled = flag(f"no_{name}" if default is True else name) if as_flags else name.rstrip("_")
        usual = default if option.metavar and default not in (None, ()) else ""
        cells = f"`{f'{spelled} {option.metavar}'.strip()}`", usual, option.help + " Repeatable." * option.repeatable
        yield "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def page() -> str:
    lines = [line for title, kind in COMMANDS.items() for line in (f"\n## {title}", *table(kind, "Flag", True))]
    lines += [
        "\n## Keys of a nightly config",
        *(line for title, kind in KEYS.items() for line in table(kind, title, False)),
    ]
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
