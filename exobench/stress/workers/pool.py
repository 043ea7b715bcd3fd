"""Worker processes, watched so that a crash or a hang costs one run and no more."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from threading import Lock, Thread
from typing import Any

from exobench.errors import WorkerError
from exobench.stress.outcome import Outcome, failure
from exobench.stress.workers.files import relocate, unpack

STALL_S = 120.0
_START_S = 600.0
_ATTEMPTS = 3
# What a person, a batch system or a kernel short of memory ends a process with.
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Not multiprocessing, which runs the user's script again and cannot start from a Dask worker.
_PROGRAM = """import json, pathlib, sys
scratch, warm_up, sys.path[:] = json.loads(sys.argv[1])
from exobench.stress.workers.worker import serve
serve(pathlib.Path(scratch), warm_up)"""


class Crew:
    """Has as many workers as there are threads that call `run` at once."""

    def __init__(self) -> None:
        self._lock, self._closed = Lock(), False
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()

    def run(self, table: Any, files: Mapping[str, bytes], timeout_s: float | None) -> Outcome:
        for _ in range(_ATTEMPTS):
            # The time limit must not fall on the compiling that a first run does.
            worker = self._take(warm_up=timeout_s is not None)
            try:
                outcome = worker.run(table, files, timeout_s)
            except TimeoutError as error:
                return failure(f"The run hung: {error}.")
            except EOFError:
                if (cause := worker.cause_of_death()) not in _FROM_OUTSIDE:
                    break
            else:
                with self._lock:
                    self._idle.append(worker)
                return outcome
            finally:
                if not worker.ready:
                    self._dismiss(worker)
        if not worker.started:
            raise WorkerError(f"A worker process ended before its first run ({cause}).")
        return failure(f"The run crashed its process ({cause}).")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            workers = list(self._all)
        for worker in workers:
            self._dismiss(worker)

    def _take(self, warm_up: bool) -> "_Worker":
        with self._lock:
            if self._closed:
                raise WorkerError("The workers have been stopped.")
            worker = self._idle.pop() if self._idle else _Worker(warm_up)
            self._all.add(worker)
        return worker

    def _dismiss(self, worker: "_Worker") -> None:
        with self._lock:
            self._all.discard(worker)
            worker.close()


class _Worker:
    def __init__(self, warm_up: bool) -> None:
        self.started = self.ready = False
        self._scratch = TemporaryDirectory(prefix="exobench-", ignore_cleanup_errors=True)
        arguments = json.dumps([self._scratch.name, warm_up, [str(path) for path in sys.path]])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            text=True,
            start_new_session=True,  # Ctrl-C is for the driver, which then ends its workers.
        )
        self._replies: SimpleQueue[str] = SimpleQueue()
        Thread(target=self._listen, daemon=True).start()

    def run(self, table: Any, files: Mapping[str, bytes], timeout_s: float | None) -> Outcome:
        """Raises EOFError if the process has died, and TimeoutError if it hangs."""
        self.ready = False
        if not self.started:
            try:
                self._reply(_START_S)
            except Empty:
                raise WorkerError(f"A worker did not start in {_START_S:g} s.") from None
            self.started = True
        moved = unpack(files, Path(self._scratch.name))
        job = {"scenario": relocate(table, moved)}
        start = time.monotonic()
        with suppress(OSError, ValueError):  # A dead process shows as the end of its replies.
            print(json.dumps(job), file=self._process.stdin, flush=True)
        reply = self._result(start, timeout_s)
        if "trouble" in reply:
            raise WorkerError(f"A worker failed: {reply['trouble']}")
        self.ready = True
        outcome = Outcome(**reply["outcome"])
        reason = outcome.reason
        for original, copy in moved.items():
            reason = reason.replace(copy, original)
        return replace(outcome, reason=reason, wall_s=time.monotonic() - start)

    def cause_of_death(self) -> str:
        code = self._process.wait()
        with suppress(ValueError):
            return signal.Signals(-code).name
        return f"exit code {code}"

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        self._scratch.cleanup()

    def _result(self, start: float, timeout_s: float | None) -> dict[str, Any]:
        deadline = math.inf if timeout_s is None else start + timeout_s
        while True:
            wait = STALL_S if timeout_s is None else deadline - time.monotonic()
            with suppress(Empty):
                if wait > 0:
                    if reply := self._reply(wait):
                        return reply
                    continue
            if timeout_s is None:
                raise TimeoutError(f"it made no progress for {STALL_S:g} s")
            raise TimeoutError(f"it took more than {timeout_s:g} s")

    def _reply(self, wait: float) -> dict[str, Any]:
        line = self._replies.get(timeout=wait)
        if not line.endswith("\n"):
            raise EOFError
        return json.loads(line)

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                self._replies.put(line)
        self._replies.put("")
