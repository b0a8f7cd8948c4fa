"""What a column is likely to hold, from its name and its first values. Guesses become advice, never data."""

import difflib
import re

import pandas as pd

from hotscan.read.values import as_text

NAMES = {
    "count": "cases case count counts n num number total events incidents deaths crimes offences offenses anzahl "
    "fälle faelle anzahlfall nombre cas casos casi aantal frequency freq observed",
    "population": "population pop people persons residents inhabitants denominator einwohner bevölkerung habitants "
    "población poblacion popolazione inwoners",
    "time": "date time datetime day week month year datum fecha data occurred",
}
CODES = "id code fips geoid zip zcta postcode year rate pct percent x y lon lat"  # words for numbers that count nothing
DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}.*|(19|20)\d\d(\W?[WQwq]?\d\d?)?|.*[A-Za-z]{3}\W+(\d\d?\W+)?(19|20)\d\d.*"
NUMBER = r"[-+]?\d[\d.,]*"
WHOLE = r"\d+([., ]\d{3})*(\.0)?"
FORMS = {"time": DATE, "x": NUMBER, "y": NUMBER, "value": NUMBER, "exposure": NUMBER}
FORMS |= {"count": WHOLE, "control": WHOLE, "population": NUMBER, "case": r"(?i)[01](\.0)?|yes|no|y|n|true|false"}


def words_of(name: str) -> list[str]:
    """'PickupLat_2' has the words pickup, lat and 2."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())


def sounds_like(name: str, option: str) -> bool:
    """'case_count' and 'pop2010' do; 'case_number' and 'street_number' count nothing."""
    words = [word for word in words_of(name) if not word.isdecimal() and word != "of"]
    known = NAMES.get(option, option).split()
    if option != "count":
        return any(word in known for word in words)
    labels_something = len(words) > 1 and words[-1] in ("number", "num", "n")
    return bool(words) and not labels_something and (set(words) <= set(known) or words[-1] in ("count", "cases"))


def filled_values(column: pd.Series) -> pd.Series:
    text = as_text(column.dropna().map(str))
    return text[text != ""]


def likeliest(head: pd.DataFrame, option: str, named: str) -> list[tuple[str, str]]:
    """Up to three columns for `option`, best first, each with one of its values. `named` is what the user wrote."""
    ranked = []
    for name, column in head.iloc[:, :500].items():
        values = filled_values(column)
        fits = values.str.fullmatch(FORMS[option]).mean() > 0.8 if option in FORMS else False
        likeness = difflib.SequenceMatcher(None, named.partition("=")[0].casefold(), str(name).casefold()).ratio()
        merit = 2 * likeness * (likeness >= 0.6) + fits + 0.9 * sounds_like(str(name), option)
        merit -= 0.5 * (option in ("count", "population") and bool(set(words_of(str(name))) & set(CODES.split())))
        if merit > 0 and len(values):
            ranked.append((merit, str(name), values.iloc[0][:40]))
    return [(name, value) for _, name, value in sorted(ranked, key=lambda entry: -entry[0])[:3]]
