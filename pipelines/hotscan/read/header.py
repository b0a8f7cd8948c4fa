"""Find the header among title rows, in text files and workbooks alike."""

import itertools
import re
from collections import Counter

from hotscan.messages.errors import InputError
from hotscan.read.coordinate_names import names_a_coordinate

LOOK_AHEAD = 100  # rows
MOST_COLUMNS = 20_000
NUMBER = re.compile(r"[-+−]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)


def filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _numbers_periods(row: list[str]) -> bool:
    """As the header of a matrix does: county, 1990, 1991, 1992; or county, 01.01.2024, 08.01.2024."""
    row = row if not row or row[-1].strip() else row[:-1]
    if len(row) > 2 and all(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell.strip()) for cell in row[1:]):
        return True
    if len(row) < 4 or NUMBER.fullmatch(row[0].strip()) or not all(cell.strip().isdecimal() for cell in row[1:]):
        return False
    steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(row[1:])}
    return len(steps) == 1 and steps != {0}


def _heads_row_names(row: list[str], following: list[list[str]]) -> bool:
    """Whether it starts with an empty cell, above the names of a matrix's rows or the numbers of a frame's."""
    is_numbered = any(below and below[0].strip().isdecimal() for below in following)
    return len(row) > (1 if is_numbered else 3) and not row[0].strip()


def header_row(name: str, rows: list[list[str]]) -> int:
    """The first row that is about as wide as the data and holds names rather than numbers."""
    rows = rows[:LOOK_AHEAD]
    if (widest := max(map(filled, rows), default=0)) > MOST_COLUMNS:
        raise InputError(f"{name} has a row of {widest:,} fields; the limit is {MOST_COLUMNS:,}. Check its line ends.")
    widths = Counter(filled(row) for row in rows if filled(row))
    if not widths:
        raise InputError(f"{name} is empty. Give a file with a header row and at least one event.")
    usual = max(widths, key=lambda width: (widths[width] * width, width))
    candidates: list[tuple[int, bool]] = []
    for index, row in enumerate(rows):
        numbers = (
            0 if not candidates and _numbers_periods(row) else sum(bool(NUMBER.fullmatch(cell.strip())) for cell in row)
        )
        if filled(row) >= min(usual, 2) and sum(map(names_a_coordinate, row)) >= 2:
            return index
        is_corner = not candidates and _heads_row_names(row, rows[index + 1 : index + 2])
        if filled(row) + is_corner >= usual:
            candidates.append((index, numbers < filled(row) / 2))
    if not candidates[0][1] and not any(named for _, named in candidates[:5]):
        first = rows[candidates[0][0]]
        raise InputError(
            f"{name} seems to have no header row: it begins with {', '.join(first)[:200]!r}. Add a first line "
            f"with a name for each of the {len(first)} columns, such as lat and lon for the coordinates."
        )
    return next(index for index, named in candidates if named)
