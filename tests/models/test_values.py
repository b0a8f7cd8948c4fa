"""Categories and waiting times from end to end: SaTScan's answers, users' words, and what a result says."""

import numpy as np
import pandas as pd
import pytest

import hotscan
from combinations import Kind
from hotscan.inference.montecarlo import stream
from reading import study_of

PLANAR = {"crs": "none", "trials": 0}


def patients(labels, size=120):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 100, (2, size))
    return pd.DataFrame({"x": x, "y": y, "stage": np.resize(np.array(labels, object), size)})


def sample(data, name, suffix, *columns):
    return pd.read_csv(data / "satscan" / f"{name}.{suffix}", sep=r"\s+", names=columns)


def test_satscans_ordinal_sample(cli, data, tmp_path):
    cases = sample(data, "MarylandEducation", "cas", "county", "people", "education")
    cases.merge(sample(data, "MarylandEducation", "geo", "county", "lat", "lon")).to_csv(tmp_path / "a.csv")
    flags = ["--model", "ordinal", "--value", "education", "--count", "people", "--trials", 99]
    top = cli("scan", "a.csv", *flags, "--json")["hotspots"][0]
    assert (round(top["llr"], 6), top["p_value"]) == (13898.859410, 0.01)


def test_satscans_exponential_sample(cli, data, tmp_path):
    cases = sample(data, "SurvivalFake", "cas", "place", "n", "day", "months", "censored")
    cases.merge(sample(data, "SurvivalFake", "geo", "place", "x", "y")).to_csv(tmp_path / "a.csv")
    flags = ["--model", "exponential", "--value", "months", "--censored", "censored", "--count", "n", "--time", "day"]
    flags += ["--start", "2000-01-01", "--end", "2005-12-31", "--time-unit", "day", "--trials", 19]
    top = cli("scan", "a.csv", *flags, "--crs", "none", "--alpha", 1, "--json")["hotspots"][0]
    assert round(top["llr"], 6) == 4.535506


@pytest.mark.parametrize(
    "order",
    [
        ["-1.5", "2", "10"],
        ["Stage I", "Stage IIa", "Stage IIb", "Stage IV", "Stage IX"],
        ["T2", "T10"],
        ["<5", "5-9", "10 to 19", "20+"],
        ["None", "Mild", "Moderate", "Severe"],
        ["Slight", "Serious", "Fatal"],
    ],
)
def test_an_order_that_the_words_show_is_found_and_stated(order):
    result = hotscan.scan(patients(order[::-1]), model="ordinal", value="stage", **PLANAR)
    assert result.hotspots.categories[0].tolist() == order and not result.input["dropped"]
    assert f"the categories are {', '.join(order)}" in " ".join(result.assumptions)


def test_any_other_order_is_given_or_typed():
    order = ["walked", "driven", "flown"]
    frame = patients(order)
    given = hotscan.scan(frame, model="ordinal", value="stage", order="Walked, driven,flown,sailed", **PLANAR)
    typed = frame.astype({"stage": pd.CategoricalDtype(order, ordered=True)})
    assert hotscan.scan(typed, model="ordinal", value="stage", **PLANAR).test == given.test
    upside_down = hotscan.scan(frame, model="ordinal", value="stage", order=order[::-1], direction="low", **PLANAR)
    assert upside_down.test["score"] == pytest.approx(given.test["score"])


def test_spellings_are_merged_and_missing_values_and_totals_are_counted():
    frame = patients(["Theft", "Theft", " theft", "FRAUD", "n/a", None, "Total", "unknown"]).assign(n=2)
    result = hotscan.scan(frame, model="multinomial", value="stage", count="n", **PLANAR)
    assert result.hotspots.categories[0].tolist() == ["FRAUD", "Theft"]
    assert result.input["dropped"] == {"total of other rows": 15, "no value": 45}


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (["b", "a"], {"model": "ordinal"}, "no order that hotscan knows.*--order A,B,C"),
        (["b", "a"], {"model": "ordinal", "order": "a,c"}, "has 'b', which --order lacks"),
        (["b", "a"], {"model": "ordinal", "order": "a,b,A"}, "names a category twice"),
        (["a", "A"], {"model": "ordinal"}, "Every value of 'stage' is 'A'"),
        (["a"], {"model": "multinomial"}, "Every value of 'stage' is 'a'"),
        ([""], {"model": "multinomial"}, "no usable events"),
        (range(120), {"model": "multinomial"}, "120 different values"),
        (["b", "a"], {"model": "multinomial", "direction": "low"}, "no high or low"),
        ([3, -1], {"model": "exponential"}, "row 2 of the column 'stage'"),
        ([3], {"model": "exponential"}, "Every value of 'stage' is 3"),
        ([1], {"model": "exponential", "censored": "stage"}, "Fewer than two times ended in an event"),
        ([1, 2], {"model": "exponential", "censored": "stage"}, "neither censored.*--censored 'stage=VALUE'"),
    ],
)
def test_bad_input(labels, options, message):
    with pytest.raises(hotscan.InputError, match=message):
        hotscan.scan(patients(list(labels)), value="stage", **options, **PLANAR)


def test_what_may_be_miscoded_draws_a_warning():
    assert "category 9 stands apart" in " ".join(
        hotscan.scan(patients([1, 2, 3, 9]), model="ordinal", value="stage", **PLANAR).warnings
    )
    frame = patients([0, 2, 5, 7, 30]).assign(status=np.arange(120) % 3 > 0)
    doubtful, clear = (
        hotscan.scan(frame, model="exponential", value="stage", censored=name, **PLANAR)
        for name in ("status", "status=False")
    )
    assert "--censored 'status=0'" in " ".join(doubtful.warnings) and "status" not in " ".join(clear.warnings)
    assert "Of 120 times, 40 ended without" in " ".join(clear.assumptions) and "zero counts as 1," in " ".join(
        clear.assumptions
    )


@pytest.mark.parametrize("each", [1, 500])
def test_trials_keep_the_totals_of_places_and_categories_and_vary_as_a_shuffle_does(each):
    fit = study_of(patients([1, 1, 2, 3], 12).assign(n=each), model="ordinal", value="stage", count="n", crs="none")[
        0
    ].fit
    tables = np.array([fit.sums(stream(0, trial)) for trial in range(2000)], float)
    assert (tables.sum(axis=1) == np.multiply([6, 3, 3], each)).all() and (tables.sum(axis=2) == each).all()
    variance = each * 0.25 * 0.75 * (11 * each) / (12 * each - 1)
    assert tables[..., 2].var(axis=0).mean() == pytest.approx(variance, rel=0.05)


@pytest.mark.parametrize("model", ["ordinal", "multinomial", "exponential"])
def test_a_result_recounts_is_described_and_is_stored(model, tmp_path):
    kind = Kind("circle", "auto", "llr", model, "retrospective")
    frame = kind.events(np.random.default_rng(0), 12)
    frame["grade"] = frame.grade.map(lambda grade: f"<b>{grade}" if model == "multinomial" else grade)
    options = kind.options() | {"trials": 19, "iterative": True}
    result = hotscan.scan(frame, out=tmp_path, **options)
    top = result.to_dict()["hotspots"][0]
    inside = frame.index.isin(result.members.query("rank == 1").row)
    if model == "exponential":
        rates = (~frame.censored).groupby(inside).sum() / frame.wait.groupby(inside).sum()
        assert (top["hazard_ratio"], top["mean_inside"]) == pytest.approx((rates[True] / rates[False], 1 / rates[True]))
        assert top["uncensored"] == (~frame.censored[inside]).sum()
    else:
        assert top["observed_by_category"] == pd.crosstab(inside, frame.grade).loc[True].tolist()
        assert top["excess"][-1] == "3" and top["share_inside"] > 0.6 > 0.15 > top["share_outside"]
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "How they differ" in report and "<b>3" not in report and result.settings["method"] == "centered"
    assert hotscan.load(tmp_path).to_dict() == result.to_dict()
    assert hotscan.scan(frame[::-1], **options).null.equals(result.null)
