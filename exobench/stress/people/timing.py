"""Fitting a scenario's times to a recording that may be shorter than it was written for."""

import math
from collections.abc import Iterator
from typing import Any

from exobench.scenarios.schema import Scenario

_DEFAULT_SETTLE_S = 10.0
_LEAST_S = 1.0
"""Of a run that must follow settling, and the start of its last fault or outage."""
_LAST_FAULT_AT = 2 / 3


def fit_times(scenario: Scenario, length_s: float) -> dict[str, Any]:
    """The overrides for a recording of `length_s`, which runs for at most `duration_s`.

    Nothing is dropped: a fault that never struck would pass for one that was survived, and a
    limit that was never checked for one that was kept. So both come earlier instead.
    """
    planned = math.inf if scenario.duration_s is None else scenario.duration_s
    if length_s >= planned:
        return {}
    changes: dict[str, Any] = {"duration_s": length_s}
    schedules = dict(_schedules(scenario.to_dict() | {"hil": {}}))
    starts = [each["start_s"] for events in schedules.values() for each in events]
    last = max((start for start in starts if start < planned), default=0.0)
    settle = scenario.settle_s
    if last > max(length_s - _LEAST_S, _LAST_FAULT_AT * length_s):
        # Settling shrinks with them, so that a fault which was scored still is.
        factor = _LAST_FAULT_AT * length_s / last
        for key, events in schedules.items():
            changes[key] = [_earlier(each, factor, planned) for each in events]
        settle = min(_DEFAULT_SETTLE_S, planned / 2) if settle is None else settle
        changes["settle_s"] = round(min(settle * factor, length_s / 2), 6)
    elif settle is not None and max(length_s - _LEAST_S, length_s / 2) < settle < planned:
        changes["settle_s"] = length_s / 2
    return changes


def _schedules(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """The faults of every sensor and the outages of every link, by their dotted keys."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _schedules(value, f"{prefix}{key}.")
        elif key in ("faults", "outages") and value and isinstance(value, list):
            # A plug-in's own setting may have such a name.
            timed = all(isinstance(each, dict) and "start_s" in each for each in value)
            yield from [(prefix + key, value)] if timed else []


def _earlier(event: dict[str, Any], factor: float, planned: float) -> dict[str, Any]:
    start = event["start_s"]
    return event | {"start_s": round(start * factor, 6)} if start < planned else event
