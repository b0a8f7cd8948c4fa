"""EigenSpot from end to end."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.delivery import deliver
from hotscan.analyses.eigenspot.panel import Panel, read_panel
from hotscan.execution.runner import Runner
from hotscan.inference.montecarlo import run_trials
from hotscan.inference.significance import Verdict, judge
from hotscan.messages.notes import Notes, some_of
from hotscan.models.counting import count_fields
from hotscan.output.result import Result
from hotscan.read.repeats import about_repeats
from hotscan.results.findings import provenance
from hotscan.search.eigenspot.chart import Block, Chart, EigenSearch
from hotscan.search.eigenspot.residual import ResidualChart
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options

CHARTS = {"published": Chart, "residual": ResidualChart}
HEAT_ROWS = 80
HEAT_COLUMNS = 400


@takes_options(EigenSettings)
def eigenspot(table: Any, *, client: Any = None, **options: Any) -> Result:
    """Find the regions and periods whose cases depart from the population.

    With `trials=0`, the result is the published, untested hotspot.

    Parameters
    ----------
    table : path, frame or matrix
        A long table (give `region`, `time`, `count` and `population`), point events (give `regions`, `time` and
        `population`), or a matrix of regions by periods, dense or sparse (give `baseline`).
    client : distributed.Client, optional
        Its workers do the work.

    Returns
    -------
    Result
        Bad input or settings raise InputError instead.

    Examples
    --------
    >>> hotscan.eigenspot("cases.csv", region="county", time="year", count="cases", population="people")
    """
    settings = parse_options(EigenSettings, options)
    return deliver(lambda runner: _analyse(runner, table, settings, Notes()), settings, client)


def _analyse(runner: Runner, table: Any, settings: EigenSettings, notes: Notes) -> Result:
    panel = read_panel(table, settings, notes)
    search = EigenSearch(CHARTS[settings.chart], panel.cases, panel.baseline, settings)
    verdict = judge(runner, search, settings, notes) if search.blocks else Verdict[Block]([], 0.0, None)
    if settings.chart == "published":
        _about_the_chart(panel, search.simulator.limit, notes)
        _about_what_it_missed(runner, panel, verdict, settings, notes)
    sizes = {"regions": len(panel.regions), "periods": len(panel.periods)}
    ranks = np.zeros(len(panel.region_of_row), int)
    for rank, block in reversed(list(enumerate(verdict.hotspots, 1))):
        during = True if panel.period_of_row is None else np.isin(panel.period_of_row, block.periods)
        ranks[np.isin(panel.region_of_row, block.regions) & during] = rank
    members = panel.account.members(ranks)
    about_repeats(panel.repeats, members, notes)
    return Result(
        analysis="eigenspot",
        hotspots=_hotspots(panel, search, verdict),
        members=members,
        null=verdict.trials(),
        settings=settings.echo() | {"model": "poisson"},
        test=verdict.summary(search.simulator.totals) | sizes | {"flagged": bool(search.blocks)},
        charts={"heat": _heat_map(panel, search, verdict)},
        components=_components(panel, search),
        **provenance(panel.account, notes),
    )


def _about_the_chart(panel: Panel, limit: float, notes: Notes) -> None:
    for labels, noun in ((panel.regions, "regions"), (panel.periods, "periods")):
        if (len(labels) - 1) / np.sqrt(len(labels)) <= limit:  # the highest possible z-score
            notes.warn(f"Among only {len(labels)} {noun}, none can leave the control chart. Raise --chart-alpha.")


def _about_what_it_missed(
    runner: Runner, panel: Panel, verdict: Verdict[Block], settings: EigenSettings, notes: Notes
) -> None:
    """Warn of a block that the residual chart finds at p = 0.01, and of which most is in no listed hotspot."""
    search = EigenSearch(ResidualChart, panel.cases, panel.baseline, settings)
    if not (settings.trials and search.blocks):
        return
    [block] = search.blocks
    listed = sum(
        np.isin(block.regions, one.regions).mean() * np.isin(block.periods, one.periods).mean()
        for one in verdict.hotspots
    )
    waves = (run_trials(runner, search.simulator, settings.seed, wave) for wave in np.split(np.arange(99), [4, 24]))
    if listed <= 0.5 and all(scores.max() < search.score for scores in waves):
        regions = some_of(panel.regions[block.regions].tolist(), 5)
        periods = some_of(panel.periods[block.periods].tolist(), 5)
        notes.warn(
            f"The published chart missed an excess that the chart of the residuals finds (p ≤ 0.01): in {regions}, "
            f"during {periods}. Give --chart residual."
        )


def _directions(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, "excess", "deficit").astype(object)


def _hotspots(panel: Panel, search: EigenSearch, verdict: Verdict[Block]) -> gpd.GeoDataFrame:
    fields = verdict.labels("block")
    statistics = count_fields(verdict, search.simulator.totals)
    for axis, labels, z in zip(("region", "period"), (panel.regions, panel.periods), search.reading.z, strict=True):
        chosen = [getattr(block, f"{axis}s") for block in verdict.hotspots]
        for name, values in {f"{axis}s": labels, f"{axis}_z": z, f"{axis}_directions": _directions(z)}.items():
            fields[name] = pd.Series([values[some] for some in chosen], dtype=object)
    fields["direction"] = pd.array(_directions(statistics["observed"] - statistics["expected"]), "str")
    shapes = panel.shapes
    areas = [shapely.Polygon() if shapes is None else shapes.iloc[one.regions].union_all() for one in verdict.hotspots]
    crs = None if shapes is None else shapes.crs
    return gpd.GeoDataFrame(fields | statistics, geometry=gpd.GeoSeries(areas), crs=crs)


def _components(panel: Panel, search: EigenSearch) -> pd.DataFrame:
    z = np.hstack(search.reading.z)
    text = {
        "axis": np.repeat(["region", "period"], panel.cases.shape),
        "label": np.hstack([panel.regions, panel.periods]),
        "direction": _directions(z),
    }
    return pd.DataFrame(text, dtype="str").assign(z=z, flagged=np.hstack(search.reading.flagged))


def _heat_map(panel: Panel, search: EigenSearch, verdict: Verdict[Block]) -> dict[str, Any]:
    """Of a large matrix, the regions and periods with the most extreme z-scores."""
    regions, periods = (
        np.sort(np.argsort(-np.abs(z), kind="stable")[:most])
        for z, most in zip(search.reading.z, (HEAT_ROWS, HEAT_COLUMNS), strict=True)
    )
    totals = search.simulator.totals
    cells = [axis.ravel() for axis in np.meshgrid(regions, periods, indexing="ij")]
    rank = np.zeros(len(cells[0]), int)
    for number, block in enumerate(verdict.hotspots, 1):
        rank[np.isin(cells[0], block.regions) & np.isin(cells[1], block.periods)] = number
    return {
        "regions": panel.regions[regions].tolist(),
        "periods": panel.periods[periods].tolist(),
        "observed": panel.cases[cells[0], cells[1]].tolist(),
        "expected": (panel.baseline.at(*cells) * totals.cases / totals.baseline).round(4).tolist(),
        "rank": rank.tolist(),
        "flagged": [
            flagged[some].tolist() for flagged, some in zip(search.reading.flagged, (regions, periods), strict=True)
        ],
    }
