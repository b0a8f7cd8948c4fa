"""What an analysis found, as data. output/result.py adds the ways to save and show it."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan import __version__
from hotscan.messages.notes import Notes
from hotscan.read.ledger import Account
from hotscan.results.backdrop import Backdrop

FORMAT = 1
FACTS = ("analysis", "source", "input", "settings", "test", "assumptions", "warnings")


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    hotspots: gpd.GeoDataFrame
    """One row a hotspot, best first, in the input's CRS."""
    members: pd.DataFrame
    """Which input `row` (from 0) lies in the hotspot of which `rank`, and which `core`. A Dask frame, out of core."""
    null: pd.DataFrame
    """The highest `score` of each `trial`."""
    set_aside: pd.DataFrame
    """The input rows that could not be used, each with its `reason`. Out of core, it may be a Dask frame."""
    analysis: str
    """'scan', 'network', 'eigenspot' or 'rank'."""
    source: str
    input: dict[str, Any]
    settings: dict[str, Any]
    test: dict[str, Any]
    assumptions: list[str]
    warnings: list[str]
    backdrop: Backdrop | None = None
    charts: dict[str, Any] = field(default_factory=dict)
    components: pd.DataFrame | None = None
    """EigenSpot's control chart: one row for each region and each period."""
    cores: gpd.GeoDataFrame = None
    """The places that stand out within large hotspots, each with its hotspot's rank as `parent`. It may be empty."""
    profiles: pd.DataFrame | None = None
    """With `profile`: the values that are over-represented in each hotspot and core. Descriptive, and not tested."""

    def __post_init__(self) -> None:
        if self.cores is None:
            object.__setattr__(self, "cores", no_cores(self.hotspots))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        tables = {"hotspots": self.hotspots, "cores": self.cores, "profiles": self.profiles}
        listed = {name: records(table) for name, table in tables.items() if table is not None}
        facts = {name: getattr(self, name) for name in FACTS}
        return {"format": FORMAT, "hotscan": __version__, **facts, **listed}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)


def no_cores(hotspots: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return hotspots[:0].assign(parent=np.empty(0, np.int64), depth=np.empty(0, np.int64))


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As JSON values, and without shapes."""
    if table.empty:
        return []
    rows = pd.DataFrame(table).drop(columns="geometry", errors="ignore").to_dict("records")
    return [{str(key): _plain(value) for key, value in row.items()} for row in rows]


def core_label(rank: int) -> str:
    return f"C{rank}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if value is pd.NA:
        return None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def provenance(account: Account, notes: Notes) -> dict[str, Any]:
    """The fields of a result that say what it was made from."""
    said = {"assumptions": notes.assumptions, "warnings": notes.warnings}
    return {"source": account.name, "input": account.summary, "set_aside": account.set_aside, **said}
