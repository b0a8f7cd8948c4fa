"""Which columns hold coordinates, by their names in many languages, or else by their values."""

import re

import numpy as np
import pandas as pd

from hotscan.read.guessing import filled_values, words_of

WORDS = {
    "lon": "longitude lon long lng longitud longitudine längengrad laengengrad lengtegraad długość dlugosc "
    "boylam bujur pituusaste délka hosszúság долгота довгота μήκος الطول אורך देशांतर ลองจิจูด 经度 經度 経度 경도",
    "lat": "latitude lat latitud latitudine breitengrad breedtegraad szerokość szerokosc enlem lintang "
    "leveysaste šířka szélesség широта πλάτος العرض רוחב अक्षांश ละติจูด 纬度 緯度 위도",
    "x": "x easting eastings xcoord xcoordinate coordx rechtswert ostwert x坐标 x座標 x좌표",
    "y": "y northing northings ycoord ycoordinate coordy hochwert nordwert y坐标 y座標 y좌표",
}
KNOWN = {word: role for role, words in WORDS.items() for word in words.split()}
# In these scripts no space sets a word apart, or marks that are no letters lie within it.
UNSPACED = re.compile("|".join(word for word in KNOWN if ord(word[-1]) >= 0x900))
Pair = tuple[str, str]


def role_of(column: str) -> tuple[str | None, tuple[str, ...]]:
    """Which coordinate a name stands for, and its other words: 'PickupLat' is ('lat', ('pickup',))."""
    name = column.strip().lower()
    if name in KNOWN:
        return KNOWN[name], ()
    if within := UNSPACED.search(name):
        return KNOWN[within[0]], tuple(words_of(name.replace(within[0], " ")))
    words = words_of(column)
    for role in WORDS:
        if any(KNOWN.get(word) == role for word in words):
            return role, tuple(word for word in words if KNOWN.get(word) != role)
    return None, ()


def names_a_coordinate(column: str) -> bool:
    role, others = role_of(column)
    return role is not None and len(others) <= 2


def named_pairs(columns: list[str], east: str, north: str) -> list[Pair]:
    """Columns that differ only in the coordinate they name; the plainest first."""
    roles = {column: role_of(column) for column in columns if names_a_coordinate(column)}
    pairs = [(x, y) for x in roles for y in roles if (roles[x][0], roles[y]) == (east, (north, roles[x][1]))]
    return sorted(pairs, key=lambda pair: len(roles[pair[0]][1]))


def twin_pairs(head: pd.DataFrame) -> list[Pair]:
    """Columns of numbers whose names differ only by an x for a y, or lon for lat: XGCSWGS84 and YGCSWGS84."""
    by_name = {str(name).lower(): str(name) for name in head.columns}
    twins = [
        (by_name[name], by_name.get(name[: at.start()] + north + name[at.end() :]))
        for east, north in (("longitude", "latitude"), ("long", "lat"), ("lon", "lat"), ("x", "y"))
        for name in by_name
        for at in re.finditer(east, name)
    ]
    pairs = [(x, y) for x, y in twins if y and all(len(_numbers(head[name])) for name in (x, y))]
    return sorted(dict.fromkeys(pairs), key=lambda pair: not all(_in_degrees(head[name]) for name in pair))


def degree_columns(head: pd.DataFrame) -> list[str]:
    """Those whose values could be the degrees of one region, the likelier longitude first."""
    found = [str(name) for name in head.columns if _in_degrees(head[name])]
    return sorted(found, key=lambda name: np.median(np.abs(_numbers(head[name]))) <= 90)


def _numbers(column: pd.Series) -> np.ndarray:
    """None unless nearly all its values are."""
    numbers = pd.to_numeric(filled_values(column).str.replace(",", "."), errors="coerce").to_numpy(float)
    return numbers[np.isfinite(numbers)] if np.isfinite(numbers).sum() > 0.9 * len(numbers) else numbers[:0]


def _in_degrees(column: pd.Series) -> bool:
    numbers = _numbers(column)
    numbers = numbers[numbers != 0]
    if len(numbers) < 2:
        return False
    low, high = np.quantile(numbers, [0.05, 0.95])
    is_fine = (np.abs(numbers * 100 - np.round(numbers * 100)) > 1e-6).mean() > 0.5
    return bool(is_fine and low >= -180 and high <= 180 and high - low < 15 and max(low, -high) > high - low)
