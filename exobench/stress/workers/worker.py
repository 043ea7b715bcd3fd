"""The program of a worker process: a scenario in and an outcome out, each a line of JSON."""

import json
import os
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, TextIO

from pydantic import ValidationError

from exobench.analysis.result import measure_run
from exobench.errors import InputError
from exobench.plugin_imports import forget_plugins
from exobench.scenarios.build import build_simulation
from exobench.scenarios.load import load_scenario
from exobench.scenarios.messages import explain
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome, failure, summarise

_PULSE_S = 1.0


def serve(scratch: Path, warm_up: bool) -> None:
    """An empty reply is a sign of life. The process ends when its input does."""
    # Plug-ins and PyBullet keep the standard streams, where they cannot disturb the exchange.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[dict[str, Any]] = SimpleQueue()
    Thread(target=_listen, args=(requests, jobs, scratch), daemon=True).start()

    def reply(**message: Any) -> None:
        print(json.dumps(message), file=replies, flush=True)

    if warm_up:
        _run(load_scenario("walk", {"duration_s": 2}).to_dict(), scratch, lambda: None)
    reply()
    while True:
        job, path = jobs.get(), list(sys.path)
        try:
            reply(outcome=asdict(_run(job["scenario"], scratch, reply)))
        except OSError as error:
            reply(trouble=str(error))
        forget_plugins()
        sys.path[:] = path


def _listen(requests: TextIO, jobs: SimpleQueue[dict[str, Any]], scratch: Path) -> None:
    """Runs beside the job, so that even a hung worker does not outlive a killed driver."""
    try:
        for line in requests:
            jobs.put(json.loads(line))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


def _run(table: dict[str, Any], scratch: Path, pulse: Callable[[], None]) -> Outcome:
    folder = scratch / "run"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        return failure(explain(error, Scenario))
    try:
        with build_simulation(scenario, folder, overwrite=False, gui=False) as simulation:
            due = 0.0
            while simulation.step(10):
                if (now := time.monotonic()) > due:
                    due = now + _PULSE_S
                    pulse()
        return summarise(measure_run(folder, own=True))
    except InputError as error:
        return failure(str(error))
