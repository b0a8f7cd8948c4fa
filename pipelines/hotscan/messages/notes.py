"""What a run assumed and what it warns of: kept for the result, and logged as it happens."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

log = logging.getLogger("hotscan")
log.addHandler(logging.NullHandler())


@dataclass
class Notes:
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    silent: bool = False  # kept, but not logged

    def assume(self, message: str) -> None:
        if message not in self.assumptions:
            self.assumptions.append(message)
            log.log(logging.DEBUG if self.silent else logging.INFO, message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            log.log(logging.DEBUG if self.silent else logging.WARNING, message)

    def adopt(self, other: "Notes") -> None:
        for message in other.assumptions:
            self.assume(message)
        for message in other.warnings:
            self.warn(message)


def counted(number: float, noun: str) -> str:
    """Such as '1 row' or '1,200 rows'."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def either(choices: Iterable[str]) -> str:
    """Such as 'a, b or c'."""
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def some_of(labels: list[str], most: int) -> str:
    return ", ".join(labels[:most]) + (f" and {len(labels) - most:,} more" if len(labels) > most else "")
