"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable, Mapping

from hotscan.messages.secrets import redacted


class InputError(ValueError):
    """Bad input or settings. The message names the cause and the remedy."""

    def __init__(self, message: object = "", *more: object) -> None:
        super().__init__(redacted(str(message)), *more)


class ColumnError(InputError):
    """A column is needed for `option`. `likeliest` holds the options and columns that would most likely mend it."""

    def __init__(self, message: str, option: str = "", likeliest: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.option = option
        self.likeliest = likeliest or {}


class TooFewError(InputError):
    """The events are too few, or lie too close together, for any window to be compared with the rest."""


class ClusterError(RuntimeError):
    """The cluster failed under a run. Running again resumes it."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them."""
    folded = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[nearest[0]]!r}?"
    listed = ", ".join(repr(choice) for choice in list(folded.values())[:30])
    return f"Choose from {listed}{', ...' if len(folded) > 30 else '.'}"
