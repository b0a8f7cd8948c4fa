"""The one result type, and its folder on disk."""

import io
import json
import os
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError
from hotscan.messages.notes import log
from hotscan.output import exports, report, tables, terminal, views
from hotscan.output.exchange import drafting, settle
from hotscan.output.folder import COMPONENTS, FIGURES, MANIFEST, PROFILES, check_folder, replaceable, with_checksums
from hotscan.results.backdrop import Backdrop
from hotscan.results.findings import FACTS, FORMAT, Findings
from hotscan.results.profiles import as_table

TABLES = ("members", "null", "set_aside")


class Result(Findings):
    """What an analysis found: its `hotspots`, their `cores` and `members`, the trials, and how it came about."""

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
        return terminal.terminal_text(self)

    def _repr_html_(self) -> str:
        return report.render_summary(self)


def write_result(result: Result, folder: str | os.PathLike[str], runner: Runner) -> Path:
    path = check_folder(folder)
    with drafting(path) as draft:
        for name in TABLES:
            draft.write(f"{name}.parquet", partial(tables.write, getattr(result, name), runner=runner))
        if result.components is not None:
            draft.write(COMPONENTS, result.components.to_parquet(index=False))
        files = exports.hotspot_files(result.hotspots)
        files |= exports.hotspot_files(result.cores, "core") if len(result.cores) else {}
        for name, content in files.items():
            draft.write(name, content)
        if result.profiles is not None:
            draft.write(PROFILES, exports.as_csv(result.profiles).encode(errors="replace"))
        if isinstance(result.set_aside, pd.DataFrame):
            draft.write("set_aside.csv", exports.as_csv(result.set_aside).encode(errors="replace"))
        draft.write("report.html", report.render(result).encode(errors="replace"))
        draft.write(MANIFEST, f"{result.to_json()}\n".encode())
        figures = {"backdrop": result.backdrop and vars(result.backdrop), "charts": result.charts}
        draft.write(FIGURES, with_checksums(figures, draft.files))
        draft.commit(MANIFEST, partial(replaceable, path))
    log.info("The report is %s", path / "report.html")
    return path / "report.html"


def load(folder: str | os.PathLike[str]) -> Result:
    """Read back a result folder."""
    path = Path(folder).expanduser()
    path = path.parent if path.name == MANIFEST else path
    try:
        while True:
            settle(path)
            with (path / MANIFEST).open(encoding="utf-8") as manifest:
                stored = json.load(manifest)
                if stored["format"] > FORMAT:
                    raise InputError(f"{folder} has format {stored['format']}, from a newer hotscan. Upgrade hotscan.")
                figures = json.loads((path / FIGURES).read_bytes())
                result = Result(
                    hotspots=_read_shapes(path / "hotspots.parquet"),
                    cores=_read_shapes(path / "cores.parquet") if stored.get("cores") else None,
                    profiles=as_table(stored["profiles"]) if "profiles" in stored else None,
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


def _read_shapes(path: Path) -> gpd.GeoDataFrame:
    return gpd.read_parquet(io.BytesIO(path.read_bytes()))
