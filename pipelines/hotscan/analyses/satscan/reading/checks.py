"""The settings that hotscan does not support, and those that SaTScan itself refuses."""

from collections.abc import Iterator

from hotscan.analyses.satscan.reading.keys import DEFAULTS, Analysis, ModelType, PValues, Trend
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes

Rules = Iterator[tuple[object, str, str]]  # whether it is broken, the key to blame, and what to say
UNWRITTEN = ("OutputCartesianGraph", "OutputGoogleMaps", "OutputTemporalGraphHTML")
UNSENT = ("EmailAlwaysSummary", "EmailCutoffSummary")


def check(parameters: Parameters, notes: Notes) -> None:
    for key in DEFAULTS:
        parameters[key]
    if named := [f"{parameters.said(key)} ({what})" for is_on, key, what in _unsupported(parameters) if is_on]:
        raise InputError(
            f"{parameters.path.name} sets what hotscan does not support: {'; '.join(named)}. "
            "Switch that off, or run this analysis in SaTScan."
        )
    for rules in (_of_windows, _of_adjustments, _of_limits, _of_inference, _of_listing):
        for is_broken, key, remedy in rules(parameters):
            if is_broken:
                raise parameters.refuse(key, remedy)
    if parameters.has_gini and "," in parameters.text("GiniIndexClustersPValueCutOff"):
        notes.warn(
            f"As in SaTScan, {parameters.said('GiniIndexClustersPValueCutOff')} ends at the comma. Write a point."
        )
    if unsent := [key for key in UNSENT if parameters[key]]:
        notes.warn(f"No mail is sent, although {unsent[0]} asks for it. `hotscan nightly` sends alerts.")


def _unsupported(given: Parameters) -> Rules:
    """Only those that SaTScan would act on in this analysis."""
    model = given["ModelType"]
    in_space = not given.in_time_alone
    yield given["AnalysisType"] == Analysis.TRENDS, "AnalysisType", "spatial variation in temporal trends"
    yield given["AnalysisType"] == Analysis.SEASONAL, "AnalysisType", "seasonal scans"
    yield model > max(ModelType), "ModelType", "the rank, uniform time and batched models"
    yield given["IsotonicScan"], "IsotonicScan", "the isotonic scan"
    yield given.has_lists and given["UseMetaLocationsFile"], "UseMetaLocationsFile", "meta locations"
    has_coordinates = in_space and not (given.has_lists or given.is_continuous)
    yield has_coordinates and given["MultipleCoordinatesType"], "MultipleCoordinatesType", "several places for one id"
    for suffix, is_heeded in (("", in_space), ("_Reported", in_space and given["UseReportOnlySmallerClusters"])):
        key = f"UseMaxCirclePopulationFileOption{suffix}"
        yield is_heeded and given[key], key, "a max circle size file"
    yield given["UseAdjustmentsByRRFile"], "UseAdjustmentsByRRFile", "known relative risks"
    yield given.is_prospective and given["AdjustForEarlierAnalyses"], "AdjustForEarlierAnalyses", "earlier analyses"
    is_retrospective = given.in_time and not given.is_prospective
    yield is_retrospective and given["IncludeClusters"] == 2, "IncludeClusters", "ranges for the start and the end"
    yield in_space and given.in_time and given["IncludePurelySpatial"], "IncludePurelySpatial", "in a space-time scan"
    yield given.trend == Trend.QUADRATIC, "TimeTrendAdjustmentType", "a quadratic trend"
    yield given["CalculateOliveira"], "CalculateOliveira", "border analysis"
    yield given["PerformPowerEvaluation"], "PerformPowerEvaluation", "power evaluation"
    yield given["PerformBernoulliDrilldown"], "PerformBernoulliDrilldown", "the Bernoulli drill-down"
    yield given["SimulatedDataMethodType"], "SimulatedDataMethodType", "trials from a file"
    yield given["PrintSimulatedDataToFile"], "PrintSimulatedDataToFile", "trials written to a file"
    has_floor = given.directions[1] and given["MinimumCasesInLowRateClusters"] > 0
    is_counted = given.counts_cases or given.is_continuous or model == ModelType.EXPONENTIAL
    yield has_floor and is_counted, "MinimumCasesInLowRateClusters", "a minimum of cases in low clusters"
    yield given.data_sets[1:] and not given.counts_cases, "CaseFile2", "several data sets of values or categories"
    has_weekdays = model in (ModelType.POISSON, ModelType.PERMUTATION)
    yield given.by_weekday and not has_weekdays, "AdjustForWeeklyTrends", "under this model"
    for key in (f"CaseFile{suffix}-SourceLinelistFieldMap" for suffix in given.data_sets):
        yield given.text(key), key, "line lists"


def _of_windows(given: Parameters) -> Rules:
    model = given.model
    in_space_and_time = given.in_time and not given.in_time_alone
    yield model == ModelType.PERMUTATION and not in_space_and_time, "AnalysisType", "For ModelType=2, give 3 or 4."
    yield given.in_time and given.is_continuous, "AnalysisType", "For the continuous Poisson model, give 1."
    yield given.is_continuous and given.in_degrees, "CoordinatesType", "For the continuous Poisson model, give 0."
    for key in ("SpatialWindowShapeType", "UseNeighborsFile", "UseLocationsNetworkFile", "IterativeScan"):
        yield given.is_continuous and given[key], key, "The continuous Poisson model does not take that; switch it off."
    yield given.has_lists and given.has_network, "UseNeighborsFile", "Give a neighbors file or a network, not both."
    yield given.has_ellipses and given.has_network, "SpatialWindowShapeType", "A network has no ellipses: give 0."
    yield (
        given.has_ellipses and given.in_degrees,
        "SpatialWindowShapeType",
        "SaTScan's ellipses need Cartesian coordinates. Project them, or use `hotscan scan --shape ellipse`.",
    )
    ratios, angles = given["EllipseShapes"], given["EllipseAngles"]
    is_odd = len(ratios) != len(angles) or min(*ratios, *angles) < 1
    yield given.has_ellipses and is_odd, "EllipseShapes", "Give one for each of the EllipseAngles, all at least 1."
    yield given.in_time_alone and given["IncludePurelySpatial"], "IncludePurelySpatial", "In time alone, give n."
    yield (
        given.in_time and given["IncludePurelyTemporal"] and _keeps_periods(given),
        "IncludePurelyTemporal",
        "This analysis adjusts for all that is purely temporal: give n.",
    )


def _keeps_periods(given: Parameters) -> bool:
    return given.model == ModelType.PERMUTATION or given.trend == Trend.STRATIFIED


def _of_adjustments(given: Parameters) -> Rules:
    key = "TimeTrendAdjustmentType"
    is_poisson = given.model == ModelType.POISSON
    by_period = given.trend in (Trend.NONPARAMETRIC, Trend.STRATIFIED)
    yield given.trend not in (Trend.NONE, Trend.STRATIFIED) and not is_poisson, key, "For ModelType=1, give 0 or 4."
    yield by_period and given.in_time_alone, key, "That leaves a scan in time alone nothing to find: give 0, 2 or 3."
    yield given.trend and is_poisson and not given["PopulationFile"], key, "That needs a PopulationFile."
    yield by_period and given.by_weekday, key, "That allows for weekdays already: give AdjustForWeeklyTrends=n."
    yield given.trend == Trend.GIVEN and given["TimeTrendPercentage"] <= -100, "TimeTrendPercentage", "Raise it."
    key = "SpatialAdjustmentType"
    is_served = is_poisson and given.in_time and not given.in_time_alone
    yield given[key] == 1 and not is_served, key, "That is for the Poisson model in space and time: give 0."
    yield given[key] == 2 and given.trend not in (Trend.NONE, Trend.STRATIFIED), key, "With this trend, give 1."


def _of_limits(given: Parameters) -> Rules:
    share, distance = "MaxSpatialSizeInPopulationAtRisk", "MaxSpatialSizeInDistanceFromCenter"
    near = "UseDistanceFromCenterOption"
    if not given.in_time_alone:
        yield not 0 < given[share] <= 100, share, "Give a percentage above 0 and up to 100."
        yield given[near] and given[distance] <= 0, distance, "Give a distance above 0."
        yield given[near] and given.has_lists, near, "A neighbors file has no distances: give n."
    if not given.in_time_alone and given["UseReportOnlySmallerClusters"]:
        yield not 0 <= given[f"{share}_Reported"] <= given[share], f"{share}_Reported", f"Give at most the {share}."
        is_wider = given[near] and not 0 < given[f"{distance}_Reported"] <= given[distance]
        yield given[f"{near}_Reported"] and is_wider, f"{distance}_Reported", f"Give at most the {distance}."
        yield given[f"{near}_Reported"] and given.has_lists, f"{near}_Reported", "A neighbors file has no distances."
    high, low = given.directions
    has_risk = not (given.has_categories or given.model == ModelType.NORMAL)
    for key in ("RiskLimitHighClusters", "RiskLimitLowClusters"):
        yield given[key] and not has_risk, key, "This model has no relative risk to limit: give n."
    key = "RiskThresholdHighClusters"
    yield high and given["RiskLimitHighClusters"] and given[key] < 1, key, "Give at least 1."
    key = "RiskThresholdLowClusters"
    yield low and given["RiskLimitLowClusters"] and not 0 <= given[key] <= 1, key, "Give a number from 0 to 1."
    key = "MinimumCasesInHighRateClusters"
    yield high and not given.has_categories and given[key] < 2, key, "Give at least 2."


def has_gumbel(given: Parameters) -> bool:
    """Whether SaTScan trusts a Gumbel tail in this analysis."""
    is_tried = given.counts_cases or (given.has_categories and not given.in_time)
    return is_tried and given["ScanAreas"] == 1 and not given.in_time_alone


def _of_inference(given: Parameters) -> Rules:
    trials = given["MonteCarloReps"]
    yield not 0 <= trials <= 10**7, "MonteCarloReps", "Give a number from 0 to 10000000."
    yield given["RandomSeed"] < 0, "RandomSeed", "Give a positive number."
    yield (
        trials and given.p_values == PValues.SEQUENTIAL and not 1 <= given["EarlyTerminationThreshold"] <= trials,
        "EarlyTerminationThreshold",
        "Give a number from 1 to MonteCarloReps.",
    )
    yield (
        given.p_values == PValues.GUMBEL and not has_gumbel(given),
        "PValueReportType",
        "The Gumbel tail is for high rates of counts, and for categories in space alone: give 0.",
    )
    if given["IterativeScan"]:
        is_served = not given.in_time or given.in_time_alone or given.model == ModelType.PERMUTATION
        yield not is_served, "IterativeScan", "In space and time that needs ModelType=2. Give n, or use `hotscan scan`."
        yield from _of_cutoff(given, "IterativeScanMaxPValue")
    if given["PerformStandardDrilldown"]:
        yield given.in_time_alone, "PerformStandardDrilldown", "In time alone, give n."
        yield given["DrilldownMinimumClusterLocations"] < 2, "DrilldownMinimumClusterLocations", "Give at least 2."
        yield given["DrilldownMinimumClusterCases"] < 10, "DrilldownMinimumClusterCases", "Give at least 10."
        yield from _of_cutoff(given, "DrilldownClusterCutoff")


def _of_cutoff(given: Parameters, key: str) -> Rules:
    yield given.is_prospective and given[key] < 1, key, "In a prospective scan, give a recurrence interval in days."
    yield not (given.is_prospective or 0 <= given[key] <= 1), key, "Give a p-value from 0 to 1."


def _of_listing(given: Parameters) -> Rules:
    if given.has_gini:
        key = "ReportGiniClusters"
        yield given.has_categories, key, "Categories have no Gini index: give n."
        yield given.data_sets[1:] and not given["MultipleDataSetsPurposeType"], key, "For multivariate scans, give n."
        yield given["IterativeScan"], key, "For an iterative scan, give n."
        yield not gini_shares(given), "SpatialMaxima", "Give at least one up to the maximum size of a cluster."


def reported_share(given: Parameters) -> float:
    """In per cent."""
    reported = given["UseReportOnlySmallerClusters"] and given["MaxSpatialSizeInPopulationAtRisk_Reported"]
    return float(reported or given["MaxSpatialSizeInPopulationAtRisk"])


def gini_shares(given: Parameters) -> list[float]:
    return sorted(share for share in given["SpatialMaxima"] if 0 < share <= reported_share(given))
