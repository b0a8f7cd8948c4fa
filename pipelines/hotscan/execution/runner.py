"""Run tasks on Dask: on this machine's threads by default, or on a cluster's workers.

A task is a module-level function that calls kernels. Results come back in the order asked for, so
nothing downstream can tell where or when a task ran.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import dask.system
import dask.threaded
from dask.delayed import Delayed
from tqdm import tqdm

Value = TypeVar("Value")
Tasks = Sequence[tuple[Any, ...]]  # the arguments of each; a Delayed among them arrives computed


class Runner:
    """Dask's threaded scheduler. Kernels release the GIL, so there are no processes or ports to start."""

    overhead = 3e-4  # seconds that it takes to hand out one task
    longest_task = 1.0  # seconds, so that progress, checkpoints and Ctrl-C keep up
    most_analyses = 3  # at once; more would only wait for the GIL, and take memory

    def __init__(self, workers: int | None = None, quiet: bool = True) -> None:
        self.workers = workers or dask.system.CPU_COUNT
        self.quiet = quiet
        self.is_stopped = False

    def require_files(self, paths: Sequence[str]) -> None:
        """Fail now unless every worker can read these files of this machine."""

    def share(self, value: Value) -> Value:
        """Send `value` to the workers once. Use what is returned only as an argument of a task."""
        return value

    def each(self, function: Callable[..., Value], tasks: Tasks, take: Callable[[int, Value], Any]) -> None:
        """Hand each task's number and result to `take` as it finishes, and keep none."""

        def run(arguments: tuple[Any, ...]) -> list[Value]:
            if self.is_stopped:
                raise CancelledError
            return [function(*(one.compute() if isinstance(one, Delayed) else one for one in arguments))]

        graph = {(function.__name__, i): (partial(run, arguments),) for i, arguments in enumerate(tasks)}
        after = (None, None, None, lambda key, result, *_: take(key[1], result.pop()), None)
        dask.threaded.get(graph, list(graph), num_workers=self.workers, callbacks=[after])

    def map(
        self, function: Callable[..., Value], tasks: Tasks, done: Callable[[Value], Any] = lambda _: None
    ) -> list[Value]:
        """`function(*arguments)` for each of `tasks`. `done` sees each result as it arrives."""
        results: dict[int, Value] = {}
        self.each(function, tasks, lambda number, result: done(results.setdefault(number, result)))
        return [results[number] for number in range(len(tasks))]

    def reduce(
        self,
        function: Callable[..., Value],
        tasks: Tasks,
        merge: Callable[[Value, Value], Value],
        tick: Callable[[], Any],
    ) -> Value:
        """The results of at least one task, merged two at a time in any order. `tick` is called as each task ends."""
        merged: list[Value] = []

        def take(_: int, result: Value) -> None:
            merged.append(merge(merged.pop(), result) if merged else result)
            tick()

        self.each(function, tasks, take)
        return merged[0]

    @contextmanager
    def side_by_side(self, analysis: Callable[..., Value], tasks: Tasks) -> Iterator[list[Callable[[], Value]]]:
        """Whole analyses that use this runner, so that the serial steps of one overlap the kernels of another.

        For each, a function that gives its result or raises its error. If the caller fails, the others stop too.
        """
        at_once = min(self.workers, self.most_analyses, len(tasks))
        if at_once < 2:
            yield [partial(analysis, *arguments) for arguments in tasks]
            return
        pool = ThreadPoolExecutor(at_once)
        try:
            yield [pool.submit(analysis, *arguments).result for arguments in tasks]
        except BaseException:
            self.is_stopped = True
            raise
        finally:
            pool.shutdown(cancel_futures=True)
            self.is_stopped = False

    def progress(self, label: str, total: int | None = None) -> tqdm:
        """A bar on standard error that appears once the work has taken a second."""
        is_silent = self.quiet or sys.stderr is None  # as under pythonw
        logged = is_silent or not sys.stderr.isatty()  # a scheduled job's log wants few, whole lines
        pause = 3.0 if logged else 0.1
        return tqdm(desc=label, total=total, unit="", delay=1, mininterval=pause, leave=logged, disable=is_silent)


def run_all(runner: Runner | None, function: Callable[..., Value], tasks: Tasks) -> list[Value]:
    """On the runner; or here and now, for work that is itself part of a task."""
    return runner.map(function, tasks) if runner else [function(*task) for task in tasks]


def chunks(size: int, chunk: int) -> list[slice]:
    """Cut range(size) into equal parts of at most `chunk`."""
    return equal_parts(size, max(-(-size // chunk), 1))


def equal_parts(size: int, parts: int) -> list[slice]:
    return [slice(size * i // parts, size * (i + 1) // parts) for i in range(parts)]
