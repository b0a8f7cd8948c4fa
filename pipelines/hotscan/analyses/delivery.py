"""What every analysis ends in: a result, and its folder if one was asked for."""

import shutil
from collections.abc import Callable
from typing import Any

from hotscan.execution.cluster import open_runner
from hotscan.execution.runner import Runner
from hotscan.output.folder import check_folder
from hotscan.output.result import Result, write_result
from hotscan.settings.common import RunSettings


def deliver(work: Callable[[Runner], Result], settings: RunSettings, client: Any) -> Result:
    """Run any analysis where the settings say, and write its result where they say."""
    if settings.out:
        check_folder(settings.out)
    with open_runner(settings, client) as runner:
        result = work(runner)
        if settings.out:
            write_result(result, settings.out, runner)
    if settings.checkpoint_folder and not settings.checkpoint:
        shutil.rmtree(settings.checkpoint_folder, ignore_errors=True)
    return result
