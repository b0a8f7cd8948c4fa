"""Every combination that the tables of models, shapes and searches allow, and every one that they do not."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import hotscan
from combinations import ADJOINING, ALL, SUPPORTED, VARIED
from hotscan.models.protocol import model_named
from hotscan.shapes.protocol import shape_named

SETS = 40
# The calibration benchmark has them all. Here, each variation of a model has one way of scanning.
SOME_VARIED = list(
    {
        (one.variation, one.model): one for one in VARIED if one.shape == "circle" and one.time != "retrospective"
    }.values()
) + [one for one in VARIED if one.variation == "restricted"]
# Any family of zones is walked alike, so the other shapes have just one combination for each walk.
WALKS = ("uniform", "space"), ("poisson", "space"), ("permutation", "prospective"), ("normal", "space")
CALIBRATED = [
    one
    for one in SUPPORTED
    if one.method != "dgplmr" and (one.shape in ("circle", "ring", "everywhere") or (one.model, one.time) in WALKS)
]


def long_unless_plain(one):
    is_plain = one.method in ("auto", "centered") and (one.shape == "circle" or one[3:5] == ("poisson", "space"))
    return pytest.param(one, marks=[] if is_plain and not one.variation else pytest.mark.long)


@pytest.mark.parametrize("combination", list(map(long_unless_plain, SUPPORTED + VARIED)), ids=str)
def test_a_supported_combination_finds_a_planted_hotspot(combination):
    is_low = combination.variation in ("low", "both")
    events = combination.events(np.random.default_rng(0), risk=0.05 if is_low else 12)
    top = hotscan.scan(events, trials=19, max_hotspots=1, cores=False, **combination.options()).hotspots.iloc[0]
    assert top.p_value == 0.05 and top["shape"] == combination.shape
    assert combination.model == "multinomial" or top.direction == ("low" if is_low else "high")
    within = 22 if is_low and combination.method == "centered" else 18  # a gap has no event to centre a circle on
    within += 4 * (is_low and combination.shape == "ellipse")  # which reaches into it from farther away
    within += 12.5 * (combination.shape in ADJOINING)  # any of its squares may be the centre
    assert combination.shape == "everywhere" or np.hypot(top.x - 40, top.y - 60) < within
    assert combination.time == "space" or (top.start, top.end) == ("2024-01-09", "2024-01-10")


def test_all_others_are_refused_by_name_before_anything_is_read():
    """Unless a default gives way: `auto` to centred circles, or the uniform model to the steady one."""
    assert set(SUPPORTED) < set(ALL)
    for combination in set(ALL) - set(SUPPORTED):
        meant = combination._replace(method="centered") if combination.method == "auto" else combination
        meant = meant._replace(model="steady") if (meant.shape, meant.model) == ("everywhere", "uniform") else meant
        message = "no such file" if meant in SUPPORTED else "--method|--statistic|--shape|--model|--time"
        with pytest.raises(hotscan.InputError, match=message):
            hotscan.scan("no such file", **combination.options())


@pytest.mark.long
def test_a_refusal_names_only_what_works():
    advised = 0
    for combination in set(ALL) - set(SUPPORTED):
        with pytest.raises(hotscan.InputError) as refusal:
            hotscan.scan("no such file", **combination.options())
        advice = str(refusal.value).partition(". Use ")[2]
        changes = {name: re.findall(r"\w+", values) for name, values in re.findall(r"--(\w+) ([^-]+)", advice)}
        for values in itertools.product(*(set(own) - {"or", "with"} for own in changes.values())) if changes else []:
            mended = combination._replace(**dict(zip(changes, values, strict=True)))
            advised += 1
            with pytest.raises(hotscan.InputError, match="no such file|needs dates|--time"):
                hotscan.scan("no such file", **mended.options())
    assert advised > 1000


@pytest.mark.long
@pytest.mark.parametrize("combination", CALIBRATED + SOME_VARIED, ids=str)
def test_a_supported_combination_is_calibrated(combination):
    """The data's rank among nine trials is uniform. Its mean shows a bias from far fewer sets than its tail would."""
    quick = {"trials": 9, "alpha": 0.1, "early_stop": False, "max_hotspots": 1, "cores": False, "workers": 1}
    ranks = [
        10
        * hotscan.scan(
            combination.events(np.random.default_rng(seed)), seed=seed, **quick, **combination.options()
        ).test["p_value"]
        for seed in range(SETS)
    ]
    assert abs(np.mean(ranks) - 5.5) < 3.3 * np.sqrt(99 / 12 / SETS)


def test_an_option_that_the_model_or_shape_would_ignore_is_refused():
    for options, message in [
        ({"case": "a"}, "--case needs --model bernoulli or poisson."),
        ({"model": "poisson", "edge_correction": False}, "--no-edge-correction needs --model uniform."),
        ({"model": "bernoulli", "population_layer": pd.DataFrame()}, "--population-layer needs --model poisson."),
        ({"min_width": 5}, "--min-width needs --shape ring."),
    ]:
        with pytest.raises(hotscan.InputError) as error:
            hotscan.scan("no such file", **options)
        assert str(error.value) == message


@pytest.mark.parametrize("named", [model_named, shape_named])
def test_an_unknown_name_is_never_taken_for_another(named):
    with pytest.raises(hotscan.InputError, match="There is no .* 'protocol' in this hotscan"):
        named("protocol")
