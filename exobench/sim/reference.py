"""Joining successive forecasts into one smooth reference."""

import math

import numpy as np
from pydantic import Field

from exobench.settings import Settings
from exobench.signals import Vector


class ReferenceSettings(Settings):
    """How forecasts become the controller's reference."""

    lead_ms: float = Field(0.0, ge=0, le=2000)
    """Forecast this far beyond the present, to make up for a controller that lags."""
    blend_ms: float = Field(40.0, ge=0, le=2000)
    """Time constant with which a new forecast takes over from the last; 0 to jump."""


class Blend:
    """Takes the jump out of each new forecast.

    The jump in angle, velocity and acceleration becomes an offset that dies away with three poles
    at −1/blend. The reference is thus continuous up to acceleration, and unlike a low-pass filter
    this adds no lag to a forecast that does not jump. A staircase is delayed by 3 × blend.
    States have the rows angle, velocity and acceleration, and a column for each joint.
    """

    def __init__(self, blend_ms: float, period: float, joints: int) -> None:
        self._offset = np.zeros((3, joints))
        self._enabled = blend_ms > 0
        self._decay = np.zeros((3, 3))
        if self._enabled:
            pole = 1000 / blend_ms
            system = np.array([[0, 1, 0], [0, 0, 1], [-(pole**3), -3 * pole**2, -3 * pole]])
            # With a triple pole this matrix cubes to zero, so the exponential's series ends.
            rest = (system + pole * np.eye(3)) * period
            self._decay = math.exp(-pole * period) * (np.eye(3) + rest + rest @ rest / 2)

    def absorb(self, before: Vector, after: Vector) -> None:
        """Take up the change between two forecasts for the same time."""
        if self._enabled:
            self._offset = self._offset + (before - after)

    def advance(self, forecast: Vector) -> Vector:
        """The reference for this tick."""
        reference = forecast + self._offset
        self._offset = self._decay.dot(self._offset)
        return reference
