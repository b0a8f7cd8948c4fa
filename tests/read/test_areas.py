"""Counts by area: polygons that hold them, and codes that are joined to a layer."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hotscan
from hotscan import InputError

POISSON = {"model": "poisson", "population": "people", "method": "centered", "trials": 19}
HOT = "01007, 01008"


@pytest.fixture
def layer():
    """25 squares of 1 km with 1,000 people and 10 cases, and four times as many in two neighbours."""
    x, y = 500_000 + 1000 * np.mgrid[:5, :5].reshape(2, -1), 4_000_000
    shapes = shapely.box(x[0], x[1] + y, x[0] + 1000, x[1] + y + 1000 + 3 * np.arange(25) % 2)
    cases = np.where(np.isin(np.arange(25), [7, 8]), 40, 10)
    codes = [f"{1000 + i:05}" for i in range(25)]
    return gpd.GeoDataFrame({"fips": codes, "people": 1000, "cases": cases}, geometry=shapes, crs=32616)


def test_polygons_that_hold_their_counts(layer, cli, tmp_path):
    layer.to_file(tmp_path / "areas.geojson")
    flags = [part for name, value in POISSON.items() for part in (f"--{name}", value)]
    [hotspot] = cli("scan", "areas.geojson", "--count", "cases", *flags, "--json", "--out", "out")["hotspots"]
    assert (hotspot["locations"], hotspot["observed"]) == (HOT, 80)
    assert hotspot["expected"] == pytest.approx(310 * 2 / 25)
    [shape] = gpd.read_file(tmp_path / "out" / "hotspots.gpkg").geometry
    assert shape.symmetric_difference(layer.geometry[[7, 8]].union_all()).area < 1


@pytest.mark.parametrize("spelling", [str, int, float, " {} ".format])
def test_codes_as_spreadsheets_leave_them(layer, spelling):
    table = pd.DataFrame({"county": layer.fips.map(spelling), "cases": layer.cases})
    result = hotscan.scan(table, regions=layer.drop(columns="cases"), region="county", count="cases", **POISSON)
    assert result.hotspots.locations.tolist() == [HOT] and result.input["used"] == 25


def test_names_in_another_letter_case(layer):
    layer["name"] = [f"St. Anne {letter}" for letter in "abcdefghijklmnopqrstuvwxy"]
    table = pd.DataFrame({"parish": layer["name"].str.upper(), "n": layer.cases})
    result = hotscan.scan(table, regions=layer, region="parish", count="n", **POISSON)
    assert result.hotspots.locations.tolist() == ["St. Anne h, St. Anne i"]


def test_an_area_without_a_row_has_no_cases_and_a_code_without_an_area_is_listed(layer):
    table = pd.DataFrame({"fips": [*layer.fips[5:], "99999"], "n": [*layer.cases[5:], 500]})
    result = hotscan.scan(table, regions=layer, region="fips", count="n", **POISSON)
    assert result.hotspots.expected[0] == pytest.approx(260 * 2 / 25)
    assert result.input["dropped"] == {"unknown region": 1} and any("99999" in text for text in result.warnings)


def test_a_line_list_of_codes_is_its_counts(layer):
    cases = pd.DataFrame({"fips": layer.fips.repeat(layer.cases)})
    listed = hotscan.scan(cases, population_layer=layer, **POISSON)
    counted = hotscan.scan(layer, count="cases", **POISSON)
    assert listed.hotspots.llr.tolist() == pytest.approx(counted.hotspots.llr.tolist())
    assert listed.hotspots.locations.tolist() == [HOT] and not any("repeat" in text for text in listed.warnings)


def test_areas_in_time(layer):
    months = pd.DataFrame(
        {"fips": np.tile(layer.fips, 6), "month": np.repeat([f"2024-{i:02}" for i in range(1, 7)], 25)}
    )
    months["n"] = np.where((months.month == "2024-04") & (months.fips == "01012"), 60, 10)
    result = hotscan.scan(months, regions=layer, region="fips", count="n", time="month", **POISSON)
    [hotspot] = result.to_dict()["hotspots"]
    assert (hotspot["locations"], hotspot["start"], hotspot["end"]) == ("01012", "2024-04-01", "2024-04-30")


def test_the_map_shades_areas_by_relative_risk(layer, tmp_path):
    hotscan.scan(layer, count="cases", out=tmp_path, **POISSON)
    result = hotscan.load(tmp_path)
    risk = dict(zip(result.backdrop.areas["names"], result.backdrop.areas["risk"], strict=True))
    assert risk["01007"] > 3 > 1 > risk["01000"]
    assert result.plot() is not None


def test_areas_need_a_baseline_and_codes_that_match(layer):
    with pytest.raises(InputError, match="--model poisson"):
        hotscan.scan(layer)
    with pytest.raises(InputError, match="such as 'x'"):
        hotscan.scan(pd.DataFrame({"fips": ["x", "y"]}), regions=layer, region="fips", **POISSON)


@pytest.mark.parametrize("in_layer", [False, True])
def test_areas_that_are_not_selected_do_not_pass_for_zeros(layer, in_layer):
    layer["state"] = np.where(layer.index < 15, "West", "East")
    table = pd.DataFrame({"fips": layer.fips, "state": layer.state, "n": 10})[: 20 if in_layer else 25]
    regions = layer if in_layer else layer.drop(columns="state")
    options = {"regions": regions, "region": "fips", "count": "n"} | POISSON | {"trials": 0}
    assert (hotscan.scan(table, where="state=West", **options).hotspots.llr < 1e-9).all()


def test_a_selection_of_cases_keeps_all_areas(layer):
    cases = pd.DataFrame({"fips": layer.fips.repeat(4), "disease": "flu"}).reset_index(drop=True)
    cases.loc[[28, 29, 30, 32, 33, 34], "disease"] = "mumps"
    [hotspot] = hotscan.scan(cases, population_layer=layer, where="disease=mumps", **POISSON).to_dict()["hotspots"]
    assert (hotspot["locations"], hotspot["expected"]) == (HOT, pytest.approx(6 * 2 / 25))


@pytest.mark.parametrize("hidden", ["", "<5"])
def test_hidden_counts_with_the_people_in_the_layer_make_no_hotspot(layer, hidden):
    layer["people"] = np.where(layer.index < 10, 2, 1000) if hidden else 1000
    table = pd.DataFrame({"fips": layer.fips, "n": [hidden] * 10 + ["10"] * 15})
    result = hotscan.scan(table, regions=layer, region="fips", count="n", **POISSON | {"trials": 0})
    assert (result.hotspots.llr < 0.1).all()


def test_part_of_a_code_is_refused(layer):
    far = pd.concat([layer, layer.set_geometry(layer.translate(300_000, 200_000))])
    with pytest.raises(InputError, match="far apart share a code"):
        hotscan.scan(pd.DataFrame({"fips": layer.fips}), regions=far, region="fips", **POISSON)


def test_blanks_in_some_of_an_areas_rows_do_not_pass_for_zeros(layer):
    table = pd.DataFrame({"fips": np.tile(layer.fips, 2), "n": [""] * 15 + ["50"] * 35})
    with pytest.raises(InputError, match=r"Row 1 .*--blank zero"):
        hotscan.scan(table, regions=layer, region="fips", count="n", **POISSON)


def test_a_missing_row_does_not_swap_the_tables_population_for_the_layers(layer):
    table = pd.DataFrame({"fips": layer.fips, "people": 100 * layer.cases, "n": layer.cases})[:-1]
    assert hotscan.scan(table, regions=layer, region="fips", count="n", **POISSON).hotspots.empty


def test_a_point_between_digits_tells_codes_apart(layer):
    layer["fips"] = [f"1.{i:02}" for i in range(1, 26)]
    table = pd.DataFrame({"fips": [*layer.fips, "101"], "n": 50})
    result = hotscan.scan(table, regions=layer, region="fips", count="n", **POISSON)
    assert result.input["dropped"] == {"unknown region": 1} and result.hotspots.empty
