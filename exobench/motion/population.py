"""Generated people: each has a body, a way of walking and something to do."""

from typing import Any

import numpy as np

from exobench.errors import InputError

MOST_PEOPLE = 10_000


def generated_people(
    count: int, seed: int = 0, duration_s: float = 30.0, *, level_only: bool = False
) -> dict[str, dict[str, Any]]:
    """Scenario overrides by name, for `count` people. A person does not depend on `count`.

    With `level_only`, nobody sits or takes stairs: use it on the treadmill.
    """
    if not 1 <= count <= MOST_PEOPLE:
        raise InputError(f"The number of people is {count}, but it must be 1 to {MOST_PEOPLE}.")
    return {
        f"generated-{number:02d}": _person(number, seed, duration_s, level_only)
        for number in range(1, count + 1)
    }


def _person(number: int, seed: int, duration_s: float, level_only: bool) -> dict[str, Any]:
    rng = np.random.default_rng([seed, number])
    height = float(np.clip(rng.normal(1.70, 0.09), 1.5, 1.95))
    speed = round(rng.uniform(0.7, 1.4), 2)
    protocol: list[dict[str, Any]] = []
    if rng.random() < 0.5:
        protocol += [{"action": "stand", "duration_s": 1.0}]
        protocol += [{"action": "start", "duration_s": 1.0, "speed_m_s": speed}]
    protocol += [{"action": "walk", "duration_s": 1.0, "speed_m_s": speed}]
    while sum(each["duration_s"] for each in protocol) + 8 <= min(duration_s, 600):
        action = "turn" if level_only or rng.random() < 0.7 else "stumble"
        protocol += [{"action": action, "duration_s": 4.0}, {"action": "walk", "duration_s": 4.0}]
    return {
        "human.person": int(rng.integers(1, 1_000_000)),
        "human.height_m": round(height, 2),
        "human.mass_kg": round(24 * height**2, 1),
        "human.stride_variability": 0.04,
        "human.protocol": protocol,
    }
