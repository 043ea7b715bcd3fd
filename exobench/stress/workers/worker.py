"""The life of a worker process, which ends when its driver does."""

import logging
import os
import shutil
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exobench.stress.outcome import Outcome

_line: Connection
"""To the driver. It carries signs of life, and closes when the driver dies."""
_scratch: Path


def start(line: Connection, scratch: Path, warm_up: bool) -> None:
    """Prepare a new process. The simulator is imported only after this has begun."""
    global _line, _scratch
    _line = line
    _scratch = scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver, which ends us.
    os.dup2(2, 1)  # What plug-ins and PyBullet print must not corrupt the driver's JSON.
    Thread(target=_end_with_driver, daemon=True).start()
    from exobench.stress.workers.simulate import compile_ahead

    if warm_up:
        compile_ahead(scratch / "run")


def run(
    table: dict[str, Any],
    drives_off: dict[str, float | None] | None,
    quiet: bool,
    ideal_links: dict[str, float | None] | None = None,
) -> "Outcome":
    """Run the scenario `table`, and leave no trace of it in the process."""
    from exobench.plugin_imports import forget_plugins
    from exobench.stress.workers.simulate import simulate

    logging.getLogger("exobench").disabled = quiet
    path = list(sys.path)
    try:
        return simulate(
            table, drives_off, _scratch / "run", lambda: _line.send_bytes(b"."), ideal_links
        )
    finally:
        forget_plugins()
        sys.path[:] = path


def _end_with_driver() -> None:
    """Runs beside the job, so that even a hung worker does not outlive a killed driver."""
    with suppress(EOFError, OSError):
        _line.recv_bytes()
    shutil.rmtree(_scratch, ignore_errors=True)
    os._exit(0)
