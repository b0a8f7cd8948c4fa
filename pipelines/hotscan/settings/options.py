"""Options declared once, as dataclass fields, for flags, keyword arguments and config keys alike."""

import dataclasses
import keyword
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

from hotscan.messages.errors import InputError, suggest

# The order of the groups of options in any listing. Any other group is the command's own, and leads.
GROUPS = ("Columns", "File", "Study area", "Window", "Search", "Model", "Time", "Test", "Names", "Report", "Run")

Parser = Callable[[Any], Any]
Options = TypeVar("Options")


@dataclass(frozen=True)
class Option:
    group: str
    metavar: str  # empty for a switch
    help: str
    parse: Parser  # raises ValueError with the remedy; its argument's annotation is the keyword's type
    repeatable: bool = False


def option(default: Any, group: str, metavar: str, help: str, parse: Parser) -> Any:
    """A field with its Option. An empty tuple as the default makes it repeatable."""
    return dataclasses.field(default=default, metadata={"option": Option(group, metavar, help, parse, default == ())})


def switch(default: bool, group: str, help: str) -> Any:
    """A flag with no value. One that is on by default is spelled --no-NAME."""
    return option(default, group, "", help, _boolean)


def declared(kind: Any) -> dict[str, tuple[Option, Any]]:
    """The options of a dataclass by name, each with its default."""
    return {field.name: (field.metadata["option"], field.default) for field in dataclasses.fields(kind)}


def in_groups(kind: Any) -> list[tuple[str, Option, Any]]:
    """The name, option and default of each, in the order in which users see them."""
    entries = [(name, *entry) for name, entry in declared(kind).items()]
    return sorted(entries, key=lambda entry: GROUPS.index(entry[1].group) if entry[1].group in GROUPS else -1)


def is_given(value: Any, default: Any) -> bool:
    """Whether an option departs from its default. A frame cannot be compared, but its default is None."""
    return value is not None if default is None else value != default


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def parse_options(kind: type[Options], given: Mapping[str, Any]) -> Options:
    """Check and convert `given`. None stands for the default."""
    options = declared(kind)
    values = {}
    negatives = {f"no_{name}": name for name, (_, default) in options.items() if default is True}
    for key, value in given.items():
        spelled = key.replace("-", "_")
        name = negatives.get(spelled, spelled + "_" * keyword.iskeyword(spelled))
        if name not in options:
            raise InputError(f"There is no setting {key!r}. {suggest(spelled, [*options, *negatives])}")
        if value is None:
            continue
        try:
            parsed = options[name][0].parse(value)
        except (ValueError, TypeError) as error:
            shown = (
                " or ".join(map(repr, value))
                if options[name][0].repeatable and isinstance(value, tuple)
                else repr(value)
            )
            raise InputError(f"{flag(spelled)} cannot be {shown}. {error}") from None
        values[name] = not parsed if spelled in negatives else parsed
    return kind(**values)


def overridden(keys: dict[str, Any], overrides: dict[str, Any], client: object) -> dict[str, Any]:
    """A config's keys with the caller's on top. Any choice of where to run replaces the config's whole choice."""
    chosen = client is not None or overrides.keys() & {"scheduler", "workers"}
    return keys | ({"scheduler": None, "workers": None} if chosen else {}) | overrides


def _boolean(value: bool) -> bool:
    if value not in (True, False):
        raise ValueError("Give true or false.")
    return bool(value)


def text(value: str | os.PathLike[str]) -> str:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise ValueError("Give one name.")
    return str(value)


def texts(value: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(map(text, cast(Any, value if isinstance(value, list | tuple) else [value])))


def anything(value: Any) -> Any:
    """For files, frames and geometries, which their readers check."""
    return value


def one_of(*choices: str) -> Parser:
    def parse(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError(suggest(str(value), choices))
        return str(value).lower()

    parse.__annotations__["value"] = Literal[choices]
    return parse


def whole(low: int, high: int) -> Parser:
    def parse(value: int) -> int:
        digits = str(value).strip().removesuffix(".0")
        if not (digits.isdecimal() and low <= int(digits) <= high):
            raise ValueError(f"Give a whole number from {low:,} to {high:,}.")
        return int(digits)

    return parse


def number(low: float, high: float = math.inf, *, above: bool = False) -> Parser:
    def parse(value: float) -> float:
        try:
            parsed = float(str(value))
        except ValueError:
            parsed = math.nan
        if not (math.isfinite(parsed) and low <= parsed <= high) or (above and parsed == low):
            ceiling = f" and at most {high:g}" if high < math.inf else ""
            raise ValueError(f"Give a number {'above' if above else 'of at least'} {low:g}{ceiling}.")
        return parsed

    return parse


def numbers(form: str) -> Parser:
    """As many numbers as `form` (such as 'X,Y') names."""

    def parse(value: str | Sequence[float]) -> tuple[float, ...]:
        try:
            parsed = tuple(map(float, value.split(",") if isinstance(value, str) else value))
        except (ValueError, TypeError):
            parsed = ()
        if len(parsed) != form.count(",") + 1 or not all(map(math.isfinite, parsed)):
            raise ValueError(f"Give the numbers {form}.")
        return parsed

    return parse
