"""Computed torque behind a state predictor, for delay inside the feedback loop."""

import math

import numpy as np
from pydantic import Field

from exobench.controllers.base import ControllerSetup, mass_matrix
from exobench.controllers.computed_torque import ComputedTorque, TrackingSettings
from exobench.jit import njit
from exobench.signals import Feedback, Forecast, Vector

_MEMORY_S = 1.0
_LONGEST_STEP_S = 1e-3


class SmithSettings(TrackingSettings):
    """The gains of computed torque, and the delay that the Smith predictor must be told."""

    command_delay_ms: float = Field(0.0, ge=0, le=500)
    """The command link's delay, which no stamp reveals. Set reference.lead_ms to it too."""


class Smith(ComputedTorque):
    """Computed torque on a state that its model has carried across the loop's delay.

    It is a Smith predictor of finite horizon, so it needs no stable plant. From the
    encoder reading's stamp until this command takes effect, it integrates

        q̈ = v + H⁻¹ (K (q_r − q) + D (q̇_r − q̇)),

    where v is the acceleration that each past command asked for, and the past reference stands in
    for the wearer. It does not know when the drives or the supervisor cut a command. A model with
    straps much stiffer than the real ones does worse than no predictor.
    """

    Settings = SmithSettings

    def __init__(self, setup: ControllerSetup, settings: SmithSettings | None = None) -> None:
        super().__init__(setup, settings)
        joints = len(setup.joints)
        rows = math.ceil(_MEMORY_S / setup.period) + 1
        self._delay = self.settings.command_delay_ms / 1000
        # A ring of past commands: when each took effect, and its v, q_r and q̇_r.
        self._starts = np.zeros(rows)
        self._past = np.zeros((rows, 3, joints))
        self._count = 0

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        setup = self.setup
        effect = time + self._delay
        dynamics = setup.model.inverse_dynamics
        stamp, angle, velocity, pressure = feedback
        if effect > stamp and self._count:
            inertia = mass_matrix(setup.model, angle)
            angle, velocity = _roll(
                np.array([angle, velocity], float),
                (stamp, effect),
                (self._starts, self._past, self._count),
                np.linalg.inv(inertia).astype(np.float64, copy=False),
                (float(setup.strap_stiffness), float(setup.strap_damping)),
            )
        acceleration = self._acceleration(reference, angle, velocity)
        row = self._count % len(self._starts)
        self._starts[row] = effect
        self._past[row] = acceleration, reference.angle, reference.velocity
        self._count += 1
        torque = dynamics(angle, velocity, acceleration)
        if pressure is None:
            return torque
        return torque + self._standing(time, reference, angle, velocity, pressure)


@njit(cache=True)
def _roll(
    state: Vector,
    span: tuple[float, float],
    history: tuple[Vector, Vector, int],
    mobility: Vector,
    straps: tuple[float, float],
) -> Vector:
    """Advance angle and velocity over as much of `span` as the history covers."""
    (starts, past, count) = history
    (stiffness, damping) = straps
    rows = len(starts)
    joints = state.shape[1]
    # The trace bounds the largest eigenvalue, and so the straps' fastest mode.
    reach = np.trace(mobility)
    longest = 1 / max(1 / _LONGEST_STEP_S, 4 * (math.sqrt(stiffness * reach) + damping * reach))
    first = count - 1
    while first > max(count - rows, 0) and starts[first % rows] > span[0]:
        first -= 1
    strap = np.empty(joints)
    for index in range(first, count):
        row = index % rows
        start = max(starts[row], span[0])
        stop = starts[(index + 1) % rows] if index + 1 < count else span[1]
        steps = math.ceil((stop - start) / longest - 1e-6)
        for k in range(steps):
            step = (stop - start) / steps
            since = start + k * step - starts[row]
            for j in range(joints):
                wearer = past[row, 1, j] + since * past[row, 2, j]
                strap[j] = stiffness * (wearer - state[0, j])
                strap[j] += damping * (past[row, 2, j] - state[1, j])
            for j in range(joints):
                acceleration = past[row, 0, j]
                for i in range(joints):
                    acceleration += mobility[j, i] * strap[i]
                state[1, j] += step * acceleration
                state[0, j] += step * state[1, j]
    return state
