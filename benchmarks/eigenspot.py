"""The simulation of Fanaee-T and Gama on New Mexico's population, and how EigenSpot's time grows.

Cases are Poisson around the first year's mean population, growing by 1.2% a year, and a square block of the
matrix is multiplied. Accuracy is the share of cells that are judged rightly, over thresholds from z = 1.28 to 3.
"""

import numpy as np
import pandas as pd
from scipy import sparse, stats

import hotscan
from common import DATA, clocked, header, new_mexico, processes, row, run_parts, sized

SETS, LIMITS, SIZES = sized(100, 1), np.linspace(1.28, 3, 173)[:, None, None], range(1, sized(6, 2))
PAPER = {  # Table 1
    1.5: ("0.70 0.77 0.81 0.86 0.83", "0.73 0.74 0.75 0.77 0.77", "0.80 0.80 0.80 0.80 0.80"),
    2.0: ("0.88 0.96 0.96 0.95 0.95", "0.73 0.75 0.75 0.77 0.77", "0.80 0.81 0.82 0.83 0.83"),
    2.5: ("0.94 0.97 0.97 0.97 0.96", "0.73 0.75 0.76 0.78 0.79", "0.81 0.83 0.86 0.86 0.87"),
}


def scan_p_values(cases: np.ndarray, people: pd.DataFrame, seed: int) -> np.ndarray:
    places = pd.read_csv(DATA / "satscan" / "nm.geo", sep=r"\s+", names=["lat", "lon"]).loc[people.index]
    table = places.merge(pd.Series(people.columns, name="year"), how="cross")
    table = table.assign(cases=cases.ravel(), people=people.to_numpy().ravel())
    options = {"model": "poisson", "method": "centered", "time": "year", "count": "cases", "population": "people"}
    result = hotscan.scan(table, trials=99, alpha=0.2, seed=seed, workers=1, quiet=True, **options)
    p_values = np.ones(cases.size)
    p_values[result.members.row] = result.hotspots.p_value.to_numpy()[result.members["rank"] - 1] - 0.01
    return p_values.reshape(cases.shape)


def outcomes(job: tuple[float, int, int, bool]) -> list[tuple[float, float]]:
    """The accuracy and the recall of EigenSpot, of the ratios' control chart, and of the space-time scan."""
    (impact, size, seed, follows), people = job, new_mexico()
    rng, planted = np.random.default_rng([size, seed]), np.zeros(people.shape, bool)
    top, left = rng.integers(0, np.subtract(people.shape, size - 1))
    planted[top : top + size, left : left + size] = True
    means = people / 100 if follows else people.iloc[:, 0].mean() * 1.012 ** np.arange(people.shape[1])
    cases = np.rint(rng.poisson(means, people.shape) * np.where(planted, impact, 1))
    z = hotscan.eigenspot(cases, baseline=people.to_numpy(), trials=0, quiet=True).components.z.abs().to_numpy()
    flagged = [
        (z[: len(people), None] > LIMITS) & (z[len(people) :] > LIMITS),
        np.abs(stats.zscore(cases / people.to_numpy(), axis=None, ddof=1)) > LIMITS,
        scan_p_values(cases, people, seed) < 2 * stats.norm.sf(LIMITS),
    ]
    return [((one == planted).mean(), one[:, planted].mean()) for one in flagged]


def listed(job: tuple[float, int]) -> list[float]:
    """Each chart's recall and precision for a block of three by three, and whether the published one drew a warning."""
    impact, seed = job
    people = new_mexico().to_numpy()
    rng = np.random.default_rng(seed)
    planted = np.zeros(people.shape, bool)
    top, left = rng.integers(0, np.subtract(people.shape, 2))
    planted[top : top + 3, left : left + 3] = True
    cases = rng.poisson(people / 100 * np.where(planted, impact, 1))
    figures = []
    for chart in ("residual", "published"):
        result = hotscan.eigenspot(cases, baseline=people, chart=chart, trials=99, seed=seed, workers=1, quiet=True)
        labels = result.components.groupby("axis")["label"].agg(list)
        found = np.zeros(people.shape, bool)
        for one in result.hotspots.itertuples():
            found |= np.outer(np.isin(labels["region"], one.regions), np.isin(labels["period"], one.periods))
        figures += [found[planted].mean(), planted[found].mean() if found.any() else np.nan]
    return [*figures, any("--chart residual" in text for text in result.warnings)]


def charts() -> None:
    header(f"Impact, {2 * SETS} sets", "Residual: recall", "Precision", "Published: recall", "Precision", "Warned")
    with processes() as pool:
        for impact in (1, 1.5, 2.5):
            figures = pd.DataFrame(pool.map(listed, [(impact, seed) for seed in range(2 * SETS)], chunksize=20))
            row(impact, *figures.mean().map("{:.3f}".format))


def growth() -> None:
    header("Regions, by 365 days", "Cases", "The chart", "For a million cells", "With 19 trials")
    for regions in sized((100, 1000, 10_000, 100_000), (200,)):
        rng = np.random.default_rng(0)
        cases = sparse.csr_array(rng.poisson(0.05, (regions, 365)))
        options = {"baseline": rng.uniform(500, 1500, (regions, 1)) * np.ones(365), "early_stop": False, "quiet": True}
        chart, test = (clocked(lambda: hotscan.eigenspot(cases, trials=n, **options))[0] for n in (0, 19))  # noqa: B023
        if regions > 100:  # the first only warms the cache
            row(
                f"{regions:,}",
                f"{cases.sum():,}",
                f"{chart:.3f} s",
                f"{chart / regions / 365e-6:.3f} s",
                f"{test:.2f} s",
            )


def paper() -> None:
    with processes() as pool:
        for follows in (False, True):
            label = "Cases that follow the population" if follows else "The paper's recipe"
            header(label, "Impact", "Accuracy for sizes 1 to 5", "Recall", *["Table 1"] * (not follows))
            for impact, published in PAPER.items():
                jobs = [(impact, size, seed, follows) for size in SIZES for seed in range(SETS)]
                found = np.reshape(list(pool.map(outcomes, jobs, chunksize=20)), (len(SIZES), SETS, 3, 2)).mean(axis=1)
                for i, method in enumerate(("EigenSpot", "Ratios", "Space-time scan")):
                    figures = (" ".join(f"{value:.2f}" for value in values) for values in found[:, i].T)
                    row(method, impact, *figures, *[published[i]] * (not follows))


def main(*chosen: str) -> None:
    run_parts([paper, charts, growth], chosen)
