"""Hotspots on streets."""

import itertools

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString as Line

import hotscan
import records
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
from streets import along, doughnut, grid_of, overlap, random_streets


def roads_of(*lines, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(lines))


def chains_of(roads, tolerance=0.01):
    return build_chains(read_roads(roads, None, Notes()), Plane(), tolerance)


@pytest.fixture(scope="module")
def crashes():
    """On a grid of 8 by 8 blocks, with a crowded stretch from (200, 300) to (500, 300)."""
    rng = np.random.default_rng(0)
    return pd.concat([along(grid_of(8), 100, rng), along(roads_of(Line([(200, 300), (500, 300)])), 40, rng)])


def test_the_worked_value_of_the_paper():
    roads = roads_of(Line([(0, 0), (19, 0)]), Line([(0, 50), (139, 50)]))
    events = np.array([(x, 0) for x in np.linspace(0.1, 18.9, 30)] + [(x, 50) for x in np.linspace(1, 138, 20)])
    top = hotscan.network(events, roads, step=1, max_path=20, max_buffer=2, trials=99).hotspots.iloc[0]
    assert (top.observed, top["length"], top.p_value) == (30, pytest.approx(19), 0.01)
    assert top.llr == pytest.approx(32.46, abs=0.01)


@given(st.integers(0, 10**6), st.sampled_from([60, 100, 150]), st.integers(0, 3), st.sampled_from([4, 60, 40_000]))
def test_smart_equals_naive_on_the_data_and_in_every_lane(seed, step, buffers, events):
    rng = np.random.default_rng(seed)
    hole = int(rng.integers(0, max(buffers, 1)))
    graph = Graph.cut(chains_of(random_streets(rng)), step, (hole * step, buffers * step), rng.integers(0, 6) * 100)
    weights = np.rint(graph.lengths * 1000 * rng.integers(1, 4, len(graph.pieces))).astype(np.int64)
    cases = rng.multinomial(events, rng.dirichlet(np.ones(len(weights))))
    rules = Rules(Totals(float(events), float(weights.sum()), False, 2.0), 40_000.0, weights.sum() / 2)
    search = BandSearch(Runner(1), graph, step, rules, weights, cases)

    def naive(cases):
        return naive_bands(graph.streets, weights, cases, rules.least, rules.most, 2)

    assert search.best[:, 0] == pytest.approx(naive(cases)[search.sources], abs=1e-6)
    expected = [naive(search.simulator.counts(stream(seed, trial))).max() for trial in range(5)]
    assert search.simulator.scores([stream(seed, trial) for trial in range(5)]) == pytest.approx(expected, abs=1e-6)
    bands = search.candidates(0, 4)
    assert all((cases[one.members].sum(), weights[one.members].sum()) == (one.cases, one.baseline) for one in bands)
    assert all(set(a.members).isdisjoint(b.members) and a.llr >= b.llr for a, b in itertools.combinations(bands, 2))


@pytest.mark.parametrize("events", [4, 50, 500], ids=["lists", "marks", "table"])
def test_a_thousand_lanes_equal_naive_in_each_form_of_their_events(events):
    graph = Graph.cut(chains_of(grid_of(8)), 100, (0, 400), 500)
    weights = np.random.default_rng(0).integers(1000, 2000, len(graph.pieces))
    rules = Rules(Totals(float(events), float(weights.sum()), False, 2.0), 1.0, weights.sum() / 2)
    bands = BandSearch(Runner(1), graph, 100, rules, weights, np.zeros(len(weights), int)).simulator
    scores, some = bands.scores([stream(0, trial) for trial in range(1000)]), range(0, 1000, 27)
    naive = [naive_bands(graph.streets, weights, bands.counts(stream(0, i)), *rules[1:3], 2).max() for i in some]
    assert len(weights) == 288 and scores[some] == pytest.approx(naive, abs=1e-6)


ROAD = Line([(0, 0), (50, 0), (100, 0)])


@pytest.mark.parametrize(
    ("other", "columns", "components"),
    [
        (Line([(30, -9), (30, 9)]), {}, 2),  # merely crosses
        (Line([(50, -9), (50, 0), (50, 9)]), {}, 1),
        (Line([(50, -9), (50, 0), (50, 9)]), {"bridge": [None, "yes"]}, 2),
        (Line([(50, -9, 6), (50, 0, 6), (50, 9, 6)]), {}, 2),
        (Line([(30, 0.005), (30, 9)]), {}, 1),
        (Line([(30, 0.05), (30, 9)]), {}, 2),
        (Line([(100, 0), (100, 9)]), {"bridge": ["no", "yes"]}, 1),
    ],
)
def test_which_roads_meet(other, columns, components):
    assert chains_of(roads_of(ROAD, other, **columns)).components == components


def test_a_two_way_street_counts_once_and_a_parallel_road_twice():
    roads = roads_of(ROAD, ROAD.reverse(), Line([(0, 0), (0, 10), (100, 10), (100, 0)]))
    assert Graph.cut(chains_of(roads), 10, (0, 10), 10).lengths.sum() == pytest.approx(220)


def test_the_result_does_not_hang_on_how_roads_were_digitised(crashes):
    blocks = grid_of(8)
    streets = roads_of(
        *(Line([(i, j)[::way] for j in range(800, -1, -25)]) for i in range(0, 801, 100) for way in (1, -1))
    )
    one, other = (hotscan.network(crashes, roads, step=100, trials=99, alpha=1) for roads in (blocks, streets))
    pd.testing.assert_frame_equal(*(pd.DataFrame(r.hotspots).drop(columns=["geometry", "path"]) for r in (one, other)))
    assert one.null.score.to_numpy() == pytest.approx(other.null.score.to_numpy())


def test_a_route_is_found_through_the_cli_and_recounts(cli, tmp_path, crashes):
    grid_of(8).to_parquet(tmp_path / "roads.parquet")
    lost = pd.DataFrame({"x": [2000], "y": [0]})
    pd.concat([crashes, lost]).assign(n=2).to_csv(tmp_path / "crashes.csv", index=False)
    flags = ["--network", "roads.parquet", "--step", 100, "--count", "n", "--trials", 99, "--max-hotspots", 1]
    printed = cli("network", "crashes.csv", *flags, "--out", "out", "--json")
    assert printed["input"] == {"rows": 141, "used": 140, "dropped": {"too far from a road": 1}}
    result = hotscan.load(tmp_path / "out")
    [top] = result.hotspots.itertuples()
    assert (top.inner_buffer, top.outer_buffer, top.p_value) == (0, 0, 0.01)
    route = Line([(200, 300), (500, 300)])
    assert top.geometry.hausdorff_distance(route) < 1e-6
    assert shapely.from_wkt(top.path).equals(route) and top.expected == pytest.approx(280 * 300 / 14_400)
    on_route = np.flatnonzero(shapely.distance(route, shapely.points(crashes)) < 1e-6)
    assert result.members.row.tolist() == on_route.tolist() and top.observed == 2 * len(on_route)


def test_exposure_explains_a_busy_road(crashes):
    roads = grid_of(8)
    roads["traffic"] = np.where(roads.within(Line([(200, 300), (500, 300)])), 20, 1)
    assert hotscan.network(crashes, roads, step=100, trials=99, exposure="traffic").hotspots.empty
    with pytest.raises(hotscan.InputError, match="no exposure have"):
        hotscan.network(crashes, roads.assign(traffic=roads.traffic == 1), step=100, exposure="traffic")


def test_graphs_and_graphml_give_what_their_lines_give(tmp_path, crashes):
    graph = nx.MultiDiGraph(nx.grid_2d_graph(9, 9))
    nx.set_node_attributes(graph, {node: {"x": 100 * node[0], "y": 100 * node[1]} for node in graph})
    nx.write_graphml(nx.convert_node_labels_to_integers(graph), tmp_path / "roads.graphml")
    sources = grid_of(8), graph, tmp_path / "roads.graphml"
    found = [hotscan.network(crashes, roads, step=100, trials=19).to_dict()["hotspots"] for roads in sources]
    assert found[0] == found[1] == found[2] != []


@pytest.mark.long
def test_calibration():
    roads, options = grid_of(3), {"step": 100, "trials": 19, "alpha": 0.2, "max_hotspots": 1, "workers": 1}
    sets = (along(roads, 25, np.random.default_rng(seed)) for seed in range(150))
    alarms = [len(hotscan.network(events, roads, seed=seed, **options).hotspots) for seed, events in enumerate(sets)]
    assert 0.12 < np.mean(alarms) < 0.28


def test_a_doughnut_on_real_streets(data):
    roads = gpd.read_parquet(data / "networks" / "montreal_roads.parquet")
    band, rng = doughnut(roads, 1500, 200, 400), np.random.default_rng(0)
    events = pd.concat([along(roads, 300, rng), along(band, 300, rng)])
    result = hotscan.network(events, roads, crs=roads.crs, max_path=300, trials=19, max_hotspots=1)
    [top] = result.hotspots.itertuples()
    assert (top.inner_buffer, top.outer_buffer) == (200, 400) and overlap(band, top.geometry) > 0.8


@pytest.mark.parametrize(
    ("roads", "options", "message"),
    [
        (None, {}, "--network"),
        (roads_of(shapely.Point(0, 0)), {}, "holds no lines"),
        (roads_of(Line([(5000, 0), (5100, 0)])), {}, "near a road"),
        (grid_of(8), {"step": 1, "max_buffer": 100}, "Raise --step"),
        (grid_of(8), {"step": 100, "min_buffer": 500}, "No band fits"),
        (grid_of(8), {"exposure": "trafic"}, "no column"),
        ("missing.graphml", {}, "as GraphML"),
    ],
)
def test_bad_input(crashes, roads, options, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.network(crashes, roads, **options)


def test_the_hole_ratio_tells_a_band_from_a_solid_patch():
    job = records.at_junctions(0, snapped=False)
    away = (job.rows - (600, 900)).abs().sum(axis=1)
    for hole, (low, high) in {0: (0, 0), 6: (0.5, 2)}.items():
        rows = job.rows.loc[job.rows.index.repeat(np.select([away <= 200, away <= 400], [hole, 6], 1))]
        best = job._replace(rows=rows).run(min_buffer=200, max_path=0, snapped="no").hotspots.iloc[0]
        assert low <= best.hole_ratio <= high and best.inner_buffer == 200
    assert job.run(max_buffer=0, trials=0).hotspots.hole_ratio.isna().all()
