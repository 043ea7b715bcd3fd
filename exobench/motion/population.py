"""Generated people: each has a body, a way of walking and things to do.

Only the stride, the cadence and their variation are fitted. The other ranges here are assumed.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.files.limits import LONGEST_S
from exobench.motion.impairment import Impairment
from exobench.motion.itinerary import Itinerary
from exobench.motion.person import Person
from exobench.motion.variation import fitted_variation

MOST_PEOPLE = 10_000
USUAL_S = 30.0
"""How long generated gait runs if the scenario does not say."""

_PLANNED_S = 3600.0
"""After this long, a person only walks."""
_LIMPING = 0.25
"""The fraction of people who limp."""
_FROM_STANDING = 0.5
"""The fraction who stand at time 0. The others are in mid-walk."""
_WALK_S = (0.7, 8.0)
"""The mean walk between two activities, of the busiest person and of the calmest."""
_MOST_VARIABILITY = (0.08, 4.5)
"""Of stride time, and of shape in degrees."""
_TRAIT_STEPS = np.sqrt([2, 3, 5, 7, 11, 13, 17]) % 1


def generated_people(
    count: int, seed: int = 0, duration_s: float = USUAL_S, *, level_only: bool = False
) -> dict[str, dict[str, Any]]:
    """Scenario overrides by name, for the people 1 to `count` of `generated_person`."""
    if not 1 <= count <= MOST_PEOPLE:
        raise InputError(f"The number of people is {count}, but it must be 1 to {MOST_PEOPLE}.")
    return {
        f"generated-{number:02d}": generated_person(number, seed, duration_s, level_only=level_only)
        for number in range(1, count + 1)
    }


def generated_person(
    number: int, seed: int = 0, duration_s: float = USUAL_S, *, level_only: bool = False
) -> dict[str, Any]:
    """One person, as dotted overrides of a scenario's keys under `human`, in plain values.

    What they do ends within `duration_s`. With `level_only`, which is for the treadmill, they
    neither turn, sit nor take stairs. Their body and gait depend on `number` and `seed` alone.
    """
    if not 1 <= number <= MOST_PEOPLE:
        raise InputError(f"There is no generated person {number}. They are 1 to {MOST_PEOPLE}.")
    if seed < 0:
        raise InputError(f"The seed of the people is {seed}, but it must be 0 or more.")
    if not 0 < duration_s <= LONGEST_S:
        raise InputError(
            f"duration_s is {duration_s:g}, but it must be above 0, up to {LONGEST_S}."
        )
    calm, pace, limp, stands, timing, shape, stature = _traits(number, seed)
    rng = np.random.default_rng([seed, number])
    height = round(1.70 + 0.09 * _score(stature), 2)
    person = int(rng.integers(1, 1_000_000))
    severity = max(1 - limp / _LIMPING, 0)
    human = {
        "person": person,
        "height_m": height,
        "mass_kg": round(rng.uniform(20, 29) * height**2, 1),
        **_variability(timing, shape),
        "first_phase": int(rng.integers(100)) / 100,
        **{f"impairment.{key}": value for key, value in _limp(severity, rng).model_dump().items()},
    }
    speed = (1.3 + 0.2 * _score(pace)) * (1 - 0.45 * severity)
    walk_s = _WALK_S[0] * (_WALK_S[1] / _WALK_S[0]) ** calm
    human["protocol"] = Itinerary(Person(person, height), speed, level_only, rng).protocol(
        min(duration_s, _PLANNED_S), min(walk_s, duration_s / 3), stands < _FROM_STANDING
    )
    return {f"human.{key}": value for key, value in human.items()}


def _traits(number: int, seed: int) -> list[float]:
    """Quantiles from a Kronecker sequence, so that even a few people cover each trait's range."""
    offsets = np.random.default_rng([seed, 0]).random(len(_TRAIT_STEPS))
    return [float(quantile) for quantile in (offsets + number * _TRAIT_STEPS) % 1]


def _score(quantile: float) -> float:
    """A normal deviate, within about two deviations."""
    return NormalDist().inv_cdf(0.02 + 0.96 * quantile)


def _variability(timing_quantile: float, shape_quantile: float) -> dict[str, float]:
    """From the fitted log-normal pair: people who vary in time also vary in shape."""
    fitted = fitted_variation()
    together = fitted["log_correlation"]
    timing = _score(timing_quantile)
    shape = together * timing + np.sqrt(1 - together**2) * _score(shape_quantile)
    sizes = np.exp(fitted["log_mean"] + np.multiply(fitted["log_spread"], [timing, shape]))
    values = np.minimum(sizes, _MOST_VARIABILITY).round(3).tolist()
    return dict(zip(("stride_variability", "shape_variability_deg"), values, strict=True))


def _limp(severity: float, rng: np.random.Generator) -> Impairment:
    """One weak leg, with a longer step time, less range, a stiff knee and a dropped foot."""
    side = "rl"[rng.integers(2)]
    left = 1 if side == "l" else -1
    step, reach, knee, foot = (severity * rng.uniform(0.4, 1, 4)).tolist()
    values = {
        "step_asymmetry": 0.15 * step * left,
        "range_asymmetry": -0.15 * reach * left,
        f"stiff_knee_{side}": 0.8 * knee,
        f"drop_foot_{side}": 0.8 * foot,
    }
    return Impairment(**{key: round(value, 3) or 0.0 for key, value in values.items()})
