"""Streets in space and time."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hotscan
import naive
from hotscan.execution.runner import Runner
from hotscan.geometry.plane import Plane
from hotscan.messages.notes import Notes
from hotscan.read.roads import read_roads
from hotscan.search.streets import corridors
from hotscan.search.streets.graph import Graph
from hotscan.search.streets.topology import build_chains
from hotscan_kernels.streets.paths import surroundings
from streets import dated_along, grid_of, overlap, random_streets

ROADS = grid_of(8)
CORRIDOR = ROADS[(ROADS.bounds.miny == 300) & (ROADS.bounds.maxy == 300) & ROADS.bounds.minx.between(200, 500)]
IN_TIME = {"model": "permutation", "time": "day", "step": 100, "max_path": 600, "max_buffer": 200, "trials": 19}


def rising(seed=0, days=range(55, 60)):
    """The street at x = 700 is always busy, and the corridor only on these days."""
    rng = np.random.default_rng(seed)
    busy = ROADS[(ROADS.bounds.minx == 700) & (ROADS.bounds.maxx == 700)]
    parts = dated_along(ROADS, 600, range(60), rng), dated_along(busy, 300, range(60), rng)
    return pd.concat([*parts, dated_along(CORRIDOR, 50, days, rng)], ignore_index=True)


@given(st.integers(0, 10**6), st.integers(0, 3))
def test_the_corridors_are_the_bands_around_all_paths_between_their_ends(seed, buffers):
    rng = np.random.default_rng(seed)
    hole = int(rng.integers(0, max(buffers, 1)))
    chains = build_chains(read_roads(random_streets(rng), None, Notes()), Plane(), 0.01)
    graph = Graph.cut(chains, 100, (100 * hole, 100 * buffers), 100 * rng.integers(0, 5))
    pieces = np.sort(rng.choice(len(graph.pieces), 8, replace=False))
    family = corridors.Corridors.of(Runner(1), graph, 100, pieces, np.ones(8), 1)
    zones = family.zones(slice(0, family.centres), 5) if family.centres else None
    listed = set()
    for centre in range(family.centres):
        for reach in zones.reach[zones.starts[centre] : zones.starts[centre + 1]]:
            listed |= {tuple(family.window(centre, reach)[3])} if reach >= 0 else set()

    arcs = graph.streets.arcs
    tails = np.repeat(np.arange(len(graph.nodes)), np.diff(graph.streets.starts))
    network = nx.MultiGraph(
        [(tail, head, {"weight": length}) for tail, (head, length, *_) in zip(tails, arcs, strict=True)]
    )
    ends = set(tails[np.isin(arcs[:, 2:], pieces).any(axis=1)].tolist())
    expected = set()
    for source in ends:
        for end in ends & nx.single_source_dijkstra_path_length(network, source, graph.streets.longest).keys():
            if end >= source:
                levels = surroundings(graph.streets, len(graph.pieces), source, end)[1][pieces]
                expected |= {
                    tuple(np.flatnonzero((levels <= outer) & (levels > (hole or -1)))) for outer in range(buffers + 1)
                }
    assert listed == {zone for zone in expected if 0 < len(zone) <= 5}


@pytest.mark.parametrize(
    ("days", "options"), [(range(55, 60), {"prospective": True, "max_duration": 14}), (range(20, 25), {})]
)
def test_a_rising_corridor_is_found_and_a_busy_street_is_not(days, options):
    events = rising(days=days)
    result = hotscan.network(events, ROADS, **IN_TIME | options)
    [top] = result.hotspots.itertuples()
    assert (top.start, top.end) == tuple(str(np.datetime64("2024-01-01") + day) for day in (days[0], days[-1]))
    assert overlap(CORRIDOR.segmentize(10), top.geometry) >= 0.8 and top.p_value == 0.05
    here = gpd.GeoSeries.from_xy(events.x, events.y).distance(top.geometry) < 1e-6
    now = events.day.between(top.start, top.end)
    assert result.members["row"].tolist() == np.flatnonzero(here & now).tolist() and top.observed == (here & now).sum()
    assert top.expected == pytest.approx(here.sum() * now.sum() / len(events))
    assert top.llr == pytest.approx(naive.poisson_llr(top.observed, top.expected, len(events)))
    assert ("recurrence_days" in result.hotspots) == ("prospective" in options)


def test_thinned_ends_still_lead_to_the_exact_band(monkeypatch):
    options = IN_TIME | {"prospective": True, "max_duration": 14}
    full = hotscan.network(rising(), ROADS, **options).hotspots.iloc[0]
    monkeypatch.setattr(corridors, "MOST_ENTRIES", 20_000)
    thinned = hotscan.network(rising(), ROADS, **options).hotspots.iloc[0]
    assert thinned.score < full.score and thinned.llr == pytest.approx(full.llr)


@pytest.mark.long
@pytest.mark.parametrize("options", [{"prospective": True, "adjust_weekday": True}, {}])
def test_calibration(options):
    quick = IN_TIME | {"trials": 9, "alpha": 0.1, "early_stop": False, "max_duration": 5, "workers": 1} | options
    roads = grid_of(4)
    ranks = [
        10
        * hotscan.network(
            dated_along(roads, 80, range(21), np.random.default_rng(seed)), roads, seed=seed, **quick
        ).test["p_value"]
        for seed in range(40)
    ]
    assert abs(np.mean(ranks) - 5.5) < 3.3 * np.sqrt(99 / 12 / 40)


def test_two_outbreaks_on_one_street_and_the_files(cli, tmp_path):
    pd.concat([rising(), dated_along(CORRIDOR, 50, range(10, 15), np.random.default_rng(1))]).to_csv(tmp_path / "a.csv")
    ROADS.to_parquet(tmp_path / "roads.parquet")
    flags = [word for name, value in IN_TIME.items() for word in (f"--{name.replace('_', '-')}", value)]
    found = cli("network", "a.csv", "--network", "roads.parquet", *flags, "--max-duration", 7, "--out", "out", "--json")
    assert sorted(one["start"] for one in found["hotspots"]) == ["2024-01-11", "2024-02-25"]
    assert hotscan.load(tmp_path / "out").to_dict() == found and "runs of 1 to 7 days" in repr(
        hotscan.load(tmp_path / "out")
    )
    assert "from 2024-01-11 to 2024-01-15" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_order_of_the_rows_and_the_workers_change_nothing():
    options = IN_TIME | {"prospective": True, "iterative": True, "alpha": 1, "max_hotspots": 2}
    one = hotscan.network(rising(), ROADS, workers=1, **options)
    two = hotscan.network(rising().sample(frac=1, random_state=0), ROADS, workers=2, **options)
    assert len(one.hotspots) == 2 and one.hotspots.equals(two.hotspots) and one.null.equals(two.null)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "permutation"}, "needs dates"),
        ({"time": "day", "prospective": True}, "need --model permutation"),
        ({"model": "permutation", "time": "day", "exposure": "cars"}, "Drop --exposure"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.network("no such file", ROADS, **options)
