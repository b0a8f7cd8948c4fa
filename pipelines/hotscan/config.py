"""Run an analysis from a TOML file, whose keys are the flags without their dashes."""

import os
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hotscan
from hotscan.errors import InputError, suggest
from hotscan.options import declared
from hotscan.read.text import read_text
from hotscan.settings import EigenSettings, RunSettings, Settings

if TYPE_CHECKING:
    from hotscan.result import Result

FORMAT = 1
# Each command with the key that names its input, and its options.
COMMANDS = {
    "scan": ("events", Settings),
    "eigenspot": ("table", EigenSettings),
    "satscan": ("file", RunSettings),
}


def run(config: str | os.PathLike[str], *, client: Any = None, **overrides: Any) -> "Result":
    """Run the analysis that `config` describes. Its paths are relative to its own folder."""
    path = Path(config).expanduser()
    keys = _read(path)
    if keys.pop("format", FORMAT) != FORMAT:
        raise InputError(f"{path} is not of format {FORMAT}. Upgrade hotscan, or correct `format`.")
    if (command := str(keys.pop("command", "scan"))) not in COMMANDS:
        raise InputError(f"{path} asks for the unknown command {command!r}. {suggest(command, COMMANDS)}")
    source, kind = COMMANDS[command]
    options = declared(kind)
    known = ["format", "command", source, *options]
    for key in keys:
        if key.removeprefix("no_") not in known:
            raise InputError(f"{path} has the unknown key {key!r}. {suggest(key, known)}")
    if not isinstance(keys.get(source), str):
        raise InputError(f'{path} does not say what to scan. Add a line {source} = "..." that names the file.')
    for name in (source, *(name for name, (option, _) in options.items() if option.metavar in ("FILE", "DIR"))):
        if isinstance(keys.get(name), str):
            keys[name] = str(path.parent / Path(keys[name]).expanduser())
    if client is not None or overrides.keys() & {"scheduler", "workers"}:
        keys |= {"scheduler": None, "workers": None}
    return getattr(hotscan, command)(keys.pop(source), client=client, **keys | overrides)


def _read(path: Path) -> dict[str, Any]:
    try:
        keys = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Quote text, and single-quote Windows paths.") from None
    return {key.replace("-", "_"): value for key, value in keys.items()}
