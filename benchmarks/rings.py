"""The benchmark of Eftelioglu et al.: a fifth of the points lie in a ring, in a square of 900."""

import json
import math

import numpy as np
import pandas as pd

import hotscan
from common import FOLDER, clocked, header, hotscan_timed, ratio, row, sized
from exhaustive import four_point_rings
from naive import poisson_llr

X, Y, INNER, OUTER = 400, 500, 100, 130
SIZES = {"min_radius": 50, "min_width": 20, "max_radius": 225}
MOST_POINTS = {"auto": 10**6, "dgplmr": 10**6, "DGP": 500}  # DGP's cost grows with the fourth power


def data_set(points: int) -> pd.DataFrame:
    return hotscan.simulate(points=points, size=900, radius=OUTER, inner_radius=INNER, center=(X, Y))[["x", "y"]]


def best_ring(method: str, events: pd.DataFrame, theta: float) -> tuple[float, ...]:
    if method == "DGP":  # its four-point rings, among the points and centres that a perfect pruning would leave
        near = events[np.hypot(events.x - X, events.y - Y).between(INNER - 20, OUTER + 20)].to_numpy()
        return four_point_rings(near, len(events), 900.0**2, (X - 18, Y - 18, X + 18, Y + 18), 50, 225, 20)
    options = SIZES | {"method": method, "min_llr": theta * (method == "dgplmr"), "bounds": (0, 0, 900, 900)}
    top = hotscan.scan(events, shape="ring", trials=0, max_hotspots=1, quiet=True, **options).hotspots.iloc[0]
    return top.llr, top.x, top.y, top.inner_radius, top.radius


def main() -> None:
    header("Points", "Search", "Centre off", "Radii off", "LLR ÷ the planted ring's", "One search")
    for method in MOST_POINTS:
        best_ring(method, data_set(200), 10)
    for points in sized((500, 5000, 50_000, 1_000_000), (300,)):
        events = data_set(points)
        inside = np.hypot(events.x - X, events.y - Y).between(INNER, OUTER).sum()
        truth = poisson_llr(inside, points * math.pi * (OUTER**2 - INNER**2) / 900**2, points)
        for method in (name for name, most in MOST_POINTS.items() if points <= most):
            seconds, (llr, x, y, inner, outer) = clocked(lambda: best_ring(method, events, truth / 2))  # noqa: B023
            errors = math.hypot(x - X, y - Y) / OUTER, max(abs(inner / INNER - 1), abs(outer / OUTER - 1))
            row(f"{points:,}", method, *(f"{error:.2%}" for error in errors), f"{llr / truth:.4f}", f"{seconds:.2f} s")
    events.to_parquet(FOLDER / "ring.parquet")
    scan = ["scan", FOLDER / "ring.parquet", "--min-radius", 50, "--max-radius", 225, "--json"]
    circles, rings = hotscan_timed(*scan), hotscan_timed(*scan, "--shape", "ring", "--min-width", 20)
    assert json.loads(rings.output)["hotspots"][0]["p_value"] == 0.001
    header("A million points", "999 trials", "Peak memory")
    row("Circles", circles)
    row("Rings", rings)
    ratio("Rings ÷ circles, a million points", rings.seconds / circles.seconds, most=5)
    ratio("Peak memory for those rings, GB", rings.megabytes / 1024, most=2)
