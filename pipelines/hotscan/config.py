"""Run an analysis from a TOML file, whose keys are the flags without their dashes."""

import os
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hotscan.errors import InputError, suggest
from hotscan.options import declared
from hotscan.settings import Settings

if TYPE_CHECKING:
    from hotscan.result import Result

FORMAT = 1
COMMANDS = ("scan",)
OWN_KEYS = ("format", "command", "events")


def run(config: str | os.PathLike[str], *, client: Any = None, **overrides: Any) -> "Result":
    """Run the analysis that `config` describes. Its paths are relative to its own folder."""
    from hotscan.analysis import scan

    path = Path(config).expanduser()
    keys = _read(path)
    if keys.pop("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path} is not of format {FORMAT}, which this hotscan reads. Upgrade hotscan, or correct `format`."
        )
    if (command := keys.pop("command", "scan")) not in COMMANDS:
        raise InputError(f"{path} asks for the unknown command {command!r}. {suggest(str(command), COMMANDS)}")
    if not isinstance(keys.get("events"), str):
        raise InputError(f'{path} does not say what to scan. Add a line such as events = "export.csv".')
    paths = [name for name, (option, _) in declared(Settings).items() if option.metavar in ("FILE", "DIR")]
    for name in ("events", *paths):
        if isinstance(keys.get(name), str):
            keys[name] = str(path.parent / Path(keys[name]).expanduser())
    if client is not None or overrides.keys() & {"scheduler", "workers"}:
        keys |= {"scheduler": None, "workers": None}
    return scan(keys.pop("events"), client=client, **keys | overrides)


def _read(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        keys = tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML in UTF-8: {error}. Quote text, and single-quote Windows paths."
        ) from None
    known = [*OWN_KEYS, *declared(Settings)]
    for key in keys:
        if key.replace("-", "_").removeprefix("no_") not in known:
            raise InputError(f"{path} has the unknown key {key!r}. {suggest(key, known)}")
    return {key.replace("-", "_"): value for key, value in keys.items()}
