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
