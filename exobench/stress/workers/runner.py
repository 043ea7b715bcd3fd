"""Running many scenarios, in local processes or on a Dask cluster."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from exobench.errors import InputError
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome
from exobench.stress.workers.files import Snapshot
from exobench.stress.workers.pool import Crew

Key = TypeVar("Key")
_LOOK_S = 2.0
MOST_WORKERS = 1024
_LONGEST_S = 1e6


class Backend(Protocol):
    def slots(self) -> int:
        """How many runs it can make at once. Raises WorkerError if it has broken down."""

    def submit(self, table: Any, files: dict[str, bytes], timeout_s: float | None) -> Any:
        """A future, with `add_done_callback` and `cancel`."""

    def outcome(self, future: Any) -> Outcome: ...

    def close(self) -> None: ...


class Runner:
    def __init__(self, backend: Backend, timeout_s: float | None) -> None:
        self._backend, self._timeout_s = backend, timeout_s
        self._snapshot = Snapshot()

    def run(self, jobs: Iterable[tuple[Key, Scenario]]) -> Iterator[tuple[Key, Outcome]]:
        """Outcomes as they finish. Only a few jobs are drawn ahead, so memory stays flat."""
        backend, waiting = self._backend, iter(jobs)
        finished: SimpleQueue[Any] = SimpleQueue()
        running: dict[Any, Key] = {}
        try:
            while True:
                room = 2 * backend.slots()
                while len(running) < room and (job := next(waiting, None)):
                    key, scenario = job
                    files = self._snapshot.files(scenario)
                    future = backend.submit(scenario.to_dict(), files, self._timeout_s)
                    running[future] = key
                    future.add_done_callback(finished.put)
                if not running:
                    return
                try:
                    future = finished.get(timeout=_LOOK_S)
                except Empty:
                    continue
                yield running.pop(future), backend.outcome(future)
        finally:
            for future in running:
                future.cancel()


@contextmanager
def open_runner(
    workers: int | None = None, scheduler: str | None = None, timeout_s: float | None = None
) -> Iterator[Runner]:
    """`workers` local processes (default: one a core), or the Dask cluster at `scheduler`."""
    if timeout_s is not None and not 0 < timeout_s <= _LONGEST_S:
        raise InputError(f"--timeout-s is {timeout_s:g}. Give from 0 to {_LONGEST_S:.0f} seconds.")
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers is {workers}, but it must be from 1 to {MOST_WORKERS}.")
    backend: Backend
    if scheduler is None:
        backend = _Local(workers or usable_cores())
    else:
        from exobench.stress.workers.cluster import Cluster

        backend = Cluster(scheduler)
    with closing(backend):
        yield Runner(backend, timeout_s)


class _Local:
    def __init__(self, workers: int) -> None:
        self._workers, self._crew, self._threads = workers, Crew(), ThreadPoolExecutor(workers)

    def slots(self) -> int:
        return self._workers

    def submit(self, table: Any, files: dict[str, bytes], timeout_s: float | None) -> Any:
        return self._threads.submit(self._crew.run, table, files, timeout_s)

    def outcome(self, future: Any) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._crew.close()
        self._threads.shutdown(cancel_futures=True)


def usable_cores() -> int:
    # A batch system or a container may grant fewer cores than the machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
