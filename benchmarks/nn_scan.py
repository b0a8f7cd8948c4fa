"""The experiment of Xie and Shekhar, in a square of 10 at α = 0.01; and what DILA saves.

The paper does not say when a detection is true. Here it is if its centre lies in a planted circle that no
better detection has claimed.
"""

import numpy as np
from sklearn.cluster import DBSCAN

import hotscan
from common import clocked, header, processes, row, sized
from hotscan.execution.runner import Runner
from hotscan.search.published.nni import NniSearch
from reading import study_of

REPEATS, NULL_SETS = sized((100, 1000), (1, 1))
USUAL = {"points": 400, "effect": 3, "radius": 1.0, "hotspots": 3}
VARIED = {"points": (200, 800), "effect": (2, 5), "radius": (0.5, 1.5), "hotspots": (1, 5)}
STUDY = {"bounds": (0, 0, 10, 10), "crs": "none", "max_radius": 2.5, "alpha": 0.01, "trials": 199, "workers": 1}
SCANS = {
    "NNI > 1": {"min_radius": 0.4, "statistic": "nni", "significance": "nni"},
    "NNI, by p": {"min_radius": 0.4, "statistic": "nni"},
    "LLR": {"min_radius": 0.4},
    "LLR, centred": {"method": "centered"},
}
EPSILONS = (0.6, 0.9, 1.2)


def data_set(seed: int, points: int, effect: float, radius: float, hotspots: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    while True:
        centres = rng.uniform(radius, 10 - radius, (hotspots, 2))
        if (np.linalg.norm(centres - centres[:, None], axis=2) < 2 * radius).sum() == hotspots:
            break
    tried = rng.uniform(0, 10, (20 * points, 2))
    inside = (np.linalg.norm(tried - centres[:, None], axis=2) <= radius).any(axis=0)
    return tried[inside | (rng.random(len(tried)) < 1 / effect)][:points], centres


def outcome(job: tuple[int, dict, dict]) -> list[tuple[int, int]]:
    """For each method, its true detections and all of them."""
    seed, recipe, scans = job
    points, centres = data_set(seed, **recipe)
    found = [hotscan.scan(points, seed=seed, quiet=True, **STUDY, **how).hotspots[["x", "y"]] for how in scans.values()]
    for epsilon in EPSILONS:
        labels = DBSCAN(epsilon, min_samples=len(points) // 20).fit_predict(points)
        found.append([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    distances = (np.linalg.norm(np.reshape(some, (-1, 1, 2)) - centres, axis=2) for some in found)
    return [((table <= recipe["radius"]).any(axis=0).sum(), len(table)) for table in distances]


def dila() -> None:
    header("Twenty data sets, 999 trials", "Areas", "n* simulated", "Choosing hotspots", "Same hotspots")
    results = {}
    for bounded in (False, True):
        areas, simulated, seconds, results[bounded] = 0, 0, 0.0, []
        for seed in range(sized(20, 1)):
            options = STUDY | SCANS["NNI > 1"] | {"min_radius": 0.2, "trials": 999}
            search = NniSearch(Runner(1), *study_of(data_set(seed, **USUAL)[0], **options), bounded)
            took, found = clocked(lambda: search.candidates(0, 100))  # noqa: B023
            areas, simulated = areas + len(search.areas), simulated + np.isfinite(search.critical.known).sum()
            seconds += took
            results[bounded].append([(*one[:3], one.nni) for one in found])
        same = sum(ours == theirs for ours, theirs in zip(results[bounded], results[False], strict=True))
        row("DILA" if bounded else "Every area", areas, simulated, f"{seconds:.1f} s", f"{same} of 20")


def main() -> None:
    methods = [*SCANS, *(f"DBSCAN {epsilon}" for epsilon in EPSILONS)]
    changes = [{}, *({name: value} for name, values in VARIED.items() for value in values)]
    with processes() as pool:
        header("Precision, recall, F1", *methods)
        for change in sized(changes, changes[:1]):
            recipe = USUAL | change
            true, found = np.sum(list(pool.map(outcome, [(i, recipe, SCANS) for i in range(REPEATS)])), axis=0).T
            real = REPEATS * recipe["hotspots"]
            figures = zip(true / np.maximum(found, 1), true / real, 2 * true / (found + real), strict=True)
            label = " ".join(f"{name} {value}" for name, value in change.items()) or "as in the paper"
            row(label, *(" ".join(f"{value:.2f}" for value in three) for three in figures))
        jobs = [(i, USUAL | {"effect": 1}, SCANS) for i in range(NULL_SETS)]
        alarms = np.array(list(pool.map(outcome, jobs, chunksize=20)))[..., 1] > 0
        row(f"False alarms in {NULL_SETS:,} null sets", *(f"{rate:.3f}" for rate in alarms.mean(axis=0)))
    dila()
