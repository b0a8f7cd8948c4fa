"""Small text files that people edit by hand."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hotscan.messages.errors import InputError

CONFIG_FORMAT = 1


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_config(path: Path) -> dict[str, Any]:
    try:
        keys = {key.replace("-", "_"): value for key, value in tomllib.loads(read_text(path)).items()}
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Quote text, and single-quote Windows paths.") from None
    if keys.pop("format", CONFIG_FORMAT) != CONFIG_FORMAT:
        raise InputError(f"{path} is not of format {CONFIG_FORMAT}. Upgrade hotscan, or correct `format`.")
    return keys


def paths_beside(config: Path, keys: dict[str, Any], files: Iterable[str]) -> dict[str, str]:
    """The keys among `files` hold paths, which are relative to the config's folder."""
    return {name: _beside(config, keys[name]) for name in files if isinstance(keys.get(name), str)}


def _beside(config: Path, source: str) -> str:
    if source.startswith("sqlite:///"):
        return "sqlite:///" + _beside(config, source.removeprefix("sqlite:///"))
    if "://" in source or source.startswith("${"):
        return source
    return str(config.absolute().parent / Path(source).expanduser())
