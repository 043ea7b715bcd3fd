"""Writing run.h5 in another process, because h5py holds the GIL while the disk works."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from exobench.errors import WorkerError
from exobench.signals import Datasets
from exobench.sim.run_file import RunFile


class RemoteRunFile:
    """A RunFile whose calls return at once. Pickles cross a private pipe, and are never stored."""

    def __init__(
        self, path: Path, joints: Sequence[str], scenario: dict[str, Any], fitted: dict[str, Any]
    ) -> None:
        self._path = path
        self._broken = False
        # In its own session it is spared Ctrl-C, and finishes the file.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        self._thread = ThreadPoolExecutor(1)
        self._send((path, joints, scenario, fitted))
        assert self._process.stdout
        self._said = self._process.stdout.readline()  # Its imports would compete with the loop.

    def append(self, table: Datasets) -> None:
        if self._broken:
            raise WorkerError(f"The process that writes {self._path} has stopped.")
        self._thread.submit(self._send, ("append", table))

    def name_columns(self, dataset: str, joints: Sequence[str]) -> None:
        self._thread.submit(self._send, ("name_columns", dataset, joints))

    def close(self, status: str, message: str) -> None:
        self._thread.submit(self._send, ("close", status, message))
        self._thread.shutdown()
        said = self._said + self._process.communicate()[0]
        if code := self._process.returncode:
            cause = said.decode(errors="replace").strip().rpartition("\n")[2]
            raise WorkerError(f"Writing {self._path} failed: {cause or f'exit code {code}'}")

    def _send(self, call: tuple[Any, ...]) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(pickle.dumps(call, pickle.HIGHEST_PROTOCOL))
            self._process.stdin.flush()
        except OSError:
            self._broken = True


def _serve() -> None:
    calls = sys.stdin.buffer
    file = RunFile(*pickle.load(calls))
    print(flush=True)
    if os.name == "posix":
        os.nice(10)  # On a shared core, the loop comes first.
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            method, *arguments = pickle.load(calls)
            getattr(file, method)(*arguments)
            if method == "close":
                return
    file.close("incomplete", "The bench's process was killed.")


if __name__ == "__main__":
    _serve()
