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
    """Which input `row` (counted from 0) lies in the hotspot of which `rank`. A Dask frame, out of core."""
    null: pd.DataFrame
    """The highest `score` of each `trial`."""
    set_aside: pd.DataFrame
    """The input rows that could not be used, each with its `reason`. Out of core, it may be a Dask frame."""
    analysis: str
    """'scan', 'network' or 'eigenspot'."""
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

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        rows = pd.DataFrame(self.hotspots).drop(columns="geometry").to_dict("records")
        records = [{key: _plain(value) for key, value in row.items()} for row in rows]
        facts = {name: getattr(self, name) for name in FACTS}
        return {"format": FORMAT, "hotscan": __version__, **facts, "hotspots": records}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)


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
