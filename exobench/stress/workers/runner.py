"""Running many scenarios, in local processes or on a Dask cluster."""

import hashlib
import json
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from exobench.analysis.drives_off import excused_ratio_limits
from exobench.analysis.straps import StrapFigures
from exobench.errors import InputError
from exobench.scenarios.drives_off import drives_off_scenario, ideal_links_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import ZERO_BASELINE, Outcome, failure
from exobench.stress.workers.files import Snapshot
from exobench.stress.workers.job import Job

Key = TypeVar("Key")
_LOOK_S = 2.0
MOST_WORKERS = 1024
_LONGEST_S = 1e6


class Backend(Protocol):
    """Where runs are made."""

    def slots(self) -> int:
        """How many runs it can make at once. Raises WorkerError if it has broken down."""

    def submit(self, job: Job) -> Any:
        """A future, with `add_done_callback` and `cancel`."""

    def outcome(self, future: Any) -> Outcome:
        """The result of a finished future."""

    def close(self) -> None:
        """End all runs."""


@dataclass(frozen=True)
class _Baseline:
    """The key of a run that others are compared with: the digest of its scenario."""

    digest: bytes


class Runner:
    """Hands out runs. Each distinct drives-off run is made once, before those that need it."""

    def __init__(self, backend: Backend, timeout_s: float | None, people: bool) -> None:
        self._backend = backend
        self._timeout_s = timeout_s
        self._people = people
        self._snapshot = Snapshot()
        self._baselines: dict[_Baseline, Outcome] = {}

    def run(self, jobs: Iterable[tuple[Key, Scenario]]) -> Iterator[tuple[Key, Outcome]]:
        """Outcomes as they finish. Only a few jobs are drawn ahead, so memory stays flat."""
        new = iter(jobs)
        finished: SimpleQueue[Any] = SimpleQueue()
        running: dict[Any, Any] = {}
        waiting: dict[_Baseline, list[tuple[Key, Scenario]]] = {}
        released: deque[tuple[Key, Scenario]] = deque()

        def submit(key: Any, scenario: Any, drives_off: Any = None, ideal: Any = None) -> None:
            files = self._snapshot.files(scenario)
            job = Job(scenario.to_dict(), files, self._timeout_s, drives_off, self._people, ideal)
            future = self._backend.submit(job)
            running[future] = key
            future.add_done_callback(finished.put)

        try:
            while True:
                room = 2 * self._backend.slots()
                while released or len(running) + sum(map(len, waiting.values())) < room:
                    if not (job := released.popleft() if released else next(new, None)):
                        break
                    key, scenario = job
                    yardsticks = self._yardsticks(scenario)
                    keys = [each and _key_of(each) for each in yardsticks]
                    lacking = [each for each in keys if each and each not in self._baselines]
                    if lacking:
                        if lacking[0] not in waiting:
                            submit(lacking[0], yardsticks[keys.index(lacking[0])])
                        self._snapshot.files(scenario)  # Now, while they are as the study checked.
                        waiting.setdefault(lacking[0], []).append(job)
                        continue
                    off, ideal = (each and self._baselines[each] for each in keys)
                    if off and (refusal := _refusal(scenario, off)):
                        yield key, refusal
                    else:
                        submit(key, scenario, off and off.straps, ideal and ideal.straps)
                if not running:
                    return
                try:
                    future = finished.get(timeout=_LOOK_S)
                except Empty:
                    continue
                done = running.pop(future)
                outcome = self._backend.outcome(future)
                if isinstance(done, _Baseline):
                    self._baselines[done] = replace(outcome, metrics={})
                    released.extend(waiting.pop(done))
                else:
                    yield done, outcome
        finally:
            for future in running:
                future.cancel()

    def _yardsticks(self, scenario: Scenario) -> tuple[Scenario | None, Scenario | None]:
        """The runs with the drives off and with ideal links, as far as this one needs them."""
        require = scenario.require
        return (
            drives_off_scenario(scenario) if self._people or require.needs_drives_off else None,
            ideal_links_scenario(scenario) if require.needs_ideal_links else None,
        )


def _key_of(unpowered: Scenario) -> _Baseline:
    text = json.dumps(unpowered.to_dict(), sort_keys=True)
    return _Baseline(hashlib.sha256(text.encode()).digest())


def _refusal(scenario: Scenario, baseline: Outcome) -> Outcome | None:
    """The outcome of a run whose ratio limits have nothing to be compared with."""
    if not scenario.require.needs_drives_off:
        return None
    if not baseline.straps:
        return failure(f"The run with the drives off gave no figures. {baseline.reason}")
    try:
        excused_ratio_limits(scenario.to_dict(), StrapFigures(**baseline.straps))
    except InputError as error:
        return replace(failure(str(error)), unmet=[ZERO_BASELINE])
    return None


@contextmanager
def open_runner(
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    people: bool = False,
) -> Iterator[Runner]:
    """`workers` local processes (default: one a core), or the Dask cluster at `scheduler`.

    In a study with `people`, a run without a ratio limit is also compared with the drives off.
    """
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
        yield Runner(backend, timeout_s, people)


class _Local:
    def __init__(self, workers: int) -> None:
        from exobench.stress.workers.pool import WorkerPool

        self._workers = workers
        self._pool = WorkerPool()
        self._threads = ThreadPoolExecutor(workers)

    def slots(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Any:
        return self._threads.submit(self._pool.run, job)

    def outcome(self, future: Any) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)


def usable_cores() -> int:
    """The cores that this process may use: a batch system may grant fewer than there are."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
