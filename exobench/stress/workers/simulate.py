"""One run of a study, from a scenario's table to its outcome."""

import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exobench.analysis.result import measure_run
from exobench.analysis.straps import StrapFigures
from exobench.errors import InputError
from exobench.scenarios.build import scratch_simulation
from exobench.scenarios.load import load_scenario
from exobench.scenarios.messages import explain
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome, failure, summarise

_PULSE_S = 1.0


def simulate(
    table: dict[str, Any],
    drives_off: dict[str, float | None] | None,
    folder: Path,
    pulse: Callable[[], None],
    ideal_links: dict[str, float | None] | None = None,
) -> Outcome:
    """Record the run in `folder`, which is emptied first. `pulse` is called while it advances."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        scenario = Scenario.model_validate(table)
    except ValidationError as error:
        return failure(explain(error, Scenario))
    try:
        with scratch_simulation(scenario, folder) as simulation:
            due = 0.0
            while simulation.step(10):
                if (now := time.monotonic()) > due:
                    due = now + _PULSE_S
                    pulse()
        baseline = StrapFigures(**drives_off) if drives_off else None
        ideal = StrapFigures(**ideal_links) if ideal_links else None
        return summarise(measure_run(folder, own=True, drives_off=baseline, ideal_links=ideal))
    except InputError as error:
        return failure(str(error))


def compile_ahead(folder: Path) -> None:
    """Make a short run, so that a time limit does not fall on the compiling of a first one."""
    table = load_scenario("walk", {"duration_s": 2, "require": {}}).to_dict()
    simulate(table, None, folder, lambda: None)
