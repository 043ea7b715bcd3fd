"""Runs on a Dask cluster. Each thread of a Dask worker watches one worker process of ours."""

import logging
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any
from uuid import uuid4

from exobench.errors import InputError, WorkerError
from exobench.stress.outcome import Outcome
from exobench.stress.workers.job import Job
from exobench.stress.workers.pool import WorkerPool

_CONNECT_S = 10
_LOOK_S = 5.0
_NO_WORKERS_S = 900.0
_pools: dict[str, WorkerPool] = {}
"""On a Dask worker: the pool of each driver that is using it."""


class Cluster:
    """The backend that sends runs, and the files that they read, to a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In the clone, run: pip install ".[dask]"'
            ) from None
        self._address = address
        self._name = uuid4().hex
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, AssertionError) as error:
            raise InputError(
                f"--scheduler {address} is not an address such as tcp://host:8786: {error}"
            ) from error
        except (OSError, RuntimeError) as error:
            raise WorkerError(f"No Dask scheduler answers at {address}: {error}") from error
        self._shipped: dict[str, Any] = {}
        self._threads = 0
        self._looked = -_LOOK_S
        self._last_had_workers = time.monotonic()
        self._warned = False

    def slots(self) -> int:
        """The threads of all workers, which may come and go."""
        if (now := time.monotonic()) - self._looked >= _LOOK_S:
            self._looked = now
            try:
                self._threads = sum(self._client.nthreads(callback_timeout=30).values())
            except Exception as error:
                raise WorkerError(f"The Dask scheduler at {self._address} is gone.") from error
        if self._threads:
            self._last_had_workers = now
        elif now - self._last_had_workers > _NO_WORKERS_S:
            raise WorkerError(
                f"The Dask cluster at {self._address} has had no worker for {_NO_WORKERS_S:g} s."
            )
        elif not self._warned:
            self._warned = True
            logging.getLogger(__name__).warning("The Dask cluster has no workers. Waiting.")
        return max(self._threads, 1)

    def submit(self, job: Job) -> Any:
        """Each file is sent once, however many runs read it."""
        for path, data in job.files.items():
            if path not in self._shipped:
                # As a task: scattered data would be lost with the worker that holds it.
                with warnings.catch_warnings(action="ignore"):  # Dask warns of a large graph.
                    self._shipped[path] = self._client.submit(bytes, data, pure=False)
        contents = [self._shipped[path] for path in job.files]
        return self._client.submit(_Task(self._name, job), *contents, key=f"exobench-{uuid4().hex}")

    def outcome(self, future: Any) -> Outcome:
        """The result of a finished future."""
        try:
            return future.result()
        except WorkerError:
            raise
        except (Exception, CancelledError) as error:
            raise WorkerError(
                f"The Dask cluster at {self._address} failed: {type(error).__name__}: {error}."
                " Its scheduler and workers need the same exobench and Dask as this machine."
            ) from error

    def close(self) -> None:
        """End our processes on the workers, and disconnect."""
        with suppress(Exception):  # The cluster may be gone already.
            self._client.run(_dismiss, self._name, on_error="ignore", callback_timeout=10)
        self._client.close(timeout=_CONNECT_S)


class _Task:
    """An object, because Dask searches plain arguments for the names of its tasks."""

    def __init__(self, driver: str, job: Job) -> None:
        self._driver = driver
        self._paths = list(job.files)
        self._job = replace(job, files={})
        self._version = version("exobench")

    def __call__(self, *contents: bytes) -> Outcome:
        if (installed := version("exobench")) != self._version:
            raise WorkerError(f"A Dask worker has exobench {installed}, not {self._version}.")
        files = dict(zip(self._paths, contents, strict=True))
        return _pools.setdefault(self._driver, WorkerPool()).run(replace(self._job, files=files))


def _dismiss(driver: str) -> None:
    if pool := _pools.pop(driver, None):
        pool.close()
