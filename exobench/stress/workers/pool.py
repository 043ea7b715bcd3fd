"""Worker processes, watched so that a crash or a hang costs one run and no more.

They are loky's, since multiprocessing would run the user's script again in each. One death
breaks a whole executor, so every process has an executor of its own.
"""

import multiprocessing
import os
import re
import time
import warnings
from concurrent import futures
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

from loky import BrokenProcessPool, ProcessPoolExecutor

from exobench.errors import WorkerError
from exobench.stress.outcome import Outcome, failure
from exobench.stress.workers import worker
from exobench.stress.workers.files import relocate, unpack
from exobench.stress.workers.job import Job

STALL_S = 120.0
_START_S = 600.0
_LOOK_S = 0.5
_ATTEMPTS = 3
# What a person, a batch system or a kernel short of memory ends a process with.
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")
# With the last, a user's random.py in the working directory cannot stand in for Python's own.
_ENVIRONMENT = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH")

# loky replaces a process that has grown by 300 MB between runs. That costs no run.
warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")


class WorkerPool:
    """As many worker processes as there are threads that call `run` at once."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._closed = False
        self._idle: list[_Process] = []
        self._all: set[_Process] = set()

    def run(self, job: Job) -> Outcome:
        """Make one run. It is tried again if its process was killed from outside."""
        for _ in range(_ATTEMPTS):
            process = self._take(warm_up=job.timeout_s is not None)
            outcome = None
            try:
                outcome = process.run(job)
                return outcome
            except TimeoutError as error:
                return failure(f"The run hung: {error}.")
            except BrokenProcessPool as error:
                cause = _cause_of_death(error)
                if cause not in _FROM_OUTSIDE:
                    break
            finally:
                self._release(process, healthy=outcome is not None)
        if not process.started:
            raise WorkerError(f"A worker process ended before its first run ({cause}).")
        return failure(f"The run crashed its process ({cause}).")

    def close(self) -> None:
        """End every process, also one that is in the middle of a run."""
        with self._lock:
            self._closed = True
            while self._all:
                self._all.pop().close()

    def _take(self, warm_up: bool) -> "_Process":
        with self._lock:
            if self._closed:
                raise WorkerError("The workers have been stopped.")
            process = self._idle.pop() if self._idle else _Process(warm_up)
            self._all.add(process)
        return process

    def _release(self, process: "_Process", healthy: bool) -> None:
        with self._lock:
            if healthy:
                self._idle.append(process)
            elif process in self._all:
                self._all.remove(process)
                process.close()


class _Process:
    def __init__(self, warm_up: bool) -> None:
        self.started = False
        self._scratch = TemporaryDirectory(prefix="exobench-", ignore_cleanup_errors=True)
        self._line, far_end = multiprocessing.Pipe()
        self._executor = ProcessPoolExecutor(
            max_workers=1,
            initializer=worker.start,
            initargs=(far_end, Path(self._scratch.name), warm_up),
            env={name: os.environ.get(name, "1") for name in _ENVIRONMENT},
        )
        # A Dask worker is a daemon, which may have no children lest they be orphaned. Ours end
        # with their parent.
        parent = multiprocessing.current_process()
        was_daemon = parent.daemon
        parent.daemon = False
        try:
            self._ready = self._executor.submit(os.getpid)
        finally:
            parent.daemon = was_daemon

    def run(self, job: Job) -> Outcome:
        """Raises BrokenProcessPool if the process has died, and TimeoutError if it hangs."""
        try:
            self._ready.result(_START_S)
        except TimeoutError:
            raise WorkerError(f"A worker did not start in {_START_S:g} s.") from None
        self.started = True
        moved = unpack(job.files, Path(self._scratch.name))
        start = time.monotonic()
        future = self._executor.submit(
            worker.run, relocate(job.scenario, moved), job.drives_off, job.quiet, job.ideal_links
        )
        self._watch(future, job.timeout_s)
        try:
            outcome = future.result()
        except OSError as error:
            raise WorkerError(f"A worker failed: {error}") from error
        reason = outcome.reason
        for original, copy in moved.items():
            reason = reason.replace(copy, original)
        return replace(outcome, reason=reason, wall_s=time.monotonic() - start)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._scratch.cleanup()

    def _watch(self, future: "futures.Future[Outcome]", timeout_s: float | None) -> None:
        start = time.monotonic()
        last_pulse = start
        while True:
            done, _ = futures.wait([future], min(_LOOK_S, timeout_s or _LOOK_S))
            now = time.monotonic()
            while self._line.poll():
                self._line.recv_bytes()
                last_pulse = now
            if done:
                return
            if timeout_s is not None and now - start > timeout_s:
                raise TimeoutError(f"it took more than {timeout_s:g} s")
            if timeout_s is None and now - last_pulse > STALL_S:
                raise TimeoutError(f"it made no progress for {STALL_S:g} s")


def _cause_of_death(error: BrokenProcessPool) -> str:
    """loky gives it only in its message, as {SIGKILL(-9)} or {EXIT(7)}."""
    found = re.search(r"\{(\w+)\((-?\d+)\)\}", str(error))
    if not found:
        return "cause unknown"
    return found[1] if found[1].startswith("SIG") else f"exit code {found[2]}"
