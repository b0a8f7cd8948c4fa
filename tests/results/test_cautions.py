"""Hints and warnings that keep a user from a wrong reading."""

import numpy as np
import pandas as pd
import pytest

import hotscan
from hotscan import InputError
from hotscan.output import prose

QUICK = {"crs": "none", "trials": 0, "max_hotspots": 1, "quiet": True}


def offences():
    kinds = np.resize(["HOME BURGLARY", "SHOP BURGLARY", "BURGLARY - I", "THEFT"], 200)
    return hotscan.simulate(points=200).assign(kind=kinds)


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ("burglary", "3 contain it: 'BURGLARY - I', 'HOME BURGLARY', 'SHOP BURGLARY'"),
        ("*BURGLARY*", "--where 'kind~.BURGLARY.'"),
        ("shop", "'SHOP BURGLARY'"),
        ("THEFT|SHOP BURGLARY", "repeat --where"),
        ("thetf", "Did you mean 'THEFT'"),
    ],
)
def test_a_value_that_no_row_has(value, hint):
    with pytest.raises(InputError, match=hint):
        hotscan.scan(offences(), where={"kind": value}, **QUICK)


def test_cases_can_be_named_as_rows_are_selected():
    result = hotscan.scan(offences(), model="bernoulli", case={"kind": ["HOME BURGLARY", "THEFT"]}, **QUICK)
    assert result.test["events"] == 100 and "kind=HOME BURGLARY|THEFT" in prose.method(result)


@pytest.mark.parametrize(("last", "warned"), [(30, True), (85, False)])
def test_a_last_day_that_is_cut_short(last, warned):
    days = pd.date_range("2024-01-01", periods=5).repeat([100, 100, 100, 100, last])
    events = hotscan.simulate(points=len(days)).assign(day=days)
    result = hotscan.scan(events, model="permutation", time="day", prospective=True, **QUICK)
    assert any("The last period has" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize(("options", "warned"), [({}, True), ({"max_radius": 100}, False)])
def test_a_hotspot_as_large_as_the_default_allows(options, warned):
    result = hotscan.scan(hotscan.simulate(points=5000, radius=350, center=(500, 500)), **QUICK, **options)
    assert any("as large as the default allows" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize(("longest", "given"), [(2, False), (10, True)])
def test_the_gumbel_tail_needs_enough_recent_events(longest, given):
    events = hotscan.simulate(points=200).assign(day=pd.date_range("2024-01-01", periods=50).repeat(4))
    options = QUICK | {"trials": 999, "alpha": 1, "min_radius": 150, "max_duration": longest}
    result = hotscan.scan(events, model="permutation", time="day", prospective=True, **options)
    assert ("p_gumbel" in result.hotspots) == given


@pytest.mark.parametrize(("withheld", "warned"), [(10, False), (50, True)])
def test_many_chosen_rows_without_a_place_are_warned_of(town, withheld, warned):
    chosen = town.index[town.kind == "Überfall"][:withheld]
    town = town.assign(**{name: town[name].mask(town.index.isin(chosen), 0) for name in ("latitude", "longitude")})
    result = hotscan.scan(town, where={"kind": "Überfall"}, trials=0)
    assert any(warning.startswith("50% of the chosen rows") for warning in result.warnings) == warned
    assert ("no real place" in " ".join(result.warnings)) == warned


def test_an_offence_whose_places_are_all_withheld_is_named_as_a_cause(town):
    town = town.assign(**{name: town[name].mask(town.kind == "Überfall", 0) for name in ("latitude", "longitude")})
    with pytest.raises(InputError, match="withhold the places of some offences"):
        hotscan.scan(town, where={"kind": "Überfall"})


def counties():
    places = hotscan.simulate(points=60, hotspots=0)
    return places.assign(name=[f"County {i}" for i in places.index], people=1000, cases=5 + 20 * (places.x < 300))


@pytest.mark.parametrize(("bands", "warning"), [(60, "explain away 98% of any hotspot"), (4, None)])
def test_a_covariate_that_tells_the_places_apart_is_warned_of(bands, warning):
    rows = counties().assign(poverty=np.arange(60) % bands)
    result = hotscan.scan(rows, model="poisson", count="cases", population="people", covariate="poverty", **QUICK)
    about = [one for one in result.warnings if "--covariate" in one]
    assert warning in about[0] if warning else not about
    assert f"The expected cases allow for {bands} strata (--covariate)." in result.assumptions


def test_places_may_be_labelled_by_their_own_names_and_all_are_counted():
    result = hotscan.scan(counties(), model="poisson", count="cases", population="people", label="name", **QUICK)
    assert result.hotspots.place[0].endswith(f" and {len(result.members) - 3} more")
    assert "describes no hotspot" not in " ".join(result.warnings)
