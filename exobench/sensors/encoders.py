"""The exoskeleton's own angle sensors."""

import math

from pydantic import NonNegativeFloat, PositiveInt

from exobench.settings import Settings

# Adding this and taking it away rounds to a whole number. Unlike round(), it lets NaN through.
_ROUNDER = 1.5 * 2**52


class EncoderSettings(Settings):
    """The sensors on the exoskeleton's joints."""

    rate_hz: PositiveInt | None = None
    """Readings a second, a divisor of the physics rate. Default: the control rate."""
    resolution_deg: NonNegativeFloat = 0.001
    """Quantisation step; 0 for none. Velocity is the difference of two readings."""


class Encoders:
    """Holds the newest reading: a quantised angle, and its backward difference."""

    def __init__(
        self, resolution_deg: float, rate_hz: int, angle: list[float], velocity: list[float]
    ) -> None:
        self.rate_hz = rate_hz
        self._step = math.radians(resolution_deg)
        # The reading before time 0, so that the first velocity is right.
        self.angle = [q - v / rate_hz for q, v in zip(angle, velocity, strict=True)]
        self.velocity = velocity

    def read(self, angle: list[float]) -> None:
        step = self._step
        rate = self.rate_hz
        last = self.angle
        angles = []
        velocities = []
        for joint, true in enumerate(angle):
            measured = (true / step + _ROUNDER - _ROUNDER) * step if step else true
            angles.append(measured)
            velocities.append((measured - last[joint]) * rate)
        self.angle = angles
        self.velocity = velocities
