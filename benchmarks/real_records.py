"""False alarms where records are seasonal, noisy or snapped; how often a warning says so; what each remedy costs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import records
from common import header, processes, ratio, row, run_parts, sized

SETS = sized(200, 2)
NULL_SETS = sized(600, 2)  # with the remedy, where the target lies close to α
TRIALS = sized(99, 19)
MONTHLY_RISK, TRACT_RISK = 1.6, 1.5
STRATIFIED, LOG_LINEAR, NOISE = {"adjust_time": "stratified"}, {"adjust_time": "log-linear"}, {"overdispersion": True}
MONTHS = records.monthly, MONTHLY_RISK, {}
CONTROLS = records.monthly, MONTHLY_RISK, records.BERNOULLI
TRACTS = records.tracts, TRACT_RISK, {}
# The data's maker, a risk to plant, and the model; the maker's recipe; the remedy.
Kind = tuple[Callable[..., Any], float, dict[str, Any], Any, dict[str, Any]]
KINDS: dict[str, Kind] = {
    "Steady months; stratified": (*MONTHS, "flat", STRATIFIED),
    "Steady months; log-linear": (*MONTHS, "flat", LOG_LINEAR),
    "A season of ± 30%; stratified": (*MONTHS, "season", STRATIFIED),
    "A trend of 3% a year; stratified": (*MONTHS, "trend", STRATIFIED),
    "A trend of 3% a year; log-linear": (*MONTHS, "trend", LOG_LINEAR),
    "Steady months, Bernoulli; stratified": (*CONTROLS, "flat", STRATIFIED),
    "A season of ± 30%, Bernoulli; stratified": (*CONTROLS, "season", STRATIFIED),
    "Tracts without noise; overdispersion": (*TRACTS, 0, NOISE),
    "Noise of 15%; overdispersion": (*TRACTS, 0.15, NOISE),
    "Noise of 30%; overdispersion": (*TRACTS, 0.3, NOISE),
}
SNAPPED = {
    "A grid finer than the minimum radius": records.on_a_grid,
    "Tracts' centroids": records.at_centroids,
    "Junctions": records.at_junctions,
}


def adjusted_outcomes(name: str, seed: int) -> list[bool]:
    make, risk, model, recipe, remedy = KINDS[name]
    scan = partial(records.scan, seed=seed, trials=TRIALS, **model)
    null, planted = make(seed, recipe), make(seed, recipe, risk)
    plain = scan(null)
    alarms = [len(plain.hotspots) > 0, records.is_warned(plain)]
    return alarms + [bool(planted["is_hot"][scan(planted, **given).members["row"]].any()) for given in ({}, remedy)]


def snapped_outcomes(name: str, seed: int) -> list[bool]:
    make = SNAPPED[name]
    options = {"seed": seed, "trials": TRIALS, "max_hotspots": 1}
    null, planted, exact = make(seed), make(seed, 1), make(seed, 1, snapped=False)
    on_exact = exact.run(**options)
    found = [exact.is_found(on_exact), planted.is_found(planted.run(**options))]
    is_mistaken = any("snapped" in text for text in on_exact.assumptions)
    return [len(null.run(snapped="no", **options).hotspots) > 0, is_mistaken, *found]


def alarms_with_the_remedy(name: str, seed: int) -> bool:
    if name in SNAPPED:
        return len(SNAPPED[name](seed).run(seed=seed, trials=TRIALS, max_hotspots=1).hotspots) > 0
    make, _, model, recipe, remedy = KINDS[name]
    return len(records.scan(make(seed, recipe), seed=seed, trials=TRIALS, **model, **remedy).hotspots) > 0


def measure(outcomes: Callable[[str, int], list[bool]], name: str) -> float:
    """Prints a row, and returns its rate of false alarms with the remedy."""
    with processes() as pool:
        rates = np.mean(list(pool.map(partial(outcomes, name), range(SETS), chunksize=10)), axis=0)
        remedied = np.mean(list(pool.map(partial(alarms_with_the_remedy, name), range(NULL_SETS), chunksize=10)))
    row(name, *(f"{rate:.3f}" for rate in np.insert(rates, 2, remedied)))
    return float(remedied)


def adjusted() -> None:
    header("The rate; the remedy", "False alarms", "Warned", "With the remedy", "Power", "With the remedy")
    ratio("False alarms with a remedy, at worst", max(measure(adjusted_outcomes, name) for name in KINDS), most=0.08)


def snapped() -> None:
    alarms = "False alarms with `--snapped no`", "True places taken for snapped", "False alarms by default"
    header("Recorded at", *alarms, "Power on true places", "On snapped ones")
    ratio("False alarms when snapped, at worst", max(measure(snapped_outcomes, name) for name in SNAPPED), most=0.08)


def main(*chosen: str) -> None:
    run_parts([adjusted, snapped], chosen)
