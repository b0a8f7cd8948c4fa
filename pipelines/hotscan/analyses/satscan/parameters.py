"""Read a SaTScan parameter file, and refuse every setting that would change the answer and is not supported."""

import math
import re
from pathlib import Path, PureWindowsPath

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.read.text import read_text

# The supported values of each setting that has unsupported ones, SaTScan's default first, and their meaning.
LIMITED = {
    "AnalysisType": ("1 3 4", "purely spatial, retrospective and prospective space-time analyses"),
    "ModelType": ("0 1 2 6", "the Poisson, Bernoulli, permutation and continuous Poisson models"),
    "ScanAreas": ("1", "scans for high rates"),
    "PrecisionCaseTimes": ("1 0 2 3 4", "no time, years, months, days and generic times"),
    "CoordinatesType": ("1 0", "Cartesian coordinates, and latitude and longitude"),
    "MultipleCoordinatesType": ("0", "one location for each observation"),
    "SpatialWindowShapeType": ("0", "circles"),
    "IsotonicScan": ("0", "the standard scan"),
    "TimeTrendAdjustmentType": ("0", "no adjustment for time trends"),
    "SpatialAdjustmentType": ("0", "no spatial adjustment"),
    "PValueReportType": ("0 1 2", "Monte Carlo p-values"),
    "CriteriaForReportingSecondaryClusters": ("0", "clusters without geographical overlap"),
    "SimulatedDataMethodType": ("0", "trials under the null hypothesis"),
    "ReportHierarchicalClusters": ("y", "hierarchical reporting"),
}
LIMITED_IN_TIME = {
    "ModelType": ("0 1 2", "the Poisson, Bernoulli and permutation models, in a space-time analysis"),
    "PrecisionCaseTimes": ("1 2 3", "years, months and days, in a space-time analysis"),
    "TimeAggregationUnits": ("1 2 3", "years, months and days"),
    "MaxTemporalSizeInterpretation": ("0 1", "a percentage and a time"),
    "IncludeClusters": ("0", "all runs of time"),
    "ProspectiveFrequencyType": ("0", "one analysis for each aggregated period"),
}
LIMITED_IN_SPACE = {
    "ModelType": ("0 1 6", "the Poisson, Bernoulli and continuous Poisson models, in a spatial analysis")
}
MUST_BE_OFF = """
    UseLocationsNetworkFile UseNeighborsFile UseMetaLocationsFile UseMaxCirclePopulationFileOption
    RiskLimitHighClusters UseAdjustmentsByRRFile AdjustForEarlierAnalyses IterativeScan
    PerformStandardDrilldown PerformBernoulliDrilldown CalculateOliveira PerformPowerEvaluation ReportGiniClusters
    UseReportOnlySmallerClusters IncludePurelyTemporal IncludePurelySpatial RandomlyGenerateSeed
"""
LIMITED |= dict.fromkeys(MUST_BE_OFF.split(), ("n", "off"))
READ = """
    CaseFile ControlFile PopulationFile CoordinatesFile UseGridFile GridFile StartDate EndDate StudyPeriodCheckType
    GeographicalCoordinatesCheckType MaxSpatialSizeInPopulationAtRisk UseDistanceFromCenterOption
    MaxSpatialSizeInDistanceFromCenter MinimumCasesInHighRateClusters MonteCarloReps RandomSeed
    AdjustForWeeklyTrends
"""
# Sections and settings that only choose output files, or that count only when one of the above is switched on.
INERT_SECTIONS = {
    *("Output", "Temporal Output", "Other Output", "Spatial Output", "Line List", "Notifications", "Run Options"),
    *("System", "Elliptic Scan", "Power Evaluation", "Power Simulations", "Cluster Drilldown", "Temporal Window"),
    *("Miscellaneous Analysis", "Locations Network", "Spatial Neighbors"),
}
INERT = re.compile(
    r"TimeAggregation\w+|MultipleDataSetsPurposeType|DataSet1-Name|MaxCirclePopulationFile|NonCompactnessPenalty"
    r"|MaxSpatialSizeInMaxCirclePopulationFile|RiskThreshold\w+|\w+LowClusters|MinimumCasesInLowRateClusters"
    r"|TimeTrend(Percentage|Type)|TimeStratifiedAdjLength|AdjustmentsByKnownRelativeRisksFilename|ResultsFile"
    r"|EarlyTerminationThreshold|ReportGumbel|ProspectiveStartDate|IterativeScanMax\w+|Polygon\d+|Version",
    re.IGNORECASE,
)
SWITCHES = dict.fromkeys(("y", "yes", "true", "1"), "y") | dict.fromkeys(("n", "no", "false", "0"), "n")


class Parameters:
    def __init__(self, path: Path, notes: Notes) -> None:
        self.path = path
        self.values = dict[str, str]()
        section = ""
        known = {name.lower() for name in (*LIMITED, *READ.split())}
        for number, line in enumerate(map(str.strip, read_text(path).splitlines()), 1):
            if line.startswith("["):
                section = line.strip("[] ")
            elif line and line[0] not in ";#":
                key, equals, value = map(str.strip, line.partition("="))
                if not equals:
                    raise InputError(f"Line {number} of {path.name} is not Setting=value. Give a SaTScan .prm file.")
                self.values[key.lower()] = value
                if value and not (key.lower() in known or section in INERT_SECTIONS or INERT.fullmatch(key)):
                    hint = suggest(key, [*LIMITED, *READ.split()])
                    hint = hint if hint.startswith("Did") else "Remove it, or run this analysis in SaTScan."
                    raise InputError(f"{path.name} sets {key}={value}, which hotscan does not support. {hint}")
        self.in_time = self.choice("AnalysisType") in ("3", "4")
        for key, (allowed, meaning) in [
            *LIMITED.items(),
            *(LIMITED_IN_TIME if self.in_time else LIMITED_IN_SPACE).items(),
        ]:
            if self.choice(key) not in allowed.split():
                raise InputError(
                    f"{path.name} sets {key}={self.text(key)}, which hotscan does not support. It supports "
                    f"{' or '.join(sorted(allowed.split()))} ({meaning}): change it, or run this analysis in SaTScan."
                )
        if self.yes("AdjustForWeeklyTrends") and self.choice("ModelType") != "2":
            raise InputError(f"{path.name} sets AdjustForWeeklyTrends=y, which hotscan supports for ModelType=2 only.")
        if self.yes("ReportGumbel") and self.choice("AnalysisType") != "4":
            notes.warn("ReportGumbel=y adds nothing here: for these circles, only prospective scans give Gumbel tails.")
        notes.assume("SaTScan's output files and mails are not produced (--out), and all trials are run.")
        self.is_continuous = self.choice("ModelType") == "6"
        self.in_degrees = self.choice("CoordinatesType") == "1"
        if self.is_continuous and self.in_degrees:
            raise InputError(f"{path.name}: the continuous Poisson model needs CoordinatesType=0.")

    def text(self, key: str) -> str:
        return self.values.get(key.lower(), "")

    def choice(self, key: str) -> str:
        default = (LIMITED_IN_TIME | LIMITED)[key][0].split()[0]
        value = self.text(key).lower()
        return (SWITCHES.get(value, value) if default in "yn" else value) or default

    def yes(self, key: str) -> bool:
        value = self.text(key).lower() or "n"
        if value not in SWITCHES:
            raise InputError(f"{self.path.name} sets {key}={self.text(key)}. Give y or n.")
        return SWITCHES[value] == "y"

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        try:
            value = default if default is not None and not self.text(key) else float(self.text(key))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"{self.path.name} sets {key}={self.text(key)}. Give a number from {low:.0f} to {high:g}.")
        return value

    def file(self, key: str) -> Path:
        """Relative to the parameter file. A path from another machine is looked for beside it too."""
        name = self.text(key)
        if not name:
            raise InputError(f"{self.path.name} lacks {key}, which this analysis needs. Name the file there.")
        named = self.path.parent / name.replace("\\", "/")
        beside = self.path.parent / PureWindowsPath(name).name
        path = beside if beside.exists() and not named.exists() else named
        if path.suffix.lower() in (".dbf", ".shp", ".xls", ".xlsx"):
            raise InputError(f"{key}={name} is not in SaTScan's own text format. Export it so, or use `hotscan scan`.")
        return path
