# Written by docs/generate.py from the declarations in settings/.

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pandas import DataFrame

from hotscan.analyses.nightly.digest import Nights
from hotscan.messages.errors import ClusterError, InputError
from hotscan.output.result import Result

__version__: str
__all__ = [
    "ClusterError",
    "InputError",
    "Result",
    "demo",
    "eigenspot",
    "load",
    "network",
    "nightly",
    "rank",
    "run",
    "satscan",
    "scan",
    "simulate",
]

def demo(
    *,
    client: Any = None,
    x: str | os.PathLike[str] | None = None,
    y: str | os.PathLike[str] | None = None,
    crs: Any = None,
    count: str | os.PathLike[str] | None = None,
    time: str | Sequence[str] | None = None,
    id: str | os.PathLike[str] | None = None,
    distinct: bool = False,
    blank: Literal["unknown", "zero"] = "unknown",
    where: str | Sequence[str] | Mapping[str, Any] = (),
    regions: Any = None,
    region: str | os.PathLike[str] | None = None,
    layer: str | os.PathLike[str] | None = None,
    table: str | os.PathLike[str] | None = None,
    sql: str | os.PathLike[str] | None = None,
    encoding: str | os.PathLike[str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    study_area: Any = None,
    bounds: str | Sequence[float] | None = None,
    keep_outliers: bool = False,
    edge_correction: bool = True,
    no_edge_correction: bool = False,
    shape: Literal["circle", "ring", "ellipse", "flexible", "linked", "listed", "everywhere"] = "circle",
    min_width: float | str | None = None,
    penalty: Literal["none", "medium", "strong"] = "medium",
    neighbours: Any = None,
    max_regions: int = 15,
    region_alpha: float | None = None,
    min_radius: float | str | None = None,
    max_radius: float | str | None = None,
    max_share: float = 0.5,
    min_cases: int | None = None,
    method: Literal["auto", "centered", "cgc", "dgplmr"] = "auto",
    centers: Any = None,
    out_of_core: Literal["auto", "yes", "no"] = "auto",
    certify: bool = False,
    model: Literal[
        "uniform", "bernoulli", "poisson", "permutation", "normal", "ordinal", "multinomial", "exponential", "steady"
    ] = "uniform",
    case: str | Mapping[str, Any] | None = None,
    control: str | os.PathLike[str] | None = None,
    controls: Any = None,
    population: str | os.PathLike[str] | None = None,
    population_layer: Any = None,
    census: str | os.PathLike[str] | None = None,
    covariate: str | Sequence[str] = (),
    value: str | os.PathLike[str] | None = None,
    weight: str | os.PathLike[str] | None = None,
    order: str | Sequence[str] = (),
    censored: str | Mapping[str, Any] | None = None,
    direction: Literal["high", "low", "both"] | None = None,
    split: str | datetime.date | None = None,
    stream: str | os.PathLike[str] | None = None,
    adjust_streams: bool = False,
    overdispersion: bool = False,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None,
    timezone: str | os.PathLike[str] | None = None,
    time_unit: Literal["day", "week", "month", "quarter", "year"] | None = None,
    time_step: int = 1,
    min_duration: int = 1,
    max_duration: int | None = None,
    prospective: bool = False,
    adjust_weekday: bool = False,
    adjust_time: Literal["none", "stratified", "log-linear"] = "none",
    adjust_space: bool = False,
    trials: int = 999,
    alpha: float = 0.05,
    min_llr: float = 0.0,
    seed: int = 0,
    tie_break: bool = True,
    no_tie_break: bool = False,
    early_stop: bool = True,
    no_early_stop: bool = False,
    max_hotspots: int | None = None,
    snapped: Literal["auto", "yes", "no"] = "auto",
    min_risk: float = 1.0,
    iterative: bool = False,
    statistic: Literal["llr", "nni"] = "llr",
    small_bonus: float = 0.0,
    cores: bool = True,
    no_cores: bool = False,
    significance: Literal["p", "nni"] = "p",
    places: Any = None,
    place_name: str | os.PathLike[str] | None = None,
    label: str | os.PathLike[str] | None = None,
    profile: str | Sequence[str] = (),
    overlay: Any = None,
    show_points: bool = False,
    tiles: bool = False,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Result:
    """Scan John Snow's cholera deaths. It has its own `count`, radii and map, unless others are given.

    Parameters
    ----------
    client : distributed.Client, optional
        Its workers do the work.
    x : str | os.PathLike[str] | None, default None
        Longitude or easting; found by name if not given.
    y : str | os.PathLike[str] | None, default None
        Latitude or northing.
    crs : Any, default None
        Such as EPSG:4326, or 'none' for planar coordinates.
    count : str | os.PathLike[str] | None, default None
        The number of events in each row.
    time : str | Sequence[str] | None, default None
        Each row's date or period; or its parts, as YEAR,MONTH,DAY.
    id : str | os.PathLike[str] | None, default None
        Names each event or area, in the lists of members and rows set aside.
    distinct : bool, default False
        Count each --id once; without --id, each row that is repeated exactly.
    blank : Literal['unknown', 'zero'], default 'unknown'
        What an empty count or case label means.
    where : str | Sequence[str] | Mapping[str, Any], default ()
        Keep matching rows. Also COL!=A, COL>5, COL<=2024-06-30 and COL~ROBBERY*.
    regions : Any, default None
        The polygons of the areas that rows name by a code.
    region : str | os.PathLike[str] | None, default None
        Each row's area code, and its column in --regions if that is named otherwise.
    layer : str | os.PathLike[str] | None, default None
        The sheet or layer to read.
    table : str | os.PathLike[str] | None, default None
        The table or view to read from a database URL.
    sql : str | os.PathLike[str] | None, default None
        A query to read from a database URL.
    encoding : str | os.PathLike[str] | None, default None
        A text file's encoding, such as cp1250.
    decimal : Optional[Literal['point', 'comma']], default None
        The decimal mark.
    date_order : Optional[Literal['dmy', 'mdy']], default None
        How to read 01/02/2024.
    study_area : Any, default None
        Polygons where events can occur.
    bounds : str | Sequence[float] | None, default None
        A rectangle in the events' coordinates.
    keep_outliers : bool, default False
        Keep stray places far from all others.
    edge_correction : bool, default True
        If false: expect events in a window's whole area, as SaTScan does.
    no_edge_correction : bool, default False
        The opposite of `edge_correction`.
    shape : str, default 'circle'
        A circle, ring or ellipse; connected areas (flexible); the nearest places along links (linked) or by
        given lists (listed); or time alone (everywhere).
    min_width : float | str | None, default None
        The least width of a ring.
    penalty : Literal['none', 'medium', 'strong'], default 'medium'
        How much more evidence a long ellipse needs.
    neighbours : Any, default None
        Pairs of values of --id or --region, and perhaps a distance.
    max_regions : int, default 15
        A flexible zone lies among this many nearest areas.
    region_alpha : float | None, default None
        Connect only areas whose own mid-p-value is below this.
    min_radius : float | str | None, default None
        Such as 200m or 500ft; a ring's inner one.
    max_radius : float | str | None, default None
        Such as 2km or 1mi; an ellipse's short one.
    max_share : float, default 0.5
        The most of the baseline in one window.
    min_cases : int | None, default None
        The fewest cases in a high hotspot: 2 if centered or in time, else 1.
    method : Literal['auto', 'centered', 'cgc', 'dgplmr'], default 'auto'
        Free centres where the model allows (auto), SaTScan's windows (centered), or the papers' searches for
        circles (cgc) and for rings (dgplmr).
    centers : Any, default None
        Centre the circles on these points (centered).
    out_of_core : Literal['auto', 'yes', 'no'], default 'auto'
        Leave the points with the workers; auto does so above 5 million rows.
    certify : bool, default False
        Prove a bound that no allowed circle exceeds.
    model : str, default 'uniform'
        Expect by area (uniform), controls (bernoulli), population (poisson), each place's and each date's own
        total (permutation), the mean of a measured value (normal), the overall mix of ranked categories
        (ordinal), that of unranked ones (multinomial), the overall waiting time (exponential) or the length of
        each period (steady).
    case : str | Mapping[str, Any] | None, default None
        Marks the cases, or counts them.
    control : str | os.PathLike[str] | None, default None
        Counts the controls at each place.
    controls : Any, default None
        The controls, when EVENTS holds only cases.
    population : str | os.PathLike[str] | None, default None
        Counts all people at each place.
    population_layer : Any, default None
        Polygons or points that hold --population.
    census : str | os.PathLike[str] | None, default None
        The date of each row of --population-layer.
    covariate : str | Sequence[str], default ()
        Adjust for this category, such as age group.
    value : str | os.PathLike[str] | None, default None
        Each row's measurement, category or waiting time.
    weight : str | os.PathLike[str] | None, default None
        How much each measurement counts, such as its sample size.
    order : str | Sequence[str], default ()
        The categories, from the lowest to the highest.
    censored : str | Mapping[str, Any] | None, default None
        Marks the waiting times that ended without the event.
    direction : Optional[Literal['high', 'low', 'both']], default None
        What to look for: high if not given, or both with --split.
    split : str | datetime.date | None, default None
        Find where events rose or fell from this day on.
    stream : str | os.PathLike[str] | None, default None
        Kinds of event, each with its own baseline.
    adjust_streams : bool, default False
        Let the streams that depart the other way count against a window.
    overdispersion : bool, default False
        Test against rates that vary from place to place by mere noise.
    start : str | datetime.date | None, default None
        The first day to use.
    end : str | datetime.date | None, default None
        The last day to use.
    date_span : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What each date stands for; found from the dates if not given.
    timezone : str | os.PathLike[str] | None, default None
        Convert times that have an offset to this zone.
    time_unit : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What durations are counted in.
    time_step : int, default 1
        Group this many units into one period.
    min_duration : int, default 1
        The fewest units that a hotspot lasts.
    max_duration : int | None, default None
        The most; half the study if not given.
    prospective : bool, default False
        Look only for hotspots that last until the end.
    adjust_weekday : bool, default False
        Allow for a weekly rhythm: each place's own, or under poisson the overall one.
    adjust_time : Literal['none', 'stratified', 'log-linear'], default 'none'
        Allow for the overall rate's season or trend.
    adjust_space : bool, default False
        Allow for each place's own overall rate.
    trials : int, default 999
        Monte Carlo trials; 0 skips the test.
    alpha : float, default 0.05
        List hotspots up to this p-value.
    min_llr : float, default 0.0
        List hotspots from this LLR up.
    seed : int, default 0
        The seed of the trials.
    tie_break : bool, default True
        If false: count every trial that ties with the data against it.
    no_tie_break : bool, default False
        The opposite of `tie_break`.
    early_stop : bool, default True
        If false: run all trials even when nothing can be significant any more.
    no_early_stop : bool, default False
        The opposite of `early_stop`.
    max_hotspots : int | None, default None
        List at most this many: 100, or 10 when unfiltered or iterative.
    snapped : Literal['auto', 'yes', 'no'], default 'auto'
        Whether events are recorded at fixed places, such as junctions or centroids.
    min_risk : float, default 1.0
        Allow only windows of at least this relative risk.
    iterative : bool, default False
        Remove each hotspot and test the rest again.
    statistic : Literal['llr', 'nni'], default 'llr'
        With nni, all areas get an equal chance.
    small_bonus : float, default 0.0
        In time, add this to the score of the smallest circles, as for one building.
    cores : bool, default True
        If false: do not look inside large hotspots for the places that stand out.
    no_cores : bool, default False
        The opposite of `cores`.
    significance : Literal['p', 'nni'], default 'p'
        List by p-value, or by NNI > 1, which raises false alarms.
    places : Any, default None
        Districts, streets or landmarks to name hotspots after.
    place_name : str | os.PathLike[str] | None, default None
        The names in --places, or in a scan's roads.
    label : str | os.PathLike[str] | None, default None
        Name each hotspot after its commonest values here.
    profile : str | Sequence[str], default ()
        Show which values are over-represented inside.
    overlay : Any, default None
        Streets or landmarks to draw on the map.
    show_points : bool, default False
        Draw each event, which discloses addresses.
    tiles : bool, default False
        Draw street tiles, which tells their server where you look.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.
    """

def eigenspot(
    table: Any,
    *,
    client: Any = None,
    region: str | os.PathLike[str] | None = None,
    population: str | os.PathLike[str] | None = None,
    regions: Any = None,
    baseline: Any = None,
    chart: Literal["published", "residual"] = "published",
    chart_alpha: float | None = None,
    tails: Literal["one", "two"] = "two",
    x: str | os.PathLike[str] | None = None,
    y: str | os.PathLike[str] | None = None,
    crs: Any = None,
    count: str | os.PathLike[str] | None = None,
    time: str | Sequence[str] | None = None,
    id: str | os.PathLike[str] | None = None,
    distinct: bool = False,
    blank: Literal["unknown", "zero"] = "unknown",
    where: str | Sequence[str] | Mapping[str, Any] = (),
    layer: str | os.PathLike[str] | None = None,
    sql: str | os.PathLike[str] | None = None,
    encoding: str | os.PathLike[str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None,
    timezone: str | os.PathLike[str] | None = None,
    time_unit: Literal["day", "week", "month", "quarter", "year"] | None = None,
    trials: int = 999,
    alpha: float = 0.05,
    min_llr: float = 0.0,
    seed: int = 0,
    tie_break: bool = True,
    no_tie_break: bool = False,
    early_stop: bool = True,
    no_early_stop: bool = False,
    max_hotspots: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Result:
    """Find the regions and periods whose cases depart from the population.

    With `trials=0`, the result is the published, untested hotspot.

    Parameters
    ----------
    table : path, frame or matrix
        A long table (give `region`, `time`, `count` and `population`), point events (give `regions`, `time` and
        `population`), or a matrix of regions by periods, dense or sparse (give `baseline`).
    client : distributed.Client, optional
        Its workers do the work.
    region : str | os.PathLike[str] | None, default None
        Names each row's region, or each polygon.
    population : str | os.PathLike[str] | None, default None
        Counts the people of each row or polygon.
    regions : Any, default None
        Polygons to count point events in.
    baseline : Any, default None
        The population's matrix, when TABLE is the cases'.
    chart : Literal['published', 'residual'], default 'published'
        The paper's control chart, or ours, which finds far more.
    chart_alpha : float | None, default None
        The control chart's level: --alpha, or 0.05 if that is 1.
    tails : Literal['one', 'two'], default 'two'
        The tails that share the chart's level.
    x : str | os.PathLike[str] | None, default None
        Longitude or easting; found by name if not given.
    y : str | os.PathLike[str] | None, default None
        Latitude or northing.
    crs : Any, default None
        Such as EPSG:4326, or 'none' for planar coordinates.
    count : str | os.PathLike[str] | None, default None
        The number of events in each row.
    time : str | Sequence[str] | None, default None
        Each row's date or period; or its parts, as YEAR,MONTH,DAY.
    id : str | os.PathLike[str] | None, default None
        Names each event or area, in the lists of members and rows set aside.
    distinct : bool, default False
        Count each --id once; without --id, each row that is repeated exactly.
    blank : Literal['unknown', 'zero'], default 'unknown'
        What an empty count or case label means.
    where : str | Sequence[str] | Mapping[str, Any], default ()
        Keep matching rows. Also COL!=A, COL>5, COL<=2024-06-30 and COL~ROBBERY*.
    layer : str | os.PathLike[str] | None, default None
        The sheet or layer to read.
    sql : str | os.PathLike[str] | None, default None
        A query to read from a database URL.
    encoding : str | os.PathLike[str] | None, default None
        A text file's encoding, such as cp1250.
    decimal : Optional[Literal['point', 'comma']], default None
        The decimal mark.
    date_order : Optional[Literal['dmy', 'mdy']], default None
        How to read 01/02/2024.
    start : str | datetime.date | None, default None
        The first day to use.
    end : str | datetime.date | None, default None
        The last day to use.
    date_span : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What each date stands for; found from the dates if not given.
    timezone : str | os.PathLike[str] | None, default None
        Convert times that have an offset to this zone.
    time_unit : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        Group the dates into periods.
    trials : int, default 999
        Monte Carlo trials; 0 skips the test.
    alpha : float, default 0.05
        List hotspots up to this p-value.
    min_llr : float, default 0.0
        List hotspots from this LLR up.
    seed : int, default 0
        The seed of the trials.
    tie_break : bool, default True
        If false: count every trial that ties with the data against it.
    no_tie_break : bool, default False
        The opposite of `tie_break`.
    early_stop : bool, default True
        If false: run all trials even when nothing can be significant any more.
    no_early_stop : bool, default False
        The opposite of `early_stop`.
    max_hotspots : int | None, default None
        List at most this many: 100, or 10 when unfiltered or iterative.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.eigenspot("cases.csv", region="county", time="year", count="cases", population="people")
    """

def load(folder: str | os.PathLike[str]) -> Result:
    """Read back a result folder."""

def network(
    events: Any,
    network: Any = None,
    *,
    client: Any = None,
    exposure: str | os.PathLike[str] | None = None,
    step: float | str | None = None,
    min_buffer: float | str | None = None,
    max_buffer: float | str | None = None,
    max_path: float | str | None = None,
    tolerance: float | str | None = None,
    max_snap: float | str | None = None,
    max_share: float = 0.5,
    min_cases: int = 2,
    x: str | os.PathLike[str] | None = None,
    y: str | os.PathLike[str] | None = None,
    crs: Any = None,
    count: str | os.PathLike[str] | None = None,
    time: str | Sequence[str] | None = None,
    id: str | os.PathLike[str] | None = None,
    distinct: bool = False,
    blank: Literal["unknown", "zero"] = "unknown",
    where: str | Sequence[str] | Mapping[str, Any] = (),
    layer: str | os.PathLike[str] | None = None,
    table: str | os.PathLike[str] | None = None,
    sql: str | os.PathLike[str] | None = None,
    encoding: str | os.PathLike[str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    model: Literal["uniform", "permutation"] = "uniform",
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None,
    timezone: str | os.PathLike[str] | None = None,
    time_unit: Literal["day", "week", "month", "quarter", "year"] | None = None,
    time_step: int = 1,
    min_duration: int = 1,
    max_duration: int | None = None,
    prospective: bool = False,
    adjust_weekday: bool = False,
    trials: int = 999,
    alpha: float = 0.05,
    min_llr: float = 0.0,
    seed: int = 0,
    tie_break: bool = True,
    no_tie_break: bool = False,
    early_stop: bool = True,
    no_early_stop: bool = False,
    max_hotspots: int | None = None,
    snapped: Literal["auto", "yes", "no"] = "auto",
    min_risk: float = 1.0,
    iterative: bool = False,
    places: Any = None,
    place_name: str | os.PathLike[str] | None = None,
    label: str | os.PathLike[str] | None = None,
    profile: str | Sequence[str] = (),
    overlay: Any = None,
    show_points: bool = False,
    tiles: bool = False,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Result:
    """Find significant hotspots along streets, with or without a hole, in space or in space and time.

    Parameters
    ----------
    events : path, array or frame
        Anything that `scan` takes.
    network : path, GeoDataFrame or graph
        A layer of lines, an OSMnx graph or a GraphML file.
    client : distributed.Client, optional
        Its workers do the work.
    exposure : str | os.PathLike[str] | None, default None
        Each road's traffic volume, or the like.
    step : float | str | None, default None
        By how much buffers grow; 100m if not given.
    min_buffer : float | str | None, default None
        The smallest inner buffer; above 0, every hotspot has a hole.
    max_buffer : float | str | None, default None
        The largest outer buffer; 5 steps if not given.
    max_path : float | str | None, default None
        The longest centre path; 20 steps if not given.
    tolerance : float | str | None, default None
        Roads meet if one ends this near another; 1m if not given.
    max_snap : float | str | None, default None
        Set aside events farther than this from any road.
    max_share : float, default 0.5
        The most of the baseline in one band.
    min_cases : int, default 2
        The fewest events in a hotspot.
    x : str | os.PathLike[str] | None, default None
        Longitude or easting; found by name if not given.
    y : str | os.PathLike[str] | None, default None
        Latitude or northing.
    crs : Any, default None
        Such as EPSG:4326, or 'none' for planar coordinates.
    count : str | os.PathLike[str] | None, default None
        The number of events in each row.
    time : str | Sequence[str] | None, default None
        Each row's date or period; or its parts, as YEAR,MONTH,DAY.
    id : str | os.PathLike[str] | None, default None
        Names each event or area, in the lists of members and rows set aside.
    distinct : bool, default False
        Count each --id once; without --id, each row that is repeated exactly.
    blank : Literal['unknown', 'zero'], default 'unknown'
        What an empty count or case label means.
    where : str | Sequence[str] | Mapping[str, Any], default ()
        Keep matching rows. Also COL!=A, COL>5, COL<=2024-06-30 and COL~ROBBERY*.
    layer : str | os.PathLike[str] | None, default None
        The sheet or layer to read.
    table : str | os.PathLike[str] | None, default None
        The table or view to read from a database URL.
    sql : str | os.PathLike[str] | None, default None
        A query to read from a database URL.
    encoding : str | os.PathLike[str] | None, default None
        A text file's encoding, such as cp1250.
    decimal : Optional[Literal['point', 'comma']], default None
        The decimal mark.
    date_order : Optional[Literal['dmy', 'mdy']], default None
        How to read 01/02/2024.
    model : Literal['uniform', 'permutation'], default 'uniform'
        Expect by street length, or in time by each street's own total.
    start : str | datetime.date | None, default None
        The first day to use.
    end : str | datetime.date | None, default None
        The last day to use.
    date_span : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What each date stands for; found from the dates if not given.
    timezone : str | os.PathLike[str] | None, default None
        Convert times that have an offset to this zone.
    time_unit : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What durations are counted in.
    time_step : int, default 1
        Group this many units into one period.
    min_duration : int, default 1
        The fewest units that a hotspot lasts.
    max_duration : int | None, default None
        The most; half the study if not given.
    prospective : bool, default False
        Look only for hotspots that last until the end.
    adjust_weekday : bool, default False
        Allow for each street's own weekly rhythm.
    trials : int, default 999
        Monte Carlo trials; 0 skips the test.
    alpha : float, default 0.05
        List hotspots up to this p-value.
    min_llr : float, default 0.0
        List hotspots from this LLR up.
    seed : int, default 0
        The seed of the trials.
    tie_break : bool, default True
        If false: count every trial that ties with the data against it.
    no_tie_break : bool, default False
        The opposite of `tie_break`.
    early_stop : bool, default True
        If false: run all trials even when nothing can be significant any more.
    no_early_stop : bool, default False
        The opposite of `early_stop`.
    max_hotspots : int | None, default None
        List at most this many: 100, or 10 when unfiltered or iterative.
    snapped : Literal['auto', 'yes', 'no'], default 'auto'
        Whether events are recorded at fixed places, such as junctions or centroids.
    min_risk : float, default 1.0
        Allow only windows of at least this relative risk.
    iterative : bool, default False
        Remove each hotspot and test the rest again.
    places : Any, default None
        Districts, streets or landmarks to name hotspots after.
    place_name : str | os.PathLike[str] | None, default None
        The names in --places, or in a scan's roads.
    label : str | os.PathLike[str] | None, default None
        Name each hotspot after its commonest values here.
    profile : str | Sequence[str], default ()
        Show which values are over-represented inside.
    overlay : Any, default None
        Streets or landmarks to draw on the map.
    show_points : bool, default False
        Draw each event, which discloses addresses.
    tiles : bool, default False
        Draw street tiles, which tells their server where you look.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.network("crashes.csv", "roads.gpkg", step="100m")
    """

def nightly(
    config: str | os.PathLike[str],
    *,
    client: Any = None,
    from_: str | datetime.date | None = None,
    to: str | datetime.date | None = None,
    date: str | datetime.date | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Nights:
    """Run one night of a surveillance job, and any nights missed before it.

    Parameters
    ----------
    config : path
        The job's TOML file.
    client : distributed.Client, optional
        Its workers do the work.
    from_ : str | datetime.date | None, default None
        Replay history from this night, without mail.
    to : str | datetime.date | None, default None
        The last night of the replay.
    date : str | datetime.date | None, default None
        The night to run; today if not given.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Nights
        See its `ok`. A bad config raises InputError, as does a feed that is not whole, once the digest says so.
    """

def rank(
    events: Any,
    *,
    client: Any = None,
    budget: float | str | None = None,
    radius: float | str | None = None,
    holdout: str | datetime.date | None = None,
    weight: str | os.PathLike[str] | None = None,
    x: str | os.PathLike[str] | None = None,
    y: str | os.PathLike[str] | None = None,
    crs: Any = None,
    count: str | os.PathLike[str] | None = None,
    time: str | Sequence[str] | None = None,
    id: str | os.PathLike[str] | None = None,
    distinct: bool = False,
    blank: Literal["unknown", "zero"] = "unknown",
    where: str | Sequence[str] | Mapping[str, Any] = (),
    layer: str | os.PathLike[str] | None = None,
    table: str | os.PathLike[str] | None = None,
    sql: str | os.PathLike[str] | None = None,
    encoding: str | os.PathLike[str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    study_area: Any = None,
    bounds: str | Sequence[float] | None = None,
    keep_outliers: bool = False,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None,
    timezone: str | os.PathLike[str] | None = None,
    places: Any = None,
    place_name: str | os.PathLike[str] | None = None,
    label: str | os.PathLike[str] | None = None,
    profile: str | Sequence[str] = (),
    overlay: Any = None,
    show_points: bool = False,
    tiles: bool = False,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Result:
    """Choose the circles that should hold the most future events, within a budget. This forecasts, and tests nothing.

    Parameters
    ----------
    events : path, array or frame
        Anything that `scan` takes.
    client : distributed.Client, optional
        Its workers do the work.
    budget : float | str | None, default None
        A share of the study area, or a number of places; 1% if not given.
    radius : float | str | None, default None
        Of every place; 100m if not given.
    holdout : str | datetime.date | None, default None
        Choose on the events before this day, and count the others.
    weight : str | os.PathLike[str] | None, default None
        Each event's harm, to rank by instead of the count.
    x : str | os.PathLike[str] | None, default None
        Longitude or easting; found by name if not given.
    y : str | os.PathLike[str] | None, default None
        Latitude or northing.
    crs : Any, default None
        Such as EPSG:4326, or 'none' for planar coordinates.
    count : str | os.PathLike[str] | None, default None
        The number of events in each row.
    time : str | Sequence[str] | None, default None
        Each row's date or period; or its parts, as YEAR,MONTH,DAY.
    id : str | os.PathLike[str] | None, default None
        Names each event or area, in the lists of members and rows set aside.
    distinct : bool, default False
        Count each --id once; without --id, each row that is repeated exactly.
    blank : Literal['unknown', 'zero'], default 'unknown'
        What an empty count or case label means.
    where : str | Sequence[str] | Mapping[str, Any], default ()
        Keep matching rows. Also COL!=A, COL>5, COL<=2024-06-30 and COL~ROBBERY*.
    layer : str | os.PathLike[str] | None, default None
        The sheet or layer to read.
    table : str | os.PathLike[str] | None, default None
        The table or view to read from a database URL.
    sql : str | os.PathLike[str] | None, default None
        A query to read from a database URL.
    encoding : str | os.PathLike[str] | None, default None
        A text file's encoding, such as cp1250.
    decimal : Optional[Literal['point', 'comma']], default None
        The decimal mark.
    date_order : Optional[Literal['dmy', 'mdy']], default None
        How to read 01/02/2024.
    study_area : Any, default None
        Polygons where events can occur.
    bounds : str | Sequence[float] | None, default None
        A rectangle in the events' coordinates.
    keep_outliers : bool, default False
        Keep stray places far from all others.
    start : str | datetime.date | None, default None
        The first day to use.
    end : str | datetime.date | None, default None
        The last day to use.
    date_span : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What each date stands for; found from the dates if not given.
    timezone : str | os.PathLike[str] | None, default None
        Convert times that have an offset to this zone.
    places : Any, default None
        Districts, streets or landmarks to name hotspots after.
    place_name : str | os.PathLike[str] | None, default None
        The names in --places, or in a scan's roads.
    label : str | os.PathLike[str] | None, default None
        Name each hotspot after its commonest values here.
    profile : str | Sequence[str], default ()
        Show which values are over-represented inside.
    overlay : Any, default None
        Streets or landmarks to draw on the map.
    show_points : bool, default False
        Draw each event, which discloses addresses.
    tiles : bool, default False
        Draw street tiles, which tells their server where you look.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Result
        Its `hotspots` are the places, best first. Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.rank("crimes.csv", budget="2.5%", radius="85m", time="date", holdout="2024-01-01")
    """

def run(config: str | os.PathLike[str], *, client: Any = None, **overrides: Any) -> Result | Nights:
    """Run the analysis that a config describes.

    Parameters
    ----------
    config : path
        A TOML file. Its paths are relative to its own folder.
    client : distributed.Client, optional
        Its workers do the work.
    **overrides
        Keywords of that analysis, which replace the config's keys.

    Returns
    -------
    Result, or Nights for a nightly config
    """

def satscan(
    file: str | os.PathLike[str],
    *,
    client: Any = None,
    override: str | Sequence[str] = (),
    write_files: bool = False,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Result:
    """Run the analysis of a SaTScan parameter file, by SaTScan's conventions.

    Parameters
    ----------
    file : path
        The .prm file.
    client : distributed.Client, optional
        Its workers do the work.
    override : str | Sequence[str], default ()
        Use this in place of the file's setting.
    write_files : bool, default False
        Write SaTScan's own output files too, as the file asks.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.
    """

def scan(
    events: Any,
    *,
    client: Any = None,
    x: str | os.PathLike[str] | None = None,
    y: str | os.PathLike[str] | None = None,
    crs: Any = None,
    count: str | os.PathLike[str] | None = None,
    time: str | Sequence[str] | None = None,
    id: str | os.PathLike[str] | None = None,
    distinct: bool = False,
    blank: Literal["unknown", "zero"] = "unknown",
    where: str | Sequence[str] | Mapping[str, Any] = (),
    regions: Any = None,
    region: str | os.PathLike[str] | None = None,
    layer: str | os.PathLike[str] | None = None,
    table: str | os.PathLike[str] | None = None,
    sql: str | os.PathLike[str] | None = None,
    encoding: str | os.PathLike[str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    study_area: Any = None,
    bounds: str | Sequence[float] | None = None,
    keep_outliers: bool = False,
    edge_correction: bool = True,
    no_edge_correction: bool = False,
    shape: Literal["circle", "ring", "ellipse", "flexible", "linked", "listed", "everywhere"] = "circle",
    min_width: float | str | None = None,
    penalty: Literal["none", "medium", "strong"] = "medium",
    neighbours: Any = None,
    max_regions: int = 15,
    region_alpha: float | None = None,
    min_radius: float | str | None = None,
    max_radius: float | str | None = None,
    max_share: float = 0.5,
    min_cases: int | None = None,
    method: Literal["auto", "centered", "cgc", "dgplmr"] = "auto",
    centers: Any = None,
    out_of_core: Literal["auto", "yes", "no"] = "auto",
    certify: bool = False,
    model: Literal[
        "uniform", "bernoulli", "poisson", "permutation", "normal", "ordinal", "multinomial", "exponential", "steady"
    ] = "uniform",
    case: str | Mapping[str, Any] | None = None,
    control: str | os.PathLike[str] | None = None,
    controls: Any = None,
    population: str | os.PathLike[str] | None = None,
    population_layer: Any = None,
    census: str | os.PathLike[str] | None = None,
    covariate: str | Sequence[str] = (),
    value: str | os.PathLike[str] | None = None,
    weight: str | os.PathLike[str] | None = None,
    order: str | Sequence[str] = (),
    censored: str | Mapping[str, Any] | None = None,
    direction: Literal["high", "low", "both"] | None = None,
    split: str | datetime.date | None = None,
    stream: str | os.PathLike[str] | None = None,
    adjust_streams: bool = False,
    overdispersion: bool = False,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None,
    timezone: str | os.PathLike[str] | None = None,
    time_unit: Literal["day", "week", "month", "quarter", "year"] | None = None,
    time_step: int = 1,
    min_duration: int = 1,
    max_duration: int | None = None,
    prospective: bool = False,
    adjust_weekday: bool = False,
    adjust_time: Literal["none", "stratified", "log-linear"] = "none",
    adjust_space: bool = False,
    trials: int = 999,
    alpha: float = 0.05,
    min_llr: float = 0.0,
    seed: int = 0,
    tie_break: bool = True,
    no_tie_break: bool = False,
    early_stop: bool = True,
    no_early_stop: bool = False,
    max_hotspots: int | None = None,
    snapped: Literal["auto", "yes", "no"] = "auto",
    min_risk: float = 1.0,
    iterative: bool = False,
    statistic: Literal["llr", "nni"] = "llr",
    small_bonus: float = 0.0,
    cores: bool = True,
    no_cores: bool = False,
    significance: Literal["p", "nni"] = "p",
    places: Any = None,
    place_name: str | os.PathLike[str] | None = None,
    label: str | os.PathLike[str] | None = None,
    profile: str | Sequence[str] = (),
    overlay: Any = None,
    show_points: bool = False,
    tiles: bool = False,
    scheduler: str | os.PathLike[str] | None = None,
    wait: float = 30.0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    quiet: bool = False,
) -> Result:
    """Find significant circles, rings, ellipses or connected areas, in space or in space and time.

    Parameters
    ----------
    events : path, array or frame
        A file, a folder, a glob or an fsspec URL; an array with the columns x and y; or a pandas, GeoPandas, Dask or
        dask-geopandas frame.
    client : distributed.Client, optional
        Its workers do the work.
    x : str | os.PathLike[str] | None, default None
        Longitude or easting; found by name if not given.
    y : str | os.PathLike[str] | None, default None
        Latitude or northing.
    crs : Any, default None
        Such as EPSG:4326, or 'none' for planar coordinates.
    count : str | os.PathLike[str] | None, default None
        The number of events in each row.
    time : str | Sequence[str] | None, default None
        Each row's date or period; or its parts, as YEAR,MONTH,DAY.
    id : str | os.PathLike[str] | None, default None
        Names each event or area, in the lists of members and rows set aside.
    distinct : bool, default False
        Count each --id once; without --id, each row that is repeated exactly.
    blank : Literal['unknown', 'zero'], default 'unknown'
        What an empty count or case label means.
    where : str | Sequence[str] | Mapping[str, Any], default ()
        Keep matching rows. Also COL!=A, COL>5, COL<=2024-06-30 and COL~ROBBERY*.
    regions : Any, default None
        The polygons of the areas that rows name by a code.
    region : str | os.PathLike[str] | None, default None
        Each row's area code, and its column in --regions if that is named otherwise.
    layer : str | os.PathLike[str] | None, default None
        The sheet or layer to read.
    table : str | os.PathLike[str] | None, default None
        The table or view to read from a database URL.
    sql : str | os.PathLike[str] | None, default None
        A query to read from a database URL.
    encoding : str | os.PathLike[str] | None, default None
        A text file's encoding, such as cp1250.
    decimal : Optional[Literal['point', 'comma']], default None
        The decimal mark.
    date_order : Optional[Literal['dmy', 'mdy']], default None
        How to read 01/02/2024.
    study_area : Any, default None
        Polygons where events can occur.
    bounds : str | Sequence[float] | None, default None
        A rectangle in the events' coordinates.
    keep_outliers : bool, default False
        Keep stray places far from all others.
    edge_correction : bool, default True
        If false: expect events in a window's whole area, as SaTScan does.
    no_edge_correction : bool, default False
        The opposite of `edge_correction`.
    shape : str, default 'circle'
        A circle, ring or ellipse; connected areas (flexible); the nearest places along links (linked) or by
        given lists (listed); or time alone (everywhere).
    min_width : float | str | None, default None
        The least width of a ring.
    penalty : Literal['none', 'medium', 'strong'], default 'medium'
        How much more evidence a long ellipse needs.
    neighbours : Any, default None
        Pairs of values of --id or --region, and perhaps a distance.
    max_regions : int, default 15
        A flexible zone lies among this many nearest areas.
    region_alpha : float | None, default None
        Connect only areas whose own mid-p-value is below this.
    min_radius : float | str | None, default None
        Such as 200m or 500ft; a ring's inner one.
    max_radius : float | str | None, default None
        Such as 2km or 1mi; an ellipse's short one.
    max_share : float, default 0.5
        The most of the baseline in one window.
    min_cases : int | None, default None
        The fewest cases in a high hotspot: 2 if centered or in time, else 1.
    method : Literal['auto', 'centered', 'cgc', 'dgplmr'], default 'auto'
        Free centres where the model allows (auto), SaTScan's windows (centered), or the papers' searches for
        circles (cgc) and for rings (dgplmr).
    centers : Any, default None
        Centre the circles on these points (centered).
    out_of_core : Literal['auto', 'yes', 'no'], default 'auto'
        Leave the points with the workers; auto does so above 5 million rows.
    certify : bool, default False
        Prove a bound that no allowed circle exceeds.
    model : str, default 'uniform'
        Expect by area (uniform), controls (bernoulli), population (poisson), each place's and each date's own
        total (permutation), the mean of a measured value (normal), the overall mix of ranked categories
        (ordinal), that of unranked ones (multinomial), the overall waiting time (exponential) or the length of
        each period (steady).
    case : str | Mapping[str, Any] | None, default None
        Marks the cases, or counts them.
    control : str | os.PathLike[str] | None, default None
        Counts the controls at each place.
    controls : Any, default None
        The controls, when EVENTS holds only cases.
    population : str | os.PathLike[str] | None, default None
        Counts all people at each place.
    population_layer : Any, default None
        Polygons or points that hold --population.
    census : str | os.PathLike[str] | None, default None
        The date of each row of --population-layer.
    covariate : str | Sequence[str], default ()
        Adjust for this category, such as age group.
    value : str | os.PathLike[str] | None, default None
        Each row's measurement, category or waiting time.
    weight : str | os.PathLike[str] | None, default None
        How much each measurement counts, such as its sample size.
    order : str | Sequence[str], default ()
        The categories, from the lowest to the highest.
    censored : str | Mapping[str, Any] | None, default None
        Marks the waiting times that ended without the event.
    direction : Optional[Literal['high', 'low', 'both']], default None
        What to look for: high if not given, or both with --split.
    split : str | datetime.date | None, default None
        Find where events rose or fell from this day on.
    stream : str | os.PathLike[str] | None, default None
        Kinds of event, each with its own baseline.
    adjust_streams : bool, default False
        Let the streams that depart the other way count against a window.
    overdispersion : bool, default False
        Test against rates that vary from place to place by mere noise.
    start : str | datetime.date | None, default None
        The first day to use.
    end : str | datetime.date | None, default None
        The last day to use.
    date_span : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What each date stands for; found from the dates if not given.
    timezone : str | os.PathLike[str] | None, default None
        Convert times that have an offset to this zone.
    time_unit : Optional[Literal['day', 'week', 'month', 'quarter', 'year']], default None
        What durations are counted in.
    time_step : int, default 1
        Group this many units into one period.
    min_duration : int, default 1
        The fewest units that a hotspot lasts.
    max_duration : int | None, default None
        The most; half the study if not given.
    prospective : bool, default False
        Look only for hotspots that last until the end.
    adjust_weekday : bool, default False
        Allow for a weekly rhythm: each place's own, or under poisson the overall one.
    adjust_time : Literal['none', 'stratified', 'log-linear'], default 'none'
        Allow for the overall rate's season or trend.
    adjust_space : bool, default False
        Allow for each place's own overall rate.
    trials : int, default 999
        Monte Carlo trials; 0 skips the test.
    alpha : float, default 0.05
        List hotspots up to this p-value.
    min_llr : float, default 0.0
        List hotspots from this LLR up.
    seed : int, default 0
        The seed of the trials.
    tie_break : bool, default True
        If false: count every trial that ties with the data against it.
    no_tie_break : bool, default False
        The opposite of `tie_break`.
    early_stop : bool, default True
        If false: run all trials even when nothing can be significant any more.
    no_early_stop : bool, default False
        The opposite of `early_stop`.
    max_hotspots : int | None, default None
        List at most this many: 100, or 10 when unfiltered or iterative.
    snapped : Literal['auto', 'yes', 'no'], default 'auto'
        Whether events are recorded at fixed places, such as junctions or centroids.
    min_risk : float, default 1.0
        Allow only windows of at least this relative risk.
    iterative : bool, default False
        Remove each hotspot and test the rest again.
    statistic : Literal['llr', 'nni'], default 'llr'
        With nni, all areas get an equal chance.
    small_bonus : float, default 0.0
        In time, add this to the score of the smallest circles, as for one building.
    cores : bool, default True
        If false: do not look inside large hotspots for the places that stand out.
    no_cores : bool, default False
        The opposite of `cores`.
    significance : Literal['p', 'nni'], default 'p'
        List by p-value, or by NNI > 1, which raises false alarms.
    places : Any, default None
        Districts, streets or landmarks to name hotspots after.
    place_name : str | os.PathLike[str] | None, default None
        The names in --places, or in a scan's roads.
    label : str | os.PathLike[str] | None, default None
        Name each hotspot after its commonest values here.
    profile : str | Sequence[str], default ()
        Show which values are over-represented inside.
    overlay : Any, default None
        Streets or landmarks to draw on the map.
    show_points : bool, default False
        Draw each event, which discloses addresses.
    tiles : bool, default False
        Draw street tiles, which tells their server where you look.
    scheduler : str | os.PathLike[str] | None, default None
        A Dask scheduler to use, or its scheduler file.
    wait : float, default 30.0
        How long to wait for the scheduler, or for a worker.
    workers : int | None, default None
        Threads to run on; all cores if not given.
    out : str | os.PathLike[str] | None, default None
        Write the result folder here.
    checkpoint : str | os.PathLike[str] | None, default None
        Keep finished trials here, to resume from; within --out if not given.
    quiet : bool, default False
        Show no progress and no notes.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.scan("crimes.csv", study_area="city.gpkg", min_radius="200m", where={"type": "BURGLARY"})
    """

def simulate(
    *,
    points: int = 10000,
    size: float = 1000.0,
    seed: int = 0,
    hotspots: int = 1,
    share: float = 0.2,
    radius: float | None = None,
    inner_radius: float | None = None,
    center: str | Sequence[float] | None = None,
    pattern: Literal["disc", "hollow", "river", "gaussian", "ring"] = "disc",
    out: str | os.PathLike[str] | None = None,
) -> DataFrame:
    """Make seeded events in a square, with planted hotspots.

    Parameters
    ----------
    points : int, default 10000
        How many events in all.
    size : float, default 1000.0
        The side of the square.
    seed : int, default 0
        The seed.
    hotspots : int, default 1
        How many to plant.
    share : float, default 0.2
        The share of the events that is planted.
    radius : float | None, default None
        A tenth of the side if not given.
    inner_radius : float | None, default None
        Of a ring; three quarters of its radius if not given.
    center : str | Sequence[float] | None, default None
        Where the first lies; random if not given.
    pattern : Literal['disc', 'hollow', 'river', 'gaussian', 'ring'], default 'disc'
        How events lie in a hotspot.
    out : str | os.PathLike[str] | None, default None
        Write a .csv or .parquet file.

    Returns
    -------
    DataFrame
        With the columns x, y and planted (the hotspot's number, or 0). Its `attrs["planted"]` lists the true circles.
    """
