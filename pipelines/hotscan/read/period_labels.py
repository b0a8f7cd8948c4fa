"""Labels that name a whole period: 2024, 2024-03, Mar 2024, 2024Q1, 2024-W09, 2023/24, or a plain number."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple, cast

from hotscan.geometry.spans import NUMBERED

# Their first three letters in English, German, French, Spanish, Italian, Dutch and Portuguese.
MONTH_NAMES = (
    "jan ene gen,feb fév fev,mar mär mrz mrt maa,apr avr abr,may mai mag mei,jun giu,"
    "jul lug,aug aoû aou ago,sep set,oct okt ott out,nov,dec dez déc dic"
)
MONTHS = {name: str(number) for number, names in enumerate(MONTH_NAMES.split(","), 1) for name in names.split()}
MONTHS |= {"juin": "6", "juil": "7"}

YEAR = r"(?P<year>\d{4})"
GAP = r"[-/.,_ ]*"
LETTERS = r"[^\W\d_]"
WEEK = r"(?:w|wk|week|kw|cw|se|semana|semaine)[-. ]*(?P<part>\d\d?)"
WEEK_COLUMN = r"week|woche|semaine|semana|settimana|wk|(?<![a-z])(w|kw|cw|se|sem|ew)(?![a-z])"
QUARTER = r"(?:(?:q|qtr|quarter|t)[-. ]*(?P<part>[1-4]))"
PATTERNS = {
    "week": [rf"{YEAR}{GAP}{WEEK}", rf"{WEEK}[-/.,_ ]+{YEAR}"],
    "quarter": [rf"{YEAR}{GAP}{QUARTER}", rf"{QUARTER}{GAP}{YEAR}", rf"(?P<part>[1-4])[qt]{GAP}{YEAR}"],
    "month": [
        rf"{YEAR}(?:[-/. ]|{GAP}m|年)(?P<part>\d\d?)月?",
        r"(?P<year>(?:18|19|20)\d\d)(?P<part>\d\d)",
        rf"(?P<part>\d\d?)[-/. ]{YEAR}",
        rf"(?P<part>{LETTERS}{{3,}}){GAP}'?(?P<year>\d{{4}}|\d\d)",
        rf"{YEAR}{GAP}(?P<part>{LETTERS}{{3,}})\.?",
    ],
    "year": [rf"(?:fy ?)?{YEAR}(?P<part>)", rf"{YEAR}[-/–](?P<part>\d{{4}})"],
    NUMBERED: [r"(?P<year>)(?P<part>\d{1,3})"],
}


class Label(NamedTuple):
    unit: str
    year: int
    part: int  # the week, month or quarter of the year; or the period's number


def month_number(name: str) -> str | None:
    return MONTHS.get(name.lower()[:4]) or MONTHS.get(name.lower()[:3])


def read_labels(texts: Iterable[str], column: str) -> list[tuple[dt.date, str] | None]:
    """The first day and the unit of each that is a label. Some forms show what they mean only together."""
    texts = [text.lower().removesuffix(".0") for text in texts]
    labels = list(map(_label, texts))
    if any(label and label.unit != NUMBERED for label in labels):
        labels = [label if label and label.unit != NUMBERED else None for label in labels]
    in_digits = [
        i for i, label in enumerate(labels) if label and label.unit == "month" and not re.search(LETTERS, texts[i])
    ]
    unit = _unit_of_digits([label for i in in_digits if (label := labels[i])], column)
    for i in in_digits:
        labels[i] = cast(Label, labels[i])._replace(unit=unit)
    # Where ISO 8601 has no week 53, they are the epidemiological weeks of the Americas, which start on a Sunday.
    from_sunday = any(
        label and label.unit == "week" and label.part == 53 and not _first_day(label, False) for label in labels
    )
    days = [label and _first_day(label, from_sunday) for label in labels]
    return [(day, label.unit) if label and day else None for day, label in zip(days, labels, strict=True)]


def _label(text: str) -> Label | None:
    for unit, patterns in PATTERNS.items():
        for match in filter(None, (re.fullmatch(pattern, text) for pattern in patterns)):
            year = int(match["year"] or 0)
            part = match["part"] if match["part"].isdecimal() else month_number(match["part"]) if match["part"] else "1"
            if part:
                return Label(unit, year + (2000 if year < 69 else 1900 if year < 100 else 0), int(part))
    return None


def _unit_of_digits(labels: list[Label], column: str) -> str:
    """2019-20 may be a month, a week or a season."""
    if len(labels) > 1 and all(label.part == (label.year + 1) % 100 for label in labels):
        return "year"
    beyond_december = sum(12 < label.part <= 53 for label in labels)
    return "week" if beyond_december > 2 or re.search(WEEK_COLUMN, column.lower()) else "month"


def _first_day(label: Label, from_sunday: bool) -> dt.date | None:
    unit, year, part = label
    try:
        if unit == NUMBERED:
            return dt.date(1970, 1, 1) + dt.timedelta(part)
        if unit != "week":
            return dt.date(year, {"month": part, "quarter": 3 * part - 2, "year": 1}[unit], 1)
        if not from_sunday:
            return dt.date.fromisocalendar(year, part, 1)
        fourth = dt.date(year, 1, 4)  # lies in the first week
        return fourth + dt.timedelta(7 * (part - 1) - fourth.isoweekday() % 7) if 1 <= part <= 53 else None
    except ValueError:
        return None
