"""SaTScan's settings: each one's section and default, and where earlier versions kept it."""

import re
from enum import IntEnum
from typing import Any

Version = tuple[int, int]


class Analysis(IntEnum):
    SPATIAL = 1
    TEMPORAL = 2
    SPACE_TIME = 3
    PROSPECTIVE_SPACE_TIME = 4
    TRENDS = 5
    PROSPECTIVE_TEMPORAL = 6
    SEASONAL = 7


class ModelType(IntEnum):
    POISSON = 0
    BERNOULLI = 1
    PERMUTATION = 2
    ORDINAL = 3
    EXPONENTIAL = 4
    NORMAL = 5
    CONTINUOUS = 6
    MULTINOMIAL = 7


class Unit(IntEnum):
    NONE = 0
    YEAR = 1
    MONTH = 2
    DAY = 3
    GENERIC = 4


class Trend(IntEnum):
    NONE = 0
    NONPARAMETRIC = 1
    GIVEN = 2
    LOG_LINEAR = 3
    STRATIFIED = 4
    QUADRATIC = 5


class PValues(IntEnum):
    DEFAULT = 0
    STANDARD = 1
    SEQUENTIAL = 2
    GUMBEL = 3


# The switches for a table end in ASCII and in DBase.
TABLES = {
    "col": "MostLikelyClusterEachCentroid",
    "sci": "MostLikelyClusterCaseInfoEachCentroid",
    "gis": "CensusAreasReportedClusters",
    "rr": "IncludeRelativeRisksCensusAreas",
    "llr": "SaveSimLLRs",
}


def _off(names: str) -> dict[str, bool]:
    return dict.fromkeys(names.split(), False)


def _blank(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "")


# As of SaTScan 10.3. A default's type is that of the setting.
SECTIONS: dict[str, dict[str, Any]] = {
    "Input": _blank("CaseFile ControlFile PopulationFile CoordinatesFile GridFile")
    | {"PrecisionCaseTimes": 1, "StartDate": "2000/1/1", "EndDate": "2000/12/31"}
    | {"CoordinatesType": 1, "UseGridFile": False},
    "Analysis": {"AnalysisType": 1, "ModelType": 0, "ScanAreas": 1}
    | {"TimeAggregationUnits": 0, "TimeAggregationLength": 1},
    "Output": {"ResultsFile": ""}
    | {f"{table}{kind}": False for table in TABLES.values() for kind in ("ASCII", "DBase")}
    | _off("OutputGoogleEarthKML OutputShapefiles OutputCartesianGraph OutputGoogleMaps"),
    "Multiple Data Sets": {"MultipleDataSetsPurposeType": 0},
    "Data Checking": {"StudyPeriodCheckType": 0, "GeographicalCoordinatesCheckType": 0},
    "Spatial Neighbors": _off("UseNeighborsFile UseMetaLocationsFile")
    | {"NeighborsFilename": "", "MultipleCoordinatesType": 0},
    "Locations Network": {"UseLocationsNetworkFile": False, "LocationsNetworkFilename": ""},
    "Spatial Window": {"MaxSpatialSizeInPopulationAtRisk": 50.0, "MaxSpatialSizeInDistanceFromCenter": 1.0}
    | _off("UseDistanceFromCenterOption UseMaxCirclePopulationFileOption IncludePurelyTemporal")
    | {"SpatialWindowShapeType": 0, "NonCompactnessPenalty": 1, "IsotonicScan": 0},
    "Temporal Window": {"MaxTemporalSizeInterpretation": 0, "MaxTemporalSize": 50.0, "MinimumTemporalClusterSize": 1}
    | {"IncludePurelySpatial": False, "IncludeClusters": 0},
    "Cluster Restrictions": {"MinimumCasesInHighRateClusters": 2, "MinimumCasesInLowRateClusters": 0}
    | _off("RiskLimitHighClusters RiskLimitLowClusters")
    | {"RiskThresholdHighClusters": 1.0, "RiskThresholdLowClusters": 1.0},
    "Space and Time Adjustments": {"TimeTrendAdjustmentType": 0, "TimeTrendPercentage": 0.0, "SpatialAdjustmentType": 0}
    | _off("AdjustForWeeklyTrends UseAdjustmentsByRRFile"),
    "Inference": {"MonteCarloReps": 999, "PValueReportType": 0, "EarlyTerminationThreshold": 50}
    | _off("EarlySimulationTermination ReportGumbel AdjustForEarlierAnalyses IterativeScan")
    | {"IterativeScanMaxIterations": 0, "IterativeScanMaxPValue": 0.05},
    "Cluster Drilldown": _off("PerformStandardDrilldown PerformBernoulliDrilldown")
    | {"DrilldownMinimumClusterLocations": 2, "DrilldownMinimumClusterCases": 10, "DrilldownClusterCutoff": 0.05},
    "Miscellaneous Analysis": {"CalculateOliveira": False, "ProspectiveFrequencyType": 0, "ProspectiveFrequency": 1},
    "Power Evaluation": _off("PerformPowerEvaluation"),
    "Spatial Output": {"ReportHierarchicalClusters": True, "CriteriaForReportingSecondaryClusters": 0}
    | _off("ReportGiniClusters ReportGiniIndexCoefficents CompressKMLtoKMZ UseReportOnlySmallerClusters")
    | {"GiniIndexClusterReportingType": 0, "GiniIndexClustersPValueCutOff": 0.05, "IncludeClusterLocationsKML": True}
    | {"SpatialMaxima": (1.0, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)}
    | _off("UseDistanceFromCenterOption_Reported UseMaxCirclePopulationFileOption_Reported")
    | {"MaxSpatialSizeInPopulationAtRisk_Reported": 50.0, "MaxSpatialSizeInDistanceFromCenter_Reported": 1.0},
    "Temporal Output": _off("OutputTemporalGraphHTML"),
    "Other Output": _off("CriticalValue ReportClusterRank PrintAsciiColumnHeaders") | {"ResultsTitle": ""},
    "Notifications": _off("EmailAlwaysSummary EmailCutoffSummary"),
    "Elliptic Scan": {"EllipseShapes": (1.5, 2, 3, 4, 5), "EllipseAngles": (4, 6, 9, 12, 15)},
    "Power Simulations": {"SimulatedDataMethodType": 0, "PrintSimulatedDataToFile": False},
    "Run Options": {"NumberParallelProcesses": 0, "RandomSeed": 0} | _off("RandomlyGenerateSeed SuppressWarnings"),
    "System": {"Version": ""},
}
DEFAULTS = {key: default for keys in SECTIONS.values() for key, default in keys.items()}
CHOICES = {
    "AnalysisType": range(1, 8),
    "ModelType": range(11),
    "ScanAreas": range(1, 4),
    **dict.fromkeys(("PrecisionCaseTimes", "TimeAggregationUnits"), range(5)),
    **dict.fromkeys(("TimeTrendAdjustmentType", "CriteriaForReportingSecondaryClusters"), range(6)),
    "ProspectiveFrequencyType": range(6),
    "PValueReportType": range(4),
    **dict.fromkeys(("NonCompactnessPenalty", "SpatialAdjustmentType", "IncludeClusters"), range(3)),
    **dict.fromkeys(("CoordinatesType", "SpatialWindowShapeType", "MaxTemporalSizeInterpretation"), range(2)),
    **dict.fromkeys(("StudyPeriodCheckType", "GeographicalCoordinatesCheckType"), range(2)),
    **dict.fromkeys(("MultipleDataSetsPurposeType", "GiniIndexClusterReportingType"), range(2)),
}

# SaTScan reads a file of any other version as one of the latest.
VERSIONS = {(7, 0), (8, 0), (8, 1), (8, 2), (9, 0), *((9, minor) for minor in range(2, 8)), (10, 0), (10, 1), (10, 2)}
LATEST = 10, 3
OLDEST = 7, 0
# Before a version, these keys were in another section, or in none. The earliest entry that applies holds.
HISTORY: list[tuple[Version, str | None, str]] = [
    ((8, 0), None, "UseMetaLocationsFile|MultipleCoordinatesType|RandomlyGenerateSeed"),
    ((8, 0), "Non-Eucledian Neighbors", "UseNeighborsFile|NeighborsFilename"),
    ((8, 0), "Isotonic Scan", "IsotonicScan"),
    ((8, 0), "Inference", "CriticalValue"),
    ((8, 2), "Analysis", "MonteCarloReps"),
    ((9, 0), None, "PValueReportType|EarlyTerminationThreshold|ReportGumbel|ReportClusterRank|PrintAscii.*"),
    ((9, 2), "Additional Output", "CriticalValue|ReportClusterRank|PrintAscii.*"),
    ((9, 2), "Clusters Reported", "CriteriaFor.*|UseReportOnlySmallerClusters|.*_Reported"),
    ((9, 2), None, "AdjustForWeeklyTrends|PerformPower.*|Output.*|.*KML.*|.*Gini.*|ReportHierarchical.*|SpatialMaxima"),
    ((9, 3), None, "MinimumTemporalClusterSize"),
    ((9, 4), None, "ResultsTitle|CalculateOliveira"),
    ((9, 5), None, "MinimumCasesIn.*|Risk.*|OutputCartesianGraph"),
    ((9, 6), None, "OutputGoogleMaps"),
    ((10, 0), "Spatial Output", "OutputGoogleMaps"),
    ((10, 0), "Border Analysis", "CalculateOliveira"),
    ((10, 0), None, ".*Drilldown.*|.*LocationsNetwork.*|ProspectiveFrequency.*"),
    ((10, 2), None, "Email.*"),
]
# Before a version, a key had another name and perhaps another section.
RENAMED = {
    "DrilldownClusterCutoff": ((10, 0), (10, 2), "Cluster Drilldown", "DrilldownClusterPvalueCutoff"),
    "PerformPowerEvaluation": (OLDEST, (9, 2), "Power Simulations", "PValues2PrespecifiedLLRs"),
    "EmailAlwaysSummary": ((10, 1), (10, 2), "Email Alerts", "EmailResultsSummary"),
}

# Those that are numbered, and those of the import wizard, which follow their file's key.
OPEN_ENDED = re.compile(r"(?:Case|Control|Population)File\d+|DataSet\d+-Name|Polygon\d+|\w+-Source\w+", re.IGNORECASE)
# They count only beside a setting that is refused, or choose what is no part of the answer.
INERT = re.compile(
    r"\w*MaxCirclePopulationFile\w*|MetaLocationsFilename|MultipleLocationsFile|PurposeLocationsNetworkFile|Interval\w+"
    r"|TimeTrendType|TimeStratifiedAdjLength|AdjustmentsByKnown\w+|ProspectiveStartDate|Drilldown\w+|NumBootstrap\w+"
    r"|Oliveira\w+|\w*Power\w+|CriticalValue\w+|AlternativeHyp\w+|Launch\w+|Threshold\w+KML|TemporalGraph\w+|LLR\d"
    r"|PValues2\w+|SimulatedData\w+|LogRun\w+|ExecutionType|\w*Email\w*|\w*LineList\w*|EventGroup\w+|ClusterSignif\w+"
    r"|ValidateParameters",
    re.IGNORECASE,
)


def home_of(key: str, version: Version) -> tuple[str | None, str]:
    """The section in which a file of that version has a key, if any; and its name there."""
    if key in RENAMED and RENAMED[key][0] <= version < RENAMED[key][1]:
        return RENAMED[key][2:]
    earlier = (section for before, section, keys in HISTORY if version < before and re.fullmatch(keys, key))
    return next(earlier, next(section for section, keys in SECTIONS.items() if key in keys)), key
