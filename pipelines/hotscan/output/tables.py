"""A result's tables on disk: one Parquet file, or a folder of them where the table is a Dask frame."""

from pathlib import Path
from typing import Any

import pandas as pd

from hotscan.execution.runner import Runner


def write_part(frame: pd.DataFrame, path: Path) -> pd.DataFrame | None:
    """A worker that does not share the client's disk, or may not write to it, sends the part back instead."""
    try:
        with path.open("wb") as file:
            frame.to_parquet(file, index=False)
    except OSError:
        return frame
    return None


def write(table: Any, path: Path, runner: Runner) -> None:
    if isinstance(table, pd.DataFrame):
        path.write_bytes(table.to_parquet(index=False))
        return
    path.mkdir()
    tasks = [(part, path.absolute() / f"part-{i:06}.parquet") for i, part in enumerate(table.to_delayed())]

    def finish(number: int, returned: pd.DataFrame | None) -> None:
        if returned is not None:
            tasks[number][1].write_bytes(returned.to_parquet(index=False))
        bar.update()

    with runner.progress("Listing", len(tasks)) as bar:
        runner.each(write_part, tasks, finish)


def read(path: Path) -> Any:
    if not path.is_dir():
        return pd.read_parquet(path.absolute())
    import dask.dataframe

    # Dask's own reader takes signs in a path for patterns and chains of file systems.
    return dask.dataframe.from_map(_read_part, sorted(path.absolute().glob("*.parquet")))


def _read_part(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    return pd.read_parquet(path, columns=columns)
