"""The manual's table of what works with what."""

import numpy as np
import pytest

import hotscan
from combinations import ALL, supported
from conftest import ROOT

SUPPORTED = supported(ROOT / "docs" / "choosing.md")


@pytest.mark.parametrize("combination", SUPPORTED, ids="-".join)
def test_a_supported_combination_finds_a_planted_hotspot(combination):
    events = combination.events(np.random.default_rng(0), risk=12)
    top = hotscan.scan(events, trials=19, max_hotspots=1, **combination.options()).hotspots.iloc[0]
    assert top.p_value == 0.05 and top["shape"] == combination.shape and np.hypot(top.x - 40, top.y - 60) < 18
    assert combination.time == "space" or (top.start, top.end) == ("2024-01-09", "2024-01-10")


def test_all_others_are_refused_by_name_before_anything_is_read():
    assert set(SUPPORTED) < set(ALL)
    for combination in set(ALL) - set(SUPPORTED):
        with pytest.raises(hotscan.InputError, match="--method|--statistic|--shape|--model|--time"):
            hotscan.scan("no such file", **combination.options())
