"""Small random studies for the models and options that SaTScan has too, as hotscan's rows and as SaTScan's files."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

FIRST = np.datetime64("2024-01-01")
DAYS = 12
MODELS = {"poisson": 0, "steady": 0, "bernoulli": 1, "permutation": 2, "ordinal": 3, "exponential": 4, "normal": 5}
MODELS |= {"multinomial": 7}
TIMES = ("space", "retrospective", "prospective")
DIRECTIONS = ("high", "low", "both")


class Study(NamedTuple):
    rows: pd.DataFrame
    options: dict
    time: str

    @property
    def lists_one(self):
        return self.time == "retrospective" or "shape" in self.options

    def for_satscan(self, folder, trials):
        """Writes its files, and returns the path of the parameters."""
        options = self.options
        in_time = self.time != "space"
        analyses = (
            {"retrospective": 2, "prospective": 6} if "shape" in options else dict(zip(TIMES, (1, 3, 4), strict=True))
        )
        _write(folder / "s.geo", self.rows[["place", "x", "y"]].drop_duplicates())
        streams = [own for _, own in self.rows.groupby("kind")] if "stream" in options else [self.rows]
        files = [self._files(own, folder, number) for number, own in enumerate(streams, 1)]
        sections = {
            "Input": files[0]
            | {"CoordinatesFile": folder / "s.geo", "CoordinatesType": 0, "PrecisionCaseTimes": 3 * in_time}
            | {"StartDate": "2024/1/1", "EndDate": f"2024/1/{DAYS}"},
            "Analysis": {
                "AnalysisType": analyses[self.time],
                "ModelType": MODELS[options["model"]],
                "ScanAreas": 1 + DIRECTIONS.index(options.get("direction", "both" if "split" in options else "high")),
                "TimeAggregationUnits": 3 * in_time,
                "TimeAggregationLength": 1,
            },
            "Output": {"ResultsFile": folder / "out.txt", "MostLikelyClusterEachCentroidASCII": "y"}
            | {"CensusAreasReportedClustersASCII": "n" if "shape" in options else "y"},
            "Multiple Data Sets": {"MultipleDataSetsPurposeType": int(options.get("adjust_streams", 0))}
            | {f"{key}{number}": path for number, own in enumerate(files[1:], 2) for key, path in own.items()},
            "Spatial Window": {"MaxSpatialSizeInPopulationAtRisk": 100 * options.get("max_share", 0.5)},
            "Temporal Window": {"MaxTemporalSizeInterpretation": 1, "MaxTemporalSize": options.get("max_duration", 1)},
            "Space and Time Adjustments": {
                "TimeTrendAdjustmentType": {"none": 0, "log-linear": 3, "stratified": 4}[
                    options.get("adjust_time", "none")
                ],
                "SpatialAdjustmentType": options.get("adjust_space", 0)
                * (1 + (options.get("adjust_time") == "stratified")),
            },
            "Inference": {"MonteCarloReps": trials, "PValueReportType": 1},
            "Spatial Output": {"LaunchMapViewer": "n", "ReportGiniClusters": "n", "ReportHierarchicalClusters": "y"},
            "Other Output": {"PrintAsciiColumnHeaders": "y"},
            "Run Options": {"NumberParallelProcesses": 0 if trials else 1, "LogRunToHistoryFile": "n"},
            "System": {"Version": "10.3.2"},
        }
        lines = [
            line for name, keys in sections.items() for line in (f"[{name}]", *map("{}={}".format, keys, keys.values()))
        ]
        (folder / "s.prm").write_text("\n".join(lines))
        return folder / "s.prm"

    def _files(self, rows, folder, number):
        options = self.options
        if "split" in options:
            is_later = rows.day >= options["split"]
            rows = rows.assign(cases=rows.cases * is_later, controls=rows.cases * ~is_later)
        day = ["day"] * (self.time != "space")
        values = [options[name] for name in ("value", "weight", "censored") if name in options]
        tables = {"CaseFile": rows[rows.cases > 0][["place", "cases", *day, *values]]}
        if options["model"] == "bernoulli":
            tables["ControlFile"] = rows[rows.controls > 0][["place", "controls", *day]]
        if options["model"] == "poisson":
            tables["PopulationFile"] = rows.assign(year=2024)[["place", "year", "people"]].drop_duplicates()
        return {key: _write(folder / f"{key}{number}", table) for key, table in tables.items()}


def _write(path, table):
    table.to_csv(path, sep=" ", header=False, index=False, date_format="%Y/%m/%d")
    return path


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _places(rng, size):
    x, y = rng.uniform(0, 100, (2, size)).round(4)
    lean = np.where(np.hypot(x - x[0], y - y[0]) < 30, _pick(rng, (0.5, 1, 1.8)), 1)
    return pd.DataFrame({"place": [f"P{i}" for i in range(size)], "x": x, "y": y, "lean": lean})


def _study(rng, rows, time, **options):
    options |= {"method": "centered", "x": "x", "y": "y", "crs": "none", "count": "cases"}
    if time != "space":
        options |= {"time": "day", "time_unit": "day", "start": str(FIRST), "end": str(FIRST + DAYS - 1)}
        options |= {"max_duration": int(rng.integers(1, 7)), "prospective": time == "prospective"}
    return Study(rows, options, time)


def counts(rng, places=None, models=("poisson", "bernoulli", "permutation"), times=TIMES, streams=1, **options):
    """A table of all places and days. Lists among the `options` are chosen from."""
    options = {name: _pick(rng, value) if isinstance(value, tuple) else value for name, value in options.items()}
    model = _pick(rng, models)
    time = _pick(rng, times[-2:] if model == "permutation" else times)
    sites = _places(rng, places or rng.integers(12, 30))
    days = pd.DataFrame({"day": FIRST + np.arange(1 if time == "space" else DAYS)})
    kinds = pd.DataFrame({"kind": list("abc")[:streams]})
    rows = sites.merge(kinds, how="cross")
    rows = rows.assign(people=rng.integers(200, 2000, len(rows))).merge(days, how="cross")
    risk = np.where((rows.day >= FIRST + 8) | (time == "space"), rows.lean, 1) * rows.kind.map(
        {"a": 1, "b": 0.4, "c": 2}
    )
    rate = rows.people / (100 if time == "space" and not places else 700)
    rows = rows.assign(cases=rng.poisson(rate * risk), controls=1 + rng.poisson(3 * rate))
    options |= {"poisson": {"population": "people"}, "bernoulli": {"control": "controls"}}.get(model, {})
    options |= {"stream": "kind"} if streams > 1 else {}
    rows = rows[rows.cases > 0] if model == "permutation" else rows
    return _study(rng, rows.reset_index(drop=True), time, model=model, **options)


def values(model, rng, places=None, times=TIMES, **options):
    options = {name: _pick(rng, value) if isinstance(value, tuple) else value for name, value in options.items()}
    sites = _places(rng, places or rng.integers(12, 30))
    rows = sites if places else sites.sample(rng.integers(80, 200), replace=True, random_state=rng)
    size = len(rows)
    rows = rows.reset_index(drop=True).assign(
        day=FIRST + rng.integers(0, DAYS, size),
        cases=1 if places or model == "normal" else rng.integers(1, 4, size),
        value=(rng.exponential(10, size) * (1 if places else rows.lean.to_numpy()) + 0.01).round(3),
        weight=rng.uniform(0.5, 5, size).round(2),
        censored=(rng.random(size) < 0.3).astype(int),
    )
    if model in ("ordinal", "multinomial"):
        rows["value"] = 1 + np.searchsorted([3, 8, 15][: 3 if places else rng.integers(2, 4)], rows.value)
    options |= {"normal": {"weight": "weight"}, "exponential": {"censored": "censored"}}.get(model, {})
    return _study(rng, rows, _pick(rng, times), model=model, value="value", **options)


def change(rng):
    study = counts(rng, models=("permutation",))
    options = {"model": "bernoulli", "split": str(FIRST + 8), "time": "day", "max_share": _pick(rng, (0.5, 0.25))}
    return Study(study.rows, _study(rng, study.rows, "space").options | options, "space")


def in_time_alone(rng):
    common = {"times": TIMES[1:], "shape": "everywhere", "direction": DIRECTIONS}
    if rng.random() < 0.3:
        return values(_pick(rng, ("ordinal", "exponential", "normal")), rng, **common)
    return counts(rng, models=("poisson", "bernoulli", "steady"), **common)


SHARES = 0.5, 0.25
ADDITIONS = {
    "Low, or both": partial(counts, direction=DIRECTIONS[1:], max_share=SHARES),
    "Change": change,
    "Ordinal": partial(values, "ordinal", direction=DIRECTIONS, max_share=SHARES),
    "Multinomial": partial(values, "multinomial", max_share=SHARES),
    "Exponential": partial(values, "exponential", direction=DIRECTIONS, max_share=SHARES),
    "Weighted normal": partial(values, "normal", direction=DIRECTIONS, max_share=SHARES),
    "Streams": partial(counts, streams=3, direction=DIRECTIONS, max_share=SHARES),
    "Adjusting for streams": partial(counts, streams=2, adjust_streams=True, direction=DIRECTIONS, max_share=SHARES),
    "Time alone": in_time_alone,
    "Adjusting for space": partial(
        counts, models=("poisson",), times=TIMES[1:], adjust_space=True, direction=DIRECTIONS,
        adjust_time=("none", "none", "log-linear", "stratified"),
    ),
}  # fmt: skip
TIMED = {
    **{model: partial(values, model, times=TIMES[:1]) for model in ("ordinal", "multinomial", "exponential")},
    "weighted normal": partial(values, "normal", times=TIMES[:1]),
    "Poisson, both": partial(counts, models=("poisson",), times=TIMES[:1], direction="both"),
    "Poisson, three streams": partial(counts, models=("poisson",), times=TIMES[:1], streams=3),
}
