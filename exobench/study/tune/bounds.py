"""Which of a scenario's keys a swarm searches, and between what values."""

import math
from collections.abc import Collection
from functools import reduce
from typing import Any

from exobench.errors import InputError
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.worst_case.space import Bounds
from exobench.study.tune.swarm import SettingRange

_ZHA = {"embedding": (2, 120), "neighbours": (1, 20), "history": (100, 1300)}
"""They take in every value of the tables of Zha et al. (2021), who give no bounds."""


def dotted(key: str) -> str:
    """A key with its table's name in front.

    A key without a table is the predictor's.
    """
    return key if "." in key else f"predictor.{key}"


def value_at(scenario: Scenario, key: str) -> Any:
    """The value of a dotted key, or None if it has none."""
    table: Any = scenario.to_dict()
    return reduce(
        lambda t, part: t.get(part) if isinstance(t, dict) else None, key.split("."), table
    )


def find_axes(scenario: Scenario, bounds: Bounds | None) -> dict[str, SettingRange]:
    """An axis for each dotted key. Without `bounds`, they are Zha's three for the Takens family."""
    if not bounds:
        own = scenario.to_dict()["predictor"]
        if not _ZHA.keys() <= own.keys():
            raise InputError(
                f"{own['name']} has no default bounds. Say what to tune with --bound KEY=LOW:HIGH."
                + _numeric([key for key, value in own.items() if type(value) in (int, float)])
            )
        bounds = _ZHA
    axes = {dotted(key): _axis(scenario, dotted(key), *ends) for key, ends in bounds.items()}
    if all(axis.low == axis.high for axis in axes.values()):
        raise InputError("No bound leaves anything to search. Make a HIGH greater than its LOW.")
    return axes


def _axis(scenario: Scenario, key: str, low: float, high: float) -> SettingRange:
    if not -math.inf < low <= high < math.inf:
        raise InputError(f"The bounds of {key} are {low:g}:{high:g}. Write finite LOW:HIGH.")
    taken = [value_at(load_scenario(scenario, {key: end}), key) for end in (low, high)]
    if any(type(value) not in (int, float) for value in taken):
        raise InputError(f"{key} is not a number, so it cannot be tuned.")
    return SettingRange(taken[0], taken[1], all(isinstance(value, int) for value in taken))


def _numeric(keys: Collection[str]) -> str:
    return f" Its numeric settings: {', '.join(keys)}." if keys else " It sets no number."
