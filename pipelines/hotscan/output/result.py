"""The one result type."""

import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan import __version__
from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, log
from hotscan.output import exports, prose, report, tables, views
from hotscan.output.folder import COMPONENTS, MANIFEST, writing
from hotscan.read.ledger import Account
from hotscan.results.backdrop import Backdrop

FORMAT = 1
TABLES = ("members", "null", "set_aside")
FACTS = ("analysis", "source", "input", "settings", "test", "assumptions", "warnings")


@dataclass(frozen=True, repr=False, eq=False)
class Result:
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

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the result folder, and return the path of its report."""
        return write_result(self, folder, Runner())

    def plot(self, ax: Any = None) -> Any:
        """Draw the map with Matplotlib, and return its axes."""
        return views.plot(self, ax)

    def explore(self, tiles: str | None = None, **options: Any) -> Any:
        """An interactive Folium map. Tiles, such as "OpenStreetMap", tell their server where you look."""
        return views.explore(self, tiles, **options)

    def __repr__(self) -> str:
        return prose.terminal_text(self)

    def _repr_html_(self) -> str:
        return report.render_summary(self)


def write_result(result: Result, folder: str | os.PathLike[str], runner: Runner) -> Path:
    with writing(folder) as staging:
        for name in TABLES:
            tables.write(getattr(result, name), staging / f"{name}.parquet", runner)
        if result.components is not None:
            result.components.to_parquet(staging / COMPONENTS, index=False)
        exports.write_hotspots(result.hotspots, staging)
        if isinstance(result.set_aside, pd.DataFrame):
            (staging / "set_aside.csv").write_bytes(exports.as_csv(result.set_aside).encode(errors="replace"))
        figures = {"backdrop": result.backdrop and vars(result.backdrop), "charts": result.charts}
        (staging / "figures.json").write_text(json.dumps(figures, separators=(",", ":"), allow_nan=False))
        (staging / "report.html").write_text(report.render(result), "utf-8", errors="replace")
        (staging / MANIFEST).write_text(result.to_json() + "\n", "utf-8")
    page = Path(folder).expanduser() / "report.html"
    log.info("The report is %s", page)
    return page


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def provenance(account: Account, notes: Notes) -> dict[str, Any]:
    """The fields of a result that say what it was made from."""
    said = {"assumptions": notes.assumptions, "warnings": notes.warnings}
    return {"source": account.name, "input": account.summary, "set_aside": account.set_aside, **said}


def load(folder: str | os.PathLike[str]) -> Result:
    """Read back a result folder."""
    path = Path(folder).expanduser()
    path = path.parent if path.name == MANIFEST else path
    try:
        while True:
            with (path / MANIFEST).open(encoding="utf-8") as manifest:
                stored = json.load(manifest)
                if stored["format"] > FORMAT:
                    raise InputError(f"{folder} has format {stored['format']}, from a newer hotscan. Upgrade hotscan.")
                figures = json.loads((path / "figures.json").read_bytes())
                result = Result(
                    hotspots=gpd.read_parquet(path / "hotspots.parquet"),
                    backdrop=figures["backdrop"] and Backdrop(**figures["backdrop"]),
                    charts=figures["charts"],
                    components=pd.read_parquet(path / COMPONENTS) if stored["analysis"] == "eigenspot" else None,
                    **{name: tables.read(path / f"{name}.parquet") for name in TABLES},
                    **{name: stored[name] for name in FACTS},
                )
                if os.path.samestat(os.fstat(manifest.fileno()), (path / MANIFEST).stat()):
                    return result  # else another run replaced the files meanwhile
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder} holds no whole hotscan result ({error}). Give a folder written by --out.") from None
