"""Run the hotscan program, pass on what it says, and end it if the user cancels."""

from __future__ import annotations

import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from contextlib import suppress
from typing import IO

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

SETTING = "HOTSCAN_PROGRAM"
QGIS_OWN = ("PYTHON", "GDAL_", "PROJ_", "LD_LIBRARY_PATH", "DYLD_")  # variables that would mislead another Python
BAR = re.compile(r"([A-Z][\w ]*): +(?:(\d+)%\||\d+ \[)")


def find() -> str:
    program = shutil.which(ProcessingConfig.getSetting(SETTING) or "hotscan")
    if program is None:
        raise QgsProcessingException(
            "The hotscan program was not found. Install it, and name it under "
            "Settings > Options > Processing > Providers > hotscan."
        )
    return program


def run(command: list[str], feedback: QgsProcessingFeedback) -> None:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(QGIS_OWN)}
    feedback.pushCommandInfo(subprocess.list2cmdline(command))
    with tempfile.TemporaryFile() as summary:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=summary,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=environment | {"PYTHONIOENCODING": "utf-8"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        complaints = _follow(process, feedback)
        if process.wait() and not feedback.isCanceled():
            raise QgsProcessingException("\n".join(complaints) or f"hotscan ended with status {process.returncode}.")
        summary.seek(0)
        for line in summary.read().decode(errors="replace").splitlines():
            feedback.pushConsoleInfo(line.replace(" ", "\N{NO-BREAK SPACE}") if "  " in line else line)


def _follow(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> list[str]:
    """Until it ends or is cancelled. Gives the lines that are no note, warning or progress."""
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stderr, lines), daemon=True).start()
    complaints: list[str] = []
    step = ""
    while not feedback.isCanceled():
        with suppress(queue.Empty):
            line = lines.get(timeout=0.1)
            if line is None:
                return complaints
            if line.startswith("Warning: "):
                feedback.pushWarning(line)
            elif line.startswith("Note: "):
                feedback.pushInfo(line)
            elif bar := BAR.match(line):
                if bar[1] != step:
                    step = bar[1]
                    feedback.setProgressText(step)
                feedback.setProgress(int(bar[2] or 0))
            elif line and not line.startswith("Try: "):
                complaints.append(line.removeprefix("Error: "))
    process.kill()  # which leaves an earlier result whole
    return complaints


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line.strip())
    lines.put(None)
