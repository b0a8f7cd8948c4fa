"""A result's tables on disk: one Parquet file, or a folder of them where the table is a Dask frame."""

from pathlib import Path
from typing import Any

import pandas as pd

from hotscan.execution.runner import Runner


def write_part(frame: pd.DataFrame, path: Path) -> pd.DataFrame | None:
    """A worker that does not share the client's disks sends the part back instead."""
    if not path.parent.is_dir():
        return frame
    frame.to_parquet(path, index=False)
    return None


def write(table: Any, path: Path, runner: Runner) -> None:
    if isinstance(table, pd.DataFrame):
        table.to_parquet(path, index=False)
        return
    path.mkdir()
    tasks = [(part, path.absolute() / f"part-{i:06}.parquet") for i, part in enumerate(table.to_delayed())]

    def finish(number: int, returned: pd.DataFrame | None) -> None:
        if returned is not None:
            write_part(returned, tasks[number][1])
        bar.update()

    with runner.progress("Listing", len(tasks)) as bar:
        runner.each(write_part, tasks, finish)


def read(path: Path) -> Any:
    if not path.is_dir():
        return pd.read_parquet(path)
    import dask.dataframe

    return dask.dataframe.read_parquet(path)
