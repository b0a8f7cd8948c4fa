"""Zones that follow links between places: connected sets, distances along a network, and given lists."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hotscan
import naive
from combinations import SQUARES
from records import POISSON

seeds = st.integers(0, 2**32)
UNTESTED = {"trials": 0, "id": "id", "cores": False}
RIVER = [9, 10, 18, 26, 27, 28, 36]  # squares


def network(rng, size=11):
    """Places with their counts, and some links between them."""
    table = pd.DataFrame(rng.uniform(0, 100, (size, 2)), columns=["x", "y"])
    people = rng.integers(50, 500, size)
    table = table.assign(id=range(size), people=people, cases=rng.binomial(people, rng.beta(6, 60, size)))
    pairs = np.column_stack([np.arange(2 * size) % size, rng.integers(0, size, 2 * size)])
    return table.assign(controls=people - table.cases), pd.DataFrame(pairs, columns=["id", "next"])


def best_of(table, zones, model="poisson"):
    llr = naive.model_llr(model, table.cases, table.people, 2)
    sums = [(table.cases[zone].sum(), table.people[zone].sum()) for zone in zones]
    return max((llr(*one) for one in sums if one[1] <= table.people.sum() / 2), default=0)


def river(squares=SQUARES):
    return squares.assign(people=1000, cases=np.where(squares["square"].isin(RIVER), 40, 10))


@settings(max_examples=25)
@given(seeds, st.sampled_from(["poisson", "bernoulli"]), st.sampled_from([None, 0.3]), st.integers(2, 8))
def test_connected_sets_against_all_subsets(seed, model, level, most):
    table, links = network(np.random.default_rng(seed))
    options = POISSON | {"model": model, "population": None, "control": "controls"} if model != "poisson" else POISSON
    result = hotscan.scan(
        table, **options, **UNTESTED, shape="flexible", neighbours=links, max_regions=most, region_alpha=level
    )
    rate = table.cases.sum() / table.people.sum()
    null = stats.poisson(table.people * rate) if model == "poisson" else stats.binom(table.people, rate)
    stands_out = null.sf(table.cases) + null.pmf(table.cases) / 2 < (level or 2)
    pairs = set(map(tuple, links.to_numpy()))
    nearest = [np.argsort(np.hypot(table.x - x, table.y - y).to_numpy())[:most] for x, y in table[["x", "y"]].values]
    zones = [zone for near in nearest for zone in naive.connected_sets(near, pairs) if stands_out[zone].all()]
    assert result.test["score"] == pytest.approx(best_of(table, zones, model), abs=1e-8)


@settings(max_examples=15)
@given(seeds, st.booleans())
def test_zones_along_links_against_shortest_paths(seed, is_measured):
    rng = np.random.default_rng(seed)
    table, links = network(rng)
    start, end = (table[["x", "y"]].to_numpy()[links[side]] for side in links)
    lengths = rng.uniform(1, 50, len(links)) if is_measured else np.hypot(*(start - end).T)
    far = np.where(np.eye(len(table)), 0, np.inf)
    for a, b, length in zip(links["id"], links["next"], lengths, strict=True):
        far[a, b] = far[b, a] = min(far[a, b], length)
    for via in range(len(table)):
        far = np.minimum(far, far[:, [via]] + far[[via]])
    zones = [np.flatnonzero(row <= reach) for row in far for reach in row if reach <= 90]
    given = links.assign(distance=lengths) if is_measured else links
    result = hotscan.scan(table, **POISSON, **UNTESTED, neighbours=given, max_radius=90)
    assert result.test["score"] == pytest.approx(best_of(table, zones), abs=1e-8)


@settings(max_examples=10)
@given(seeds)
def test_zones_by_lists_keep_their_order(seed):
    table, links = network(np.random.default_rng(seed))
    lists = [list(dict.fromkeys([place, *own])) for place, own in links.groupby("id")["next"]]
    zones = [own[: size + 1] for own in lists for size in range(len(own))]
    result = hotscan.scan(table, **POISSON, **UNTESTED, shape="listed", neighbours=links)
    assert result.test["score"] == pytest.approx(best_of(table, zones), abs=1e-8)


@pytest.mark.parametrize(
    "flags, observed, llr",
    [(["--max-regions", 10], 39, 11.6713), (["--max-regions", 50, "--region-alpha", 0.2], 79, 20.8014)],
)
def test_flexscans_answers_for_new_york(cli, data, flags, observed, llr):
    top = cli(
        *("scan", data / "case_control" / "ny_leukemia.csv", "--x", "longitude", "--y", "latitude", "--crs", "none"),
        *("--model", "poisson", "--count", "cases_floor", "--population", "population", "--id", "id", *flags),
        *("--shape", "flexible", "--neighbours", data / "case_control" / "ny_leukemia_neighbours.csv", "--json"),
    )["hotspots"][0]
    assert (top["observed"], top["llr"]) == pytest.approx((observed, llr), abs=1e-4)


def test_a_crooked_cluster_is_drawn_as_its_areas():
    result = hotscan.scan(river(), **POISSON, id="square", shape="flexible", max_regions=25, trials=19)
    [top] = result.hotspots.itertuples()
    assert sorted(map(int, top.locations.split(", "))) == RIVER
    assert top.geometry.symmetric_difference(SQUARES.geometry[RIVER].union_all()).area < 1e-6


def test_an_island_goes_with_the_nearest_shore():
    island = gpd.GeoDataFrame({"square": [99], "people": 1000, "cases": 40}, geometry=[shapely.box(-9, 14, -3, 20)])
    areas = pd.concat([river().assign(cases=np.where(SQUARES["square"] == 8, 40, 10)), island], ignore_index=True)
    result = hotscan.scan(areas, **POISSON, id="square", shape="flexible", trials=19)
    assert result.hotspots.locations.tolist() == ["8, 99"]
    assert any("Islands count as adjoining the nearest area, by 1 link" in note for note in result.assumptions)


def test_a_border_separates_places_that_look_close():
    banks = pd.DataFrame({"id": range(20), "x": np.arange(20) % 10 * 10.0, "y": np.arange(20) // 10, "people": 1000})
    banks["cases"] = np.where(banks["id"].isin([3, 4, 5]), 40, 10)
    roads = pd.DataFrame({"from": range(19), "to": range(1, 20)}).drop(9)
    along, straight = (
        hotscan.scan(banks, **POISSON, id="id", trials=19, **own).hotspots
        for own in ({"neighbours": roads}, {"method": "centered"})
    )
    assert along.locations[0] == "3, 4, 5" != straight.locations[0]


def test_a_search_that_would_not_finish_is_refused_with_the_remedy():
    areas = river().assign(cases=np.random.default_rng(0).poisson(10, 64))
    with pytest.raises(hotscan.InputError, match="Lower --max-regions, or .* --region-alpha"):
        hotscan.scan(areas, **POISSON, shape="flexible", max_regions=64)


@pytest.mark.parametrize(
    "text, said",
    [
        ("a;b\n09;10\n10; 18\n18;\n", "no pair is named in 1 row"),
        ("weight,a,b\n0.5,9,10\n0.5,10,18\n", "are in the columns 'a' and 'b'"),
        ("a,b\n9,10\n10,18\n18,Atlantis\n", "names 1 place not in the data"),
    ],
)
def test_tables_of_neighbours_as_they_come(tmp_path, text, said):
    (tmp_path / "next.csv").write_text(text)
    result = hotscan.scan(river(), **POISSON, id="square", shape="flexible", neighbours=tmp_path / "next.csv", trials=0)
    assert result.hotspots.locations[0] == "10, 18, 9"
    assert any(said in note for note in [*result.assumptions, *result.warnings])
    assert any("No neighbour is known for 61 places" in note for note in result.warnings)


def test_a_first_line_that_names_two_places_is_a_pair(tmp_path):
    (tmp_path / "next.csv").write_text("J,K\nK,S\n")
    areas = river().assign(square=[chr(ord("A") + i) if i < 26 else f"Z{i}" for i in range(64)])
    result = hotscan.scan(areas, **POISSON, id="square", shape="flexible", neighbours=tmp_path / "next.csv", trials=0)
    assert result.hotspots.locations[0] == "J, K, S"


@pytest.mark.parametrize(
    "links, message",
    [
        (None, "needs to know which places adjoin"),
        (pd.DataFrame({"a": [1]}), "needs two columns"),
        (pd.DataFrame({"a": ["north"], "b": ["south"]}), "must hold values of --id"),
        (pd.DataFrame({"a": [1, 2], "b": [2, 3], "distance": [4, None]}), "Row 2 of .* has no distance"),
    ],
)
def test_bad_neighbours_are_refused(links, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.scan(network(np.random.default_rng(0))[0], **POISSON, **UNTESTED, shape="linked", neighbours=links)
