"""Cut trials into tasks by the work that they take. Time decides how they are grouped, and never what they give."""

import math
from dataclasses import dataclass

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.messages.notes import counted, log

FEW_BATCHES = 32  # so few need no pilot: each is a task
PILOTS = 8
LONG = 600  # seconds


@dataclass
class Pace:
    runner: Runner
    lanes: int  # trials in a batch
    seconds: float = math.inf  # for one trial, at the quickest so far, since a first call also loads the kernels

    def note(self, trials: int, seconds: float) -> None:
        self.seconds = min(self.seconds, seconds / max(trials, self.lanes))

    def pilots(self, trials: np.ndarray) -> list[np.ndarray]:
        """The first few, two batches to a task, if it takes their time to cut the others."""
        if self.seconds < math.inf or len(trials) <= FEW_BATCHES * self.lanes:
            return []
        tasks = min(self.runner.workers, PILOTS)
        return np.split(trials[: 2 * self.lanes * tasks], tasks)

    def tasks(self, trials: np.ndarray) -> list[np.ndarray]:
        """n tasks take n × overhead to hand out, and each takes work ÷ n: their sum is least at the root.

        So a small job leaves most of a large cluster alone. Beyond one task each, all workers get equally many.
        """
        runner = self.runner
        batches = math.ceil(len(trials) / self.lanes)
        tasks = 8 * runner.workers
        if self.seconds < math.inf:
            work = self.seconds * len(trials)
            tasks = math.ceil(max(min(math.sqrt(work / runner.overhead), tasks), work / runner.longest_task, 1))
        if tasks > runner.workers:
            tasks = runner.workers * math.ceil(tasks / runner.workers)
        cuts = self.lanes * np.unique(np.arange(1, min(tasks, batches)) * batches // min(tasks, max(batches, 1)))
        return np.split(trials, cuts) if batches else []

    def warn_if_long(self, trials: int) -> bool:
        """Whether it did."""
        seconds = self.seconds * trials / self.runner.workers
        if not LONG < seconds < math.inf:
            return False
        time = counted(seconds / 60, "minute") if seconds < 7200 else counted(seconds / 3600, "hour")
        log.warning(
            "The trials will take about %s. To shorten that, give fewer --trials, a larger --min-radius, a smaller "
            "--max-radius, a longer --time-unit or a smaller --max-duration; or more workers, with --scheduler.",
            time,
        )
        return True
