"""False alarms where rates are seasonal, trending or noisy; how often a warning says so; and what each remedy costs."""

from collections.abc import Callable
from typing import Any

import numpy as np

import records
from common import header, processes, row, sized

SETS = sized(200, 2)
MONTHLY_RISK, TRACT_RISK = 1.6, 1.5
STRATIFIED, LOG_LINEAR, NOISE = {"adjust_time": "stratified"}, {"adjust_time": "log-linear"}, {"overdispersion": True}
Kind = tuple[Callable[..., Any], Any, float, dict[str, Any]]  # the data's maker and recipe, a risk to plant, the remedy
KINDS: dict[str, Kind] = {
    "Steady months; stratified": (records.monthly, "flat", MONTHLY_RISK, STRATIFIED),
    "Steady months; log-linear": (records.monthly, "flat", MONTHLY_RISK, LOG_LINEAR),
    "A season of ± 30%; stratified": (records.monthly, "season", MONTHLY_RISK, STRATIFIED),
    "A trend of 3% a year; stratified": (records.monthly, "trend", MONTHLY_RISK, STRATIFIED),
    "A trend of 3% a year; log-linear": (records.monthly, "trend", MONTHLY_RISK, LOG_LINEAR),
    "Tracts without noise; overdispersion": (records.tracts, 0, TRACT_RISK, NOISE),
    "Noise of 15%; overdispersion": (records.tracts, 0.15, TRACT_RISK, NOISE),
    "Noise of 30%; overdispersion": (records.tracts, 0.3, TRACT_RISK, NOISE),
}


def outcomes(job: tuple[str, int]) -> list[bool]:
    name, seed = job
    make, recipe, risk, remedy = KINDS[name]
    null, planted = make(seed, recipe), make(seed, recipe, risk)
    plain, adjusted = (records.scan(null, seed=seed, **options) for options in ({}, remedy))
    found = (records.scan(planted, seed=seed, **options).members["row"] for options in ({}, remedy))
    alarms = [len(plain.hotspots) > 0, records.is_warned(plain), len(adjusted.hotspots) > 0]
    return alarms + [bool(planted["is_hot"][rows].any()) for rows in found]


def main(word: str = "") -> None:
    """Of the kinds whose names hold `word`."""
    header(f"{SETS} sets; the remedy", "False alarms", "Warned", "With the remedy", "Power", "With the remedy")
    with processes() as pool:
        for name in (name for name in KINDS if word in name):
            rates = np.mean(list(pool.map(outcomes, [(name, seed) for seed in range(SETS)], chunksize=10)), axis=0)
            row(name, *(f"{rate:.3f}" for rate in rates))
