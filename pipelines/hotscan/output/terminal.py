"""A result as the terminal shows it."""

import textwrap

from hotscan.output.claims import claim_of
from hotscan.output.prose import account, core_table, headline, leading, method, profile_lines, table
from hotscan.results.findings import Findings

TERMINAL_ROWS = 10
TERMINAL_NAME = 40  # letters
TERMINAL_PROFILES = 3


def terminal_text(result: Findings) -> str:
    lines = [f"{headline(result)}.", *textwrap.wrap(method(result), 100), *textwrap.wrap(account(result), 100)]
    if "holdout" in result.test:
        lines += textwrap.wrap(claim_of(result).overall_certainty([]), 100)
    if "part_of" in result.hotspots and result.hotspots["part_of"].notna().any():
        lines += ["Shoulders are weaker hotspots that touch a better one. hotspots.csv has a row for each."]
    if cores := core_table(result):
        lines += ["", "Cores, each against its hotspot:", *_aligned(cores), "", "Hotspots:", *_aligned(table(result))]
    elif rows := table(result):
        lines += ["", *_aligned(rows)]
    if result.profiles is not None and len(result.hotspots):
        lines += ["", "Over-represented inside the first findings (descriptive, not tested):"]
        for one in leading(result)[:TERMINAL_PROFILES]:
            for column, text in profile_lines(result, one).items():
                lines += textwrap.wrap(_printable(f"{one['label']}, {column}: {text}."), 100, subsequent_indent="  ")
    return "\n".join(lines)


def _printable(text: str) -> str:
    """A user's text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _aligned(every_row: list[dict[str, str]]) -> list[str]:
    rows = [{name: name for name in every_row[0]}, *every_row[:TERMINAL_ROWS]]
    rows = [{name: _printable(text) for name, text in row.items()} for row in rows]
    for row in (row for row in rows if len(row.get("Place", "")) > TERMINAL_NAME):
        row["Place"] = row["Place"][: TERMINAL_NAME - 3] + "..."
    widths = {name: max(len(row[name]) for row in rows) for name in rows[0]}
    lines = [
        "  ".join(
            row[name].ljust(width) if name == "Place" else row[name].rjust(width) for name, width in widths.items()
        )
        for row in rows
    ]
    return lines + [f"... and {len(every_row) - TERMINAL_ROWS} more"] * (len(every_row) > TERMINAL_ROWS)
