"""What a sweep will cost, told before any of it is spent."""

import logging

from exobench.scenarios.schema import Scenario
from exobench.stress.workers.runner import usable_cores

_START_S = 0.1
_WALL_S_PER_S = 0.08
"""For `walk` on one core. benchmarks/loop_speed.py measures it."""
_USUAL_DURATION_S = 30.0
_UNITS = (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def announce_cost(runs: int, first: Scenario, workers: int | None, *, each_person: bool) -> None:
    """Log the count of runs and their expected time, taking each for the `first`."""
    cores = max(workers or usable_cores(), 1)
    each_s = _START_S + _WALL_S_PER_S * (first.duration_s or _USUAL_DURATION_S)
    seconds = runs * each_s * (1 + first.require.needs_drives_off) / min(cores, runs)
    unit, size = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
    logging.getLogger("exobench").warning(
        "Runs in this sweep%s: %d. Expect roughly %.0f %s, with %d at a time.",
        ", for each person" * each_person,
        runs,
        max(seconds / size, 1),
        unit,
        min(cores, runs),
    )
