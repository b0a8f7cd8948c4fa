"""Show a function's options as keywords, with their types, defaults and meanings, from their one declaration."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from hotscan.settings.options import in_groups

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_options(kind: type) -> Callable[[Function], Function]:
    """For a function whose `**options` are those of the dataclass `kind`, and whose docstring lists its Parameters.

    `help` reads what this sets. Editors read hotscan/__init__.pyi, which docs/generate.py writes from it.
    """

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: one for name, one in signature.parameters.items() if one.kind != one.VAR_KEYWORD}
        keywords = [pair for pair in _keywords(kind) if pair[0].name not in own]
        parameters = [*own.values(), *(parameter for parameter, _ in keywords)]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        before, heading, after = (inspect.getdoc(function) or "").partition("\n\nReturns\n")
        function.__doc__ = "\n".join([before, *(_entry(*pair) for pair in keywords)]) + heading + after
        return function

    return describe


def _keywords(kind: type) -> Iterator[tuple[inspect.Parameter, str]]:
    """Each with its meaning. A switch that is on by default has two spellings, as its help describes turning it off."""
    for name, option, default in in_groups(kind):
        [value] = inspect.signature(option.parse).parameters.values()
        annotation = value.annotation | None if default is None and value.annotation is not Any else value.annotation
        parameter = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        if default is True:
            yield parameter, f"If false: {option.help[0].lower()}{option.help[1:]}"
            yield parameter.replace(name=f"no_{name}", default=False), f"The opposite of `{name}`."
        else:
            yield parameter, option.help


def _entry(parameter: inspect.Parameter, meaning: str) -> str:
    annotation = inspect.formatannotation(parameter.annotation).replace("collections.abc.", "").replace("typing.", "")
    wrapped = textwrap.fill(meaning, 108, initial_indent="    ", subsequent_indent="    ")
    annotation = "str" if len(annotation) > 80 else annotation  # so many choices that their meaning lists them
    return f"{parameter.name} : {annotation}, default {parameter.default!r}\n{wrapped}"
