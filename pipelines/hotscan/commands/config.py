"""Run an analysis from a TOML file, whose keys are the flags without their dashes."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hotscan
from hotscan.messages.errors import InputError, suggest
from hotscan.read.text import paths_beside, read_config
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.network import NetworkSettings
from hotscan.settings.options import declared, overridden
from hotscan.settings.rank import RankSettings
from hotscan.settings.satscan import SatscanSettings
from hotscan.settings.scan import Settings

if TYPE_CHECKING:
    from hotscan.analyses.nightly.digest import Nights
    from hotscan.output.result import Result

# Each command with the key that names its input, and its options.
COMMANDS = {
    "scan": ("events", Settings),
    "network": ("events", NetworkSettings),
    "rank": ("events", RankSettings),
    "eigenspot": ("table", EigenSettings),
    "satscan": ("file", SatscanSettings),
}


def run(config: str | os.PathLike[str], *, client: Any = None, **overrides: Any) -> "Result | Nights":
    """Run the analysis that a config describes.

    Parameters
    ----------
    config : path
        A TOML file. Its paths are relative to its own folder.
    client : distributed.Client, optional
        Its workers do the work.
    **overrides
        Keywords of that analysis, which replace the config's keys.

    Returns
    -------
    Result, or Nights for a nightly config
    """
    path = Path(config).expanduser()
    keys = read_config(path)
    command = str(keys.pop("command", "scan"))
    if command == "nightly":
        return hotscan.nightly(path, client=client, **overrides)
    if command not in COMMANDS:
        raise InputError(f"{path} asks for the unknown command {command!r}. {suggest(command, [*COMMANDS, 'nightly'])}")
    source, kind = COMMANDS[command]
    options = declared(kind)
    files = [name for name, (one, _) in options.items() if one.metavar in ("FILE", "DIR")]
    keys |= paths_beside(path, keys, [source, *files])
    for key in keys:
        if key.removeprefix("no_") not in (source, *options):
            raise InputError(
                f"{path} has the unknown key {key!r}. {suggest(key, ['format', 'command', source, *options])}"
            )
    if not isinstance(keys.get(source), str):
        raise InputError(f'{path} does not say what to scan. Add a line {source} = "..." that names the file.')
    return getattr(hotscan, command)(keys.pop(source), client=client, **overridden(keys, overrides, client))
