"""SmartNHHG against the compiled naive search, on real networks, and as the network grows."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd

import hotscan
from common import DATA, clocked, header, hotscan_timed, million, ratio, row, run_parts, sized
from exhaustive import naive_bands
from hotscan.execution.runner import Runner
from hotscan.geometry.plane import Plane
from hotscan.inference.montecarlo import stream
from hotscan.messages.notes import Notes
from hotscan.read.roads import read_roads
from hotscan.search.streets.bands import BandSearch
from hotscan.search.streets.graph import Graph
from hotscan.search.streets.topology import build_chains
from hotscan_kernels.statistics.counts import Totals
from hotscan_kernels.statistics.rules import Rules
from streets import along, dated_along, doughnut, grid_of, overlap, route

LENGTHS = ["--step", "100m", "--max-buffer", "500m", "--max-path", sized("2km", "100m")]


def against_naive(blocks: int) -> tuple[int, float, float, float]:
    """The nodes; and on one core, a naive search, a smart one, and a smart trial among 999."""
    graph = Graph.cut(build_chains(read_roads(grid_of(blocks), None, Notes()), Plane(), 1.0), 100, (0, 500), 2000)
    weights = np.full(len(graph.pieces), 2**20)
    cases = np.random.default_rng(0).multinomial(500, weights / weights.sum())
    rules = Rules(Totals(500.0, float(weights.sum()), False, 2.0), 1.0, weights.sum() / 2)
    naive, best = clocked(lambda: naive_bands(graph.streets, weights, cases, rules.least, rules.most, 2).max())
    smart, search = clocked(lambda: BandSearch(Runner(1), graph, 100, rules, weights, cases))
    assert np.isclose(best, search.score)
    trials = clocked(lambda: search.simulator.scores([stream(0, trial) for trial in range(999)]))[0]
    return len(graph.nodes), naive, smart, trials / 999


def speed_up() -> None:
    against_naive(sized(8, 2))
    nodes, naive, smart, trial = against_naive(sized(31, 3))
    header("Nodes", "Naive search", "Smart search", "Smart, for each of 999 trials")
    row(f"{nodes:,}", f"{naive:.1f} s", f"{smart:.3f} s", f"{1000 * trial:.2f} ms")
    ratio(f"Naive ÷ smart, one search of {nodes:,} nodes", naive / smart, least=100)
    ratio("The same, with 999 trials", 1000 * naive / (smart + 999 * trial), least=100)


def growth() -> None:
    """On a perfect grid some trials tie with the data, and breaking each tie would cost one more search."""
    header("Blocks of a grid, with half an event each", "999 trials", "For 1,000 blocks", "Tied trials")
    for side in sized((50, 100, 200), (5,)):
        events = along(roads := grid_of(side), side**2 // 2, np.random.default_rng(0))
        options = {"step": 100, "early_stop": False, "tie_break": False, "quiet": True}
        seconds, result = clocked(lambda: hotscan.network(events, roads, **options))  # noqa: B023
        ties = np.isclose(result.null.score, result.test["score"], rtol=1e-9).sum()
        row(f"{side**2:,}", f"{seconds:.1f} s", f"{1000 * seconds / side**2:.2f} s", ties)


def doughnuts() -> None:
    roads, rng = gpd.read_parquet(DATA / "networks" / "montreal_roads.parquet"), np.random.default_rng(0)
    header("A doughnut of 200 to 400 m around Montréal's road", "Buffers found", "Overlap by length")
    for road in sized((500, 1000, 1500, 2000, 2500), (500,)):
        band = doughnut(roads, road, 200, 400)
        events = pd.concat([along(roads, 300, rng), along(band, 300, rng)])
        top = hotscan.network(
            events, roads, crs=roads.crs, trials=99, max_path=sized(None, 100), quiet=True
        ).hotspots.iloc[0]
        row(road, f"{top.inner_buffer:g} to {top.outer_buffer:g} m", f"{overlap(band, top.geometry):.0%}")


def corridors() -> None:
    """Among a year's 1,000 crashes, a route of 1 km gets 40 more in the last two weeks."""
    roads, rng = gpd.read_parquet(DATA / "networks" / "montreal_roads.parquet"), np.random.default_rng(0)
    options = {"model": "permutation", "time": "day", "crs": roads.crs, "max_duration": 30, "quiet": True}
    options |= sized({}, {"max_path": 100, "trials": 9})
    header("A rising route from Montréal's road", "Scan", "p", "From", "Overlap by length", "999 trials")
    overlaps = []
    for road, is_prospective in sized([(500, 1), (1000, 1), (1500, 1), (2000, 1), (2500, 1), (500, 0)], [(500, 1)]):
        planted = route(roads, road, 1000)
        events = pd.concat([dated_along(roads, 1000, range(366), rng), dated_along(planted, 40, range(352, 366), rng)])
        seconds, result = clocked(partial(hotscan.network, events, roads, prospective=is_prospective, **options))
        top = result.hotspots.iloc[0] if len(result.hotspots) else None
        overlaps.append(0 if top is None else overlap(planted, top.geometry))
        found = ("", "") if top is None else (top.p_value, top.start)
        row(
            road,
            "prospective" if is_prospective else "retrospective",
            *found,
            f"{overlaps[-1]:.0%}",
            f"{seconds:.1f} s",
        )
    ratio("Overlap with a planted rising route, at worst", min(overlaps), least=0.8)


def real_networks() -> None:
    header("Network", "999 trials", "Peak memory")
    networks = [("montreal", "Montréal", 3), ("western_australia", "Western Australia", 60)]
    for name, label, target in sized(networks, networks[:1]):
        events, roads = (DATA / "networks" / f"{name}_{part}.parquet" for part in ("crashes", "roads"))
        row(
            label,
            run := hotscan_timed("network", events, "--network", roads, *LENGTHS, repeats=3 if target == 3 else 1),
        )
        ratio(f"{label}'s streets ÷ a million points' circles", run.seconds / million().seconds, most=target)
    ratio("Peak memory for Western Australia, GB", run.megabytes / 1024, most=4)


def main(*parts: str) -> None:
    run_parts((speed_up, growth, doughnuts, corridors, real_networks), parts)
