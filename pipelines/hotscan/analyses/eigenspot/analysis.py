"""EigenSpot from end to end."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.analyses.delivery import deliver
from hotscan.analyses.eigenspot.panel import Panel, read_panel
from hotscan.execution.runner import Runner
from hotscan.inference.significance import Verdict, judge
from hotscan.messages.notes import Notes
from hotscan.models.counting import count_fields
from hotscan.output.result import Result
from hotscan.read.repeats import about_repeats
from hotscan.results.findings import provenance
from hotscan.search.eigenspot.chart import Block, EigenSearch
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.keywords import takes_options
from hotscan.settings.options import parse_options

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
    search = EigenSearch(panel.cases, panel.baseline, settings)
    for labels, noun in ((panel.regions, "regions"), (panel.periods, "periods")):
        if (len(labels) - 1) / np.sqrt(len(labels)) <= search.simulator.limit:  # the highest possible z-score
            notes.warn(f"Among only {len(labels)} {noun}, none can leave the control chart. Raise --chart-alpha.")
    verdict = judge(runner, search, settings, notes)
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
        test=verdict.summary(search.simulator.totals) | {"regions": len(panel.regions), "periods": len(panel.periods)},
        charts={"heat": _heat_map(panel, search, verdict)},
        components=_components(panel, search),
        **provenance(panel.account, notes),
    )


def _directions(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, "excess", "deficit").astype(object)


def _hotspots(panel: Panel, search: EigenSearch, verdict: Verdict[Block]) -> gpd.GeoDataFrame:
    fields = verdict.labels("block")
    statistics = count_fields(verdict, search.simulator.totals)
    for axis, labels, z in zip(("region", "period"), (panel.regions, panel.periods), search.z, strict=True):
        chosen = [getattr(block, f"{axis}s") for block in verdict.hotspots]
        for name, values in {f"{axis}s": labels, f"{axis}_z": z, f"{axis}_directions": _directions(z)}.items():
            fields[name] = pd.Series([values[some] for some in chosen], dtype=object)
    fields["direction"] = pd.array(_directions(statistics["observed"] - statistics["expected"]), "str")
    shapes = panel.shapes
    areas = [shapely.Polygon() if shapes is None else shapes.iloc[one.regions].union_all() for one in verdict.hotspots]
    crs = None if shapes is None else shapes.crs
    return gpd.GeoDataFrame(fields | statistics, geometry=gpd.GeoSeries(areas), crs=crs)


def _components(panel: Panel, search: EigenSearch) -> pd.DataFrame:
    z = np.hstack(search.z)
    text = {
        "axis": np.repeat(["region", "period"], panel.cases.shape),
        "label": np.hstack([panel.regions, panel.periods]),
        "direction": _directions(z),
    }
    return pd.DataFrame(text, dtype="str").assign(z=z, flagged=np.abs(z) > search.simulator.limit)


def _heat_map(panel: Panel, search: EigenSearch, verdict: Verdict[Block]) -> dict[str, Any]:
    """Of a large matrix, the regions and periods with the most extreme z-scores."""
    regions, periods = (
        np.sort(np.argsort(-np.abs(z), kind="stable")[:most])
        for z, most in zip(search.z, (HEAT_ROWS, HEAT_COLUMNS), strict=True)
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
            (np.abs(z[some]) > search.simulator.limit).tolist()
            for z, some in zip(search.z, (regions, periods), strict=True)
        ],
    }
