"""Run tasks on Dask: on this machine's threads by default, or on a cluster's workers.

A task is a module-level function that calls kernels. Results come back in the order asked for, so
nothing downstream can tell where or when a task ran.
"""

import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import dask.system
import dask.threaded
from tqdm import tqdm

from hotscan.errors import InputError
from hotscan.settings import RunSettings

Value = TypeVar("Value")
Done = Callable[[Any], Any]  # given the result of each task as it finishes

PATIENCE = 15  # seconds to wait for a scheduler, and again for its first worker
PIECE = 4_000_000  # bytes in one message to the scheduler


class Runner:
    """Dask's threaded scheduler. Kernels release the GIL, so there are no processes or ports to start."""

    def __init__(self, workers: int | None = None, quiet: bool = True) -> None:
        self.workers = workers or dask.system.CPU_COUNT
        self.quiet = quiet

    def share(self, value: Value) -> Value:
        """Send `value` to the workers once. Use what is returned only as an argument of a task."""
        return value

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]], done: Done = lambda _: None
    ) -> list[Value]:
        """`function(*arguments)` for each of `tasks`."""
        graph = {(_name(function), i): (partial(function, *arguments),) for i, arguments in enumerate(tasks)}
        after = (None, None, None, lambda _key, result, *_: done(result), None)
        return list(dask.threaded.get(graph, list(graph), num_workers=self.workers, callbacks=[after]))

    def progress(self, label: str, total: int | None = None) -> tqdm:
        """A bar on standard error that appears once the work has taken a second."""
        logged = not sys.stderr.isatty()  # a scheduled job's log wants few, whole lines
        pause = 3.0 if logged else 0.1
        return tqdm(desc=label, total=total, unit="", delay=1, mininterval=pause, leave=logged, disable=self.quiet)


class ClusterRunner(Runner):
    def __init__(self, client: Any, quiet: bool) -> None:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at {client.scheduler.address} has had no worker for {PATIENCE} seconds. "
                f"Start one with `dask worker {client.scheduler.address}`."
            ) from None
        super().__init__(sum(client.nthreads().values()), quiet)
        self.client = client

    def share(self, value: Value) -> Value:
        # Scattered data would die with its worker. As tasks, the pieces can be sent again.
        data = pickle.dumps(value, protocol=5)
        pieces = [self.client.submit(bytes, data[i : i + PIECE], pure=False) for i in range(0, len(data), PIECE)]
        return self.client.submit(_unpack, *pieces, pure=False)

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]], done: Done = lambda _: None
    ) -> list[Value]:
        from distributed import Future, as_completed

        batch = uuid.uuid4().hex
        futures = {}
        for i, arguments in enumerate(tasks):
            # Dask would rebuild named tuples and settings field by field, so they travel as bytes.
            packed = [one if isinstance(one, Future) else pickle.dumps(one) for one in arguments]
            futures[self.client.submit(_call, function, *packed, key=(f"{_name(function)}-{batch}", i))] = i
        results: list[Any] = [None] * len(tasks)
        try:
            for future, result in as_completed(futures, loop=self.client.loop, with_results=True):
                results[futures[future]] = pickle.loads(result)
                done(results[futures[future]])
        except BaseException:
            self.client.cancel(list(futures))
            raise
        return results


def _name(function: Callable[..., Any]) -> str:
    return function.__name__.strip("_")


def _unpack(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _call(function: Callable[..., Any], *packed: Any) -> bytes:
    return pickle.dumps(function(*(pickle.loads(one) if isinstance(one, bytes) else one for one in packed)))


@contextmanager
def open_runner(settings: RunSettings, client: Any = None) -> Iterator[Runner]:
    """The runner that the settings ask for. A client that the caller brought is left open."""
    if client is not None:
        if settings.scheduler or settings.workers:
            raise InputError("A client brings its own scheduler and workers: drop scheduler= and workers=.")
        if not hasattr(client, "wait_for_workers"):
            raise InputError("client= takes a distributed.Client. For an address, use scheduler=.")
        yield ClusterRunner(client, settings.quiet)
    elif settings.scheduler:
        from distributed import Client

        try:
            client = Client(settings.scheduler, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {settings.scheduler} ({error}). "
                "Start `dask scheduler` there, or drop --scheduler to run on this machine."
            ) from None
        with client:
            yield ClusterRunner(client, settings.quiet)
    else:
        yield Runner(settings.workers, settings.quiet)


def run_all(runner: Runner | None, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]]) -> list[Value]:
    """On the runner; or here and now, for work that is itself part of a task."""
    return runner.map(function, tasks) if runner else [function(*task) for task in tasks]


def chunks(size: int, chunk: int) -> list[slice]:
    """Cut range(size) into equal parts of at most `chunk`."""
    parts = max(-(-size // chunk), 1)
    return [slice(size * i // parts, size * (i + 1) // parts) for i in range(parts)]
