"""Run tasks on the workers of somebody else's Dask scheduler, and leave the cluster as it was."""

import itertools
import json
import os
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dask.delayed import Delayed

from hotscan.execution.build import fingerprint
from hotscan.execution.runner import Runner, Tasks, Value, equal_parts
from hotscan.messages.errors import ClusterError, InputError
from hotscan.messages.notes import counted, log
from hotscan.settings.common import RunSettings

PIECE = 4_000_000  # bytes in one message to the scheduler
CHECKED_AT_ONCE = 16  # workers whose build is checked before any work; every task checks its own worker's too


def _envoy() -> Callable[..., Any]:
    """What every task runs. A local function travels by value, so it works even where hotscan is missing."""
    ours = fingerprint()

    def call(function: bytes, *packed: Any, keep: bool = False) -> Any:
        try:
            from hotscan.execution.build import fingerprint

            theirs = f"hotscan {fingerprint()}"
        except ImportError as error:
            theirs = f"no working hotscan ({error})"
        if theirs != f"hotscan {ours}":
            raise ImportError(f"A worker has {theirs}, but this is hotscan {ours}.", name="hotscan")
        result = pickle.loads(function)(*(pickle.loads(one) if isinstance(one, bytes) else one for one in packed))
        return result if keep else pickle.dumps(result)

    return call


def _unpack(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _itself(value: Value) -> Value:
    return value


def sizes_of(paths: Sequence[str]) -> dict[str, int | None]:
    """None for a file that this process cannot read."""
    sizes: dict[str, int | None] = dict.fromkeys(paths)
    for path in paths:
        with suppress(OSError), Path(path).open("rb") as file:
            sizes[path] = file.seek(0, os.SEEK_END)
    return sizes


class ClusterRunner(Runner):
    overhead = 7.5e-3
    longest_task = 10.0
    most_analyses = 1  # only the main thread hears Ctrl-C, which must cancel the workers' tasks

    def __init__(self, client: Any, settings: RunSettings) -> None:
        self.client = client
        self.address = client.scheduler.address
        self.patience = settings.wait
        self.call = _envoy()
        # An adaptive cluster hires only for queued tasks.
        summons = client.submit(int, key=f"summons-{uuid.uuid4().hex}")
        try:
            client.wait_for_workers(1, timeout=self.patience)
        except TimeoutError:
            summons.release()
            raise InputError(
                f"The Dask scheduler at {self.address} has had no worker for {self.patience:g} seconds. "
                f"Start one with `dask worker {self.address}`, or raise --wait."
            ) from None
        with self._explained():
            threads = client.nthreads()
            client.run(self.call, pickle.dumps(int), workers=sorted(threads)[:CHECKED_AT_ONCE])
        summons.release()
        super().__init__(sum(threads.values()), settings.quiet)
        dashboard = f"; its dashboard is {client.dashboard_link}" if client.scheduler_info()["services"] else ""
        log.info("Running on %s of %s%s", counted(self.workers, "thread"), self.address, dashboard or ".")

    def require_files(self, paths: Sequence[str]) -> None:
        if not paths:
            return
        ours = sizes_of(paths)
        with self._explained():
            answers = self.client.run(self.call, pickle.dumps(sizes_of), pickle.dumps(paths))
        for worker, answer in sorted(answers.items()):
            for path, size in pickle.loads(answer).items():
                if size != ours[path]:
                    raise InputError(
                        f"The worker {worker} {'cannot read' if size is None else 'has another file at'} {path}. Put "
                        "the data where all workers see them, or give --out-of-core no to read them here."
                    )

    def share(self, value: Value) -> Value:
        # Scattered data would die with its worker. As tasks, the pieces can be sent again.
        data = pickle.dumps(value, protocol=5)
        name = f"{type(value).__name__.lower()}-{uuid.uuid4().hex}"
        pieces = [
            self.client.submit(bytes, pickle.dumps(data[i : i + PIECE]), key=(f"send_{name}", i))
            for i in range(0, len(data), PIECE)
        ]
        return self.client.submit(self.call, pickle.dumps(_unpack), *pieces, keep=True, key=f"share_{name}")

    def each(self, function: Callable[..., Value], tasks: Tasks, take: Callable[[int, Value], Any]) -> None:
        name = f"{function.__name__}-{uuid.uuid4().hex}"
        code = pickle.dumps(function)
        pending: dict[int, Any] = {}
        finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        try:
            with self._explained():
                for i, where in self._dealt(tasks):
                    packed = map(self._packed, tasks[i])
                    pending[i] = self.client.submit(self.call, code, *packed, key=(name, i), **where)
                    pending[i].add_done_callback(lambda future: finished.put(future.key[1]))
                while pending:
                    number = self._next(finished)
                    try:
                        result = pending[number].result(timeout=self.patience)
                    except TimeoutError:
                        if pending[number].status == "error":
                            raise
                        # Its worker died with the result, and another is doing it again.
                        pending[number].add_done_callback(lambda future: finished.put(future.key[1]))
                    else:
                        del pending[number]
                        take(number, pickle.loads(result))
        finally:
            if pending and self.client.status == "running":
                with suppress(OSError):
                    self.client.cancel(list(pending.values()))

    def reduce(
        self,
        function: Callable[..., Value],
        tasks: Tasks,
        merge: Callable[[Value, Value], Value],
        tick: Callable[[], Any],
    ) -> Value:
        """In a tree on the workers, so that only the whole comes back."""

        def submit(work: Callable[..., Value], arguments: Sequence[Any]) -> Any:
            key = f"{work.__name__}-{uuid.uuid4().hex}"
            return self.client.submit(self.call, pickle.dumps(work), *map(self._packed, arguments), keep=True, key=key)

        def tree(some: Tasks) -> Any:
            if len(some) > 1:
                return submit(merge, [tree(some[: len(some) // 2]), tree(some[len(some) // 2 :])])
            leaf = submit(function, some[0])
            leaf.add_done_callback(lambda _: tick())
            return leaf

        with self._explained():
            root = tree(tasks)
        return self.map(_itself, [(root,)])[0]

    def _dealt(self, tasks: Tasks) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each task's number, and where it should run. Every thread gets its first task before any gets its second.

        Dask would pile tasks on the workers that hold their shared values, and a wave waits for the highest pile.
        So threads get equal shares, from which an idle worker may still steal. Partitions stay with Dask's choice.
        """
        is_partitioned = any(isinstance(one, Delayed) for arguments in tasks for one in arguments)
        workers = {} if is_partitioned or len(tasks) < 2 else self.client.nthreads()
        threads = [worker for worker, count in sorted(workers.items()) for _ in range(count)][: len(tasks)]
        if not threads:
            yield from ((number, {}) for number in range(len(tasks)))
            return
        shares = [range(len(tasks))[share] for share in equal_parts(len(tasks), len(threads))]
        for numbers in itertools.zip_longest(*shares):
            for number, worker in zip(numbers, threads, strict=True):
                if number is not None:
                    yield number, {"workers": [worker], "allow_other_workers": True}

    def _packed(self, argument: Any) -> Any:
        from distributed import Future

        if isinstance(argument, Delayed):
            return self.client.compute(argument)
        # Dask would rebuild named tuples and settings field by field, so they travel as bytes.
        return argument if isinstance(argument, Future) else pickle.dumps(argument)

    def _next(self, finished: queue.SimpleQueue[int]) -> int:
        """Wait for as long as there are workers."""
        staffed = time.monotonic()
        while time.monotonic() < staffed + self.patience:
            with suppress(queue.Empty):
                return finished.get(timeout=min(self.patience, 1))
            if self.client.status == "running" and self.client.nthreads():
                staffed = time.monotonic()
        raise ClusterError(
            f"The Dask scheduler at {self.address} has had no worker for {self.patience:g} seconds. "
            "Start workers and run again, or raise --wait."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except ImportError as error:
            if error.name != "hotscan":
                raise
            raise InputError(f"{error} Install the same hotscan everywhere, and restart the workers.") from None
        except KilledWorker:
            raise ClusterError("Several workers died on the same task. Give each more memory, and run again.") from None
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise ClusterError(
                f"The Dask scheduler at {self.address} went away or cancelled the work. Check it, and run again."
            ) from None


@contextmanager
def open_runner(settings: RunSettings, client: Any = None) -> Iterator[Runner]:
    """The runner that the settings ask for. A client that the caller brought is left open."""
    if client is not None:
        if settings.scheduler or settings.workers:
            raise InputError("A client brings its own scheduler and workers: drop scheduler= and workers=.")
        if not hasattr(client, "wait_for_workers"):
            raise InputError("client= takes a distributed.Client. For an address, use scheduler=.")
        yield ClusterRunner(client, settings)
    elif settings.scheduler:
        with _connect(settings.scheduler, settings.wait) as client:
            yield ClusterRunner(client, settings)
    else:
        yield Runner(settings.workers, settings.quiet)


def _connect(scheduler: str, patience: float) -> Any:
    from distributed import Client

    try:
        address = _address_in(Path(scheduler).expanduser(), patience) if scheduler.endswith(".json") else scheduler
        return Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start `dask scheduler` there, check Dask's TLS "
            "settings if it uses TLS, or drop --scheduler to run on this machine."
        ) from None


def _address_in(file: Path, patience: float) -> str:
    """A batch job starts its scheduler and hotscan together, so the file may not be there yet, or not whole."""
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        with suppress(FileNotFoundError, json.JSONDecodeError):
            return json.loads(file.read_bytes())["address"]
        time.sleep(0.1)
    return json.loads(file.read_bytes())["address"]
