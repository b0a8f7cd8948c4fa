"""A rate that changes everywhere alike: by season, trend or weekday. Unless allowed for, it makes hotspots."""

import numpy as np

from hotscan.geometry.periods import Periods
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes
from hotscan.settings.scan import Settings

FALSE_WARNINGS = 0.02  # the share of steady rates that are said to vary
FEWEST_EXPECTED = 5  # in a block of periods, for the chi-square test to hold
STEEPEST = 50.0  # the log of the most that a trend may multiply the rate by over the study


def overall_rates(
    cases: np.ndarray, expected: np.ndarray, periods: Periods, settings: Settings, notes: Notes
) -> np.ndarray:
    """What each period's expected cases are to be multiplied by, from its `cases` and `expected` in all places."""
    by_weekday = settings.adjust_weekday and not periods.are_labels
    if by_weekday:
        require_weekdays(periods)
    if settings.adjust_time == "stratified":
        return _by_group(np.arange(len(periods)), cases, expected)
    rates = log_linear(cases, expected, notes) if settings.adjust_time == "log-linear" else np.ones(len(periods))
    return rates * _by_group(np.arange(len(periods)) % 7, cases, expected * rates) if by_weekday else rates


def require_weekdays(periods: Periods) -> None:
    if periods.unit != "day" or periods.step != 1 or len(periods) < 14:
        raise InputError("--adjust-weekday needs --time-unit day and at least 14 days. Drop it, or widen the study.")


def _by_group(group: np.ndarray, cases: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return (np.bincount(group, cases) / np.maximum(np.bincount(group, expected), 1e-300))[group]


def log_linear(cases: np.ndarray, expected: np.ndarray, notes: Notes) -> np.ndarray:
    """The likeliest exponential one: under it, cases are expected as late on average as they came."""
    from scipy.optimize import brentq

    time = np.linspace(-0.5, 0.5, len(cases))

    def lead(slope: float) -> float:
        return float(np.average(time, weights=expected * np.exp(slope * time)) - np.average(time, weights=cases))

    if lead(-STEEPEST) * lead(STEEPEST) >= 0:
        raise InputError("The cases crowd at one end of the study, and fit no trend. Give --adjust-time stratified.")
    slope = brentq(lead, -STEEPEST, STEEPEST)
    notes.assume(f"The overall rate changes by {100 * np.expm1(slope / (len(cases) - 1)):+.3g}% a period.")
    rates = np.exp(slope * time)
    return rates * cases.sum() / (rates * expected).sum()


def about_trends(cases: np.ndarray, expected: np.ndarray, notes: Notes) -> None:
    if _varies(cases[expected > 0], expected[expected > 0]):
        notes.warn(
            "The overall rate varies by period more than chance allows, so any place can look like a hotspot in the "
            "high periods. To find only what is local, give --adjust-time stratified."
        )


def _varies(cases: np.ndarray, expected: np.ndarray) -> bool:
    """By a test for a trend, or one for any difference between blocks of 1, 4, 16, ... periods."""
    from scipy.special import chdtrc

    if len(cases) < 2 or cases.sum() < 2 * FEWEST_EXPECTED:
        return False
    time = np.arange(len(cases)) - np.average(np.arange(len(cases)), weights=expected)
    p_values = [chdtrc(1, (time @ (cases - expected)) ** 2 / (time**2 @ expected))]
    size = 1
    while (blocks := len(cases) // size) > 1:
        block = np.arange(len(cases)) * blocks // len(cases)
        found, due = np.bincount(block, cases), np.bincount(block, expected)
        if np.median(due) >= FEWEST_EXPECTED:
            p_values.append(chdtrc(blocks - 1, ((found - due) ** 2 / np.maximum(due, 1)).sum()))
        size *= 4
    return bool(min(p_values) < FALSE_WARNINGS / len(p_values))
