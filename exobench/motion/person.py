"""One person's way of walking, drawn from the fitted population."""

import json
from pathlib import Path

import numpy as np

from exobench.signals import GRAVITY, Vector

COEFFICIENTS = Path(__file__).with_name("population.json")
_STRAIGHTEST_KNEE = np.radians(-1)

# The population's curves are at one speed, so these powers of stride length are assumed.
_AMPLITUDE_EXPONENTS = np.array([0.5, 0.25, 0.3] * 2)


def harmonics(phase: Vector, count: int) -> Vector:
    """The Fourier basis at each phase (in strides): a constant, the cosines, then the sines."""
    turns = 2 * np.pi * np.outer(phase, np.arange(1, count + 1))
    return np.column_stack([np.ones(len(phase)), np.cos(turns), np.sin(turns)])


class Person:
    """Number 0 is the population's mean. Any other lies within two deviations on every mode."""

    def __init__(self, number: int, height: float) -> None:
        population = json.loads(COEFFICIENTS.read_text(encoding="utf-8"))
        modes = np.array(population["modes_deg"])
        scores = np.zeros(1 + len(modes))
        if number:
            scores = np.random.default_rng(number).standard_normal(len(scores)).clip(-2, 2)
        self._series = np.radians(population["mean_deg"] + np.tensordot(scores[1:], modes, 1))
        # Lifting the whole curve spares a knee that overextends a hard stop at its limit.
        straightest = self.stride(np.linspace(0, 1, 200))[:, 1].min()
        self._series[0, 1] += max(_STRAIGHTEST_KNEE - straightest, 0)
        self._unit_speed = np.sqrt(GRAVITY * height)
        self._comfortable_speed = population["comfortable_froude"] * self._unit_speed
        self._exponent = population["rate_exponent"]
        habit = np.exp(scores[0] * population["rate_log_spread"])
        self._unit_rate = population["rate_factor"] * habit * np.sqrt(GRAVITY / height)

    def stride(self, phase: Vector) -> Vector:
        """The six joint angles at a comfortable speed. Phase 0 is right initial contact."""
        count = len(self._series) // 2
        return np.hstack([harmonics(phase + lag, count) @ self._series for lag in (0, 0.5)])

    def stride_rate(self, speed: float) -> float:
        """Strides a second at `speed`."""
        return float(self._unit_rate * (speed / self._unit_speed) ** self._exponent)

    def amplitude(self, speed: float) -> Vector:
        """What multiplies each joint's angle: 0 standing, 1 at a comfortable speed."""
        stride_length = (speed / self._comfortable_speed) ** (1 - self._exponent)
        return stride_length**_AMPLITUDE_EXPONENTS
