"""Rewrites what follows from the declarations of options, models and shapes: tables, the stub and QGIS's options."""

import inspect
import json
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import hotscan
from hotscan.search.kinds import supported
from hotscan.settings.common import AreaSettings, MapSettings, NameSettings, RunSettings, SourceSettings, TrialSettings
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.models import MODELS
from hotscan.settings.network import NetworkSettings
from hotscan.settings.nightly import Job, Mail, NightlySettings, Outbreak, Watch
from hotscan.settings.options import declared, flag, in_groups
from hotscan.settings.rank import RankSettings
from hotscan.settings.satscan import SatscanSettings
from hotscan.settings.scan import Settings
from hotscan.settings.simulate import Recipe

ROOT = Path(__file__).parents[1]
BEGIN = "<!-- Written by generate.py, up to the next such line. -->\n"
END = "<!-- The end of what generate.py writes. -->\n"
SHARED = RunSettings, SourceSettings, AreaSettings, TrialSettings, NameSettings, MapSettings
COMMANDS = {
    "Run flags, for every analysis": RunSettings,
    "Reading, for scan, network, rank and eigenspot": SourceSettings,
    "The study area, for scan and rank": AreaSettings,
    "The test, for scan, network and eigenspot": TrialSettings,
    "Names, for scan, network and rank": NameSettings,
    "The map, for scan, network and rank": MapSettings,
    "hotscan scan": Settings,
    "hotscan network": NetworkSettings,
    "hotscan rank": RankSettings,
    "hotscan eigenspot": EigenSettings,
    "hotscan satscan": SatscanSettings,
    "hotscan nightly": NightlySettings,
    "hotscan simulate": Recipe,
}
QUALIFIERS = r"\b(?:typing|collections\.abc|hotscan|pandas)\.(?:[a-z_]+\.)*"
STUB_HEAD = """# Written by docs/generate.py from the declarations in settings/.

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pandas import DataFrame

from hotscan.analyses.nightly.digest import Nights
from hotscan.messages.errors import ClusterError, InputError
from hotscan.output.result import Result

__version__: str
"""
KEYS = {"For the job": Job, "For all series, or one": Watch, "In `[[outbreaks]]`": Outbreak, "In `[mail]`": Mail}


def table(kind: type, heading: str, as_flags: bool) -> Iterable[str]:
    bases = [base for base in SHARED if base is not kind and issubclass(kind, base)]
    own = [entry for entry in in_groups(kind) if not any(entry[0] in declared(base) for base in bases)]
    yield f"\n| {heading} | Default | Meaning |\n|---|---|---|"
    for name, option, default in own:
        spelled = flag(f"no_{name}" if default is True else name) if as_flags else name.rstrip("_")
        usual = default if option.metavar and default not in (None, ()) else ""
        usual = list(usual) if isinstance(usual, tuple) else usual
        cells = f"`{f'{spelled} {option.metavar}'.strip()}`", usual, option.help + " Repeatable." * option.repeatable
        yield "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def flags() -> str:
    lines = [line for title, kind in COMMANDS.items() for line in (f"\n## {title}", *table(kind, "Flag", True))]
    lines += [
        "\n## Keys of a nightly config",
        *(line for title, kind in KEYS.items() for line in table(kind, title, False)),
    ]
    return "\n".join(lines)


def combinations() -> str:
    letters: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for shape, method, statistic, model, time in supported():
        letters.setdefault((shape, method, statistic), {}).setdefault(model, []).append(time[0].upper())
    rows = [["Shape", "Method", "Statistic", *(f"`{model}`" for model in MODELS)], ["---"] * (3 + len(MODELS))]
    for names, cells in letters.items():
        rows.append([*(f"`{name}`" for name in names), *(" ".join(cells.get(model, "–")) for model in MODELS)])
    return "".join(f"\n| {' | '.join(row)} |" for row in rows)


def stub() -> str:
    """Editors and type checkers do not run code, so they cannot see the signatures that `help` shows."""
    text = STUB_HEAD + f"__all__ = {hotscan.__all__}\n"
    for name in filter(str.islower, hotscan.__all__):
        function = getattr(hotscan, name)
        signature = re.sub(QUALIFIERS, "", str(inspect.signature(function))).replace(
            "'Result | Nights'", "Result | Nights"
        )
        signature = re.sub(r"Optional\[(Literal\[.*?\])\]", r"\1 | None", signature)
        docstring = textwrap.indent(f'"""{inspect.getdoc(function)}\n"""', "    ")
        text += f"def {name}{signature}:\n{docstring}\n"
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "stub.pyi"]
    return subprocess.run(formatter, input=text, capture_output=True, encoding="utf-8", check=True, cwd=ROOT).stdout


def for_qgis(kind: Any) -> list[dict[str, Any]]:
    """The plugin makes a parameter of each. QGIS opens the files, so the options for reading them are left out."""
    options = sorted(in_groups(kind), key=lambda entry: [*kind.usual, entry[0]].index(entry[0]))
    entries = []
    for name, option, default in options:
        takes = option.parse.__annotations__.get("value")
        spelled = f"no_{name}" if default is True else name
        entry = {"name": spelled, "flag": flag(spelled), "metavar": option.metavar}
        entry |= {"help": option.help, "is_usual": name in kind.usual, "is_repeatable": option.repeatable}
        entry |= {"default": default if option.metavar and default != () else None}
        entry |= {"choices": get_args(takes) if get_origin(takes) is Literal else [], "is_whole": takes is int}
        entries += [entry] * (name not in ("layer", "table", "sql", "encoding", "quiet", "out"))
    return entries


def plugin() -> str:
    kinds = {"scan": Settings, "network": NetworkSettings, "rank": RankSettings}
    lines = {command: ",\n".join(map(json.dumps, for_qgis(kind))) for command, kind in kinds.items()}
    return "{\n" + ",\n".join(f'"{command}": [\n{own}\n]' for command, own in lines.items()) + "\n}\n"


def page(name: str, table: str) -> tuple[Path, str]:
    path = ROOT / "docs" / name
    text = path.read_text("utf-8")
    return path, f"{text.partition(BEGIN)[0]}{BEGIN}{table}\n\n{END}{text.partition(END)[2]}"


def files() -> list[tuple[Path, str]]:
    pages = [page("reference.md", flags()), page("choosing.md", combinations())]
    options = ROOT / "deploy" / "qgis" / "hotscan_qgis" / "options.json"
    return [*pages, (ROOT / "pipelines" / "hotscan" / "__init__.pyi", stub()), (options, plugin())]


if __name__ == "__main__":
    for path, text in files():
        path.write_text(text, "utf-8")
