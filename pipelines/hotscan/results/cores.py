"""The table of cores."""

from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hotscan.inference.significance import Verdict
from hotscan.models.study import Candidate, Study
from hotscan.results.findings import no_cores
from hotscan.results.hotspots import hotspot_frame
from hotscan.search.combination import Combination

INHERITED = ("start", "end")


class Core(NamedTuple):
    window: Candidate  # in its hotspot's study
    depth: int  # one where it lies directly in the hotspot, two within such a core, and so on
    p_value: float  # the highest of the tests that led to it


# By the rank of each hotspot that has cores: the hotspot as a study, and its cores, best first.
Drilled = dict[int, tuple[Study, list[Core]]]


def in_the_whole(drilled: Drilled, hotspots: Sequence[Candidate]) -> list[Candidate]:
    """The cores, with the sites and the periods of the whole study."""
    windows = []
    for rank, (_, cores) in drilled.items():
        hotspot = hotspots[rank - 1]
        sites = np.sort(hotspot.members)
        for core in cores:
            members = sites[core.window.members]
            windows.append(core.window._replace(members=members, first=hotspot.first, last=hotspot.last))
    return windows


def core_frame(combination: Combination, hotspots: gpd.GeoDataFrame, drilled: Drilled) -> gpd.GeoDataFrame:
    """With the fields of `hotspots`. Those that only the scan of the whole study has are empty."""
    empty = no_cores(hotspots)
    frames = []
    for rank, (study, cores) in drilled.items():
        hotspot = hotspots.iloc[rank - 1]
        windows, depths, p_values = zip(*cores, strict=True)
        frame = hotspot_frame(combination, study, Verdict(windows, 0.0, None))
        if not study.fence:  # a circle around a site may reach beyond the hotspot, but counts nothing there
            frame = frame.set_geometry(shapely.intersection(frame.geometry.array, hotspot.geometry), crs=frame.crs)
        inherited = {name: hotspot[name] for name in INHERITED if name in hotspot}
        frame = frame.assign(p_value=p_values, parent=rank, depth=depths, **inherited)
        frames.append(frame.drop(columns="nni", errors="ignore"))
    if not frames:
        return empty
    frame = pd.concat(frames, ignore_index=True).reindex(columns=empty.columns)
    return frame.assign(rank=np.arange(1, len(frame) + 1)).astype(empty.dtypes.drop("geometry"))
