"""The one result type, and its folder on disk."""

import json
import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError
from hotscan.messages.notes import log
from hotscan.output import exports, prose, report, tables, views
from hotscan.output.folder import COMPONENTS, MANIFEST, writing
from hotscan.results.backdrop import Backdrop
from hotscan.results.findings import FACTS, FORMAT, Findings

TABLES = ("members", "null", "set_aside")


class Result(Findings):
    """What an analysis found: its `hotspots`, their `members`, the trials, and how it came about."""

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
