"""Joining successive forecasts into one smooth reference."""

import math
from operator import add

import numpy as np
from pydantic import Field

from exobench.settings import Settings

FlatState = list[float]
"""Every joint's angle, then velocity, then acceleration. At this size lists beat arrays."""


class ReferenceSettings(Settings):
    """How forecasts become the controller's reference."""

    lead_ms: float = Field(0.0, ge=0, le=2000)
    """Forecast this far beyond the present, to make up for a controller that lags."""
    blend_ms: float = Field(40.0, ge=0, le=2000)
    """Time constant with which a new forecast takes over from the last; 0 to jump."""
    soft_start: bool = False
    """At the start and after a dropout, the reference is the exoskeleton's own motion, until the
    forecast has proved right."""


class Blend:
    """Takes the jump out of each new forecast.

    The jump in angle, velocity and acceleration becomes an offset that dies away with three poles
    at −1/blend. The reference is thus continuous up to acceleration, and unlike a low-pass filter
    this adds no lag to a forecast that does not jump. A staircase is delayed by 3 × blend.
    """

    def __init__(self, blend_ms: float, period: float, joints: int) -> None:
        self._joints = joints
        self._offset: FlatState = [0.0] * (3 * joints)
        self._enabled = blend_ms > 1e-6  # Anything below the clock's nanosecond is a jump.
        self._decay = [0.0] * 9
        """The matrix that takes a joint's offset to the next tick, row by row."""
        if self._enabled:
            pole = 1000 / blend_ms
            system = np.array([[0, 1, 0], [0, 0, 1], [-(pole**3), -3 * pole**2, -3 * pole]])
            # With a triple pole this matrix cubes to zero, so the exponential's series ends.
            rest = (system + pole * np.eye(3)) * period
            decay = math.exp(-pole * period) * (np.eye(3) + rest + rest @ rest / 2)
            self._decay = decay.ravel().tolist()

    def absorb(self, before: FlatState, after: FlatState) -> None:
        """Take up the change between two forecasts for the same time."""
        if self._enabled:
            for index, value in enumerate(after):
                self._offset[index] += before[index] - value

    def advance(self, forecast: FlatState) -> FlatState:
        """The reference for this tick."""
        if not self._enabled:
            return forecast
        offset = self._offset
        joints = self._joints
        reference = list(map(add, forecast, offset))
        qq, qv, qa, vq, vv, va, aq, av, aa = self._decay
        for joint in range(joints):
            q = offset[joint]
            v = offset[joint + joints]
            a = offset[joint + 2 * joints]
            offset[joint] = qq * q + qv * v + qa * a
            offset[joint + joints] = vq * q + vv * v + va * a
            offset[joint + 2 * joints] = aq * q + av * v + aa * a
        return reference
