"""Joint moments estimated from the motion, the body mass and, where it is known, ground force.

    M / m = (T₀ / T)ᵖ Σₖ aₖ fₖ(φ) + b load · (knee − straightest knee) + c (load − usual load(φ))

φ is the leg's phase, T the stride time, and fₖ a Fourier basis. The load is the foot's vertical
force over body weight. `fit_moments.py` fits a, b and c for each of hip, knee and ankle.
"""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exobench.motion.gait_phase import Cycle, GaitPhase
from exobench.motion.person import harmonics
from exobench.signals import GRAVITY, Motion, Vector

FITTED_MOMENTS = Path(__file__).with_name("moments.json")
REACH_S = 2.6
"""The estimate at one time rests on the motion up to this much earlier and later."""
_HARMONICS = 7
_USUAL_STRIDE_S = 1.1
# The people who were fitted walk at much the same speed, so these powers p are assumed.
_PACE_EXPONENTS = {"hip": 1.5, "knee": 1.0, "ankle": 0.3}
_USUAL_LOAD = ((0, 0.12, 0.5, 0.62), (0, 1, 1, 0))
_ROLL = ((0.05, 0.5, 0.7, 0.8), (0, 1, 1, 0))
_STANDING_LEVER_M = {"hip": 0.0, "knee": 0.0, "ankle": -0.05}
_NEARBY_HZ = 50
_NEARBY_ROWS = 60
_PLAUSIBLE_MEAN_LOAD = (0.3, 0.75)
"""Of each foot. Otherwise the wearer is off the plates at times, or has another mass."""

Coefficients = Mapping[str, Sequence[float]]


class MomentModel:
    """Estimates the moments of one motion. Whoever does not walk is taken to stand."""

    def __init__(self, motion: Motion, mass_kg: float, fitted: Coefficients | None = None) -> None:
        self._motion = motion
        self._mass = mass_kg
        self._fitted = fitted or json.loads(FITTED_MOMENTS.read_text(encoding="utf-8"))
        self.cycle = GaitPhase(motion).at
        """Gives the gait cycle at some times."""

    def moment(self, joint: str, times: Vector, cycle: Cycle) -> Vector:
        """In N·m, positive in flexion and dorsiflexion."""
        part = joint[:-2]
        walking = self.features(joint, times, cycle) @ self._fitted[part]
        standing = _STANDING_LEVER_M[part] * GRAVITY * self._load(joint[-1], times, 0.5)
        return self._mass * (cycle.walking * walking + (1 - cycle.walking) * standing)

    def features(self, joint: str, times: Vector, cycle: Cycle) -> Vector:
        """The terms of the equation above, as columns."""
        part = joint[:-2]
        phase = cycle.phase(joint[-1])
        usual = np.interp(phase, *_USUAL_LOAD)
        load = self._load(joint[-1], times, usual)
        pace = (_USUAL_STRIDE_S / cycle.stride_s) ** _PACE_EXPONENTS[part]
        # The ground force moves from heel to toe, and so its lever about the ankle grows.
        lever = np.interp(phase, *_ROLL) if part == "ankle" else 1.0
        columns = [pace[:, None] * harmonics(phase, _HARMONICS), lever * (load - usual)]
        if part == "knee":
            columns.append(load * self._bend(joint, times))
        return np.column_stack(columns)

    def _bend(self, joint: str, times: Vector) -> Vector:
        """The angle beyond its least nearby, which does not depend on the lab's zero."""
        column = self._motion.joints.index(joint)
        centres, grid = self._nearby(times)
        nearby = _windows(self._motion.kinematics(grid)[0][:, column])
        least = np.interp(times, centres, nearby.min(axis=1))
        return self._motion.kinematics(times)[0][:, column] - least

    def _load(self, side: str, times: Vector, otherwise: Vector | float) -> Vector:
        motion = self._motion
        if not {"grf_r", "grf_l"} <= set(motion.channels):
            return np.broadcast_to(otherwise, times.shape)
        centres, grid = self._nearby(times)
        columns = [motion.channels.index(f"grf_{each}") for each in (side, "rl".replace(side, ""))]
        loads = motion.channel_values(grid)[:, columns] / (self._mass * GRAVITY)
        means = _windows(loads).mean(axis=-1)
        low, high = _PLAUSIBLE_MEAN_LOAD
        trusted = np.interp(times, centres, ((low < means) & (means < high)).all(axis=1)) == 1
        own = np.interp(times, centres, loads[_NEARBY_ROWS:-_NEARBY_ROWS, 0])
        return np.where(trusted, own, otherwise)

    def _nearby(self, times: Vector) -> tuple[Vector, Vector]:
        """A fixed grid that covers `times`, and the same with the reach of `_windows` added."""
        reach = _NEARBY_ROWS
        first = math.floor(times[0] * _NEARBY_HZ) - reach
        grid = np.arange(first, math.ceil(times[-1] * _NEARBY_HZ) + reach + 1) / _NEARBY_HZ
        # Mirrored at the ends, so that a mean there is still one over a stride.
        end = self._motion.duration
        return grid[reach:-reach], np.minimum(np.abs(grid), 2 * end - np.abs(grid)).clip(0)


def _windows(values: Vector) -> Vector:
    return sliding_window_view(values, 2 * _NEARBY_ROWS + 1, axis=0)
