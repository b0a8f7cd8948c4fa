"""Counts that are blank or suppressed. Either changes what is expected elsewhere, so neither passes unremarked."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted
from hotscan.read.counts import Counts
from hotscan.read.ledger import Ledger
from hotscan.read.numbers import as_quantities, suppressed_limits

ROUNDS = 20  # of estimating the overall rate and the suppressed counts in turn
UNLIKELY = 1e-3  # a count that is less likely than this to be small was hidden for another reason


def about_blanks(dropped: Mapping[str, int], notes: Notes, details: str = "") -> None:
    """Of the rows set aside for lack of a count, a label or a population."""
    if rows := dropped.get("no count"):
        notes.warn(
            f"Set aside {counted(rows, 'row')} without a count{details}. "
            "If an empty count means no cases, give --blank zero."
        )
    if rows := dropped.get("no case label"):
        notes.warn(f"Set aside {counted(rows, 'row')} without a case label. If those are controls, give --blank zero.")
    if rows := dropped.get("no population"):
        notes.warn(
            f"Set aside {counted(rows, 'row')} without a population, and any cases in them. Fill it in to use them."
        )


def blank_details(counts: Counts, cases: np.ndarray, ledger: Ledger) -> str:
    blank = ledger.rows_for("no count")
    if not len(blank):
        return ""
    people = _people(counts, ledger)
    share = "" if people is None else f", which hold {_share(people, blank, ledger):.0%} of the population"
    return share + ("" if (ledger.kept(cases) == 0).any() else "; the column has no 0, so they may well be zeros")


def _people(counts: Counts, ledger: Ledger) -> np.ndarray | None:
    option = next((one for one in ("population", "control") if one in counts.named), None)
    if option is None:
        return counts.people
    people = as_quantities(counts.table[counts.named[option]], counts.marks, Notes(silent=True))
    return np.nan_to_num(people, posinf=0) if np.nansum(people[ledger.used]) else None


def _share(people: np.ndarray, rows: np.ndarray, ledger: Ledger) -> float:
    return float(people[rows].sum() / people[np.union1d(rows, np.flatnonzero(ledger.used))].sum())


def estimate_suppressed(
    counts: Counts, cases: np.ndarray, strata: np.ndarray | None, keys: Sequence[np.ndarray], ledger: Ledger
) -> np.ndarray | None:
    """A whole number for each suppressed count of cases, if there are any: what is expected of it without a hotspot.

    Leaving them out would keep only the high counts of small areas, and zeros would make all larger areas look high;
    both give false hotspots. Expected counts only make the data smoother than the trials. `keys` order the rows.
    """
    if counts.counting is None:
        return None
    column = counts.table[counts.named[counts.counting]]
    limits = suppressed_limits(column)
    rows = np.flatnonzero((limits >= 0) & ledger.used)
    if not len(rows):
        return None
    if not ledger.is_whole:
        raise InputError(f"The column {column.name!r} has suppressed counts, which need --out-of-core no.")
    shown = cases[ledger.used & np.isnan(limits)]
    lowest = np.minimum(float((shown == 0).any()), limits[rows])  # where zeros are shown, a hidden count is none
    highest = np.where(np.isinf(limits[rows]), shown[shown > 0].min(initial=np.inf) - 1, limits[rows])
    people = _people(counts, ledger)
    if people is None:
        means = (lowest + np.where(np.isinf(highest), lowest, np.maximum(highest, lowest))) / 2
    else:
        stratum = np.zeros(len(cases), int) if strata is None else pd.factorize(strata)[0]
        means = _expected(cases, people, stratum, rows, (lowest, highest, limits[rows]), ledger)

    # Rounding a running total keeps the sum, where rounding each would turn many small means into zeros.
    order = np.lexsort([*(key[rows] for key in keys), means.round(9)])
    estimates = np.zeros(len(cases))
    estimates[rows[order]] = np.diff(np.round(np.cumsum(means.round(9)[order])), prepend=0)
    share = "" if people is None else f", for {_share(people, rows, ledger):.0%} of the population"
    how = "the middle of its range" if people is None else "what the overall rate expects within its range"
    counts.notes.warn(
        f"The column {column.name!r} has {counted(len(rows), 'suppressed count')}, such as "
        f"{str(column.iloc[rows[0]])!r}{share}. "
        f"Each was replaced by {how} ({counted(estimates.sum(), 'case')} in all), which may hide a hotspot there. "
        "Observed numbers include these estimates."
    )
    return estimates


def _expected(
    cases: np.ndarray,
    people: np.ndarray,
    stratum: np.ndarray,
    rows: np.ndarray,
    limits: tuple[np.ndarray, ...],
    ledger: Ledger,
) -> np.ndarray:
    """The mean of a Poisson count that is known to lie within its `limits`, at its stratum's rate."""
    from scipy.special import pdtr

    def at_most(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return np.where(count < 0, 0.0, pdtr(np.clip(count, 0, 1e9), mean))

    lowest, highest, stated = limits
    filled = np.where(ledger.used, cases, 0.0)
    filled[rows] = np.minimum(highest, 1)
    at_risk = np.bincount(stratum, people * ledger.used)
    for _ in range(ROUNDS):
        mean = people[rows] * (np.bincount(stratum, filled) / np.maximum(at_risk, 1e-300))[stratum[rows]]
        chance = at_most(highest, mean) - at_most(lowest - 1, mean)
        within = mean * (at_most(highest - 1, mean) - at_most(lowest - 2, mean)) / np.maximum(chance, 1e-300)
        filled[rows] = np.where(chance > UNLIKELY, within, np.maximum(mean, lowest * (mean > 0))).clip(max=stated)
    return filled[rows]
