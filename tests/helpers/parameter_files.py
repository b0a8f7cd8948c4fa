"""Random SaTScan studies, as its own files; and its output files, read back and compared."""

import contextlib
import datetime as dt
import math
import os
import random
import re
import subprocess

import shapefile

from hotscan.analyses.satscan.reading.keys import DEFAULTS, LATEST, home_of
from hotscan.analyses.satscan.writing.summary import LABELS
from hotscan.commands.batch import batch
from hotscan.messages.errors import InputError

POISSON, BERNOULLI, PERMUTATION, ORDINAL, EXPONENTIAL, NORMAL, _, MULTINOMIAL = range(8)
TABLES = ("col", "sci", "gis", "rr")
UNTESTED = ["--ResultsFile", "out.txt", "--MonteCarloReps", "0", "--all-out", "--PrintAsciiColumnHeaders", "y"]
UNTESTED += ["--NumberParallelProcesses", "1", "--LaunchMapViewer", "n", "--LogRunToHistoryFile", "n"]
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]\d+)?)")


def random_settings(r):
    """Mostly ones that SaTScan accepts."""

    def sometimes(chance, **settings):
        return settings if r.random() < chance else {}

    analysis = r.choice([1, 1, 1, 3, 3, 3, 4, 4, 4, 2, 6])
    in_time, in_space = analysis > 1, analysis not in (2, 6)
    counts = [POISSON, POISSON, BERNOULLI] + [PERMUTATION] * 2 * (in_time and in_space)
    model = r.choice(counts if r.random() < 0.75 else [ORDINAL, EXPONENTIAL, NORMAL, MULTINOMIAL])
    s = {"AnalysisType": analysis, "ModelType": model, "CaseFile": "s.cas", "CoordinatesFile": "s.geo"}
    s |= {"ScanAreas": 1 if model == MULTINOMIAL else r.choice([1, 1, 2, 3]), "CoordinatesType": r.choice([0, 1])}
    s |= {POISSON: {"PopulationFile": "s.pop"}, BERNOULLI: {"ControlFile": "s.ctl"}}.get(model, {})
    s |= _random_times(r, in_time, model)
    if model in counts and r.random() < 0.15:
        s |= {key + "2": "t" + s[key][1:] for key in ("CaseFile", "ControlFile", "PopulationFile") if key in s}
        s["MultipleDataSetsPurposeType"] = r.choice([0, 1])
    if model in (*counts, EXPONENTIAL):
        s |= sometimes(0.3, MinimumCasesInHighRateClusters=r.choice([3, 5, 12]))
        s |= sometimes(0.15, RiskLimitHighClusters="y", RiskThresholdHighClusters=r.choice([1.3, 2.1]))
        s |= sometimes(0.15, RiskLimitLowClusters="y", RiskThresholdLowClusters=r.choice([0.31, 0.71]))
    if in_time and model == POISSON:
        s |= sometimes(0.4, TimeTrendAdjustmentType=r.choice([1, 2, 3, 4] if in_space else [2, 3]))
        s |= sometimes(0.25 * in_space, SpatialAdjustmentType=r.choice([1, 1, 2])) | {"TimeTrendPercentage": 7.5}
    s |= sometimes(0.2 * (in_time and in_space and model == BERNOULLI), TimeTrendAdjustmentType=4)
    if not in_time or not in_space or model == PERMUTATION:
        s |= sometimes(0.15, IterativeScan="y", IterativeScanMaxIterations=3, IterativeScanMaxPValue=1)
    if not in_space:
        return s

    s["MaxSpatialSizeInPopulationAtRisk"] = r.choice([50, 49.9, 25.1, 12.1])
    s["CriteriaForReportingSecondaryClusters"] = r.choice([0, 0, 0, 1, 2, 3, 4, 5])
    zones = r.choice(["circles"] * 6 + ["grid", "ellipses", "network", "lists"])
    s |= {
        "grid": {"UseGridFile": "y", "GridFile": "s.grd"},
        "ellipses": {"SpatialWindowShapeType": 1, "CoordinatesType": 0, "NonCompactnessPenalty": r.randrange(3)}
        | {"EllipseShapes": "1.5,2,3,4,5", "EllipseAngles": "4,6,9,12,15"},
        "network": {"UseLocationsNetworkFile": "y", "LocationsNetworkFilename": "s.net"},
        "lists": {"UseNeighborsFile": "y", "NeighborsFilename": "s.nei"},
    }.get(zones, {})
    has_distances = zones != "lists"
    s |= sometimes(0.3 * has_distances, UseDistanceFromCenterOption="y", MaxSpatialSizeInDistanceFromCenter=35.5)
    if r.random() < 0.2:
        s |= {"UseReportOnlySmallerClusters": "y", "MaxSpatialSizeInPopulationAtRisk_Reported": 11.1}
        near = {"UseDistanceFromCenterOption_Reported": "y", "MaxSpatialSizeInDistanceFromCenter_Reported": 19.5}
        s |= sometimes(0.5 * has_distances, **near)
    if not in_time and model not in (ORDINAL, MULTINOMIAL) and "IterativeScan" not in s:
        s |= sometimes(0.3, ReportGiniClusters="y", GiniIndexClusterReportingType=r.choice([0, 0, 1]))
    s |= sometimes(0.1 * (in_time and model != PERMUTATION), IncludePurelyTemporal="y")
    return s | sometimes(0.05, ReportHierarchicalClusters="n")


def _random_times(r, in_time, model):
    precision = r.choice([1, 2, 3, 3, 3, 4] if in_time else [0, 0, 1, 3])
    unit = 4 if precision == 4 else min(r.choice([1, 2, 3, 3]), precision) or 1
    step = r.choice([1, 1, 2, 3] if unit < 3 else [1, 1, 3, 7])
    units = r.randint(8, 16) * step + r.randrange(step)
    start = dt.date(
        r.randint(1995, 2015), r.randint(1, 12) if precision > 1 else 1, r.randint(1, 28) if precision > 2 else 1
    )
    after = start + dt.timedelta(math.ceil(units * {1: 365.25, 2: 30.4}.get(unit, 1)) + r.randrange(4))
    after = after.replace(**{1: {"month": 1, "day": 1}, 2: {"day": 1}}.get(precision, {}))
    dates = (3, units + 2) if precision == 4 else (f"{day:%Y/%m/%d}" for day in (start, after - dt.timedelta(1)))
    s = {"PrecisionCaseTimes": precision} | dict(zip(("StartDate", "EndDate"), dates, strict=True))
    if not in_time:
        return s
    s |= {"TimeAggregationUnits": unit, "TimeAggregationLength": step, "IncludeClusters": int(r.random() < 0.1)}
    is_percentage = r.random() < 0.5
    s["MaxTemporalSizeInterpretation"] = int(not is_percentage)
    s["MaxTemporalSize"] = r.choice([35, 50]) if is_percentage else r.randint(2 * step, units // 2 - 1)
    s["MinimumTemporalClusterSize"] = r.choice([1, 1, r.randint(1, 2 * step)])
    has_weekdays = (unit, step) == (3, 1) and model in (POISSON, PERMUTATION) and (after - start).days >= 14
    return s | ({"AdjustForWeeklyTrends": "y"} if has_weekdays and r.random() < 0.7 else {})


def in_sections(settings):
    sections = {}
    for key, value in settings.items():
        numbered = "Polygons" if key.startswith("Polygon") else "Input" if "-" in key else "Multiple Data Sets"
        section = home_of(key, LATEST)[0] if key in DEFAULTS else numbered
        sections.setdefault(section, {})[key] = value
    return sections


def parameter_text(sections):
    return "".join(f"[{name}]\n" + "".join(f"{k}={v}\n" for k, v in own.items()) for name, own in sections.items())


def write_study(folder, seed, sections=None):
    """Made-up data for these settings, or for random ones. Gives the parameter file."""
    r = random.Random(seed)
    sections = sections or in_sections(random_settings(r))
    (folder / "s.prm").write_text(parameter_text(sections))
    _Writer(folder, r, {key: str(value) for own in sections.values() for key, value in own.items()}).write_all()
    return folder / "s.prm"


class _Writer:
    def __init__(self, folder, r, settings):
        self.folder, self.r, self.s = folder, r, settings
        self.model = int(settings.get("ModelType", 0))
        self.precision = int(settings.get("PrecisionCaseTimes", 1))
        self.first, self.last = (self._day(settings[key]) for key in ("StartDate", "EndDate"))
        self.names = [f"L{number}" for number in r.sample(range(99), r.randint(12, 30))]
        self.sizes = [r.uniform(0.2, 2) for _ in self.names]
        is_regular = r.random() < 0.15 and settings.get("SpatialWindowShapeType") != "1"
        self.points = [(i % 5 * 20, i // 5 * 20) if is_regular else self._point() for i in range(len(self.names))]
        if r.random() < 0.15 and not {"s.net", "s.nei"} & set(settings.values()):
            self.points[0] = self.points[-1]
        is_mapped = "CaseFile-SourceFieldMap" in settings
        has_strata = self.model in (POISSON, PERMUTATION) and not is_mapped and r.random() < 0.3
        self.strata = r.choice([[["a"], ["b"]], [["a", "m"], ["a", "f"], ["b", "m"]]]) if has_strata else [[]]
        self.is_weighted = r.random() < 0.4

    def _day(self, text):
        return int(text) if self.precision == 4 else dt.date(*map(int, text.split("/"))).toordinal()

    def _date(self, day, precision):
        if self.precision == 4:
            return [day]
        return ["/".join(map(str, dt.date.fromordinal(day).timetuple()[:precision]))] if precision else []

    def _point(self):
        return round(self.r.uniform(0, 100), 3), round(self.r.uniform(0, 100), 3)

    def _written(self, point):
        x, y = point
        return [x, y] if self.s.get("CoordinatesType") == "0" else [round(40 + y / 100, 6), round(x / 100 - 75, 6)]

    def _nearest(self, point):
        return sorted(range(len(self.names)), key=lambda i: math.dist(point, self.points[i]))

    def write_all(self):
        r = self.r
        self._write(
            "CoordinatesFile", [[name, *self._written(at)] for name, at in zip(self.names, self.points, strict=True)]
        )
        self._write("GridFile", [self._written(self._point()) for _ in range(15)])
        nearest = [[self.names[i] for i in self._nearest(point)] for point in self.points]
        self._write("NeighborsFilename", sorted(own[: r.randint(4, 12)] for own in nearest))
        links = {tuple(sorted([own[0], other])) for own in nearest for other in own[1:4]}
        is_measured = r.random() < 0.5
        self._write(
            "LocationsNetworkFilename", [[*link, *[round(r.uniform(3, 25), 3)] * is_measured] for link in sorted(links)]
        )
        for suffix in ("", "2", "3"):
            self._write(f"CaseFile{suffix}", self._events(r.randint(80, 200), r.randint(0, 25)))
            self._write(f"ControlFile{suffix}", self._events(r.randint(200, 500), 0))
            self._write(f"PopulationFile{suffix}", self._censuses())

    def _events(self, usual, extra):
        r = self.r
        more = 1 + int(self.s.get("MinimumCasesInHighRateClusters", 2)) // 15
        hot = self._nearest(r.choice(self.points))[:4]
        short = (self.last - self.first) // 5
        burst = self.last - short if self.s["AnalysisType"] in "46" else r.randint(self.first, self.last - short)
        places = r.choices(range(len(self.names)), self.sizes, k=usual * more) + r.choices(hot, k=extra * more)
        rows = []
        for number, place in enumerate(places):
            is_extra = number >= usual * more
            day = r.randint(burst, burst + short) if is_extra else r.randint(self.first, self.last)
            count = 1 if self.model == NORMAL and self.is_weighted else r.choice([1, 1, 2, 3])
            rows.append([self.names[place], count, *self._date(day, self.precision), *self._values(is_extra)])
        return rows

    def _values(self, is_extra):
        r = self.r
        value = round(r.expovariate(0.05 if is_extra else 0.1) + 0.01, 3)
        return {
            ORDINAL: [min(int(value // 6), 3)],
            MULTINOMIAL: ["abcd"[min(int(value // 6), 3)]],
            EXPONENTIAL: [value, int(r.random() < 0.3)],
            NORMAL: [value, *[round(r.uniform(0.5, 4), 2)] * self.is_weighted],
        }.get(self.model, r.choice(self.strata))

    def _censuses(self):
        """All data sets have the same dates, or SaTScan would misstate their populations."""
        r = random.Random(self.first)
        precision = r.choice([1, 1, 2, 3])
        days = [r.randint(self.first - 400, self.last + 400) for _ in range(r.choice([1, 2, 4]))]
        if precision == 3 and self.last - self.first < 40 and r.random() < 0.5:
            days = range(self.first, self.last + 1)
        if "PopulationFile-SourceFieldMap" in self.s:
            days = days[:1]
        dates = sorted({self._date(day, precision)[0] for day in days})
        places = zip(self.names, self.sizes, strict=True)
        return [
            [name, date, round(size * self.r.uniform(800, 1200)), *stratum]
            for name, size in places
            for date in dates
            for stratum in self.strata
        ]

    def _write(self, key, rows):
        if not self.s.get(key):
            return
        path = self.folder / self.s[key]
        entries = self.s.get(f"{key}-SourceFieldMap", "").split(",")
        points = [row[:0:-1] for row in rows]
        if entries[0]:
            columns = {int(entry): field for field, entry in enumerate(entries) if entry.isdecimal()}
            rows = [[row[columns[i]] if i in columns else "x" for i in range(1, max(columns) + 1)] for row in rows]
        if self.s.get(f"{key}-SourceType") == "2":
            with shapefile.Writer(path) as writer:
                for number in range(len(rows[0])):
                    writer.field(f"F{number}", "C", 20)
                for row, point in zip(rows, points, strict=True):
                    writer.record(*map(str, row))
                    writer.point(*(point if "shapeX" in entries else (0, 0)))
            return
        header = [["name"] * len(rows[0])] * (self.s.get(f"{key}-SourceFirstRowHeader") == "y")
        delimiter = self.s.get(f"{key}-SourceDelimiter", "").strip('" ') or " "
        path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in header + rows))


def clusters_in(text):
    """Each one's lines, as pairs of a label and a value."""
    blocks = re.findall(r"^\d+\.(Location IDs included.*?)(?=\n\n|\n *_)", text, re.MULTILINE | re.DOTALL)
    return [_pairs(block) for block in blocks]


def _pairs(block):
    lines = re.sub(r"\n {20,}", " ", block).splitlines()
    return [[part.strip(" .") for part in line.partition(": ")[::2]] for line in lines]


def run_ours(file, *arguments):
    """In this process. Whether it accepts the file."""
    try:
        with contextlib.redirect_stdout(None):
            batch.main([str(file), *arguments], standalone_mode=False)
    except InputError:
        return False
    return True


def run_theirs(file, *arguments):
    done = subprocess.run([os.environ["SATSCAN_BIN"], file, *arguments], capture_output=True, cwd=file.parent)
    return done.returncode == 0


def output_of(run, file, *arguments):
    """None if the file is refused."""
    for old in file.parent.glob("out.*"):
        old.unlink()
    return read_output(file) if run(file, *arguments) else None


def read_output(file):
    """All that does not depend on the trials."""
    folder = file.parent
    text = (folder / "out.txt").read_text()
    found = {
        "clusters": clusters_in(text),
        "summary": _pairs(re.search(r"SUMMARY OF DATA\n\n(.*?)\n[_\n]", text, re.DOTALL)[1]),
    }
    for kind in TABLES:
        if (path := folder / f"out.{kind}.txt").exists():
            found[kind] = [line.split() for line in path.read_text().splitlines()]
    if "gis" in found:  # SaTScan's rows come in no order
        found["gis"][1:] = sorted(found["gis"][1:], key=lambda row: (int(row[1]), row[0]))
    return without_misprints(found, file.read_text(errors="replace"))


def is_alike(ours, theirs):
    """Numbers may differ in their last digit, and by the rounding of SaTScan's single precision."""
    if not isinstance(theirs, str):
        return len(ours) == len(theirs) and all(map(is_alike, ours, theirs))
    ours, theirs = NUMBER.split(ours), NUMBER.split(theirs)
    return ours[::2] == theirs[::2] and all(map(_is_close, ours[1::2], theirs[1::2]))


def _is_close(ours, theirs):
    last_digit = 10.0 ** -len(theirs.partition(".")[2]) if "." in theirs else 0
    return math.isclose(float(ours), float(theirs), rel_tol=2e-5, abs_tol=max(1.01 * last_digit, 2e-5))


def _score(cluster):
    labels = dict(cluster)
    return labels.get("Test statistic") or labels["Log likelihood ratio"]


def without_misprints(found, settings):
    """What SaTScan gets wrong, where it lists the right clusters. docs/satscan.md says what."""
    is_gini = "ReportGiniClusters=y" in settings and "AnalysisType=1" in settings
    is_retrospective = "AnalysisType=2" in settings or "AnalysisType=3" in settings
    is_stratified = "TimeTrendAdjustmentType=4" in settings and is_retrospective
    is_weighted = "Total weights" in str(found["summary"]) and is_retrospective
    labels = ["Population"]  # it may be rounded the other way; the tables have it with decimals
    labels += ["Span"] * is_gini + ["Expected cases", "Observed / expected"] * is_stratified
    labels += ["Annual cases / 100000"] * ("IterativeScan=y" in settings)
    labels += [LABELS[name] for name in LABELS if name not in ("EXPECTED", "ODE")] * is_weighted
    tables = ["col", "gis"] * is_gini + ["col", "sci", "gis"] * (is_stratified or is_weighted)
    clusters = [[line for line in one if line[0] not in labels] for one in found["clusters"]]
    return {name: rows for name, rows in found.items() if name not in tables} | {"clusters": clusters}


def verdict(ours, theirs):
    """'same', 'tie', or the first thing that differs."""
    for number, (one, other) in enumerate(zip(ours["clusters"], theirs["clusters"], strict=False), 1):
        window, their_window = (
            [dict(own).get(key) for key in ("Location IDs included", "Time frame")] for own in (one, other)
        )
        is_other = window != their_window or not is_alike(one[1], other[1])
        if is_other and _is_close(_score(one), _score(other)):
            return "tie"
        if not is_alike(one, other):
            return f"cluster {number}"
    return next((name for name in theirs if not is_alike(ours.get(name, []), theirs[name])), "same")
