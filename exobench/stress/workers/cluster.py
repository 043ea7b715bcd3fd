"""Runs on a Dask cluster. Each thread of a Dask worker watches one worker process of ours."""

import logging
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.metadata import version
from typing import Any
from uuid import uuid4

from exobench.errors import InputError, WorkerError
from exobench.stress.outcome import Outcome
from exobench.stress.workers.pool import Crew

_CONNECT_S = 10
_LOOK_S = 5.0
_NO_WORKERS_S = 900.0
_crews: dict[str, Crew] = {}
"""On a Dask worker: the crew of each driver that is using it."""


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In the clone, run: pip install ".[dask]"'
            ) from None
        self._address, self._name = address, uuid4().hex
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, AssertionError) as error:
            raise InputError(
                f"--scheduler {address} is not an address such as tcp://host:8786: {error}"
            ) from error
        except (OSError, RuntimeError) as error:
            raise WorkerError(f"No Dask scheduler answers at {address}: {error}") from error
        self._shipped: dict[str, Any] = {}
        self._threads, self._looked, self._last_staffed = 0, -_LOOK_S, time.monotonic()
        self._warned = False

    def slots(self) -> int:
        if (now := time.monotonic()) - self._looked >= _LOOK_S:
            self._looked = now
            try:
                self._threads = sum(self._client.nthreads(callback_timeout=30).values())
            except Exception as error:
                raise WorkerError(f"The Dask scheduler at {self._address} is gone.") from error
        if self._threads:
            self._last_staffed = now
        elif now - self._last_staffed > _NO_WORKERS_S:
            raise WorkerError(
                f"The Dask cluster at {self._address} has had no worker for {_NO_WORKERS_S:g} s."
            )
        elif not self._warned:
            self._warned = True
            logging.getLogger(__name__).warning("The Dask cluster has no workers. Waiting.")
        return max(self._threads, 1)

    def submit(self, table: Any, files: dict[str, bytes], timeout_s: float | None) -> Any:
        for path, data in files.items():
            if path not in self._shipped:
                # As a task: scattered data would be lost with the worker that holds it.
                with warnings.catch_warnings(action="ignore"):  # Dask warns of a large graph.
                    self._shipped[path] = self._client.submit(bytes, data, pure=False)
        contents = [self._shipped[path] for path in files]
        job = _Job(self._name, table, list(files), timeout_s)
        return self._client.submit(job, *contents, key=f"exobench-{uuid4().hex}")

    def outcome(self, future: Any) -> Outcome:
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
        with suppress(Exception):  # The cluster may be gone already.
            self._client.run(_dismiss, self._name, on_error="ignore", callback_timeout=10)
        self._client.close(timeout=_CONNECT_S)


class _Job:
    """An object, because Dask searches plain arguments for the names of its tasks."""

    def __init__(self, driver: str, table: Any, paths: list[str], timeout_s: float | None) -> None:
        self._driver, self._table, self._paths, self._timeout_s = driver, table, paths, timeout_s
        self._version = version("exobench")

    def __call__(self, *contents: bytes) -> Outcome:
        if (installed := version("exobench")) != self._version:
            raise WorkerError(f"A Dask worker has exobench {installed}, not {self._version}.")
        files = dict(zip(self._paths, contents, strict=True))
        return _crews.setdefault(self._driver, Crew()).run(self._table, files, self._timeout_s)


def _dismiss(driver: str) -> None:
    if crew := _crews.pop(driver, None):
        crew.close()
