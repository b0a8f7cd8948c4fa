"""The experiment of Read, Bath, Willett and Maheswaran: 100 cases and 200 controls on a grid of 500 by 500.

Clustered sets have three Gaussian anomalies with a peak relative risk of 15. The paper gives no width.
"""

import numpy as np
import pandas as pd

import hotscan
from common import header, processes, row, sized

SETS, RETESTS, LEVELS, WIDTH = sized(3000, 2), sized(50, 2), (0.01, 0.05, 0.1), 20


def data_set(clustered: bool, index: int) -> pd.DataFrame:
    rng = np.random.default_rng([clustered, index])
    points = rng.integers(0, 500, (300, 2))
    if clustered:
        tried, peaks = rng.integers(0, 500, (20_000, 2)), rng.uniform(0, 500, (3, 1, 2))
        risk = 1 + 14 * np.exp(-((tried - peaks) ** 2).sum(axis=2) / (2 * WIDTH**2)).max(axis=0)
        points[:100] = tried[rng.uniform(0, 15, len(tried)) < risk][:100]
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "case": np.arange(300) < 100})


def p_values(job: tuple[bool, int, int]) -> tuple[float, float]:
    """Without and with the tie-break, from the same 999 trials."""
    clustered, index, seed = job
    options = {"model": "bernoulli", "case": "case", "method": "centered", "alpha": 1, "max_hotspots": 1}
    result = hotscan.scan(data_set(clustered, index), crs="none", seed=seed, workers=1, quiet=True, **options)
    return (1 + (result.null.score >= result.test["score"] - 1e-8).sum()) / 1000, result.test["p_value"]


def main() -> None:
    header("Data", "Tie-break", *(f"p ≤ {level}" for level in LEVELS), "Retest variance × 1,000")
    errors = (1.96 * np.sqrt(level * (1 - level) / SETS) for level in LEVELS)
    row("95% binomial range of a false-alarm rate", "", *(f"± {error:.4f}" for error in errors), "")
    with processes() as pool:
        for clustered in (False, True):
            jobs = [(clustered, index, index) for index in range(SETS)]
            jobs += [(clustered, i // RETESTS, SETS + i) for i in range(RETESTS * RETESTS)]
            found = np.array(list(pool.map(p_values, jobs, chunksize=50)))
            variances = found[SETS:].reshape(RETESTS, RETESTS, 2).var(axis=1, ddof=1).mean(axis=0)
            for column, label in enumerate(("off", "on")):
                rates = (f"{(found[:SETS, column] <= level).mean():.4f}" for level in LEVELS)
                row("clustered (power)" if clustered else "null", label, *rates, f"{1000 * variances[column]:.3f}")
